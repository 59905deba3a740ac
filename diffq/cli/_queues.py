"""The queues that a command is asked about: from laws, or from a log."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import diffq as dq
from diffq.cli import _parse as parse
from diffq.cli._log_options import Log
from diffq.cli._options import ARRIVALS, SERVICE
from diffq.errors import InputError

if TYPE_CHECKING:
    import polars as pl

    from diffq.model import Queue

ANY_POISSON = "poisson"
"""Arrivals with no rate, for a command that finds one."""

Arrivals = Annotated[str | None, ARRIVALS]
Service = Annotated[str | None, SERVICE]


@dataclass
class Described:
    """The options that describe a queue, but for its servers."""

    arrivals: str | None
    service: str | None
    patience: str | None
    capacity: int | None
    discipline: str | None
    quantum: str | None
    log: Log | None
    needs_rate: bool = True
    clock: parse.Clock = field(init=False)

    def __post_init__(self) -> None:
        laws = {"--arrivals": self.arrivals, "--service": self.service}
        given = [name for name, law in laws.items() if law is not None]
        if self.log is not None and given:
            raise InputError(
                f"{given[0]} has no effect with --log, which has its own. Leave it out."
            )
        if self.log is None and len(given) < 2:
            raise InputError("there is no queue. Give --arrivals and --service, or --log.")
        self.clock = parse.Clock(seconds=self.log is not None)

    @property
    def inputs(self) -> list[Path]:
        """The files that no output may replace."""
        return [self.log.path] if self.log else []

    def one(self, servers: str) -> Queue:
        """The queue on one number of servers."""
        return self._on([parse.number("--servers", servers)])[0]

    def queues(self, servers: str) -> Queue | list[Queue]:
        """One queue, or a list of them if `--servers` is a list."""
        queues = self._on(parse.server_counts([servers]))
        return queues if len(queues) > 1 else queues[0]

    def _on(self, counts: list[float]) -> list[Queue]:
        order = parse.discipline(self.discipline, self.quantum, self.clock)
        patience = parse.patience_law(self.patience, self.clock)
        rest = {"patience": patience, "capacity": self.capacity, "discipline": order}
        if self.log is None:
            unrated = self.arrivals == ANY_POISSON and not self.needs_rate
            arrivals = (
                dq.Poisson(1)
                if unrated
                else parse.law("--arrivals", self.arrivals or "", self.clock)
            )
            service = parse.law("--service", self.service or "", self.clock)
            first = dq.Queue(arrivals, service, counts[0], **rest)
        else:
            path, growth, reading = self.log.path, self.log.growth, self.log.reading
            first = dq.Queue.from_log(path, counts[0], growth=growth, **rest | reading)
        return [first, *(replace(first, servers=count) for count in counts[1:])]


def answers(queues: Queue | list[Queue], answer: Callable[[Queue], pl.DataFrame]) -> pl.DataFrame:
    """The figures of each queue, and beside them those that a log itself recorded."""
    from diffq.analysis import each_queue

    return beside_observed(each_queue(queues, answer), queues)


def beside_observed(frame: pl.DataFrame, queues: Queue | list[Queue]) -> pl.DataFrame:
    """With a last column `observed`, if the queues are of a log that has waits."""
    from diffq.analysis import with_observed

    return with_observed(frame, queues[0] if isinstance(queues, list) else queues)
