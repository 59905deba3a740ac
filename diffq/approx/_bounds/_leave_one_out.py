"""An upper bound on the mean wait that stays near Kingman's formula at any number of servers.

It bounds the queue whose servers take dummy jobs when the line is empty. What that queue adds to
Kingman's formula depends on the work in hand as a dummy job starts. Such starts come more often
while a server's job is young, and no less often than if that server were left out. The proof is in
docs/proofs.md, whose symbols these are.
"""

import numpy as np

from diffq.approx._bounds._envelope import Envelope, Sides, known_law, mean_residual
from diffq.laws import Law, Moments
from diffq.model import Queue
from diffq.processes import MAP, surplus

_POINTS = 600


def leave_one_out(queue: Queue) -> Envelope:
    """The bound for renewal arrivals or a MAP, from two moments or from the law of service."""
    m, load, rho = queue.servers, queue.load, queue.utilization
    service, spare = queue.service, m - load
    r, r_young = mean_residual(service) / service.mean, young_residual(service) / service.mean
    in_hand = (m * (rho * r_young - r) / spare) if spare > 1 else (m - 1) * r_young - m * r
    noise = (load * queue.dispersion + m * service.scv) / (2 * spare)
    terms = noise, 0.5, in_hand, _arrivals_ahead(queue)
    rounding = 1e-14 * sum(map(abs, terms))  # the terms nearly cancel at a light load
    return Envelope(mean_wait=Sides(upper=(sum(terms) + rounding) * queue.gap.mean))


def young_residual(service: Law | Moments) -> float:
    """A limit on r*, the most that is left on average of the jobs in progress up to some age x.

    r* is the supremum of ∫ E(S − u)⁺ du / ∫ P(S > u) du over [0, x]. On a cell of the grid, a
    straight line lies above the numerator and a chord below the denominator.
    """
    r, law = mean_residual(service), known_law(service)
    if law is None:
        return 2 * r
    if law.memoryless or law.scv == 0:
        return law.mean
    x = np.append(0, np.geomspace(1e-3, 1e4 * (1 + law.scv), _POINTS))
    excess, widths = law.stop_loss(x * law.mean) / law.mean, np.diff(x)
    trapezoids = widths * (excess[:-1] + excess[1:]) / 2
    lines = np.cumsum(trapezoids) - trapezoids + widths * excess[:-1]
    ratios = lines * law.mean / (1 - excess[1:])
    return float(min(max(ratios.max(), r / (1 - excess[-1])), 2 * r))


def _arrivals_ahead(queue: Queue) -> float:
    """A limit on how many more arrivals are to come after a dummy job starts than at any time."""
    process = queue.arrivals
    if queue.renewal:
        return 0.0 if queue.gap.memoryless else (queue.gap.scv + queue.utilization) / 2
    assert isinstance(process, MAP)
    return float(surplus(process).max())
