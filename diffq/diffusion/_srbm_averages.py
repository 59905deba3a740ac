"""The stationary means of an SRBM, from long paths.

A walk with steps of length h, pushed back after each, behaves like the SRBM with face i moved out
by 0.5826 σᵢ √h. That is added back, and what is left of the bias is measured: the means on a coarse
step are corrected by differences between steps a quarter as long each time, on the same noise,
until a difference is negligible. Each of those terms runs only as long as its own noise needs, so
slow and fast coordinates can be far apart. The martingales of Z and Z Zᵀ are control variates.
"""

import math

import numpy as np
from scipy import special

from diffq.base.arrays import Floats
from diffq.base.progress import progress
from diffq.diffusion._orthant import sweep
from diffq.diffusion._srbm_means import TOLERANCE, StationaryMean
from diffq.diffusion._srbm_paths import square_root
from diffq.errors import InputError

MAX_DIMENSION = 25
_MAX_WORK = 4e8  # steps times dimensions: up to about a minute
_OVERSHOOT = -special.zeta(0.5) / math.sqrt(2 * math.pi)
_REFINEMENT, _MAX_LEVELS = 4, 14
_CHUNK, _CHUNKS_PER_BLOCK = 64, 64  # steps that are summed at once, and chunks drawn at once
_LEAST_GROUPS, _MOST_ROWS = 32, 4096


def average_paths(
    drift: Floats, covariance: Floats, reflection: Floats, tolerance: float = TOLERANCE
) -> StationaryMean:
    """The means. Their error is two standard errors and half the last correction."""
    rng, d = np.random.default_rng(0), len(drift)
    model = drift, square_root(covariance), reflection
    relaxation = _relaxation(drift, covariance, reflection)
    levels = [_Level(model, relaxation, relaxation / 8, np.zeros((1, d)), rng)]
    with progress("Averaging paths") as report:
        while True:
            while len(levels) < 3:
                levels.append(levels[-1].finer())
            terms, variances = np.stack([level.estimate for level in levels], axis=1)
            # The bias falls like h, so a third of the last correction is still to come.
            mean = np.maximum(terms.sum(axis=0) + terms[-1] / (_REFINEMENT - 1), 0)
            variances[-1] *= (_REFINEMENT / (_REFINEMENT - 1)) ** 2
            unit = np.maximum(mean, 1e-100)
            noise = 2 * np.sqrt(variances.sum(axis=0)) / unit
            bias = np.maximum(np.abs(terms[-1]), np.abs(terms[-2]) / _REFINEMENT**2) / 2 / unit
            steps = np.array([level.steps for level in levels])
            worst, work = (noise + bias).argmax(), d * steps.sum()
            if noise[worst] + bias[worst] <= tolerance or work > _MAX_WORK / 2:
                return StationaryMean(mean, noise + bias, "paths")
            report(work / _MAX_WORK)
            clear = abs(terms[-1, worst]) > 2 * math.sqrt(variances[-1, worst])
            biased = bias[worst] > max(0.4 * tolerance, 0 if clear else noise[worst])
            if biased and len(levels) < _MAX_LEVELS:
                levels.append(levels[-1].finer())
            else:
                levels[(variances[:, worst] / steps).argmax()].double()


def _relaxation(drift: Floats, covariance: Floats, reflection: Floats) -> float:
    """The longest time in which a push overtakes the noise, of a coordinate or of a workload."""
    inverse = np.linalg.inv(reflection)
    rates, own = -inverse @ drift, covariance.diagonal() / reflection.diagonal() ** 2
    return float((np.maximum((inverse @ covariance @ inverse.T).diagonal(), own) / rates**2).max())


class _Level:
    """One long path. With a second start, what it differs by from the path on a longer step."""

    def __init__(
        self,
        model: tuple[Floats, Floats, Floats],
        relaxation: float,
        step: float,
        starts: Floats,
        rng: np.random.Generator,
    ) -> None:
        self._model, self._relaxation, self._step, self._rng = model, relaxation, step, rng
        self._states, self._chunks_per_row = starts, 1
        chunks = 2 ** math.ceil(math.log2(np.clip(100 * relaxation / step / _CHUNK, 256, 2048)))
        self._draw(chunks // 4)  # the warm-up
        self._rows = self._draw(chunks)
        self.estimate = self._regress()

    @property
    def steps(self) -> int:
        return len(self._rows) * self._chunks_per_row * _CHUNK

    def finer(self) -> "_Level":
        starts = np.tile(self._states[0], (2, 1))
        return _Level(self._model, self._relaxation, self._step / _REFINEMENT, starts, self._rng)

    def double(self) -> None:
        if len(self._rows) == _MOST_ROWS:
            self._rows, self._chunks_per_row = _merged(self._rows, 2), 2 * self._chunks_per_row
        self._rows = np.vstack([self._rows, self._draw(len(self._rows))])
        self.estimate = self._regress()

    def _draw(self, count: int) -> Floats:
        """That many more rows, each with the means and then the controls."""
        per_row = self._chunks_per_row
        blocks = (
            _merged(self._block(), min(per_row, _CHUNKS_PER_BLOCK))
            for _ in range(count * per_row // _CHUNKS_PER_BLOCK)
        )
        return _merged(np.vstack(list(blocks)), max(per_row // _CHUNKS_PER_BLOCK, 1))

    def _block(self) -> Floats:
        root = self._model[1] * math.sqrt(self._step)
        noise = self._rng.standard_normal((_CHUNKS_PER_BLOCK * _CHUNK, len(root))) @ root.T
        rows = self._walk(0, noise, self._step)
        if len(self._states) > 1:
            rows -= self._walk(
                1, _REFINEMENT * _merged(noise, _REFINEMENT), _REFINEMENT * self._step
            )
        return rows

    def _walk(self, which: int, noise: Floats, step: float) -> Floats:
        """Move one of the paths on. Gives a row for each chunk."""
        drift, root, reflection = self._model
        free = np.vstack([self._states[which], noise + drift * step]).cumsum(axis=0)
        z = sweep(free, reflection).path
        if not np.isfinite(z[-1]).all():
            raise InputError(
                "reflection has a singular corner, so paths cannot be followed through it. "
                "Give a matrix whose principal minors are all above 0."
            )
        self._states[which] = z[-1]
        z += _OVERSHOOT * math.sqrt(step) * np.linalg.norm(root, axis=1)
        shape, (i, j) = (_CHUNKS_PER_BLOCK, -1, len(drift)), np.triu_indices(len(drift))
        before, shocks = z[:-1].reshape(shape), noise.reshape(shape)
        ends, products = z[:: before.shape[1]], before.swapaxes(1, 2) @ shocks
        # Less the change in Z and Z Zᵀ, whose mean is 0 too, they fit short rows as well as long.
        linear = shocks.sum(axis=1) - np.diff(ends, axis=0)
        square = products[:, i, j] + products[:, j, i] - np.diff(ends[:, i] * ends[:, j], axis=0)
        return np.hstack([before.mean(axis=1), linear, square])

    def _regress(self) -> tuple[Floats, Floats]:
        """The means and their variances, from groups of rows that outlast the relaxation."""
        apart = self.steps * self._step / (3 * self._relaxation)
        groups = min(2 ** int(math.log2(max(apart, _LEAST_GROUPS))), len(self._rows))
        rows, d = _merged(self._rows, len(self._rows) // groups), self._states.shape[1]
        means, controls = rows[:, :d], rows[:, d:]
        spread = controls.std(axis=0)
        usable = (spread > 0) & (groups >= 4 * len(spread) + _LEAST_GROUPS)
        design = np.column_stack([np.ones(groups), controls[:, usable] / spread[usable]])
        fit = np.linalg.pinv(design, rcond=1e-8)
        leverage = np.einsum("ij,ji->i", design, fit)
        residuals = (means - design @ (fit @ means)) / (1 - leverage[:, None])
        return fit[0] @ means, fit[0] ** 2 @ residuals**2


def _merged(rows: Floats, count: int) -> Floats:
    """The mean of each `count` rows in turn."""
    return np.asarray(rows.reshape(-1, count, rows.shape[1]).mean(axis=1))
