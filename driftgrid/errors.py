"""The one error and the one warning that driftgrid raises on purpose."""

import inspect
import os
import warnings

_PACKAGE = os.path.dirname(__file__) + os.sep


class InputError(ValueError):
    """An input that cannot be priced. The message names it, its value and the remedy."""


class DriftgridWarning(UserWarning):
    """An input or a result that is usable but doubtful."""


def warn(message: str) -> None:
    """Warn at the first caller outside driftgrid, so that the user sees a line of their own."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, DriftgridWarning, stacklevel=level)
