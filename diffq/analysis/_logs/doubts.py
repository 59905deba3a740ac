"""When the replay of a log says little about other traffic, or about the system that wrote it."""

import logging
import math

import numpy as np
from scipy import special

from diffq.analysis._logs.blocks import Blocks
from diffq.analysis._logs.customers import Outcome, Traffic
from diffq.base.arrays import Floats
from diffq.model import Logged, Queue, Record, fewest_stable_servers

_notes = logging.getLogger("diffq")

_FEWEST_CUSTOMERS = 100
_FEWEST_BLOCKS = 4
_DRIFT = 0.15  # of the mean load, from one end of the log to the other
_FALSE_ALARM = 0.003  # the chance that a steady load shows so clear a trend
_DISAGREEMENT = 1.3  # a factor between two mean waits
_NEGLIGIBLE = 0.01  # of the mean service time
_TICK = 1.0  # seconds: no longer wait is negligible, however long the service


def about(queue: Queue, traffic: Traffic, blocks: Blocks, outcome: Outcome) -> tuple[str, ...]:
    """Each reason to doubt the replay's figures or their ranges, as a sentence."""
    found = (
        _overload(queue),
        _shortness(traffic, blocks) or _drift(traffic, blocks),
        _disagreement(queue, outcome),
    )
    return tuple(filter(None, found))


def _overload(queue: Queue) -> str | None:
    least = fewest_stable_servers(queue.load)
    if queue.servers >= least or queue.loses_customers:
        return None
    return (
        f"the log is overloaded: it brings {queue.load:.4g} erlangs to {queue.servers:g} "
        "server(s). These waits are those of the log alone, and would grow for as long as such "
        f"traffic lasted. It takes at least {least} servers to keep up."
    )


def _shortness(traffic: Traffic, blocks: Blocks) -> str | None:
    if len(traffic.arrivals) < _FEWEST_CUSTOMERS:
        extent = f"{len(traffic.arrivals)} customers"
    elif blocks.duration < (_FEWEST_BLOCKS - 1) * blocks.length:
        extent = f"{blocks.duration / blocks.length:.1f} cycles of its traffic"
    else:
        return None
    return f"with {extent}, the log is too short for its ranges to hold. Give a longer log."


def _drift(traffic: Traffic, blocks: Blocks) -> str | None:
    """A straight line through the loads of the whole blocks, and a t test of its slope."""
    edges = np.arange(math.floor(blocks.duration / blocks.length + 1e-9) + 1) * blocks.length
    weights = traffic.services if isinstance(traffic.services, np.ndarray) else None
    # A few long jobs can hide a trend in the work that the counts show plainly.
    for what, each in (("load", weights), ("arrival rate", None)):
        totals = np.histogram(traffic.arrivals, edges, weights=each)[0].astype(float)
        change, chance = _trend(totals / (totals.mean() or 1))
        if abs(change) > _DRIFT and chance < _FALSE_ALARM:
            return (
                f"the {what} drifts across the log: it {'rises' if change > 0 else 'falls'} by "
                f"{abs(change):.0%} of its mean. The figures describe this log, and no range holds "
                "for what follows it. Replay the part that is most like the traffic to come."
            )
    return None


def _trend(values: Floats) -> tuple[float, float]:
    """The fitted change from end to end, and the chance of so steep a one without any trend."""
    if len(values) < _FEWEST_BLOCKS:
        return 0.0, 1.0
    x = (np.arange(len(values)) + 0.5) / len(values) - 0.5
    slope, freedom = float(x @ values / (x @ x)), len(values) - 2
    noise = np.sum((values - values.mean() - slope * x) ** 2) / freedom
    t = abs(slope) / max(math.sqrt(noise / (x @ x)), 1e-12)
    return slope, 2 * float(special.stdtr(freedom, -t))


def _disagreement(queue: Queue, outcome: Outcome) -> str | None:
    """The log's waits may differ from the replay's just because it had other servers.

    So the test is a replay on as many as it had in service at once.
    """
    from diffq import simulation

    log = queue.arrivals
    if not isinstance(log, Logged) or log.record.waits is None:
        return None
    own, replayed = float(np.nanmean(log.record.waits)), float(outcome.waits.mean())
    if not log.growth and agree(own, replayed, queue):
        _notes.info("The log's own mean wait is %.4g s, which agrees with the replay.", own)
        return None
    patience = np.empty(0) if log.patience is None else log.patience
    # Rounded times make a service seem to start before the last one on its server has ended.
    counts = {most_in_service(log.record, slack) for slack in (2 * _resolution(log.record), 0)}
    for servers in sorted(counts):
        waits = simulation.replay_losses(log.record.arrivals, log.work, servers, patience, None)[0]
        if agree(own, float(waits.mean()), queue):
            _notes.info(
                "The log's own mean wait is %.4g s, on the %d servers it had.", own, servers
            )
            return None
    return (
        f"the log's own waits disagree with the replay. Their mean is {own:.4g} s, where the "
        f"replay gives {replayed:.4g} s, and {waits.mean():.4g} s on the {servers} server(s) that "
        "were ever busy at once. Its servers may have come and gone, or its waits may have "
        "another cause. Give replay a table of servers, or fit the model with calibrate."
    )


def agree(one: float, other: float, queue: Queue) -> bool:
    """Whether two mean waits tell the same story."""
    slack = min(_NEGLIGIBLE * queue.service.mean, _TICK)
    return max(one, other) <= _DISAGREEMENT * min(one, other) + slack


def _resolution(record: Record) -> float:
    """The seconds to which the arrivals or the service times were rounded."""
    for tick in (1.0, 1e-3):
        for times in (record.arrivals[:1000], record.services[:1000]):
            if np.allclose(times / tick, np.round(times / tick), rtol=0, atol=1e-3):
                return tick
    return 1e-6


def most_in_service(record: Record, slack: float) -> int:
    """The most customers that a log with waits had in service at once, for over `slack`."""
    assert record.waits is not None
    served = ~record.abandoned & ~np.isnan(record.waits)
    starts = (record.arrivals + record.waits)[served]
    # One who starts as another ends, but for rounding, takes the same server.
    ends = np.sort(starts + record.services[served]) * (1 - 1e-12) - slack
    busy = np.arange(1, len(starts) + 1) - ends.searchsorted(np.sort(starts), "right")
    return int(busy.max(initial=1))
