"""Which stays overlap at a location, found one person at a time so that none need be stored."""

from typing import NamedTuple

import numpy as np

from ._intervals import stable_order, time_order
from ._jit import inline_kernel, kernel
from ._work import interruptible


class Timetable(NamedTuple):
    """Stays sorted by location and start. One person's stays at one location must be disjoint."""

    person: np.ndarray
    location: np.ndarray
    starts: np.ndarray
    stops: np.ndarray
    latest: np.ndarray  # The latest stop among the (k & -k) stays from stay k on.
    location_ptr: np.ndarray  # Location l has the stays location_ptr[l]:location_ptr[l + 1].
    by_person: np.ndarray  # Person p has the stays by_person[person_ptr[p]:person_ptr[p + 1]], by start.
    person_ptr: np.ndarray
    overlaps: np.ndarray  # For each person, how many stays of others overlap theirs.


def timetable(n_people: int, pairs: np.ndarray, starts: np.ndarray, stops: np.ndarray) -> Timetable:
    """Index the stays of the (person, location) `pairs`."""
    by_start = time_order(starts)
    order = stable_order(pairs[:, 1], by_start)
    rank = np.empty_like(order)
    rank[order] = np.arange(order.size)
    sorted_stops = stops[stable_order(pairs[:, 1], time_order(stops))]
    person, location, starts, stops = pairs[order, 0], pairs[order, 1], starts[order], stops[order]
    location_ptr, person_ptr = (
        np.append(0, np.bincount(x, minlength=n_people).cumsum()) for x in (location, person)
    )
    overlaps = interruptible(
        order.size, _count, n_people, person, location, starts, stops, sorted_stops, location_ptr
    )
    by_person = stable_order(person, rank[by_start])
    return Timetable(
        person, location, starts, stops, _latest(stops), location_ptr, by_person, person_ptr, overlaps
    )


@kernel
def _count(
    n_people: int,
    person: np.ndarray,
    location: np.ndarray,
    starts: np.ndarray,
    stops: np.ndarray,
    sorted_stops: np.ndarray,
    location_ptr: np.ndarray,
) -> np.ndarray:
    overlaps = np.zeros(n_people, np.int64)
    for stay in range(person.size):
        here = slice(location_ptr[location[stay]], location_ptr[location[stay] + 1])
        arrived = np.searchsorted(starts[here], stops[stay], side="left")
        gone = np.searchsorted(sorted_stops[here], starts[stay], side="right")
        overlaps[person[stay]] += arrived - gone - 1
    return overlaps


@kernel
def _latest(stops: np.ndarray) -> np.ndarray:
    latest = stops.copy()
    for stay in range(stops.size - 1, 0, -1):
        parent = stay & (stay - 1)
        latest[parent] = max(latest[parent], latest[stay])
    return latest


@inline_kernel
def _gather(table: Timetable, person: int, others: np.ndarray, starts: np.ndarray, stops: np.ndarray) -> int:
    """Write down whom `person` meets and when, stay by stay, and return the number of these meetings."""
    count = 0
    for own in table.by_person[table.person_ptr[person] : table.person_ptr[person + 1]]:
        arrival, departure, location = table.starts[own], table.stops[own], table.location[own]
        stay, end = table.location_ptr[location], table.location_ptr[location + 1]
        while stay < end and table.starts[stay] < departure:
            if table.stops[stay] > arrival:
                if stay != own:
                    others[count] = table.person[stay]
                    starts[count] = max(arrival, table.starts[stay])
                    stops[count] = min(departure, table.stops[stay])
                    count += 1
            elif table.latest[stay] <= arrival:
                # Skipping blocks of earlier visitors keeps a long record from costing quadratic time.
                stay += max(stay & -stay, 1) - 1
            stay += 1
    return count


@kernel
def meetings(table: Timetable, first: int, last: int) -> tuple:
    """(i, j, starts, stops) of every overlap of a person i in range(first, last) with a person j > i."""
    size = table.overlaps[first:last].sum()
    people, others = np.empty(size, np.int32), np.empty(size, np.int32)
    starts, stops = np.empty(size), np.empty(size)
    count = 0
    for person in range(first, last):
        found = _gather(table, person, others[count:], starts[count:], stops[count:])
        people[count : count + found] = person
        count += found
    keep = np.flatnonzero(people < others)
    return people[keep], others[keep], starts[keep], stops[keep]


@inline_kernel
def _in_two_places(table: Timetable, person: int) -> bool:
    for position in range(table.person_ptr[person] + 1, table.person_ptr[person + 1]):
        if table.starts[table.by_person[position]] < table.stops[table.by_person[position - 1]]:
            return True
    return False


@kernel
def degrees(table: Timetable, first: int, last: int, min_duration: float) -> np.ndarray:
    """For each person in range(first, last), with how many others they spend at least `min_duration`."""
    size = table.overlaps[first:last].max()
    others, starts, stops, earlier = np.empty(size, np.int32), np.empty(size), np.empty(size), np.empty(size)
    row_of = np.zeros(table.overlaps.size, np.int32)
    result = np.zeros(last - first, np.int64)
    for person in range(first, last):
        count = _gather(table, person, others, starts, stops)
        if _in_two_places(table, person):  # Otherwise each partner's meetings are in order already.
            order = np.argsort(starts[:count], kind="mergesort")
            others[:count], starts[:count], stops[:count] = others[order], starts[order], stops[order]
        # The first rows become one a partner: the current interval, and the time together before it.
        partners = 0
        for meeting in range(count):
            other, start, stop = others[meeting], starts[meeting], stops[meeting]
            row = row_of[other]
            if row >= partners or others[row] != other:
                row = row_of[other] = partners
                others[row], starts[row], stops[row], earlier[row] = other, start, stop, 0.0
                partners += 1
            elif start <= stops[row]:
                stops[row] = max(stops[row], stop)
            else:
                earlier[row] += stops[row] - starts[row]
                starts[row], stops[row] = start, stop
        for row in range(partners):
            result[person - first] += earlier[row] + (stops[row] - starts[row]) >= min_duration
    return result
