"""Staffing each interval on its own, as a queue in its steady state."""

from functools import partial

import numpy as np

from diffq.base.arrays import Bools, Floats, Ints
from diffq.numerics import fewest, threshold
from diffq.staffing._callers import Callers
from diffq.staffing._forecast_error import OverAllCalls
from diffq.staffing._models import ErlangC, Formula, Markovian, Model
from diffq.staffing._targets import Columns, Targets, joined, without_short_abandons

_BLOCK = 8192  # rows at a time, so that the search stays in the processor's cache
_PILOT = 32  # under forecast error, one row in this many is solved first
_HYPERBOLIC = ("mean_wait", "occupancy")  # between whole agents, their reciprocals are near linear


def staff(
    load: Floats, aht: Floats, callers: Callers, targets: Targets, *, fractional: bool
) -> Columns:
    """`agents` and their performance, for loads above 0."""
    count = 1 + load.size // _BLOCK if callers.markovian else 1  # the others share their solutions
    blocks = [
        _staff_block(*block, callers, targets, fractional)
        for block in zip(np.array_split(load, count), np.array_split(aht, count), strict=True)
    ]
    return joined(blocks)


def _staff_block(
    load: Floats, aht: Floats, callers: Callers, targets: Targets, fractional: bool
) -> Columns:
    likely = _likely_agents(load, aht, callers, targets)
    model, rows = _model(load, aht, callers, targets.within, likely), np.arange(load.size)
    least = np.floor(_unstable(load, callers)).astype(np.int64) + 1
    search = partial(_search, model, targets, load / aht)
    if callers.averaged and load.size > 4 * _PILOT:
        # Each trial is costly, and rows of a like load need about as much more than the guess.
        pilot = np.argsort(load)[np.linspace(0, load.size - 1, load.size // _PILOT).astype(int)]
        more = search(pilot, least, likely)[0] - likely[pilot]
        likely = likely + np.rint(np.interp(load, load[pilot], more)).astype(np.int64)
    agents, columns = search(rows, least, likely)
    if not fractional:
        return {"agents": agents.astype(np.float64)} | columns
    low, fewer = np.maximum(agents - 1, _unstable(load, callers)), model(rows, agents - 1)
    share = threshold(lambda x: targets.met(_between(fewer, columns, x)), 0 * low, 0 * low + 1)
    return {"agents": low + share * (agents - low)} | _between(fewer, columns, share)


def _search(
    model: Model, targets: Targets, rates: Floats, rows: Ints, least: Ints, likely: Ints
) -> tuple[Ints, Columns]:
    """The fewest agents for these `rows`, and their performance."""
    best: Columns = {}

    def enough(open_rows: Ints, agents: Ints) -> Bools:
        tried = rows[open_rows]
        columns = model(tried, agents)
        met = targets.met(columns)
        if (costs := targets.costs) is not None:
            # Each further agent saves less than the last, so the first who does not pay ends it.
            rate, count = rates[tried], agents.astype(np.float64)
            one_more = costs.hourly(count + 1, rate, model(tried, agents + 1))
            met &= costs.hourly(count, rate, columns) <= one_more
        for name, values in columns.items():  # the last trial that is enough is the least
            best.setdefault(name, np.empty(rows.size))[open_rows[met]] = values[met]
        return met

    agents = fewest(enough, least[rows], likely[rows])
    return agents, best or model(rows, agents)


def assess(load: Floats, aht: Floats, callers: Callers, within: float, agents: Floats) -> Columns:
    """The performance of `agents`, interpolated where they are not whole."""
    whole, rows = np.ceil(agents).astype(np.int64), np.arange(load.size)
    model = _model(load, aht, callers, within, whole)
    columns = model(rows, whole)
    if (part := rows[agents < whole]).size:
        low = np.maximum(whole - 1, np.minimum(_unstable(load, callers), agents))[part]
        share = (agents[part] - low) / (whole[part] - low)
        upper = {name: values[part] for name, values in columns.items()}
        for name, values in _between(model(part, whole[part] - 1), upper, share).items():
            columns[name][part] = values
    return columns


def _model(load: Floats, aht: Floats, callers: Callers, within: float, likely: Ints) -> Model:
    if callers.markovian and callers.patience is None and not callers.averaged:
        return ErlangC(load, aht, within, likely)
    known: Formula = Markovian(callers, within)
    if not callers.markovian:
        from diffq.staffing._variable import Variable

        known = Variable(load, aht, within, callers)
    formula = OverAllCalls(known, callers, within) if callers.averaged else known
    return lambda rows, agents: without_short_abandons(formula(agents, load[rows], aht[rows]))


def _unstable(load: Floats, callers: Callers) -> Floats:
    """The most agents with whom the queue never settles, or nobody is served."""
    return load if callers.patience is None and not callers.averaged else np.zeros_like(load)


def _likely_agents(load: Floats, aht: Floats, callers: Callers, targets: Targets) -> Ints:
    """Where the search starts: load + β √load, taking −log P(wait) to be 1.2 β + 0.3 β²."""
    limits, root = targets.limits, np.sqrt(load)
    level = limits.get("service_level", 1 - limits.get("p_wait", 0.5))
    within = targets.within if "service_level" in limits else 0.0
    exponent, slope = -np.log(max(1 - level, 1e-300)), 1.2 + root * np.minimum(within / aht, 1e6)
    beta = 2 * exponent / (slope + np.sqrt(slope**2 + 4 * 0.3 * exponent))
    agents = load + np.hypot(beta * root, callers.averaged * callers.forecast_error * load)
    if callers.patience is not None:  # those who would hang up within the time need no agent
        agents -= load * min(callers.patience.cdf(within), 1 - level)
    return np.asarray(np.maximum(agents, load / limits.get("occupancy", np.inf)) + 1, np.int64)


def _between(fewer: Columns, more: Columns, share: Floats) -> Columns:
    """The performance at a `share` of the way from one number of agents to the next."""

    def blend(name: str) -> Floats:
        if name not in _HYPERBOLIC:
            return (1 - share) * fewer[name] + share * more[name]
        low, high = np.maximum(fewer[name], 1e-300), np.maximum(more[name], 1e-300)
        with np.errstate(divide="ignore"):
            return 1 / ((1 - share) / low + share / high)

    return {name: blend(name) for name in more}
