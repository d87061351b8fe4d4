"""Compilation of kernels, with a disk cache that cannot go stale."""

import functools
import hashlib
import os
import tempfile
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numba
import platformdirs

from .files import prune


def cache_root() -> Path:
    """The folder for compiled kernels and finished pieces of figures; never inside the installation."""
    return Path(os.environ.get("NETSPREAD_CACHE_DIR") or platformdirs.user_cache_dir("netspread"))


def source_digest(files: Iterable[Path]) -> str:
    """The same for a checkout with Windows' line ends."""
    sources = b"\0".join(file.read_bytes() for file in sorted(files))
    return hashlib.sha256(sources.replace(b"\r\n", b"\n")).hexdigest()[:16]


# Taken at import, so that it describes the code that runs. Restyling a plot does not change any number.
LIBRARY_DIGEST = source_digest(file for file in Path(__file__).parents[1].rglob("*.py") if file.name != "plotting.py")


@functools.cache
def _cache_folder(package: Path) -> Path | None:
    # numba notices neither a changed helper in another file nor NUMBA_BOUNDSCHECK, so both name the folder.
    sources = [file for file in package.glob("*.py") if b"jit import" in file.read_bytes()]
    digest = source_digest([*sources, Path(__file__), Path(__file__).with_name("intrinsics.py")])
    name = f"{digest}-{os.environ.get('NUMBA_BOUNDSCHECK', '0')}"
    folder = Path(os.environ.get("NUMBA_CACHE_DIR") or cache_root() / "kernels") / name
    try:
        if not folder.is_dir():
            prune(cache_root())
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        os.utime(folder)  # Tells `prune` that it is in use.
    except OSError:
        return None
    return folder


def _out_of_reach(compile_for: Callable[..., Any], *args: Any) -> Any:
    """Ctrl-C strikes the main thread, and would leave numba half set up. So that thread only waits."""
    if threading.current_thread() is threading.main_thread():
        return ThreadPoolExecutor(1).submit(compile_for, *args).result()
    return compile_for(*args)


def _compile(function: Callable[..., Any], **options: bool) -> Any:
    folder = _cache_folder(Path(function.__code__.co_filename).parent)
    config: Any = numba.config
    users_folder, config.CACHE_DIR = config.CACHE_DIR, str(folder)
    options["no_cfunc_wrapper"] = True  # Nothing calls a kernel from C, and the wrapper takes long to compile.
    try:
        compiled = numba.njit(cache=folder is not None, nogil=True, error_model="numpy", **options)(function)
    finally:
        config.CACHE_DIR = users_folder
    # numba calls this method when it meets new argument types, and never afterwards.
    if compile_for := getattr(compiled, "_compile_for_args", None):
        compiled._compile_for_args = functools.partial(_out_of_reach, compile_for)
    return compiled


def kernel(function: Callable[..., Any]) -> Any:
    """Compile `function`, which releases the GIL and may call the kernels of its own folder only."""
    return _compile(function)


def inline_kernel(function: Callable[..., Any]) -> Any:
    """Compile a part of a hot loop. It may not allocate, which spares all reference counting.

    Only kernels may call a private one: it gets no entry from Python, which would take long to compile.
    """
    return _compile(function, _nrt=False, forceinline=True, no_cpython_wrapper=function.__name__.startswith("_"))
