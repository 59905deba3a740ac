"""`Moments`: a time of which only two or three moments are known."""

import math
from dataclasses import dataclass, field, replace

from diffq.base import checks
from diffq.errors import InputError
from diffq.laws import _matching
from diffq.laws._generalized_gamma import generalized_gamma
from diffq.laws._law import Law, freeze
from diffq.laws._shapes import LogNormal, Weibull


@dataclass(frozen=True, init=False)
class Moments:
    """A time of which only the mean and the spread are known, and perhaps the skewness.

    `wait` answers for a law in the middle of the usual shapes, and its ranges span them all:
    gamma, Weibull, lognormal and hyperexponential. A simulation uses `fit()`, and says so.

    Parameters
    ----------
    mean
        The mean, in the queue's unit of time.
    scv, sd, cv
        One of three ways to give the spread: the variance over the squared mean, the standard
        deviation in the same unit as the mean, or the standard deviation over the mean.
    skewness
        The third central moment over the cubed standard deviation. It narrows the ranges a lot.

    Examples
    --------
    >>> dq.Moments(120, sd=180)
    Moments(mean=120.0, scv=2.25, skewness=None)
    """

    mean: float
    scv: float = field(kw_only=True)
    skewness: float | None = field(default=None, kw_only=True)

    memoryless = False

    def __init__(
        self,
        mean: float,
        *,
        scv: float | None = None,
        skewness: float | None = None,
        sd: float | None = None,
        cv: float | None = None,
    ) -> None:
        mean = checks.positive("mean", mean)
        freeze(self, mean=mean, scv=scv_from(mean, scv=scv, sd=sd, cv=cv), skewness=None)
        if skewness is None:
            return
        skewness = checks.number("skewness", skewness)
        freeze(self, skewness=skewness)
        if self.scv == 0 and skewness != 0:
            raise InputError(f"skewness is {skewness:g}, but scv 0 is a constant. Leave it out.")
        if self.scv > 0 and skewness < (least := _matching.least_skewness(self.scv)) - 1e-12:
            raise InputError(
                f"skewness is {skewness:g}, and no law of positive times with scv {self.scv:g} "
                f"has one below {least:.6g}. Give that or more, or leave it out."
            )

    @property
    def var(self) -> float:
        """The variance."""
        return self.scv * self.mean**2

    @property
    def support(self) -> tuple[float, float]:
        """The range in which the time must lie."""
        return (self.mean, self.mean) if self.scv == 0 else (0.0, math.inf)

    def moment(self, n: int) -> float:
        """E Xⁿ, for the orders that are known.

        Parameters
        ----------
        n
            0, 1 or 2, or 3 if the skewness is given.

        Examples
        --------
        >>> dq.Moments(2, scv=0.5).moment(2)
        6.0
        """
        if self.scv == 0:
            return self.fit().moment(n)
        known = [1.0, 1.0, 1 + self.scv]
        if self.skewness is not None:
            known.append(1 + 3 * self.scv + self.skewness * self.scv**1.5)
        if n not in range(len(known)):
            raise InputError(f"moment {n} of {self!r} is not known. Use .fit() for a law.")
        return known[int(n)] * self.mean**n

    def scaled(self, factor: float) -> "Moments":
        """The moments of `factor` × X, as for another unit of time.

        Parameters
        ----------
        factor
            Above 0.

        Examples
        --------
        >>> dq.Moments(2, scv=0.5).scaled(60).mean
        120.0
        """
        return replace(self, mean=self.mean * factor)

    def fit(self) -> Law:
        """A law with these moments: gamma for two, and generalized gamma for three.

        A skewness that no generalized gamma law has gets a mixture of two Erlang laws.

        Examples
        --------
        >>> dq.Moments(2, scv=0.5).fit()
        Gamma(mean=2.0, scv=0.5)
        """
        return self.shapes()[0][0]

    def shapes(self) -> list[tuple[Law, float]]:
        """The usual laws with these moments, each with a weight. The fit comes first."""
        mean, scv, skewness = self.mean, self.scv, self.skewness
        gamma = _matching.gamma(mean, scv)
        if scv == 0:
            return [(gamma, 1.0)]
        if skewness is None:
            others: list[Law] = [Weibull(mean, scv=scv), LogNormal(mean, scv=scv)]
            if scv > 1:  # the hyperexponential law with balanced means
                third = 3 * scv * (1 + scv)
                others.append(_matching.two_erlangs(mean, scv, (third - 3 * scv - 1) / scv**1.5))
            return [(gamma, 0.4), *((law, 0.6 / len(others)) for law in others)]
        if math.isclose(skewness, gamma.skewness, rel_tol=1e-7):
            smooth: Law | None = gamma
        elif smooth := generalized_gamma(scv, skewness):
            smooth = smooth.scaled(mean)
        mixture = _matching.two_erlangs(mean, scv, skewness)
        return [(smooth, 0.8), (mixture, 0.2)] if smooth else [(mixture, 1.0)]


def scv_from(mean: float, **spreads: float | None) -> float:
    """The scv, from whichever one of `scv`, `sd` and `cv` is given."""
    given = {name: value for name, value in spreads.items() if value is not None}
    if len(given) != 1:
        found = f"{' and '.join(given)} are given" if given else "no spread is given"
        raise InputError(f"{found}. Give one of scv, sd and cv, as in scv=2.")
    ((name, value),) = given.items()
    spread = checks.nonnegative(name, value) / (mean if name == "sd" else 1)
    return checks.nonnegative("scv", spread if name == "scv" else spread * spread)
