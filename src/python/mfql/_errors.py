"""What can go wrong."""

import inspect
import warnings


class ModelError(ValueError):
    """A model, an option or a file is at fault. The message is the tool's."""


class EngineError(RuntimeError):
    """The engine could not start, or ended without an answer through no fault of the input."""


class MfqlWarning(UserWarning):
    """Something to know before relying on a result, such as a missed tolerance."""


def warn(message: str) -> None:
    """Warns at the line that called into this package."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, MfqlWarning, stacklevel=level)
