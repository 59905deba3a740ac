"""The demand on one queue, interval by interval."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from diffq.base.arrays import Bools, Floats
    from diffq.laws import Law


@dataclass(frozen=True)
class Day:
    """A run of intervals of any length, starting empty. All times are in seconds."""

    starts: Floats
    """Rising, and at least `interval` apart. In a gap the centre is closed."""
    interval: float
    calls: Floats
    aht: Floats
    aht_scv: float
    arrival_scv: float
    patience: Law | None
    aht_law: Law | None = None

    def only(self, keep: Bools) -> Day:
        """The intervals to `keep`, timed from the first so that short waits keep their digits."""
        starts = self.starts[keep].astype(float)
        return replace(self, starts=starts - starts[0], calls=self.calls[keep], aht=self.aht[keep])
