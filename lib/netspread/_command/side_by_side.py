"""Two notebooks at once: while one compiles, draws or waits for a single long run, the other uses the idle cores."""

import logging
import sys
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path
from typing import Any

from .._runtime.machine import core_count, memory_limit
from . import notebooks

_MEMORY_FOR_TWO = 7e9  # In bytes. At the papers' scale, one notebook takes up to 3 GB.


def make_all_figures(names: list[str], parameters: dict[str, Any], out: Path) -> None:
    """`notebooks.make_figures` for each. The first failure, or Ctrl-C, stops them all."""
    known_sizes = parameters.keys() <= {"scale", "seed"}
    at_once = 2 if known_sizes and core_count() > 1 and memory_limit() > _MEMORY_FOR_TWO else 1
    with ThreadPoolExecutor(at_once) as threads:
        runs = []
        try:
            for place, name in enumerate(names):
                runs.append(threads.submit(notebooks.make_figures, name, parameters, out, place if at_once > 1 else 0))
            pending = set(runs)
            while pending:
                done, pending = wait(pending, 0.1)  # On Windows, Ctrl-C cannot end an endless wait.
                for run in done:
                    run.result()
        finally:
            threads.shutdown(wait=False, cancel_futures=True)
            while not all(run.done() for run in runs):
                logging.getLogger("papermill").disabled = True  # It would report the kernels that we kill.
                notebooks.kill_kernels()
                wait(runs, 0.1)
            if sys.stderr.isatty():
                print("\r\x1b[J", end="", file=sys.stderr)  # Erases the bars of notebooks that were stopped.
