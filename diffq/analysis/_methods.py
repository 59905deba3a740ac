"""The one table of methods that `wait`, `bounds`, `methods` and `compare` read."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeAlias

import polars as pl

from diffq import approx, exact
from diffq.analysis import _conditions as needs
from diffq.base.arrays import Floats
from diffq.laws._delay import Bound
from diffq.model import Queue, require_stable

Kind: TypeAlias = Literal["exact", "approximation", "bound", "conjecture"]
Limits: TypeAlias = Callable[[Queue, Floats], list[Bound]]


@dataclass(frozen=True)
class Method:
    """One way to learn about the wait, and the queues it applies to."""

    name: str
    kind: Kind
    conditions: tuple[needs.Condition, ...]
    """Checked in order, so that each may rely on those before it."""
    function: Callable[..., Any]
    """From a queue to a `Solution` if the method `solves`, and otherwise `Limits`."""

    @property
    def solves(self) -> bool:
        """Whether it gives values, not limits."""
        return self.kind in ("exact", "approximation")

    def obstacle(self, queue: Queue) -> str | None:
        """Why the method does not apply to this stable queue, or None if it does."""
        solved = fcfs_twin(queue)
        return next(filter(None, (condition(solved) for condition in self.conditions)), None)


def fcfs_twin(queue: Queue) -> Queue:
    """The queue under FCFS, if that has the same mean wait and `p_wait`, and otherwise itself.

    An order that neither preempts nor looks at sizes leaves the number present as it is.
    """
    return replace(queue, discipline="fcfs") if queue.discipline in ("lcfs", "random") else queue


def _above(formula: Callable[[Queue], float]) -> Limits:
    return lambda queue, at: [Bound("mean_wait", None, None, formula(queue))]


def _below(formula: Callable[[Queue], float]) -> Limits:
    return lambda queue, at: [Bound("mean_wait", None, formula(queue), None)]


def _too_many_turns(queue: Queue) -> str | None:
    return None if exact.round_robin_obstacle(queue) else "round-robin follows every turn"


_GG1 = (needs.plain, needs.one_server)
_GGM = (needs.plain, needs.finite_servers)
_MMM = (*_GGM, needs.poisson_arrivals, needs.exponential_service)
_TAKACS_SIZE = needs.servers_up_to(10**6)
_GIM = (*_GGM, needs.exponential_service, needs.whole_laws, _TAKACS_SIZE)
_MAP_PH = (
    needs.fcfs,
    needs.everyone_stays,
    needs.finite_servers,
    needs.whole_laws,
    exact.phase_type_obstacle,
    needs.utilization_up_to(0.999999),
)
_GG1_MOMENTS = (*_GG1, needs.finite_variances)
_GGM_MOMENTS = (*_GGM, needs.finite_variances)
_GAMMA_DM = (*_GGM, needs.constant_service, needs.gamma_arrivals)
_GG1_LAWS = (*_GG1, needs.whole_laws)
_GG1_LIGHT = (*_GG1_LAWS, needs.light_tailed_service, needs.somebody_waits, needs.has_decay_rate)
_LOSSES = (needs.some_are_lost, needs.renewal_arrivals, needs.finite_servers)
_MM_LOSSES = (*_LOSSES, needs.poisson_arrivals, needs.exponential_service)
_PATIENCE_ONLY = (*_LOSSES, needs.impatient, needs.endless_room)
_MG1 = (needs.one_server, needs.renewal_arrivals, needs.poisson_arrivals)
_BY_SIZE = (needs.discipline_among(*exact.BY_SIZE), *_MG1, needs.whole_laws)
_CLASSES = (needs.discipline_among("priority", "preemptive-priority"), *_MG1)
_TURNS = (needs.discipline_among("round robin"), *_MG1, needs.whole_laws)
_FITTED = (needs.discipline_among(*exact.BY_SIZE, "round robin"), *_MG1, needs.service_moments)

# Best first: `wait` takes the first that applies.
METHODS = (
    Method("no-wait", "exact", (needs.nobody_waits,), exact.no_wait),
    Method("erlang-c", "exact", _MMM, exact.mmm),
    Method("takacs", "exact", _GIM, exact.takacs),
    Method(
        "pollaczek-khinchine", "exact", (*_GG1, needs.poisson_arrivals), exact.pollaczek_khinchine
    ),
    Method("phase-type", "exact", _MAP_PH, exact.phase_type),
    Method("lattice", "exact", _GG1_LAWS, exact.lattice),
    Method("crommelin", "exact", _GAMMA_DM, exact.crommelin),
    Method(
        "erlang-b", "exact", (*_LOSSES, needs.no_room, needs.poisson_arrivals), exact.erlang_loss
    ),
    Method("erlang-a", "exact", (*_MM_LOSSES, needs.exponential_patience), exact.abandonment),
    Method("offered-wait", "exact", (*_MM_LOSSES, needs.whole_patience), exact.abandonment),
    Method("by-size", "exact", _BY_SIZE, exact.scheduled),
    Method("cobham", "exact", _CLASSES, exact.priority),
    Method("round-robin", "exact", (*_TURNS, exact.round_robin_obstacle), exact.round_robin),
    Method("first-turns", "approximation", (*_TURNS, _too_many_turns), exact.round_robin),
    Method("fitted-service", "approximation", _FITTED, exact.fitted_service),
    Method("rescaled", "approximation", _LOSSES, approx.rescaled),
    Method("garnett", "approximation", _PATIENCE_ONLY, approx.garnett_wait),
    Method("fluid", "approximation", _PATIENCE_ONLY, approx.fluid),
    Method("calibrated", "approximation", (*_GGM, _TAKACS_SIZE), approx.calibrated),
    Method(
        "bursty",
        "approximation",
        (
            needs.fcfs,
            needs.everyone_stays,
            needs.correlated_arrivals,
            needs.finite_service_variance,
        ),
        approx.bursty,
    ),
    Method("whitt", "approximation", _GGM_MOMENTS, approx.whitt),
    Method("halfin-whitt", "approximation", _GGM_MOMENTS, approx.qed),
    Method("kraemer", "approximation", _GGM_MOMENTS, approx.kraemer),
    Method("allen-cunneen", "approximation", _GGM_MOMENTS, approx.allen_cunneen),
    Method("kingman", "approximation", _GGM_MOMENTS, approx.kingman),
    Method("martingale", "bound", _GG1_LIGHT, approx.martingale),
    Method("daley", "bound", _GGM_MOMENTS, _above(approx.daley_upper)),
    Method("kingman-upper", "bound", _GGM_MOMENTS, _above(approx.kingman_upper)),
    Method("kingman-lower", "bound", _GG1_LAWS, _below(approx.kingman_lower)),
    Method("chen-whitt-lower", "bound", _GG1, _below(approx.ott_lower)),
    Method(
        "brumelle", "bound", (*_GGM, needs.finite_service_variance), _below(approx.brumelle_lower)
    ),
    Method(
        "chen-whitt-tight",
        "conjecture",
        (*_GG1_MOMENTS, needs.utilization_up_to(0.9999)),
        _above(approx.chen_whitt_tight),
    ),
    Method("chen-whitt-upper", "conjecture", _GG1_MOMENTS, _above(approx.chen_whitt_upper)),
)


def methods(queue: Queue) -> pl.DataFrame:
    """Every method, best first: `method, kind, applies`, and the `reason` where it does not."""
    require_stable(queue)
    obstacles = [(method, method.obstacle(queue)) for method in METHODS]
    return pl.DataFrame(
        [(method.name, method.kind, reason is None, reason) for method, reason in obstacles],
        schema={"method": pl.String, "kind": pl.String, "applies": pl.Boolean, "reason": pl.String},
        orient="row",
    )
