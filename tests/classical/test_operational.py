import numpy as np
import pytest

import diffq as dq

MM1 = dq.Queue(dq.Poisson(0.7), dq.Exponential(1))


def test_little_gives_whichever_is_missing():
    assert dq.classical.little(rate=3, time=2) == 6
    assert dq.classical.little(number=6, time=2) == 3
    assert dq.classical.little(number=6, rate=3) == 2
    with pytest.raises(dq.InputError, match="exactly two"):
        dq.classical.little(rate=1)


@pytest.mark.parametrize("terminals", [1, 3, 10, 40])
def test_time_sharing_example_lies_within_its_bounds(terminals):
    think, work = 10, 1
    bounds = dq.classical.closed_bounds(terminals, work, think)
    assert bounds.throughput == pytest.approx(
        (terminals / (think + terminals * work), min(1 / work, terminals / (think + work)))
    )
    throughput = (1 - dq.erlang_b(terminals, think / work)) / work  # the exponential case
    assert bounds.throughput[0] - 1e-12 <= throughput <= bounds.throughput[1] + 1e-12


def test_littles_law_and_brumelles_formula_on_a_trace():
    frame = dq.classical.check_little(dq.trace(MM1, 400_000, rng=1))
    assert frame["time_average"].to_list() == pytest.approx([7 / 3, 49 / 30, 7 / 3], rel=0.04)
    assert frame["rel_error"].abs().max() < 1e-3


def test_time_averages_by_hand():
    frame = dq.classical.check_little(dq.replay([0, 1, 4], [3, 2, 1]))
    assert frame["time_average"].to_list() == [6 / 4, 2 / 4, (2.5 + 7.5) / 4]


@pytest.mark.parametrize(
    "queue", [MM1, dq.Queue(dq.Poisson(4), dq.Deterministic(1), 3, capacity=5)]
)
def test_poisson_arrivals_see_time_averages(queue):
    checks = [dq.classical.check_pasta(dq.trace(queue, 20_000, rng=seed)) for seed in range(20)]
    assert all(checks)
    assert max(check.distance for check in checks) < 0.03


@pytest.mark.parametrize("gap", [dq.Deterministic(1.5), dq.Uniform(1, 2), dq.Erlang(1.5, phases=2)])
def test_other_arrivals_do_not(gap):
    assert not dq.classical.check_pasta(dq.trace(dq.Queue(gap, dq.Deterministic(1)), 9000, rng=1))


def test_nor_do_poisson_arrivals_that_service_foresees():
    gaps = np.random.default_rng(1).exponential(size=5001)
    check = dq.classical.check_pasta(dq.replay(gaps[:-1].cumsum(), gaps[1:] / 2))
    assert (check.holds, check.distance) == (False, pytest.approx(0.5))
