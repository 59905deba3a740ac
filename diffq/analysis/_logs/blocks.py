"""A log's time cut into blocks that follow its cycle, and new stretches made of those blocks."""

import math
from dataclasses import dataclass

import numpy as np

from diffq.base.arrays import Floats, Ints

_BLOCKS = 12
"""Enough to resample, and few enough that a block holds a burst and the queue that it leaves."""
_BINS = 2**13
_PADDING = 8  # frequencies for each whole number of cycles in the log
_FEWEST_CYCLES = 2.3
_PEAK = 12.0  # times the power around it; noise passes that at one frequency in 4,000
_STRONG = 0.02  # of the squared mean rate: a sine that swings the rate by a fifth
_DAY, _WEEK = 86_400.0, 604_800.0
_FEWEST_WEEKS = 8


@dataclass(frozen=True)
class Blocks:
    """Blocks of `length` in a log that lasts `duration`. They start a whole `cycle` apart."""

    duration: float
    length: float
    cycle: float | None

    @property
    def edges(self) -> Floats:
        """Of the log's own blocks. The last may be short."""
        count = math.ceil(self.duration / self.length - 1e-9)
        return np.append(np.arange(count) * self.length, self.duration)

    def stretch(self, arrivals: Floats, random: np.random.Generator) -> tuple[Ints, Floats]:
        """Who arrives in another stretch as long as the log, and when.

        Each block is filled from a random place with the same phase. Past the log's end it goes
        on at that phase of the first cycle, so that every customer is as likely as any other.
        """
        edges = self.edges
        lengths = np.diff(edges)
        if self.cycle is None:
            starts, lap = random.uniform(0, self.duration, len(lengths)), self.duration
        else:
            cycles = self.duration / self.cycle
            starts = self.cycle * random.integers(math.ceil(cycles), size=len(lengths)).astype(
                float
            )
            lap = self.cycle * math.floor(cycles)
        wrapped = np.full_like(starts, self.duration - lap)
        begins = np.column_stack([starts, wrapped]).ravel()
        ends = np.column_stack([starts + lengths, np.maximum(starts + lengths - lap, wrapped)])
        shifts = np.column_stack([edges[:-1] - starts, edges[:-1] - starts + lap]).ravel()
        first = arrivals.searchsorted(begins)
        counts = arrivals.searchsorted(ends.ravel()) - first
        who = np.arange(counts.sum()) + np.repeat(first + counts - counts.cumsum(), counts)
        return who, np.maximum.accumulate(arrivals[who] + np.repeat(shifts, counts))


def blocks_of(arrivals: Floats, duration: float, day: float = _DAY) -> Blocks:
    """About a twelfth of the log, in whole cycles if it has one. `day` is a day on its clock."""
    cycle = cycle_of(arrivals, duration, day)
    length = duration / _BLOCKS
    return Blocks(duration, cycle * max(1, math.floor(length / cycle)) if cycle else length, cycle)


def cycle_of(arrivals: Floats, duration: float, day: float = _DAY) -> float | None:
    """The period of the arrival rate, from the highest peak of its periodogram, if it has one."""
    counts = np.histogram(arrivals, _BINS, (0, duration))[0] / (len(arrivals) / _BINS)
    # Scaled so that a peak's height is the variance of its sine.
    power = 2 * np.abs(np.fft.rfft(counts - 1, _PADDING * _BINS) / _BINS) ** 2
    cycles = np.arange(len(power)) / _PADDING

    def stands_out(place: int) -> bool:
        """Real traffic wanders, so a peak is judged against its neighbours, not against noise."""
        apart = np.abs(cycles - cycles[place])
        around = power[(apart > 1) & (apart < max(8, cycles[place] / 2)) & (cycles >= 1)]
        return bool(power[place] > max(_STRONG / 4, _PEAK * np.median(around)))

    def near(period: float) -> int | None:
        places = np.flatnonzero(np.abs(cycles - duration / period) <= 0.3)
        return int(places[power[places].argmax()]) if len(places) else None

    week = day * _WEEK / _DAY
    daily, weekly = near(day), near(week)
    if weekly and duration >= _FEWEST_WEEKS * week and stands_out(weekly):
        return week
    # Traffic is known to follow the day, so less proof is asked for that.
    if daily and duration > 1.2 * day and power[daily] > max(_STRONG, 30 / len(arrivals)):
        return day
    first = math.ceil(_FEWEST_CYCLES * _PADDING)
    peak = first + int(power[first:].argmax())
    if peak == first or power[peak] < max(_STRONG, 40 / len(arrivals)) or not stands_out(peak):
        return None
    return duration / _refined(counts, cycles[peak])


def _refined(counts: Floats, cycles: float) -> float:
    """The peak to a hundredth of a cycle in the whole log, so that blocks stay in phase."""
    tried = cycles + np.linspace(-1, 1, 27) / _PADDING
    waves = np.exp(-2j * np.pi * np.outer(tried, np.arange(_BINS) / _BINS))
    return float(tried[np.abs(waves @ (counts - 1)).argmax()])
