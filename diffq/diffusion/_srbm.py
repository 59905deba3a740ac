"""Semimartingale reflected Brownian motion, the heavy-traffic limit of a network of queues."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from diffq.base import checks
from diffq.base.arrays import Floats
from diffq.base.seeds import Rng
from diffq.diffusion import _srbm_conditions as conditions
from diffq.diffusion._srbm_averages import MAX_DIMENSION, average_paths
from diffq.diffusion._srbm_means import MAX_FIT_DIMENSION, TOLERANCE, StationaryMean, collocate
from diffq.diffusion._srbm_paths import srbm_paths
from diffq.errors import InputError, UnstableError, warn_accuracy


@dataclass(frozen=True, init=False, eq=False)
class SRBM:
    """Brownian motion reflected in the orthant: the heavy-traffic limit of a network of queues.

    Z = X + R Y ≥ 0, where X is Brownian motion and Yₖ grows only while Zₖ = 0. `networks.srbm`
    builds one from a network.

    Parameters
    ----------
    drift
        μ, the drift of X per unit of time: a vector of d numbers.
    covariance
        Γ, the covariance of X per unit of time: d by d.
    reflection
        R, d by d. Column k is the direction of the push from face k.

    Examples
    --------
    >>> tandem = dq.diffusion.SRBM([-1, 0], np.eye(2), [[1, 0], [-1, 1]])
    >>> tandem.stable, tandem.product_form
    (True, False)
    """

    drift: Floats
    covariance: Floats
    reflection: Floats

    def __init__(self, drift: ArrayLike, covariance: ArrayLike, reflection: ArrayLike) -> None:
        vector = checks.vector("drift", drift)
        given = {
            "drift": vector,
            "covariance": _square("covariance", covariance, len(vector)),
            "reflection": _square("reflection", reflection, len(vector)),
        }
        if not conditions.semidefinite(given["covariance"]):
            raise InputError(
                f"covariance is {checks.shown(given['covariance'].tolist())}. "
                "Give a symmetric matrix with no negative eigenvalue."
            )
        for name, array in given.items():
            vars(self)[name] = frozen = array.copy()
            frozen.flags.writeable = False

    @cached_property
    def exists(self) -> bool:
        """Whether `reflection` is completely-S: from every corner, some push leads back inside."""
        return conditions.completely_s(self.reflection)

    @cached_property
    def product_form(self) -> bool:
        """Whether it is stable and skew-symmetric: its coordinates settle to independent laws."""
        return self._drains and conditions.skew_symmetric(self.covariance, self.reflection)

    @cached_property
    def stable(self) -> bool | None:
        """Whether there is a stationary law, or None if only a necessary test could be passed.

        R⁻¹μ < 0 is necessary. It decides in one dimension, in two with det R > 0, for the
        reflection of an open network (an M-matrix), and under skew symmetry.
        """
        if not self._drains:
            return False
        if len(self.drift) == 2:
            return bool(np.linalg.det(self.reflection / self.reflection.diagonal()) > 0)
        return True if conditions.m_matrix(self.reflection) or self.product_form else None

    def stationary_mean(self) -> Floats:
        """The long-run mean of each coordinate: the `mean` of `stationary_estimate()`.

        Examples
        --------
        >>> tandem = dq.diffusion.SRBM([-1, 0], np.eye(2), [[1, 0], [-1, 1]])
        >>> tandem.stationary_mean().round(2)
        array([0.5 , 0.75])
        """
        return self.stationary_estimate().mean

    def stationary_estimate(self) -> StationaryMean:
        """The long-run means, with their errors. The same call gives the same answer.

        A product form is exact in any dimension. Up to 6 dimensions, the basic adjoint relation
        between Laplace transforms is fitted. Where that is doubtful, and up to 25 dimensions, long
        paths are averaged and the bias of their step is removed, which can take a minute. An error
        that may pass 1% gives an `AccuracyWarning`.

        Returns
        -------
        StationaryMean
            `mean` and `rel_error`, for each coordinate; the error is an estimate and no bound.
            `method` is `"product-form"`, `"collocation"` or `"paths"`.

        Examples
        --------
        >>> found = dq.diffusion.SRBM([-1, -2], np.eye(2), np.eye(2)).stationary_estimate()
        >>> found.mean, found.method
        (array([0.5 , 0.25]), 'product-form')
        """
        mean, error, method = self._solution
        if self.stable is None:
            warn_accuracy(
                "R⁻¹μ < 0 holds, but for this reflection that is only necessary for stability. "
                "The means are those of the stationary law if there is one: look at some paths."
            )
        if error.max() > TOLERANCE:
            warn_accuracy(
                f"the stationary mean of coordinate {error.argmax()} may be off by "
                f"{error.max():.1%} after the most work allowed. See stationary_estimate()."
            )
        return StationaryMean(mean.copy(), error.copy(), method)

    def paths(
        self,
        times: ArrayLike,
        count: int = 1,
        *,
        start: ArrayLike = 0.0,
        step: float | None = None,
        rng: Rng = None,
    ) -> Floats:
        """Paths in the orthant. `reflection` must be one that `reflect_orthant` takes.

        With a diagonal R each coordinate's law is exact. Otherwise a bias shrinks with the step.

        Parameters
        ----------
        times
            Rising times ≥ 0.
        count
            The number of paths.
        start
            The point at time 0: one, or one for each path.
        step
            The longest step; by default a hundredth of the shortest time scale.
        rng
            A seed or a generator.

        Returns
        -------
        numpy.ndarray
            Of shape (count, len(times), d).

        Examples
        --------
        >>> tandem = dq.diffusion.SRBM([-1, 0], np.eye(2), [[1, 0], [-1, 1]])
        >>> tandem.paths([1, 2, 5], 100, start=[1, 0], rng=1).shape
        (100, 3, 2)
        """
        self._require_existence()
        matrices = self.drift, self.covariance, self.reflection
        return srbm_paths(*matrices, times, count, start, step, rng)

    @cached_property
    def _push_rates(self) -> Floats:
        """δ = −R⁻¹μ, the long-run rate of each push; zeros if R is singular."""
        try:
            return np.asarray(np.linalg.solve(self.reflection, -self.drift), dtype=np.float64)
        except np.linalg.LinAlgError:
            return np.zeros_like(self.drift)

    @cached_property
    def _drains(self) -> bool:
        """Whether it exists and every δ_k is above 0 by more than rounding."""
        balanced = np.abs(self.reflection) @ np.abs(self._push_rates)
        own = self.reflection.diagonal() * self._push_rates
        return self.exists and bool((own > 1e-13 * balanced).all())

    @cached_property
    def _solution(self) -> StationaryMean:
        self._require_existence()
        if self.stable is False:
            raise UnstableError(
                f"R⁻¹μ is {checks.shown((0 - self._push_rates).round(12).tolist())}, and there is "
                "no stationary law. Give a drift that makes every entry negative, and a reflection "
                "that is invertible (in two dimensions, with a determinant above 0)."
            )
        d, variance = len(self.drift), self.covariance.diagonal()
        push = self.reflection * self._push_rates
        if self.product_form:
            return StationaryMean(variance / (2 * push.diagonal()), np.zeros(d), "product-form")
        if d > MAX_DIMENSION:
            raise InputError(
                f"the SRBM has {d} dimensions and no product form, and the numerical methods "
                f"reach {MAX_DIMENSION}. Average long paths instead."
            )
        if not variance.any():
            return StationaryMean(np.zeros(d), np.zeros(d), "paths")
        if d > MAX_FIT_DIMENSION or variance.min() == 0:
            return average_paths(self.drift, self.covariance, self.reflection)
        return self._checked(collocate(self.drift, self.covariance, push))

    def _checked(self, fit: StationaryMean) -> StationaryMean:
        """The fit, unless it is in doubt and paths do better."""
        matrices = self.drift, self.covariance, self.reflection
        if not conditions.p_matrix(self.reflection):
            return fit
        if fit.rel_error.max() > TOLERANCE:
            return min(fit, average_paths(*matrices), key=lambda found: found.rel_error.max())
        if conditions.m_matrix(self.reflection):
            return fit
        # Where pushes lead away from a corner, the fit can settle on a solution that is no law.
        rough = average_paths(*matrices, tolerance=3 * TOLERANCE)
        agree = np.abs(fit.mean - rough.mean) <= (rough.rel_error + 2 * TOLERANCE) * rough.mean
        return fit if agree.all() else average_paths(*matrices)

    def _require_existence(self) -> None:
        if not self.exists:
            raise InputError(
                f"reflection is {checks.shown(self.reflection.tolist())}, which is not "
                "completely-S: at some corner no push leads back into the orthant, so no SRBM "
                "exists. Give a diagonal above 0, and smaller negative entries."
            )


def _square(name: str, given: ArrayLike, d: int) -> Floats:
    matrix = checks.numbers(name, given)
    if matrix.shape != (d, d):
        raise InputError(
            f"{name} has shape {matrix.shape} and drift has length {d}. Give a {d} by {d} matrix."
        )
    return matrix
