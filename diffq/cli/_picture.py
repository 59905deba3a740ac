"""The file that `--plot` names, and what each command draws in it."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import diffq as dq
from diffq.cli._messages import tell
from diffq.errors import InputError

if TYPE_CHECKING:
    import polars as pl
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from diffq.model import Queue

_MAX_PANELS = 12
_EXTENSIONS = (".png", ".svg", ".pdf", ".jpg", ".jpeg")
_ACROSS = 3


@contextmanager
def picture(file: Path | None, inputs: Iterable[Path] = ()) -> Iterator[Figure | None]:
    """A figure that replaces `file` when the block succeeds, or None if there is no file.

    Do the work inside the block: a file that cannot be written is refused on entry.
    """
    if file is None:
        yield None
        return
    from diffq.tables import expanded, replacing

    if file.suffix.lower() not in _EXTENSIONS:
        raise InputError(f"--plot is {file}. End it in one of: {', '.join(_EXTENSIONS)}.")
    with replacing(file) as temporary:
        if expanded(file).resolve() in [expanded(source).resolve() for source in inputs]:
            raise InputError(f"{file} is also the input. Write to another file.")
        from matplotlib.figure import Figure

        figure = Figure(layout="constrained")
        yield figure
        figure.savefig(temporary, dpi=120)
    tell("note", f"wrote a picture to {file}")


def draw_convergence(figure: Figure, frame: pl.DataFrame) -> None:
    """A panel for each metric."""
    metrics = frame["metric"].unique(maintain_order=True)
    for ax, metric in zip(_panels(figure, metrics.len()), metrics, strict=True):
        dq.plot.convergence(frame, metric, ax=ax)


def queue_times(queues: Queue | list[Queue]) -> list[float]:
    """Times at which to draw the tails, the same for every queue."""
    from diffq.plot import horizon, times_up_to

    queues = queues if isinstance(queues, list) else [queues]
    if len(queues) > _MAX_PANELS:
        raise InputError(f"--plot draws up to {_MAX_PANELS} queues. Give fewer to --servers.")
    return times_up_to(max(map(horizon, queues)))


def log_times(log: pl.DataFrame, servers: float) -> list[float]:
    """Times at which to draw the tail of a log: up to its longest wait."""
    from diffq.plot import times_up_to

    log = log.sort("arrival", maintain_order=True)
    replayed = dq.replay(log["arrival"], log["service"], servers)
    return times_up_to(replayed["wait"].to_numpy().max() or log["service"].to_numpy().mean())


def draw_tails(figure: Figure, frame: pl.DataFrame) -> None:
    """A panel for each queue."""
    if "queue" not in frame.columns:
        dq.plot.tail(frame, ax=figure.add_subplot())
        return
    queues = frame.partition_by("queue")
    for ax, rows in zip(_panels(figure, len(queues)), queues, strict=True):
        dq.plot.tail(rows, ax=ax).set_title(f"servers {rows['servers'][0]:.10g}")


def draw_log(figure: Figure, frame: pl.DataFrame, log: pl.DataFrame) -> None:
    """The tail of the wait, beside the dispersion curve that explains it."""
    left, right = _panels(figure, 2)
    dq.plot.tail(frame, ax=left).legend(fontsize="small", loc="lower left")
    dq.plot.dispersion(log, ax=right)


def draw_plan(figure: Figure, plan: pl.DataFrame, target: float | None) -> None:
    """A panel for each queue."""
    queues = plan.partition_by("queue") if "queue" in plan.columns else [plan]
    if len(queues) > _MAX_PANELS:
        raise InputError(f"--plot draws up to {_MAX_PANELS} queues. Split the file.")
    figure.set_size_inches(10, 4.5 * len(queues))
    for index, rows in enumerate(queues, 1):
        dq.plot.staffing(rows, target=target, ax=figure.add_subplot(len(queues), 1, index))


def _panels(figure: Figure, count: int) -> list[Axes]:
    across, down = min(count, _ACROSS), math.ceil(count / _ACROSS)
    figure.set_size_inches(5 * across, 4 * down)
    return [figure.add_subplot(down, across, index + 1) for index in range(count)]
