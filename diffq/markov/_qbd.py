"""Quasi-birth-death chains: a level that moves by one at a time, and a phase within it.

Let N be the mean time in each phase of a level before the chain first falls below it. Then
π(n + 1) = π(n) · up · N(n + 1). Cyclic reduction finds N for the repeating levels, and each level
of the boundary follows from the one above.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from diffq.base import checks
from diffq.base.arrays import Floats
from diffq.errors import InputError, UnstableError
from diffq.markov._rates import gth, rate_matrix, require_balance, sojourns

_DOUBLINGS = 48  # past 2⁴⁸ levels, a drift cannot be told from rounding
_NEGLIGIBLE = 1e-150  # the product of two such numbers is subnormal, which is very slow


class _Level(NamedTuple):
    down: Floats
    local: Floats
    up: Floats


class QBD:
    """A continuous-time chain on the levels 0, 1, 2, ..., each with a finite set of phases.

    The steady state of this quasi-birth-death chain is matrix-geometric: π(n + 1) = π(n) R.

    Parameters
    ----------
    down, local, up
        The matrices of rates from a level to the one below, to itself and to the one above. The
        diagonal of `local` makes the rows of the three sum to 0.
    boundary
        Such a triple for each of the first levels, which may differ in size. Level 0 has None for
        `down`, and the last has as many phases as the levels that repeat. Without a boundary, a
        step down from level 0 changes only the phase.

    Examples
    --------
    >>> mm1 = dq.markov.QBD(down=[[2]], local=[[-3]], up=[[1]])
    >>> round(mm1.mean_level, 6), mm1.r.round(6).tolist()
    (1.0, [[0.5]])
    """

    def __init__(
        self,
        down: ArrayLike,
        local: ArrayLike,
        up: ArrayLike,
        *,
        boundary: Iterable[tuple[ArrayLike | None, ArrayLike, ArrayLike]] = (),
    ) -> None:
        self._repeating = top = _level("", (down, local, up))
        _require_fit("", top, top, top)
        if not isinstance(boundary, Iterable):
            raise InputError(f"boundary is {checks.shown(boundary)}. Give a list of levels.")
        levels = [_level(f" of level {n}", blocks) for n, blocks in enumerate(boundary)]
        self._boundary = levels = levels or [_Level(top.down[:, :0], top.local + top.down, top.up)]
        for n, (level, above) in enumerate(zip(levels, [*levels[1:], top], strict=True)):
            _require_fit(f" of level {n}", levels[n - 1] if n else None, level, above)
        _require_fit("", levels[-1], top, top)

    def __repr__(self) -> str:
        return f"<QBD with {len(self._repeating.local):,} phases in a repeating level>"

    @cached_property
    def sojourns(self) -> Floats:
        """N: the mean time in phase j of a repeating level, from phase i, before falling below."""
        return _cyclic_reduction(*self._repeating)

    @property
    def r(self) -> Floats:
        """R, such that π(n + 1) = π(n) R from the last level of the boundary on."""
        return self._repeating.up @ self.sojourns

    @property
    def g(self) -> Floats:
        """G: the probability of first entering the level below in phase j, from phase i."""
        return self.sojourns @ self._repeating.down

    def stationary(self, level: int) -> Floats:
        """The steady-state probability of each phase of a level.

        Parameters
        ----------
        level
            From 0 up.

        Examples
        --------
        >>> dq.markov.QBD([[2]], [[-3]], [[1]]).stationary(2).round(6).tolist()
        [0.125]
        """
        n, last = checks.count("level", level, least=0), len(self._boundary) - 1
        if n <= last:
            return self._laws[n].copy()
        return np.asarray(self._laws[-1] @ np.linalg.matrix_power(self.r, n - last - 1))

    @property
    def mean_level(self) -> float:
        """The steady-state mean of the level."""
        *boundary, first = self._laws
        tail = self._geometric_sum(first)
        below = sum(n * law.sum() for n, law in enumerate(boundary))
        return float(below + (len(boundary) - 1) * tail.sum() + self._geometric_sum(tail).sum())

    def _geometric_sum(self, law: Floats) -> Floats:
        """law (I + R + R² + ...)."""
        return np.asarray(np.linalg.solve(np.eye(law.size) - self.r.T, law), dtype=float)

    @cached_property
    def _laws(self) -> list[Floats]:
        """π at each level of the boundary, and at the first that repeats."""
        times, above, ratios = self.sojourns, self._repeating, []
        for level in reversed(self._boundary):
            ratios.append(_flushed(level.up @ times))
            censored = level.local + ratios[-1] @ above.down
            if level.down.size:
                times, above = _sojourns(censored, level.down.sum(axis=1)), level
        # Each level keeps its own scale, since the masses may span more than a float does.
        laws, log_masses = [gth(censored)], [0.0]
        for ratio in reversed(ratios):
            mass = (law := laws[-1] @ ratio).sum()
            laws.append(law / mass if mass else law)
            log_masses.append(log_masses[-1] + np.log(mass) if mass else -np.inf)
        masses = np.exp(np.subtract(log_masses, max(log_masses)))
        masses /= masses[:-1].sum() + masses[-1] * self._geometric_sum(laws[-1]).sum()
        return [mass * law for mass, law in zip(masses, laws, strict=True)]


def _cyclic_reduction(down: Floats, local: Floats, up: Floats) -> Floats:
    """N. Each round censors every other level, until the chain cannot climb to the next."""
    lowest, exits = local, down.sum(axis=1)
    for _ in range(_DOUBLINGS):
        times = _sojourns(local, (down + up).sum(axis=1))
        fall, rise = _flushed(times @ down), _flushed(times @ up)
        returns = up @ fall
        lowest = lowest + returns
        if rise.sum(axis=1).max() < 1e-16:
            return _sojourns(lowest, exits)
        down, local, up = down @ fall, local + returns + down @ rise, up @ rise
    raise UnstableError(
        "the level does not drift down, so the chain has no steady state. "
        "Make the rates in down larger, or those in up smaller."
    )


def _sojourns(rates: Floats, exits: Floats) -> Floats:
    try:
        return _flushed(sojourns(rates, exits))
    except np.linalg.LinAlgError:
        raise UnstableError(
            "from some phase the chain never falls to level 0, so it has no single steady state. "
            "Give every phase a way down."
        ) from None


def _flushed(matrix: Floats) -> Floats:
    matrix[matrix < _NEGLIGIBLE * matrix.max()] = 0.0
    return matrix


def _level(where: str, blocks: object) -> _Level:
    if not isinstance(blocks, tuple | list) or len(blocks) != 3:
        raise InputError(f"the blocks{where} are {checks.shown(blocks)}. Give (down, local, up).")
    local = rate_matrix(f"local{where}", blocks[1], diagonal=True)
    down = local[:, :0] if blocks[0] is None else rate_matrix(f"down{where}", blocks[0])
    return _Level(down, local, rate_matrix(f"up{where}", blocks[2]))


def _require_fit(where: str, below: _Level | None, level: _Level, above: _Level) -> None:
    for name, block, target in ("down", level.down, below), ("up", level.up, above):
        shape = (len(level.local), len(target.local) if target else 0)
        if block.shape != shape:
            wanted = f"a {shape[0]} by {shape[1]} matrix" if target else "None"
            raise InputError(f"{name}{where} has shape {block.shape}. Give {wanted}.")
    exits = level.down.sum(axis=1) + level.up.sum(axis=1)
    require_balance(f"down, local and up{where}", level.local, exits)
