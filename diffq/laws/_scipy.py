"""scipy's distributions as laws. Its frozen and new-style interfaces are told apart only here."""

import math
import threading
import warnings
from collections.abc import Callable
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from diffq.base import checks
from diffq.base.arrays import Floats
from diffq.errors import InputError
from diffq.laws._discrete import Discrete
from diffq.laws._gamma import Gamma
from diffq.laws._law import Law
from diffq.laws._shapes import LogNormal, Pareto, Uniform, Weibull

_NEW_STYLE = {"sf": "ccdf", "ppf": "icdf", "isf": "iccdf", "var": "variance"}
_MAX_ATOMS = 10**7
_quieting = threading.RLock()  # overlapping `catch_warnings` would leave every warning ignored


def as_law(name: str, given: object, *, signed: bool = False) -> Law:
    """The law that the argument `name` describes. It may be negative only if `signed`."""
    if isinstance(given, Law):
        law = given
    elif hasattr(given, "support") and (hasattr(given, "rvs") or hasattr(given, "icdf")):
        law = _from_scipy(name, given)
    else:
        raise InputError(
            f"{name} is {checks.shown(given)}, which is not a law. Give one such as "
            "Exponential(mean), Empirical(samples) or a scipy distribution."
        )
    if law.support[0] < 0 and not signed:
        raise InputError(
            f"{name} takes values down to {law.support[0]:g}, and a time cannot be negative. "
            "Give a law on 0 and above, such as Gamma(mean, scv=) or a truncated one."
        )
    return law


def _from_scipy(name: str, given: Any) -> Law:
    if getattr(given, "numargs", 0):
        raise InputError(f"{name} is the scipy family {given.name}. Call it with its parameters.")
    if np.ndim(given.support()[0]) or np.isnan(given.support()[0]):
        raise InputError(
            f"{name} is a scipy distribution with invalid or several parameters. "
            "Give one valid number for each."
        )
    law = SciPyLaw(given)
    if law.support[0] < 0 or not math.isfinite(law.mean):
        return law
    return _as_discrete(name, law) if law.discrete else _as_native(law) or law


def _as_native(law: "SciPyLaw") -> Law | None:
    """The same law from our own families, which have closed forms and exact methods."""
    low, high = law.support
    candidates: list[Law] = []
    if high < math.inf:
        candidates = [Uniform(low, high)]
    elif low == 0 and 0 < law.scv < math.inf:
        scv = 1.0 if math.isclose(law.scv, 1, rel_tol=1e-12) else law.scv
        candidates = [family(law.mean, scv=scv) for family in (Gamma, LogNormal, Weibull)]
    elif 0 < low < law.mean:
        candidates = [Pareto(law.mean, shape=law.mean / (law.mean - low))]
    tails = np.concatenate([np.linspace(0.99, 0.01, 50), np.geomspace(1e-3, 1e-6, 4)])
    for candidate in candidates:
        if np.allclose(law.sf(candidate.isf(tails)), tails, rtol=1e-9, atol=0):
            return candidate
    return None


def _as_discrete(name: str, law: "SciPyLaw") -> Discrete:
    family = getattr(law.scipy, "dist", law.scipy)
    if hasattr(family, "xk"):
        return Discrete(family.xk + (law.support[0] - family.xk[0]), family.pk)
    low, span = float(law._call("ppf", 1e-300)), 16
    while law.sf(low + span) > 1e-15:
        span *= 2
        checks.cells(f"the table of {name}", span, "Use a continuous law.", most=_MAX_ATOMS)
    values = low + np.arange(span + 1.0)
    return Discrete(values, law.scipy.pmf(values))


class ScipyDistribution(Protocol):
    """One of scipy's distributions, frozen or new-style, described without importing them."""

    def cdf(self, x: Any, /) -> Any: ...


class SciPyLaw(Law):
    """A scipy distribution behind the interface of `Law`."""

    def __init__(self, distribution: Any) -> None:
        self.scipy = distribution
        self._new_style = hasattr(distribution, "icdf")
        # scipy gives NaN for some moments that diverge.
        self.mean, self._var = (
            math.inf if math.isnan(value := float(self._call(name))) or value < least else value
            for name, least in (("mean", -math.inf), ("var", 0))
        )
        self.scv = self._var / self.mean**2 if 0 < abs(self.mean) < math.inf else math.inf

    def __repr__(self) -> str:
        if not hasattr(self.scipy, "dist"):
            return str(self.scipy) if self._new_style else type(self.scipy).__name__
        named = [f"{key}={value}" for key, value in self.scipy.kwds.items()]
        return f"{self.scipy.dist.name}({', '.join([*map(str, self.scipy.args), *named])})"

    def _call(self, name: str, *arguments: object) -> Any:
        with _quieting, warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            renamed = _NEW_STYLE.get(name, name) if self._new_style else name
            return getattr(self.scipy, renamed)(*arguments)

    @property
    def discrete(self) -> bool:
        """Whether the distribution has probabilities, rather than a density."""
        if not self._new_style:
            return hasattr(getattr(self.scipy, "dist", self.scipy), "pmf")
        return any(kind.__name__ == "DiscreteDistribution" for kind in type(self.scipy).__mro__)

    @property
    def var(self) -> float:
        return self._var

    @cached_property
    def support(self) -> tuple[float, float]:
        low, high = self.scipy.support()
        return float(low), float(high)

    @cached_property
    def tail_rate(self) -> float:
        """The hazard rate far out, unless it is still falling there as a heavy tail's does."""
        if self.support[1] < math.inf:
            return math.inf
        depths = np.array([170.0, 340.0, 680.0])
        far = self.isf(np.exp(-depths))
        if not np.allclose(self._call("sf", far), np.exp(-depths), rtol=1e-3, atol=0):
            return 0.0
        near_rate, far_rate = np.diff(depths) / np.diff(far)
        return 0.95 * float(min(near_rate, far_rate)) if far_rate > 0.995 * near_rate else 0.0

    def _moment(self, n: float) -> float:
        if n in (1, 2):
            return self.mean if n == 1 else self._var + self.mean**2
        values, weights = self.quadrature
        terms = np.exp(n * np.log(np.abs(values) + 1e-300) + np.log(weights))
        # scipy's own moments can be finite where they diverge: see whether the sum has settled.
        if not terms[-12:].sum() + terms[:12].sum() < 1e-4 * terms.sum() < math.inf:
            return math.inf
        own = float(self._call("moment", int(n))) if n == int(n) else math.nan
        return own if math.isfinite(own) else float(terms.sum())

    def _cdf(self, x: Floats) -> Floats:
        return np.where(np.isnan(p := self._call("cdf", x)), x > self.mean, p)

    def _sf(self, x: Floats) -> Floats:
        return np.where(np.isnan(p := self._call("sf", x)), x < self.mean, p)

    def _ppf(self, p: Floats) -> Floats:
        return self._far_quantiles("ppf", "cdf", p, super()._ppf, open_end=self.support[0] == 0)

    def _isf(self, p: Floats) -> Floats:
        return self._far_quantiles("isf", "sf", p, super()._isf, open_end=self.support[1] == np.inf)

    def _far_quantiles(
        self, name: str, tail: str, p: Floats, solve: Callable[[Floats], Floats], open_end: bool
    ) -> Floats:
        """scipy's quantiles, solved again where they go astray far into a tail."""
        x = np.array(self._call(name, p), dtype=np.float64)
        if open_end and self.support[0] >= 0 and self.mean < math.inf:
            astray = (p < 1e-9) & ~np.isclose(self._call(tail, x), p, rtol=1e-3, atol=0)
            if astray.any():
                x[astray] = solve(p[astray])
        return x

    def _sample(self, size: int, rng: np.random.Generator) -> Floats:
        if self._new_style:
            return np.asarray(self.scipy.sample(size, rng=rng), dtype=np.float64)
        return np.asarray(self.scipy.rvs(size=size, random_state=rng), dtype=np.float64)
