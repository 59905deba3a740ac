"""`Moments`: a time of which only two or three moments are known."""

import math
from dataclasses import dataclass, field, replace

from diffq.base import checks
from diffq.errors import InputError
from diffq.laws import _fits
from diffq.laws._law import Law, freeze


@dataclass(frozen=True)
class Moments:
    """Says that only these are known. Whatever needs a whole law fits one and says which."""

    mean: float
    scv: float = field(kw_only=True)
    skewness: float | None = field(default=None, kw_only=True)

    memoryless = False

    def __post_init__(self) -> None:
        freeze(self, mean=checks.positive("mean", self.mean))
        freeze(self, scv=checks.nonnegative("scv", self.scv))
        if self.skewness is None:
            return
        skewness = checks.number("skewness", self.skewness)
        freeze(self, skewness=skewness)
        if self.scv == 0 and skewness != 0:
            raise InputError(f"skewness is {skewness:g}, but scv 0 is a constant. Leave it out.")
        if self.scv > 0 and skewness < (least := _fits.least_skewness(self.scv)) - 1e-12:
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
        """E Xⁿ, for the orders that are known."""
        known = [1.0, 1.0, 1 + self.scv]
        if self.skewness is not None:
            known.append(1 + 3 * self.scv + self.skewness * self.scv**1.5)
        if n not in range(len(known)):
            raise InputError(f"moment {n} of {self!r} is not known. Use .fit() for a whole law.")
        return known[int(n)] * self.mean**n

    def scaled(self, factor: float) -> "Moments":
        """The moments of `factor` × X."""
        return replace(self, mean=self.mean * factor)

    def fit(self) -> Law:
        """A whole law with these moments: gamma for two, a mixture of Erlang laws for three."""
        if self.skewness is None or self.scv == 0:
            return _fits.gamma(self.mean, self.scv)
        return _fits.two_erlangs(self.mean, self.scv, self.skewness)
