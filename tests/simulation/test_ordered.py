import math

import polars as pl
import pytest
from scipy.integrate import quad

import diffq as dq
from diffq.laws import Mixture
from diffq.model import RoundRobin
from diffq.processes import MAP

RATE = 0.8
CLASSES = Mixture([0.25, 0.75], [dq.Deterministic(0.4), dq.Exponential(1.2)])


def agrees(frame, metric, expected, at=None):
    rows = frame.filter(pl.col("metric") == metric, pl.col("at").eq_missing(at))
    value, error = rows.select("estimate", "std_error").row(0)
    assert abs(value - expected) <= 4 * error + 1e-9
    assert error <= 0.03 * expected


def uniform_sojourn(discipline, x):
    """E[T | size x] in M/G/1 with sizes uniform on (0, 2)."""
    below, square = RATE * x**2 / 4, x**3 / 6
    capped, capped_square = below + RATE * x * (1 - x / 2), square + x**2 * (1 - x / 2)
    residual = RATE * (4 / 3) / 2
    match discipline:
        case "fcfs" | "lcfs" | "random":
            return x + residual / (1 - RATE)
        case "ps" | "plcfs":
            return x / (1 - RATE)
        case "sjf":
            return x + residual / (1 - below) ** 2
        case "psjf":
            return x / (1 - below) + RATE * square / (2 * (1 - below) ** 2)
        case "las":
            return x / (1 - capped) + RATE * capped_square / (2 * (1 - capped) ** 2)
    residence = quad(lambda t: 1 / (1 - RATE * t**2 / 4), 0, x)[0]
    return residence + RATE * capped_square / (2 * (1 - below) ** 2)


@pytest.mark.parametrize(
    "discipline", ["fcfs", "lcfs", "random", "sjf", "plcfs", "ps", "psjf", "srpt", "las"]
)
def test_mg1_by_size(discipline):
    queue = dq.Queue(dq.Poisson(RATE), dq.Uniform(0, 2), discipline=discipline)
    frame = dq.simulate(queue, customers=1e6, sizes=[1, math.inf], rng=1)
    small, large = (quad(lambda x: uniform_sojourn(discipline, x), a, a + 1)[0] for a in (0, 1))
    agrees(frame, "sojourn_by_size", small, 1.0)
    agrees(frame, "sojourn_by_size", large, math.inf)
    agrees(frame, "mean_wait", (small + large) / 2 - 1)
    agrees(frame, "mean_queue", RATE * ((small + large) / 2 - 1))
    agrees(frame, "utilization", RATE)


@pytest.mark.parametrize("preempts", [False, True])
def test_mg1_classes(preempts):
    name = "preemptive-priority" if preempts else "priority"
    frame = dq.simulate(dq.Queue(dq.Poisson(RATE), CLASSES, discipline=name), customers=1e6, rng=2)
    high, residuals = 0.08, (0.2 * 0.16 / 2, 0.6 * 1.44)
    first = (residuals[0] if preempts else sum(residuals)) / (1 - high)
    second = sum(residuals) / (1 - high) / (1 - RATE) + preempts * 1.2 * high / (1 - high)
    for index, (wait, size) in enumerate([(first, 0.4), (second, 1.2)]):
        agrees(frame, "class_wait", wait, index)
        agrees(frame, "class_sojourn", wait + size, index)


@pytest.mark.parametrize("discipline", ["lcfs", "random", "ps", "plcfs", RoundRobin(0.3)], ids=str)
def test_blind_disciplines_share_the_mm2_mean(discipline):
    queue = dq.Queue(dq.Poisson(2 * RATE), dq.Exponential(1), 2, discipline=discipline)
    agrees(dq.simulate(queue, customers=1e6, rng=3), "mean_wait", RATE**2 / (1 - RATE**2))


def test_random_order_has_its_own_second_moment():
    queue = dq.Queue(dq.Poisson(0.5), dq.Exponential(1), discipline="random")
    waits = dq.trace(queue, 1e6, rng=4)["wait"].to_numpy()
    batches = (waits**2).reshape(50, -1).mean(axis=1)
    assert abs(batches.mean() - 4 / (1 - 0.5 / 2)) < 4 * batches.std() / math.sqrt(50)


def test_short_replications_count_those_kept_longest():
    queue = dq.Queue(dq.Poisson(RATE), dq.Exponential(1), discipline="plcfs")
    frame = dq.simulate(queue, customers=2e5, variance_reduction=False, rng=5)
    agrees(frame, "p_wait", RATE / (1 + RATE))  # that someone arrives during the service
    assert frame["estimate"][0] == pytest.approx(4, abs=min(4 * frame["std_error"][0], 0.3))


def test_events_and_recursion_agree_on_bursty_arrivals():
    arrivals = MAP([[-1.3, 0.1], [0.1, -0.3]], [[1.2, 0], [0, 0.2]])
    queue = dq.Queue(arrivals, dq.Exponential(2), 2)
    options = {"customers": 2e5, "at": [1], "quantiles": [0.9], "rng": 6}
    plain, events = dq.simulate(queue, **options), dq.simulate(queue, sizes=[1], **options)
    gap = (plain["estimate"] - events["estimate"][:-1]).abs()
    assert (gap < 4 * math.sqrt(2) * plain["std_error"]).all()
    assert (gap < 0.1 * plain["estimate"]).all()


def test_threads_do_not_change_the_frame():
    queue = dq.Queue(dq.Poisson(RATE), CLASSES, discipline="random")
    one, two = (dq.simulate(queue, customers=1e5, rng=7, threads=n) for n in (1, 2))
    assert one.equals(two)


def test_trace_names_the_classes():
    queue = dq.Queue(dq.Poisson(RATE), CLASSES, discipline="preemptive-priority")
    frame = dq.trace(queue, 1000, rng=8)
    high, low = (frame.filter(pl.col("class") == index) for index in (0, 1))
    assert (high["service"] == 0.4).all()
    alone = dq.replay(high["arrival"], high["service"])
    assert high["wait"].to_numpy() == pytest.approx(alone["wait"].to_numpy(), abs=1e-9)
    assert low["departure"].is_sorted()


def test_unlimited_servers_give_classes_and_bands_together():
    queue = dq.Queue(dq.Poisson(RATE), CLASSES, math.inf, discipline="priority")
    frame = dq.simulate(queue, customers=1e5, sizes=[math.inf], rng=10)
    agrees(frame, "class_sojourn", 1.2, 1)
    agrees(frame, "sojourn_by_size", 1, math.inf)
    agrees(frame, "class_wait", 0, 1)


def test_an_empty_band_is_left_out():
    queue = dq.Queue(dq.Poisson(RATE), dq.Deterministic(1), discipline="ps")
    with pytest.warns(dq.AccuracyWarning, match="sojourn_by_size at 0.5"):
        frame = dq.simulate(queue, customers=1e5, sizes=[0.5, 1], rng=9)
    assert frame["at"].drop_nulls().to_list() == [1]


@pytest.mark.parametrize(
    ("options", "sizes", "message"),
    [
        ({"servers": 2, "discipline": "las"}, (), "only on one"),
        ({"discipline": RoundRobin(1e-9)}, (), "'ps'"),
        ({"capacity": 5}, [1], "Leave sizes out"),
        ({}, [-1], "sizes"),
    ],
)
def test_refusals(options, sizes, message):
    with pytest.raises(dq.InputError, match=message):
        dq.simulate(dq.Queue(dq.Poisson(RATE), dq.Exponential(1), **options), sizes=sizes)
