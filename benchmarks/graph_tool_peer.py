"""Times graph-tool on one thread, and prints [seconds, result]. Runs under any Python that has graph-tool."""

import json
import sys
import time

import graph_tool
import numpy as np
from graph_tool.dynamics import SIState
from graph_tool.topology import vertex_percolation


def si(graph: graph_tool.Graph, rng: np.random.Generator, runs: float, steps: float, look: float) -> tuple:
    """The infected share of each run at step `look`. Not recording the other steps favours graph-tool."""
    shares, start = [], time.perf_counter()
    for _ in range(int(runs)):
        state = SIState(graph, beta=0.01, v0=graph.vertex(rng.integers(graph.num_vertices())))
        state.iterate_sync(niter=int(look))
        shares.append(float(state.get_state().a.mean()))
        state.iterate_sync(niter=int(steps - look))
    return time.perf_counter() - start, shares


def percolation(graph: graph_tool.Graph, rng: np.random.Generator, p: float) -> tuple:
    """The giant cluster at `p`. Sorting the nodes is not timed, which favours graph-tool."""
    n = graph.num_vertices()
    order = np.argsort(rng.random(n) - graph.get_out_degrees(graph.get_vertices()))
    start = time.perf_counter()
    sizes, _ = vertex_percolation(graph, order)
    return time.perf_counter() - start, float(sizes[int(p * n) - 1] / n)


if __name__ == "__main__":
    task, edges, seed, *arguments = sys.argv[1:]
    graph_tool.openmp_set_num_threads(1)
    graph_tool.seed_rng(int(seed))
    graph = graph_tool.Graph(directed=False)
    graph.add_edge_list(np.load(edges))
    work = {"si": si, "percolation": percolation}[task]
    print(json.dumps(work(graph, np.random.default_rng(int(seed)), *map(float, arguments))))
