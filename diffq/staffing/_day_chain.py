"""One interval of a day as a Markov chain, by the rules of the simulated day.

Figures are over the calls that arrive in the interval, and their waits may run on into later ones.
So an interval is played once for each number of its own agents, and what its callers meet with is
then worked out for the later agents as they are planned at the moment.
"""

import math
from bisect import bisect_right
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np

from diffq.base.arrays import Floats, Ints
from diffq.exact import Period, States, most_events
from diffq.staffing._day import Day
from diffq.staffing._targets import SHORT

_NEGLIGIBLE = 1e-11
_FEWEST_CALLS = 1e-6  # fewer fare the same, but rounding would swamp their share of the waiting
_ROOMY = 10**6  # states
_MIX_CUTS = (0.7, 2.0)  # handle times into an interval, at which the mix in service is updated


@dataclass(frozen=True)
class Played:
    """An interval with one number of agents."""

    index: int
    start: States
    end: States
    p_wait: float
    occupancy: float
    waited: float
    """Seconds spent waiting during the interval, by its own callers and by earlier ones."""
    early: list[tuple[float, States]]
    """Arrivals whose service level is settled within the interval: a typical time, and what they
    find, weighted by their share of the calls."""
    late: list[tuple[float, float, States]]
    """The others, as the nodes of a quadrature: a time, a share of the calls, what they find."""


class DayChain:
    """A day in which every interval has calls or agents. `agents` may be changed as it is used."""

    def __init__(self, day: Day, agents: Ints, within: float, short: float | None) -> None:
        self.agents, self._within, self._short = agents, within, short
        self._abandon = 0.0 if day.patience is None else 1 / day.patience.mean
        self._calls = np.where(day.calls > 0, np.maximum(day.calls, _FEWEST_CALLS), 0.0).tolist()
        self._opens: list[float] = day.starts.tolist()
        reopens = np.append(day.starts[1:], np.inf)
        closes = day.starts + day.interval
        self._closes: list[float] = np.where(closes > reopens - 1e-6, reopens, closes).tolist()
        self._edges = sorted({*self._opens, *self._closes})
        self._times, self._service_rates = _service_rates(day, self._closes)

    def play(self, index: int, before: States) -> Played:
        """Play an interval, from the law of the queue as the one before it closed."""
        opens, closes = self._opens[index], self._closes[index]
        negligible = self._negligible(index)
        for period in self._periods(self._closes[index - 1] if index else opens, opens):
            before = before.after(period, negligible)[0]
        now = start = before.with_servers(int(self.agents[index]))
        split, nodes = self._nodes(index)
        inner = self._times[bisect_right(self._times, opens) : bisect_right(self._times, closes)]
        inner += self._shedding(index, start)
        sums, early, late = np.zeros(3), [], []
        for since, until in pairwise(sorted({opens, split, closes, *inner, *nodes})):
            (period,) = self._periods(since, until)
            now, spent = now.after(period, negligible)
            sums += spent.sums()
            if until <= split:
                share = States(spent.mass / (closes - opens), spent.first, spent.servers)
                early.append(((since + until) / 2, share))
            elif until in nodes:
                late.append((until, nodes[until] / (closes - opens), now))
        full, waited, idle = sums.tolist()
        paid = start.servers * (closes - opens)
        p_wait = min(full / (closes - opens), 1.0) if self._calls[index] else 0.0
        occupancy = max(1 - idle / paid, 0.0) if paid else 0.0
        return Played(index, start, now, p_wait, occupancy, waited, early, late)

    def figures(self, played: Played, wanted: Collection[str]) -> dict[str, float]:
        """At least the `wanted` figures of an interval, with the later agents as now planned."""
        found = {"p_wait": played.p_wait, "occupancy": played.occupancy}
        called = self._calls[played.index] > 0
        if "mean_wait" in wanted or "p_abandon" in wanted:
            wait = self._mean_wait(played) if called else 0.0
            found |= {"mean_wait": wait, "p_abandon": min(wait * self._abandon, played.p_wait)}
        if "service_level" in wanted:
            answered = self._fates(played, self._within)[0] if called else 0.0
            found["service_level"] = min(max(1 - played.p_wait + answered, 0.0), 1.0)
            if self._short is not None:
                found[SHORT] = self._fates(played, self._short)[1] if called else 0.0
        return found

    def _shedding(self, index: int, start: States) -> list[float]:
        """Early cuts in an interval whose agents have fallen.

        A period's table has room for all its arrivals, for each agent who is still to leave. Those
        are soon gone, so that short periods at first keep it small.
        """
        opens, closes = self._opens[index], self._closes[index]
        excess = (len(start.mass) - 1) * self._calls[index] / _ROOMY
        cuts = math.ceil(math.log(excess, 4)) if excess > 1 else 0
        return [opens + (closes - opens) / 4**cut for cut in range(1, cuts + 1)]

    def _mean_wait(self, played: Played) -> float:
        index, negligible = played.index, self._negligible(played.index)
        opens, closes = self._opens[index], self._closes[index]
        earlier, theirs = _waits(played.start.line(), self._periods(opens, closes), negligible)
        own = played.end.line().less(earlier)
        later = _waits(own, self._periods(closes, math.inf), negligible)[1]
        return max(played.waited - theirs + later, 0.0) / float(self._calls[index])

    def _fates(self, played: Played, horizon: float) -> tuple[float, float]:
        """The shares of calls that wait and are answered within `horizon`, and that hang up."""
        arrivals = [
            (share, found, list(self._periods(time, time + horizon)))
            for time, share, found in played.late
        ]
        for time, found in played.early:
            period = next(self._periods(time + horizon / 2, math.inf))
            arrivals.append((1.0, found, [period._replace(duration=horizon)]))
        answered = abandoned = 0.0
        for share, found, periods in arrivals:
            delayed = found.delayed(math.inf if self._abandon else _most_starts(found, periods))
            left, waited = _waits(delayed, iter(periods), _NEGLIGIBLE)
            abandoned += share * waited * self._abandon
            answered += share * (delayed.total - left.total - waited * self._abandon)
        return answered, abandoned

    def _nodes(self, index: int) -> tuple[float, dict[float, float]]:
        """When arrivals begin to depend on later agents, and Gauss nodes and weights from then on.

        An arrival's fate is smooth in its time, but for where its deadline passes an edge.
        """
        opens, closes = self._opens[index], self._closes[index]
        horizons = (self._within, self._short or 0.0)
        split = max(closes - max(horizons), opens)
        cuts = {split, closes}
        for horizon in horizons:
            passed = (bisect_right(self._edges, time + horizon) for time in (split, closes))
            cuts.update(edge - horizon for edge in self._edges[slice(*passed)])
        pace = 2 * self._calls[index] / (closes - opens) + self._abandon
        pace += next(self._periods(opens, closes)).service_rate * min(self.agents[index], 30)
        nodes: dict[float, float] = {}
        for since, until in pairwise(sorted(cuts)):
            if (length := until - since) > 1e-6:
                points, weights = _gauss(min(3 + int(math.sqrt(pace * length) / 3), 32))
                times, spans = (since + length * points).tolist(), (length * weights).tolist()
                nodes.update(zip(times, spans, strict=True))
        return split, nodes

    def _periods(self, since: float, until: float) -> Iterator[Period]:
        """The periods of constant rates and agents that make up a span of time."""
        while since < until:
            piece = bisect_right(self._times, since) - 1
            index = bisect_right(self._opens, since) - 1
            end = min(self._times[piece + 1], until)
            agents, closes = int(self.agents[index]), self._closes[index]
            rate = self._calls[index] / (closes - self._opens[index])
            if since >= closes:  # somebody stays, so that no call waits for ever
                agents, rate = max(agents, 1), 0.0
            yield Period(end - since, agents, rate, self._service_rates[piece], self._abandon)
            since = end

    def _negligible(self, index: int) -> float:
        return _NEGLIGIBLE * min(float(self._calls[index]) or 1.0, 1.0)


def _waits(places: States, periods: Iterator[Period], negligible: float) -> tuple[States, float]:
    """Who still waits after the `periods`, and the time that all have waited in them."""
    waited = 0.0
    for period in periods:
        if not places.mass.any():
            break
        places, more = places.waiting_after(period, negligible)
        waited += more
    return places, waited


def _most_starts(found: States, periods: list[Period]) -> float:
    """The most calls whose service can start within `periods`."""
    most = max((period.servers for period in periods), default=0)
    ends = sum(most * period.service_rate * period.duration for period in periods)
    return most_events(ends) + max(most - found.servers, 0)


@cache
def _gauss(count: int) -> tuple[Floats, Floats]:
    points, weights = np.polynomial.legendre.leggauss(count)
    return (points + 1) / 2, weights / 2


def _service_rates(day: Day, closes: list[float]) -> tuple[list[float], list[float]]:
    """The edges of the day's periods, and the rate at which a call in service ends in each.

    A call keeps the handle time of the interval in which it arrived, which the chain does not
    remember. So all calls end at the mean rate of those that would be in service if none waited.
    """
    times, rates = [], []
    present, ending = np.empty(0), np.empty(0)  # of each recent interval's calls
    reopens = [*day.starts[1:].tolist(), math.inf]
    for index, (opens, aht) in enumerate(zip(day.starts.tolist(), day.aht.tolist(), strict=True)):
        if day.calls[index] > 0:
            kept = present > 1e-9 * present.sum()
            present, ending = np.append(present[kept], 0.0), np.append(ending[kept], 1 / aht)
        edges = [opens, closes[index], reopens[index]]
        if not ending.size or np.ptp(ending) == 0:
            present, ending = present.sum(keepdims=True)[: ending.size], ending[:1]
        else:
            edges += [opens + cut * aht for cut in _MIX_CUTS if cut * aht < 0.75 * day.interval]
        for since, until in pairwise(sorted(set(edges))):
            length, rate = min(until - since, 1e6 * aht), 1 / aht
            if ending.size:
                level = np.zeros_like(present)
                level[-1] = day.calls[index] * aht / day.interval * (since < closes[index])
                fading = -np.expm1(-ending * length)
                spent = level * length + (present - level) * fading / ending
                present = present + (level - present) * fading
                rate = float(spent @ ending / spent.sum() if spent.sum() > 0 else ending[-1])
            times.append(since)
            rates.append(rate)
    return [*times, math.inf], rates
