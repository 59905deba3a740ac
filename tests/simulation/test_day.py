import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import diffq as dq
from diffq.simulation import Draws
from diffq.simulation.engines.day._agents import (
    Calls,
    Roster,
    behind,
    empty_centres,
    serve,
)
from diffq.simulation.engines.day._run import renewals

LENGTH, WITHIN = 10, 2


def by_the_second(calls, starts, agents):
    """The same rules, played out on a ticking clock with an explicit queue."""
    totals = np.zeros((len(starts), 5))
    queue, finishes = [], []
    for now in range(2000):
        index = np.searchsorted(starts, now, side="right") - 1
        is_open = now < starts[index] + LENGTH
        level = agents[index] if is_open else max(agents[index], 1)
        finishes = [finish for finish in finishes if finish > now]
        queue += [(index, *call) for call in calls[index] if call[0] == now]
        while queue and len(finishes) < level:
            owner, arrival, handle, patience = queue.pop(0)
            wait = now - arrival
            if wait > patience:
                totals[owner] += 0, 1, patience, 1, 0
            else:
                totals[owner] += wait <= WITHIN, wait > 0, wait, 0, 0
                finishes.append(now + handle)
        totals[index, 4] += is_open * max(level - len(finishes), 0)
    return totals


CALL = st.tuples(st.integers(0, LENGTH - 1), st.integers(1, 25), st.sampled_from([0, 3, np.inf]))
INTERVAL = st.tuples(st.sampled_from([0, 0, 7]), st.integers(0, 5), st.lists(CALL, max_size=9))


@settings(max_examples=100, derandomize=True, deadline=None)
@given(st.lists(INTERVAL, min_size=1, max_size=5), st.booleans())
def test_agrees_with_a_ticking_clock(intervals, final):
    gaps, agents, offsets = zip(*intervals, strict=True)
    starts = np.cumsum([0, *(LENGTH + gap for gap in gaps[:-1])]).astype(float)
    calls = [
        sorted((start + at, handle, patience) for at, handle, patience in some)
        for start, some in zip(starts, offsets, strict=True)
    ]
    ends = np.column_stack([starts + LENGTH, np.append(starts[1:], np.inf)]).ravel()
    roster, centres, batch = Roster(ends, np.array(agents), final), empty_centres(2), None
    for index, expected in enumerate(by_the_second(calls, starts, agents)):
        columns = np.array(2 * calls[index], float).reshape(-1, 3).T.copy()
        new = Calls(len(calls[index]) * np.arange(3), *columns)
        batch = behind(batch, centres.waiting, new)
        centres, totals = serve(centres, batch, roster, index, starts[index], float(WITHIN), 1e-9)
        assert np.transpose(totals).tolist() == 2 * [expected.tolist()]


@pytest.mark.parametrize("scv", [0.0, 0.25, 1.0, 4.0])
def test_renewals_keep_their_gaps_across_intervals(scv):
    law = dq.Gamma(1, scv=scv) if scv else dq.Deterministic(1)
    draws, ahead = Draws(law, np.random.SeedSequence(1)), np.zeros(1)
    points = [20.5 * i + renewals(ahead, 20.5, draws.take, 1.0)[1] for i in range(2000)]
    gaps = np.diff(np.concatenate(points))
    for sample, mean in ((gaps, 1.0), ((gaps - 1) ** 2, scv)):
        assert abs(sample.mean() - mean) <= 4 * sample.std() / np.sqrt(len(sample))


def test_renewals_outgrow_their_buffer():
    first, points = renewals(np.array([-500.0, 0.0]), 2.0, np.ones, 1.0)
    assert first.tolist() == [0, 502, 504]
    assert points.tolist() == [*range(-500, 2), 0, 1]
