"""Arrival processes, renewal theory and transforms."""

from importlib import import_module
from typing import TYPE_CHECKING

from diffq.processes._batch import Batch, compound_poisson
from diffq.processes._inspection import age, excess, length_biased
from diffq.processes._markovian import MAP, MMPP
from diffq.processes._markovian import surplus as surplus
from diffq.processes._merge import merge
from diffq.processes._observed import Observed
from diffq.processes._poisson import Poisson
from diffq.processes._process import PIECE as PIECE
from diffq.processes._process import ArrivalProcess
from diffq.processes._process import Reader as Reader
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

# The simulator's way into a MAP needs numba, so it loads on first use.
if TYPE_CHECKING:
    from diffq.processes._walk import Steps as Steps
    from diffq.processes._walk import steps as steps
    from diffq.processes._walk import walk as walk
else:

    def __getattr__(name: str) -> object:
        if name not in ("Steps", "steps", "walk"):
            raise AttributeError(f"module 'diffq.processes' has no attribute {name!r}")
        return getattr(import_module("diffq.processes._walk"), name)
