"""A slow simulator that makes every trial the rules describe, whether or not it can change anything.

It advances many runs side by side: ``state[run, node]``. Networks and phases are as in `master_equation`.
"""

import numpy as np

from master_equation import IMMUNE, INFECTED, SUSCEPTIBLE, after_recovery, contact_choice, transmission_rates


def simulate(model, phases, n, *, initial, immune=(), pinned=(), runs, rng):
    """Node states, shape (runs, times, nodes)."""
    state = np.full((runs, n), SUSCEPTIBLE, np.int8)
    state[:, [*initial, *pinned]] = INFECTED
    state[:, list(immune)] = IMMUNE
    recovery = np.where(np.isin(np.arange(n), pinned), 0, model.recovery)
    advance = _take_steps if model.time == "discrete" else _ring_clocks
    snapshots = []
    for leg in phases:
        for duration, weights in leg:
            advance(state, model, weights, recovery, duration, rng)
        snapshots.append(state.copy())
    return np.stack(snapshots, axis=1)


def _ring_clocks(state, model, weights, recovery, duration, rng):
    """Harris's construction: each arc has a Poisson clock, and each node one, on the diagonal, to recover."""
    rates = transmission_rates(weights, model) + np.diag(recovery)
    sources, targets = np.nonzero(rates)
    if not sources.size:
        return
    shares = rates[sources, targets] / rates.sum()
    rings = rng.poisson(rates.sum() * duration, len(state))
    for ring in range(rings.max()):
        run = np.flatnonzero(ring < rings)
        clock = rng.choice(shares.size, run.size, p=shares)
        source, target = sources[clock], targets[clock]
        infectious = state[run, source] == INFECTED
        infects, recovers = infectious & (state[run, target] == SUSCEPTIBLE), infectious & (source == target)
        state[run[infects], target[infects]] = INFECTED
        state[run[recovers], source[recovers]] = after_recovery(model)


def _take_steps(state, model, weights, recovery, steps, rng):
    (runs, n), choice = state.shape, contact_choice(weights, model.bias)
    for _ in range(steps):
        infected, reached = state == INFECTED, np.zeros((runs, n), bool)
        for source in np.flatnonzero(weights.any(axis=1)):
            run, neighbours = np.flatnonzero(infected[:, source])[:, None], np.flatnonzero(weights[source])
            if model.contacts is None:
                chance = 1 - (1 - model.transmission) ** weights[source, neighbours]
                reached[run, neighbours] |= rng.random((run.size, neighbours.size)) < chance
            else:
                for _ in range(model.contacts):
                    target = rng.choice(neighbours, run.shape, p=choice[source, neighbours])
                    reached[run, target] |= rng.random(run.shape) < model.transmission
        state[reached & (state == SUSCEPTIBLE)] = INFECTED
        state[infected & (rng.random((runs, n)) < recovery)] = after_recovery(model)
