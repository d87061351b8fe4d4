"""What a notebook needs around its science: settings, seeds, a cache, and its figures and claims on disk."""

import inspect
import json
import os
import platform
import re
import zlib
from collections.abc import Callable, Iterable
from functools import cache, partial
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeVar

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from IPython.display import display
from matplotlib.figure import Figure
from threadpoolctl import ThreadpoolController

from ._runtime import jupyter
from ._runtime.cache import Store
from ._runtime.checks import one_of, whole
from ._runtime.files import replacing, shipped
from ._runtime.jit import cache_root
from ._runtime.tasks import Resumable, map_tasks
from .plotting import STYLE
from .result import Result
from .simulation import simulate
from .steady import steady_state
from .verdicts import judge

T = TypeVar("T")
_COLUMNS = ["claim", "paper", "ours", "error", "verdict", "whose", "where"]
_NUMBER = re.compile(r"[-+][\d.]+(e[-+]?\d+)?( ± \S+)?")
_PACKAGES = ("netspread", "numpy", "scipy", "numba", "pandas", "matplotlib", "networkx")
# Without dates and software versions, the same figure gives the same bytes.
_METADATA = {"png": {"Software": None}, "pdf": {"Creator": None, "Producer": None, "CreationDate": None}}


class Study:
    """One run of a notebook. It also sets the plotting style.

    Parameters
    ----------
    name : str
        Files go to ``output_dir/figures/name`` and ``output_dir/data/name``.
    scale : {"quick", "paper"}
    seed : int
    output_dir : path or None
        None writes no figures and no tables.
    **parameters
        The notebook's other parameters, for the record of the run.

    Attributes
    ----------
    executor
        For ``executor=``: keeps finished pieces on disk, and computes the others on all cores or on the Dask
        scheduler at NETSPREAD_SCHEDULER. NETSPREAD_COLD=1 recomputes them all.
    """

    def __init__(self, name: str, scale: str, seed: int, output_dir: str | Path | None, **parameters: Any) -> None:
        one_of("scale", scale, ("quick", "paper"))
        self._name, self._scale, self._seed = name, scale, whole("seed", seed)
        self._output_dir = Path(output_dir) if output_dir else None
        self._parameters, self._claims = parameters, dict[str, list]()
        cold = os.environ.get("NETSPREAD_COLD", "") not in ("", "0")
        self.executor: Any = Resumable(Store(cache_root() / "results", cold), _cluster())
        plt.style.use(STYLE)
        pd.set_option("display.max_colwidth", None, "display.width", 200, "display.max_columns", 30)

    def __getstate__(self) -> dict:
        # A task that mentions the study can use its seeds, and must not depend on where output goes.
        return {"_name": self._name, "_scale": self._scale, "_seed": self._seed, "executor": None}

    def setting(self, name: str, given: T | None = None, *, quick: T, paper: T) -> T:
        """`given`, or if that is None the value for this scale. It enters the record of the run."""
        value = given if given is not None else quick if self._scale == "quick" else paper
        self._parameters[name] = value
        return value

    def seed(self, *key: Any) -> int:
        """A seed of its own for each `key` of strings and numbers, derived from the study's."""
        words = [zlib.crc32((part if isinstance(part, str) else repr(float(part))).encode()) for part in key]
        return int(np.random.SeedSequence(self._seed, spawn_key=words).generate_state(1)[0])

    def run(self, function: Callable[..., T], *args: Any, repeat: Any = 0, **options: Any) -> T:
        """Call `function` with a ``seed=`` that follows from its arguments, and on `executor` if it takes one.

        The same call thus gives the same numbers wherever it stands. For an independent copy, change `repeat`.
        """
        options["seed"] = self.seed("".join(map(_outline, [function, *args, options])), repeat)
        if "executor" in inspect.signature(function).parameters:
            options["executor"] = self.executor
        return function(*args, **options)

    def simulate(self, *args: Any, **options: Any) -> Result:
        """`netspread.simulate` through `run`: seeded, kept on disk and spread over the cores."""
        return self.run(simulate, *args, **options)

    def steady_state(self, *args: Any, **options: Any) -> pd.DataFrame:
        """`netspread.steady_state` through `run`."""
        return self.run(steady_state, *args, **options)

    def map(self, function: Callable[..., T], cases: Iterable) -> list[T]:
        """Call `function` on each case, on `executor`. A case that is a tuple holds several arguments."""
        name = getattr(function, "__name__", "<").replace("_", " ")
        description = "computing" if name.startswith("<") else name
        with _thread_pools().limit(limits=1, user_api="blas"):  # Its own threads would fight ours for the cores.
            return map_tasks(partial(_call, function), list(cases), description, executor=self.executor)

    def cached(self, function: Callable[..., T], *args: Any, **kwargs: Any) -> T:
        """``function(*args, **kwargs)`` as one task on `executor`."""
        return self.map(partial(function, *args, **kwargs), [()])[0]

    def figure(self, name: str, figure: Figure, table: pd.DataFrame) -> None:
        """Show `figure`, and save it as PNG and PDF with the numbers behind it as CSV."""
        if self._output_dir:
            for kind, metadata in _METADATA.items():
                with replacing(self._output_dir / "figures" / self._name / f"{name}.{kind}") as path:
                    figure.savefig(path, metadata=metadata)
                figure.set_layout_engine("none")  # Laying it out again would take as long as drawing it.
        self._save(f"{name}.csv", _csv(table))
        if jupyter.request() is None:
            plt.show()
        else:
            display(figure, metadata={"figure": name})  # By this name the book finds its numbers.
        plt.close(figure)

    def say(self, text: str) -> None:
        """Show Markdown: prose whose numbers are computed. Indentation is removed."""
        text = inspect.cleandoc(text)
        jupyter.show(text, markdown=text)

    def table(self, table: pd.DataFrame, digits: int = 3) -> None:
        """Show `table`, with so many significant digits. The index is shown unless it just counts the rows."""
        options: Any = {
            "index": table.index.name is not None or not pd.api.types.is_integer_dtype(table.index),
            "float_format": lambda value: f"{float(f'{value:.{digits}g}'):,.10g}",
            "na_rep": "–",
        }
        jupyter.show(table.to_string(**options), html=table.to_html(border=0, **options))

    def claim(
        self,
        claim: str,
        paper: float | str,
        ours: float,
        error: float = 0.0,
        *,
        within: float = 0.0,
        checkable: bool = True,
        where: str = "",
        **doubts: Any,
    ) -> None:
        """Judge what the paper says at the place `where`, such as "Fig. 3", and show the verdict in a notebook.

        `paper` is a value or a bound. `verdicts.judge` has the rule and the other arguments; `doubts` are its
        `samples`, `systematic` and `too_small`. The text of `claim` identifies it, so keep it the same at all scales.
        """
        self._judge("paper", where, claim, paper, ours, error, within=within, checkable=checkable, **doubts)

    def finding(self, finding: str, expected: float | str, ours: float, error: float = 0.0, **options: Any) -> None:
        """As `claim`, for a statement that we make and the paper does not."""
        self._judge("ours", "", finding, expected, ours, error, **options)

    def _judge(
        self, whose: str, where: str, claim: str, claimed: float | str, ours: float, error: float, **options: Any
    ) -> None:
        verdict, within = judge(claimed, ours, error, **options), options.get("within")
        if not isinstance(claimed, str):
            claimed = f"{claimed:.4g}" + (f" ± {within:.2g}" if within else "")
        # By its text, since a cell may be run twice.
        self._claims[claim] = [claim, claimed, ours, error, verdict, whose, where]
        if jupyter.request() is not None:
            who = "Our finding" if whose == "ours" else f"The paper, {where}".removesuffix(", ")
            measured = _shown(ours, error)
            if systematic := options.get("systematic"):
                measured += f", with a further {systematic:.2g} that more runs would not remove"
            if options.get("too_small"):
                measured += ", but this run is too small to decide"
            self.say(f"> **{verdict.capitalize()}.** *{who}:* {claim}. Claimed {claimed}; measured {measured}.")

    def summary(self) -> None:
        """Save the claims as `claims` does, and show them beside the verdicts committed at the papers' scale."""
        table, committed = self.claims(), shipped("data") / self._name / "claims.csv"
        if committed.exists():
            table["committed"] = table.claim.map(pd.read_csv(committed, index_col="claim").verdict)
            self.say("*Paper scale* is the committed verdict, for the default parameters at full size.")
        names = {"paper": "claimed", "ours": "measured", "verdict": "this run", "committed": "paper scale"}
        for whose, rows in table.rename(columns=names).groupby("whose", sort=False):
            self.say("**The paper's claims**" if whose == "paper" else "**Our own findings**")
            self.table(rows.filter(["claim", *(["where"] if whose == "paper" else []), *names.values()]))

    def claims(self) -> pd.DataFrame:
        """The claims, then our findings. This also saves them, with the seed, parameters and package versions."""
        table = pd.DataFrame(self._claims.values(), columns=_COLUMNS)
        table = table.sort_values("whose", ascending=False, kind="stable", ignore_index=True)
        self._save("claims.csv", _csv(table))
        versions = {"python": platform.python_version()} | {name: version(name) for name in _PACKAGES}
        record = {
            "scale": self._scale,
            "seed": self._seed,
            "parameters": self._parameters,
            "versions": versions,
        }
        self._save("run.json", json.dumps(record, indent=1, default=_jsonable) + "\n")
        return table.assign(ours=list(map(_shown, table.ours, table.error))).drop(columns="error")

    def _save(self, file: str, text: str) -> None:
        if self._output_dir:
            with replacing(self._output_dir / "data" / self._name / file) as path:
                path.write_bytes(text.encode())


@cache
def _thread_pools() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  It brings a BLAS of its own, which must be loaded to be found.

    return ThreadpoolController()


def _call(function: Callable[..., T], case: Any) -> T:
    return function(*case) if isinstance(case, tuple) else function(case)


def _shown(value: float, error: float) -> str:
    if np.isnan(value):
        return "nothing"
    return f"{value:.4g}" + (f" ± {error:.2g}" if error > 0 else "")


def _outline(value: Any, depth: int = 6) -> str:
    """Text that tells the usual arguments apart, and unlike a hash of their bytes is the same on every machine.

    Two calls with one outline share a seed, which leaves each of them exact.
    """
    if isinstance(value, int | float | np.number):
        return f"{value:.9g}"
    if isinstance(value, str | range | None) or not depth:
        return str(value) if depth else ""
    if isinstance(value, np.ndarray):
        parts: Any = [value.size, value.flat[:: 1 + value.size // 16].tolist()]
    elif isinstance(value, dict | list | tuple):
        parts = sorted(value.items(), key=lambda item: str(item[0])) if isinstance(value, dict) else value[:32]
    elif inspect.isfunction(value):
        parts = [value.__name__, value.__defaults__, *(cell.cell_contents for cell in value.__closure__ or ())]
    else:  # Dataclasses, partial functions and scipy's distributions.
        names = getattr(value, "__dataclass_fields__", ("func", "args", "keywords", "kwds"))
        parts = [type(value).__name__, *(getattr(value, name, None) for name in names)]
    return f"({','.join(_outline(part, depth - 1) for part in parts)})"


def _jsonable(value: Any) -> Any:
    return np.asarray(value).tolist() if isinstance(value, np.ndarray | np.generic | range) else str(value)


def _as_text(cell: Any) -> Any:
    """A spreadsheet would run a label such as =1+1, unless an apostrophe comes first."""
    is_formula = isinstance(cell, str) and cell.startswith(("=", "+", "-", "@")) and not _NUMBER.fullmatch(cell)
    return f"'{cell}" if is_formula else cell


def _csv(table: pd.DataFrame) -> str:
    table = table.reset_index(drop=True)
    for name in table.columns[[dtype.kind == "O" for dtype in table.dtypes]]:
        # As objects, lest pandas turn a column of long ids and gaps into floats.
        table[name] = pd.Series(list(map(_as_text, table[name])), dtype=object)
    return table.to_csv(index=False, float_format="%.6g", lineterminator="\n")


def _cluster() -> Any:
    if not (address := os.environ.get("NETSPREAD_SCHEDULER")):
        return None
    try:
        import distributed
    except ImportError:
        raise ImportError("A scheduler needs Dask. Install netspread's extra: pip install '.[dask]'.") from None
    try:
        return distributed.Client(address, timeout=10, set_as_default=False)
    except OSError as error:
        raise OSError(
            f"No Dask scheduler answers at {address}. Start one there, or leave the scheduler out."
        ) from error
