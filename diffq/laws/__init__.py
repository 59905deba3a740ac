"""Probability laws of times, and fits to moments."""

from diffq.laws._censored import kaplan_meier
from diffq.laws._discrete import Deterministic, Discrete, Empirical
from diffq.laws._fit import fit
from diffq.laws._gamma import Erlang, Exponential, Gamma, HyperExponential
from diffq.laws._law import Law
from diffq.laws._mixture import Mixture
from diffq.laws._moments import Moments
from diffq.laws._phase_type import Coxian, PhaseType
from diffq.laws._scipy import as_law
from diffq.laws._shapes import LogNormal, Pareto, Uniform, Weibull

__all__ = [
    "Coxian",
    "Deterministic",
    "Discrete",
    "Empirical",
    "Erlang",
    "Exponential",
    "Gamma",
    "HyperExponential",
    "Law",
    "LogNormal",
    "Mixture",
    "Moments",
    "Pareto",
    "PhaseType",
    "Uniform",
    "Weibull",
    "as_law",
    "fit",
    "kaplan_meier",
]
