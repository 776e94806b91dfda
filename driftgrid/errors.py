"""The one error and the one warning that driftgrid raises on purpose."""

import functools
import inspect
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_PACKAGE = os.path.dirname(__file__) + os.sep
_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)


class InputError(ValueError):
    """An input that cannot be priced. The message names it, its value and the remedy."""


class DriftgridWarning(UserWarning):
    """An input or a result that is usable but doubtful."""


def warn(message: str) -> None:
    """Warn at the first caller outside driftgrid, so that the user sees a line of their own."""
    if (messages := _collected.get()) is not None:
        if message not in messages:
            messages.append(message)
        return
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith((_PACKAGE, functools.__file__)):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, DriftgridWarning, stacklevel=level)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """A list that takes this thread's distinct warnings in place of Python's machinery, which all threads share."""
    messages: list[str] = []
    token = _collected.set(messages)
    try:
        yield messages
    finally:
        _collected.reset(token)


class _Unread(list[str]):
    pass


@contextmanager
def muted_warnings() -> Iterator[None]:
    """They go nowhere, so a costly check whose only outcome is a warning may be skipped."""
    token = _collected.set(_Unread())
    try:
        yield
    finally:
        _collected.reset(token)


def warnings_are_muted() -> bool:
    return isinstance(_collected.get(), _Unread)
