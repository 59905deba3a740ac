"""A log as the arrivals of a queue: its customers, their patience, and what it says happened."""

import copy
import logging
from typing import Any, NamedTuple

import numpy as np

from diffq.base import checks
from diffq.base.arrays import Bools, Floats
from diffq.errors import InputError
from diffq.laws import Exponential, product_limit
from diffq.processes import Observed

_notes = logging.getLogger("diffq")

_SHORTEST, _LONGEST = 1e-12, 1e15  # seconds


class Record(NamedTuple):
    """A log's columns in order of arrival. A wait that the log lacks is NaN."""

    arrivals: Floats
    services: Floats
    waits: Floats | None
    abandoned: Bools


class Logged(Observed):
    """The customers of a log, ready to be replayed on other servers than they had.

    A log hides two things. Those who left have no service time, and get that of a customer who
    was served. Those who were served have no patience, and get one longer than their wait.
    """

    def __init__(self, record: Record) -> None:
        arrivals, services, waits, left = self.record = record
        if not len(arrivals) or arrivals[0] == arrivals[-1]:
            raise InputError(
                "the log has no two arrivals at different times, so it has no arrival rate. "
                "Give a longer log, or check its arrival column."
            )
        if not services[~left].any():
            raise InputError("every service time in the log is 0. Check its service column.")
        scales = {"length": np.ptp(arrivals), "longest service": services[~left].max()}
        for what, seconds in scales.items():
            if not _SHORTEST <= seconds <= _LONGEST:
                raise InputError(
                    f"the log's {what} is {seconds:.3g} s, and must be from {_SHORTEST:g} to "
                    f"{_LONGEST:g}. Check the units of its columns."
                )
        random = np.random.default_rng(0)  # one log always makes the same queue
        self.growth = 0.0
        self.patience: Floats | None = None
        self.patience_law: Exponential | None = None
        """What formulas take for `patience`: the exponential law that fits it best."""
        if left.any():
            services = services.copy()
            services[left] = random.choice(services[~left], left.sum())
            if waits is not None and (waited := float(np.nansum(waits))):
                self.patience_law = Exponential(waited / left.sum())
                self.patience = _patience(waits, left, self.patience_law.mean, random)
        super().__init__(arrivals, work=services)

    def scaled(self, factor: float) -> "Logged":
        """The same customers, with the times between them multiplied by `factor`."""
        factor, other = checks.positive("factor", factor), copy.copy(self)
        for cached in ("gap", "dispersion", "_starts"):
            vars(other).pop(cached, None)
        other._times, other.rate = self._times * factor, self.rate / factor
        other.growth = (1 + self.growth) / factor - 1
        return other


def logged(log: Any, growth: float, *, has_patience: bool, **reading: Any) -> Logged:
    """The customers in a file or a frame, arriving 1 + `growth` times as fast."""
    from diffq.tables import as_log

    if not -1 < checks.number("growth", growth) < 1e6:
        raise InputError(f"growth is {growth:g}. Give a change above -1, such as 0.3 for 30% more.")
    rows = as_log(log, **reading)
    if "abandoned" in rows and not has_patience and not ("wait" in rows and rows["wait"].sum()):
        if (left := rows["abandoned"].fill_null(False)).any():
            _notes.warning(
                "%s customer(s) abandoned, and the log does not say after how long, so they are "
                "left out. To keep them, give a patience or name the column of waits.",
                f"{left.sum():,}",
            )
        rows = rows.filter(~left)
    customers = Logged(record_of(rows))
    return customers.scaled(1 / (1 + growth)) if growth else customers


def record_of(rows: Any) -> Record:
    """The arrays in a frame from `read_log`."""
    left = rows["abandoned"].fill_null(False) if "abandoned" in rows else np.zeros(len(rows), bool)
    has_waits = "wait" in rows and rows["wait"].count()
    return Record(
        rows["arrival"].to_numpy(),
        rows["service"].to_numpy(),
        rows["wait"].to_numpy() if has_waits else None,
        np.asarray(left),
    )


def _patience(waits: Floats, left: Bools, mean: float, random: np.random.Generator) -> Floats:
    """The wait of those who left, and for the others a draw from beyond their wait.

    The law is Kaplan and Meier's. Past the longest wait it goes on as an exponential with `mean`.
    """
    known = ~np.isnan(waits)
    times, survival = product_limit(waits[known], left[known])
    survived = np.append(1.0, survival)[times.searchsorted(np.where(known, waits, -1), "right")]
    step = (-survival).searchsorted(-survived * random.random(len(waits)), "right")
    beyond = times[-1] + random.exponential(mean, len(waits))
    drawn = np.where(step < len(times), times.take(step, mode="clip"), beyond)
    return np.where(left & known, waits, drawn)
