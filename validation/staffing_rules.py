"""The square-root rules against Erlang C, and the average over forecast error against a fine sum.

Run it as: python validation/staffing_rules.py
"""

import logging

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


if __name__ == "__main__":
    logging.getLogger("diffq").setLevel(logging.ERROR)
    rules()
    forecast_error()
