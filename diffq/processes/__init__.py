"""Arrival processes, renewal theory and transforms."""

from diffq.processes._batch import Batch, compound_poisson
from diffq.processes._inspection import age, excess, length_biased
from diffq.processes._markovian import MAP, MMPP
from diffq.processes._merge import merge
from diffq.processes._observed import Observed
from diffq.processes._poisson import Poisson
from diffq.processes._process import ArrivalProcess
from diffq.processes._renewal import Bernoulli, Renewal
from diffq.processes._renewal_theory import renewal_function, renewal_reward
from diffq.processes._split import split
from diffq.processes._time_varying import TimeVaryingPoisson
from diffq.processes._transforms import (
    factorial_moment,
    invert_laplace,
    invert_z,
    laplace_moment,
    z_transform,
)

__all__ = [
    "MAP",
    "MMPP",
    "ArrivalProcess",
    "Batch",
    "Bernoulli",
    "Observed",
    "Poisson",
    "Renewal",
    "TimeVaryingPoisson",
    "age",
    "compound_poisson",
    "excess",
    "factorial_moment",
    "invert_laplace",
    "invert_z",
    "laplace_moment",
    "length_biased",
    "merge",
    "renewal_function",
    "renewal_reward",
    "split",
    "z_transform",
]
