"""M/M/m+G for many queues at once, as a staffing table needs it.

Let V be the wait of a caller who would never leave, and H(x) = E min(patience, x). Against the
probability that all are busy and nobody waits, V has the density mμ exp(λ H(x) − mμx) for x > 0.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from diffq.base import checks
from diffq.base.arrays import Floats
from diffq.errors import InputError
from diffq.exact._panels import Patience, refine
from diffq.laws import Law
from diffq.numerics import gauss_panels, log_idle, log_tail_ratio

_DEPTH = 36.0  # the density is resolved down to exp(−36) of its peak
_ROWS = 1024  # that share their panels
_CELLS = 2**18  # of rows × nodes at a time


class Impatient(NamedTuple):
    """Averages over all offered calls, one for each queue."""

    p_wait: Floats
    p_abandon: Floats
    mean_wait: Floats
    """Until service or abandonment."""
    service_level: Floats
    """The share who are answered in time."""
    abandoned_within: Floats
    """The share who hang up within that time."""


def impatient(
    servers: ArrayLike, load: ArrayLike, aht: ArrayLike, patience: Law, within: float
) -> Impatient:
    """M/M/m+G on `servers` offered `load` erlangs of calls that last `aht` on average."""
    m, a, aht = np.broadcast_arrays(
        checks.numbers("servers", servers, least=0),
        checks.numbers("load", load, least=0),
        checks.numbers("aht", aht, least=0),
    )
    within = checks.nonnegative("within", within)
    if (aht[a > 0] == 0).any():
        raise InputError("aht is 0 where the load is not. Give a handle time above 0.")
    table = np.zeros((5, *m.shape))
    table[3, a == 0] = 1.0
    closed = patience.sf(0), 1.0, patience.mean, 0.0, patience.cdf(within)
    table[:, (a > 0) & (m == 0)] = np.array(closed)[:, None]
    if (staffed := (a > 0) & (m > 0)).any():
        table[:, staffed] = _staffed(m[staffed], a[staffed], aht[staffed], patience, within)
    return Impatient(*table)


def _staffed(m: Floats, a: Floats, aht: Floats, patience: Law, within: float) -> Impatient:
    given_busy = _exponential if patience.memoryless else _general
    log_busy, abandon, wait, in_time, early = given_busy(a / aht, m / aht, patience, within)
    log_odds = log_busy - log_idle(m, a)
    busy, free = special.expit(log_odds), special.expit(-log_odds)
    return Impatient(
        p_wait=busy * patience.sf(0),
        p_abandon=np.clip(busy * abandon, 0.0, 1.0),
        mean_wait=busy * wait,
        service_level=np.clip(free + busy * in_time, 0.0, 1.0),
        abandoned_within=busy * np.clip(early, 0.0, abandon),
    )


def _exponential(arrive: Floats, drain: Floats, patience: Law, within: float) -> Floats:
    """The log weight of V > 0. Given that: P(abandon), E wait, and P(in time) of each outcome."""
    x, y, t = drain * patience.mean, arrive * patience.mean, within / patience.mean
    log_served = log_tail_ratio(x + 1, y) - np.log1p(1 / x)
    log_busy = np.logaddexp(0.0, np.log(y / x) + log_served)
    log_late = log_tail_ratio(x + 1, y * np.exp(-t)) - np.log1p(1 / x)
    log_decay = -y * np.expm1(-t) - (x + 1) * t
    log_late += log_decay
    served = np.exp(log_served - log_busy)
    abandon = np.maximum(1 - served, 0.0)
    late = np.exp(log_late - log_busy)
    in_time, waiting = served - late, np.exp(log_decay - log_busy) + late * y * np.exp(-t) / x
    rare = y * np.exp(-t) > x + 1  # nearly all are late, and the difference has lost its digits
    shape, start, end = x[rare] + 1, y[rare], y[rare] * np.exp(-t)
    none = special.gammaincc(shape, start)
    in_time[rare] = served[rare] * (special.gammaincc(shape, end) - none) / (1 - none)
    return np.array([log_busy, abandon, abandon * patience.mean, in_time, 1 - in_time - waiting])


def _general(arrive: Floats, drain: Floats, law: Law, within: float) -> Floats:
    """As `_exponential`, by quadrature on panels that queues of a like size share."""
    far = ((arrive * law.mean + 2 * _DEPTH) / drain).max()
    patience = Patience(law, 1 / (arrive + drain).max(), far)
    rates, order = np.column_stack([arrive, drain]), np.argsort(drain)
    table = np.empty((5, order.size))
    for rows in np.array_split(order, -(-order.size // _ROWS)):
        table[:, rows] = _integrate(rates[rows], patience, min(within, far))
    return table


def _integrate(rates: Floats, patience: Patience, within: float) -> Floats:
    def log_densities(x: Floats) -> Floats:
        return np.asarray(rates @ np.array([patience.waited(x), -x]))

    edges = refine(np.union1d(patience.edges, within), log_densities, _DEPTH)
    at_edges = log_densities(edges)
    peak = at_edges.max(axis=1, keepdims=True)
    last = np.flatnonzero((at_edges > peak - _DEPTH).any(axis=0))[-1]
    x, weights = (part.ravel() for part in gauss_panels(edges[: last + 2]))
    waited = patience.waited(x)
    gone, in_time = patience.cdf(x), patience.sf(x) * (x < within)
    early = np.minimum(gone, patience.cdf(np.array([within])))
    values = weights * [np.ones_like(x), gone, waited, in_time, early]
    exponents, sums = np.array([waited, -x]), np.empty((len(rates), 5))
    step = max(_CELLS // x.size, 1)
    for rows in (slice(start, start + step) for start in range(0, len(rates), step)):
        # The floor keeps the exponential off its slow path for results that underflow.
        sums[rows] = np.exp(np.maximum(rates[rows] @ exponents - peak[rows], -600.0)) @ values.T
    total, *others = sums.T
    return np.array([np.log(rates[:, 1] * total) + peak[:, 0], *(others / total)])
