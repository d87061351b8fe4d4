"""The exact law of an epidemic on a few nodes, from the models' rules alone.

A network is a dense matrix, ``weights[source, target]``. A law is a dict from `State` to probability.
Of the library, only the models' parameters are used.
"""

import itertools
import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import expm_multiply

import netspread as ns

SUSCEPTIBLE, INFECTED, RECOVERED, IMMUNE = 0, 1, 2, -1
SEED, NEVER = -1, -2


def make_model(name, transmission, recovery, **options):
    return ns.SI(transmission, **options) if name == "SI" else getattr(ns, name)(transmission, recovery, **options)


def after_recovery(model):
    return RECOVERED if isinstance(model, ns.SIR) else SUSCEPTIBLE


def contact_choice(weights, bias):
    """Row x is the law of the neighbour that x contacts; zeros if it has none."""
    pull = weights * np.maximum((weights > 0).sum(axis=1), 1) ** float(bias)
    return np.array([row / row.sum() if row.any() else row for row in pull])


def transmission_rates(weights, model):
    if model.contacts is None:
        return model.transmission * weights
    return model.transmission * model.contacts * contact_choice(weights, model.bias)


def static_phases(weights, times):
    """For each output time, the (duration, weights) that lead to it from the one before."""
    return [[(duration, weights)] for duration in np.diff(times, prepend=0)]


def contact_phases(intervals, n, times, start=None, period=None):
    """As `static_phases`, for rows (i, j, begin, end) that repeat after `period`."""
    start = min(begin for _, _, begin, _ in intervals) if start is None else start
    shifts = [0] if period is None else period * np.arange(math.ceil(times[-1] / period) + 1)
    intervals = [(i, j, begin + shift, end + shift) for i, j, begin, end in intervals for shift in shifts]
    changes = {time for interval in intervals for time in interval[2:]}

    def weights_at(time):
        weights = np.zeros((n, n))
        for i, j, begin, end in intervals:
            if begin <= time < end:
                weights[i, j] = weights[j, i] = 1
        return weights

    def phases(first, last):
        cuts = sorted({first, last} | {time for time in changes if first < time < last})
        return [(end - begin, weights_at((begin + end) / 2)) for begin, end in itertools.pairwise(cuts)]

    return [phases(first, last) for first, last in itertools.pairwise([start, *times])]


class State(NamedTuple):
    nodes: tuple
    infectors: tuple = ()  # Who first infected each node, or SEED or NEVER.
    saturated: bool = False


def marginal(law, view):
    result = defaultdict(float)
    for state, probability in law.items():
        result[view(state)] += probability
    return result


def _union(independent_sets):
    """The law of the union of random sets, each given as (set, probability) pairs."""
    law = {frozenset(): 1.0}
    for choices in independent_sets:
        earlier, law = law, defaultdict(float)
        for (so_far, p), (more, q) in itertools.product(earlier.items(), choices):
            if q > 0:
                law[so_far | more] += p * q
    return law


class Chain:
    """With `saturation`, a state also remembers the infectors and whether that share was ever exceeded."""

    def __init__(self, model, n, *, immune=(), pinned=(), saturation=None):
        self.model, self.n, self.immune, self.pinned, self.saturation = model, n, immune, pinned, saturation

    def start(self, initial):
        free = [node for node in range(self.n) if node not in (*self.immune, *self.pinned)]
        choices = list(itertools.combinations(free, initial)) if isinstance(initial, int) else [initial]
        healthy = State(
            tuple(IMMUNE if node in self.immune else SUSCEPTIBLE for node in range(self.n)),
            () if self.saturation is None else (NEVER,) * self.n,
        )
        return {
            self._changed(healthy, [(SEED, node) for node in (*seeds, *self.pinned)], []): 1 / len(choices)
            for seeds in choices
        }

    def _changed(self, state, infections, recoveries):
        nodes, infectors = list(state.nodes), list(state.infectors)
        for source, target in infections:
            nodes[target] = INFECTED
            if infectors and infectors[target] == NEVER:
                infectors[target] = source
        for node in recoveries:
            nodes[node] = after_recovery(self.model)
        saturated = self.saturation is not None and nodes.count(INFECTED) / self.n > self.saturation
        return State(tuple(nodes), tuple(infectors), state.saturated or saturated)

    def _having(self, state, value):
        return [node for node in range(self.n) if state.nodes[node] == value]

    def _events(self, state, rates):
        """Continuous time: (next state, rate)."""
        for source in self._having(state, INFECTED):
            if source not in self.pinned:
                yield self._changed(state, [], [source]), self.model.recovery
            for target in self._having(state, SUSCEPTIBLE):
                yield self._changed(state, [(source, target)], []), rates[source, target]

    def _trials(self, state, weights, choice):
        """Discrete time: the independent trials of one step, each a random set of (source, target)."""
        model, targets = self.model, self._having(state, SUSCEPTIBLE)
        for source in self._having(state, INFECTED):
            name = source if state.infectors else SEED  # Merges outcomes where the source does not matter.
            if model.contacts is None:
                for target in targets:
                    miss = (1 - model.transmission) ** weights[source, target]
                    yield [({(name, target)}, 1 - miss), (set(), miss)]
            else:
                hits = [({(name, target)}, model.transmission * choice[source, target]) for target in targets]
                yield from [[*hits, (set(), 1 - sum(p for _, p in hits))]] * model.contacts

    def _steps(self, state, weights, choice):
        """Discrete time: (next state, probability), with every change decided from `state`."""
        recovery, mortal = self.model.recovery, set(self._having(state, INFECTED)) - set(self.pinned)
        recoveries = _union([({node}, recovery), (set(), 1 - recovery)] for node in mortal)
        for hits, p in _union(self._trials(state, weights, choice)).items():
            rivals = [[hit for hit in hits if hit[1] == target] for target in {target for _, target in hits}]
            winners = list(itertools.product(*rivals))
            for infections, (recovered, q) in itertools.product(winners, recoveries.items()):
                yield self._changed(state, infections, recovered), p * q / len(winners)

    def generator(self, states, weights):
        """The states within reach, and the matrix of dp/dt, or of p(t + 1) - p(t), acting on columns."""
        rates, choice = transmission_rates(weights, self.model), contact_choice(weights, self.model.bias)
        states, entries = list(states), [(0.0, 0, 0)]
        index = {state: position for position, state in enumerate(states)}
        for here, state in enumerate(states):
            discrete = self.model.time == "discrete"
            for after, flow in self._steps(state, weights, choice) if discrete else self._events(state, rates):
                if flow > 0 and after != state:
                    if after not in index:
                        index[after] = len(states)
                        states.append(after)
                    entries += [(flow, index[after], here), (-flow, here, here)]
        flows, rows, columns = zip(*entries, strict=True)
        return states, scipy.sparse.csr_array((flows, (rows, columns)), shape=(len(states),) * 2)

    def laws(self, initial, phases):
        """The law at each output time."""
        law, built_for = self.start(initial), None
        for leg in phases:
            for duration, weights in leg:
                if weights is not built_for:
                    (states, matrix), built_for = self.generator(law, weights), weights
                p = np.array([law.get(state, 0.0) for state in states])
                if self.model.time == "discrete":
                    for _ in range(duration):
                        p = p + matrix @ p
                else:
                    p = expm_multiply(matrix * duration, p)
                law = dict(zip(states, p, strict=True))
            yield law

    def surviving_law(self, weights):
        """The long-run law given survival: quasi-stationary, or stationary if a node is pinned."""
        states, matrix = self.generator(self.start(set(range(self.n)) - set(self.immune)), weights)
        active = [position for position, state in enumerate(states) if INFECTED in state.nodes]
        values, vectors = np.linalg.eig(matrix.toarray()[np.ix_(active, active)])
        p = vectors[:, values.real.argmax()].real
        return dict(zip([states[position] for position in active], p / p.sum(), strict=True))
