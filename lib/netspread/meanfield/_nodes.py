"""Theories that treat the states of neighbours as independent."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import softmax

from ..models import Model
from ..network import Network, arc_sources
from ._clocks import Clock, clock_of
from ._fixed_point import Map
from ._solution import Solution
from ._solve import arc_forces, solve_network
from ._start import Start


@dataclass
class IndependentNodes:
    """`hazards` maps the state, each node's P(I), to each node's hazard. Only `free` nodes change."""

    clock: Clock
    hazards: Map
    start: np.ndarray
    free: np.ndarray
    unknowns: int

    def change(self, state: np.ndarray) -> np.ndarray:
        return self.free * self.clock.node_change(state, self.clock.force(self.hazards(state)))

    def infected(self, state: np.ndarray) -> np.ndarray:
        return state

    def balance(self, unknowns: np.ndarray) -> np.ndarray:
        return self.clock.node_balance(self.clock.force(self.hazards(self.settled(unknowns))))[self.free]

    def settled(self, unknowns: np.ndarray) -> np.ndarray:
        state = self.start.copy()
        state[self.free] = unknowns
        return state


def _quenched_equations(network: Network, model: Model, start: Start) -> IndependentNodes:
    clock, forces = clock_of(model), arc_forces(network, model)
    targets = network.indices.astype(np.intp)

    def hazards(infected: np.ndarray) -> np.ndarray:
        return np.bincount(targets, clock.hazard(forces * infected.repeat(network.degrees)), network.n_nodes)

    return IndependentNodes(clock, hazards, start.infected, start.free, int(start.free.sum()))


def _degree_equations(network: Network, model: Model, start: Start) -> IndependentNodes:
    clock, forces, n = clock_of(model), arc_forces(network, model), network.n_nodes
    n_arcs = max(forces.size, 1)
    sent = np.bincount(arc_sources(network), forces, n) / n_arcs
    # Transmissions are pooled, and each node draws on the pool as through this many average arcs.
    pull = np.bincount(network.indices, forces if model.contacts is None else network.weights, n)
    arcs_in = np.zeros(n)
    if (reached := pull > 0).any():
        favour = model.bias * np.log(np.maximum(network.degrees[reached], 1))
        arcs_in[reached] = n_arcs * softmax(np.log(pull[reached]) + favour)

    def hazards(infected: np.ndarray) -> np.ndarray:
        return arcs_in * clock.hazard((sent * infected).sum())

    return IndependentNodes(clock, hazards, start.infected, start.free, int(start.free.sum()))


def quenched(
    network: Any, model: Model, *, times: Any = None, initial: Any = 1, immune: Any = (), pinned: Any = ()
) -> Solution:
    """Quenched (individual-based) mean field: an equation for each node, on the network as it is wired.

    It takes neighbours to be independent, and so overestimates the density. See `pair` for the parameters.
    """
    return solve_network("quenched", _quenched_equations, network, model, times, initial, immune, pinned)


def degree_based(
    network: Any, model: Model, *, times: Any = None, initial: Any = 1, immune: Any = (), pinned: Any = ()
) -> Solution:
    """Degree-based (heterogeneous) mean field: nodes keep their degrees, but meet at random.

    On a weighted network the strength takes the place of the degree. For SI with ``contacts=1`` this is
    Eq. 6 of Zhou et al., Phys. Rev. E 74, 056109 (2006). See `pair` for the parameters.
    """
    return solve_network("degree-based", _degree_equations, network, model, times, initial, immune, pinned)
