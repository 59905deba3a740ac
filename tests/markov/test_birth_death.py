import math
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from diffq import InputError, UnstableError
from diffq.markov import CTMC, BirthDeath


def test_notes_on_the_single_server_queue():
    law = BirthDeath(10, 20).stationary()
    n = np.arange(law.size)
    assert (1 - law[0], n @ law, n**2 @ law - 1) == pytest.approx((0.5, 1, 2))
    law = BirthDeath(1, 2, states=101).stationary()
    assert law[100] / law[0] == pytest.approx(7.8886e-31, rel=1e-4, abs=0)
    assert np.searchsorted(BirthDeath(0.3, 1).stationary().cumsum(), 0.97) == 2


def test_notes_on_the_finite_buffer():
    law = BirthDeath(10, 20, states=6).stationary()
    assert_allclose(law, 0.5 ** np.arange(1, 7) / (1 - 0.5**6))
    assert 10 * (1 - law[-1]) == pytest.approx(20 * (1 - law[0]))


def test_notes_on_state_dependent_rates():
    births, deaths = np.array([3, 1, 4.0]), np.array([2, 7, 1.0])
    moves = np.diag(births, 1) + np.diag(deaths, -1)
    expected = CTMC(moves - np.diag(moves.sum(axis=1))).stationary()
    assert_allclose(BirthDeath(births, deaths).stationary(), expected)


@pytest.mark.parametrize("load", [0.1, 30, 20_000])
def test_infinite_servers_hold_a_poisson_number(load):
    law = BirthDeath(load, lambda n: n).stationary()
    assert_allclose(law, stats.poisson.pmf(np.arange(law.size), load), rtol=1e-9, atol=1e-300)


def test_births_that_stop_end_the_chain():
    assert_allclose(
        BirthDeath(lambda n: 5 - n, lambda n: n).stationary(), stats.binom.pmf(range(6), 5, 0.5)
    )


def test_a_second_mode_past_a_deep_valley_is_found():
    assert BirthDeath(lambda n: 4 if 200 <= n < 600 else 0.5, 1).stationary().argmax() == 600


@pytest.mark.parametrize(
    ("births", "deaths", "kind"),
    [
        (0.49, 0.51, "positive recurrent"),
        (0.5, 0.5, "null recurrent"),
        (0.51, 0.49, "transient"),
        (1, lambda n: 2**n, "positive recurrent"),
        (lambda n: n + 1, lambda n: n + 2, "positive recurrent"),
        (lambda n: n + 1, lambda n: n + 1, "null recurrent"),
        (lambda n: 1 + 1 / (n + 1), 1, "null recurrent"),
        (lambda n: 1 + 2 / (n + 1), 1, "transient"),
        (lambda n: (2, 0.5)[n % 2], 1, "null recurrent"),
        (1, lambda n: 1 + 1 / n + 2 / (n * math.log(n + 1)), "positive recurrent"),
    ],
)
def test_recurrence(births, deaths, kind):
    assert BirthDeath(births, deaths).recurrence() == kind


def test_refusals():
    with pytest.raises(UnstableError, match="null recurrent"):
        BirthDeath(1, 1).stationary()
    with pytest.raises(InputError, match="closed classes"):
        BirthDeath([0, 1], [1, 0]).stationary()
    with pytest.raises(InputError, match="3 by births"):
        BirthDeath([1, 1], [1])
    with pytest.raises(InputError, match=r"deaths\(1\)"):
        BirthDeath(1, lambda n: -n).stationary()


def test_the_package_imports_nothing_slow():
    code = "import sys, diffq.markov; sys.exit(bool({'numba', 'scipy.sparse'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], timeout=60).returncode == 0
