"""P(W > t) from the lattices, each t refined only as far as it needs."""

from dataclasses import dataclass

import numpy as np

from diffq.base.arrays import Floats
from diffq.errors import warn_accuracy
from diffq.exact._grids import TOLERANCE, Grids, extrapolate
from diffq.exact._spitzer import Walk

_NEGLIGIBLE = 1e-9
_MAX_WIDENING = 2.0**24
_MAX_ATOMS = 10**5


@dataclass(frozen=True)
class LatticeTail:
    """The tail of the wait, as a function of a flat array of times."""

    grids: Grids
    p_wait: float

    def __call__(self, t: Floats) -> Floats:
        grids = self.grids
        window = grids.step * grids.size
        heavy = grids.walk(grids.step, grids.size).beyond > _NEGLIGIBLE
        # Far out, a wait is the rest of one long service time.
        excess = np.asarray(grids.service.stop_loss(t))
        result = excess / (grids.gap.mean - grids.service.mean + excess)
        with np.errstate(over="ignore"):
            widening = np.maximum(t / (window / 16 if heavy else window * 0.49), 1)
            widening = 4 ** np.ceil(np.log2(widening) / 2)
        for each in np.unique(widening[widening <= (_MAX_WIDENING if heavy else 1)]):
            result[widening == each] = self._within(t[widening == each], each)
        return np.where(t == 0, self.p_wait, np.clip(result, 0, self.p_wait))

    def _within(self, t: Floats, widening: float) -> Floats:
        grids = self.grids
        if grids.on_lattice and widening == 1:
            steps = np.floor(t / grids.step * (1 + 1e-13)).astype(np.int64)
            return grids.walk(grids.step, grids.size).tail[steps]
        rough, first = self._first_step(t) if widening == 1 else (t < 0, np.zeros_like(t))
        result, error = np.zeros_like(t), np.full_like(t, np.inf)
        values = []
        for walk in grids.refinements(widening):
            values.append(_read(walk, walk.tail, t))
            if rough.any():
                values[-1] += rough * (1 - self.p_wait) * (first - _read(walk, walk.step_tail, t))
            limit, doubt = extrapolate(values, grids.mean_powers)
            open_ = error > TOLERANCE / 3
            result[open_], error[open_] = limit[open_], doubt[open_]
            if error.max() <= TOLERANCE / 3:
                break
        if error.max() > TOLERANCE:
            warn_accuracy(
                f"the lattice ran out of points, and the tail of the wait may be off by "
                f"{min(10 ** np.ceil(np.log10(error.max())), 1):.0e}. Check it with simulate."
            )
        return result

    def _first_step(self, t: Floats) -> tuple[Floats, Floats]:
        """Where P(S − A > t) is taken from the laws, and its value there.

        An arrival who follows one that did not wait carries the sharpest corners of the tail.
        """
        gap, service = self.grids.gap, self.grids.service
        rough, first = np.ones(t.size, dtype=bool), np.zeros_like(t)
        if service.atoms and not gap.atoms and service.atoms[0].size <= _MAX_ATOMS:
            values, weights = service.atoms
            return rough, np.array([weights @ gap.cdf(values - each) for each in t])
        if not gap.atoms or gap.atoms[0].size > _MAX_ATOMS:
            rough = (t < self.grids.step) & (service.support == (0, np.inf)) & (not gap.atoms)
        if rough.any():
            values, weights = gap.quadrature
            first[rough] = [weights @ service.sf(values + each) for each in t[rough]]
        return rough, first


def _read(walk: Walk, table: Floats, t: Floats) -> Floats:
    """Cubic interpolation in a table whose entry k stands for k + ½ steps."""
    place = t / walk.step - 0.5
    k = np.clip(np.floor(place).astype(np.int64), 1, table.size - 3)
    x = place - k
    ends = x * (x - 1) * ((x + 1) * table[k + 2] - (x - 2) * table[k - 1]) / 6
    return np.asarray(ends + (x + 1) * (x - 2) * ((x - 1) * table[k] - x * table[k + 1]) / 2)
