"""`fluid_path`: the law of large numbers and the central limit for M(t)/G/m(t)+G.

The state is the number in service and the number waiting, each by age in steps. Its mean moves by
the fluid equations, and its covariance by the same equations, linearized about the fluid path.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from diffq.base import checks
from diffq.base.arrays import Floats
from diffq.diffusion._grid import reach, rounded_tail, stand_in
from diffq.errors import InputError, warn_accuracy
from diffq.laws import Law, Moments

if TYPE_CHECKING:
    import polars as pl

_MAX_AGES, _USUAL_WAIT = 400, 100  # in steps
_MAX_WORK = 10**10  # steps times the square of the ages in use: about a minute
_Z_90 = 1.6448536269514722


def fluid_path(
    rates: ArrayLike,
    servers: ArrayLike,
    service: Law | Moments,
    *,
    interval: float,
    patience: Law | Moments | None = None,
    step: float | None = None,
) -> pl.DataFrame:
    """The fluid path of a queue whose load and servers change, and the Gaussian band around it.

    Arrivals are Poisson, the order is first come, first served, and the queue starts empty. When
    servers are taken away, services in progress finish. If rates and servers are both multiplied by
    n, the number present is n × the fluid path + √n × a Gaussian process + less.

    That holds where the queue is clearly overloaded or clearly not, and passes quickly between the
    two. If it stays within a standard deviation of its servers for long, an `AccuracyWarning` says
    so: see `QED`, or simulate the day with `assess`.

    Parameters
    ----------
    rates
        Arrivals per unit of time, in each interval.
    servers
        The servers in each interval, or one number for all.
    service
        The law of the service time. `Moments` use their `fit()`.
    interval
        The length of an interval, in the laws' unit of time.
    patience
        The law of the time that a customer will wait. By default nobody leaves.
    step
        The longest step of the solution. By default it is 1/16 of the mean service time or of the
        mean patience, whichever is shorter, and up to 1/4 for a long path.

    Returns
    -------
    polars.DataFrame
        A row for time 0 and for the end of each step: `time`, `servers`; the fluid numbers
        `present`, `busy` and `waiting`, and `abandoned` so far; `sd`, the standard deviation of the
        number present; `low` and `high`, which hold it 9 times in 10; and `p_wait`, the Gaussian
        chance that an arrival finds every server busy.

    Examples
    --------
    >>> day = dq.diffusion.fluid_path(
    ...     [80, 130, 60], 100, dq.Gamma(1, scv=0.5), interval=10, patience=dq.Uniform(0, 4)
    ... )
    >>> day.filter(time=10).select(pl.col("present", "sd").round(1)).row(0)
    (80.0, 8.9)
    >>> round(day["waiting"].max())
    101
    """
    import polars as pl

    rate = checks.vector("rates", np.atleast_1d(checks.numbers("rates", rates)), least=0)
    staff = checks.numbers("servers", servers, least=0)
    if staff.shape not in ((), rate.shape):
        raise InputError(f"servers has shape {staff.shape}. Give one number, or one for each rate.")
    interval, law = checks.positive("interval", interval), stand_in("service", service)
    bearing = None if patience is None else stand_in("patience", patience)
    for longest in _steps_to_try(law, bearing, step):
        pieces = max(math.ceil(min(interval / longest, 1e18) - 1e-9), 1)
        step, steps = interval / pieces, pieces * rate.size
        state = _State(law, bearing, step, steps)
        if (work := steps * (state.line + _USUAL_WAIT) ** 2) <= _MAX_WORK / 10:
            break
    assert step is not None
    if work > _MAX_WORK:
        raise InputError(
            f"the path would take {steps:.3g} steps of {step:.3g}, and with these laws the limit "
            f"is {steps * _MAX_WORK / work:.3g}. Give fewer intervals, in the laws' unit of time."
        )

    staff = np.repeat(np.broadcast_to(staff, rate.shape), pieces)
    arrivals = np.repeat(rate * step, pieces)
    rows = [state.advance(*each) for each in zip(arrivals, staff, strict=True)]
    busy, waiting, left, variance = np.vstack([np.zeros(4), rows]).T
    present, staff, sd = busy + waiting, np.append(staff[0], staff), np.sqrt(variance)
    _warn_if_critical(np.abs(present - staff) < sd, step, law, bearing)
    if bearing is not None:
        _warn_if_coarse(waiting[1:], arrivals, step, bearing)
    if state.oldest_share > 0.1:
        warn_accuracy(
            f"{state.oldest_share:.0%} of those present are over {_MAX_AGES} steps into their "
            "service or wait, where its law is taken to be exponential. Give a longer step."
        )
    return pl.DataFrame(
        {
            "time": np.arange(steps + 1) / pieces * interval,
            "servers": staff,
            "present": present,
            "busy": busy,
            "waiting": waiting,
            "abandoned": left.cumsum(),
            "sd": sd,
            "low": np.maximum(present - _Z_90 * sd, 0),
            "high": present + _Z_90 * sd,
            "p_wait": special.ndtr((present - staff + 0.5) / np.maximum(sd, 1e-100)),
        }
    )


def _steps_to_try(service: Law, patience: Law | None, given: float | None) -> list[float]:
    mean = checks.positive("the mean of service", service.mean)
    if patience is not None:
        mean = min(mean, checks.positive("the mean of patience", patience.mean))
    if given is None:
        return [mean / 16, mean / 8, mean / 4]
    if (step := checks.positive("step", given)) > mean:
        raise InputError(f"step is {step:g}, too long to follow the queue. Give {mean:g} or less.")
    return [step]


def _warn_if_critical(near: Floats, step: float, service: Law, patience: Law | None) -> None:
    """With equal exponential laws the number present does not depend on the servers."""
    if patience and patience.memoryless and service.memoryless and patience.mean == service.mean:
        return
    edges = np.flatnonzero(np.diff(near, prepend=False, append=False))
    longest = step * (edges[1::2] - edges[::2]).max(initial=0)
    if longest > 3 * service.mean:
        warn_accuracy(
            f"for {longest / service.mean:.0f} mean service times on end, the number present is "
            "within a standard deviation of the servers. There it is not Gaussian, and the fluid "
            "path misses most of the queue. Simulate the day with assess."
        )


def _warn_if_coarse(waiting: Floats, arrivals: Floats, step: float, patience: Law) -> None:
    """Within a step customers leave at an even rate, which matters if waits are about as short."""
    gone = np.append(0, patience.cdf(step / 2 * np.arange(1, 7)))
    uneven = not patience.memoryless and np.abs(np.diff(gone, 2)).max() > 0.01
    brief = waiting[(waiting > 0.5) & (waiting < 2.5 * arrivals)]
    if uneven and brief.sum() > 0.25 * waiting.sum():
        warn_accuracy(
            f"waits last about one step of {step:.3g}, over which the rate of leaving changes, so "
            f"the number waiting may be far off. Give step={step / 8:.2g} or less."
        )


def _survival(law: Law | None, step: float, steps: int) -> tuple[Floats, Floats]:
    """By age in steps, the share that lasts to a step's end, and then on into the next.

    A customer starts in the middle of a step, on average. The last age stands for all later ones,
    with the same mean time left.
    """
    if law is None:
        return np.ones(2), np.ones(2)
    span = 0.0 if law.memoryless else reach(law, 1e-3, step * min(steps, _MAX_AGES))
    tail = rounded_tail(law, step, math.ceil(span / step) + 2)
    last = step * (tail.size - 1)
    beyond = law.stop_loss(last + step) / max(law.stop_loss(last), 1e-300)
    return tail, np.append(tail[1:] / np.maximum(tail[:-1], 1e-300), beyond)


class _State:
    """The mean and the covariance of those in service by age, followed by those waiting by age."""

    def __init__(self, service: Law, patience: Law | None, step: float, steps: int) -> None:
        tail, served = _survival(service, step, steps)
        self._fresh, self.line = tail[0], tail.size
        tail, waited = _survival(patience, step, steps)
        # Those who start service in a step have waited through half of it.
        early = (1 + waited) / 2
        self._late = np.append(tail[0], (waited / early)[:-1])
        early[-1] = min(waited[-1] / max(self._late[-1], 1e-300), 1)
        self._stay = np.minimum(np.append(served, early), 1)
        self._oldest = [
            place
            for law, place in ((service, self.line - 1), (patience, -1))
            if law is not None and not law.memoryless
        ]
        self._all = np.zeros(self._stay.size), np.zeros((self._stay.size,) * 2)
        self.mean, self.covariance = self._all
        self.oldest_share = 0.0

    def advance(self, arrivals: float, servers: float) -> tuple[float, float, float, float]:
        """One step. Gives those busy, waiting and lost in it, and the variance of all present."""
        line = self.line
        # Ages that nobody in the line has reached are left out, as they would cost the most.
        used = line + np.flatnonzero(self.mean[line:]).max(initial=0) + 3
        mean = self.mean = self._all[0][:used]
        self.covariance = self._all[1][:used, :used]
        lost = self._thin(slice(None), self._stay[:used])[line:].sum()
        for values in mean, self.covariance, self.covariance.T:
            _age(values[:line])
            _age(values[line:])
        mean[line] = self.covariance[line, line] = arrivals
        self._admit(servers)
        lost += self._thin(slice(line, None), self._late[: used - line]).sum()
        if (present := mean.sum()) >= 1:
            self.oldest_share = max(self.oldest_share, self._all[0][self._oldest].sum() / present)
        waiting, variance = mean[line:].sum(), max(self.covariance.sum(), 0.0)
        return present - waiting, waiting, lost, variance

    def _thin(self, part: slice, stay: Floats) -> Floats:
        """Each customer stays with this probability, independently. Gives those who leave."""
        leaving = self.mean[part] * (1 - stay)
        self.covariance[part] *= stay[:, None]
        self.covariance[:, part] *= stay
        np.einsum("ii->i", self.covariance)[part] += leaving * stay
        self.mean[part] *= stay
        return leaving

    def _admit(self, servers: float) -> None:
        """Start the oldest who wait, until the line is empty or the servers end the step full."""
        line, fresh = self.line, self._fresh
        room = (servers - self.mean[:line].sum()) / fresh
        if room <= 0:
            return
        older = np.cumsum(self.mean[line:][::-1])[::-1]
        started, full = min(room, older[0]), older[0] > room
        head = line + int(np.flatnonzero(older > room).max(initial=0))
        self.covariance[0, 0] += started * fresh * (1 - fresh)  # some end within the step
        for values, places in (self.mean, servers), (self.covariance, 0), (self.covariance.T, 0):
            reached = values[head:].sum(axis=0)
            moved = (places - values[:line].sum(axis=0)) / fresh if full else reached
            values[0] += fresh * moved
            values[head], values[head + 1 :] = reached - moved, 0


def _age(values: Floats) -> None:
    values[-1] += values[-2]
    values[1:-1] = values[:-2]
    values[0] = 0
