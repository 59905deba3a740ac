"""Arrivals that come in groups, and the total of a Poisson number of jumps."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from diffq.base import checks
from diffq.base.arrays import Broadcast, Floats, unwrap
from diffq.base.seeds import Rng, generator
from diffq.errors import InputError
from diffq.laws import Deterministic, Discrete, Law, as_law, freeze
from diffq.processes._gaps import with_zeros
from diffq.processes._process import PIECE, ArrivalProcess, Streamed
from diffq.processes._renewal import as_process

_MOST_SIZE = 10**6


@dataclass(frozen=True, init=False)
class Batch(Streamed):
    """Arrivals in groups. Its `rate` counts customers, not groups.

    Parameters
    ----------
    arrivals
        The process of the groups, or the law of the gaps between them.
    sizes
        The number in a group, or a law on 1, 2, 3, ... up to 10⁶.

    Examples
    --------
    >>> pairs = dq.processes.Batch(dq.Poisson(2), sizes=2)
    >>> pairs.rate, round(dq.wait(dq.Queue(pairs, dq.Exponential(0.2))).mean, 6)
    (4.0, 1.3)
    """

    arrivals: ArrivalProcess
    sizes: Discrete

    def __init__(self, arrivals: object, sizes: object) -> None:
        law = (
            Deterministic(checks.count("sizes", sizes))
            if isinstance(sizes, Real)
            else as_law("sizes", sizes)
        )
        atoms = law.atoms
        if atoms is None or (atoms[0] % 1).any() or atoms[0][0] < 1 or atoms[0][-1] > _MOST_SIZE:
            raise InputError(
                f"sizes is {checks.shown(sizes)}. Give a law on the whole numbers from 1 to "
                f"{_MOST_SIZE:,}, such as Discrete([1, 2], [0.5, 0.5])."
            )
        freeze(self, arrivals=as_process("arrivals", arrivals), sizes=Discrete(*atoms))

    @property
    def rate(self) -> float:  # type: ignore[override]
        """Customers per unit of time, in the long run."""
        return self.arrivals.rate * self.sizes.mean

    @cached_property
    def gap(self) -> Law:
        between = self.arrivals.gap
        return with_zeros(between, 1 / self.sizes.mean) if self.arrivals.settles else between

    @cached_property
    def renewal(self) -> bool:
        """Only with geometric sizes is a gap of 0 as likely whatever went before."""
        p, (sizes, shares) = 1 / self.sizes.mean, self.sizes.atoms
        geometric = p * (1 - p) ** (sizes - 1)
        distance = np.abs(shares - geometric).sum() + 1 - geometric.sum()
        return self.arrivals.renewal and bool(distance < 1e-10)

    @property
    def dispersion(self) -> float:
        return self.sizes.mean * (self.sizes.scv + self.arrivals.dispersion)

    @property
    def mixing_time(self) -> float:
        return 0.0 if self.renewal else max(self.arrivals.mixing_time, 1 / self.arrivals.rate)

    @property
    def parts(self) -> tuple[ArrivalProcess, ...]:
        return (self.arrivals,)

    def scaled(self, factor: float) -> "Batch":
        return Batch(self.arrivals.scaled(factor), self.sizes)

    def _stream(self, rng: np.random.Generator) -> Iterator[Floats]:
        for between in self.arrivals._stream(rng):
            for part in np.array_split(between, 1 + int(between.size * self.sizes.mean / PIECE)):
                sizes = self.sizes.sample(part.size, rng).astype(int)
                gaps = np.zeros(sizes.sum())
                gaps[sizes.cumsum() - sizes] = part
                yield gaps


@dataclass(frozen=True)
class Compound:
    """The sum of a Poisson number of independent `jumps`, `count` of them on average."""

    count: float
    jumps: Law

    @property
    def mean(self) -> float:
        """The mean of the sum."""
        return self.count * self.jumps.mean

    @property
    def var(self) -> float:
        """The variance of the sum."""
        return self.count * (self.jumps.var + self.jumps.mean**2)

    def laplace(self, s: ArrayLike) -> Broadcast:
        """E exp(−s × the sum)."""
        return unwrap(np.asarray(np.exp(self.count * (self.jumps.laplace(s) - 1))))

    def sample(self, size: int, rng: Rng = None) -> Floats:
        """Independent draws of the sum."""
        size, random = checks.count("size", size, least=0), generator(rng)
        checks.cells("the jumps", max(size, 1) * self.count, "Draw fewer.", most=10**8)
        owners = np.repeat(np.arange(size), random.poisson(self.count, size))
        return np.asarray(np.bincount(owners, self.jumps.sample(owners.size, random), size), float)


def compound_poisson(rate: float, jumps: object, t: float) -> Compound:
    """The value at a time of a process that jumps at Poisson instants.

    Its mean is λ t E X, its variance λ t E X², and its transform exp(λ t (E exp(−sX) − 1)).

    Parameters
    ----------
    rate
        λ, the jumps per unit of time.
    jumps
        The law of one jump X.
    t
        The time.

    Returns
    -------
    Compound
        With `mean`, `var`, `laplace(s)` and `sample(size, rng)`.

    Examples
    --------
    >>> total = dq.processes.compound_poisson(2, dq.Exponential(3), t=10)
    >>> total.mean, total.var
    (60.0, 360.0)
    """
    return Compound(checks.positive("rate", rate) * checks.positive("t", t), as_law("jumps", jumps))
