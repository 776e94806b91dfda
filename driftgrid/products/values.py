"""What makes a deal a value: it compares by its terms, and `dataclasses.replace` changes them."""

import functools
from collections.abc import Callable, Hashable, Mapping
from dataclasses import fields, is_dataclass, make_dataclass
from typing import Any, TypeVar, cast

import numpy as np

_Init = TypeVar("_Init", bound=Callable[..., None])


def comparable(value: Any) -> Hashable:
    """The same contents, in tuples."""
    if is_dataclass(value) and not isinstance(value, type):
        value = {each.name: getattr(value, each.name) for each in fields(value)}
    if isinstance(value, np.ndarray):
        value = [
            each if each == each else None for each in value.ravel().tolist()
        ]  # a missing fixing is NaN, which equals nothing
    if isinstance(value, Mapping):
        return frozenset((key, comparable(each)) for key, each in value.items())
    return tuple(map(comparable, value)) if isinstance(value, list | tuple) else cast(Hashable, value)


def fields_named(*names: str) -> dict[str, Any]:
    """`__dataclass_fields__`, for a class with a `replaceable` constructor of its own."""
    return {each.name: each for each in fields(make_dataclass("Terms", ["_given", *names]))}


def replaceable(init: _Init) -> _Init:
    """For a class with `fields_named`, whose field `_given` holds its constructor's arguments.

    `dataclasses.replace` passes that field, and the changes beside it. The attributes could not serve, since some
    differ from the arguments of their names: a stepped swap's `notional` is its largest.
    """

    @functools.wraps(init)
    def with_changes(self: Any, *arguments: Any, _given: Mapping[str, Any] | None = None, **changes: Any) -> None:
        init(self, *arguments, **{**(_given or {}), **changes})

    return cast(_Init, with_changes)


def frozen_term(value: Any) -> Any:
    """A list or an array as a tuple, which the caller cannot change afterwards."""
    return (
        tuple(np.asarray(value, dtype=float).tolist()) if np.iterable(value) and not isinstance(value, str) else value
    )
