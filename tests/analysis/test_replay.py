import math

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import diffq as dq

CUSTOMERS = st.lists(
    st.tuples(st.integers(0, 3), st.integers(1, 9), st.sampled_from([0, 2, 5, math.inf])),
    min_size=1,
    max_size=30,
)


def second_by_second(arrivals, services, patience, servers_at, key):
    """Each customer's wait and whether they left, on a clock that ticks."""
    found, line, ends, now = {}, [], [], 0

    def start_services():
        while line and len(ends) < servers_at(now):
            line.remove(first := min(line, key=key))
            found[first] = (now - arrivals[first], False)
            ends.append(now + services[first])

    while len(found) < len(arrivals):
        ends[:] = [end for end in ends if end > now]
        start_services()
        for n in np.flatnonzero(arrivals == now):
            line.append(n)
            start_services()
        for n in [n for n in line if now - arrivals[n] >= patience[n]]:
            line.remove(n)
            found[n] = (patience[n], True)
        now += 1
    return [found[n] for n in range(len(arrivals))]


@settings(max_examples=60, deadline=None, derandomize=True)
@given(CUSTOMERS, st.lists(st.integers(0, 3), max_size=5), st.sampled_from(["fcfs", "lcfs", "sjf"]))
def test_shifts_patience_and_order_match_a_ticking_clock(customers, counts, discipline):
    gaps, services, patience = np.transpose(customers)
    arrivals, counts = gaps.cumsum(), [*counts, 2]
    key = {"fcfs": lambda n: n, "lcfs": lambda n: -n, "sjf": lambda n: (services[n], n)}[discipline]
    shifts = pl.DataFrame({"start": 7 * np.arange(len(counts)), "servers": counts})
    replayed = dq.replay(arrivals, services, shifts, patience=patience, discipline=discipline)
    expected = second_by_second(
        arrivals, services, patience, lambda now: counts[min(now // 7, len(counts) - 1)], key
    )
    assert replayed.select("wait", "abandoned").rows() == expected


@pytest.mark.parametrize(
    ("options", "waits"),
    [
        ({"discipline": "priority", "classes": [5, 5, 1]}, [0, 4, 2]),
        ({"discipline": "srpt"}, [3, 0, 1]),
        ({"patience": [None, 1, None]}, [0, 1, 2]),
    ],
)
def test_three_customers_by_hand(options, waits):
    assert dq.replay([0, 1, 2], [4, 2, 1], **options)["wait"].to_list() == waits


def test_a_random_order_picks_each_waiting_customer_alike():
    arrivals = np.repeat(10.0 * np.arange(3000), 4)
    waits = dq.replay(arrivals, np.ones(12_000), discipline="random", rng=1)["wait"]
    means = waits.to_numpy().reshape(-1, 4).mean(axis=0)
    assert means == pytest.approx([0, 2, 2, 2], abs=4 * math.sqrt(2 / 3 / 3000))


def test_customers_whom_nobody_serves_are_warned_of():
    with pytest.warns(dq.AccuracyWarning, match="never served"):
        waits = dq.replay([0, 9], [1, 1], {"start": [0, 5], "servers": [1, 0]})["wait"]
    assert waits.to_list() == [0, math.inf]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"servers": {"start": [1], "servers": [1]}}, "after the first arrival"),
        ({"servers": {"start": [0, 2, 1], "servers": [1, 1, 1]}}, "Sort"),
        ({"servers": {"start": [0], "servers": [1.5]}}, "whole number"),
        ({"servers": {"from": [0]}}, "start and servers"),
        ({"patience": [1]}, "for every customer"),
        ({"patience": 1, "discipline": "ps"}, "preempts"),
        ({"discipline": "priority"}, "classes"),
    ],
)
def test_bad_input(options, cause):
    with pytest.raises(dq.InputError, match=cause):
        dq.replay([0, 1], [1, 1], **options)
