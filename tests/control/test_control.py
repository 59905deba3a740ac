import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from scipy import stats

import diffq as dq
from diffq import control

# The notes' flexible servers: two servers, three queues.
RATES, ACTIONS, COSTS = [0.4, 0.4, 0.9], [[1, 1, 0], [1, 0, 1], [0, 1, 1]], [3, 2, 2]


def test_programs_by_hand():
    assert control.capacity_margin(RATES, ACTIONS) == pytest.approx(0.1)
    assert control.capacity_margin([0.7, 0.5], np.eye(2)) == pytest.approx(-0.1)
    assert control.minimum_cost(RATES, ACTIONS, COSTS) == pytest.approx(1.8)
    assert control.minimum_cost([0.2, 0.3], np.eye(2), [1, 5]) == pytest.approx(1.7)
    with pytest.raises(dq.UnstableError, match=r"-0\.1"):
        control.minimum_cost([0.7, 0.5], np.eye(2), [1, 1])


@pytest.mark.parametrize(
    ("rates", "actions", "policy", "truth"),
    [
        ([stats.poisson(0.8)], [[1]], "max-weight", 0.8 + 0.64 / 0.4),  # M/D/1 at departures
        ([0.3, 0.4], np.eye(2), "max-weight", 0.7 + 2 * 0.12 / 0.6),  # one pooled queue
        ([0.3, 0.3], np.eye(2), "randomized", 2 * 0.3 * 0.7 / 0.2),  # two Geo/Geo/1
    ],
)
def test_mean_queue_has_its_closed_form(rates, actions, policy, truth):
    row = control.simulate(rates, actions, policy=policy, slots=1e6, rng=1).row(0, named=True)
    assert abs(row["estimate"] - truth) < min(4 * row["std_error"], 0.05 * truth)


def test_weight_trades_delay_for_cost():
    frame = control.tradeoff([0.4, 0.4, 0.5], ACTIONS, COSTS, [0, 1, 30], slots=5e5, rng=1)
    assert frame["mean_queue"].is_sorted()
    assert frame["mean_cost"].is_sorted(descending=True)
    assert frame["mean_cost"][-1] == pytest.approx(frame["minimum_cost"][0], rel=0.01)
    line = dq.plot.tradeoff(frame, ax=Figure().subplots()).lines[0]
    assert list(line.get_ydata()) == frame["mean_cost"].to_list()


def test_one_seed_gives_one_frame():
    one, two = (control.simulate(RATES, ACTIONS, slots=1e5, rng=1, threads=n) for n in (1, 2))
    assert one.equals(two)


@pytest.mark.parametrize(
    ("rates", "options", "message"),
    [
        ([0.9, 0.9, 0.9], {}, "no policy keeps"),
        ([0.1, 0.1], {}, "for 2 queues"),
        ([0.1, 0.1, 1.5], {}, "Bernoulli"),
        (RATES, {"weight": 1}, "no effect"),
        (RATES, {"policy": "drift-plus-penalty"}, "costs and a weight"),
        (RATES, {"costs": [1]}, "one for each action"),
    ],
)
def test_bad_input(rates, options, message):
    with pytest.raises(dq.InputError, match=message):
        control.simulate(rates, ACTIONS, **options)


def mm1(rate):
    return lambda n: {n + 1: rate} | ({n - 1: 1.0} if n else {})


def test_drift_of_the_square_bounds_the_mean_queue():
    drift = control.drift_check(mm1(0.8), lambda n: n * n, range(100))
    assert (drift.holds, drift.exceptions) == (True, [0, 1, 2, 3, 4])
    assert (drift.constant, drift.slope) == pytest.approx((1.8, 0.4))
    assert drift.bound == pytest.approx(4.5)  # the true mean is 4
    assert control.drift_check(mm1(0.8), lambda n: n, range(100)).bound is None


@pytest.mark.parametrize("rate", [1.0, 1.1])
def test_drift_check_fails_without_stability(rate):
    assert not control.drift_check(mm1(rate), lambda n: n, range(100))


def test_drift_check_takes_a_chain():
    generator = np.diag([0.5] * 59, 1) + np.diag([1.0] * 59, -1)
    chain = dq.markov.CTMC(generator - np.diag(generator.sum(axis=1)))
    assert control.drift_check(chain, lambda n: n * n, range(40)).bound == pytest.approx(1.5)


@given(st.lists(st.tuples(*[st.floats(0.1, 1)] * 3), min_size=2, max_size=3), st.booleans())
def test_c_mu_beats_every_order_and_work_is_conserved(classes, preemptive):
    rates, means, costs = np.transpose(classes)
    rates, laws = 0.3 * rates, [dq.Gamma(mean, scv=1 if preemptive else 3) for mean in means]
    best = control.c_mu(rates, laws, costs, preemptive=preemptive)
    work = rates @ [law.moment(2) for law in laws] / (2 * (1 - rates @ means))
    for order in itertools.permutations(range(len(laws))):
        other = control.priority_cost(rates, laws, costs, order, preemptive=preemptive)
        assert best.cost <= other.cost * (1 + 1e-12)
        assert other.work == pytest.approx(work)


def test_the_first_class_is_alone_under_preemption():
    laws = [dq.Exponential(1), dq.Exponential(0.5)]
    best = control.c_mu([0.3, 0.8], laws, [1, 1], preemptive=True)
    assert (best.order, best.mean_number[1]) == ((1, 0), pytest.approx(0.4 / 0.6))
