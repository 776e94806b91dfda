"""The decorators of kernels. They only take note, and Numba is loaded when a kernel is first called."""

import functools
from collections.abc import Callable
from importlib import import_module
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from driftgrid.numerics.interrupts import sheltered

_Function = TypeVar("_Function", bound=Callable[..., Any])
_Argument = TypeVar("_Argument")


class Helper(NamedTuple):
    """A function that kernels call."""

    function: Callable[..., Any]
    options: dict[str, Any]
    generic: Callable[..., Any] | None = None
    kind: type | None = None


helpers: list[Helper] = []


class Kernel:
    """A compiled function that Python calls."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        self.dispatcher: Any = None
        functools.update_wrapper(self, function)

    def __call__(self, *arguments: Any) -> Any:
        return (self.dispatcher or self.loaded())(*arguments)

    def loaded(self) -> Any:
        self.dispatcher = sheltered(lambda: import_module("driftgrid.numerics.jit.loading").callable_for(self.function))
        return self.dispatcher


def kernel(function: _Function) -> _Function:
    """For functions that Python calls. Their machine code comes with the install, or is compiled once and kept."""
    return cast(_Function, Kernel(function))


def borrowed(argument: _Argument) -> _Argument:
    """The same arrays, with references that are not counted. None of them may be returned.

    They must be a kernel's own arguments, or be used again later, since that keeps them alive.
    Each count is an atomic instruction, and a tuple of many arrays is counted whenever it is passed on.
    """
    return argument


def by_reference(record: _Argument) -> _Argument:
    """A `borrowed` named tuple that is passed on as one address. Its members are read by name, and in no other way.

    Passed by value, each of its arrays is seven words or more to copy at every call.
    """
    return record


def aligned(shape: int | tuple[int, ...]) -> NDArray[np.float64]:
    """`np.empty`, starting on a line of the cache, so that no whole lanes straddle two."""
    return np.empty(shape)


def scratch(shape: int | tuple[int, ...], dtype: type = np.float64) -> NDArray[Any]:
    """`np.empty`, for an array that is done with before its function returns or this line runs again.

    In machine code a small one lies on the stack, at no cost. A `spliced` function may hand it to its caller.
    """
    return np.empty(shape, dtype)


def _noted(function: _Function, **options: Any) -> _Function:
    helpers.append(Helper(function, options))
    return function


def inner(function: _Function) -> _Function:
    """For functions that only kernels call. They compile faster for having no Python entry."""
    return _noted(function)


def inlined(function: _Function) -> _Function:
    """For scalar functions inside loops that must vectorise. They are `lean` too."""
    return _noted(function, forceinline=True, _nrt=False)


def lean(function: _Function) -> _Function:
    """For functions that neither make an array nor return one, and so need count no references."""
    return _noted(function, _nrt=False)


def spliced(function: _Function) -> _Function:
    """For functions that hand `scratch` to their caller. They become part of it, so it stays on the caller's stack."""
    return _noted(function, inline="always")


def summing(function: _Function) -> _Function:
    """For sums that kernels call. They vectorise only if their terms may be reordered."""
    return _noted(function, fastmath={"contract", "reassoc"})


def implements(
    generic: Callable[..., Any], kind: type | None = None, *, inlined: bool = True
) -> Callable[[_Function], _Function]:
    """Serve calls of `generic` in kernels: all of them, or those whose first argument is the named tuple `kind`.

    The choice is made at compile time, so a kernel holds only the implementation that it uses.
    """

    def register(function: _Function) -> _Function:
        options = {"forceinline": inlined, "_nrt": False} if kind is None else {}
        helpers.append(Helper(function, options, generic, kind))
        return function

    return register


def implementation_of(generic: Callable[..., Any], first_argument: object) -> Callable[..., Any]:
    """The same choice, for a kernel that runs as plain Python."""
    return next(each.function for each in helpers if each.generic is generic and each.kind is type(first_argument))
