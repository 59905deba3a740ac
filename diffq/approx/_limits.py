"""What the scaled wait tends to in each asymptotic regime, and whether that is a theorem."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from diffq.approx._fluid import fluid_limits
from diffq.approx._qed import garnett, halfin_whitt
from diffq.base.seeds import Rng
from diffq.errors import InputError, warn_accuracy
from diffq.laws import Law
from diffq.model import Queue, fitted_laws


class Limit(NamedTuple):
    """The value that a scaled quantity tends to. Unless `proven`, it is only the usual guess."""

    value: float
    proven: bool = True
    std_error: float = 0.0


def heavy_traffic_limit(queue: Queue) -> float:
    """The mean of the exponential law that (1 − ρ) W tends to (Kingman; Köllerström)."""
    return _variability(queue) * queue.service.mean / queue.servers


def sharing_limit(queue: Queue) -> Limit:
    """The mean of the exponential law that (1 − ρ) × the slowdown tends to in GI/GI/1 under ps.

    The workload has Kingman's limit, and each job present holds the mean residual service time.
    The theorem (Grishechkin; Gromoll) asks for moments past the fourth, or Poisson arrivals.
    """
    gap, service = fitted_laws(queue)
    if gap.memoryless:
        return Limit(1.0)
    proven = service.moment(4.001) < math.inf and gap.moment(2.001) < math.inf
    return Limit((gap.scv + service.scv) / (1 + service.scv), proven)


def qed_limits(
    queue: Queue, beta: float, precision: float = 0.005, rng: Rng = 0
) -> dict[str, Limit]:
    """`p_wait` and √m × `mean_wait`: in closed form if there is one, or else from the equation."""
    from diffq.diffusion import QED, abandonment_rate

    (gap, service), theta = fitted_laws(queue), abandonment_rate(queue)
    if theta == math.inf or (theta == 0 and beta <= 0):
        return {}  # the waits are on another scale than 1 / √m
    if gap.scv + service.scv == 0:
        p_wait, mean = Limit(float(beta < 0)), Limit(-beta / theta if beta < 0 else 0.0)
    elif service.scv == 0 and theta == 0:
        p_wait, mean = map(Limit, _gaussian_walk_maximum(beta, math.sqrt(gap.scv)))
    elif service.memoryless:
        p_wait, mean = map(Limit, _markovian_qed(beta, theta, gap.scv, 1.0))
    else:
        process = QED.from_queue(replace(queue, service=service), beta)
        try:
            found = process.stationary_estimate(precision=precision, rng=rng)
            p_wait, mean = (Limit(value, std_error=error) for value, error in found[:2])
        except InputError as refusal:
            warn_accuracy(f"the QED limit is out of reach: {refusal}")
            guesses = _markovian_qed(beta, theta, gap.scv, service.scv)
            p_wait, mean = (Limit(guess, proven=False) for guess in guesses)
    unit = service.mean
    return {
        "p_wait": p_wait,
        "mean_wait": Limit(mean.value * unit, mean.proven, mean.std_error * unit),
    }


def _markovian_qed(beta: float, theta: float, ca2: float, cs2: float) -> tuple[float, float]:
    """P(X > 0) and E X⁺ for exponential service, and the usual guess for another `cs2`."""
    deviation = math.sqrt((ca2 + cs2) / (1 + cs2))
    b = beta / deviation
    if theta == 0:
        return halfin_whitt(b), halfin_whitt(b) * (ca2 + cs2) / (2 * beta)
    root, p_wait = theta**-0.5, garnett(b, 1 / theta)
    hazard = math.sqrt(2 / math.pi) / special.erfcx(b * root / math.sqrt(2))
    return p_wait, float(p_wait * (hazard - b * root) * root * deviation)


def ed_limits(queue: Queue) -> dict[str, Limit]:
    """The fluid limits in overload. The wait's needs a law of patience that is smooth there."""
    p_abandon, mean, _ = fluid_limits(queue)
    smooth = isinstance(queue.patience, Law) and _rises_at(queue.patience, 1 - p_abandon)
    return {"p_abandon": Limit(p_abandon), "mean_wait": Limit(mean, smooth)}


def _rises_at(patience: Law, served: float) -> bool:
    """Whether one wait alone keeps this share. Across a gap in the law, the wait wanders."""
    longest, shortest = patience.isf(np.minimum(served * (1 + np.array([-1e-9, 1e-9])), 1))
    return patience.atoms is None and bool(longest - shortest <= 1e-3 * patience.mean)


def qd_limits(queue: Queue) -> dict[str, Limit]:
    """−log(`p_wait`) / m, which for M/M/m is the decay rate of a Poisson tail."""
    rho = queue.utilization
    rate = Limit(rho - 1 - math.log(rho), queue.service.memoryless)
    return {"p_wait": rate} if queue.gap.memoryless else {}


def nds_limits(queue: Queue, spare: float) -> dict[str, Limit]:
    """`mean_wait` and the slowdown with a fixed number of spare servers."""
    delay, proven = _variability(queue) / spare, queue.service.memoryless
    return {
        "mean_wait": Limit(delay * queue.service.mean, proven),
        "slowdown": Limit(1 + delay, proven),
    }


def _variability(queue: Queue) -> float:
    return (queue.gap.scv + queue.service.scv) / 2


def _gaussian_walk_maximum(drift: float, deviation: float) -> tuple[float, float]:
    """P(M > 0) and E M, for the maximum M of a walk with normal steps of mean −`drift`."""
    if deviation == 0:
        return 0.0, 0.0
    b = drift / deviation
    if b < 0.01:  # Spitzer's series grow long, and their expansions in b are good to 1e-7
        overshoot = -special.zeta(0.5) / math.sqrt(2 * math.pi)
        p_positive = 1 - math.sqrt(2) * b * math.exp(-overshoot * b)
        return p_positive, deviation * (1 / (2 * b) - overshoot + b / 4)
    n = np.arange(1, 2 + 70 / b**2)
    above = special.ndtr(-b * np.sqrt(n))
    mean = np.exp(-(b**2) * n / 2) / np.sqrt(2 * np.pi * n) - b * above
    return -math.expm1(-np.sum(above / n)), deviation * float(mean.sum())
