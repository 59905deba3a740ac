"""From the text of options to numbers, laws and queues."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import diffq as dq
from diffq.errors import InputError
from diffq.notation import Clock as Clock
from diffq.notation import law as law
from diffq.notation import number as number

if TYPE_CHECKING:
    from diffq.model import Queue, RoundRobin


def numbers(name: str, texts: Iterable[str] | None) -> list[float]:
    """The numbers of an option that is repeated, or holds commas, or both."""
    return [number(name, item) for item in _items(texts)]


def time(name: str, text: str | None, clock: Clock) -> float | None:
    """A time such as `120ms` or `0.12`, if one is given."""
    return None if text is None else clock.time(name, text)


def times(name: str, texts: Iterable[str] | None, clock: Clock) -> list[float]:
    """The times of an option that is repeated, or holds commas, or both."""
    return [clock.time(name, item) for item in _items(texts)]


def share(name: str, text: str | None) -> float | None:
    """A fraction from `0.8` or `80%`, if one is given."""
    from diffq.tables import parse_share

    return None if text is None else parse_share(name, text)


def shares(name: str, texts: Iterable[str] | None) -> list[float]:
    """The fractions of an option that is repeated, or holds commas, or both."""
    from diffq.tables import parse_share

    return [parse_share(name, item) for item in _items(texts)]


def _items(texts: Iterable[str] | None) -> list[str]:
    return [item for text in texts or () for item in text.split(",")]


def queue(
    arrivals: str,
    service: str,
    servers: str = "1",
    patience: str | None = None,
    capacity: int | None = None,
    order: str | RoundRobin = "fcfs",
    clock: Clock | None = None,
) -> Queue:
    """The queue that the options of these names describe."""
    laws = law("--arrivals", arrivals, clock), law("--service", service, clock)
    count = number("--servers", servers)
    return dq.Queue(
        *laws, count, patience=patience_law(patience, clock), capacity=capacity, discipline=order
    )


def discipline(
    name: str | None, quantum: str | None, clock: Clock | None = None
) -> str | RoundRobin:
    """The order of service that `--discipline` and `--quantum` describe."""
    from diffq.base import checks
    from diffq.model import DISCIPLINES, FCFS, ROUND_ROBIN, RoundRobin

    names = (*DISCIPLINES, ROUND_ROBIN.name)
    name = FCFS.name if name is None else checks.choice("--discipline", name.lower(), names)
    if (name == ROUND_ROBIN.name) != (quantum is not None):
        raise InputError(
            "--discipline round-robin and --quantum go together. Give both or neither."
        )
    if quantum is None:
        return name
    return RoundRobin((clock or Clock(units=False)).time("--quantum", quantum))


def patience_law(text: str | None, clock: Clock | None) -> Any:
    """A law, where a bare number is the mean of an exponential one."""
    if text is None:
        return None
    if "=" in text:
        return law("--patience", text, clock)
    if clock is not None:
        clock.time("--patience", text)  # so that an error about its unit names the option
    return law("--patience", f"exponential:mean={text}", clock)


def server_counts(texts: list[str] | None) -> list[float]:
    """The numbers of `--servers`, where a comma never groups thousands."""
    for text in texts or ():
        if any(count.startswith("0") and count[1:].isdecimal() for count in text.split(",")[1:]):
            raise InputError(
                f"--servers is {text!r}. Commas separate queues: write 1000, not 1,000."
            )
    return numbers("--servers", texts)
