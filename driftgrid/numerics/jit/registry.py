"""Telling Numba of the functions that kernels call. Code that is loaded from disk needs none of this."""

from collections.abc import Callable
from typing import Any

from numba.extending import overload

from driftgrid.numerics.compiler import Helper, helpers
from driftgrid.numerics.jit import array_code, lane_code  # noqa: F401 (they register their code with Numba)

_registered: set[Callable[..., Any]] = set()


def register_helpers(options: dict[str, Any]) -> None:
    """`options` are Numba's, and a helper's own come on top of them."""
    for helper in helpers:
        if helper.function not in _registered:
            _register(helper, options)
            _registered.add(helper.function)


def _register(helper: Helper, options: dict[str, Any]) -> None:
    if "inline" in helper.options:
        # Numba splices, before typing, whatever has these two attributes of a dispatcher. Python can still call it.
        vars(helper.function).update(targetoptions=helper.options, py_func=helper.function)
    else:
        options = options | helper.options

    def select(*arguments: Any, **keywords: Any) -> Any:
        serves = helper.kind is None or helper.kind is getattr(arguments[0], "instance_class", None)
        return helper.function if serves else None

    overload(helper.generic or helper.function, jit_options=options, strict=False)(select)
