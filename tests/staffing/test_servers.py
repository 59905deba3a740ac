import itertools
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

import diffq as dq
from diffq.staffing._servers import required_servers

CALLS = dq.Queue(dq.Poisson(10), dq.Exponential(1))


@given(st.floats(0.01, 3000), st.floats(0.05, 0.99), st.floats(0, 1), st.floats(1e-3, 10))
def test_matches_a_scan_of_erlang_c(load, level, within, mean_wait):
    def enough(m):
        c = dq.erlang_c(m, load)
        return 1 - c * math.exp(-(m - load) * within) >= level and c / (m - load) <= mean_wait

    queue = dq.Queue(dq.Poisson(load), dq.Exponential(1))
    found = required_servers(queue, mean_wait=mean_wait, service_level=level, within=within)
    assert found == next(filter(enough, itertools.count(math.floor(load) + 1)))


def test_a_service_level_passes_over_a_method_without_a_distribution():
    queue = dq.Queue(dq.Poisson(0.1), dq.LogNormal(1, scv=2))
    assert required_servers(queue, service_level=0.8, within=0) == 1
    assert required_servers(queue, service_level=0.95, within=0) == 2


def test_the_method_is_used():
    assert required_servers(CALLS, p_wait=0.21) == 14  # Erlang C: 0.285 on 13, 0.174 on 14
    assert required_servers(CALLS, p_wait=0.21, method="kingman") == 48  # p_wait is 10 / m


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"within": 20},
        {"service_level": 0.8},
        {"service_level": 80, "within": 20},
        {"mean_wait": -1},
        {"p_wait": math.nan},
        {"p_wait": 0.1, "method": "daley"},
        {"p_wait": 1e-9, "method": "kingman"},
    ],
)
def test_bad_targets(options):
    with pytest.raises(dq.InputError):
        required_servers(CALLS, **options)
