"""The equation of the QED limit for general service, on a grid of times.

With time in mean service times, F the law of service and θ the rate of abandonment,

    X(t) = ζ(t) + ∫ X(t − s)⁺ dF(s) − θ ∫ X(t − s)⁺ (1 − F(s)) ds,

where ζ is the Gaussian limit of the same queue on endless servers, less β. Service times are
rounded up or down to the grid at random, so that their mean stays. The equation is then a
recursion, and it is the exact limit of a queue with the rounded law.
"""

import math

import numpy as np
from scipy import fft

from diffq.base.arrays import Floats
from diffq.base.jit import kernel
from diffq.diffusion._grid import rounded_tail
from diffq.laws import Law

_DIRECT = 1024  # steps, within which a sum is quicker than a Fourier transform


def feedback(tail: Floats, step: float, theta: float) -> Floats:
    """What a unit of queue adds to X after 0, 1, 2, ... steps."""
    before, after = np.append(1.0, tail), np.append(tail, 0.0)
    leaving = (np.append(0.0, tail) + after) * step / 2
    return np.asarray(before - after - theta * leaving)


def solve(x: Floats, weights: Floats) -> None:
    """Turn each row of `x` from ζ into X = ζ + `weights` ∗ X⁺, with no queue before the start."""
    length = x.shape[1]
    reach = min(weights.size - 1, length)
    waiting = min(3 * float((x[:, ::8] > 0).mean()) + 1e-3, 1)  # only a queue costs anything

    def fill(low: int, high: int) -> None:
        if min(high - low, reach) * waiting <= _DIRECT:
            _recur(x, weights, low, high)
            return
        middle = (low + high) // 2
        fill(low, middle)
        first, last = max(low, middle - reach), min(high, middle + reach)
        size = fft.next_fast_len(last - first, real=True)
        queue = fft.rfft(np.maximum(x[:, first:middle], 0), size)
        echo = fft.irfft(queue * fft.rfft(weights[: last - first], size), size)
        x[:, middle:last] += echo[:, middle - first : last - first]
        fill(middle, high)

    fill(0, length)


@kernel
def _recur(x: Floats, weights: Floats, low: int, high: int) -> None:
    later = weights[1:]
    for row in range(len(x)):
        for k in range(low, high):
            if x[row, k] > 0:
                queue = x[row, k] = x[row, k] / (1 - weights[0])
                ahead = x[row, k + 1 : high]
                for lag in range(min(len(ahead), len(later))):
                    ahead[lag] += queue * later[lag]


def spectra(tail: Floats, step: float, size: int) -> tuple[Floats, Floats]:
    """The power in ζ of the service times, and of Poisson arrivals, on a circle of `size` steps."""
    covariance = step * np.cumsum(tail[::-1])[::-1]  # of the two together
    arrivals = step * np.abs(fft.rfft(tail, size)) ** 2
    both = 2 * fft.rfft(covariance, size).real - covariance[0]
    return np.maximum(both - arrivals, 0), arrivals


class Transient:
    """Paths of X over a number of steps. Services in progress at the start are in equilibrium."""

    def __init__(
        self, service: Law, beta: float, arrival_scv: float, theta: float, step: float, steps: int
    ) -> None:
        self._beta, self._arrival_scv, self._theta, self._step = beta, arrival_scv, theta, step
        self._tail = tail = rounded_tail(service, step, steps + 1)
        self._still_busy = np.maximum(1 - step * np.append(0.0, np.cumsum(tail)), 0)
        self.size = fft.next_fast_len(2 * steps + 2, real=True)
        self._service_noise = np.sqrt(spectra(tail, step, self.size)[0])

    def paths(self, starts: Floats, rng: np.random.Generator) -> Floats:
        """A row for each start, with a column for time 0 and for each step."""
        tail, step, count = self._tail, self._step, len(starts)
        arrivals = rng.standard_normal((count, self.size))
        # The rest of the circle is the past, whose Poisson arrivals leave independent residuals.
        arrivals[:, 1 : tail.size] *= math.sqrt(self._arrival_scv)
        transform = fft.rfft(arrivals) * (math.sqrt(step) * fft.rfft(tail, self.size))
        transform += fft.rfft(rng.standard_normal((count, self.size))) * self._service_noise
        noise = fft.irfft(transform, self.size)[:, : tail.size]
        noise += math.sqrt(self._still_busy[-1]) * rng.standard_normal((count, 1))  # outlast it all

        busy, column = self._still_busy[1:-1], starts[:, None]
        x = noise[:, 1:] + (np.minimum(column, 0) - noise[:, :1]) * busy - self._beta * (1 - busy)
        x += np.maximum(column, 0) * tail[:-1] * (1 - self._theta * step / 2)
        solve(x, feedback(tail, step, self._theta))
        return np.hstack([column, x])
