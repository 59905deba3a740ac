"""`Method`: a row in a table of methods, for queues, networks and staffing alike."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Generic, Literal, TypeAlias, TypeVar

from diffq.base.seeds import Rng

if TYPE_CHECKING:
    from concurrent.futures import Executor

    import polars as pl

Kind: TypeAlias = Literal["exact", "approximation", "simulation", "bound", "conjecture"]
Problem = TypeVar("Problem")
Answer = TypeVar("Answer")


@dataclass(frozen=True)
class Effort:
    """What a method of the kind `simulation` gets after its problem."""

    precision: float | None = None
    """The half-width wanted of the mean's interval, over the mean. It lifts the usual budget."""
    rng: Rng = None
    """None stands for a fixed seed, so that the same call gives the same answer."""
    share: float = 1.0
    """Of the usual budget."""
    ranges: bool = True
    """False in a search, which reads only the figures themselves."""
    threads: int | None = None
    executor: "Executor | None" = None


@dataclass(frozen=True)
class Method(Generic[Problem, Answer]):
    """One way to solve a problem, and the problems that it applies to."""

    name: str
    kind: Kind
    conditions: tuple[Callable[[Problem], str | None], ...]
    """Each says why a problem falls short, or None. It may rely on those before it."""
    function: Callable[..., Answer]

    @property
    def solves(self) -> bool:
        """Whether it gives values, not limits."""
        return self.kind not in ("bound", "conjecture")

    def obstacle(self, problem: Problem) -> str | None:
        """Why the method does not apply, or None if it does."""
        return next(filter(None, (condition(problem) for condition in self.conditions)), None)


def applicability(table: Iterable[Method[Problem, Answer]], problem: Problem) -> "pl.DataFrame":
    """A row for each method: `method, kind, applies`, and the `reason` where it does not."""
    import polars as pl

    obstacles = [(method, method.obstacle(problem)) for method in table]
    return pl.DataFrame(
        [(method.name, method.kind, reason is None, reason) for method, reason in obstacles],
        schema={"method": pl.String, "kind": pl.String, "applies": pl.Boolean, "reason": pl.String},
        orient="row",
    )
