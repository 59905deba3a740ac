"""How callers behave, apart from their expected number and their mean handle time."""

from dataclasses import dataclass
from datetime import timedelta
from numbers import Number

import numpy as np

from diffq.base import checks
from diffq.base.units import Duration, parse_duration, parse_share
from diffq.errors import InputError
from diffq.laws import Exponential, Law, Moments, as_law
from diffq.staffing._targets import Share, Targets

_MOST_SCV = 30
_LEAST_ERROR = 1e-6  # a smaller one changes no figure, and its gamma law has lost its digits


@dataclass(frozen=True)
class Callers:
    """Their patience in seconds, and the scv of handle times and of the gaps between calls."""

    patience: Law | None
    aht_scv: float
    arrival_scv: float
    short_abandon: float | None = None
    """The service level leaves out those who hang up within this many seconds."""
    forecast_error: float = 0.0
    """The coefficient of variation of their rate."""
    confidence: float | None = None
    """The share of days that figures hold on. Without it, they are averages over all calls."""
    aht_law: Law | None = None
    """The shape of handle times in a simulation, in place of the gamma."""

    @property
    def markovian(self) -> bool:
        """Whether arrivals are Poisson and handle times exponential."""
        return self.aht_scv == self.arrival_scv == 1

    @property
    def memoryless(self) -> bool:
        """Whether patience, if there is any, is exponential too."""
        return self.markovian and (self.patience is None or self.patience.memoryless)

    @property
    def variability(self) -> float:
        return (self.aht_scv + self.arrival_scv) / 2

    @property
    def averaged(self) -> bool:
        """Whether figures are averages over the error in the forecast."""
        return self.forecast_error > 0 and self.confidence is None

    @property
    def model_name(self) -> str:
        if not self.markovian:
            return f"approximate GI/GI/m{'' if self.patience is None else '+GI'}"
        if self.patience is None:
            return "Erlang C"
        return "Erlang A" if self.patience.memoryless else "M/M/m+G"

    def check(self, targets: Targets) -> None:
        """Refuse a target that makes no sense if nobody hangs up."""
        if self.patience is not None:
            return
        if self.short_abandon is not None:
            raise _needs_patience("short_abandon")
        priced = targets.costs is not None and targets.costs.abandon > 0
        if priced or "p_abandon" in targets.limits:
            raise _needs_patience("abandon_cost" if priced else "p_abandon")
        if self.averaged and (targets.costs is not None or "mean_wait" in targets.limits):
            raise InputError(
                f"{'wait_cost' if targets.costs else 'mean_wait'} is given with forecast_error. "
                "Some days are then overloaded, and if nobody hangs up the mean wait is infinite. "
                "Give patience (--patience), or confidence (--confidence) such as 90%."
            )


def read_callers(
    *,
    patience: object = None,
    aht_scv: float | Law = 1.0,
    arrival_scv: float = 1.0,
    short_abandon: Duration | None = None,
    forecast_error: Share | None = None,
    confidence: Share | None = None,
) -> Callers:
    """The arguments, checked. A patience that is a duration is the mean of an exponential law."""
    if confidence is not None and forecast_error is None:
        raise InputError(
            "confidence is given, but the forecast has no error to be confident against. "
            "Give forecast_error (--forecast-error), such as 10%."
        )
    error = 0.0 if forecast_error is None else parse_share("forecast_error", forecast_error)
    if confidence is not None:
        confidence = checks.fraction("confidence", parse_share("confidence", confidence))
    return Callers(
        _patience(patience),
        _scv("aht_scv", aht_scv.scv if isinstance(aht_scv, Law) else aht_scv),
        _scv("arrival_scv", arrival_scv),
        None if short_abandon is None else parse_duration("short_abandon", short_abandon),
        error if error >= _LEAST_ERROR else 0.0,
        confidence,
        aht_scv if isinstance(aht_scv, Law) else None,
    )


def _needs_patience(name: str) -> InputError:
    return InputError(
        f"{name} is given, but without a patience nobody abandons. "
        "Give patience (--patience), such as 3m."
    )


def _patience(given: object) -> Law | None:
    if given is None:
        return None
    if isinstance(given, Number | str | timedelta | np.timedelta64):
        return Exponential(checks.positive("patience", parse_duration("patience", given)))
    return given.fit() if isinstance(given, Moments) else as_law("patience", given)


def _scv(name: str, given: float) -> float:
    if (scv := checks.nonnegative(name, given)) > _MOST_SCV:
        raise InputError(
            f"{name} is {scv:g}. Give the variance over the squared mean, from 0 to {_MOST_SCV}."
        )
    return scv
