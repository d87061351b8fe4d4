"""`make bench`: netspread beside its peers, in one run on the same networks. Keep the machine otherwise idle."""

import argparse
import contextlib
import os
import platform
import sys
import tempfile
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import netspread as ns
from netspread import generators

from . import peers
from .measure import agreement, clock, disagreements, duration, header, one_core, race, row, skipped, versus

VERSUS = "work", "netspread", "peer", "its time", "speed-up", "results"


def continuous_sis(baseline: Any) -> None:
    header(*VERSUS)
    for name, network, rate, until in [
        ("flower G = 6, λ = 0.8, to t = 200", generators.flower(3, 3, 6), 0.8, 200),
        ("flower G = 7, λ = 0.56, to t = 1000", generators.flower(3, 3, 7), 0.56, 1000),
        ("BA, N = 10⁵, λ = 0.3, to t = 50", generators.barabasi_albert(10**5, 3, seed=1), 0.3, 50),
    ]:
        _continuous_case(f"SIS, {name}", network, rate, until, baseline)


def _continuous_case(name: str, network: ns.Network, rate: float, until: int, baseline: Any) -> None:
    run = partial(ns.simulate, network, ns.SIS(rate, 1), [until], initial="all")
    reference, matrix = run(runs=20, seed=0).density, network.to_scipy()
    for peer, contender, rounds in [
        ("C baseline", baseline and clock(lambda seed: baseline(matrix, rate, [until], seed=seed)[0]), 7),
        ("dynSIS, btree", peers.dynsis_sis(network, rate, until, "btree"), 1),
        ("dynSIS, rejection", peers.dynsis_sis(network, rate, until, "rejection_maxheap"), 1),
        ("EoN", peers.eon_sis(network, rate, until), 1),
    ]:
        if not contender:
            skipped(name, peer)
            continue
        ours, theirs = race(clock(lambda seed: run(seed=seed, workers=1)), contender, rounds=rounds)
        versus(name, peer, ours, theirs, agreement(f"{name}, {peer}", reference, theirs.values))


def steady_state(baseline: Any) -> None:
    header(*VERSUS)
    network, rates, times = generators.flower(3, 3, 5), np.linspace(0.5, 1, 26), np.arange(201.0, 1001)
    name, matrix, model = (
        "`steady_state`, 26 rates, flower G = 5",
        network.to_scipy(),
        partial(ns.SIS, recovery=1),
    )

    def together(seed: int) -> float:
        return ns.steady_state(
            network, model(1), rates, burn_in=200, duration=800, pinned=[0], seed=seed
        ).density.mean()

    def ours_apart(seed: int) -> Any:
        run = partial(ns.simulate, network, times=times, initial="all", pinned=[0])
        return np.mean([run(model(rate), seed=26 * seed + i).mean for i, rate in enumerate(rates)])

    def c_apart(seed: int) -> Any:
        return np.mean([baseline(matrix, rate, times, pin=0, seed=26 * seed + i)[0] for i, rate in enumerate(rates)])

    reference = [together(seed) for seed in range(100, 120)]
    for peer, apart in (
        ("26 runs of `simulate`", ours_apart),
        ("26 runs of the C baseline", baseline and c_apart),
    ):
        if not apart:
            skipped(name, peer)
            continue
        ours, theirs = race(clock(together), clock(apart), rounds=5)
        versus(name, peer, ours, theirs, agreement(peer, reference, theirs.values))


def discrete(_: Any) -> None:
    header(*VERSUS)
    network, runs = generators.barabasi_albert(5000, 3, seed=1), 500
    run = partial(ns.simulate, network, runs=runs, workers=1)
    name = "standard SI, BA, N = 5000, 600 steps; a run"
    if contender := peers.graph_tool("si", network, runs, 600, 120):
        standard = clock(lambda seed: run(ns.SI(0.01, time="discrete"), range(601), seed=seed).density[:, 120])
        ours, theirs = race(standard, contender, rounds=5)
        versus(name, "graph-tool", ours, theirs, agreement(name, ours.values, theirs.values), runs)
    else:
        skipped(name, "graph-tool")

    def saturation(rate: float, seed: int) -> np.ndarray:
        return rate * run(ns.SI(rate, time="discrete", contacts=1), [np.inf], seed=seed).saturation_time

    slow, fast = race(clock(partial(saturation, 1e-4)), clock(partial(saturation, 1e-2)), rounds=5)
    name = "SI, A = 1, λ = 10⁻⁴, to the end; a run"
    versus(name, "itself at λ = 10⁻²", slow, fast, agreement(name, slow.values, fast.values), runs)

    regular = generators.random_regular(1000, 10, seed=1)
    regular = regular.with_weights(generators.uniform_mean_weights(1).rvs(regular.n_edges, random_state=1))
    run = partial(ns.simulate, regular, ns.SIS(0.2, 0.1, time="discrete", contacts=1), range(1001), initial=10)
    weighted = clock(lambda seed: run(runs=runs, seed=seed, workers=1).density[:, -1])
    ours, theirs = race(weighted, peers.literal_weighted_sis(regular, runs, 1000))
    name = "weighted SIS, N = 1000, k = 10, 1000 steps; a run"
    versus(name, "literal numba loop", ours, theirs, agreement(name, ours.values, theirs.values), runs)


def structure(_: Any) -> None:
    header(*VERSUS)
    network, name = generators.flower(3, 3, 8), "degree-ordered percolation, flower G = 8"

    def giant(seed: int) -> float:
        return ns.percolation.degree_ordered(network, seed=seed).giant[int(0.84 * network.n_nodes) - 1]

    if contender := peers.graph_tool("percolation", network, 0.84):
        ours, theirs = race(clock(giant), contender)
        versus(name, "graph-tool", ours, theirs, agreement(name, list(map(giant, range(20))), theirs.values))
    else:
        skipped(name, "graph-tool")
    if not (igraph := peers.igraph()):
        return skipped("generators", "igraph")
    regular, grown = igraph.Graph.K_Regular, partial(igraph.Graph.Barabasi, implementation="bag")
    for name, n, k, mine, other in [
        ("random regular, N = 10³, k = 10", 1000, 10, generators.random_regular, regular),
        ("random regular, N = 10⁶, k = 6", 10**6, 6, generators.random_regular, regular),
        ("BA, N = 5000, m = 3", 5000, 3, generators.barabasi_albert, grown),
        ("BA, N = 10⁶, m = 3", 10**6, 3, generators.barabasi_albert, grown),
    ]:
        _generator_case(name, partial(mine, n, k), partial(other, n, k), rounds=3 if n > 10**5 else 30)


def _generator_case(name: str, mine: Callable, other: Callable, rounds: int) -> None:
    ours, theirs = race(clock(lambda seed: mine(seed=seed).n_edges), clock(lambda _: other().ecount()), rounds=rounds)
    # The two grow from different first nodes, which changes the count by a few edges.
    if abs(ours.values[0] - theirs.values[0]) > 10:
        disagreements.append(name)
    versus(name, "igraph", ours, theirs, f"{ours.values[0]:,} and {theirs.values[0]:,} edges")


def reading(_: Any) -> None:
    header(*VERSUS)
    warnings.filterwarnings("ignore", ".*merged")
    rng = np.random.default_rng(1)
    sources = rng.integers(10**6, size=10**7)
    edges = pd.DataFrame({"source": sources, "target": (sources + rng.integers(1, 10**6, 10**7)) % 10**6})
    for name, table in (
        ("unweighted", edges),
        ("weighted", edges.assign(weight=rng.integers(1, 1000, 10**7) / 8)),
    ):
        with tempfile.TemporaryDirectory() as folder:
            table.to_csv(path := Path(folder) / "edges.csv", index=False)
            read = clock(lambda _, path=path: ns.read_network(path).n_edges)
            ours, theirs = race(read, clock(lambda _, path=path: len(pd.read_csv(path))), rounds=7)
        counts = f"{ours.values[0]:,} distinct edges in {theirs.values[0]:,} rows"
        versus(f"`read_network`, 10⁷ edges, {name}", "`pandas.read_csv` alone", ours, theirs, counts)


def threads(_: Any) -> None:
    header(*VERSUS)
    ba = generators.barabasi_albert(5000, 3, seed=1)
    for name, run in {
        "SI, BA, 5000 runs": partial(ns.simulate, ba, ns.SI(0.01, time="discrete"), range(601), runs=5000),
        "SIS, BA, 200 runs": partial(ns.simulate, ba, ns.SIS(0.3, 1), range(51), initial="all", runs=200),
    }.items():
        two, one = race(*(clock(lambda seed, w=w, run=run: run(seed=seed, workers=w).mean) for w in (2, 1)), rounds=9)
        if not (identical := np.array_equal(two.values, one.values)):
            disagreements.append(name)
        versus(f"{name}, two threads", "one thread", two, one, "identical" if identical else "DIFFERENT")


def growth(_: Any) -> None:
    header("work", "size", "time", "peak memory", "size", "time", "peak memory")
    ba = "net = g.barabasi_albert(N, 3, seed=1)"
    for name, setup, work, sizes in [
        ("configuration network, γ = 3.5", "", "g.configuration(N, 3.5, 3, seed=1)", (10**6, 10**7)),
        ("BA network", "", ba, (10**6, 10**7)),
        ("SIS on it, λ = 0.3, to t = 5", ba, "ns.simulate(net, ns.SIS(.3, 1), [5], initial='all')", (10**6, 10**7)),
        ("discrete SI on it", ba, "ns.simulate(net, ns.SI(.01, time='discrete'), [600])", (10**6, 10**7)),
        (
            "discrete SIS on it, 100 steps", ba,
            "ns.simulate(net, ns.SIS(.2, .1, time='discrete', contacts=1), [100], initial='all')", (10**6, 10**7),
        ),
        ("percolation on it", ba, "ns.percolation.degree_ordered(net)", (10**6, 10**7)),
        ("people-people degrees", "city = g.city(N, seed=1)", "city.degrees(3600, workers=1)", (160_000, 1_600_000)),
    ]:  # fmt: skip
        cells = []
        for size in sizes:
            seconds, _, memory = peers.in_new_process(f"N = 2000\n{setup}\n{work}\nN = {size}\n{setup}", work)
            cells += [f"{size:,}", duration(seconds), f"{memory:.2f} GB"]
        row(name, *cells)


def start_up(_: Any) -> None:
    work = "ns.simulate(g.barabasi_albert(1000, 3), ns.SIS(0.5, 1), range(10), initial=10)"
    seconds = min(peers.in_new_process("", work)[1] for _ in range(4))
    print(f"\nFirst result in a new process, with compiled kernels on disk: {duration(seconds)}")


def main() -> None:
    parts = {
        f.__name__: f for f in (continuous_sis, steady_state, discrete, structure, reading, threads, growth, start_up)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="*", help=f"some of: {', '.join(parts)}")
    parser.add_argument("--baseline", type=Path, help=peers.load_baseline.__doc__)
    options = parser.parse_args()
    if unknown := set(options.only) - set(parts):
        parser.error(f"unknown part {unknown.pop()}; choose among {', '.join(parts)}")
    os.environ["NETSPREAD_PROGRESS"] = "off"
    baseline = peers.load_baseline(options.baseline)
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    for name in options.only or parts:
        with contextlib.nullcontext() if name in ("reading", "threads") else one_core():
            parts[name](baseline)
    if disagreements:
        sys.exit(f"Results disagree: {'; '.join(disagreements)}")


if __name__ == "__main__":
    main()
