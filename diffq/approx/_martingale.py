"""The Kingman-Ross bounds on the tail of the wait in GI/GI/1.

The wait is the maximum of a random walk with steps S − A. If E exp(θ(S − A)) = 1, then
exp(θ × walk) is a martingale, and stopping it where the walk first passes t gives

    exp(−θt) / sup h ≤ P(W > t) ≤ exp(−θt) / inf h,   h(y) = E[exp(θ(S − y)) | S > y],

over the y that a service can exceed, from the least time between arrivals up.
"""

import math

import numpy as np

from diffq.base.arrays import Floats
from diffq.laws import Law, lundberg_root
from diffq.model import Bound, Queue, fitted_laws

_CELLS = 2**14
_FAR_TAIL = 1e-100
_MARGIN = 1e-9  # the two sides meet for exponential service, and must survive rounding


def martingale(queue: Queue, at: Floats) -> list[Bound]:
    """The decay rate, and bounds on the mean wait, on `p_wait` and on P(W > t) at each t."""
    gap, service = fitted_laws(queue)
    theta = decay_rate(queue)
    assert theta is not None
    if service.memoryless:
        low = high = math.exp(gap.log_mgf(-theta))
    else:
        least, most = _log_overshoot_range(service, theta, gap.support[0])
        low, high = math.exp(-most), math.exp(-least)
    low, high = low * (1 - _MARGIN), min(high * (1 + _MARGIN), 1.0)
    decays = [(t, math.exp(-theta * t)) for t in at.tolist()]
    return [
        Bound("mean_wait", None, low / theta, high / theta),
        Bound("p_wait", None, low, high),
        *(Bound("wait_tail", t, low * decay, high * decay) for t, decay in decays),
        Bound("decay_rate", None, theta, theta),
    ]


def decay_rate(queue: Queue) -> float | None:
    """The θ > 0 with E exp(θ(S − A)) = 1, or None if floating point holds none."""
    return lundberg_root(*fitted_laws(queue))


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
