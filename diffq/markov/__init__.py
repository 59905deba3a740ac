"""Markov chains. The finite ones load on first use, as they need numba and scipy.sparse."""

from importlib import import_module
from typing import TYPE_CHECKING

from diffq.markov._birth_death import BirthDeath
from diffq.markov._qbd import QBD
from diffq.markov._rates import balanced as balanced
from diffq.markov._rates import gth as gth
from diffq.markov._rates import off_diagonal as off_diagonal
from diffq.markov._rates import rate_matrix as rate_matrix
from diffq.markov._rates import require_balance as require_balance

if TYPE_CHECKING:
    from diffq.markov._ctmc import CTMC, Path
    from diffq.markov._dtmc import DTMC
    from diffq.markov._evolving import Average
    from diffq.markov._mixing import total_variation
    from diffq.markov._states import Transitions as Transitions

__all__ = ["CTMC", "DTMC", "QBD", "Average", "BirthDeath", "Path", "total_variation"]

_HOME = {
    "CTMC": "_ctmc",
    "Path": "_ctmc",
    "DTMC": "_dtmc",
    "Average": "_evolving",
    "total_variation": "_mixing",
    "Transitions": "_states",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOME:
            raise AttributeError(f"module 'diffq.markov' has no attribute {name!r}")
        return getattr(import_module(f"diffq.markov.{_HOME[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
