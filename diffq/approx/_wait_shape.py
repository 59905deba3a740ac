"""The shape of a positive wait in GI/GI/m: its quantiles over its mean. Rows are queues.

A quantile's depth is −log P(W > t | W > 0), so an exponential wait of mean 1 has the quantile d
at depth d. Small neural networks give the logarithm of the ratio to that, at `DEPTHS`.
`validation/fit_correction.py` fits them. Their output is built to vanish for exponential service
and in heavy traffic, where the wait is exponential.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from diffq.approx._correction import FirstStep, errors_of
from diffq.approx._neural import stored
from diffq.base.arrays import Floats
from diffq.laws import Transforms

DEPTHS = np.array([0.15, 0.4, 0.8, 1.5, 2.5, 3.6, 5.0, 7.0, 9.2])
KNOTS = DEPTHS[-1] * np.linspace(0, 1, 41) ** 2
"""The depths between which the tail is taken to be exponential."""

_TO_KNOTS = np.array([np.interp(KNOTS**0.5, DEPTHS**0.5, unit) for unit in np.eye(DEPTHS.size)])
_MASSES = -np.diff(np.append(np.exp(-KNOTS[:-1]), 0.0))  # the last piece goes on for ever
_LEAST_SLOPE = 0.02


def shape_step(step: FirstStep, outputs: Floats, services: Transforms) -> FirstStep:
    """What the networks are shown, once the mean and `p_wait` are corrected to `outputs`.

    The far tail follows the higher moments of service, which the mean hardly feels.
    """
    scv = np.minimum(services.scv, 1e4)
    third = (1 + scv) * (1 + 2 * scv)
    over_gamma = [services.moment(3) / third, services.moment(4) / (third * (1 + 3 * scv))]
    more = np.arcsinh(
        np.column_stack([np.log(np.minimum(over_gamma, 1e9)).T, outputs - step.outputs])
    )
    return step._replace(
        outputs=outputs,
        own=np.hstack([step.own, more]),
        twin=np.hstack([step.twin, np.zeros_like(more)]),
    )


class Shapes(NamedTuple):
    """Positive waits of mean 1, as quantiles at the `KNOTS`."""

    quantiles: Floats
    errors: Floats  # that the logarithms of the wait's quantiles seldom exceed

    def at(self, depths: Floats) -> Floats:
        """Each row's quantile at its own depth, or 0 where that is negative."""
        piece = np.clip(np.searchsorted(KNOTS, depths), 1, KNOTS.size - 1)
        before, after = (self.quantiles[np.arange(piece.size), k] for k in (piece - 1, piece))
        along = (np.maximum(depths, 0) - KNOTS[piece - 1]) / (KNOTS[piece] - KNOTS[piece - 1])
        return np.asarray(before + along * (after - before))


def unit_quantiles(log_ratios: Floats) -> Floats:
    """Quantiles at the `KNOTS` that rise, and make a law of mean 1."""
    slopes = np.diff(KNOTS * np.exp(log_ratios @ _TO_KNOTS)) / np.diff(KNOTS)
    slopes = np.maximum(slopes, _LEAST_SLOPE)
    rises = slopes * np.diff(KNOTS) / (slopes @ _MASSES)[:, None]
    return np.hstack([np.zeros((len(rises), 1)), np.cumsum(rises, axis=1)])


def shapes(step: FirstStep) -> Shapes:
    """The shapes for the rows of a `shape_step`."""
    networks = stored("_wait_shape.json")
    added = step.idle[:, None] * networks.differences(step.own, step.twin)
    return Shapes(unit_quantiles(added.mean(axis=0)), errors_of(networks, step, added) @ _TO_KNOTS)


@dataclass(frozen=True, eq=False)
class Tail:
    """P(W > t), exponential between the `times` at the `KNOTS`, and past them at `last_rate`."""

    p_wait: float
    times: Floats
    last_rate: float

    def __call__(self, t: Floats) -> Floats:
        with np.errstate(over="ignore"):
            beyond = np.maximum(t - self.times[-1], 0.0) * self.last_rate
        return np.asarray(self.p_wait * np.exp(-np.interp(t, self.times, KNOTS) - beyond))
