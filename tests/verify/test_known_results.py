"""Critical points and counts that are known independently of this library."""

from collections import Counter

import networkx as nx
import numpy as np
import pytest
from scipy import stats

import netspread as ns
from agreement import LEVEL, mean_against

RING_RATE, RING_EXPONENT = 1.648924, 0.1595
SQUARE_THRESHOLD, SQUARE_BETA_OVER_NU = 0.592746, 5 / 48


def decay_exponents(rate, n):
    """Of the density on a fully infected ring, between times 25 and 500: one for each run."""
    result = ns.simulate(nx.cycle_graph(n), ns.SIS(rate, 1), [25, 500], initial="all", runs=40, seed=1)
    exponents = np.log(result.density[:, 0] / result.density[:, 1]) / np.log(20)
    print(f"rate {rate:.6f}: exponent {exponents.mean():.4f} ± {stats.sem(exponents):.4f}")
    return exponents


def test_critical_ring_against_the_decay_exponent():
    assert mean_against(decay_exponents(RING_RATE, 6000), RING_EXPONENT) > LEVEL


@pytest.mark.parametrize("factor", [0.97, 1.03])
def test_a_rate_wrong_by_3_percent_fails_the_decay_exponent(factor):
    exponents = decay_exponents(factor * RING_RATE, 2000)
    assert mean_against(exponents, RING_EXPONENT) < LEVEL
    assert (exponents.mean() > RING_EXPONENT) == (factor < 1)


def test_square_lattice_against_the_site_percolation_threshold():
    """All degrees tie on a torus. The largest cluster's share times L**(β/ν) is the same for all L at p_c."""
    tori = {side: ns.Network.from_networkx(nx.grid_2d_graph(side, side, periodic=True)) for side in (64, 256)}
    p = np.linspace(0.57, 0.61, 4001)

    def scaled_giant(side, runs, seed):
        frame = ns.percolation.degree_ordered(tori[side], runs=runs, seed=seed)
        return np.interp(p, frame["p"], frame["giant"]) * side**SQUARE_BETA_OVER_NU

    gaps = (scaled_giant(256, 100, 2 * batch) - scaled_giant(64, 800, 2 * batch + 1) for batch in range(30))
    crossings = [p[np.argmax(gap > 0)] for gap in gaps]
    print(f"threshold {np.mean(crossings):.5f} ± {stats.sem(crossings):.5f}")
    assert mean_against(crossings, SQUARE_THRESHOLD) > LEVEL > mean_against(crossings, 1.01 * SQUARE_THRESHOLD)


@pytest.mark.parametrize(("u", "v", "generation"), [(1, 2, 13), (1, 3, 10), (2, 2, 10), (1, 4, 9), (3, 4, 7)])
def test_flowers_against_their_sizes_and_degree_counts(u, v, generation):
    # Each edge begets w edges and w - 2 nodes of degree 2, and each generation doubles the older degrees.
    flower, w = ns.generators.flower(u, v, generation), u + v
    assert flower.n_edges == w**generation
    assert flower.n_nodes * (w - 1) == (w - 2) * w**generation + w
    counts = {2**m: (w - 2) * w ** (generation - m) for m in range(1, generation)} | {2**generation: w}
    assert Counter(flower.degrees.tolist()) == counts
