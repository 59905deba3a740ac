"""The square-root rule: agents = load + β √load, with β from the QED limit.

The refined rule of Janssen, van Leeuwaarden and Zwart adds the next term, which depends on β and
not on the load.
"""

import numpy as np
from scipy import special

from diffq.approx import garnett, halfin_whitt
from diffq.base.arrays import Bools, Floats
from diffq.numerics import threshold
from diffq.staffing._callers import Callers
from diffq.staffing._models import occupancy
from diffq.staffing._targets import SHORT, Columns, Targets, without_short_abandons

_MOST_BETA = 40.0  # the probability of waiting underflows before it


def staff(
    load: Floats,
    aht: Floats,
    callers: Callers,
    targets: Targets,
    *,
    fractional: bool,
    refined: bool = False,
) -> Columns:
    """`agents`, their performance in the limit, and the `beta` of the rule before rounding."""
    root, patient = np.sqrt(load), callers.patience is None

    def spare(beta: Floats) -> Floats:
        return _spare(beta, root, refined)

    def limit(beta: Floats) -> Columns:
        return _limit(beta, spare(beta), load, aht, callers, targets.within)

    least = np.zeros_like(load) if patient else -root
    beta = threshold(
        lambda beta: targets.met(limit(beta)),
        least,
        _MOST_BETA + root / targets.limits.get("occupancy", np.inf),
    )
    whole = np.maximum(np.ceil(load + spare(beta) - 1e-9), np.floor(load * patient) + 1)
    if (costs := targets.costs) is not None:

        def cost_rises(beta: Floats) -> Bools:
            below, above = (
                costs.hourly(spare(b), load / aht, limit(b))
                for b in (beta - 1e-6 * np.abs(beta - least), beta + 1e-6 * np.abs(beta - least))
            )
            return above >= below

        cheapest = threshold(cost_rises, least, np.full_like(load, _MOST_BETA))
        beta, whole = np.maximum(beta, cheapest), np.maximum(whole, np.rint(load + spare(cheapest)))
    agents = load + spare(beta) if fractional else whole
    columns = assess(load, aht, callers, targets.within, agents, refined=refined)
    return {"agents": agents} | columns | {"beta": beta}


def assess(
    load: Floats,
    aht: Floats,
    callers: Callers,
    within: float,
    agents: Floats,
    *,
    refined: bool = False,
) -> Columns:
    """The performance in the limit, at the `beta` that `agents` amount to."""
    root, spare = np.sqrt(load), agents - load
    beta = spare / root
    if refined:  # its extra term is above 0, so the plain β is too large
        most = np.maximum(beta, 0)
        found = threshold(lambda b: _spare(b, root, refined) >= spare, 0 * most, most)
        beta = np.minimum(beta, found)
    columns = _limit(beta, spare, load, aht, callers, within)
    if callers.patience is not None:  # the limit knows nothing of a centre that is closed
        closed = {"service_level": 0.0, "mean_wait": callers.patience.mean}
        closed[SHORT] = callers.patience.cdf(callers.short_abandon or 0.0)
        for name, values in columns.items():
            values[agents == 0] = closed.get(name, 1.0)
    return columns | {"beta": beta}


def _spare(beta: Floats, root: Floats, refined: bool) -> Floats:
    """The agents above the load."""
    if not refined:
        return beta * root
    p_wait = halfin_whitt(beta)
    cubic = (1 - p_wait) * (beta / 2 + beta**3 / 6) + p_wait * (beta / 3 + beta**3 / 6)
    return np.asarray(beta * root + beta * cubic / np.maximum(1 - p_wait + beta**2, 1e-300))


def _limit(
    beta: Floats, spare: Floats, load: Floats, aht: Floats, callers: Callers, within: float
) -> Columns:
    patience, root = callers.patience, np.sqrt(load)
    with np.errstate(over="ignore", divide="ignore"):
        if patience is None:
            columns = _patient(np.maximum(beta, 0), np.maximum(spare, 0) / aht, within)
        else:
            columns = _impatient(beta, root, aht, within, patience.mean)
            del columns[SHORT]
            if (short := callers.short_abandon) is not None:
                columns[SHORT] = _impatient(beta, root, aht, short, patience.mean)[SHORT]
        busy = occupancy(load, columns["p_abandon"], np.maximum(load + spare, 1e-300))
        return without_short_abandons(columns | {"occupancy": busy})


def _patient(beta: Floats, rate: Floats, within: float) -> Columns:
    """Halfin and Whitt: those who wait do so for an exponential time of this `rate`."""
    p_wait = halfin_whitt(beta)
    return {
        "service_level": 1 - p_wait * np.exp(-rate * within),
        "p_wait": p_wait,
        "mean_wait": p_wait / rate,
        "p_abandon": np.zeros_like(beta),
    }


def _impatient(beta: Floats, root: Floats, aht: Floats, within: float, patience: float) -> Columns:
    """Garnett: the wait offered to those who wait is `unit` × (Z − z), for a normal Z above z."""
    p_wait, z = garnett(beta, patience / aht), beta * np.sqrt(patience / aht)
    unit = np.sqrt(patience * aht) / root
    end = z + np.minimum(within / unit, 1e6)
    late = np.exp(special.log_ndtr(-end) - special.log_ndtr(-z))
    # To first order, a caller who is offered the wait v abandons with probability v / patience.
    p_abandon = np.clip(p_wait * (_hazard(z) - z) * unit / patience, 0, p_wait)
    early = p_wait * (_hazard(z) - z - late * (_hazard(end) - z)) * unit / patience
    return {
        "service_level": np.clip(1 - p_wait * late - early, 1 - p_wait, 1 - p_abandon),
        "p_wait": p_wait,
        "mean_wait": p_abandon * patience,
        "p_abandon": p_abandon,
        SHORT: np.clip(early + p_wait * late * -np.expm1(-within / patience), 0, p_abandon),
    }


def _hazard(z: Floats) -> Floats:
    """The hazard rate of the standard normal law."""
    return np.asarray(np.sqrt(2 / np.pi) / special.erfcx(z / np.sqrt(2)))
