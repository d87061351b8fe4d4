"""Print each theory's error against simulation, as the tables of docs/theory.md.

    python benchmarks/theory_errors.py [FILE_OR_FOLDER ...]

Without arguments it measures the papers' networks; with them, those network or contact files.
"""

import argparse
import sys
import time
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import netspread as ns
from netspread import generators, meanfield

SEED = 1
ONE_CONTACT = ns.SIS(0.2, 0.1, time="discrete", contacts=1)
SOLVERS = {"degree-based": meanfield.degree_based, "quenched": meanfield.quenched, "pair": meanfield.pair}
REGULAR_SOLVERS = {
    "node-based": meanfield.node_based,
    "edge-based": meanfield.edge_based,
    "with Eq. 11": partial(meanfield.edge_based, exact_shares=True),
}


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def table(title: str, *columns: str) -> None:
    print(f"\n{title}\n")
    row(*columns)
    print("|---" + "|--:" * (len(columns) - 1) + "|")


def simulated(network: ns.Network, model: ns.SIS, periods: int, seed: int = SEED) -> tuple[float, float]:
    """The quasi-stationary density and its standard error, over this many infectious periods."""
    burn_in, duration = round(200 / model.recovery), round(periods / model.recovery)
    frame = ns.steady_state(
        network,
        model,
        [model.transmission],
        burn_in=burn_in,
        duration=duration,
        method="quasi-stationary",
        seed=seed,
    )
    return frame["density"].item(), frame["sem"].item()


def steady_cells(network: ns.Network, model: ns.SIS, periods: int) -> list[str]:
    density, sem = simulated(network, model, periods)
    errors = (solver(network, model).density - density for solver in SOLVERS.values())
    return [f"{density:.3f} ± {sem:.3f}", *(f"{error:+.3f}" for error in errors)]


def with_random_weights(network: ns.Network, distribution: object, seed: int) -> ns.Network:
    return network.with_weights(distribution.rvs(network.n_edges, random_state=seed))


def regular_networks(samples: int = 20) -> None:
    table("One contact, random regular networks", "k, weights", "simulation", *REGULAR_SOLVERS, *SOLVERS)
    families = {f"n = {n}": generators.uniform_mean_weights(n) for n in (1, 10)}
    families |= {f"γ = {gamma}": generators.power_law_weights(gamma) for gamma in (2, 3)}
    for k in 5, 10:
        for name, weights in families.items():
            networks = [
                with_random_weights(generators.random_regular(1000, k, seed=seed), weights, seed)
                for seed in range(samples)
            ]
            densities = np.array([simulated(net, ONE_CONTACT, 1000, seed)[0] for seed, net in enumerate(networks)])
            theory = [solver(k, ONE_CONTACT, weights=weights).density for solver in REGULAR_SOLVERS.values()]
            theory += [np.mean([solver(net, ONE_CONTACT).density for net in networks]) for solver in SOLVERS.values()]
            mean, sem = densities.mean(), densities.std(ddof=1) / samples**0.5
            row(f"{k}, {name}", f"{mean:.3f} ± {sem:.3f}", *(f"{value - mean:+.3f}" for value in theory))


def heterogeneous_networks() -> None:
    table("Heterogeneous networks", "network, model", "simulation", *SOLVERS)
    scale_free = generators.barabasi_albert(5000, 3, seed=SEED)
    weighted = with_random_weights(scale_free, generators.power_law_weights(2), SEED)
    flower = generators.flower(3, 3, 5)
    for name, network, model in [
        ("Barabási-Albert, one contact", scale_free, ONE_CONTACT),
        ("the same with γ = 2 weights", weighted, ONE_CONTACT),
        ("Barabási-Albert, λ = 0.2", scale_free, ns.SIS(0.2, 1)),
        ("configuration, γ = 4, λ = 0.5", generators.configuration(5000, 4, 3, seed=SEED), ns.SIS(0.5, 1)),
        ("(1,5) flower, λ = 0.5", generators.flower(1, 5, 5), ns.SIS(0.5, 1)),
        ("(3,3) flower, λ = 0.75", flower, ns.SIS(0.75, 1)),
        ("(3,3) flower, λ = 1", flower, ns.SIS(1, 1)),
    ]:
        row(name, *steady_cells(network, model, 2000))


def si_courses() -> None:
    table("SI: largest gap to the mean simulated curve", "contacts, initial", "largest s.e.", *SOLVERS)
    network = generators.barabasi_albert(5000, 3, seed=SEED)
    for contacts, last in (None, 300), (1, 3000):
        model, times = ns.SI(0.01, time="discrete", contacts=contacts), range(0, last, last // 100)
        for initial in 1, 50:
            result = ns.simulate(network, model, times, initial=initial, runs=1000, seed=SEED)
            gaps = (
                solver(network, model, times=times, initial=initial).density - result.mean
                for solver in SOLVERS.values()
            )
            row(
                f"{contacts or 'all'}, {initial}",
                f"{result.sem.max():.3f}",
                *(f"{max(gap, key=abs):+.3f}" for gap in gaps),
            )


def networks_in(paths: list[Path]) -> Iterator[tuple[str, ns.Network]]:
    for file in (file for path in paths for file in (sorted(path.iterdir()) if path.is_dir() else [path])):
        try:
            with warnings.catch_warnings(action="ignore"):
                data = ns.read_any(file)
        except (ValueError, OSError) as error:
            print(f"Skipped {file.name}: {error}", file=sys.stderr)
            continue
        data = data.contacts() if isinstance(data, ns.Visits) else data
        yield file.name, data.proximity_network() if isinstance(data, ns.Contacts) else data


def files(paths: list[Path]) -> None:
    networks = dict(networks_in(paths))
    table("One contact", "file", "edges", "simulation", *SOLVERS, "pair, seconds")
    for name, network in networks.items():
        began = time.process_time()
        meanfield.pair(network, ONE_CONTACT)
        seconds = time.process_time() - began
        row(name, f"{network.n_edges:,}", *steady_cells(network, ONE_CONTACT, 5000), f"{seconds:.2f}")
    table("Every neighbour, at three times the pair threshold", "file", "simulation", *SOLVERS)
    for name, network in networks.items():
        if np.isfinite(critical := meanfield.threshold(network, "pair")):
            row(name, *steady_cells(network, ns.SIS(3 * critical, 1), 5000))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("paths", nargs="*", type=Path, help="network or contact files, or folders of them")
    if paths := parser.parse_args().paths:
        files(paths)
    else:
        regular_networks()
        heterogeneous_networks()
        si_courses()
