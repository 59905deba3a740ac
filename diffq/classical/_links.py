"""M/G/1 as a data link: vacations, retransmissions, and ways to share it among streams."""

import math

import numpy as np
import polars as pl

from diffq import exact
from diffq.base import checks
from diffq.classical import _cases
from diffq.errors import InputError
from diffq.laws import Discrete, Moments, as_law
from diffq.model import Queue, require_stable
from diffq.processes import Poisson


def vacation_wait(queue: Queue, vacation: object) -> float:
    """The mean wait in M/G/1 whose server takes a vacation whenever it finds nobody present.

    The wait grows by E V² / (2 E V), the mean rest of the vacation under way at a random time.

    Parameters
    ----------
    queue
        A stable M/G/1 `Queue`.
    vacation
        The law of one vacation V, or its `Moments`.

    Examples
    --------
    >>> queue = dq.Queue(dq.Poisson(0.5), dq.Exponential(1))
    >>> dq.classical.vacation_wait(queue, dq.Deterministic(4))
    3.0
    """
    wait = _mg1_wait("the wait with vacations", queue)
    law = vacation if isinstance(vacation, Moments) else as_law("vacation", vacation)
    if not 0 < law.mean < math.inf:
        raise InputError(f"vacation has mean {law.mean:g}. Give a law with a finite mean above 0.")
    return wait + law.mean * (1 + law.scv) / 2


def go_back_n(rate: float, *, window: int, p_error: float | str, frame: float = 1.0) -> Queue:
    """The sender of go-back-N ARQ, as an M/G/1 `Queue`.

    A packet that is rejected k times holds the link for 1 + k × `window` frames.

    Parameters
    ----------
    rate
        Poisson packets per unit of time.
    window
        The frames that each rejection costs.
    p_error
        The probability that a frame is rejected.
    frame
        The time to send one frame.

    Examples
    --------
    >>> sender = dq.classical.go_back_n(0.5, window=4, p_error=0.1)
    >>> round(dq.wait(sender).mean, 3)
    3.656
    """
    window, frame = checks.count("window", window), checks.positive("frame", frame)
    p = checks.number("p_error", checks.spelled_share(p_error))
    if not 0 <= p <= 0.9999:
        raise InputError(f"p_error is {p:g}. Give a probability from 0 to 0.9999.")
    rejections = np.arange(2 + int(-60 / math.log(p)) if p else 1)  # the rest is below e⁻⁶⁰
    return Queue(
        Poisson(rate), Discrete(frame * (1.0 + window * rejections), (1 - p) * p**rejections)
    )


def multiplexing(queue: Queue, streams: int) -> pl.DataFrame:
    """The delay under each way to share a link among equal streams.

    Parameters
    ----------
    queue
        The whole link, as M/G/1: the packets of all the streams, sent at full speed.
    streams
        How many share it.

    Returns
    -------
    polars.DataFrame
        `scheme, mean_wait, mean_sojourn`. The scheme `statistical` is the queue itself. Under `fdm`
        each stream has its own slower channel. `slotted-fdm` and `tdm` have slots of one packet, so
        their rows are there only if service is constant.

    Examples
    --------
    >>> link = dq.Queue(dq.Poisson(0.5), dq.Deterministic(1))
    >>> dq.classical.multiplexing(link, streams=4)["mean_sojourn"].to_list()
    [1.5, 6.0, 8.0, 5.0]
    """
    wait = _mg1_wait("multiplexing", queue)
    m, packet = checks.count("streams", streams), queue.service.mean
    schemes = [("statistical", wait, packet), ("fdm", m * wait, m * packet)]
    if queue.service.scv == 0:
        slotted = m * wait + m * packet / 2  # an empty slot is a vacation of m packet times
        schemes += [("slotted-fdm", slotted, m * packet), ("tdm", slotted, packet)]
    return pl.DataFrame(
        [(scheme, waiting, waiting + sending) for scheme, waiting, sending in schemes],
        schema={"scheme": pl.String, "mean_wait": pl.Float64, "mean_sojourn": pl.Float64},
        orient="row",
    )


def _mg1_wait(what: str, queue: Queue) -> float:
    queue = require_stable(queue)
    _cases.require(what, _cases.mg1(queue) or _cases.in_one_go(queue), "Give an M/G/1 queue.")
    return exact.pollaczek_khinchine(queue).mean
