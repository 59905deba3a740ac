"""The lattices on which one GI/GI/1 queue is solved, and extrapolation over their steps."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from diffq.base.arrays import Floats
from diffq.exact._rounding import common_unit, landmarks, point_masses, power_at_zero
from diffq.exact._spitzer import Walk
from diffq.laws import Law

TOLERANCE = 1e-6
MAX_POINTS = 2**21
_FIRST_POINTS = 2**9


class Grids:
    """A window wide enough for the wait, and ever finer lattices across it."""

    step: float
    size: int
    window_error: float
    """The relative change in the mean or `p_wait` on doubling the window."""

    def __init__(self, gap: Law, service: Law) -> None:
        self.gap, self.service = gap, service
        self.ties = _tying_values(gap, service)
        """The point masses, if both laws have some. Only then can an arrival meet a departure."""
        self._tie_unit = common_unit(self.ties) if self.ties.size else None
        unit = common_unit(np.concatenate([landmarks(gap), landmarks(service), self.ties]))
        self.on_lattice = bool(unit and gap.atoms and service.atoms)
        self._walks: dict[tuple[float, int], Walk] = {}
        anchor = unit or self._tie_unit or _anchor(gap, service)
        self.step = anchor * 2.0 ** math.floor(math.log2(_scale(gap, service) / 4 / anchor))
        if unit and self.on_lattice:
            self.step = max(self.step, unit)
        self._widen()
        if unit and self.on_lattice and (size := round(self.size * self.step / unit)) <= MAX_POINTS:
            self.step, self.size = unit, size
        else:
            self.on_lattice = False
        self._walks.clear()
        self.mean_powers, self.tail_powers = _error_powers(gap, service)

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_walks": {}}

    def walk(self, step: float, size: int) -> Walk:
        """The solution on one lattice, which is kept."""
        if (step, size) not in self._walks:
            self._walks[step, size] = Walk(self.gap, self.service, step, size, self.on_lattice)
        return self._walks[step, size]

    def refinements(self, widening: float = 1) -> Iterator[Walk]:
        """Solutions at half the step each time, over a multiple of the window."""
        step, size = self.step * widening, self.size
        while size <= MAX_POINTS:
            yield self.walk(step, size)
            step, size = step / 2, size * 2

    def between_jumps(self, step: float) -> int | None:
        """The steps from one jump of the wait's tail to the next, if this lattice resolves them."""
        if self._tie_unit is None:
            return MAX_POINTS if self.ties.size and not self.ties.any() else None
        steps = self._tie_unit / step
        return round(steps) if steps > 3.5 and math.isclose(steps, round(steps)) else None

    def _widen(self) -> None:
        """Double the window until that changes nothing. Past a point, the step doubles too."""
        # The window must hold the walk's relaxation, and service times as long as a gap.
        gap, service = self.gap, self.service
        spread = sum(law.var if law.scv < math.inf else law.mean**2 for law in (gap, service))
        relaxation = min(spread, 4 * service.moment(2)) / (gap.mean - service.mean)
        reach = min(gap.support[0], service.support[1]) - service.mean
        window = max(8 * relaxation, 16 * reach, _FIRST_POINTS * self.step)
        self.size = 2 ** math.ceil(math.log2(window / self.step))
        most = MAX_POINTS // (2 if self.on_lattice else 16)
        if self.size > most:
            self.step, self.size = self.step * self.size / most, most
        for coarsenings in range(8):
            if coarsenings:
                self.step *= 2
            while True:
                self.window_error = self._change_on_doubling()
                if self.window_error < TOLERANCE / 10:
                    return
                if self.size >= most:
                    break
                self.size *= 2
            if self.window_error < TOLERANCE / 2 or self.step > service.mean / 2:
                return

    def _change_on_doubling(self) -> float:
        narrow, wide = self.walk(self.step, self.size), self.walk(self.step, 2 * self.size)
        self._walks = {(self.step, 2 * self.size): wide}
        pairs = [(narrow.p_wait, wide.p_wait), (narrow.mean, wide.mean)]
        return max(
            (abs(a - b) / max(abs(b), 1e-300) for a, b in pairs if b < math.inf), default=0.0
        )


def extrapolate(values: Sequence[Floats], powers: Sequence[float]) -> tuple[Floats, Floats]:
    """Richardson's limit of values at halving steps, and its error.

    Each entry removes as many of the `powers` of the step as leave it steadiest.
    """
    column = np.array(values)
    best, error = column[-1], np.full(column[-1].shape, np.inf)
    for power in [*powers, math.inf]:
        if len(column) < 3:
            break
        changes = np.abs(np.diff(column[-3:], axis=0))
        # One small change may be luck, and slow convergence leaves more than the last change.
        doubt = np.maximum(changes[1], changes[0] / 8) / min(2 ** min(power, 1) - 1, 1)
        best, error = np.where(doubt < error, column[-1], best), np.minimum(doubt, error)
        column = column[1:] + np.diff(column, axis=0) / (2**power - 1)
    return best, error


def tail_tolerance(tail: Floats) -> Floats:
    """The error aimed at in a probability: a small one keeps its leading digits."""
    return np.minimum(TOLERANCE / 3, 1e-3 * np.abs(tail))


def _tying_values(gap: Law, service: Law) -> Floats:
    of_gap = point_masses(gap)
    of_service = point_masses(service) if of_gap.size else of_gap
    return np.union1d(of_gap, of_service) if of_service.size else of_service


def _scale(gap: Law, service: Law) -> float:
    """The length over which the law of S − A changes, where it matters to the wait."""
    return min(service.mean, math.sqrt(gap.var + service.var) or service.mean)


def _anchor(gap: Law, service: Law) -> float:
    """The one landmark to keep on the lattice, when they cannot all be."""
    marks = min((landmarks(law) for law in (service, gap)), key=lambda x: (x > 0).sum() or math.inf)
    return float(marks[marks > 0][0]) if marks.any() else service.mean


def _error_powers(gap: Law, service: Law) -> tuple[list[float], list[float]]:
    """The powers of the step in the errors of the mean and of probabilities."""
    starts = [a for law in (gap, service) if (a := power_at_zero(law)) is not None]
    smooth = {2.0, 3.0, 4.0} | {2 + a for a in starts}
    cusp = (
        sum(starts) if len(starts) == 2 and any(starts) else 2.0
    )  # P(|S − A| < x) starts like this power
    multiples = {cusp, 2 * cusp, 3 * cusp, 4 * cusp}
    of_mean = smooth | {1 + each for each in multiples}
    mean, tail = ({round(x, 3) for x in each} for each in (of_mean, of_mean | multiples))
    return sorted(mean)[:6], sorted(tail)[:6]
