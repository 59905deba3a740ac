import math

import numpy as np
import pytest

import diffq as dq


def birth_death(load, servers, capacity, theta):
    """The metrics of M/M/m/K+M with mean service 1, from the chain of the number present."""
    n = np.arange(capacity + 1)
    line = np.maximum(n - servers, 0)
    p = np.append(1, np.cumprod(load / (np.minimum(n, servers) + theta * line)[1:]))
    p /= p.sum()
    admitted = load * (1 - p[-1])
    return {
        "mean_wait": p @ line / admitted,
        "p_wait": p[servers:-1].sum() / (1 - p[-1]),
        "mean_sojourn": p @ n / admitted,
        "mean_queue": p @ line,
        "utilization": p @ np.minimum(n, servers) / servers,
        "p_abandon": theta * (p @ line) / admitted,
        "p_block": p[-1],
    }


@pytest.mark.parametrize(
    ("load", "servers", "capacity", "theta"),
    [
        (1, 1, 30, 0),
        (5, 3, 3, 0),
        (12, 10, 14, 0.5),
        (30, 10, None, 0.1),
        (100, 100, None, 1),
        (110, 100, 115, 0.25),
    ],
)
def test_losses_match_the_birth_death_chain(load, servers, capacity, theta):
    patience = dq.Exponential(1 / theta) if theta else None
    queue = dq.Queue(
        dq.Poisson(load), dq.Exponential(1), servers, patience=patience, capacity=capacity
    )
    truths = birth_death(load, servers, capacity or 900, theta)
    for metric, _, estimate, error, *_ in dq.simulate(queue, customers=2e6, rng=1).iter_rows():
        assert abs(estimate - truths[metric]) <= 4 * error + 1e-5, metric
    trace = dq.trace(queue, 200_000, rng=1)
    assert trace["blocked"].mean() == pytest.approx(truths["p_block"], abs=0.015)
    admitted = trace.filter(blocked=False)
    assert admitted["abandoned"].mean() == pytest.approx(truths["p_abandon"], abs=0.015)


def test_clockwork_overload_loses_exactly_the_excess():
    queue = dq.Queue(dq.Deterministic(0.1), dq.Deterministic(0.3), capacity=2)
    rows = dict(dq.simulate(queue, customers=1e6, rng=1).select("metric", "estimate").rows())
    assert rows["mean_wait"] == pytest.approx(0.3)
    assert rows["p_block"] == pytest.approx(2 / 3, abs=1 / 3900)  # one customer in a replication


def test_a_loss_system_runs_to_a_precision_in_blocking():
    queue = dq.Queue(dq.Poisson(2), dq.LogNormal(1, scv=3), 2, capacity=2)
    row = dq.simulate(queue, precision=0.002, rng=1).row(-1, named=True)
    assert math.isclose(row["estimate"], 0.4, rel_tol=0.004)
