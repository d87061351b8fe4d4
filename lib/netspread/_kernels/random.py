"""Random numbers inside kernels: the SFC64 generator, ziggurat exponentials and alias tables."""

import math

import numpy as np
from numba import uint64

from .._runtime.intrinsics import multiply_high
from .._runtime.jit import inline_kernel, kernel


@inline_kernel
def word(stream: np.ndarray) -> int:
    """64 random bits from Doty-Humphrey's SFC64, as `numpy.random.SFC64` gives them."""
    a, b, c, counter = stream[0], stream[1], stream[2], stream[3]
    result = a + b + counter
    stream[0] = b ^ (b >> uint64(11))
    stream[1] = c + (c << uint64(3))
    stream[2] = ((c << uint64(24)) | (c >> uint64(40))) + result
    stream[3] = counter + uint64(1)
    return result


@inline_kernel
def copy_stream(stream: np.ndarray, copy: np.ndarray) -> np.ndarray:
    """A hot loop works on a copy in `four_local_words`, which spares it four stores a draw."""
    for part in range(4):
        copy[part] = stream[part]
    return copy


@inline_kernel
def scramble(bits: int) -> int:
    """A bijection of 64-bit words that looks random: the finaliser of SplitMix64."""
    bits = (bits ^ (bits >> uint64(30))) * uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> uint64(27))) * uint64(0x94D049BB133111EB)
    return bits ^ (bits >> uint64(31))


@inline_kernel
def nth_word(key: int, n: int) -> int:
    """Word `n` of SplitMix64. No word waits for the one before, so a loop makes several at once."""
    return scramble(key + uint64(n) * uint64(0x9E3779B97F4A7C15))


def stream_key(seed: int) -> np.ndarray:
    return np.random.SeedSequence(seed).generate_state(3, np.uint64)


@inline_kernel
def open_stream(stream: np.ndarray, key: np.ndarray, run: int) -> None:
    """Start the stream of one run. SFC64's counter keeps different starts apart for 2**64 draws."""
    for part in range(3):
        stream[part] = scramble(key[part] + uint64(run))
    stream[3] = 1
    for _ in range(12):
        word(stream)


@inline_kernel
def fraction(bits: int) -> float:
    """Uniform on [0, 1), from the upper 53 bits."""
    return np.int64(bits >> uint64(11)) * 2.0**-53


@inline_kernel
def split(bits: int, n: int) -> tuple[int, float]:
    """A uniform integer below `n`, and an independent fraction from the bits that are left."""
    return np.uint32(multiply_high(bits, uint64(n))), fraction(bits * uint64(n))  # type: ignore[return-value]


@inline_kernel
def below(stream: np.ndarray, n: int) -> int:
    return split(word(stream), n)[0]


def _ziggurat(tail: float) -> np.ndarray:
    """Right edges of 256 layers of equal area under exp(-x) (Marsaglia and Tsang, 2000)."""
    area = (tail + 1) * math.exp(-tail)
    edges = [tail + 1, tail]
    while len(edges) < 256:
        edges.append(-math.log(math.exp(-edges[-1]) + area / edges[-1]))
    return np.array([*edges, 0.0])


_TAIL = 7.69711747013104972
_EDGES = _ziggurat(_TAIL)
_HEIGHTS = np.exp(-_EDGES)


@inline_kernel
def exponential(stream: np.ndarray) -> float:
    shift = 0.0
    while True:
        bits = word(stream)
        layer = np.uint8(bits)
        x = fraction(bits) * _EDGES[layer]
        if x < _EDGES[layer + 1]:
            return shift + x
        if layer == 0:
            shift += _TAIL  # The tail is the whole distribution again.
        elif _HEIGHTS[layer] + fraction(word(stream)) * (_HEIGHTS[layer + 1] - _HEIGHTS[layer]) < math.exp(-x):
            return shift + x


@inline_kernel
def sum_of_exponentials(stream: np.ndarray, count: int) -> float:
    """A gamma variate, by rejection from a log-logistic one (Cheng, 1977)."""
    root = math.sqrt(2 * count - 1)
    while True:
        u = fraction(word(stream)) + 2.0**-54
        v = math.log(u / (1 - u)) / root
        x = count * math.exp(v)
        if (count + root) * v + count - x + exponential(stream) >= math.log(4 * u * u):
            return x


@inline_kernel
def trials_to_success(stream: np.ndarray, hazard: float) -> float:
    """Geometric on 1, 2, ... for trials that fail with probability exp(-hazard); infinite if none succeeds."""
    return np.floor(exponential(stream) / hazard) + 1.0


# Walker's method: a cell gives its first outcome with probability `keep`, and else its second.
_ALIAS_CELL = np.dtype([("keep", "f8"), ("outcomes", "u4", (2,))], align=True)
NO_ALIAS = np.empty(0, _ALIAS_CELL)


def alias_table(indptr: np.ndarray, shares: np.ndarray, outcomes: np.ndarray) -> np.ndarray:
    """One table for each row of `shares`, which must sum to one (Vose, 1991)."""
    cells = np.empty(shares.size, _ALIAS_CELL)
    _fill_alias_table(indptr, shares, outcomes, cells, np.empty(shares.size + 1, np.uint32))
    return cells


@kernel
def _fill_alias_table(
    indptr: np.ndarray, shares: np.ndarray, outcomes: np.ndarray, cells: np.ndarray, stack: np.ndarray
) -> None:
    for row in range(indptr.size - 1):
        first, last = np.int64(indptr[row]), np.int64(indptr[row + 1])
        small, large = 0, stack.size - 1  # Small cells stack up from the left, large ones from the right.
        for cell in range(first, last):
            keep = cells[cell].keep = shares[cell] * (last - first)
            cells[cell].outcomes[0] = cells[cell].outcomes[1] = outcomes[cell]
            stack[small] = stack[large] = cell
            small += keep < 1
            large -= keep >= 1
        while small and large < stack.size - 1:
            receiver, giver = stack[small - 1], stack[large + 1]
            cells[receiver].outcomes[1] = outcomes[giver]
            keep = cells[giver].keep = cells[giver].keep - (1 - cells[receiver].keep)
            stack[small - 1] = giver
            small -= keep >= 1
            large += keep < 1


@inline_kernel
def pick(table: np.ndarray, cell: int, uniform: float) -> int:
    return table[cell].outcomes[np.uint8(uniform >= table[cell].keep)]


@inline_kernel
def choose(condition: bool, yes: int, no: int) -> int:
    """``yes if condition else no`` without a branch, which a random condition would mispredict."""
    return np.uint32(no ^ ((no ^ yes) & -np.int64(condition)))  # type: ignore[return-value]
