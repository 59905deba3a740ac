"""Exponential bounds on the tail of the wait, for light-tailed service.

With one server the wait is the maximum of a random walk with steps S − A. If E exp(θ(S − A)) = 1,
then exp(θ × walk) is a martingale, and stopping it where the walk first passes t gives

    exp(−θt) / sup h ≤ P(W > t) ≤ exp(−θt) / inf h,   h(y) = E[exp(θ(S − y)) | S > y],

over the y that a service can exceed, from the least time between arrivals up. A MAP weights the
martingale by its phase, and m servers by what is left of each one's job. The proofs are in
docs/proofs.md.
"""

import math

import numpy as np

from diffq.approx._bounds._envelope import Envelope, Exponentials, Sides
from diffq.approx._bounds._markovian import PastGaps
from diffq.base.arrays import Floats
from diffq.laws import Law, lundberg_root
from diffq.model import Bound, Queue, fitted_laws
from diffq.processes import MAP

_CELLS = 2**14
_FAR_TAIL = 1e-100
_MARGIN = 1e-9  # the two sides meet for exponential service, and must survive rounding


def martingale(queue: Queue, at: Floats) -> list[Bound]:
    """The decay rate, and bounds on the mean wait, on `p_wait` and on P(W > t) at each t."""
    return one_server_martingale(queue).rows(at)


def one_server_martingale(queue: Queue) -> Envelope:
    """The Kingman-Ross bounds, and their form for a MAP."""
    gap, service = fitted_laws(queue)
    theta = decay_rate(queue)
    assert theta is not None
    if service.memoryless:
        least = most = -_past_gaps(queue).log_mgf(-theta)
    else:
        least, most = _log_overshoot_range(service, theta, gap.support[0])
    lightest, heaviest = _log_weight_range(queue, theta)
    floor = Exponentials(-most - heaviest - _MARGIN, theta)
    ceiling = Exponentials(_MARGIN - least - lightest, theta)
    return Envelope(
        mean_wait=Sides(floor.mean(), ceiling.mean()),
        p_wait=Sides(*(float(side(np.zeros(1))[0]) for side in (floor, ceiling))),
        floors=(floor,),
        ceilings=(ceiling,),
        decay_rate=Sides(theta, theta),
    )


def multiserver_martingale(queue: Queue) -> Envelope:
    """Upper bounds for any number of servers, with the decay rate of one server as fast as all."""
    service, rate = fitted_laws(queue)[1], decay_rate(queue)
    assert rate is not None
    log_factor = _MARGIN - _log_weight_range(queue, rate)[0]
    if not service.memoryless:
        kappa = rate / queue.servers
        log_z = -_past_gaps(queue).log_mgf(-rate)
        at_start = log_z + math.log(-math.expm1(-log_z) / (kappa * service.mean))
        log_factor += queue.servers * (at_start - _log_overshoot_range(service, kappa, 0.0)[0])
    ceiling = Exponentials(log_factor, rate)
    return Envelope(Sides(upper=ceiling.mean()), ceilings=(ceiling,))


def decay_rate(queue: Queue) -> float | None:
    """The θ > 0 with E exp(θ(S / m − A)) = 1, or None if floating point holds none."""
    return lundberg_root(_past_gaps(queue), fitted_laws(queue)[1], queue.servers)


def _past_gaps(queue: Queue) -> Law | PastGaps:
    if queue.renewal:
        return fitted_laws(queue)[0]
    assert isinstance(queue.arrivals, MAP)
    return PastGaps(queue.arrivals)


def _log_weight_range(queue: Queue, rate: float) -> tuple[float, float]:
    gaps = _past_gaps(queue)
    return gaps.log_weight_range(rate) if isinstance(gaps, PastGaps) else (0.0, 0.0)


def _log_overshoot_range(service: Law, theta: float, start: float) -> tuple[float, float]:
    """Numbers below and above log h(y) for all y ≥ `start`.

    E[exp(θS) | S > y] rises with y, so within a cell of a grid it lies between its values at the
    two ends. Rounding S down, or up, to the grid errs on the safe side, atoms or not.
    """
    y, sf = _grid(service, start)
    if y.size < 2:
        return 0.0, theta * (service.support[1] - start)
    far_least, far_most = _far_log_overshoot(service, theta, y, sf)
    with np.errstate(divide="ignore"):
        log_mass = np.log(np.append(np.maximum(-np.diff(sf), 0.0), sf[-1]))

    def log_conditional_mgf(exponents: Floats) -> Floats:
        return np.asarray(np.logaddexp.accumulate((log_mass + exponents)[::-1])[::-1] - np.log(sf))

    x = theta * y
    below = log_conditional_mgf(np.append(x[:-1], x[-1] + far_least))[:-1] - x[1:]
    above = log_conditional_mgf(np.append(x[1:], x[-1] + far_most))[1:] - x[:-1]
    return max(min(below.min(), far_least), 0.0), max(above.max(), far_most)


def _grid(service: Law, start: float) -> tuple[Floats, Floats]:
    """Even steps from `start` to far in the tail, and P(S > y), which is positive, at each."""
    end = service.support[1]
    if end == math.inf:
        reach = service.mean
        while service.sf(start + reach) > _FAR_TAIL and reach < 1e18 * service.mean:
            reach *= 1.5
        end = start + reach
    y = np.linspace(start, end, _CELLS + 1)
    sf = service.sf(y)
    return y[sf > 1e-290], sf[sf > 1e-290]


def _far_log_overshoot(service: Law, theta: float, y: Floats, sf: Floats) -> tuple[float, float]:
    """The range of log h past the grid, where the hazard rate is on its way to its limit."""
    if service.support[1] < math.inf:
        return 0.0, theta * (service.support[1] - y[-1])
    back = -2 - y.size // 64
    hazard = math.log(sf[back] / sf[-1]) / (y[-1] - y[back])
    least, most = sorted(
        -math.log1p(-theta / rate) if rate > theta else math.inf
        for rate in (hazard, service.tail_rate)
    )
    return least, most
