"""The square-root rule: agents = load + β √load, with β from the QED limit."""

import numpy as np
from scipy import special

from diffq.approx import garnett, halfin_whitt
from diffq.base.arrays import Bools, Floats
from diffq.errors import InputError
from diffq.numerics import threshold
from diffq.staffing._callers import Callers
from diffq.staffing._models import occupancy
from diffq.staffing._targets import Columns, Targets

_MOST_BETA = 40.0  # the probability of waiting underflows before it


def staff(
    load: Floats, aht: Floats, callers: Callers, targets: Targets, *, fractional: bool
) -> Columns:
    """`agents`, their performance in the limit, and the `beta` of the rule before rounding."""
    root, patient = np.sqrt(load), callers.patience is None

    def limit(beta: Floats) -> Columns:
        return _limit(beta, load, aht, callers, targets.within)

    least = np.zeros_like(load) if patient else -root
    beta = threshold(
        lambda beta: targets.met(limit(beta)),
        least,
        _MOST_BETA + root / targets.limits.get("occupancy", np.inf),
    )
    whole = np.maximum(np.ceil(load + beta * root - 1e-9), np.floor(load * patient) + 1)
    if (costs := targets.costs) is not None:

        def cost_rises(beta: Floats) -> Bools:
            below, above = (
                costs.hourly(b * root, load / aht, limit(b))
                for b in (beta - 1e-6 * np.abs(beta - least), beta + 1e-6 * np.abs(beta - least))
            )
            return above >= below

        cheapest = threshold(cost_rises, least, np.full_like(load, _MOST_BETA))
        beta, whole = np.maximum(beta, cheapest), np.maximum(whole, np.rint(load + cheapest * root))
    agents = load + beta * root if fractional else whole
    return {"agents": agents} | limit((agents - load) / root) | {"beta": beta}


def assess(load: Floats, aht: Floats, callers: Callers, within: float, agents: Floats) -> Columns:
    """The performance in the limit, at the `beta` that `agents` amount to."""
    beta = (agents - load) / np.sqrt(load)
    columns = _limit(beta, load, aht, callers, within)
    if callers.patience is not None:  # the limit knows nothing of a centre that is closed
        closed = {"service_level": 0.0, "mean_wait": callers.patience.mean}
        for name, values in columns.items():
            values[agents == 0] = closed.get(name, 1.0)
    return columns | {"beta": beta}


def _limit(beta: Floats, load: Floats, aht: Floats, callers: Callers, within: float) -> Columns:
    patience, root = callers.patience, np.sqrt(load)
    if not callers.markovian or not (patience is None or patience.memoryless):
        raise InputError(
            "the method square-root assumes Poisson arrivals, and exponential handle times and "
            "patience. Use another method for aht_scv, arrival_scv or another law of patience."
        )
    with np.errstate(over="ignore", divide="ignore"):
        if patience is None:
            columns = _patient(np.maximum(beta, 0), root, aht, within)
        else:
            columns = _impatient(beta, root, aht, within, patience.mean)
        agents = np.maximum(load + beta * root, 1e-300)
        return columns | {"occupancy": occupancy(load, columns["p_abandon"], agents)}


def _patient(beta: Floats, root: Floats, aht: Floats, within: float) -> Columns:
    """Halfin and Whitt: those who wait do so for an exponential time."""
    p_wait, rate = halfin_whitt(beta), beta * root / aht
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
    }


def _hazard(z: Floats) -> Floats:
    """The hazard rate of the standard normal law."""
    return np.asarray(np.sqrt(2 / np.pi) / special.erfcx(z / np.sqrt(2)))
