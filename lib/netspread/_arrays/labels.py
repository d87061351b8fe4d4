"""From node labels to positions."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np


def _plain(label: Any) -> Any:
    return label.item() if isinstance(label, np.number | np.str_ | np.bool_) else label


def index_pairs(pairs: Any, nodes: Iterable[Hashable] | None = None) -> tuple[Sequence, np.ndarray, np.ndarray]:
    """(labels, first ends, second ends): `nodes` lead the labels, the rest follow as they first appear."""
    import pandas as pd

    if isinstance(nodes, str) or not (nodes is None or np.iterable(nodes)):
        raise TypeError(f"nodes must be a list of labels, such as range(10), not {nodes!r}.")
    if isinstance(pairs, pd.DataFrame):
        # Columns of different types must not be cast to a common one: that rounds long ids.
        pairs = pairs.to_numpy(dtype=None if pairs.dtypes.nunique() == 1 else object)
    known = {} if nodes is None else {label: i for i, label in enumerate(dict.fromkeys(map(_plain, nodes)))}
    if isinstance(pairs, np.ndarray) and pairs.dtype.kind in "iu" and pairs.shape[1:] == (2,):
        codes, distinct = pd.factorize(pairs.ravel())
        ends = np.array([known.setdefault(label, len(known)) for label in distinct.tolist()], np.int32)[codes]
    else:
        ends = np.fromiter((known.setdefault(label, len(known)) for label in _flatten(pairs)), np.int32)
    labels = tuple(map(_plain, known))
    if any(label is None or label is pd.NA or label != label for label in labels):
        raise ValueError("A node's label is missing (None or NaN). Name the node, or drop its rows.")
    return labels, ends[0::2], ends[1::2]


def _flatten(pairs: Any) -> Iterable[Hashable]:
    for position, pair in enumerate(pairs):
        if isinstance(pair, str) or not hasattr(pair, "__len__") or len(pair) != 2:
            raise ValueError(f"Entry {position} is {pair!r}, not a pair of labels. Pass weights separately.")
        yield from pair


def positions(labels: Sequence[Hashable], wanted: Iterable[Any], argument: str) -> np.ndarray:
    """The distinct positions of the `wanted` labels, ascending."""
    wanted = list(wanted)
    kinds = set(map(type, wanted))
    numbered = labels == range(len(labels)) and kinds == {int}
    if not wanted or (numbered and min(wanted) >= 0 and max(wanted) < len(labels)):
        return np.array(sorted(set(wanted)), np.int32)
    if kinds <= {int, str}:  # An ensemble may ask in every run, and one pass is faster than a table of all labels.
        distinct = set(wanted)
        found = np.flatnonzero(np.fromiter(map(distinct.__contains__, labels), bool, len(labels)))
        if found.size == len(distinct):
            return found.astype(np.int32)
    wanted = list(map(_plain, wanted))
    known: Any = labels if isinstance(labels, range) else {label: i for i, label in enumerate(labels)}
    for label in wanted:
        if isinstance(label, bool) and not any(isinstance(other, bool) for other in labels):
            raise ValueError(f"{argument} takes node labels, not a mask of True and False.")
        if not isinstance(label, Hashable) or label not in known:
            alike = next((other for other in labels if str(other) == str(label)), None)
            hint = f"Labels look like {labels[0]!r}." if alike is None else f"Did you mean {alike!r}?"
            raise ValueError(f"{argument} names the unknown label {label!r}: no node has it. {hint}")
    find = labels.index if isinstance(labels, range) else known.get
    return np.unique(np.array([find(label) for label in wanted], np.int32))
