"""Arguments that `simulate` and `compare` share: several queues, and the points to report."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from diffq.base import checks
from diffq.errors import InputError
from diffq.model import Queue, require_stable

Queues: TypeAlias = Queue | Sequence[Queue] | Mapping[Any, Queue]

POINT_OPTIONS = ("at", "quantiles", "sojourn_at", "sojourn_quantiles")

_MAX_POINTS = 10_000


def checked_queues(queues: Queues) -> dict[Any, Queue]:
    """Each queue under its label, once all are known to have a steady state."""
    if not isinstance(queues, list | tuple | Mapping):
        return {0: require_stable(queues)}
    named = dict(queues) if isinstance(queues, Mapping) else dict(enumerate(queues))
    if not named:
        raise InputError("there are no queues. Give a Queue, or a list or dict of them.")
    for name, queue in named.items():
        try:
            require_stable(queue)
        except InputError as error:
            raise type(error)(f"queue {checks.shown(name)}: {error}") from None
    return named


def are_logs(queues: Queues) -> bool:
    """Whether the queues are replayed, and not simulated."""
    kinds = {queue.is_log for queue in checked_queues(queues).values()}
    if len(kinds) > 1:
        raise InputError("some of the queues are logs and some are not. Give each kind apart.")
    return kinds.pop()


def each_queue(queues: Queues, answer: Callable[[Queue], pl.DataFrame]) -> pl.DataFrame:
    """The answer for one queue, or for several with columns that say which is which."""
    named = checked_queues(queues)
    if isinstance(queues, Queue):
        return answer(queues)
    uniform = any(all(isinstance(name, kind) for name in named) for kind in (str, int, float))
    labels = pl.DataFrame(
        {
            "queue": list(named) if uniform else [str(name) for name in named],
            "servers": pl.Series([queue.servers for queue in named.values()], strict=False),
            "utilization": [queue.utilization for queue in named.values()],
        }
    )
    frames = [answer(queue) for queue in named.values()]
    rows = np.repeat(np.arange(len(frames)), [len(frame) for frame in frames])
    return labels[rows].hstack(pl.concat(frames))


def points(
    at: ArrayLike, quantiles: ArrayLike, prefix: str = ""
) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """The checked waits at which to give the tail, and probabilities for the quantiles."""
    waits = np.ravel(checks.numbers(f"{prefix}at", at, least=0))
    levels = np.ravel(checks.shares(f"{prefix}quantiles", quantiles))
    checks.count("the number of points", waits.size + levels.size, least=0, most=_MAX_POINTS)
    return (
        tuple(dict.fromkeys(waits.tolist())),
        tuple(dict.fromkeys(checks.fraction("a quantile", level) for level in levels)),
    )


class Points(NamedTuple):
    """The figures that are wanted besides the mean and the shares."""

    at: tuple[float, ...] = ()
    quantiles: tuple[float, ...] = ()
    sojourn_at: tuple[float, ...] = ()
    sojourn_quantiles: tuple[float, ...] = ()
    moments: tuple[float, ...] = ()

    @classmethod
    def checked(
        cls,
        at: ArrayLike = (),
        quantiles: ArrayLike = (),
        sojourn_at: ArrayLike = (),
        sojourn_quantiles: ArrayLike = (),
        moments: ArrayLike = (),
    ) -> "Points":
        orders = checks.numbers("moments", moments, least=0, most=20).ravel().tolist()
        return cls(
            *points(at, quantiles),
            *points(sojourn_at, sojourn_quantiles, "sojourn_"),
            tuple(orders),
        )

    @classmethod
    def among(cls, options: Mapping[str, Any]) -> "Points":
        """Those in the options of `simulate`, checked."""
        return cls.checked(**{name: options[name] for name in POINT_OPTIONS if name in options})
