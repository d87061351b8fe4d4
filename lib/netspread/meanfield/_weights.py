"""A distribution of edge weights as a list of classes, and the share of contacts that each attracts."""

from typing import Any, NamedTuple

import numpy as np

_BINS = 1024
_TAIL = 1e-12


class WeightClasses(NamedTuple):
    weights: np.ndarray
    masses: np.ndarray
    mean: float


def _bin_edges(low: float, high: float) -> np.ndarray:
    # Even bins resolve a narrow bulk, and geometric ones a heavy tail.
    return np.union1d(np.linspace(low, high, _BINS + 1), np.geomspace(max(low, high * 1e-30), high, _BINS + 1))


def _from_distribution(distribution: Any) -> WeightClasses:
    if not (hasattr(distribution, "pdf") and hasattr(distribution, "dist")):
        raise TypeError(
            "weights must be a frozen continuous distribution, such as scipy.stats.uniform(0, 2). "
            "For any other kind, pass an array of weights drawn from it."
        )
    mean = float(distribution.mean())
    if not (distribution.support()[0] >= 0 and np.isfinite(mean)):
        raise ValueError("The distribution of weights must be positive and have a finite mean. Truncate it.")
    edges = _bin_edges(distribution.ppf(_TAIL), distribution.isf(_TAIL))
    masses = np.diff(distribution.cdf(edges))
    kept = masses > 0
    return WeightClasses((edges[:-1] + edges[1:])[kept] / 2, masses[kept] / masses[kept].sum(), mean)


def _from_sample(sample: Any) -> WeightClasses:
    try:
        sample = np.asarray(sample, dtype=float)
    except (TypeError, ValueError):
        raise TypeError(f"weights must be a frozen scipy.stats distribution or an array, not {sample!r}.") from None
    if sample.ndim != 1 or sample.size == 0 or not (np.isfinite(sample) & (sample > 0)).all():
        raise ValueError("weights must be a flat, non-empty array of positive finite numbers.")
    distinct, classes = np.unique(sample, return_inverse=True)
    if distinct.size > 2 * _BINS:
        classes = np.searchsorted(_bin_edges(distinct[0], distinct[-1]), sample)
    counts = np.bincount(classes)
    kept = counts > 0
    return WeightClasses(np.bincount(classes, sample)[kept] / counts[kept], counts[kept] / sample.size, sample.mean())


def weight_classes(weights: Any) -> WeightClasses:
    if hasattr(weights, "cdf"):
        return _from_distribution(weights)
    return _from_sample([1.0] if weights is None else weights)


def mean_weight_shares(classes: WeightClasses, degree: int) -> np.ndarray:
    """The share of a node's contacts that an edge gets if the node's other edges have the mean weight."""
    return classes.weights / (classes.weights + (degree - 1) * classes.mean)


def expected_shares(classes: WeightClasses, degree: int) -> np.ndarray:
    """E[w / (w + the sum of k - 1 random weights W)], which is ∫ w exp(-sw) E[exp(-sW)]**(k - 1) ds."""
    weights = classes.weights / classes.mean
    # In log s the integrand is smooth and dies off at both ends, so the trapezoid rule is exact to rounding.
    spacing = 0.25
    s = np.exp(np.arange(np.log(1e-14 / (degree * weights[-1])), np.log(40 / weights[0]), spacing))
    exponents = np.outer(s, weights)
    decays = np.exp(-exponents)
    return spacing * (decays @ classes.masses) ** (degree - 1) @ (exponents * decays)
