"""Garnett's QED approximation of M/M/m+M, from the three means alone.

A customer of endless patience who finds every server busy waits a normal time, cut off at 0.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from diffq.approx._qed import _mills, garnett
from diffq.base.arrays import Floats
from diffq.model import Queue, Solution


def garnett_wait(queue: Queue) -> Solution:
    """The wait of a queue with patience, taking every law to be exponential."""
    assert queue.patience is not None
    patience = queue.patience.mean
    beta = (queue.servers - queue.load) / math.sqrt(queue.load)
    ratio = patience / queue.service.mean
    wait = _NormalWait(
        p_wait=float(garnett(beta, ratio)),
        start=beta * math.sqrt(ratio),
        step=1 / math.sqrt(queue.servers * ratio),
        patience=patience,
    )
    p_abandon = wait.p_wait * (1 - wait.served)
    return Solution(
        p_abandon * patience, wait.p_wait, wait.sf, p_abandon=p_abandon, answered=wait.answered
    )


@dataclass(frozen=True)
class _NormalWait:
    """P(V > t | V > 0) = Φ(−start − t / (step × patience)) / Φ(−start)."""

    p_wait: float
    start: float
    step: float
    patience: float

    @property
    def served(self) -> float:
        """The share of those who wait that is served: a ratio of two of Mills' ratios."""
        ends = np.array([self.start, self.start + self.step])
        if self.start > 0:
            first, second = _mills(ends)
            return float(second / first)
        growth = self.step * (self.start + self.step / 2)
        return min(math.exp(growth + np.diff(special.log_ndtr(-ends))[0]), 1.0)

    def sf(self, t: Floats) -> Floats:
        return self.p_wait * np.exp(-t / self.patience) * self._beyond(self.start, t)

    def answered(self, t: Floats) -> Floats:
        in_time = 1 - self._beyond(self.start + self.step, t)
        return 1 - self.p_wait + self.p_wait * self.served * in_time

    def _beyond(self, start: float, t: Floats) -> Floats:
        end = start + t / (self.step * self.patience)
        return np.asarray(np.exp(special.log_ndtr(-end) - special.log_ndtr(-start)))
