"""The approximations of `staff`: square-root rules, forecast error, and callers of any scv.

Run it as: python validation/staffing_rules.py
"""

import logging
import warnings

import numpy as np
from scipy import stats

import diffq as dq

SHARES = ["service_level", "p_wait", "p_abandon"]


def rules() -> None:
    loads = np.geomspace(1, 1000, 500)
    for target in ({"p_wait": 0.01}, {"p_wait": 0.2}, {"service_level": 0.8}):
        exact = dq.what_if(loads, aht=180, **target)["agents"]
        for method in ("square-root", "refined-square-root"):
            more = dq.what_if(loads, aht=180, method=method, **target)["agents"] - exact
            short, same = (more < 0).mean(), (more == 0).mean()
            print(f"{target}, {method}: short at {short:.0%} of 500 loads, the same at {same:.0%}")


def forecast_error() -> None:
    rng, errors = np.random.default_rng(2030), []
    for case in range(200):
        load, error = 10 ** rng.uniform(-1, 4), 10 ** rng.uniform(-2, -0.3)
        agents = max(round(load * (1 + error * rng.uniform(-1, 2.5)) + load**0.5), 1)
        patience = 10 ** rng.uniform(1, 3.5) if case % 2 else None
        options = {"aht": 180, "interval": 180, "patience": patience, "within": rng.uniform(0, 120)}
        # Each call's own day has the size-biased law.
        factors = stats.gamma(error**-2 + 1, scale=error**2).ppf((np.arange(20_000) + 0.5) / 20_000)
        days = dq.assess({"calls": load * factors, "agents": [agents] * factors.size}, **options)
        found = dq.assess({"calls": [load], "agents": [agents]}, forecast_error=error, **options)
        errors.append(np.abs(days[SHARES].mean().to_numpy() - found[SHARES].to_numpy()).max())
    print(f"Error of 200 averages: {np.median(errors):.0e} typically, {max(errors):.0e} at most")


def variability() -> None:
    """The service level of a plan, against a simulation of its queue with gamma laws."""
    rng = np.random.default_rng(2031)
    for patient in (True, False):
        errors, warned = [], []
        for case in range(40):
            load, aht_scv = 10 ** rng.uniform(0, 2.3), 10 ** rng.uniform(-1, 1)
            arrival_scv = 10 ** rng.uniform(-0.5, 0.6) if case % 2 else 1.0
            patience = None if patient else dq.Exponential(10 ** rng.uniform(1.5, 3))
            callers = {"aht_scv": aht_scv, "arrival_scv": arrival_scv, "patience": patience}
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                agents, level = dq.what_if(load, aht=240, **callers)["agents", "service_level"].row(
                    0
                )
                warned.append(bool(caught))
                laws = dq.Gamma(240 / load, scv=arrival_scv), dq.Gamma(240, scv=aht_scv)
                truth = dq.wait(
                    dq.Queue(*laws, agents, patience=patience), "simulation", precision=0.02
                )
                errors.append(abs(level - truth.service_level(20)))
        quiet = np.array(errors)[~np.array(warned)]
        print(
            f"Patience {'none' if patient else 'exponential'}: {sum(warned)} of 40 warn. Else the "
            f"service level is off by {np.median(quiet):.3f} typically, {quiet.max():.3f} at most"
        )


if __name__ == "__main__":
    logging.getLogger("diffq").setLevel(logging.ERROR)
    rules()
    forecast_error()
    variability()
