"""The exceptions and the warning that diffq raises."""

import sys
import warnings
from types import FrameType


class InputError(ValueError):
    """An argument or a file cannot be used. The message names the value and the remedy.

    Examples
    --------
    >>> dq.Exponential(-1)
    Traceback (most recent call last):
    diffq.errors.InputError: mean is -1. Give a number above 0.
    """


class UnstableError(InputError):
    """A steady-state question was asked of a system that has no steady state.

    Examples
    --------
    >>> dq.wait(dq.Queue(dq.Poisson(3), dq.Exponential(1), servers=2))
    Traceback (most recent call last):
    diffq.errors.UnstableError: the load is 3 erlangs on 2 servers, so the queue grows ...
    """


class AccuracyWarning(UserWarning):
    """A result is returned, but should not be trusted as it stands.

    Examples
    --------
    A script that must never use such a result can turn the warning into an error.

    >>> import warnings
    >>> with warnings.catch_warnings(action="error", category=dq.AccuracyWarning):
    ...     dq.wait(dq.Queue(dq.Poisson(5), dq.Exponential(1), servers=10), "kingman")
    Traceback (most recent call last):
    diffq.errors.AccuracyWarning: kingman gives a mean wait of 0.1, where ...
    """


def warn_accuracy(message: str) -> None:
    """Warn with `AccuracyWarning`, pointing at the first caller outside diffq."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "diffq":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, AccuracyWarning, stacklevel=level)
