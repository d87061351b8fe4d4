"""A fast path for large tables: the columns that hold nothing but plain unsigned numbers."""

import numpy as np

from .._jit import kernel
from .._work import interruptible

_INTEGER, _DECIMAL, _OTHER = range(3)
_TAB, _NEWLINE, _SPACE, _POINT, _ZERO, _NINE = b"\t\n .09"
_POWERS_OF_TEN = np.array([float(10**power) for power in range(20)])


@kernel
def _scan(
    text: np.ndarray, separator: int, digits: np.ndarray, decimals: np.ndarray, kinds: np.ndarray
) -> int:
    """Store each field as ``digits / 10**decimals``. Returns the number of rows, or -1 if they are uneven."""
    one = np.uint64(1)  # An unsigned position spares the test for negative indices.
    at, row = np.uint64(0), 0
    while at < text.size:
        column = 0
        while True:
            while text[at] == _SPACE or (text[at] == _TAB and separator != _TAB):
                at += one
            if text[at] == _NEWLINE and (column == 0 or separator == _SPACE):
                break
            if column == kinds.size or (column == 0 and text[at] == separator):
                return -1
            padded, value, count, point = text[at] == _ZERO, 0, 0, -1
            while True:
                if _ZERO <= text[at] <= _NINE:
                    value, count = 10 * value + (text[at] - _ZERO), count + 1
                elif text[at] == _POINT and point < 0:
                    point = count
                else:
                    break
                at += one
            digits[column, row] = value
            if count == 0 or count > 19 or value < 0:
                kinds[column] = _OTHER
            elif point >= 0 or (padded and count > 1):
                kinds[column] = max(kinds[column], _DECIMAL)
                decimals[column, row] = count - point if point >= 0 else 0
            while (
                text[at] != separator and text[at] != _NEWLINE and (text[at] != _TAB or separator != _SPACE)
            ):
                kinds[column] = _OTHER
                at += one
            column += 1
            if text[at] == _NEWLINE:
                break
            at += one
        if column not in (0, kinds.size):
            return -1
        at, row = at + one, row + (column > 0)
    return row


def plain_columns(body: bytes, separator: str, width: int) -> dict[int, np.ndarray] | None:
    """int64 where every field is a canonical integer, floats where they are exact; None for uneven rows."""
    if b'"' in body or not separator.isascii():
        return None
    shape = width, min(len(body) // width, body.count(b"\n")) + 1
    digits, decimals, kinds = np.empty(shape, np.int64), np.zeros(shape, np.uint8), np.zeros(width, np.int64)
    text = np.frombuffer(body, np.uint8)
    rows = interruptible(len(body), _scan, text, ord(separator), digits, decimals, kinds)
    if rows < 0:
        return None
    columns = {}
    for k, kind in enumerate(kinds):
        if kind == _INTEGER:
            columns[k] = digits[k, :rows]
        elif kind == _DECIMAL and digits[k, :rows].max() <= 2**53:
            # Both operands are exact, so the quotient is the nearest float.
            columns[k] = digits[k, :rows] / _POWERS_OF_TEN[decimals[k, :rows]]
    return columns


@kernel
def number_densely(first: np.ndarray, second: np.ndarray, largest: int) -> tuple:
    """(ids as they first appear, positions of `first`, positions of `second`) for ids in [0, largest]."""
    position = np.full(largest + 1, -1, np.int32)
    ids, count = np.empty(largest + 1, np.int64), 0
    ends = np.empty((2, first.size), np.int32)
    for row in range(first.size):
        for side, label in enumerate((first[row], second[row])):
            if position[label] < 0:
                position[label], ids[count] = count, label
                count += 1
            ends[side, row] = position[label]
    return ids[:count], ends[0], ends[1]
