"""Control variates: totals that move with the waits, and whose mean is known to be zero.

Let V be the work that a customer finds, X = S − mA the step to the next, and I the idle time of
the server that the next one takes, so that V′ = V + X + I. In steady state neither V nor V²
drifts, and X is independent of V. Taking the means of X and X² from the laws then gives

    E[I + E X] = 0    and    E[2V E X + E X² + (V′² − (V + X)²)] = 0.

The second is the martingale Σ 2V(X − E X) + X² − E X², less the change in V². Near capacity it
carries nearly all the noise of the mean wait. Neither uses a formula for the wait.

Under another discipline V and I are those of a first-come, first-served queue that is given the
same customers, so the means are still zero.
"""

import math

import numpy as np

from diffq.base.arrays import Floats
from diffq.model import Queue, fitted_laws, never_waits
from diffq.simulation.run import COUNT, IDLE, PUSH, SERVICE, SQUARE, WORK, Controls


def has_controls(queue: Queue) -> bool:
    """Whether the means are zero, and the controls have variances."""
    if queue.loses_customers or not queue.renewal or never_waits(queue):
        return False
    return all(law.tail_rate > 0 or law.moment(4) < math.inf for law in fitted_laws(queue))


def control_variates(queue: Queue, sums: Floats) -> Controls | None:
    """Those controls that vary, for a queue that `has_controls`."""
    gap, service = fitted_laws(queue)
    step = service.mean - queue.servers * gap.mean
    step_squared = service.var + queue.servers**2 * gap.var + step**2
    count = sums[COUNT]
    observed = np.array(
        [sums[IDLE], sums[PUSH] + 2 * step * sums[WORK], sums[SERVICE], sums[SQUARE]]
    )
    expected = np.outer([-step, -step_squared, service.mean, service.moment(2)], count)
    varies = observed.std(axis=1) > 1e-9 * np.abs(expected[:, 0])
    return Controls((observed - expected)[varies]) if varies.any() else None
