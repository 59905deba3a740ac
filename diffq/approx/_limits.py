"""What the scaled wait tends to in each asymptotic regime, and whether that is a theorem."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from diffq.approx._fluid import fluid_limits
from diffq.approx._qed import garnett, halfin_whitt
from diffq.laws import Law, Moments
from diffq.model import Queue, fitted_laws


class Limit(NamedTuple):
    """The value that a scaled quantity tends to. Unless `proven`, it is only the usual guess."""

    value: float
    proven: bool = True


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


def qed_limits(queue: Queue, beta: float) -> dict[str, Limit]:
    """`p_wait` and √m × `mean_wait`: proven for exponential service, and for constant service."""
    ca2, service = queue.gap.scv, queue.service
    if queue.patience is not None:
        return _garnett_limits(queue, beta, queue.patience)
    if service.scv == 0:
        p_wait, mean = _gaussian_walk_maximum(beta, math.sqrt(ca2))
    else:
        p_wait = halfin_whitt(beta * math.sqrt((1 + service.scv) / (ca2 + service.scv)))
        mean = p_wait * _variability(queue) / beta
    proven = service.memoryless or service.scv == 0
    return {"p_wait": Limit(p_wait, proven), "mean_wait": Limit(mean * service.mean, proven)}


def _garnett_limits(queue: Queue, beta: float, patience: Law | Moments) -> dict[str, Limit]:
    """The QED limits with exponential patience: proven for M/M/m+M."""
    if not patience.memoryless:
        return {}
    root = math.sqrt(patience.mean / queue.service.mean)
    p_wait = garnett(beta, root**2)
    hazard = math.sqrt(2 / math.pi) / special.erfcx(beta * root / math.sqrt(2))
    mean = p_wait * (hazard - beta * root) * root * queue.service.mean
    proven = queue.gap.memoryless and queue.service.memoryless
    return {"p_wait": Limit(p_wait, proven), "mean_wait": Limit(float(mean), proven)}


def ed_limits(queue: Queue) -> dict[str, Limit]:
    """The fluid limits in overload. The wait's is proven if patience is whole and has no atoms."""
    p_abandon, mean, _ = fluid_limits(queue)
    smooth = isinstance(queue.patience, Law) and queue.patience.atoms is None
    return {"p_abandon": Limit(p_abandon), "mean_wait": Limit(mean, smooth)}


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
