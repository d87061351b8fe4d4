"""The compiled part of the random networks.

Ensembles make thousands of small networks on several threads, so each is one call that writes its sorted rows. In a
large one, every random access would wait for memory, so its address is worked out some steps ahead and prefetched.
numpy allocates the large arrays, because it asks for huge pages and numba does not.
"""

import numpy as np
from numba import uint64

from .._runtime.intrinsics import multiply_high, prefetch
from .._runtime.jit import inline_kernel, kernel

_AHEAD = 24
_IN_CACHE = 100_000  # Arcs.


@inline_kernel
def _word(key: int, draw: int) -> int:
    """Number `draw` of Wang Yi's generator wyrand, which can be read in any order."""
    state = uint64(key) + uint64(draw) * uint64(0xA0761D6478BD642F)
    other = state ^ uint64(0xE7037ED1A0B428DB)
    return multiply_high(state, other) ^ (state * other)


@inline_kernel
def _below(key: int, draw: int, n: int) -> int:
    return np.uint32(multiply_high(_word(key, draw), uint64(n)))  # type: ignore[return-value]


@kernel
def draw_degrees(key: int, lowest: int, cumulative: np.ndarray, degrees: np.ndarray) -> int:
    """Fill `degrees`, and return their sum. `cumulative` adds up the weights of the degrees from `lowest` on."""
    total = 0
    for node in range(degrees.size):
        point, step = np.int64(_word(key, node) >> uint64(11)) * 2.0**-53 * cumulative[-1], 0
        while step < cumulative.size - 1 and point >= cumulative[step]:
            step += 1
        degrees[node] = lowest + step
        total += lowest + step
    return total


@inline_kernel
def _append(free: np.ndarray, indices: np.ndarray, rows: np.ndarray, at: int, node: int) -> None:
    """Add `node` to the row ``rows[at]``. Rows that get their nodes in order end up sorted."""
    if rows.size > _IN_CACHE and at + 2 * _AHEAD < rows.size:
        prefetch(free, rows[uint64(at + 2 * _AHEAD)])
        prefetch(indices, free[rows[uint64(at + _AHEAD)]])
    row = rows[uint64(at)]
    indices[free[row]] = node
    free[row] += 1


@inline_kernel
def _tally(values: np.ndarray, first: int, last: int, value: int) -> tuple[int, int]:
    """How many of ``values[first:last]`` are below `value`, and how many equal it."""
    below = equal = 0
    for at in range(uint64(first), uint64(last)):
        below, equal = below + (values[at] < value), equal + (values[at] == value)
    return below, equal


@kernel
def attach(key: int, m: int, ends: np.ndarray, free: np.ndarray, indptr: np.ndarray, indices: np.ndarray) -> None:
    """Barabási and Albert's growth. A uniform draw from the ends of all earlier edges goes by degree."""
    indptr[0] = filled = draw = 0
    for node in range(free.size):
        links, link, free[node] = min(node, m), 0, 0
        while link < links:
            draw += 1
            if filled > _IN_CACHE:
                prefetch(ends, _below(key, draw + _AHEAD, filled + 2 * _AHEAD))
            target = np.uint32(link) if node <= m else ends[_below(key, draw, filled)]
            ends[uint64(filled + link)], ends[uint64(filled + links + link)] = target, node
            if not _tally(ends, filled, filled + link, target)[1]:
                link += 1
        filled += 2 * links
    for end in ends:
        free[end] += 1
    # A row holds the nodes that its owner chose, and then those that chose it.
    filled = 0
    for node in range(free.size):
        links, first = min(node, m), indptr[node]
        indptr[node + 1], free[node] = first + free[node], first + links
        for at in range(filled, filled + links):
            target = ends[uint64(at)]
            indices[uint64(first + _tally(ends, filled, filled + links, target)[0])] = target
            _append(free, indices, ends, at, node)
        filled += 2 * links


@inline_kernel
def _is_faulty(indptr: np.ndarray, neighbour: np.ndarray, a: int, b: int, allowed: int) -> bool:
    """Whether a is b, or more than `allowed` edges join them."""
    if indptr[a + 1] - indptr[a] > indptr[b + 1] - indptr[b]:
        a, b = b, a
    return a == b or _tally(neighbour, indptr[a], indptr[a + 1], b)[1] > allowed


@inline_kernel
def _mend(key: int, indptr: np.ndarray, stubs: np.ndarray, seen_by: np.ndarray) -> bool:
    """Swap the ends of each self-loop or repeated edge with those of a random edge."""
    owner, partner, neighbour = stubs[:, 0], stubs[:, 1], stubs[:, 2]
    tries_left = 100_000 + 50 * owner.size
    for start in range(owner.size):
        a, node = start, owner[start]
        prefetch(seen_by, neighbour[uint64(min(start + 2 * _AHEAD, owner.size - 1))])
        suspect = seen_by[neighbour[start]] == node or neighbour[start] == node
        # Turn a-b and c-d into a sound a-c, and b-d, which may need mending in its turn.
        while suspect and _is_faulty(indptr, neighbour, owner[a], neighbour[a], 1):
            tries_left -= 1
            if not tries_left:
                return False
            if _below(key, -2 * tries_left, 2):
                a = partner[a]
            c = _below(key, 1 - 2 * tries_left, owner.size)
            b, d = partner[a], partner[c]
            if not _is_faulty(indptr, neighbour, owner[a], owner[c], 0):
                partner[a], partner[c], partner[b], partner[d] = c, a, d, b
                neighbour[a], neighbour[c], neighbour[b], neighbour[d] = owner[c], owner[a], owner[d], owner[b]
                a = b
        for stub in range(uint64(indptr[node] if suspect else start), uint64(start + 1)):
            seen_by[neighbour[stub]] = node
    return True


@kernel
def wire(
    key: int, degrees: np.ndarray, stubs: np.ndarray, free: np.ndarray, indptr: np.ndarray, order: np.ndarray
) -> bool:
    """Pair half-edges ("stubs") at random and mend the faults, if that can be done. `order` ends as the indices.

    A row of `stubs` holds a stub's owner, partner and neighbour, so one cache line serves all three.
    That is uniform over simple graphs only in the limit of a large sparse network.
    """
    owner, partner, neighbour = stubs[:, 0], stubs[:, 1], stubs[:, 2]
    indptr[0] = 0
    for node in range(free.size):
        indptr[node + 1], free[node] = indptr[node] + degrees[node], node
        for stub in range(uint64(indptr[node]), uint64(indptr[node + 1])):
            owner[stub] = node
            order[stub] = stub
    for last in range(order.size - 1, 0, -2):  # Any free stub can be the first of a pair.
        prefetch(order, _below(key, last - 2 * _AHEAD, last - 2 * _AHEAD))
        other, second = _below(key, last, last), uint64(last - 1)
        order[second], order[other] = order[other], order[second]
    for at in range(order.size):
        coming = order[uint64(min(at + 2 * _AHEAD, order.size - 1))]
        prefetch(stubs, 3 * coming + 1)
        one, other = order[at], order[uint64(at ^ 1)]
        partner[one], neighbour[one] = other, owner[other]
    if not _mend(key, indptr, stubs, free):
        return False
    for node in range(free.size):
        free[node] = indptr[node]
    for stub in range(order.size):
        _append(free, order, neighbour, stub, owner[stub])
    return True
