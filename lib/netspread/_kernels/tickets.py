"""Continuous-time SIS: a Gillespie method with null events, whose inner loop has no random branch.

A listed node holds tickets in proportion to its total rate, rounded up. Each event draws a ticket, and then
what its holder does: recover, try one arc, or nothing. Nodes stay listed after they recover, since most are
soon infected again; a sweep now and then takes their tickets back. Listing a node costs about as much as the
events of one infectious period, so the cost of an event does not grow with the degrees.

One run can serve many transmission rates. The state of a node then counts the rates, from the highest down,
at which it is infected, and each attempt carries a random mark: the number of rates at which it takes place.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from .._jit import inline_kernel
from .process import IMMUNE, Process, note_infection, note_saturation, padded
from .random import NO_ALIAS, AliasTable, alias_table, choose, exponential, fraction, split, word

MAX_RATES = IMMUNE - 1
_EVENTS_PER_SWEEP = 2  # In multiples of the number of tickets.

# A uniform u gives the position u * slope - offset: below 0 recovery, below `degree` an arc, beyond it nothing.
_NODE = np.dtype([("slope", "f8"), ("offset", "f8"), ("first_arc", "u4"), ("degree", "u4")])
_LEDGER = np.dtype([("issued", "i8"), ("until_sweep", "i8"), ("next_event", "f8")])


class Engine(NamedTuple):
    nodes: np.ndarray
    allowance: np.ndarray  # Tickets that each node holds while listed.
    ticket_rate: float
    targets: AliasTable
    marks: AliasTable
    holders: np.ndarray
    listed: np.ndarray
    ledger: np.ndarray


def prepare(
    indptr: np.ndarray,
    attempt: np.ndarray,
    recovery: np.ndarray,
    targets: AliasTable,
    rates: np.ndarray | None,
) -> Callable[[], Engine]:
    """`attempt` and `recovery` are each node's rates; `rates`, descending, are those that share the run."""
    total = attempt + recovery
    # Small tickets waste few events on rounding; the second bound limits their number to nine a node.
    ticket_rate = max(float(np.median(total)) / 2, total.mean() / 8) or 1.0
    allowance = np.maximum(np.ceil(total / ticket_rate), 1)
    nodes = np.empty(total.size, _NODE)
    degrees = np.diff(indptr) * (attempt > 1e-200 * ticket_rate)  # Rarer attempts would overflow the slope.
    arcs_per_rate = np.divide(degrees, attempt, out=np.full(total.size, 1 / ticket_rate), where=degrees > 0)
    nodes["slope"], nodes["offset"] = allowance * ticket_rate * arcs_per_rate, recovery * arcs_per_rate
    nodes["first_arc"], nodes["degree"] = indptr[:-1], degrees
    marks = NO_ALIAS
    if rates is not None and rates.size > 1:
        gaps = -np.diff(rates, append=0) / rates[0]
        marks = alias_table(
            np.array([0, rates.size], np.uint32), gaps, np.arange(1, rates.size + 1, dtype="u4")
        )
    return partial(_allocate, nodes, allowance.astype(np.uint32), ticket_rate, targets, marks)


def _allocate(nodes: np.ndarray, allowance: np.ndarray, ticket_rate: float, *tables: AliasTable) -> Engine:
    holders, listed = np.empty(allowance.sum(), np.uint32), np.zeros(nodes.size, np.bool_)
    return Engine(nodes, allowance, ticket_rate, tables[0], tables[1], holders, listed, padded(1, _LEDGER))


@inline_kernel
def _issue(engine: Engine, node: int, issued: int) -> int:
    engine.listed[node] = True
    for ticket in range(issued, issued + engine.allowance[node]):
        engine.holders[ticket] = node
    return issued + engine.allowance[node]


@inline_kernel
def _sweep(engine: Engine, state: np.ndarray, issued: int) -> int:
    kept = 0
    for ticket in range(issued):
        node = engine.holders[kept] = engine.holders[ticket]
        engine.listed[node] = infected = state[node] != 0
        kept += infected
    return kept


@inline_kernel
def begin(engine: Engine, process: Process, count: int) -> None:
    ledger = engine.ledger[0]
    for ticket in range(ledger.issued):
        engine.listed[engine.holders[ticket]] = False
    ledger.issued = 0
    for position in range(count):
        process.state[process.seeds[position]] = max(engine.marks.keep.size, 1)
        ledger.issued = _issue(engine, process.seeds[position], ledger.issued)
    ledger.until_sweep = _EVENTS_PER_SWEEP * ledger.issued
    ledger.next_event = process.now[0].time + exponential(process.stream) / (
        ledger.issued * engine.ticket_rate
    )


@inline_kernel
def advance(engine: Engine, process: Process, until: float) -> bool:
    now, ledger, state, stream = process.now[0], engine.ledger[0], process.state, process.stream
    time, issued, infected, until_sweep = ledger.next_event, ledger.issued, now.infected, ledger.until_sweep
    mean_wait, budget = 1 / (issued * engine.ticket_rate), now.budget
    while time <= until and infected and budget > 0:
        ticket, u = split(word(stream), issued)
        source = engine.holders[ticket]
        node = engine.nodes[source]
        position = u * node.slope - node.offset
        stays_infected = position >= 0
        attempts = stays_infected & (position < node.degree)
        arc = choose(attempts, node.first_arc + np.int64(position), 0)
        target = process.indices[arc]
        if engine.targets.keep.size:
            target = choose(
                fraction(word(stream)) < engine.targets.keep[arc], target, engine.targets.other[arc]
            )
        target = choose(attempts, target, source)
        strength = np.uint32(state[source])
        if engine.marks.keep.size:
            cell, u = split(word(stream), engine.marks.keep.size)
            strength = min(strength, choose(u < engine.marks.keep[cell], cell + 1, engine.marks.other[cell]))

        before = np.uint32(state[target])
        state[target] = after = choose(stays_infected, max(before, strength), 0)
        infected += np.int64(after != 0) - np.int64(before != 0)
        if after * np.uint32(not engine.listed[target]) > before:
            issued = _issue(engine, target, issued)
            mean_wait = 1 / (issued * engine.ticket_rate)
            note_infection(process, source, target, time)
        note_saturation(process, infected, time)

        budget -= 1
        until_sweep -= 1
        if not infected:
            now.time = time
        elif not until_sweep:
            issued = _sweep(engine, state, issued)
            mean_wait, until_sweep = 1 / (issued * engine.ticket_rate), _EVENTS_PER_SWEEP * issued + 64
        time += exponential(stream) * mean_wait
    ledger.next_event, ledger.issued, now.infected, ledger.until_sweep = time, issued, infected, until_sweep
    now.budget = budget
    return time > until or not infected
