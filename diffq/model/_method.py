"""`Method`: a row in a table of methods, for queues, networks and staffing alike."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Generic, Literal, TypeAlias, TypeVar

if TYPE_CHECKING:
    import polars as pl

Kind: TypeAlias = Literal["exact", "approximation", "simulation", "bound", "conjecture"]
Problem = TypeVar("Problem")
Answer = TypeVar("Answer")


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
