"""Statistical comparisons. Each returns a p-value, which a check holds against `LEVEL`."""

import numpy as np
from scipy import stats

# The suite makes fewer than 10,000 comparisons, so an exact simulator fails it less than once in 1,000 times.
LEVEL = 1e-7
ROUNDING = 1e-11


def least(p_values):
    """Bonferroni's p-value for a family of comparisons. NaN stays NaN, and so passes no check."""
    return np.min(p_values) * np.size(p_values)


def counts_against(counts, probabilities):
    """An exact binomial test of each count. One sighting of an impossible outcome gives 0."""
    counts, probabilities = np.asarray(counts), np.clip(probabilities, 0, 1)
    below = stats.binom.cdf(counts, counts.sum(), probabilities)
    above = stats.binom.sf(counts - 1, counts.sum(), probabilities)
    return least(2 * np.minimum(below, above))


def rows_against(rows, law):
    """How often each row of small integers occurs, against `law`, a dict from tuples to probabilities."""
    digits = 8 ** np.arange(rows.shape[1])
    seen, counts = np.unique(rows @ digits, return_counts=True)
    counted = dict(zip(seen.tolist(), counts.tolist(), strict=True))
    exact = dict(zip((np.array(list(law)) @ digits).tolist(), law.values(), strict=True))
    outcomes = counted | exact
    return counts_against([counted.get(o, 0) for o in outcomes], [exact.get(o, 0) for o in outcomes])


def _two_sided(gap, error, freedom):
    return least(2 * stats.t.sf(np.abs(gap) / (error + ROUNDING), freedom))


def mean_against(samples, exact):
    """Student's test of each column's mean."""
    return _two_sided(np.mean(samples, axis=0) - exact, stats.sem(samples), len(samples) - 1)


def means_against_each_other(one, other):
    """Welch's test of each column, with the cautious number of degrees of freedom."""
    error = np.hypot(stats.sem(one), stats.sem(other))
    return _two_sided(one.mean(axis=0) - other.mean(axis=0), error, min(len(one), len(other)) - 1)
