"""Probability laws of times, and fits to moments."""

from diffq.laws._censored import kaplan_meier, product_limit
from diffq.laws._convolution import Convolution
from diffq.laws._discrete import Deterministic, Discrete, Empirical
from diffq.laws._fit import fit
from diffq.laws._gamma import Erlang, Exponential, Gamma, HyperExponential
from diffq.laws._law import Law, freeze
from diffq.laws._mixture import Mixture
from diffq.laws._moments import Moments, scv_from
from diffq.laws._phase_type import MAX_PHASES, Coxian, PhaseType, phase_count, phases_of, reachable
from diffq.laws._quantile_law import QuantileLaw, fit_quantiles
from diffq.laws._scipy import ScipyDistribution, SciPyLaw, as_law
from diffq.laws._shapes import LogNormal, Pareto, Uniform, Weibull
from diffq.laws._stand_in import note_stand_in
from diffq.laws._tilting import Cells, cells, lundberg_root, residual_cells, tilted
from diffq.laws._transforms import MiddleShapes, OneLaw, Transforms, transforms_of
from diffq.laws._zeros import without_zeros

__all__ = [
    "MAX_PHASES",
    "Cells",
    "Convolution",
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
    "MiddleShapes",
    "Mixture",
    "Moments",
    "OneLaw",
    "Pareto",
    "PhaseType",
    "QuantileLaw",
    "SciPyLaw",
    "ScipyDistribution",
    "Transforms",
    "Uniform",
    "Weibull",
    "as_law",
    "cells",
    "fit",
    "fit_quantiles",
    "freeze",
    "kaplan_meier",
    "lundberg_root",
    "note_stand_in",
    "phase_count",
    "phases_of",
    "product_limit",
    "reachable",
    "residual_cells",
    "scv_from",
    "tilted",
    "transforms_of",
    "without_zeros",
]
