"""M/M/m queues that wait in one buffer.

Independent queues are reversible, so limiting the total that waits only truncates their product
form. Its sums are convolutions over the places taken, in logarithms since any load is allowed.
"""

from collections.abc import Sequence
from itertools import accumulate

import numpy as np
import polars as pl
from scipy.special import logsumexp

from diffq.base import checks
from diffq.base.arrays import Floats
from diffq.classical import _birth_death, _cases
from diffq.errors import InputError
from diffq.model import Queue, require_queue
from diffq.model import conditions as needs

_MAX_TERMS = 2 * 10**8


def shared_buffer(queues: Sequence[Queue], room: int) -> pl.DataFrame:
    """M/M/m queues that wait in one buffer.

    An arrival is lost if its own servers are busy and every place is taken. The steady state is the
    product of the queues' own laws, cut off where the buffer is full.

    Parameters
    ----------
    queues
        A list of M/M/m queues without patience or capacity, at any load.
    room
        The places to wait. Those in service take none.

    Returns
    -------
    polars.DataFrame
        `queue, p_block, throughput, mean_present, mean_queue, mean_wait`, a row for each.

    Examples
    --------
    >>> queue = dq.Queue(dq.Poisson(0.5), dq.Exponential(1))
    >>> dq.classical.shared_buffer([queue, queue], room=2)["p_block"].round(4).to_list()
    [0.0909, 0.0909]
    """
    if not isinstance(queues, Sequence) or not queues:
        raise InputError(f"queues is {checks.shown(queues)}. Give a list of one Queue or more.")
    room = checks.count("room", room, least=0, most=int((_MAX_TERMS / len(queues)) ** 0.5))
    states = [_log_weights(require_queue(queue), room) for queue in queues]
    places = [_by_places(logs, room) for logs in states]
    nobody = np.append(0.0, np.full(room, -np.inf))
    before = accumulate(places[:-1], _convolve, initial=nobody)
    after = list(accumulate(places[:0:-1], _convolve, initial=nobody))[::-1]
    others = map(_convolve, before, after)
    rows = list(map(_measures, queues, states, others))
    return pl.DataFrame(rows).insert_column(0, pl.Series("queue", range(len(rows))))


def _log_weights(queue: Queue, room: int) -> Floats:
    obstacle = (
        needs.everyone_stays(queue)
        or needs.finite_servers(queue)
        or _cases.poisson(queue)
        or needs.exponential_service(queue)
        or _cases.in_one_go(queue)
    )
    _cases.require("a queue on a shared buffer", obstacle, "Give M/M/m queues.")
    deaths = _birth_death.death_rates(queue, int(queue.servers) + room + 1)
    return _birth_death.log_weights(queue.arrival_rate, deaths)


def _by_places(logs: Floats, room: int) -> Floats:
    """Merge the states in which nobody waits, since they all take no place."""
    first = logs.size - room
    return np.append(logsumexp(logs[:first]), logs[first:])


def _convolve(a: Floats, b: Floats) -> Floats:
    return np.array([np.logaddexp.reduce(a[: k + 1] + b[k::-1]) for k in range(a.size)])


def _measures(queue: Queue, own: Floats, others: Floats) -> dict[str, float]:
    """`own` weighs this queue's number present, and `others` the places that the rest take."""
    n, servers = np.arange(own.size), int(queue.servers)
    waiting = np.maximum(n - servers, 0)
    logs = own + np.logaddexp.accumulate(others)[::-1][waiting]
    total = logsumexp(logs)
    present = np.exp(logs - total)
    throughput = float(present @ (n - waiting)) / queue.service.mean
    return {
        "p_block": min(float(np.exp(logsumexp(own[servers:] + others[::-1]) - total)), 1.0),
        "throughput": throughput,
        "mean_present": float(present @ n),
        "mean_queue": float(present @ waiting),
        "mean_wait": float(present @ waiting) / throughput,
    }
