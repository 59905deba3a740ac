"""What a run may have missed, because the longest service times are too rare to turn up in it.

The spread of the replications cannot show this, but the law of service can. Long jobs act in two
ways. Their work is load that the run lacks. And those that have lasted longer than u are a Poisson
number, with mean λ E(S − u)⁺: when there are enough of them, the other servers are overloaded, and
a backlog builds for as long as they last.

These are orders of magnitude from a fluid model. They widen intervals, and never move an estimate.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from diffq.base.arrays import Floats
from diffq.laws import Law
from diffq.simulation.run import UNSEEN

_SPANS = np.geomspace(0.5, 1e15, 200)  # in mean service times
_CAUTION = 1.5  # the fluid model leaves out the waits that chance adds in an overload


class Missed(NamedTuple):
    """The effect of events that a run expects to see only a few times, or never."""

    load: float = 0.0  # in erlangs
    wait: float = 0.0  # what the overloads add to the mean wait
    backlogs: Floats = np.zeros(1)  # rising waits
    shares: Floats = np.zeros(1)  # of customers who meet an overload with such a backlog
    excess: float = 0.0  # the erlangs that find no server in an overload

    def share_beyond(self, waits: Floats | float) -> Floats:
        """What the overloads add to P(W > wait)."""
        return np.asarray(np.interp(waits, self.backlogs, self.shares))


def missed(
    service: Law,
    rate: float,
    load: float,
    servers: float,
    customers: float,
    settling: float,
    line: float = math.inf,
) -> Missed:
    """For jobs that come at `rate`, of which a run measures `customers`.

    `load` is that of the whole station. `settling` is the time for which it has been filling when
    a typical customer is measured. `line` is about the wait at which customers are lost.
    """
    spans, longer, beyond = _tail(service)
    if not len(spans):
        return Missed()
    lasting, unseen = rate * beyond, customers * longer < UNSEEN
    lacking = float((lasting + rate * spans * longer)[unseen].max(initial=0.0))
    lacking = max(lacking, float(np.interp(settling, spans, lasting, right=0.0)))
    if not load < servers < math.inf:
        return Missed(lacking)

    needed = np.floor(servers - load + lasting) + 1  # long jobs, to overload the other servers
    overloaded = special.gammainc(needed, lasting)
    one_short = np.where(needed > 1, special.gammainc(np.maximum(needed - 1, 1), lasting), 1.0)
    rare = np.flatnonzero(customers * longer * one_short < UNSEEN)
    if not len(rare):
        return Missed(lacking)
    first = rare[0]
    # Up to that span, all the rare overloads are still going on.
    starts = rate * longer[first] * one_short[first]
    spans = np.append(0.0, spans[first:])
    shares = np.append(overloaded[first] + starts * spans[1], overloaded[first:])
    excess = float(load - lasting[first] + needed[first] - servers)
    draining = max(servers - load, service.mean / line)
    shares *= _CAUTION * (1 + excess / draining)
    backlogs = spans * (1.0 if needed[first] >= servers else excess / (servers - needed[first]))
    wait = np.diff(backlogs) @ (shares[1:] + shares[:-1]) / 2
    return Missed(lacking, float(wait), backlogs, np.minimum(shares, 1.0), excess)


@lru_cache(maxsize=256)
def _tail(service: Law) -> tuple[Floats, Floats, Floats]:
    """Spans u, with P(S > u) and E(S − u)⁺."""
    spans = service.mean * _SPANS
    longer = np.asarray(service.sf(spans))
    spans, longer = spans[longer > 1e-25], longer[longer > 1e-25]
    return spans, longer, np.asarray(service.stop_loss(spans))
