"""Compressed sparse rows from lists of arcs, in linear time."""

import numpy as np

from ._jit import kernel


@kernel
def _bucket(n: int, rows: np.ndarray, columns: np.ndarray, weights: np.ndarray, mirror: bool) -> tuple:
    """Unsorted rows. An empty `weights` means none; `mirror` adds every arc's reverse."""
    indptr = np.zeros(n + 2, np.int64)
    for arc in range(rows.size):
        indptr[rows[arc] + 2] += 1
        if mirror:
            indptr[columns[arc] + 2] += 1
    indptr = np.cumsum(indptr)
    indices = np.empty(indptr[-1], np.int32)
    values = np.empty(indptr[-1] if weights.size else 0)
    for arc in range(rows.size):
        row, column = rows[arc], columns[arc]
        for _ in range(1 + mirror):
            slot = indptr[row + 1]
            indptr[row + 1] += 1
            indices[slot] = column
            if weights.size:
                values[slot] = weights[arc]
            row, column = column, row
    return indptr[:-1], indices, values


@kernel
def _transpose(indptr: np.ndarray, indices: np.ndarray, values: np.ndarray, transposed: np.ndarray) -> tuple:
    """The transpose, whose rows come out sorted. `transposed` is its row pointer."""
    free = transposed[:-1].copy()
    new_indices, new_values = np.empty_like(indices), np.empty_like(values)
    for row in range(indptr.size - 1):
        for arc in range(indptr[row], indptr[row + 1]):
            slot = free[indices[arc]]
            free[indices[arc]] += 1
            new_indices[slot] = row
            if values.size:
                new_values[slot] = values[arc]
    return new_indices, new_values


@kernel
def _merge_repeats(indptr: np.ndarray, indices: np.ndarray, values: np.ndarray) -> int:
    kept = start = 0
    for row in range(indptr.size - 1):
        previous = -1
        for arc in range(start, indptr[row + 1]):
            if indices[arc] != previous:
                previous = indices[kept] = indices[arc]
                if values.size:
                    values[kept] = values[arc]
                kept += 1
            elif values.size:
                values[kept - 1] += values[arc]
        start, indptr[row + 1] = indptr[row + 1], kept
    return kept


def sorted_rows(
    n: int, sources: np.ndarray, targets: np.ndarray, weights: np.ndarray | None, *, mirror: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
    """(indptr, indices, weights) with ascending rows, in which repeated arcs add up."""
    sources, targets = (np.require(ends, np.int32, "CW") for ends in (sources, targets))
    values = np.empty(0) if weights is None else np.require(weights, np.float64, "CW")
    by_target = _bucket(n, targets, sources, values, mirror)
    indptr = by_target[0] if mirror else np.append(0, np.bincount(sources, minlength=n).cumsum())
    indices, values = _transpose(*by_target, indptr)
    kept = _merge_repeats(indptr, indices, values)
    return indptr, indices[:kept], None if weights is None else values[:kept]
