"""The tail of the wait in M/G/1, many service times out, when their third moment is infinite.

Near capacity such waits outgrow any lattice. With R the rest of a service time in progress,
E exp(−sW) = 1 / (1 + u), where u = ρ / (1 − ρ) × s ∫ exp(−sx) P(R > x) dx. That form takes no
difference of nearly equal numbers, however small s and 1 − ρ are.
"""

from functools import partial

import numpy as np

from diffq.base.arrays import Complexes, Floats
from diffq.errors import warn_accuracy
from diffq.laws import Law
from diffq.numerics import euler, gauss_panels

# In units of t: panels that shrink toward 0, then follow the waves until they are damped out.
_EDGES = np.concatenate([[0], np.geomspace(1e-16, 1 / 80, 80), np.arange(2, 281) / 80])


def long_wait_tail(service: Law, rho: float, t: Floats) -> Floats:
    """P(W > t), for times far beyond the corners of the law of service."""
    if service.sf(_EDGES[-1] * t.max()) == 0:  # as when scipy takes it for 1 − cdf
        warn_accuracy(
            f"the tail of service is rounded to 0 before {_EDGES[-1] * t.max():.3g}, so that of "
            "the wait may be far off there. Use a law such as Pareto, whose tail keeps its digits."
        )
    tails = [euler(partial(_transform, service, rho, time), np.ones(1))[0] for time in t]
    return np.asarray(np.clip(tails, 0, rho))


def _transform(service: Law, rho: float, unit: float, s: Complexes) -> Complexes:
    """The Laplace transform of the tail of W / `unit`."""
    corner = min(service.support[0] / unit, 1.0)
    x, weights = (each.ravel() for each in gauss_panels(np.union1d(_EDGES, corner)))
    rest = service.stop_loss(np.minimum(unit, 1e300) * x) / service.mean
    u = rho / (1 - rho) * s * (np.exp(-s[..., None] * x) @ (weights * rest))
    return np.asarray(u / (1 + u) / s)
