"""The file that `--plot` names, and what each command draws in it."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import diffq as dq
from diffq.cli._messages import tell
from diffq.errors import AccuracyWarning, InputError

if TYPE_CHECKING:
    import polars as pl
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from diffq.model import Queue

DRAWN = 0.95
"""The percentile that is drawn if none is asked for."""

_NEIGHBOURS = 6  # numbers of servers drawn on each side of an answer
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
    return times_up_to(max(_longest_wait(q) if q.is_log else horizon(q) for q in queues))


def _longest_wait(log: Queue) -> float:
    from diffq.analysis import by_formula

    return float(by_formula(log, "replay").ppf(1)) or log.service.mean


def draw_tails(figure: Figure, frame: pl.DataFrame, queues: Queue | list[Queue]) -> None:
    """A panel for each queue. One log gets a second, for the dispersion that explains its tail."""
    if isinstance(queues, list):
        parts = frame.partition_by("queue")
        for ax, rows in zip(_panels(figure, len(parts)), parts, strict=True):
            dq.plot.tail(rows, ax=ax).set_title(f"servers {rows['servers'][0]:.10g}")
    elif queues.is_log:
        left, right = _panels(figure, 2)
        dq.plot.tail(frame, ax=left).legend(fontsize="small", loc="lower left")
        dq.plot.dispersion(queues, ax=right)
    else:
        dq.plot.tail(frame, ax=figure.add_subplot())


def require_sweep(queues: Queue | list[Queue]) -> None:
    """Refuse, before the work, a queue that `draw_servers` cannot draw."""
    if not isinstance(queues, list) and not (queues.is_log and queues.servers < math.inf):
        raise InputError("--plot draws against the servers. Give a list, as in --servers 8,9,10.")


def draw_servers(figure: Figure, frame: pl.DataFrame, queues: Queue | list[Queue]) -> None:
    """The frame's percentiles against the servers. One log is drawn among its neighbours."""
    if isinstance(queues, list):
        _titled(dq.plot.servers(frame, ax=figure.add_subplot()), queues[0])
        return
    metrics = {"quantiles": "wait_quantile", "sojourn_quantiles": "sojourn_quantile"}
    levels = {name: frame.filter(metric=metric)["at"].to_list() for name, metric in metrics.items()}
    draw_neighbours(figure, queues, None, **levels)


def draw_neighbours(figure: Figure, log: Queue, target: float | None, **levels: Any) -> None:
    """The percentiles of a log on its servers, and on some fewer and some more."""
    servers, room = int(log.servers), log.room
    reach = max(round(1.5 * math.sqrt(servers)), 2)
    fewest = min(max(servers - reach, math.floor(log.load) + 1), servers)
    step = math.ceil(reach / _NEIGHBOURS)
    counts = [*range(servers, fewest - 1, -step), *range(servers + step, servers + reach + 1, step)]
    queues = [replace(log, servers=m, capacity=None if room is None else m + room) for m in counts]
    with warnings.catch_warnings():  # the command has warned of what concerns its own answer
        warnings.simplefilter("ignore", AccuracyWarning)
        frame = dq.simulate(queues, **levels)
    ax = _titled(dq.plot.servers(frame, target=target, ax=figure.add_subplot()), log)
    ax.axvline(servers, color="grey", linewidth=1)


def _titled(ax: Axes, queue: Queue) -> Axes:
    if queue.is_log:
        ax.set(ylabel="seconds", title="The log replayed, with a range for another such stretch")
    return ax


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
