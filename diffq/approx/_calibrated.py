"""The default approximation of GI/GI/m, with the ranges that the truth typically lies in.

The exact GI/M/m wait is corrected for the queue's own law of service, and then given a shape.
Two moments stand for a law in the middle of the usual shapes.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from diffq.approx._correction import corrected, first_step
from diffq.approx._ground import off_ground
from diffq.approx._wait_shape import DEPTHS, KNOTS, Shapes, Tail, shape_step, shapes
from diffq.base.arrays import Floats
from diffq.laws import Law, Moments, Transforms, lundberg_root, transforms_of
from diffq.model import NO_WAIT, Queue, Solution, has_finite_mean_wait

_MOST_QUANTILE_ERROR = 0.1  # the tail is relied on as far as its range is this narrow
_OFF_GROUND = 2.0  # how much larger the errors are there
MOST_MOMENTS_SCV = 30  # past which the usual shapes lie too far apart for a range to be of use
LEAST_MOMENTS_SCV = 0.03  # of ca² + cs², below which even the widened ranges miss


class Estimates(NamedTuple):
    """Rows of waits, in mean service times."""

    mean: Floats
    log_odds: Floats
    errors: Floats  # of the logarithms of the mean and of the odds
    limits: Floats  # the proven least and most of the mean
    shapes: Shapes

    @property
    def p_wait(self) -> Floats:
        return special.expit(self.log_odds)

    def quantile(self, level: float) -> Floats:
        """The wait that a share `level` of each row's arrivals do not exceed."""
        depths = special.log_expit(self.log_odds) - math.log1p(-level)
        return self.shapes.at(depths) * self.mean / np.maximum(self.p_wait, 1e-300)


def calibrated_rows(gaps: Transforms, services: Transforms, rho: Floats, m: Floats) -> Estimates:
    """The waits on `m` servers at the utilizations `rho`."""
    step = first_step(gaps, services, rho, m)
    outputs, errors = corrected(step)
    limits = _limits(gaps.scv, services.scv, rho, m)
    mean = np.clip(np.exp(np.minimum(outputs[:, 0], 700)), *limits.T)
    return Estimates(
        mean, outputs[:, 1], errors, limits, shapes(shape_step(step, outputs, services))
    )


def _limits(ca2: Floats, cs2: Floats, rho: Floats, m: Floats) -> Floats:
    """Brumelle's lower bound and Daley's upper one, in mean service times."""
    finite, slack = np.where(cs2 < np.inf, cs2, 0.0), 2 * m * (1 - rho)
    lower = ((1 + finite) * rho - 1) / slack - (1 - 1 / m) * (1 + finite) / 2
    upper = ((2 - rho) * ca2 + m * rho * cs2) / slack
    return np.column_stack([np.maximum(lower, 0.0), upper])


def calibrated(queue: Queue) -> Solution:
    """The exact GI/M/m wait, carried across to the queue's own law of service."""
    unit, rho, m = (
        queue.service.mean,
        np.array([queue.utilization]),
        np.array([queue.servers * 1.0]),
    )
    row = calibrated_rows(transforms_of(queue.gap), transforms_of(queue.service), rho, m)
    mean, p_wait = unit * float(row.mean[0]), float(row.p_wait[0])
    if mean == 0 or p_wait < 1e-300:
        return NO_WAIT
    reason = off_ground(queue)
    widening = _OFF_GROUND if reason else 1.0
    (mean_error, odds_error), time_errors = (
        widening * row.errors[0],
        widening * row.shapes.errors[0],
    )
    time_errors = np.hypot(time_errors, _unseen(queue.service))
    means = np.clip(row.mean[0] * _either_way(mean_error), *row.limits[0]) * unit
    shares = special.expit(row.log_odds[0] + np.array([-odds_error, odds_error]))
    times = mean / p_wait * row.shapes.quantiles[0]
    tail, reach = _tail(queue, p_wait, times, time_errors)
    if not has_finite_mean_wait(queue):
        mean, means = math.inf, np.full(2, math.inf)
    # Moments are known to leave the shape open, and their range says by how much.
    only_moments = isinstance(queue.service, Moments) and queue.service.scv > 0
    scvs = queue.service.scv, queue.gap.scv
    excused = only_moments and sum(scvs) >= LEAST_MOMENTS_SCV and max(scvs) <= MOST_MOMENTS_SCV
    remedy = " Give the law of service, or a precision, to have it simulated." * only_moments
    return Solution(
        mean,
        p_wait,
        tail,
        typical_range=(float(means[0]), float(means[1])),
        sf_range=_Band(tail, shares, time_errors),
        share_ranges={"p_wait": (float(shares[0]), float(shares[1]))},
        reach=math.inf if excused else reach,
        doubts=(f"calibrated is outside its measured ground: {reason}.{remedy}",)
        * bool(reason and not excused),
    )


def _unseen(service: Law | Moments) -> Floats:
    """What the deepest quantiles lack for a heavy tail, of which the fit's runs saw too little.

    Against exact M/G/1 tails and long runs they were up to 12% short.
    """
    heavy = isinstance(service, Law) and service.tail_rate == 0
    weight = min(math.log1p(service.scv), 2.0) if heavy else 0.0
    return np.asarray(0.025 * weight * np.maximum(KNOTS - 6, 0.0))


def _either_way(log_error: float) -> Floats:
    return np.array([math.exp(sign * min(log_error, 300)) for sign in (-1, 1)])


def _tail(queue: Queue, p_wait: float, times: Floats, errors: Floats) -> tuple[Tail, float]:
    """The tail, and the time up to which it can be relied on."""
    last_rate = float((KNOTS[-1] - KNOTS[-2]) / (times[-1] - times[-2]))
    # A quantile near the atom at 0 is small, and its relative error says little.
    doubtful = (errors > _MOST_QUANTILE_ERROR) & (DEPTHS[2] <= KNOTS)
    if doubtful.any():
        return Tail(p_wait, times, last_rate), float(times[doubtful.argmax() - 1])
    gap, service = queue.gap, queue.service
    if isinstance(gap, Law) and isinstance(service, Law) and service.tail_rate > 0:
        # A light tail ends at the decay rate of one server that is m times as fast.
        rate = lundberg_root(gap.scaled(queue.servers), service)
        if rate and abs(math.log(rate * queue.servers / last_rate)) < _MOST_QUANTILE_ERROR:
            return Tail(p_wait, times, rate * queue.servers), math.inf
    return Tail(p_wait, times, last_rate), float(times[-1])


@dataclass(frozen=True, eq=False)
class _Band:
    """The tail with `p_wait` and every quantile at the low, and at the high end of their ranges."""

    tail: Tail
    shares: Floats
    errors: Floats

    def __call__(self, t: Floats) -> tuple[Floats, Floats]:
        errors = np.minimum(self.errors, 30)
        low = np.maximum.accumulate(self.tail.times * np.exp(-errors))
        high = np.maximum.accumulate(self.tail.times * np.exp(errors))
        rates = self.tail.last_rate * _either_way(2 * errors[-1])
        return Tail(self.shares[0], low, rates[1])(t), Tail(self.shares[1], high, rates[0])(t)
