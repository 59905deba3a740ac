"""Queues in heavy traffic: formulas, bounds, diffusions and fast simulation.

Every name loads on first use, so that a script pays only for what it calls.
"""

from importlib import import_module
from threading import RLock
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from diffq import classical as classical
    from diffq import control as control
    from diffq import diffusion as diffusion
    from diffq import markov as markov
    from diffq import networks as networks
    from diffq import orders as orders
    from diffq import plot as plot
    from diffq import processes as processes
    from diffq.analysis import Wait as Wait
    from diffq.analysis import bounds as bounds
    from diffq.analysis import compare as compare
    from diffq.analysis import compare_log as compare_log
    from diffq.analysis import converge as converge
    from diffq.analysis import methods as methods
    from diffq.analysis import rare_tail as rare_tail
    from diffq.analysis import replay as replay
    from diffq.analysis import sample_wait as sample_wait
    from diffq.analysis import scaled_queue as scaled_queue
    from diffq.analysis import simulate as simulate
    from diffq.analysis import sojourn as sojourn
    from diffq.analysis import trace as trace
    from diffq.analysis import verdict as verdict
    from diffq.analysis import wait as wait
    from diffq.analysis import wait_table as wait_table
    from diffq.approx import garnett as garnett
    from diffq.approx import halfin_whitt as halfin_whitt
    from diffq.errors import AccuracyWarning as AccuracyWarning
    from diffq.errors import InputError as InputError
    from diffq.errors import UnstableError as UnstableError
    from diffq.exact import erlang_b as erlang_b
    from diffq.exact import erlang_c as erlang_c
    from diffq.laws import Coxian as Coxian
    from diffq.laws import Deterministic as Deterministic
    from diffq.laws import Discrete as Discrete
    from diffq.laws import Empirical as Empirical
    from diffq.laws import Erlang as Erlang
    from diffq.laws import Exponential as Exponential
    from diffq.laws import Gamma as Gamma
    from diffq.laws import HyperExponential as HyperExponential
    from diffq.laws import Law as Law
    from diffq.laws import LogNormal as LogNormal
    from diffq.laws import Mixture as Mixture
    from diffq.laws import Moments as Moments
    from diffq.laws import Pareto as Pareto
    from diffq.laws import PhaseType as PhaseType
    from diffq.laws import Uniform as Uniform
    from diffq.laws import Weibull as Weibull
    from diffq.laws import fit as fit
    from diffq.laws import fit_quantiles as fit_quantiles
    from diffq.laws import kaplan_meier as kaplan_meier
    from diffq.model import Queue as Queue
    from diffq.model import RoundRobin as RoundRobin
    from diffq.processes import MAP as MAP
    from diffq.processes import MMPP as MMPP
    from diffq.processes import Poisson as Poisson
    from diffq.staffing import assess as assess
    from diffq.staffing import calibrate as calibrate
    from diffq.staffing import estimate_forecast_error as estimate_forecast_error
    from diffq.staffing import max_arrival_rate as max_arrival_rate
    from diffq.staffing import required_servers as required_servers
    from diffq.staffing import shifts as shifts
    from diffq.staffing import staff as staff
    from diffq.staffing import totals as totals
    from diffq.staffing import what_if as what_if
    from diffq.tables import log_to_forecast as log_to_forecast
    from diffq.tables import read_forecast as read_forecast
    from diffq.tables import read_log as read_log

__version__ = "0.1.0"

_NAMES = {
    "analysis": "Wait bounds compare compare_log converge methods rare_tail replay sample_wait "
    "scaled_queue simulate sojourn trace verdict wait wait_table",
    "approx": "garnett halfin_whitt",
    "errors": "AccuracyWarning InputError UnstableError",
    "exact": "erlang_b erlang_c",
    "laws": "Coxian Deterministic Discrete Empirical Erlang Exponential Gamma "
    "HyperExponential Law LogNormal Mixture Moments Pareto PhaseType Uniform "
    "Weibull fit fit_quantiles kaplan_meier",
    "model": "Queue RoundRobin",
    "processes": "MAP MMPP Poisson",
    "staffing": "assess calibrate estimate_forecast_error max_arrival_rate required_servers "
    "shifts staff totals what_if",
    "tables": "log_to_forecast read_forecast read_log",
}
_PACKAGES = [
    "classical",
    "control",
    "diffusion",
    "markov",
    "networks",
    "orders",
    "plot",
    "processes",
]
_HOME = {name: package for package, names in _NAMES.items() for name in names.split()}
# Two threads that enter the packages by different doors could each see one half loaded.
_loading = RLock()

if not TYPE_CHECKING:  # a type checker reads the imports above, and so still catches a typo
    __all__ = sorted(_HOME)

    def __getattr__(name: str) -> object:
        if name not in _HOME and name not in _PACKAGES:
            raise AttributeError(f"module 'diffq' has no attribute {name!r}")
        with _loading:
            package = import_module(f"diffq.{_HOME.get(name, name)}")
        globals()[name] = value = getattr(package, name) if name in _HOME else package
        return value

    def __dir__() -> list[str]:
        return sorted([*_HOME, *_PACKAGES])
