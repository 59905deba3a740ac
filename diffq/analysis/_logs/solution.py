"""The method `replay`: a log's customers on a queue's servers, with a range for each figure."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from diffq.analysis._logs import doubts
from diffq.analysis._logs import stretches as of
from diffq.analysis._logs.blocks import Blocks, blocks_of
from diffq.analysis._logs.customers import Outcome, traffic_of
from diffq.base.arrays import Floats
from diffq.base.seeds import entropy
from diffq.model import Curve, Effort, Logged, Queue, Range, Sojourn, Solution

_FEWEST_DRAWS = 2 * 10**5  # customers, over which what is drawn at random is averaged
_MOST_PASSES = 200


@dataclass(frozen=True)
class Sample:
    """Times in order, as a distribution."""

    times: Floats

    def sf(self, t: Floats) -> Floats:
        """The share above each time."""
        return np.asarray((len(self.times) - self.times.searchsorted(t, "right")) / len(self.times))

    def ppf(self, level: float) -> float:
        """The least time that this share does not exceed."""
        return float(self.times[max(math.ceil(level * len(self.times) * (1 - 1e-13)) - 1, 0)])

    def moment(self, n: int) -> float:
        return float(np.mean(self.times**n))


class Replay:
    """A queue with `Observed` arrivals, replayed. Other stretches follow when first needed."""

    def __init__(self, queue: Queue, effort: Effort) -> None:
        self.queue, self._effort, self.traffic = queue, effort, traffic_of(queue)
        seed = np.random.SeedSequence(entropy(0 if effort.rng is None else effort.rng))
        own, self._seed = seed.spawn(2)
        passes = math.ceil(_FEWEST_DRAWS / len(self.traffic.arrivals))
        random = np.random.default_rng(own)
        passes = min(passes, _MOST_PASSES) if self.traffic.is_random else 1
        outcomes = [self.traffic.replay(random) for _ in range(passes)]
        self.first = outcomes[0]
        self.outcome = (
            Outcome._make(map(np.concatenate, zip(*outcomes, strict=True)))
            if passes > 1
            else self.first
        )
        self.waits = Sample(np.sort(self.outcome.waits))
        self.sojourns = Sample(np.sort(self.outcome.sojourns))

    @cached_property
    def blocks(self) -> Blocks:
        log = self.queue.arrivals
        faster = 1 + log.growth if isinstance(log, Logged) else 1.0
        return blocks_of(self.traffic.arrivals, self.traffic.duration, day=86_400 / faster)

    @cached_property
    def stretches(self) -> of.Stretches:
        from diffq import simulation

        workers = simulation.choose_workers(self._effort.threads, self._effort.executor)
        return of.stretches(self.traffic, self.blocks, self.first, self._seed, workers)

    @cached_property
    def figures(self) -> Solution:
        """Without ranges or doubts."""
        outcome, waits, sojourns = self.outcome, self.waits, self.sojourns
        left, blocked = outcome.abandoned, len(outcome.blocked)
        answered = Sample(np.sort(np.where(left, np.inf, outcome.waits))) if left.any() else None
        return Solution(
            waits.moment(1),
            float(waits.sf(np.zeros(1))[0]),
            waits.sf,
            p_abandon=float(left.mean()),
            p_block=blocked / (blocked + len(left)),
            answered=partial(_complement, answered.sf) if answered else None,
            moment=waits.moment,
            sojourn=Sojourn(sojourns.moment(1), sojourns.sf, sojourns.moment),
        )

    def solution(self) -> Solution:
        """With a range for each figure, and the reasons to doubt them."""
        plain, others = self.figures, self.stretches
        assert plain.sojourn
        return replace(
            plain,
            typical_range=span(others.share(of.WAITED), plain.mean),
            sf_range=partial(_band, others, of.WAIT, self.waits.sf),
            share_ranges={
                "p_wait": span(others.share(of.DELAYED), plain.p_wait),
                "p_abandon": span(others.share(of.ABANDONED), plain.p_abandon),
                "p_block": span(1 - others.share(of.ADMITTED, of.ARRIVED), plain.p_block),
            },
            sojourn=replace(
                plain.sojourn,
                typical_range=span(others.share(of.STAYED), plain.sojourn.mean),
                sf_range=partial(_band, others, of.SOJOURN, self.sojourns.sf),
            ),
            doubts=self.doubts,
        )

    @cached_property
    def doubts(self) -> tuple[str, ...]:
        return doubts.about(self.queue, self.traffic, self.blocks, self.first)


def replayed(queue: Queue, effort: Effort | None = None) -> Solution:
    """The wait of the queue's observed customers, from an empty start."""
    effort = effort or Effort()
    replay = Replay(queue, effort)
    return replay.solution() if effort.ranges else replay.figures


def span(others: Floats, own: float) -> Range:
    """Where a figure lies in 9 of 10 other stretches. The log's own is always inside."""
    low, high = np.quantile(others, of.ENDS)
    return min(float(low), own), max(float(high), own)


def _band(others: of.Stretches, curve: int, sf: Curve, t: Floats) -> tuple[Floats, Floats]:
    low = np.quantile(others.tail(curve, t, high=False), of.ENDS[0], axis=0)
    high = np.quantile(others.tail(curve, t, high=True), of.ENDS[1], axis=0)
    return np.minimum(low, sf(t)), np.maximum(high, sf(t))


def _complement(sf: Curve, t: Floats) -> Floats:
    return 1 - sf(t)
