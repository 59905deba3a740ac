"""The rows that bounds and conjectures add to the table of methods, and the best of them all."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from diffq.approx._bounds import _chen_whitt as conjectured
from diffq.approx._bounds import _classical as classical
from diffq.approx._bounds._conservation import idle_time, least_loss
from diffq.approx._bounds._envelope import Envelope, Powers, Sides, combine
from diffq.approx._bounds._fast_server import fast_server
from diffq.approx._bounds._infinite_server import infinite_server
from diffq.approx._bounds._leave_one_out import leave_one_out
from diffq.approx._bounds._losses import Lossless
from diffq.approx._bounds._martingale import (
    decay_rate,
    multiserver_martingale,
    one_server_martingale,
)
from diffq.base.arrays import Floats
from diffq.model import Bound, Method, Queue, fewest_stable_servers, never_waits
from diffq.model import conditions as needs
from diffq.processes import MAP, Poisson

MAX_MARTINGALE_PHASES = 200


def best_envelope(queue: Queue) -> Envelope:
    """All that is proven of a stable FCFS queue without losses."""
    if never_waits(queue):
        return Envelope(Sides(0.0, 0.0), Sides(0.0, 0.0), ceilings=(Powers((0.0,)),))
    return combine([each.function(queue) for each in _theorems_for(queue)])


def lossless(queue: Queue) -> Lossless:
    """The upper bounds of an FCFS queue with a patience or a capacity."""
    stable = queue.servers >= fewest_stable_servers(queue.load)
    twin = replace(queue, patience=None, capacity=None)
    return Lossless(queue, best_envelope(twin) if stable else Envelope())


def _at_peak_rate(queue: Queue) -> Queue:
    assert isinstance(queue.arrivals, MAP)
    return replace(queue, arrivals=Poisson(float(queue.arrivals.d1.max())))


def _peak_rate(queue: Queue) -> Envelope:
    """An MMPP is part of a Poisson stream at its peak rate, whose upper bounds it inherits."""
    peak = best_envelope(_at_peak_rate(queue))
    mean, p_wait = (Sides(upper=each.upper) for each in (peak.mean_wait, peak.p_wait))
    return Envelope(mean, p_wait, ceilings=peak.ceilings)


def _stable_at_peak_rate(queue: Queue) -> str | None:
    process = queue.arrivals
    if (
        queue.renewal
        or not isinstance(process, MAP)
        or process.d1[~np.eye(len(process.d1), dtype=bool)].any()
    ):
        return "needs an MMPP"
    stable = queue.servers >= fewest_stable_servers(_at_peak_rate(queue).load)
    return None if stable else "needs servers that keep up with the peak rate"


def _above(formula: Callable[[Queue], float]) -> Callable[[Queue], Envelope]:
    return lambda queue: Envelope(Sides(upper=formula(queue)))


def _below(formula: Callable[[Queue], float]) -> Callable[[Queue], Envelope]:
    return lambda queue: Envelope(Sides(lower=formula(queue)))


def _rows(prove: Callable[[Queue], Envelope], queue: Queue, at: Floats) -> list[Bound]:
    return prove(queue).rows(at)


def _few_phases(queue: Queue) -> str | None:
    process = queue.arrivals
    if isinstance(process, MAP) and not queue.renewal and len(process.d0) > MAX_MARTINGALE_PHASES:
        return f"needs a MAP of at most {MAX_MARTINGALE_PHASES} phases"
    return None


def _has_decay_rate(queue: Queue) -> str | None:
    steps = "S" if queue.servers == 1 else "S / m"
    found = decay_rate(queue) is not None
    return None if found else f"no θ > 0 with E exp(θ({steps} − A)) = 1 can be found"


def _poisson_or_variances(queue: Queue) -> str | None:
    return None if queue.gap.memoryless else needs.finite_variances(queue)


def _theorems_for(queue: Queue) -> Iterator[Method[Queue, Envelope]]:
    return (each for each in (_IDLE_TIME, *_THEOREMS) if each.obstacle(queue) is None)


def _some_theorem(queue: Queue) -> str | None:
    return (
        None
        if queue.loses_customers or never_waits(queue) or any(_theorems_for(queue))
        else "no bound applies"
    )


def _conserves(queue: Queue) -> str | None:
    return None if queue.loses_customers else _IDLE_TIME.obstacle(queue)


def _conservation(queue: Queue, at: Floats) -> list[Bound]:
    return [least_loss(queue)] if queue.loses_customers else idle_time(queue).rows(at)


def _combined(queue: Queue, at: Floats) -> list[Bound]:
    return (lossless(queue) if queue.loses_customers else best_envelope(queue)).rows(at)


_GG1 = (needs.plain, needs.one_server)
_GGM = (needs.plain, needs.finite_servers)
_GGM_MOMENTS = (*_GGM, needs.finite_variances)
_MAP = (needs.fcfs, needs.renewal_or_map, needs.everyone_stays, needs.finite_servers)
_MAP_MOMENTS = (*_MAP, needs.finite_variances, needs.somebody_waits)
_LIGHT = (
    needs.laws_given,
    needs.light_tailed_service,
    needs.somebody_waits,
    _few_phases,
    _has_decay_rate,
)
_WITH_OR_WITHOUT_LOSSES = (needs.fcfs, needs.renewal_or_map, needs.finite_servers)

_THEOREMS: tuple[Method[Queue, Envelope], ...] = (
    Method("martingale", "bound", (*_MAP, needs.one_server, *_LIGHT), one_server_martingale),
    Method("daley", "bound", _GGM_MOMENTS, _above(classical.daley_upper)),
    Method("kingman-upper", "bound", _GGM_MOMENTS, _above(classical.kingman_upper)),
    Method("kingman-lower", "bound", (*_GG1, needs.laws_given), _below(classical.kingman_lower)),
    Method("chen-whitt-lower", "bound", _GG1, _below(classical.ott_lower)),
    Method(
        "brumelle",
        "bound",
        (*_GGM, needs.finite_service_variance),
        _below(classical.brumelle_lower),
    ),
    Method("leave-one-out", "bound", _MAP_MOMENTS, leave_one_out),
    Method("fast-server", "bound", (*_GGM_MOMENTS, needs.somebody_waits), fast_server),
    Method("multiserver-martingale", "bound", (*_MAP, *_LIGHT), multiserver_martingale),
    Method(
        "infinite-server",
        "bound",
        (*_GGM, _poisson_or_variances, needs.somebody_waits),
        infinite_server,
    ),
    Method("peak-rate", "bound", (*_MAP, _stable_at_peak_rate), _peak_rate),
)
_IDLE_TIME = Method("conservation", "bound", _MAP_MOMENTS, idle_time)
_CONJECTURES: tuple[Method[Queue, Envelope], ...] = (
    Method(
        "chen-whitt-tight",
        "conjecture",
        (*_GG1, needs.finite_variances, needs.utilization_up_to(0.9999)),
        _above(conjectured.chen_whitt_tight),
    ),
    Method(
        "chen-whitt-upper",
        "conjecture",
        (*_GG1, needs.finite_variances),
        _above(conjectured.chen_whitt_upper),
    ),
)


def _with_rows(method: Method[Queue, Envelope]) -> Method[Queue, list[Bound]]:
    return Method(method.name, method.kind, method.conditions, partial(_rows, method.function))


BOUNDS: tuple[Method[Queue, list[Bound]], ...] = (
    *map(_with_rows, _THEOREMS),
    Method("conservation", "bound", (*_WITH_OR_WITHOUT_LOSSES, _conserves), _conservation),
    Method("combined", "bound", (*_WITH_OR_WITHOUT_LOSSES, _some_theorem), _combined),
    *map(_with_rows, _CONJECTURES),
)
"""Each function takes a queue and the times at which to bound the tail."""
