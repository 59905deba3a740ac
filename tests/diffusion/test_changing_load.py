from functools import partial

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import diffq as dq
from diffq.diffusion import fluid_path

ONE = dq.Exponential(1)


def test_with_servers_to_spare_the_number_present_is_poisson():
    service = dq.LogNormal(2, scv=1)
    path = fluid_path([50, 0], 1000, service, interval=10)
    time = path["time"].to_numpy()
    expected = 50 * (service.stop_loss(np.maximum(time - 10, 0)) - service.stop_loss(time))
    assert path["present"].to_numpy() == pytest.approx(expected)
    assert path["sd"].to_numpy() ** 2 == pytest.approx(expected)


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.lists(st.tuples(st.floats(1, 200), st.integers(0, 200)), min_size=1, max_size=4))
def test_servers_do_not_matter_if_patience_and_service_are_the_same_exponential_law(day):
    rates, servers = np.array(day).T
    held, free = (fluid_path(rates, m, ONE, interval=2, patience=ONE) for m in (servers, 1e6))
    for name in "present", "sd":
        assert held[name].to_numpy() == pytest.approx(free[name].to_numpy(), rel=0.01)


def test_a_long_overload_has_the_fluid_wait_and_the_known_variance():
    """Those served wait w with P(patience > w) = 1 / ρ. In Erlang A the variance is λ / θ."""
    end = fluid_path(125, 100, dq.Gamma(1, scv=0.5), interval=20, patience=dq.Uniform(0, 4))[-1]
    assert end["waiting"].item() == pytest.approx(125 * (0.8 - 0.8**2 / 8), rel=0.005)
    end = fluid_path(150, 100, ONE, interval=30, patience=dq.Exponential(2))[-1]
    assert end["sd"].item() ** 2 == pytest.approx(150 * 2, rel=0.005)


def test_the_band_of_general_laws_is_that_of_simulated_days():
    rates, servers, times = np.array([400, 800, 300]), [600, 450, 600], np.array([4.5, 6, 7])
    service, patience, rng = dq.Gamma(1, scv=0.25), dq.Uniform(0, 3), np.random.default_rng(1)
    shifts, days = {"start": [0, 3, 6], "servers": servers}, []
    for _ in range(400):
        starts = np.repeat(shifts["start"], rng.poisson(3 * rates))
        arrivals, n = np.sort(starts + 3 * rng.random(starts.size)), starts.size
        day = dq.replay(arrivals, service.sample(n, rng), shifts, patience=patience.sample(n, rng))
        present = (arrivals[:, None] < times) & (day["departure"].to_numpy()[:, None] > times)
        days.append([*present.sum(axis=0), day["abandoned"].sum()])
    path = fluid_path(rates, servers, service, interval=3, patience=patience)
    rows = path.filter(pl.col("time").is_in(times))
    expected = [*rows["present"], path["abandoned"][-1]]
    assert np.mean(days, axis=0) == pytest.approx(expected, rel=0.02)
    assert np.std(days, axis=0)[:3] == pytest.approx(rows["sd"].to_numpy(), rel=0.12)


def test_a_day_that_stays_near_capacity_warns():
    with pytest.warns(dq.AccuracyWarning, match="not Gaussian"):
        fluid_path(98, 100, ONE, interval=10)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"servers": [1, 2, 3]}, "one for each rate"),
        ({"rates": [-1, 2]}, "0 or more"),
        ({"interval": 1e300}, "fewer intervals"),
        ({"step": 2}, "too long"),
        ({"patience": 3}, "not a law"),
    ],
)
def test_bad_input(options, words):
    with pytest.raises(dq.InputError, match=words):
        fluid_path(**{"rates": [1, 2], "servers": 3, "service": ONE, "interval": 5} | options)


@pytest.mark.parametrize("patience", [dq.Gamma(1, scv=2), dq.Discrete([0.1, 4], [0.5, 0.5])])
def test_a_step_too_long_for_the_patience_warns_and_names_one_that_does(patience):
    """In overload the line holds λ E min(patience, w), where w keeps just enough of them."""
    day = partial(dq.diffusion.fluid_path, 700, 600, dq.Exponential(1), interval=12)
    with pytest.warns(dq.AccuracyWarning, match=r"step=0\.0078"):
        day(patience=patience)
    line = 700 * (patience.mean - patience.stop_loss(patience.isf(6 / 7)))
    assert day(patience=patience, step=0.0078)["waiting"][-1] == pytest.approx(line, rel=0.05)
