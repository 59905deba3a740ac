"""The table of asymptotic regimes, and the form of each that suits a queue."""

import math

from numpy.typing import ArrayLike

from diffq.analysis._convergence._heavy_traffic import (
    HeavyTailedTraffic,
    HeavyTraffic,
    ReorderedHeavyTraffic,
    SharedHeavyTraffic,
)
from diffq.analysis._convergence._many_servers import (
    EfficiencyDriven,
    NondegenerateSlowdown,
    QualityAndEfficiency,
    QualityDriven,
)
from diffq.analysis._convergence._regime import Regime, one_value, require_variances
from diffq.base import checks
from diffq.errors import InputError
from diffq.model import Queue, require_queue

REGIMES: dict[str, type[Regime]] = {
    "heavy-traffic": HeavyTraffic,
    "qed": QualityAndEfficiency,
    "qd": QualityDriven,
    "ed": EfficiencyDriven,
    "nds": NondegenerateSlowdown,
}


def make_regime(
    queue: Queue,
    name: str,
    utilization: ArrayLike | None,
    servers: ArrayLike | None,
    beta: float | None,
    at: ArrayLike | None = None,
) -> Regime:
    """The named regime, once the queue and the options given are found to suit it."""
    kind = _kind(checks.choice("regime", name, REGIMES), require_queue(queue), servers)
    given = {"utilization": utilization, "servers": servers, "beta": beta, "at": at}
    for option, value in given.items():
        if value is not None and option not in kind.options:
            raise InputError(
                f"{option} has no effect in the {name} regime, which takes "
                f"{', '.join(kind.options)} under {queue.discipline}. Leave it out."
            )
    if queue.capacity or (queue.patience and not kind.takes_patience):
        raise InputError(
            f"the {name} regime has no {'capacity' if queue.capacity else 'patience'}. "
            "Leave it out. The qed and ed regimes take a patience."
        )
    if not queue.renewal:
        raise InputError(
            "the times between arrivals are correlated, and these limits are for independent "
            "ones. Use wait or simulate, or RBM.from_queue for the heavy-traffic limit."
        )
    if kind.brownian:
        require_variances(queue)
    return kind(queue, utilization, servers, beta, at)


def _kind(name: str, queue: Queue, servers: ArrayLike | None) -> type[Regime]:
    """The regime's form under the queue's discipline and tail of service."""
    kind, order = REGIMES[name], queue.order
    if kind is HeavyTraffic and order.shares:
        return SharedHeavyTraffic
    if not order.same_mean_as_fcfs:
        raise InputError(
            f"discipline is {queue.discipline!r}. The limits are for fcfs, lcfs and random, and "
            "for ps in heavy-traffic. Use wait or simulate at each size."
        )
    if kind is not HeavyTraffic:
        return kind
    if not order.in_order:
        return ReorderedHeavyTraffic
    heavy_tailed = queue.gap.memoryless and queue.service.scv == math.inf
    if heavy_tailed and one_value("servers", queue.servers, servers) == 1:
        return HeavyTailedTraffic
    return kind
