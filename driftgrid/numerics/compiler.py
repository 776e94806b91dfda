"""How kernels are compiled, and where the machine code is kept between runs."""

import functools
import hashlib
import logging
import os
import shutil
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import overload

_Function = TypeVar("_Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parents[1]
_DECORATING = threading.Lock()  # several threads may be importing kernels at once
_STALE_SECONDS = 30 * 86_400
# Fused multiply-adds only: reassociation would undo the rounding tricks in `elementary`.
_OPTIONS = {"fastmath": {"contract"}, "error_model": "numpy", "nogil": True, "no_cfunc_wrapper": True}


def _fingerprint() -> str:
    """A digest of every file with kernels in it.

    Numba checks only a function's own file, so it would run stale code after a change to a callee elsewhere.
    """
    sources = (path.read_bytes() for path in sorted(_PACKAGE.glob("*/*.py")))
    return hashlib.sha256(b"".join(text for text in sources if b"numerics.compiler" in text)).hexdigest()[:16]


def _cache_roots() -> Iterator[Path]:
    if numba.config.CACHE_DIR:
        yield Path(numba.config.CACHE_DIR) / "driftgrid"
    yield _PACKAGE / "__pycache__" / "kernels"
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or os.path.expanduser("~/.cache")
    if os.path.isabs(user_cache):
        yield Path(user_cache) / "driftgrid"


@functools.cache
def _cache_folder() -> Path | None:
    """The first place that can be written to, or None. Code of other versions is dropped after a month unused."""
    fingerprint = _fingerprint()
    for root in _cache_roots():
        folder = root / fingerprint
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            os.utime(folder)
            for other in root.glob("[0-9a-f]" * len(fingerprint)):
                if time.time() - other.stat().st_mtime > _STALE_SECONDS:
                    shutil.rmtree(other, ignore_errors=True)
        except OSError:
            continue
        return folder
    return None


def kernel(function: _Function) -> _Function:
    """Compile on first call, and keep the code on disk. For functions that Python calls."""
    with _DECORATING:
        folder, users_folder = _cache_folder(), numba.config.CACHE_DIR
        numba.config.CACHE_DIR = str(folder)  # Numba reads it while decorating.
        try:
            return cast(_Function, numba.njit(cache=folder is not None, **_OPTIONS)(function))
        finally:
            numba.config.CACHE_DIR = users_folder


def inner(function: _Function) -> _Function:
    """For functions that only kernels call. They compile faster for having no Python entry."""
    return cast(_Function, numba.extending.register_jitable(**_OPTIONS)(function))


def inlined(function: _Function) -> _Function:
    """For scalar functions inside loops that must vectorise."""
    return cast(_Function, numba.extending.register_jitable(forceinline=True, **_OPTIONS)(function))


def spliced(function: _Function) -> _Function:
    """For functions that mostly call others. Every compiled level would optimise all its callees once more."""
    return cast(_Function, numba.njit(inline="always", **_OPTIONS)(function))


def summing(function: _Function) -> _Function:
    """For sums that kernels call. They vectorise only if their terms may be reordered."""
    options = _OPTIONS | {"fastmath": {"contract", "reassoc"}}
    return cast(_Function, numba.extending.register_jitable(**options)(function))


def implements(generic: Callable[..., Any], kind: type) -> Callable[[_Function], _Function]:
    """Serve calls of `generic` in kernels whose first argument is the named tuple `kind`.

    The choice is made at compile time, so a kernel holds only the implementation that it uses.
    """

    def register(function: _Function) -> _Function:
        def select(first: Any, *others: Any) -> _Function | None:
            return function if getattr(first, "instance_class", None) is kind else None

        overload(generic, jit_options=_OPTIONS, strict=False)(select)
        return function

    return register


class _CompileNotice(event.Listener):  # type: ignore[misc]
    """Logs once, at level INFO, when a kernel was not found on disk."""

    given = False

    def on_start(self, compilation: Any) -> None:
        if not self.given and compilation.data["dispatcher"].py_func.__module__.startswith("driftgrid."):
            self.given = True
            later = (
                "Later runs reuse it." if _cache_folder() else "Set NUMBA_CACHE_DIR to a writable folder to keep it."
            )
            logging.getLogger("driftgrid").info("Compiling code for this machine, which takes some seconds. %s", later)

    def on_end(self, compilation: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())
