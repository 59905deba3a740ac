import pickle

import numpy as np
import polars as pl
import pytest

import diffq as dq
from diffq.simulation.run._plan import relaxation

BURSTY = dq.MMPP([[-0.1, 0.1], [0.4, -0.4]], [1, 6])
ALTERNATING = dq.MAP([[-1, 0], [0, -5]], [[0, 1], [5, 0]])


def test_two_phase_closed_forms():
    assert BURSTY.rate == pytest.approx(2) == 1 / BURSTY.gap.mean
    assert BURSTY.dispersion == pytest.approx(1 + 2 * 0.8 * 0.2 * 5**2 / (2 * 0.5))
    assert BURSTY.mixing_time == pytest.approx(2)
    assert ALTERNATING.dispersion == pytest.approx((1 + 0.2**2) / 2 / 0.6**2)


def test_a_change_of_unit():
    slow = BURSTY.scaled(1e9)
    assert (slow.rate * 1e9, slow.dispersion) == pytest.approx((BURSTY.rate, BURSTY.dispersion))
    assert pickle.loads(pickle.dumps(slow)) == slow != BURSTY


def test_renewal_processes_are_recognised():
    erlang = dq.MAP([[-2, 2], [0, -2]], [[0, 0], [2, 0]])
    assert erlang.renewal
    assert erlang.dispersion == pytest.approx(0.5)
    poisson = dq.MMPP([[-1, 1], [2, -2]], [3, 3])
    assert dq.wait(dq.Queue(poisson, dq.Exponential(0.2))).method == "erlang-c"


def test_samples_have_the_rate_and_the_dispersion():
    sums = BURSTY.sample(10**6, rng=1).reshape(1000, -1).sum(axis=1) * BURSTY.rate
    assert abs(sums.mean() - 1000) < 4 * np.sqrt(BURSTY.dispersion)
    assert sums.var() / 1000 == pytest.approx(BURSTY.dispersion, rel=4 * np.sqrt(2 / 1000))


def test_a_trace_keeps_the_correlation():
    gaps = np.diff(dq.trace(dq.Queue(ALTERNATING, dq.Exponential(0.1)), 10**4, rng=1)["arrival"])
    fast, slow = sorted([gaps[::2].mean(), gaps[1::2].mean()])
    assert (fast, slow) == pytest.approx((0.2, 1), rel=4 / np.sqrt(5000))


def test_nothing_treats_correlated_gaps_as_independent():
    queue = dq.Queue(BURSTY, dq.Exponential(0.4999))
    formulas = dq.methods(queue).filter("applies", pl.col("kind").is_in(["exact", "approximation"]))
    assert set(formulas["method"]) <= {"phase-type", "bursty"}
    assert dq.bounds(queue).filter(metric="mean_wait")["upper"].min() >= dq.wait(queue).mean
    limit = dq.diffusion.RBM.from_queue(queue).stationary().mean
    assert limit == pytest.approx(dq.wait(queue).mean, rel=1e-3)
    assert relaxation(queue) > 3 * relaxation(dq.Queue(BURSTY.gap, queue.service))
    for call in dq.converge, dq.scaled_queue:
        with pytest.raises(dq.InputError, match="correlated"):
            call(queue, "heavy-traffic")


def test_infinite_servers_never_wait():
    assert dq.wait(dq.Queue(BURSTY, dq.LogNormal(1, scv=2), np.inf)).mean == 0


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: dq.MAP([[-1]], [[2]]), "sums to 1"),
        (lambda: dq.MAP([[-1]], np.eye(2)), "same shape"),
        (lambda: dq.MAP(-np.eye(2), np.eye(2)), "reach every other"),
        (lambda: dq.MMPP([[-1, 1], [1, -1]], [0, 0]), "every arrival rate is 0"),
        (lambda: dq.MMPP([[-1, 1], [1, -1]], [1]), "a rate for each"),
        (lambda: dq.MMPP([[0.9, 0.1], [0.1, 0.9]], [1, 2]), "sums to 1"),
        (lambda: dq.MMPP([[-1e6, 1e6], [1e6, -1e6]], [1, 2]).sample(1), "changes phase"),
        (lambda: dq.Queue(BURSTY, BURSTY), "service is an arrival process"),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(dq.InputError, match=message):
        make()
