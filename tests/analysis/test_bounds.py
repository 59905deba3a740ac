import math

import polars as pl
import pytest

import diffq as dq

MM1 = dq.Queue(dq.Poisson(0.8), dq.Exponential(1))


def test_every_row_holds_mm1_and_none_is_a_conjecture():
    frame = dq.bounds(MM1, at=5)
    truth = {"mean_wait": 4, "p_wait": 0.8, "wait_tail": 0.8 / math.e, "decay_rate": 0.2}
    assert frame.columns == ["method", "metric", "at", "lower", "upper"]
    assert set(frame["metric"]) == set(truth)
    offered = set(dq.methods(MM1).filter(kind="bound")["method"])
    assert set(frame["method"]) == offered - {"peak-rate"}  # which is for an MMPP
    for _, metric, _, lower, upper in frame.rows():
        assert (lower or 0) - 1e-12 <= truth[metric] <= (upper or math.inf) + 1e-12


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_the_unit_of_time_does_not_matter(unit):
    def limits(unit):
        queue = dq.Queue(dq.LogNormal(unit, scv=2), dq.Gamma(0.8 * unit, scv=0.5))
        per = pl.col("metric").replace_strict(
            {"mean_wait": unit, "decay_rate": 1 / unit}, default=1
        )
        frame = dq.bounds(queue, at=[3 * unit]).select(pl.col("lower", "upper") / per)
        return frame.fill_null(0).to_numpy()

    assert limits(unit) == pytest.approx(limits(1.0), rel=1e-9)


@pytest.mark.parametrize(
    ("service", "servers", "reason"),
    [
        (dq.LogNormal(1, scv=1), 1, "heavy tail"),
        (dq.Moments(1, scv=1), 1, "only moments"),
        (dq.Exponential(1), 2, "single server"),
    ],
)
def test_methods_says_why_the_martingale_is_missing(service, servers, reason):
    queue = dq.Queue(dq.Poisson(0.5), service, servers)
    assert reason in dq.methods(queue).filter(method="martingale", applies=False)["reason"].item()
    assert "martingale" not in dq.bounds(queue)["method"]


def test_infinite_variance_gives_an_infinite_lower_bound():
    frame = dq.bounds(dq.Queue(dq.Deterministic(2), dq.Pareto(1, shape=1.5)))
    assert set(frame["lower"]) == {math.inf}


def test_regular_queues_are_pinned_to_zero():
    frame = dq.bounds(dq.Queue(dq.Deterministic(2), dq.Deterministic(1)))
    assert frame["lower"].max() == frame["upper"].max() == 0


def test_refusals():
    with pytest.raises(dq.InputError, match="at"):
        dq.bounds(MM1, at=[1, -1])
    with pytest.raises(dq.UnstableError):
        dq.bounds(dq.Queue(dq.Poisson(1), dq.Exponential(1)))
