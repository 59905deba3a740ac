import math

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import diffq as dq

MM1 = dq.Queue(dq.Poisson(1), dq.Exponential(0.5))
COLUMNS = "metric at method kind value lower upper std_error rel_error".split()  # noqa: SIM905


@pytest.fixture(scope="module")
def frame():
    return dq.compare(MM1, customers=1e6, at=[1], quantiles=[0.95], rng=1)


def test_the_columns_and_methods_are_those_promised(frame):
    assert frame.columns == COLUMNS
    applicable = dq.methods(MM1).filter("applies").select("method", "kind").rows()
    assert set(frame.select("method", "kind").rows()) == {*applicable, ("simulation",) * 2}
    assert frame.select("metric", "at", "method").is_unique().all()


@pytest.mark.parametrize(
    ("metric", "truth"),
    [
        ("mean_wait", 0.5),
        ("p_wait", 0.5),
        ("wait_tail", 0.5 / math.e),
        ("wait_quantile", math.log(10)),
    ],
)
def test_errors_are_signed_against_the_simulation(frame, metric, truth):
    reference = frame.filter(metric=metric, kind="simulation").row(0, named=True)
    exact = frame.filter(metric=metric, method="erlang-c").row(0, named=True)
    assert reference["value"] == pytest.approx(
        truth, abs=min(4 * reference["std_error"], 0.1 * truth)
    )
    assert reference["lower"] < reference["value"] < reference["upper"]
    assert exact["value"] == pytest.approx(truth)
    assert exact["rel_error"] == pytest.approx(truth / reference["value"] - 1, abs=1e-8)


def test_bounds_and_conjectures_fill_only_their_limits(frame):
    limits = frame.filter(pl.col("kind").is_in(["bound", "conjecture"]))
    assert limits.select("value", "std_error", "rel_error").unique().rows() == [(None,) * 3]
    assert (limits["lower"].is_not_null() | limits["upper"].is_not_null()).all()


def test_a_reference_of_zero_gives_no_relative_error():
    clockwork = dq.Queue(dq.Deterministic(1), dq.Deterministic(0.5))
    frame = dq.compare(clockwork, customers=1e4, rng=1)
    assert frame.filter(kind="simulation")["value"].to_list() == [0, 0]
    assert frame["rel_error"].is_null().all()


def test_queues_of_one_call_share_random_numbers():
    frame = dq.compare({"a": MM1, "b": MM1}, customers=1e5, rng=np.random.default_rng(1))
    assert_frame_equal(*(frame.filter(queue=name).select(COLUMNS) for name in "ab"))


def test_the_reference_is_what_simulate_gives():
    compared = dq.compare(MM1, customers=1e5, rng=7).filter(kind="simulation")
    assert compared["value"][0] == dq.simulate(MM1, customers=1e5, rng=7)["estimate"][0]


def test_an_overloaded_queue_is_refused():
    with pytest.raises(dq.UnstableError):
        dq.compare(dq.Queue(dq.Poisson(2), dq.Exponential(0.5)))
