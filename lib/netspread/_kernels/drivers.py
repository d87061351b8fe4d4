"""Loops over runs and output times, for any engine. They return False to Python whenever the budget is spent."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numba import uint64
from numba.cpython.unsafe.numbers import trailing_zeros
from numba.extending import overload

from .._jit import inline_kernel
from .._work import checkpoint
from . import next_reaction, synchronous, tickets
from .plan import Start
from .process import IMMUNE, INFECTED, SUSCEPTIBLE, Process, note_saturation
from .random import below, open_stream, word

_BUDGET = 2_000_000  # Some tens of milliseconds.
_MODULES = {module.Engine: module for module in (next_reaction, synchronous, tickets)}


def _method(name: str) -> Any:
    """A function for kernels that calls the kernel `name` of whichever engine it is given."""

    def method(engine: Any, process: Process, argument: float) -> Any:
        raise TypeError("Only kernels can call an engine.")

    @overload(method, jit_options={"_nrt": False, "forceinline": True}, strict=False)
    def choose_at_compile_time(engine: Any, process: Any, argument: Any) -> Any:
        implementation = getattr(_MODULES[engine.instance_class], name)
        return lambda engine, process, argument: implementation(engine, process, argument)

    return method


_begin, _advance = _method("begin"), _method("advance")


def drive(driver: Any, engine: Any, process: Process, *arguments: Any, done: Callable[[Any], float]) -> None:
    """Call `driver` until it has finished; `done` turns `process.now` into the share that is complete."""
    while True:
        process.now["budget"] = _BUDGET
        if driver(engine, process, *arguments):
            return
        checkpoint(done(process.now[0]))


@inline_kernel
def _start_run(engine: Any, process: Process, start: Start, key: np.ndarray, run: int) -> None:
    now, state = process.now[0], process.state
    open_stream(process.stream, key, run)
    for node in range(state.size):
        state[node] = start.state[node]
    drawn = 0
    while drawn < start.drawn:
        node = start.candidates[below(process.stream, start.candidates.size)]
        drawn += state[node] == SUSCEPTIBLE
        state[node] = INFECTED
    count = 0
    for node in range(state.size):
        process.infector[node] = -1
        process.infected_at[node] = np.nan if state[node] == IMMUNE else np.inf
        if state[node] == INFECTED:
            process.infected_at[node], process.seeds[count] = 0.0, node
            count += 1
    now.time, now.infected, now.ever_infected, now.recovered, now.output = 0.0, count, count, 0, 0
    now.saturating, now.saturated_at, now.tie_salt = start.saturating, np.inf, word(process.stream)
    now.budget -= 16 + state.size // 4
    note_saturation(process, count, 0.0)
    _begin(engine, process, count)


class Records(NamedTuple):
    """One row for each run. What was not asked for has no columns."""

    density: np.ndarray
    recovered: np.ndarray
    states: np.ndarray
    infection_times: np.ndarray
    infectors: np.ndarray
    final_size: np.ndarray
    saturation_time: np.ndarray


@inline_kernel
def record_runs(
    engine: Any,
    process: Process,
    start: Start,
    key: np.ndarray,
    first_run: int,
    times: np.ndarray,
    out: Records,
) -> bool:
    now, n = process.now[0], process.state.size
    while now.run < out.final_size.size:
        if now.budget <= 0:
            return False
        if now.output < 0:
            _start_run(engine, process, start, key, first_run + now.run)
        while now.output < times.size:
            if now.budget <= 0 or not _advance(engine, process, times[now.output]):
                return False
            out.density[now.run, now.output] = now.infected / n
            if out.recovered.size:
                out.recovered[now.run, now.output] = now.recovered / n
            for node in range(out.states.shape[2]):
                out.states[now.run, now.output, node] = process.state[node]
            now.output += 1
            now.budget -= 1 + out.states.shape[2]
        for node in range(out.infection_times.shape[1]):
            time = process.infected_at[node]
            out.infection_times[now.run, node] = np.inf if np.isnan(time) else time
        for node in range(out.infectors.shape[1]):
            out.infectors[now.run, node] = process.infector[node]
        out.final_size[now.run], out.saturation_time[now.run] = now.ever_infected / n, now.saturated_at
        now.run, now.output = now.run + 1, -1
    return True


class Sampler(NamedTuple):
    """Looks at a run at regular ticks, and sums the infected counts of all but the first `unsampled`."""

    burn_in: float
    duration: float
    unsampled: int
    samples: int
    moments: np.ndarray  # (batches, rates, 3): the number of samples, their sum and the sum of their squares.
    tally: np.ndarray
    stored: np.ndarray  # Active states to restart from, a bit for each node; no rows if runs may die out.
    store_every: int


@inline_kernel
def _tick_time(sampler: Sampler, tick: int) -> float:
    if tick < sampler.unsampled:
        return (tick + 1) * (sampler.burn_in / sampler.unsampled)
    return sampler.burn_in + (tick + 1 - sampler.unsampled) * (sampler.duration / sampler.samples)


@inline_kernel
def _stored_count(sampler: Sampler, stores: int) -> int:
    # The store grows with the run, so that the fully infected start is soon forgotten.
    return min(1 + stores // 10, sampler.stored.shape[0])


@inline_kernel
def _store(process: Process, sampler: Sampler, stores: int) -> None:
    count = _stored_count(sampler, stores)
    row = count - 1 if count > _stored_count(sampler, stores - 1) else np.int64(below(process.stream, count))
    for block in range(sampler.stored.shape[1]):
        bits = uint64(0)
        for node in range(64 * block, min(64 * block + 64, process.state.size)):
            bits |= uint64(process.state[node] == INFECTED) << uint64(node & 63)
        sampler.stored[row, block] = bits
    process.now[0].budget -= process.state.size // 8


@inline_kernel
def _restart(engine: Any, process: Process, sampler: Sampler, stores: int) -> None:
    row, count = below(process.stream, _stored_count(sampler, stores)), 0
    for block in range(sampler.stored.shape[1]):
        bits = sampler.stored[row, block]
        while bits:
            node = process.seeds[count] = 64 * block + np.int64(trailing_zeros(bits))
            process.state[node] = INFECTED
            bits &= bits - uint64(1)
            count += 1
    process.now[0].infected = count
    process.now[0].budget -= 16 + sampler.stored.shape[1]
    _begin(engine, process, count)


@inline_kernel
def _take_sample(process: Process, sampler: Sampler, batch: int) -> None:
    tally, rates = sampler.tally, sampler.moments.shape[1]
    infected = process.now[0].infected
    if rates > 1:
        for state in range(rates + 1):
            tally[state, 0] = tally[state, 1] = tally[state, 2] = tally[state, 3] = 0
        for node in range(process.state.size):
            tally[process.state[node], node & 3] += 1  # Four counters, so that equal states need not wait.
        process.now[0].budget -= process.state.size // 8
    for rate in range(rates):
        sampler.moments[batch, rate, 0] += 1
        sampler.moments[batch, rate, 1] += infected
        sampler.moments[batch, rate, 2] += float(infected) ** 2
        for counter in range(4):
            infected -= tally[rate + 1, counter]


@inline_kernel
def sample_run(engine: Any, process: Process, start: Start, key: np.ndarray, run: int, sampler: Sampler) -> bool:
    now, restarts = process.now[0], sampler.stored.shape[0] > 0
    if now.output < 0:
        _start_run(engine, process, start, key, run)
        if restarts:
            _store(process, sampler, 0)
    while now.output < sampler.unsampled + sampler.samples:
        if now.budget <= 0 or not _advance(engine, process, _tick_time(sampler, now.output)):
            return False
        if restarts and not now.infected:
            _restart(engine, process, sampler, now.output // sampler.store_every)
            continue
        if now.output >= sampler.unsampled:
            _take_sample(process, sampler, (now.output - sampler.unsampled) * len(sampler.moments) // sampler.samples)
        now.output += 1
        now.budget -= 4
        if restarts and now.output % sampler.store_every == 0:
            _store(process, sampler, now.output // sampler.store_every)
    return True
