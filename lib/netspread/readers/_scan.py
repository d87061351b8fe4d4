"""A fast path for large tables: the columns that hold nothing but plain unsigned numbers."""

import numpy as np

from .._jit import inline_kernel, kernel
from .._work import interruptible

_INTEGER, _DECIMAL, _OTHER = range(3)
_TAB, _NEWLINE, _SPACE, _POINT, _ZERO, _NINE = b"\t\n .09"
_POWERS_OF_TEN = np.array([float(10**power) for power in range(20)])


@inline_kernel
def _append_digits(text: np.ndarray, at: np.uint64, value: int) -> tuple:
    while _ZERO <= text[at] <= _NINE:
        value = 10 * value + np.int64(text[at]) - _ZERO  # type: ignore[assignment]
        at += np.uint64(1)
    return value, at


@kernel
def _scan(
    text: np.ndarray, separator: int, digits: np.ndarray, decimals: np.ndarray, kinds: np.ndarray
) -> int:
    """Store each field as ``digits / 10**decimals``. Returns the number of rows, or -1 if they are uneven."""
    one = np.uint64(1)  # Unsigned positions spare the test for negative indices.
    at, row, size, width = np.uint64(0), np.uint64(0), np.uint64(text.size), np.uint64(kinds.size)
    other_separator = _TAB if separator == _SPACE else separator
    while at < size:
        column = np.uint64(0)
        while True:
            byte = text[at]
            while byte == _SPACE or (byte == _TAB and separator != _TAB):
                at += one
                byte = text[at]
            if byte == _NEWLINE and (column == 0 or separator == _SPACE):
                break
            if column == width or (column == 0 and byte == separator):
                return -1
            start, padded = at, byte == _ZERO
            value, at = _append_digits(text, at, 0)
            count = at - start
            if text[at] == _POINT:
                start = at + one
                value, at = _append_digits(text, start, value)
                count += at - start
                decimals[column, row] = at - start
                kinds[column] |= _DECIMAL
            elif padded and count > one:
                kinds[column] |= _DECIMAL
            digits[column, row] = value
            if count == 0 or count > 19 or value < 0:
                kinds[column] |= _OTHER
            byte = text[at]
            while byte != separator and byte != _NEWLINE and byte != other_separator:
                kinds[column] |= _OTHER
                at += one
                byte = text[at]
            column += one
            if byte == _NEWLINE:
                break
            at += one
        if column == width:
            row += one
        elif column:
            return -1
        at += one
    return np.int64(row)  # type: ignore[return-value]


@kernel
def _count_lines(text: np.ndarray) -> int:
    count = 0
    for at in range(text.size):
        count += text[at] == _NEWLINE
    return count


@kernel
def _divide(digits: np.ndarray, decimals: np.ndarray, values: np.ndarray) -> bool:
    """Whether all operands were exact, so that each quotient is the nearest float."""
    for row in range(digits.size):
        if digits[row] > 2**53:
            return False
        values[row] = digits[row] / _POWERS_OF_TEN[decimals[row]]
    return True


def plain_columns(body: memoryview, separator: str, width: int) -> dict[int, np.ndarray] | None:
    """Columns of canonical integers as int64, and of short decimals as floats; None if rows are uneven.

    `body` ends in a line feed and has no quotation marks.
    """
    text = np.frombuffer(body, np.uint8)
    shape = width, min(text.size // width, _count_lines(text)) + 1
    digits, decimals, kinds = np.empty(shape, np.int64), np.zeros(shape, np.uint8), np.zeros(width, np.int64)
    rows = interruptible(text.size, _scan, text, ord(separator), digits, decimals, kinds)
    if rows < 0:
        return None
    columns = {}
    for k, (kind, column) in enumerate(zip(kinds, digits[:, :rows], strict=True)):
        if kind == _INTEGER:
            columns[k] = column
        elif kind == _DECIMAL and _divide(column, decimals[k], column.view(float)):
            columns[k] = column.view(float)
    return columns


@kernel
def number_densely(column: np.ndarray, other: np.ndarray, largest: int, ends: np.ndarray) -> np.ndarray:
    """The ids in [0, largest] as they first appear. Each column's positions among them go to `ends`."""
    position = np.full(largest + 1, -1, np.int32)
    ids, count = np.empty(largest + 1, np.int64), 0
    for row in range(column.size):
        for side in range(2):
            label = np.uint64(other[row] if side else column[row])
            if position[label] < 0:
                position[label], ids[count] = count, label
                count += 1
            ends[side, row] = position[label]
    return ids[:count]
