"""What `simulate` returns."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from .models import Model

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """An ensemble of runs. Shares are of all nodes, immune ones included; runs that die out count as zeros.

    Attributes
    ----------
    times : ndarray, shape (times,)
    mean, sem : ndarray, shape (times,)
        The infected share, averaged over the runs, and its standard error (NaN for a single run).
    final_size : ndarray, shape (runs,)
        The share that was ever infected, up to the last time.
    saturation_time : ndarray, shape (runs,)
        When the infected share first exceeded `saturation`; infinity if not by the last time.
    seed : int
        Pass it to `simulate` to repeat the ensemble, even an unseeded one.
    model : SI, SIS or SIR
    labels : sequence
        The order of the nodes in per-node arrays. With a fresh network in each run, that of the first run.
    """

    times: np.ndarray
    mean: np.ndarray
    sem: np.ndarray
    final_size: np.ndarray
    saturation_time: np.ndarray
    seed: int
    model: Model
    labels: Sequence[Hashable]
    _recorded: dict[str, np.ndarray] = field(default_factory=dict)

    def _get(self, name: str, fix: str | None = None) -> np.ndarray:
        if name not in self._recorded:
            raise AttributeError(f"{name} was not recorded: {fix or f'pass record=[{name!r}] to simulate'}.")
        return self._recorded[name]

    @property
    def density(self) -> np.ndarray:
        """The infected share, shape (runs, times)."""
        return self._get("density", "simulate without mean_only=True")

    @property
    def recovered(self) -> np.ndarray:
        """The recovered share, shape (runs, times); with ``mean_only=True`` its mean, shape (times,)."""
        return self._get("recovered", "only an SIR model has recovered nodes")

    @property
    def states(self) -> np.ndarray:
        """0 susceptible, 1 infected, 2 recovered, -1 immune; shape (runs, times, nodes)."""
        return self._get("states")

    @property
    def infection_times(self) -> np.ndarray:
        """When each node was first infected, infinity if not by the last time; shape (runs, nodes)."""
        return self._get("infection_times")

    @property
    def infectors(self) -> np.ndarray:
        """The position in `labels` of the node that first infected each, or -1; shape (runs, nodes)."""
        return self._get("infectors")

    def to_frame(self) -> pd.DataFrame:
        """One row for each time: `time`, `mean`, `sem` and, for SIR, the mean of `recovered`."""
        import pandas as pd

        frame = pd.DataFrame({"time": self.times, "mean": self.mean, "sem": self.sem})
        if "recovered" in self._recorded:
            frame["recovered"] = np.atleast_2d(self.recovered).mean(axis=0)
        return frame

    def plot(self, ax: Axes | None = None, **style: Any) -> Axes:
        """Draw the mean, in a band of two standard errors. `style` goes to matplotlib's ``plot``."""
        from .plotting import band, subplots

        ax = ax or subplots()[1]
        band(ax, self.times, self.mean, 2 * self.sem, **style)
        ax.set(xlabel="time (steps)" if self.model.time == "discrete" else "time", ylabel="infected share")
        return ax

    def __repr__(self) -> str:
        runs, peak = self.final_size.size, self.mean.argmax()
        error = f" ± {self.sem[-1]:.2g}" if runs > 1 else ""
        return (
            f"<Result: {runs:,} run{'s' * (runs > 1)} of {self.model} on {len(self.labels):,} nodes, seed {self.seed}\n"
            f" infected share {self.mean[-1]:.4g}{error} at time {self.times[-1]:.10g}, "
            f"highest {self.mean[peak]:.4g} at {self.times[peak]:.10g}; ever infected {self.final_size.mean():.4g}>"
        )
