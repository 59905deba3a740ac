"""From `Moments` to a law, for the engines that need one."""

from dataclasses import replace

from diffq.laws import Law, Moments
from diffq.model._queue import Queue


def with_fitted_laws(queue: Queue) -> tuple[Queue, list[str]]:
    """The queue with a law fitted to each `Moments`, and a sentence that names each fit."""
    fits = {name: given.fit() for name, given in vars(queue).items() if isinstance(given, Moments)}
    notes = [f"{name}: only moments are given, so {law!r} stands in" for name, law in fits.items()]
    return replace(queue, **fits), notes  # type: ignore[arg-type]


def fitted_laws(queue: Queue) -> tuple[Law, Law]:
    """The laws of the gaps and of the service times, fitted where only moments are given."""
    gap, service = (
        given.fit() if isinstance(given, Moments) else given for given in (queue.gap, queue.service)
    )
    return gap, service


def fitted_patience(queue: Queue) -> Law | None:
    """The law of patience, fitted if only its moments are given."""
    return queue.patience.fit() if isinstance(queue.patience, Moments) else queue.patience
