import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import diffq as dq
from diffq.laws import Mixture
from diffq.model import DISCIPLINES, RoundRobin
from diffq.simulation import disciplined_waits, replay_waits
from diffq.simulation.engines.disciplines import _lines as lines

TWO_CLASSES = Mixture([0.5, 0.5], [dq.Exponential(1), dq.Exponential(1)])
EVERY = [*DISCIPLINES, RoundRobin(0.5)]


def departures(discipline, gaps, sizes, classes=None, servers=1):
    queue = dq.Queue(dq.Poisson(0.5), TWO_CLASSES, servers, discipline=discipline)
    gaps, sizes = np.array(gaps, float), np.array(sizes, float)
    classes = np.zeros_like(gaps) if classes is None else np.array(classes, float)
    waits = disciplined_waits(queue, gaps, sizes, classes, np.random.default_rng(1))
    return np.cumsum(gaps) + waits + sizes


@pytest.mark.parametrize(
    ("discipline", "servers", "expected"),
    [
        ("fcfs", 1, [4, 6, 7, 10]),
        ("lcfs", 1, [4, 10, 8, 7]),
        ("sjf", 1, [4, 7, 5, 10]),
        ("priority", 1, [4, 6, 10, 9]),
        ("plcfs", 1, [10, 7, 3, 6]),
        ("psjf", 1, [10, 4, 3, 7]),
        ("srpt", 1, [7, 3, 4, 10]),
        ("preemptive-priority", 1, [9, 3, 10, 6]),
        ("ps", 1, [9 + 1 / 6, 7 + 1 / 6, 5 + 2 / 3, 10]),
        ("las", 1, [10, 7, 3, 9]),
        (RoundRobin(2), 1, [6, 4, 7, 10]),
        ("lcfs", 2, [4, 3, 4, 7]),
        ("ps", 2, [14 / 3, 11 / 3, 11 / 3, 19 / 3]),
        ("srpt", math.inf, [4, 3, 3, 6]),
    ],
)
def test_worked_example(discipline, servers, expected):
    got = departures(discipline, [0, 1, 1, 1], [4, 2, 1, 3], [1, 0, 1, 0], servers)
    assert got == pytest.approx(expected)


def shared_slowly(discipline, gaps, sizes, servers):
    """Processor sharing and least attained service from their definitions."""
    times, done, attained, now = np.cumsum(gaps), np.full(len(gaps), np.inf), sizes * 0.0, 0.0
    while np.isinf(done).any():
        here = (times <= now + 1e-9) & np.isinf(done)
        step, rate = (times[times > now + 1e-9] - now).min(initial=np.inf), 0.0
        served = here
        if here.any():
            if discipline == "las":
                served = here & (attained <= attained[here].min() + 1e-9)
            rate = min(1, servers / served.sum())
            goal = np.minimum(sizes, attained[here & ~served].min(initial=np.inf))
            step = min(step, (goal - attained)[served].min() / rate)
        now, attained = now + step, attained + served * rate * step
        done[served & (attained >= sizes - 1e-9)] = now
    return done


JOBS = st.lists(st.tuples(st.integers(0, 6), st.integers(1, 8)), min_size=1, max_size=40)


@pytest.mark.parametrize(("discipline", "servers"), [("ps", 1), ("ps", 3), ("las", 1)])
@settings(derandomize=True, deadline=None, max_examples=50)
@given(jobs=JOBS)
def test_sharing_follows_its_definition(discipline, servers, jobs):
    gaps, sizes = np.array(jobs).T / 10
    expected = shared_slowly(discipline, gaps, sizes, servers)
    assert departures(discipline, gaps, sizes, servers=servers) == pytest.approx(expected)


@pytest.mark.parametrize("discipline", ["plcfs", "psjf", "srpt", "preemptive-priority"])
@settings(derandomize=True, deadline=None, max_examples=50)
@given(jobs=JOBS, servers=st.integers(1, 5))
def test_preemption_serves_the_best_at_every_tick(discipline, jobs, servers):
    gaps, sizes = np.array(jobs).T
    gaps, numbers = gaps // 3, np.arange(len(jobs))
    left, done, classes = sizes.copy(), np.zeros(len(jobs)), numbers % 3
    rank = {"plcfs": -numbers, "psjf": sizes, "srpt": left}.get(discipline, classes)
    for now in range(gaps.sum() + sizes.sum()):
        here = numbers[(np.cumsum(gaps) <= now) & (left > 0)]
        served = here[np.argsort(rank[here], kind="stable")[:servers]]
        left[served] -= 1
        done[served] = now + 1
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(lines, "BATCH", 3)
        got = departures(discipline, gaps, sizes, classes, servers)
    assert got == pytest.approx(done)


@settings(derandomize=True, deadline=None, max_examples=30)
@given(jobs=JOBS)
def test_work_is_conserved_and_srpt_is_best(jobs):
    gaps, sizes = np.array(jobs).T / 10
    best = departures("srpt", gaps, sizes)
    for discipline in EVERY:
        times = departures(discipline, gaps, sizes, np.arange(len(jobs)) % 2)
        assert times.max() == pytest.approx(best.max())
        assert times.sum() >= best.sum() - 1e-9


@pytest.mark.parametrize("discipline", EVERY, ids=str)
def test_batches_leave_no_mark(discipline, monkeypatch):
    rng = np.random.default_rng(2)
    customers = *rng.exponential(size=(2, 2000)), rng.integers(2, size=2000)
    whole = departures(discipline, *customers)
    monkeypatch.setattr(lines, "BATCH", 7)
    assert departures(discipline, *customers) == pytest.approx(whole, abs=1e-8)


@pytest.mark.parametrize("discipline", ["fcfs", "priority", RoundRobin(1e3)], ids=str)
def test_many_servers_in_order_match_the_recursion(discipline):
    gaps, sizes = np.random.default_rng(3).exponential(size=(2, 20_000)) * [[0.21], [1]]
    times = np.cumsum(gaps)
    expected = times + replay_waits(times, sizes, 5) + sizes
    assert departures(discipline, gaps, sizes, servers=5) == pytest.approx(expected, abs=1e-8)
