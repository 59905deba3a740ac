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
from diffq.model import Curve, Effort, Logged, Queue, Sojourn, Solution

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
    def answered(self) -> Sample:
        """When each service starts: never, for those who leave."""
        left = self.outcome.abandoned
        return (
            Sample(np.sort(np.where(left, np.inf, self.outcome.waits)))
            if left.any()
            else self.waits
        )

    @cached_property
    def figures(self) -> Solution:
        """Without ranges or doubts."""
        waits, sojourns, blocked = self.waits, self.sojourns, len(self.outcome.blocked)
        return Solution(
            waits.moment(1),
            float(waits.sf(np.zeros(1))[0]),
            waits.sf,
            p_abandon=float(self.outcome.abandoned.mean()),
            p_block=blocked / (blocked + len(waits.times)),
            answered=None if self.answered is waits else partial(_complement, self.answered.sf),
            moment=waits.moment,
            longest=waits.ppf(1),
            sojourn=Sojourn(sojourns.moment(1), sojourns.sf, sojourns.moment),
        )

    @cached_property
    def ranged(self) -> Solution:
        """With a range for each figure."""
        own, others = self.figures, self.stretches
        assert own.sojourn
        blocked = 1 - others.share(of.ADMITTED, of.ARRIVED)
        return replace(
            own,
            typical_range=others.span(others.share(of.WAITED), own.mean),
            sf_range=others.band(of.WAIT, self.waits.sf),
            share_ranges={
                "p_wait": others.span(others.share(of.DELAYED), own.p_wait, most=1),
                "p_abandon": others.span(others.share(of.ABANDONED), own.p_abandon, most=1),
                "p_block": others.span(blocked, own.p_block, most=1),
            },
            sojourn=replace(
                own.sojourn,
                typical_range=others.span(others.share(of.STAYED), own.sojourn.mean),
                sf_range=others.band(of.SOJOURN, self.sojourns.sf),
            ),
        )

    @cached_property
    def doubts(self) -> tuple[str, ...]:
        return doubts.about(self.queue, self.traffic, self.blocks, self.first)


def replayed(queue: Queue, effort: Effort | None = None) -> Solution:
    """The wait of the queue's observed customers, from an empty start."""
    effort = effort or Effort()
    replay = Replay(queue, effort)
    return replace(replay.ranged, doubts=replay.doubts) if effort.ranges else replay.figures


def _complement(sf: Curve, t: Floats) -> Floats:
    return 1 - sf(t)
