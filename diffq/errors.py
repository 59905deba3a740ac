"""The exceptions and the warning that diffq raises."""

import sys
import warnings
from types import FrameType


class InputError(ValueError):
    """An argument or a file cannot be used. The message names the value and the remedy."""


class UnstableError(InputError):
    """A steady-state question was asked of a system that has no steady state."""


class AccuracyWarning(UserWarning):
    """A result is returned, but should not be trusted as it stands."""


def warn_accuracy(message: str) -> None:
    """Warn with `AccuracyWarning`, pointing at the first caller outside diffq."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "diffq":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, AccuracyWarning, stacklevel=level)
