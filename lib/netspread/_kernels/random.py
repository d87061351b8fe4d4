"""Random numbers inside kernels: the SFC64 generator, ziggurat exponentials and alias tables."""

import math
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types, uint64
from numba.extending import intrinsic

from .._jit import inline_kernel, kernel


@intrinsic
def multiply_high(_: Any, a: Any, b: Any) -> Any:
    """The upper 64 bits of a 128-bit product."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        wide = ir.IntType(128)
        product = builder.mul(*(builder.zext(argument, wide) for argument in arguments))
        return builder.trunc(builder.lshr(product, wide(64)), ir.IntType(64))

    return types.uint64(types.uint64, types.uint64), generate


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
def scramble(bits: int) -> int:
    """A bijection of 64-bit words that looks random: the finaliser of SplitMix64."""
    bits = (bits ^ (bits >> uint64(30))) * uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> uint64(27))) * uint64(0x94D049BB133111EB)
    return bits ^ (bits >> uint64(31))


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
        elif _HEIGHTS[layer] + fraction(word(stream)) * (_HEIGHTS[layer + 1] - _HEIGHTS[layer]) < math.exp(
            -x
        ):
            return shift + x


@inline_kernel
def trials_to_success(stream: np.ndarray, hazard: float) -> float:
    """Geometric on 1, 2, ... for trials that fail with probability exp(-hazard); infinite if none succeeds."""
    return np.floor(exponential(stream) / hazard) + 1.0


class AliasTable(NamedTuple):
    """Walker's method: cell i gives its own outcome with probability ``keep[i]``, and else ``other[i]``."""

    keep: np.ndarray
    other: np.ndarray


NO_ALIAS = AliasTable(np.empty(0), np.empty(0, np.uint32))


@kernel
def alias_table(indptr: np.ndarray, shares: np.ndarray, outcomes: np.ndarray) -> AliasTable:
    """One table for each row of `shares`, which must sum to one (Vose, 1991)."""
    keep, other, widest = np.empty(shares.size), outcomes.copy(), 0
    for row in range(indptr.size - 1):
        widest = max(widest, np.int64(indptr[row + 1] - indptr[row]))
    stack = np.empty(widest + 1, np.int64)  # Small cells from the left, large from the right.
    for row in range(indptr.size - 1):
        first, last = np.int64(indptr[row]), np.int64(indptr[row + 1])
        small, large = 0, stack.size - 1
        for cell in range(first, last):
            keep[cell] = shares[cell] * (last - first)
            stack[small] = stack[large] = cell
            small += keep[cell] < 1
            large -= keep[cell] >= 1
        while small and large < stack.size - 1:
            receiver, giver = stack[small - 1], stack[large + 1]
            other[receiver] = outcomes[giver]
            keep[giver] -= 1 - keep[receiver]
            stack[small - 1] = giver
            small -= keep[giver] >= 1
            large += keep[giver] < 1
    return AliasTable(keep, other)


@inline_kernel
def choose(condition: bool, yes: int, no: int) -> int:
    """``yes if condition else no`` without a branch, which a random condition would mispredict."""
    return np.uint32(no ^ ((no ^ yes) & -np.int64(condition)))  # type: ignore[return-value]
