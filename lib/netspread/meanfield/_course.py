"""The states that a theory's equations pass through."""

from collections.abc import Iterator

import numpy as np
from scipy.integrate import RK45

from .._work import checkpoint
from ._fixed_point import Map


def stepped(change: Map, state: np.ndarray, times: np.ndarray) -> Iterator[np.ndarray]:
    """The state at each of `times` in discrete time."""
    now, moving = 0, True
    for time in times:
        while moving and now < time:
            checkpoint(now / times[-1])
            step = change(state)
            moving = bool((np.abs(step) > 1e-15 * state).any())
            state, now = np.clip(state + step, 0, 1), now + 1
        yield state


def integrated(change: Map, state: np.ndarray, times: np.ndarray) -> Iterator[np.ndarray]:
    """The state at each of `times` in continuous time. Ends early if the integrator fails."""
    solver = RK45(lambda _, y: change(y), 0, state, times[-1], rtol=1e-8, atol=1e-12)
    for time in times:
        while solver.t < time:
            checkpoint(solver.t / times[-1])
            solver.step()
            if solver.status == "failed":
                return
        yield np.clip(solver.y if time == solver.t else solver.dense_output()(time), 0, 1)
