"""The one table of methods that `wait`, `bounds`, `methods` and `compare` read."""

from dataclasses import replace
from typing import Any

import polars as pl

from diffq import approx, exact
from diffq.analysis._logs.solution import replayed
from diffq.base.seeds import entropy
from diffq.model import (
    DISCIPLINES,
    FCFS,
    ROUND_ROBIN,
    Effort,
    Method,
    Queue,
    Solution,
    applicability,
    require_stable,
)
from diffq.model import conditions as needs

_SEED = 1961


def fcfs_twin(queue: Queue) -> Queue:
    """The queue under FCFS, if that has the same mean wait and `p_wait`, and otherwise itself.

    An order that neither preempts nor looks at sizes leaves the number present as it is.
    """
    reordered = queue.order.same_mean_as_fcfs and not queue.order.in_order
    return replace(queue, discipline=FCFS.name) if reordered else queue


def _simulated(queue: Queue, effort: Effort) -> Solution:
    from diffq import simulation  # it brings numba, which a formula does not need

    return simulation.simulated_wait(
        queue,
        entropy(_SEED if effort.rng is None else effort.rng),
        precision=effort.precision,
        workers=simulation.choose_workers(effort.threads, effort.executor),
        seconds=effort.share,
    )


def _too_many_turns(queue: Queue) -> str | None:
    return None if exact.round_robin_obstacle(queue) else "round-robin follows every turn"


_GG1 = (needs.plain, needs.one_server)
_GGM = (needs.plain, needs.finite_servers)
_MMM = (*_GGM, needs.poisson_arrivals, needs.exponential_service)
_TAKACS_SIZE = needs.servers_up_to(10**6)
_GIM = (*_GGM, needs.exponential_service, needs.laws_given, _TAKACS_SIZE)
_MAP_PH = (
    needs.fcfs,
    needs.everyone_stays,
    needs.finite_servers,
    needs.laws_given,
    exact.phase_type_obstacle,
    needs.utilization_up_to(0.999999),
)
_GGM_MOMENTS = (*_GGM, needs.finite_variances)
_GAMMA_DM = (*_GGM, needs.constant_service, needs.gamma_arrivals)
_GG1_LAWS = (*_GG1, needs.laws_given)
_LOSSES = (needs.some_are_lost, needs.renewal_arrivals, needs.finite_servers)
_MM_LOSSES = (*_LOSSES, needs.poisson_arrivals, needs.exponential_service)
_PATIENCE_ONLY = (*_LOSSES, needs.impatient, needs.endless_room)
_MG1 = (needs.one_server, needs.renewal_arrivals, needs.poisson_arrivals)
_BY_SIZE = (needs.discipline_among(*exact.BY_SIZE), *_MG1, needs.laws_given)
_CLASSES = (
    needs.discipline_among(*(name for name, row in DISCIPLINES.items() if row.by_class)),
    needs.renewal_arrivals,
    needs.poisson_arrivals,
    exact.priority_obstacle,
)
_FCFS = (needs.fcfs, needs.finite_servers)
_ZEROS = (*_FCFS, needs.endless_room, needs.laws_given, needs.patience_given, _TAKACS_SIZE)
_BLIND = (needs.renewal_arrivals, needs.exponential_service, needs.laws_given)
_TURNS = (needs.discipline_among(ROUND_ROBIN.name), *_MG1, needs.laws_given)
_FITTED = (needs.discipline_among(*exact.BY_SIZE, ROUND_ROBIN.name), *_MG1, needs.service_moments)

# Best first within each kind. `_choice` says which kind `wait` takes.
METHODS: tuple[Method[Queue, Any], ...] = (
    Method("no-wait", "exact", (needs.nobody_waits,), exact.no_wait),
    Method("replay", "simulation", (needs.observed_arrivals,), replayed),
    Method("erlang-c", "exact", _MMM, exact.mmm),
    Method("takacs", "exact", _GIM, exact.takacs),
    Method("thinned", "exact", (*_ZEROS, exact.thinned_obstacle), exact.thinned),
    Method(
        "pollaczek-khinchine", "exact", (*_GG1, needs.poisson_arrivals), exact.pollaczek_khinchine
    ),
    Method("phase-type", "exact", _MAP_PH, exact.phase_type),
    Method("lattice", "exact", _GG1_LAWS, exact.lattice),
    Method("crommelin", "exact", _GAMMA_DM, exact.crommelin),
    Method(
        "batches", "exact", (*_FCFS, needs.everyone_stays, exact.batches_obstacle), exact.batches
    ),
    Method(
        "erlang-b", "exact", (*_LOSSES, needs.no_room, needs.poisson_arrivals), exact.erlang_loss
    ),
    Method("erlang-a", "exact", (*_MM_LOSSES, needs.exponential_patience), exact.abandonment),
    Method("offered-wait", "exact", (*_MM_LOSSES, needs.patience_given), exact.abandonment),
    Method(
        "embedded-chain",
        "exact",
        (*_LOSSES, *_MG1, needs.laws_given, exact.finite_room_obstacle),
        exact.finite_room,
    ),
    Method("by-size", "exact", _BY_SIZE, exact.scheduled),
    Method("cobham", "exact", _CLASSES, exact.priority),
    Method(ROUND_ROBIN.name, "exact", (*_TURNS, exact.round_robin_obstacle), exact.round_robin),
    Method("blind-order", "exact", (exact.blind_obstacle, *_BLIND), exact.blind),
    Method("first-turns", "approximation", (*_TURNS, _too_many_turns), exact.round_robin),
    Method("fitted-service", "approximation", _FITTED, exact.fitted_service),
    Method("simulation", "simulation", (needs.no_log,), _simulated),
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
            needs.not_overloaded,
            needs.finite_service_variance,
        ),
        approx.bursty,
    ),
    *approx.SECOND_ORDER,
    Method("whitt", "approximation", _GGM_MOMENTS, approx.whitt),
    Method("halfin-whitt", "approximation", _GGM_MOMENTS, approx.qed),
    Method("kraemer", "approximation", _GGM_MOMENTS, approx.kraemer),
    Method("allen-cunneen", "approximation", _GGM_MOMENTS, approx.allen_cunneen),
    Method("kingman", "approximation", _GGM_MOMENTS, approx.kingman),
    *approx.BOUNDS,
)


def methods(queue: Queue) -> pl.DataFrame:
    """Every method that diffq has for a queue, and why those that do not apply do not.

    Parameters
    ----------
    queue
        A stable `Queue`.

    Returns
    -------
    polars.DataFrame
        The columns `method, kind, applies, reason`, best first. The kinds are `exact`,
        `approximation` and `simulation`, which `wait` takes by name; `bound`, which is proven and
        is in `bounds`; and `conjecture`, which is not, and appears only in `compare`.

    Examples
    --------
    >>> queue = dq.Queue(dq.Poisson(rate=9), dq.Deterministic(mean=1), servers=10)
    >>> dq.methods(queue).filter(kind="exact", applies=True)["method"].to_list()
    ['crommelin']
    """
    return applicability(METHODS, fcfs_twin(require_stable(queue)))
