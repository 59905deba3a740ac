"""The law of a number of customers."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from diffq.base import checks
from diffq.base.arrays import Broadcast, Floats, unwrap
from diffq.errors import InputError

UNRESOLVED = 1e-11
"""A table that leaves out less probability than this counts as complete."""


@dataclass(frozen=True, eq=False)
class Count:
    """The law of a number N of customers. Its functions broadcast like numpy.

    Attributes
    ----------
    probabilities
        P(N = n) for n = 0, 1, ..., as far as it matters. It is empty if only the mean is known.
    mean, var
        E N and its variance.
    left_out
        The probability past the end of a table that had to stop. `mean` and `var` allow for it.
    exact
        False if laws were fitted to `Moments`.

    Examples
    --------
    >>> dq.classical.number_present(dq.Queue(dq.Poisson(0.5), dq.Exponential(1)))
    Count(mean=1, var=2)
    """

    probabilities: Floats
    mean: float
    var: float
    left_out: float = 0.0
    exact: bool = True

    def pmf(self, n: ArrayLike) -> Broadcast:
        """P(N = n).

        Parameters
        ----------
        n
            A number of customers, or an array of them.

        Examples
        --------
        >>> law = dq.classical.number_present(dq.Queue(dq.Poisson(0.5), dq.Exponential(1)))
        >>> law.pmf([0, 1, 2]).round(4).tolist()
        [0.5, 0.25, 0.125]
        """
        points = self._covered(n)
        whole = np.where(points == np.floor(points), points, -1)
        return self._look_up(whole, 0.0, self.probabilities, 0.0)

    def cdf(self, n: ArrayLike) -> Broadcast:
        """P(N ≤ n).

        Parameters
        ----------
        n
            A number of customers, or an array of them.

        Examples
        --------
        >>> law = dq.classical.number_present(dq.Queue(dq.Poisson(0.5), dq.Exponential(1)))
        >>> round(law.cdf(2), 4)
        0.875
        """
        return self._look_up(self._covered(n), 0.0, np.cumsum(self.probabilities), 1.0)

    def sf(self, n: ArrayLike) -> Broadcast:
        """P(N > n), with its digits far into the tail.

        Parameters
        ----------
        n
            A number of customers, or an array of them.

        Examples
        --------
        >>> law = dq.classical.number_present(dq.Queue(dq.Poisson(0.5), dq.Exponential(1)))
        >>> round(law.sf(2), 4)
        0.125
        """
        above = np.cumsum(np.append(self.left_out, self.probabilities[:0:-1]))[::-1]
        return self._look_up(self._covered(n), 1.0, above, 0.0)

    def ppf(self, p: ArrayLike) -> Broadcast:
        """The least n with P(N ≤ n) ≥ p.

        Parameters
        ----------
        p
            A probability, text such as `"99%"`, or an array of them.

        Examples
        --------
        >>> law = dq.classical.number_present(dq.Queue(dq.Poisson(0.5), dq.Exponential(1)))
        >>> law.ppf(0.99)
        6
        """
        self._require_table()
        levels = checks.shares("p", p)
        if (levels > 1 - max(self.left_out, UNRESOLVED)).any():
            raise InputError(
                f"p is {levels.max():.15g}, closer to 1 than the table resolves. "
                f"Give at most 1 − {max(self.left_out, UNRESOLVED):.2g}."
            )
        # Rounding in the sum must not move a quantile to the next number.
        found = np.searchsorted(np.cumsum(self.probabilities), levels * (1 - 1e-13))
        return unwrap(np.asarray(np.minimum(found, self.probabilities.size - 1)))

    def __repr__(self) -> str:
        return f"Count(mean={self.mean:.6g}, var={self.var:.6g})"

    def _require_table(self) -> None:
        if not self.probabilities.size:
            raise InputError(
                "from moments, only the mean number is known for this queue. Use .mean, or count "
                "those present in a run of dq.trace."
            )

    def _covered(self, n: ArrayLike) -> Floats:
        self._require_table()
        points = checks.numbers("n", n, infinite=True)
        size = self.probabilities.size
        if self.left_out and (points >= size).any():
            raise InputError(
                f"n is {points.max():g}, and the table stops with {self.left_out:.3g} of the "
                f"probability still to come. Give at most {size - 1:,}."
            )
        return points

    @staticmethod
    def _look_up(points: Floats, before: float, table: Floats, after: float) -> Broadcast:
        index = np.floor(np.clip(points, -1, table.size)).astype(np.int64) + 1
        return unwrap(np.asarray(np.concatenate([[before], table.clip(0, 1), [after]])[index]))


def count_of(weights: Floats) -> Count:
    """The law in proportion to these weights on 0, 1, ..."""
    probabilities, n = weights / weights.sum(), np.arange(weights.size)
    mean = float(probabilities @ n)
    return Count(probabilities, mean, float(probabilities @ (n - mean) ** 2))
