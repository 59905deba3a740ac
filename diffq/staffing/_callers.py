"""How callers behave, apart from their number and their mean handle time."""

from dataclasses import dataclass
from datetime import timedelta
from numbers import Number

import numpy as np

from diffq.base import checks
from diffq.errors import InputError
from diffq.laws import Exponential, Law, Moments, as_law
from diffq.staffing._targets import Targets
from diffq.tables import parse_duration

_MOST_SCV = 30


@dataclass(frozen=True)
class Callers:
    """Their patience in seconds, and the scv of handle times and of the gaps between calls."""

    patience: Law | None
    aht_scv: float
    arrival_scv: float

    @property
    def markovian(self) -> bool:
        """Whether arrivals are Poisson and handle times exponential."""
        return self.aht_scv == self.arrival_scv == 1

    @property
    def model_name(self) -> str:
        if not self.markovian:
            return f"approximate GI/GI/m{'' if self.patience is None else '+GI'}"
        if self.patience is None:
            return "Erlang C"
        return "Erlang A" if self.patience.memoryless else "M/M/m+G"

    def check(self, targets: Targets) -> None:
        """Refuse a target on abandonment where there can be none."""
        priced = targets.costs is not None and targets.costs.abandon > 0
        if self.patience is None and (priced or "p_abandon" in targets.limits):
            raise InputError(
                f"{'abandon_cost' if priced else 'p_abandon'} is given, but without a patience "
                "nobody abandons. Give patience (--patience), such as 3m."
            )


def read_callers(patience: object, aht_scv: float, arrival_scv: float) -> Callers:
    """The arguments, checked. A patience that is a duration is the mean of an exponential law."""
    return Callers(_patience(patience), _scv("aht_scv", aht_scv), _scv("arrival_scv", arrival_scv))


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
