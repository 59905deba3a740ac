"""Bounds for a queue with a patience or a capacity. The proofs are in docs/proofs.md."""

import math
from dataclasses import dataclass, replace

import numpy as np

from diffq.approx._bounds._conservation import least_loss
from diffq.approx._bounds._envelope import Envelope, greatest_sf, known_law
from diffq.base.arrays import Floats
from diffq.model import Bound, Queue

_LEVELS = np.append(0, np.geomspace(1e-6, 1, 200))


@dataclass(frozen=True)
class Lossless:
    """Upper bounds from the same queue without losses, where nobody's turn comes sooner."""

    queue: Queue
    twin: Envelope
    """Of the queue without losses. It is empty if that queue is unstable."""

    @property
    def p_wait(self) -> float:
        return 1.0 if self.twin.p_wait.upper is None else self.twin.p_wait.upper

    @property
    def p_block(self) -> float:
        return 0.0 if self.queue.capacity is None else self.p_wait

    @property
    def p_abandon(self) -> float:
        if self.queue.patience is None:
            return 0.0
        if (patience := known_law(self.queue.patience)) is None:
            return float(self.offered_tail(np.zeros(1))[0])
        return float(np.diff(_LEVELS) @ self.offered_tail(np.asarray(patience.ppf(_LEVELS[:-1]))))

    @property
    def mean_wait(self) -> float:
        if self.queue.room == 0:
            return 0.0
        mean, patience = self.twin.mean_wait.upper, self.queue.patience
        offered = math.inf if mean is None or self.p_block == 1 else mean / (1 - self.p_block)
        return offered if patience is None else min(offered, self.p_wait * patience.mean)

    def offered_tail(self, t: Floats) -> Floats:
        """A limit on the share of those admitted whose turn comes after t."""
        if self.queue.room == 0:
            return np.zeros_like(t)
        if self.p_block == 1:
            return np.ones_like(t)
        return np.minimum(self.twin.tail_above(t) / (1 - self.p_block), self.p_wait)

    def tail(self, t: Floats) -> Floats:
        """A limit on P(W > t), where a wait ends with service or with the patience."""
        patience = self.queue.patience
        return self.offered_tail(t) * (1.0 if patience is None else greatest_sf(patience, t))

    def rows(self, at: Floats) -> list[Bound]:
        """A row for each figure of which something is proven, with the least loss among them."""
        mean, loss = self.mean_wait, least_loss(self.queue)
        tails = zip(at.tolist(), self.tail(at).tolist(), strict=True)
        rows = [
            Bound("mean_wait", None, None, mean if mean < math.inf else None),
            Bound("p_wait", None, None, float(self.offered_tail(np.zeros(1))[0])),
            *(Bound("wait_tail", t, None, tail) for t, tail in tails),
        ]
        if loss.metric == "p_loss":
            rows.append(Bound("p_abandon", None, None, self.p_abandon))
            rows.append(Bound("p_block", None, None, self.p_block))
        most = min(self.p_block + self.p_abandon, self.p_wait)
        return [row for row in rows if row.upper is not None] + [replace(loss, upper=most)]
