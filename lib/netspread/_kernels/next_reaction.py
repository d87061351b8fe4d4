"""SI and SIR in both clocks, and every model on timed contacts: the next-reaction method.

On infection a node draws when it will recover and when it would first reach each susceptible neighbour, which
keeps the earliest offer. Each node thus has one pending event, and no work is spent on trials that fail.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from .._jit import inline_kernel
from .process import INFECTED, RECOVERED, SUSCEPTIBLE, Process, note_infection, note_saturation, wins_tie
from .queue import Queue, clear, earliest, new_queue, put, remove
from .random import exponential, trials_to_success
from .schedule import Schedule, time_after_contact

_SEED = 2**32 - 1  # Stands in `offered_by` for a node that starts infected and has yet to make its offers.


class Engine(NamedTuple):
    discrete: bool
    recovery_rate: float
    reinfection: bool  # Needs an undirected network.
    shared_contacts: int  # Contacts a step in discrete time; zero where the arcs act independently.
    rates: (
        np.ndarray
    )  # For each arc; with shared contacts, the probability that one contact transmits along it.
    schedule: Schedule
    queue: Queue
    due: np.ndarray  # The time of each node's pending event.
    offered_by: np.ndarray
    arcs: np.ndarray  # Scratch: the arcs of one node that lead to susceptible nodes,
    arrivals: np.ndarray  # and when each transmits.


def prepare(n: int, largest_degree: int, *tables: object) -> Callable[[], Engine]:
    """`tables` are the fields of `Engine` before `queue`."""
    return partial(_allocate, n, largest_degree + 1, tables)


def _allocate(n: int, width: int, tables: tuple) -> Engine:
    scratch = np.empty(n), np.empty(n, np.uint32), np.empty(width, np.uint32), np.empty(width)
    return Engine._make([*tables, new_queue(n), *scratch])


@inline_kernel
def _schedule(engine: Engine, node: int, time: float) -> None:
    engine.due[node] = time
    # Both keys sort as the times do. Steps beyond 2**52 are too large for the first.
    whole_step = engine.discrete and time < 2.0**52
    put(engine.queue, node, np.uint64(np.int64(time)) if whole_step else np.float64(time).view(np.uint64))


@inline_kernel
def _offer(engine: Engine, process: Process, source: int, target: int, time: float) -> None:
    if time <= engine.due[target] and time <= engine.due[source] and time < np.inf:
        if time < engine.due[target]:
            engine.offered_by[target] = source
            _schedule(engine, target, time)
        elif wins_tie(process, source, engine.offered_by[target], target):
            engine.offered_by[target] = source


@inline_kernel
def _arrival(engine: Engine, process: Process, arc: int, time: float) -> float:
    if engine.discrete:
        return time + trials_to_success(process.stream, engine.rates[arc])
    wait = exponential(process.stream) / engine.rates[arc]
    return (
        time_after_contact(engine.schedule, arc, time, wait)
        if engine.schedule.pair_of_arc.size
        else time + wait
    )


@inline_kernel
def _sort_by_arrival(arcs: np.ndarray, arrivals: np.ndarray, count: int) -> None:
    """Shell sort: in place, and plain insertion for the short rows that are the rule."""
    gap = 1
    while gap < count // 6:
        gap = 3 * gap + 1
    while gap:
        for position in range(gap, count):
            arc, arrival = arcs[position], arrivals[position]
            while position >= gap and arrivals[position - gap] > arrival:
                arcs[position], arrivals[position] = arcs[position - gap], arrivals[position - gap]
                position -= gap
            arcs[position], arrivals[position] = arc, arrival
        gap //= 3


@inline_kernel
def _share_contacts(engine: Engine, process: Process, count: int, time: float) -> None:
    """A contact reaches one neighbour only. So draw their order, then the contacts from each to the next."""
    arcs, arrivals = engine.arcs, engine.arrivals
    for position in range(count):
        arrivals[position] = exponential(process.stream) / engine.rates[arcs[position]]
    _sort_by_arrival(arcs, arrivals, count)
    reaches_someone_new = 0.0
    for position in range(count - 1, -1, -1):
        reaches_someone_new = min(reaches_someone_new + engine.rates[arcs[position]], 1.0)
        arrivals[position] = trials_to_success(process.stream, -math.log1p(-reaches_someone_new))
    contacts = 0.0
    for position in range(count):
        contacts += arrivals[position]
        arrivals[position] = time + np.ceil(contacts / engine.shared_contacts)


@inline_kernel
def _arcs_to(engine: Engine, process: Process, node: int, state: int) -> int:
    count = 0
    for arc in range(process.indptr[node], process.indptr[node + 1]):
        engine.arcs[np.uint32(count)] = arc
        count += process.state[process.indices[arc]] == state
    process.now[0].budget -= 8 + np.int64(process.indptr[node + 1] - process.indptr[node])
    return count


@inline_kernel
def _infect(engine: Engine, process: Process, node: int, time: float) -> None:
    engine.due[node] = np.inf
    if engine.recovery_rate and not process.pinned[node]:
        wait = exponential(process.stream) / engine.recovery_rate
        _schedule(engine, node, time + (np.floor(wait) + 1 if engine.discrete else wait))
    count = _arcs_to(engine, process, node, SUSCEPTIBLE)
    if engine.shared_contacts:
        _share_contacts(engine, process, count, time)
    for position in range(count):
        arc = engine.arcs[position]
        arrival = (
            engine.arrivals[position] if engine.shared_contacts else _arrival(engine, process, arc, time)
        )
        _offer(engine, process, node, process.indices[arc], arrival)


@inline_kernel
def _become_susceptible(engine: Engine, process: Process, node: int, time: float) -> None:
    process.state[node], engine.due[node] = SUSCEPTIBLE, np.inf
    for position in range(_arcs_to(engine, process, node, INFECTED)):
        arc = engine.arcs[position]
        _offer(engine, process, process.indices[arc], node, _arrival(engine, process, arc, time))


@inline_kernel
def begin(engine: Engine, process: Process, count: int) -> None:
    clear(engine.queue)
    for node in range(engine.due.size):
        engine.due[node] = np.inf
    # The seeds are events like any other, so that even millions of them respect the budget.
    for position in range(count):
        _schedule(engine, process.seeds[position], process.now[0].time)
        engine.offered_by[process.seeds[position]] = _SEED


@inline_kernel
def advance(engine: Engine, process: Process, until: float) -> bool:
    now = process.now[0]
    while now.budget > 0:
        node = earliest(engine.queue)
        time = engine.due[node] if node >= 0 else np.inf
        if time > now.time:  # Only now are all the changes of the last step known.
            note_saturation(process, now.infected, now.time)
        if time > until or time == np.inf:
            return True
        node = np.uint32(node)
        remove(engine.queue, node)
        now.time = time
        if process.state[node] == SUSCEPTIBLE:
            process.state[node] = INFECTED
            now.infected += 1
            note_infection(process, engine.offered_by[node], node, time)
        elif engine.offered_by[node] == _SEED:
            engine.offered_by[node] = node
        else:
            now.infected -= 1
            now.budget -= 8
            if engine.reinfection:
                _become_susceptible(engine, process, node, time)
            else:
                process.state[node] = RECOVERED
                now.recovered += 1
            continue
        _infect(engine, process, node, time)
    return False
