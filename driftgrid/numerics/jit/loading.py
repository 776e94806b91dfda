"""From a kernel's source to something to call, by the best way that the installed Numba allows.

Keeping code on disk and compiling it quickly use Numba's internals. Where those have moved, kernels are compiled by its
public interface in each process. Where even that fails, or NUMBA_DISABLE_JIT is set, they run as Python.
"""

import functools
import logging
import os
import threading
from collections.abc import Callable
from importlib import import_module
from typing import Any

import numba
import numpy as np

from driftgrid.errors import InputError
from driftgrid.numerics.interrupts import sheltered
from driftgrid.numerics.jit import internals
from driftgrid.numerics.jit.cache_folders import folders

# Fused multiply-adds only: reassociation would undo the rounding tricks in `elementary`.
_OPTIONS = {"fastmath": {"contract"}, "error_model": "numpy", "nogil": True, "no_cfunc_wrapper": True}
_NEWEST_TESTED = "0.68"
_log = logging.getLogger("driftgrid")
_registering = threading.Lock()

# glibc hands freed memory back to the system once there is twice the largest block that it has seen freed. Without this
# one, which is never touched, two-factor meshes would spend a tenth of their time in faulting the same pages in again.
np.empty(2_000_000)


def callable_for(function: Callable[..., Any]) -> Any:
    # Both values mean machine code. Any other is likely a wish that would not be met.
    if (choice := os.environ.get("DRIFTGRID_COMPILE") or "auto") not in ("auto", "always"):
        raise InputError(
            f"The environment variable DRIFTGRID_COMPILE is {choice!r:.60}. Set it to auto or always, or unset it."
        )
    if numba.config.DISABLE_JIT:
        return functools.partial(_in_python, function, "Unset NUMBA_DISABLE_JIT.")
    if (moved := internals.missing(internals.FOR_KEEPING)) is None:
        return _kept(function)
    remedy = f"Run pip install 'numba=={_NEWEST_TESTED}.*', and then driftgrid compile."
    if (vital := internals.missing(internals.FOR_COMPILING)) is None:
        _say_once(f"Numba {numba.__version__} has no {moved}, so each run compiles its own code. {remedy}")
        _register(_OPTIONS)
        return numba.njit(**_OPTIONS)(function)
    _say_once(f"Numba {numba.__version__} has no {vital}, so driftgrid runs as plain Python, and slowly. {remedy}")
    return functools.partial(_in_python, function, remedy)


def _kept(function: Callable[..., Any]) -> Any:
    """Numba's dispatcher, which looks on disk for each new set of types before it compiles."""
    pipeline = import_module("driftgrid.numerics.jit.pipeline")
    cache = import_module("driftgrid.numerics.jit.cache").CheckedCache(function, folders(), _prepare_to_compile)
    dispatcher = numba.njit(**_OPTIONS, pipeline_class=pipeline.KernelCompiler)(function)

    def load_or_compile(*arguments: Any) -> Any:
        signature = tuple(map(dispatcher.typeof_pyval, arguments))
        with cache.turn(signature, dispatcher.targetctx.codegen()):
            return dispatcher.compile(signature)

    dispatcher._cache = cache
    dispatcher._compile_for_args = lambda *arguments: sheltered(lambda: load_or_compile(*arguments))
    return dispatcher


def _prepare_to_compile() -> None:
    if vital := internals.missing(internals.FOR_COMPILING):
        raise InputError(
            f"Numba {numba.__version__} has no {vital}, so driftgrid cannot compile its code. "
            f"Run pip install 'numba=={_NEWEST_TESTED}.*'."
        )
    kept = folders().writable is not None
    later = "Later runs reuse it." if kept else "Set NUMBA_CACHE_DIR to a writable folder to keep it."
    _say_once(f"Compiling code for this machine, which takes some seconds. {later}")
    _register(_OPTIONS | {"pipeline_class": import_module("driftgrid.numerics.jit.pipeline").HelperCompiler})


def _register(options: dict[str, Any]) -> None:
    with _registering:
        import_module("driftgrid.numerics.jit.registry").register_helpers(options)


@functools.cache
def _say_once(message: str) -> None:
    _log.warning("%s", message)


def _in_python(function: Callable[..., Any], remedy: str, *arguments: Any) -> Any:
    try:
        with np.errstate(all="ignore"):
            return _as_compiled(function(*arguments))
    except (ArithmeticError, ValueError, IndexError) as error:
        # Machine code would go on with an infinity or a NaN, and its callers know what those mean.
        raise InputError(
            f"As plain Python, {function.__name__} cannot finish on this input: {error}. {remedy}"
        ) from error


def _as_compiled(result: Any) -> Any:
    """Machine code returns Python's own numbers, never NumPy's."""
    if isinstance(result, tuple):
        return getattr(result, "_make", tuple)(map(_as_compiled, result))
    return result.item() if isinstance(result, np.generic) else result
