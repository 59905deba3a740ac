import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import poisson

import diffq as dq
from diffq.staffing._day import Day
from diffq.staffing._simulated import Case, simulate_days

AHT, INTERVAL = 300.0, 900.0
SINUSOID = 1 + 0.6 * np.sin(np.arange(8) * np.pi / 4)
PEAK = np.array([1, 1, 1, 6, 1, 1, 0.5, 1])


def day_of(calls, **changes):
    calls = np.asarray(calls, float)
    starts = INTERVAL * np.arange(len(calls))
    return replace(Day(starts, INTERVAL, calls, np.full(len(calls), AHT), 1, 1, None), **changes)


def poisson_p_wait(calls, agents):
    """With mean patience equal to the handle time, the number present is that of M(t)/M/∞."""
    decay = np.exp(-(np.arange(200) + 0.5) / 200 * INTERVAL / AHT)
    shares, present = [], 0.0
    for load, level in zip(calls * AHT / INTERVAL, agents, strict=True):
        shares.append(poisson.sf(level - 1, load + (present - load) * decay).mean())
        present = load + (present - load) * np.exp(-INTERVAL / AHT)
    return np.array(shares)


def eighty_percent(columns):
    return columns["service_level"] >= 0.8


def assess_day(day, agents, within, rng, meets=None):
    return simulate_days([Case(day, np.asarray(agents), meets, within, rng)])[0]


def staff_day(day, meets, guess, within, rng):
    columns = assess_day(day, guess, within, rng, meets)
    return columns["agents"].astype(int), columns


def staffed(day, meets=eighty_percent, rng=1):
    return staff_day(day, meets, np.ones(len(day.calls), int), 20.0, rng)


@pytest.mark.parametrize("shape", [SINUSOID, PEAK])
@pytest.mark.parametrize("size", [8, 600])
def test_plan_meets_the_closed_form_with_at_most_two_percent_to_spare(shape, size):
    calls = size * shape
    agents, _ = staffed(day_of(calls, patience=dq.Exponential(AHT)), lambda c: c["p_wait"] <= 0.2)
    assert (poisson_p_wait(calls, agents) <= 0.2).all()
    least = agents.copy()
    while (spare := poisson_p_wait(calls, least - 1) <= 0.2).any():
        least -= spare
    assert agents.sum() <= 1.02 * least.sum()


def test_assessment_follows_the_closed_form_as_agents_rise_and_fall():
    calls, agents = 20 * PEAK, np.array([6, 9, 0, 40, 12, 3, 8, 7])
    found = assess_day(day_of(calls, patience=dq.Exponential(AHT)), agents, 20.0, 1)
    error = 0.5 / np.sqrt(12_000)  # at most, for a share over this many replications
    assert found["p_wait"] == pytest.approx(poisson_p_wait(calls, agents), abs=3 * error)
    assert found["p_abandon"] == pytest.approx(found["mean_wait"] / AHT, abs=3 * error)


def test_a_level_day_settles_to_erlang_c():
    day = day_of(np.full(9, 50), aht=np.full(9, 180.0))
    found = {k: v[2:].mean() for k, v in assess_day(day, np.full(9, 14), 20.0, 1).items()}
    error = 0.001  # about that of a share, over 56,000 intervals
    assert found["service_level"] == pytest.approx(0.88835, abs=4 * error)
    assert found["occupancy"] == pytest.approx(10 / 14, abs=4 * error)


def test_one_agent_settles_to_pollaczek_khinchine():
    day = day_of([1500, 1500], aht=np.full(2, 0.3), aht_scv=3.0)
    wait = assess_day(day, np.array([1, 1]), 20.0, 1)["mean_wait"][1]
    assert wait == pytest.approx(0.3 * (1 + 3) / 2, rel=4 * 0.01)  # 4 standard errors


def test_clockwork_calls_never_wait():
    day = day_of([30, 30], arrival_scv=0.0, aht_scv=0.0, aht=np.full(2, 299.0))
    agents, found = staffed(day, lambda c: c["p_wait"] <= 0.01)
    assert agents.tolist() == [10, 10]
    assert not found["mean_wait"].any()


def test_every_target_holds_on_fresh_calls():
    def meets(c):
        return eighty_percent(c) & (c["mean_wait"] <= 12) & (c["occupancy"] <= 0.85)

    day = day_of(40 * PEAK, arrival_scv=2.0)
    agents, found = staffed(day, meets)
    assert meets(found).all()
    assert meets(assess_day(day, agents, 20.0, 2)).all()


def test_an_interval_without_calls_or_agents_is_closed_time():
    listed = assess_day(day_of([60, 0, 60]), np.array([15, 0, 15]), 20.0, 1)
    gap = day_of([60, 60], starts=np.array([0, 2 * INTERVAL]))
    for name, column in assess_day(gap, np.array([15, 15]), 20.0, 1).items():
        assert listed[name].tolist() == [column[0], name == "service_level", column[1]]


def test_one_agent_clears_an_unstaffed_last_interval():
    day = day_of([10], arrival_scv=0.0, aht_scv=0.0)
    found = assess_day(day, np.array([0]), 20.0, 1)
    assert found["service_level"] == 0
    assert found["mean_wait"] == pytest.approx(INTERVAL / 2 + 4.5 * AHT, abs=4 * 26 / 200)


def test_no_calls_need_no_agents():
    assert staffed(day_of([0, 0]))[0].tolist() == [0, 0]
    assert staffed(day_of([0, 1e-9, 0]))[0].tolist() == [0, 1, 0]


def test_one_seed_gives_one_result():
    one, again, other = (staffed(day_of([200]), rng=rng)[1]["p_wait"] for rng in (1, 1, 2))
    assert one == again != other


def test_a_target_too_close_to_call_warns():
    calls = np.array([3.0])
    target = poisson_p_wait(calls, [2])[0] + 0.0005
    with pytest.warns(dq.AccuracyWarning, match="too close to call"):
        agents, _ = staffed(
            day_of(calls, patience=dq.Exponential(AHT)), lambda c: c["p_wait"] <= target
        )
    assert agents == 3


@pytest.mark.parametrize(
    "day",
    [
        day_of(np.ones(40_001)),
        day_of(np.full(1000, 6000)),
        day_of([60_000]),
        day_of([10], aht=np.array([1e9])),
    ],
)
def test_too_large_a_forecast_is_refused(day):
    with pytest.raises(dq.InputError, match="at most"):
        staffed(day)


def test_the_errors_cover_the_closed_form():
    calls, agents = 30 * SINUSOID, np.full(8, 14)
    day, truth = day_of(calls, patience=dq.Exponential(AHT)), poisson_p_wait(calls, agents)
    runs = [assess_day(day, agents, 20.0, seed) for seed in range(4)]
    scores = np.array([(run["p_wait"] - truth) / run["p_wait_std_error"] for run in runs])
    assert 0.6 < np.sqrt(np.mean(scores**2)) < 1.4


def test_a_call_that_ends_as_the_next_comes_makes_nobody_wait():
    plan = {"start": ["08:00", "09:00", "10:00"], "calls": [10] * 3, "agents": [5] * 3}
    frame = dq.assess(plan, aht="30m", aht_scv=0, arrival_scv=0, method="simulation", rng=1)
    assert frame["p_wait"].to_list() == frame["mean_wait"].to_list() == [0, 0, 0]
    assert 0 < frame["p_wait_std_error"].max() < 1e-4


def test_handle_times_take_the_shape_of_any_law():
    # With a server for everyone, an empty start carries λ ∫ P(S > u) du: its mean over the hour.
    law, plan = dq.Discrete([1, 7], [0.5, 0.5]), {"calls": [40], "agents": [100]}
    frame = dq.assess(plan, aht="1h", interval="1h", aht_scv=law, method="simulation", rng=1)
    assert frame["occupancy"][0] == pytest.approx(
        0.4 * (0.5 * 0.5 + 0.5 * (0.25 - 1 / 32)), rel=0.01
    )
    with pytest.raises(dq.InputError, match=r"Give 0\.5625, or use simulation"):
        dq.assess(plan, aht="1h", interval="1h", aht_scv=law)


def test_an_executor_gives_the_local_plan():
    forecast = {"queue": ["a", "b"], "calls": [20, 50]}
    options = {"aht": 180, "interval": 900, "method": "simulation", "rng": 1}

    class Pickling(ThreadPoolExecutor):
        def submit(self, function, job):
            return super().submit(function, pickle.loads(pickle.dumps(job)))

    with Pickling(2) as pool:
        assert dq.staff(forecast, executor=pool, **options).equals(dq.staff(forecast, **options))
        with pytest.raises(dq.InputError, match="no effect"):
            dq.staff(forecast, aht=180, interval=900, executor=pool)


def test_the_errors_of_a_plan_do_not_outlive_its_figures():
    plan = {"start": ["08:00", "08:30"], "calls": [20, 30], "agents": [4, 5]}
    simulated = dq.assess(plan, aht=180, method="simulation", rng=1)
    assert simulated.columns[-5:-3] == ["service_level_std_error", "p_wait_std_error"]
    assert dq.assess(simulated).columns == dq.assess(plan, aht=180).columns
