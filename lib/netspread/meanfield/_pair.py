"""The pair closure on every edge of a network."""

from typing import Any

import numpy as np

from ..models import Model
from ..network import Network, arc_sources
from ._clocks import clock_of, share
from ._solution import Solution
from ._solve import arc_forces, solve_network
from ._start import Start


def joined_pairs(sources: np.ndarray, targets: np.ndarray, forces: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The ends of each joined pair, and the force on each end from the other: both (2, n_pairs)."""
    low, high = np.minimum(sources, targets), np.maximum(sources, targets)
    keys, pair_of_arc = np.unique(low.astype(np.int64) << 32 | high, return_inverse=True)
    partner = np.zeros((2, keys.size))
    partner[(targets == high).astype(np.intp), pair_of_arc] = forces
    return np.stack([keys >> 32, keys & 0xFFFFFFFF]), partner


class Pairs:
    """The state is P(I) for each node, then P(II) for each pair. Pinned nodes act as a constant hazard.

    The unknowns are the `risks`: for each end of each pair, P(the other end is I | this end is S).
    """

    def __init__(self, network: Network, model: Model, start: Start) -> None:
        self.clock, self.n, self.free = clock_of(model), network.n_nodes, start.free
        sources, targets, forces = arc_sources(network), network.indices, arc_forces(network, model)
        from_pinned = (start.named & ~start.free)[sources]
        self.background = np.bincount(targets[from_pinned], self.clock.hazard(forces[from_pinned]), self.n)
        live = start.free[sources] & start.free[targets]
        self.ends, self.partner = joined_pairs(sources[live], targets[live], forces[live])
        self.start = np.concatenate([start.infected, start.both_infected(self.ends)])
        self.unknowns = self.ends.size

    def _forces(self, risks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The force on each susceptible node, and on each end of a pair from all but its partner."""
        hazards = self.clock.hazard(self.partner * risks.reshape(self.ends.shape))
        totals = self.background + np.bincount(self.ends.ravel(), hazards.ravel(), self.n)
        return self.clock.force(totals), self.clock.force(totals[self.ends] - hazards)

    def change(self, state: np.ndarray) -> np.ndarray:
        infected, both = state[: self.n], state[self.n :]
        at_ends = infected[self.ends]
        exposed = at_ends[::-1] - both
        force, outside = self._forces(share(exposed, 1 - at_ends))
        nodes = self.free * self.clock.node_change(infected, force)
        return np.concatenate([nodes, self.clock.pair_change(exposed, both, self.partner, outside)])

    def infected(self, state: np.ndarray) -> np.ndarray:
        return state[: self.n]

    def balance(self, unknowns: np.ndarray) -> np.ndarray:
        return self.clock.pair_balance(self.partner, self._forces(unknowns)[1]).ravel()

    def settled(self, unknowns: np.ndarray) -> np.ndarray:
        return np.where(self.free, self.clock.node_balance(self._forces(unknowns)[0]), self.start[: self.n])


def pair(
    network: Any, model: Model, *, times: Any = None, initial: Any = 1, immune: Any = (), pinned: Any = ()
) -> Solution:
    """Pair theory: the joint state of the two ends of every edge. The most accurate theory here.

    A susceptible end is infected by each of its other neighbours independently, with that neighbour's
    probability of being infected given that this end is susceptible. An iteration costs O(edges).

    Parameters
    ----------
    network : Network or networkx graph
    model : SIS or SI
    times : array_like, shape (n_times,), optional
        Ascending times for a time course. Without them the result is the steady state: for SIS the endemic
        one that full infection settles into, whatever `initial` is, and 0 below the threshold; without
        recovery, the exact probability of ever being reached from `initial`.
    initial : int, list of labels or "all"
        Who is infected at time 0. A count stands for the average over every choice of that many nodes.
    immune, pinned : list of labels
        Nodes that are never infected, and nodes that always are.

    Returns
    -------
    Solution
    """
    return solve_network("pair", Pairs, network, model, times, initial, immune, pinned)
