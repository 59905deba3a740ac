"""The laws that could be meant by moments or percentiles, which a range must span."""

from dataclasses import replace

from diffq.laws import Law, Mixture, Moments, QuantileLaw
from diffq.model._queue import Queue


def other_shapes(queue: Queue) -> list[Queue]:
    """The queue under the usual laws that its moments or percentiles allow. Often there are none.

    Each open law takes each of its shapes in turn, and then all take their kth together.
    """
    shapes = {name: laws for name, given in vars(queue).items() if len(laws := _shapes(given)) > 1}
    first = {name: laws[0] for name, laws in shapes.items()}
    choices = [first | {name: law} for name, laws in shapes.items() for law in laws[1:]]
    if len(shapes) > 1:
        most = max(map(len, shapes.values()))
        choices += [
            {name: laws[min(k, len(laws) - 1)] for name, laws in shapes.items()}
            for k in range(1, most)
        ]
    if any(isinstance(getattr(queue, name), Moments) for name in shapes):
        choices.append(first)
    return [replace(queue, **laws) for laws in choices]  # type: ignore[arg-type]


def only_moments_open(queue: Queue) -> bool:
    """Whether all of `other_shapes` have the queue's own first two moments."""
    laws = vars(queue).values()
    return all(isinstance(given, Moments) or len(_shapes(given)) < 2 for given in laws)


def _shapes(given: object) -> list[Law]:
    if isinstance(given, Moments):
        return [law for law, _ in given.shapes()]
    if isinstance(given, QuantileLaw):
        return [given, *given.others]
    if isinstance(given, Mixture):
        parts = [_shapes(law) for law in given.laws]
        others = (
            Mixture(given.probabilities, [part[min(k, len(part) - 1)] for part in parts])
            for k in range(1, max(map(len, parts)))
        )
        return [given, *others]
    return [given] if isinstance(given, Law) else []
