"""The long run of the QED limit for general service, from long paths of its equation.

ζ is drawn as a moving average of independent normal innovations. An innovation times any function
of the past has mean 0, and so have functions of ζ less their known means. The averages over
batches of time are regressed on those. The first kind takes out most of the noise when the queue
is long, and the second when it is rare.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import fft, special

from diffq.base.arrays import Floats
from diffq.base.jit import kernel
from diffq.base.progress import progress
from diffq.diffusion._grid import reach, rounded_tail
from diffq.diffusion._law import DiffusionLaw
from diffq.diffusion._qed_equation import feedback, solve, spectra
from diffq.errors import InputError, warn_accuracy
from diffq.laws import Law
from diffq.model import Figure

MAX_PATH_STEPS = 2**22
MAX_STEPS = 10**8
"""Over all paths: under a minute."""

_LEAST_PATHS, _BATCHES = 32, 8
_BLOCK_STEPS = 2**19
_IDLE_BINS, _QUEUE_BINS = 256, 768
_KNOTS = np.array([-1.0, -0.4, 0.0, 0.7])  # in standard deviations of ζ
_SUMS = 2 + 3 * len(_KNOTS) + 7


class LongRun(NamedTuple):
    """P(X > 0), E X⁺ and the law of X."""

    p_wait: Figure
    mean_queue: Figure
    law: Law


@dataclass(frozen=True, eq=False)
class Binned(DiffusionLaw):
    """The law that spreads each of `shares` evenly between two `edges`."""

    edges: Floats
    shares: Floats

    def __repr__(self) -> str:
        return f"Binned(mean={self.mean:.4g}, var={self.var:.4g})"

    @property
    def support(self) -> tuple[float, float]:
        return float(self.edges[0]), float(self.edges[-1])

    @cached_property
    def _above(self) -> Floats:
        return np.append(np.cumsum(self.shares[::-1])[::-1], 0.0)

    def _sf(self, x: Floats) -> Floats:
        return np.interp(x, self.edges, self._above)

    def _invert(self, below: Floats, above: Floats) -> Floats:
        return np.interp(-above, -self._above, self.edges)


def default_step(beta: float, variance: float, theta: float) -> float:
    """A step short beside a service time, a patience and a rare spell of waiting.

    Rounding to it adds little to the variance. It divides the mean service time, so that a constant
    one is not rounded at all.
    """
    rate = max(2.0, variance**-0.5, max(beta, 0) ** 2 / variance, theta)
    return 1 / (16 * math.ceil(rate))


class Stationary:
    """Long paths of X, for a `service` law of mean 1 and finite variance."""

    def __init__(
        self, service: Law, beta: float, arrival_scv: float, theta: float, step: float | None = None
    ) -> None:
        variance = arrival_scv + service.scv
        self._beta, self._theta = beta, theta
        self._step = step = step or default_step(beta, variance, theta)
        relaxation = 1 + 1 / (max(beta, 0) ** 2 / (2 * variance) + theta)
        # Longer services than this move the number of servers by a hundredth of their spare.
        negligible = 1e-4 * min(variance, max(beta, 0) ** 2 + theta, 1)
        memory = reach(service, negligible, MAX_PATH_STEPS * step)
        self._warm_up = math.ceil((memory + 6 * relaxation) / step)
        if (steps := (1 + _BATCHES) * self._warm_up) > MAX_PATH_STEPS:
            raise InputError(
                f"the limit takes {memory + relaxation:.3g} mean service times to forget its past, "
                f"so a path would need {steps:.3g} steps, and the limit is {MAX_PATH_STEPS:.3g}. "
                "Give a larger beta, or a service time with a shorter tail."
            )
        tail = rounded_tail(service, step, math.ceil(memory / step))
        tail /= step * tail.sum()
        self._weights = feedback(tail, step, theta)
        self._average = _moving_average(tail, step, arrival_scv)
        self._deviation = math.sqrt(self._average @ self._average)
        # Every batch must see some waits.
        rarity = 1 / max(float(special.ndtr(-beta / self._deviation)), 1e-300)
        self._batch = math.ceil(max(self._warm_up, 2**11, 30 * rarity))
        self._steps = self._warm_up + _BATCHES * self._batch
        if self._steps > MAX_PATH_STEPS:
            raise InputError(
                f"beta is {beta:g}, so only about {1 / rarity:.1g} of arrivals wait, which is too "
                f"few to measure on paths. Give a beta of {3.6 * self._deviation:.2g} or less."
            )
        longest = min(
            20 * variance / beta if beta > 0 else math.inf,
            max(-beta, 0) / theta + 7 * math.sqrt(variance / theta) if theta else math.inf,
        )
        self._ends = max(beta, 0) + 7 * self._deviation, longest + 3 * self._deviation

    def estimate(self, precision: float, rng: np.random.Generator) -> LongRun:
        """Draw paths until both 95% intervals are within `precision`, as a share of the figure."""
        most = max(MAX_STEPS // self._steps, _LEAST_PATHS)
        block, wanted = max(_BLOCK_STEPS // self._steps, 1), _LEAST_PATHS
        batches: list[Floats] = []
        binned = np.zeros((_SUMS - 1, _IDLE_BINS + _QUEUE_BINS))
        with progress("Solving the limit") as report:
            while True:
                while len(batches) * block < wanted:
                    sums, bins = self._draw(block, rng)
                    batches.append(sums)
                    binned += _design(sums).T @ bins.reshape(-1, bins.shape[-1])
                    report(len(batches) * block / wanted)
                found = self._regress(np.concatenate(batches), binned)
                width = max(2 * e / value if value > 0 else math.inf for value, e in found[:2])
                if width <= precision or wanted >= most:
                    break
                wanted = math.ceil(min(1.2 * wanted * min(width / precision, 4) ** 2, most))
        if width > max(precision, 0.01):
            warn_accuracy(
                f"after {wanted * self._steps:.2g} steps the figures of the QED limit are known "
                f"only to {min(width, 1):.1%}, as waits are too rare or too long. See their errors."
            )
        return found

    def _draw(self, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """For each batch of new paths: the two averages and the controls, and the histogram."""
        innovations = rng.standard_normal((count, self._steps))
        size = fft.next_fast_len(self._steps + self._average.size, real=True)
        spectrum = fft.rfft(innovations, size) * fft.rfft(self._average, size)
        zeta = fft.irfft(spectrum, size)[:, : self._steps] - self._beta
        x = zeta.copy()
        solve(x, self._weights)
        sums = np.zeros((count, _BATCHES, _SUMS))
        bins = np.zeros((count, _BATCHES, _IDLE_BINS + _QUEUE_BINS))
        model = self._beta, self._theta, self._step, float(self._average.sum())
        knots = _KNOTS * self._deviation
        _tally(innovations, zeta, x, model, knots, self._ends, self._warm_up, sums, bins)
        sums /= self._batch
        z = (knots + self._beta) / self._deviation
        excess = np.exp(-z * z / 2) / math.sqrt(2 * math.pi) - z * special.ndtr(-z)
        sums[..., 2 : 2 + knots.size] -= self._deviation * excess
        sums[..., -1] -= special.ndtr(-self._beta / self._deviation)
        return sums, bins

    def _regress(self, sums: Floats, binned: Floats) -> LongRun:
        """`binned` is the histograms of the batches, summed with each control as a weight."""
        paths, figures, design = len(sums), sums.reshape(-1, _SUMS)[:, :2], _design(sums)
        # A control that few batches have met would be fitted to them, and then extrapolated.
        spread = np.append(1.0, np.ptp(np.quantile(design[:, 1:], [0.25, 0.75], axis=0), axis=0))
        met = spread > 0
        design, binned = design[:, met] / spread[met], binned[met] / spread[met, None]
        fit = np.linalg.pinv(design, rcond=1e-8)
        leverage = np.einsum("ij,ji->i", design, fit)
        residuals = (figures - design @ (fit @ figures)) / (1 - leverage[:, None])
        by_path = (fit[0, :, None] * residuals).reshape(paths, _BATCHES, 2).sum(axis=1)
        values, errors = np.clip(fit[0] @ figures, 0, [1, np.inf]), np.linalg.norm(by_path, axis=0)
        shares = np.maximum(fit @ fit[0] @ binned, 0)
        idle = np.linspace(-self._ends[0], 0, _IDLE_BINS + 1)
        queue = self._ends[1] * (np.arange(1, _QUEUE_BINS + 1) / _QUEUE_BINS) ** 2
        p_wait, mean_queue = map(Figure, values.tolist(), errors.tolist())
        return LongRun(p_wait, mean_queue, Binned(np.append(idle, queue), shares / shares.sum()))


def _design(sums: Floats) -> Floats:
    """A row for each batch: 1, and then its controls."""
    controls = sums.reshape(-1, _SUMS)[:, 2:]
    return np.column_stack([np.ones(len(controls)), controls])


def _moving_average(tail: Floats, step: float, arrival_scv: float) -> Floats:
    """The weights that make ζ + β from its present and past innovations, by the cepstrum."""
    size = max(2**18, 16 << tail.size.bit_length())
    services, arrivals = spectra(tail, step, size)
    power = services + arrival_scv * arrivals
    cepstrum = fft.irfft(np.log(np.maximum(power, 1e-10 * power.max())) / 2, size)
    cepstrum[1 : size // 2] *= 2
    cepstrum[size // 2 + 1 :] = 0
    return np.asarray(fft.irfft(np.exp(fft.rfft(cepstrum)), size)[: tail.size])


@kernel
def _tally(
    innovations: Floats,
    zeta: Floats,
    x: Floats,
    model: tuple[float, float, float, float],
    knots: Floats,
    ends: tuple[float, float],
    warm_up: int,
    sums: Floats,
    bins: Floats,
) -> None:
    beta, theta, step, total = model
    batch, count, damping = (x.shape[1] - warm_up) // _BATCHES, len(knots), theta * step / 2
    for row in range(len(x)):
        # `work` is the recent mean of X⁺. With what the past says of ζ's future, it is `level`,
        # which moves like a reflected random walk, and so says best how long the queue will last.
        work = forecast = level = 0.0
        for k in range(x.shape[1]):
            shock, free, now, before = innovations[row, k], zeta[row, k], x[row, k], level
            work = (work * (1 - damping) + step * (free + max(-now, 0.0))) / (1 + damping)
            forecast += step * (total * shock - free - beta)
            level = work + forecast
            if k < warm_up:
                continue
            out, last = sums[row, (k - warm_up) // batch], x[row, k - 1]
            out[0] += now > 0
            out[1] += max(now, 0.0)
            for i in range(count):
                out[2 + i] += max(free - knots[i], 0.0)
                out[2 + count + i] += shock * max(last - knots[i], 0.0)
                out[2 + 2 * count + i] += shock * max(before - knots[i], 0.0)
            out[-7] += shock
            out[-6] += shock * last
            out[-5] += shock * before
            out[-4] += shock * (last > 0)
            out[-3] += level - before
            out[-2] += level * level - before * before
            out[-1] += free > 0
            if now > 0:
                place = _IDLE_BINS + min(math.sqrt(now / ends[1]) * _QUEUE_BINS, _QUEUE_BINS - 1)
            else:
                place = min(max((1 + now / ends[0]) * _IDLE_BINS, 0.0), _IDLE_BINS - 1)
            bins[row, (k - warm_up) // batch, int(place)] += 1
