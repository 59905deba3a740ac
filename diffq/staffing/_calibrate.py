"""`calibrate`: the shrinkage and the patience with which the model gives what was observed."""

from dataclasses import dataclass
from typing import Unpack

import numpy as np

from diffq.base import checks
from diffq.base.arrays import Bools, Floats
from diffq.base.units import Duration
from diffq.errors import InputError, warn_accuracy
from diffq.numerics import threshold
from diffq.staffing._demand import MAX_LOAD, Demand, notes
from diffq.staffing._request import Request
from diffq.tables import Reading, Source, load_forecast, observed_service

_MOST_SHRINKAGE = 0.95
_DECISIVE = 0.5  # of the fitted waiting, past which one interval decides the fit


@dataclass(frozen=True)
class Calibration:
    """What `calibrate` found, as `staff` and `assess` take it.

    Attributes
    ----------
    shrinkage
        The share of the agents' time in which they were not available for calls.
    patience
        The mean time in seconds that a caller will wait, or None if nobody hung up.

    Examples
    --------
    >>> history = {"calls": [100], "aht": [180], "agents": [20], "mean_wait": [7.84]}
    >>> fitted = dq.calibrate(history, interval="30m")
    >>> round(fitted.shrinkage, 2), fitted.patience
    (0.3, None)
    """

    shrinkage: float
    patience: float | None


def calibrate(
    history: Source, *, interval: Duration | None = None, **reading: Unpack[Reading]
) -> Calibration:
    r"""Fit the staffing model to the service that a centre gave.

    A roster counts agents who are not available, and the model then predicts too little waiting.
    With exponential patience, callers hang up at a constant rate while they wait, so

    $$\text{patience} = \frac{\text{all time waited}}{\text{all calls abandoned}}.$$

    The shrinkage $s$ is then the one for which Erlang A, with $(1 - s)$ × agents in each interval,
    gives the total time that was waited. It then gives the observed abandonment too.

    Parameters
    ----------
    history
        A forecast of the past, as for `read_forecast` or from `log_to_forecast`. It has `calls`,
        `aht`, the `agents` before shrinkage, the observed `mean_wait` of all callers in seconds
        and, if any hung up, `p_abandon` or a count `abandoned`. Rows that lack a value, a call or
        an agent are left out.
    interval
        The length of an interval, if the times do not give it.
    **reading
        The options of `read_forecast`, such as `agents_column`.

    Returns
    -------
    Calibration
        `shrinkage` and `patience`, ready for `staff`. To predict the service of a small roster,
        give `assess` its agents times 1 − shrinkage, unrounded.

    Examples
    --------
    >>> history = {"start": ["09:00", "09:30"], "calls": [100, 120], "aht": [180, 180]}
    >>> history |= {"agents": [14, 16], "mean_wait": [20, 25], "p_abandon": [0.10, 0.125]}
    >>> fitted = dq.calibrate(history)
    >>> round(fitted.shrinkage, 2), round(fitted.patience)
    (0.26, 200)
    >>> dq.staff(history, shrinkage=fitted.shrinkage, patience=fitted.patience)["scheduled"][0]
    18
    """
    read = load_forecast(history, interval=interval, plan=True, **reading)
    demand = Demand.of(read, plan=True)
    waited, lost = observed_service(read)
    people = demand.column("agents" if "agents" in demand.frame else "scheduled")
    agents = checks.numbers("agents", people, least=0, most=100 * MAX_LOAD)
    waits = waited.to_numpy()[demand.known]
    left = np.zeros_like(waits) if lost is None else lost.to_numpy()[demand.known]
    usable = (demand.calls > 0) & (agents > 0) & ~np.isnan(waits + left)
    demand, agents, calls = demand.only(usable), agents[usable], demand.calls[usable]
    total, abandoned = float(calls @ waits[usable]), float(calls @ left[usable])
    if not total > 0:
        raise InputError(
            f"{read.name} has no interval with calls, agents and a wait above 0, so there is "
            "nothing to fit. Give a history in which some callers waited."
        )
    patience = total / abandoned if abandoned else None
    if patience is not None:
        _check_patience(patience, float(np.average(demand.aht, weights=calls)))
    model = Request({"patience": patience}, "stationary", fractional=True)

    def waiting(shrinkage: float) -> Floats:
        found = model.answer(demand, read.settings, agents * (1 - shrinkage), noting=False)
        wait = found["mean_wait"]
        if patience is not None:
            # The two are equal for whole agents. Between those, one is a little low and one high.
            wait = (wait + patience * found["p_abandon"]) / 2
        return np.asarray(calls * wait)

    def too_high(tried: Floats) -> Bools:
        return np.array([waiting(float(tried[0])).sum() >= total])

    shrinkage = round(float(threshold(too_high, np.zeros(1), np.full(1, _MOST_SHRINKAGE))[0]), 9)
    notes.info(
        "Fitted to %d interval(s), with a mean wait of %.4g s and %.1f%% abandoning.",
        *(len(calls), total / calls.sum(), 100 * abandoned / calls.sum()),
    )
    _check_fit(waiting(shrinkage) / total, shrinkage)
    return Calibration(shrinkage, patience)


def _check_patience(patience: float, aht: float) -> None:
    """Waits in another unit still give a shrinkage that fits, so only the patience shows them."""
    if not aht / 30 < patience < 300 * aht:
        warn_accuracy(
            f"the patience comes to {patience:.4g} s, beside a handle time of {aht:.4g} s. Check "
            "that the waits are means in seconds, and that the share abandoned is no percentage."
        )


def _check_fit(shares: Floats, shrinkage: float) -> None:
    """`shares` are each interval's fitted waiting, over all that was observed."""
    if not abs(shares.sum() - 1) < 0.02:
        times = (
            "an infinite wait" if np.isinf(shares.sum()) else f"{shares.sum():.3g} times the wait"
        )
        warn_accuracy(
            f"no shrinkage fits: at {shrinkage:.0%} the model gives {times} that was observed. "
            "Check that the agents are those before shrinkage, the units of the times, and that "
            "the history says how many abandoned."
        )
    elif len(shares) >= 10 and shares.max() > _DECISIVE:
        warn_accuracy(
            "one interval near its capacity makes most of the model's waiting, and so decides the "
            "shrinkage. Give longer intervals, or add the share that abandoned."
        )
