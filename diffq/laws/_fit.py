"""`fit`: a law of a named family, from moments, another law or samples."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np

from diffq.base import checks
from diffq.base.arrays import Floats
from diffq.errors import InputError
from diffq.laws import _likelihood, _phase_fits
from diffq.laws._discrete import Empirical
from diffq.laws._gamma import Gamma
from diffq.laws._law import Law
from diffq.laws._moments import Moments
from diffq.laws._scipy import as_law
from diffq.laws._shapes import LogNormal, Weibull

_Match: TypeAlias = Callable[[float, float, float | None], Law | None]


class _Family(NamedTuple):
    moments: int
    """How many it can be made to match."""
    match: _Match
    likeliest: Callable[[Floats], _likelihood.Fitted] | None


def _by_scv(kind: type[Gamma | LogNormal | Weibull]) -> _Match:
    def match(mean: float, scv: float, skewness: float | None) -> Law | None:
        law = kind(mean, scv=scv)
        agrees = skewness is None or math.isclose(skewness, law.skewness, rel_tol=1e-6)
        return law if agrees else None

    return match


_FAMILIES = {
    "gamma": _Family(2, _by_scv(Gamma), _likelihood.gamma),
    "lognormal": _Family(2, _by_scv(LogNormal), _likelihood.lognormal),
    "weibull": _Family(2, _by_scv(Weibull), _likelihood.weibull),
    "hyperexponential": _Family(3, _phase_fits.hyperexponential, _likelihood.hyperexponential),
    "erlang-mixture": _Family(3, _phase_fits.erlang_mixture, _likelihood.erlang_mixture),
    "coxian": _Family(3, _phase_fits.coxian, None),
}


def fit(data: object, family: str = "auto") -> Law:
    """A law fitted to `Moments`, to another law or to samples. It always keeps their mean.

    Parameters
    ----------
    data
        `Moments`, a law, or samples of a time. Samples get the shape of greatest likelihood. For
        `"coxian"`, or if a sample is 0, their moments are matched instead.
    family
        `"erlang-mixture"`, `"hyperexponential"` or `"coxian"`, which are phase-type and match up to
        three moments; or `"gamma"`, `"lognormal"` or `"weibull"`, which match two. `"auto"` takes
        `Moments.fit()`, and for samples picks the family by Schwarz's criterion.

    Returns
    -------
    Law
        The fitted law, in the unit of the data.

    Examples
    --------
    >>> dq.fit(dq.Moments(2, scv=3), "lognormal")
    LogNormal(mean=2.0, scv=3.0)
    """
    checks.choice("family", family, ["auto", *_FAMILIES])
    if isinstance(data, Moments):
        return _match(data, family)
    if isinstance(data, Law) or hasattr(data, "cdf"):
        return _match(_moments_of(as_law("data", data), family), family)
    samples = checks.vector("data", data, least=0, most=1e150)
    if samples.size < 2 or not samples.any():
        raise InputError(
            f"data is {checks.shown(samples.tolist())}. Give two samples or more, not all 0."
        )
    return _from_samples(samples, family)


def _from_samples(samples: Floats, family: str) -> Law:
    mean = float(samples.mean())
    x = samples / mean
    names = _FAMILIES if family == "auto" else [family]
    estimators = [estimator for name in names if (estimator := _FAMILIES[name].likeliest)]
    # Every hyperexponential law has an scv of 1 or more: allow five standard errors below that.
    too_regular = family == "hyperexponential" and x.var() < 1 - 10 / np.sqrt(x.size + 100)
    if not estimators or x.min() == 0 or x.var() < 1e-8 or too_regular:
        return _match(_moments_of(Empirical(samples), family), family)
    best = max((estimator(x) for estimator in estimators), key=lambda each: each.score)
    return best.law.scaled(mean)


def _moments_of(law: Law, family: str) -> Moments:
    """As many of the law's moments as are finite and the family can use."""
    if law.scv == math.inf:
        raise InputError(
            "data has an infinite variance, which no family can match. Use the law as it is."
        )
    three = family == "auto" or _FAMILIES[family].moments == 3
    known = three and law.scv > 1e-8 and law.skewness < math.inf
    return Moments(law.mean, scv=law.scv, skewness=law.skewness if known else None)


def _match(moments: Moments, family: str) -> Law:
    if family == "auto":
        return moments.fit()
    if law := _member(family, moments):
        return law
    other = next((name for name in _FAMILIES if _member(name, moments)), "auto")
    fewer = replace(moments, skewness=None)
    or_fewer = f", or fit {fewer!r}" if _member(family, fewer) else ""
    raise InputError(f"no {family} law matches {moments!r}. Use family={other!r}{or_fewer}.")


def _member(family: str, moments: Moments) -> Law | None:
    if moments.scv == 0:
        return None
    return _FAMILIES[family].match(moments.mean, moments.scv, moments.skewness)
