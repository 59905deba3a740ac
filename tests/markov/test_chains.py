import math

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import linalg, sparse, stats

from diffq import AccuracyWarning, InputError
from diffq.markov import CTMC, DTMC, BirthDeath, total_variation

RAIN = [[0.7, 0.3], [0.2, 0.8]]
FLIP = [[0, 1], [1, 0]]
CYCLE = [[-1, 1, 0], [0, -2, 2], [4, 0, -4]]


def queue(birth, death, size):
    moves = sparse.diags_array(
        [np.full(size - 1, 1.0 * death), np.full(size - 1, 1.0 * birth)], offsets=[-1, 1]
    )
    return moves - sparse.diags_array(moves.sum(axis=1))


def ruin(p, goal):
    return DTMC.from_function(lambda n: {n + 1: p, n - 1: 1 - p} if 0 < n < goal else {n: 1}, 1)


@pytest.mark.parametrize("n", [0, 1, 7, 10**15])
def test_notes_on_the_rain_chain(n):
    chain = DTMC(RAIN, ["dry", "rain"])
    assert_allclose(chain.distribution(n, "dry"), [0.4 + 0.6 * 0.5**n, 0.6 - 0.6 * 0.5**n])
    assert chain.distance(n) == pytest.approx(0.6 * 0.5**n)
    assert (chain.relaxation_time(), chain.mixing_time(0.01)) == pytest.approx((2, 6))


def test_notes_on_reducible_and_periodic_chains():
    with pytest.raises(InputError, match="2 closed classes"):
        DTMC(np.eye(2)).stationary()
    flip = DTMC(FLIP)
    assert_allclose(flip.stationary(), 0.5)
    assert_allclose(flip.distribution([10**12 + 1, 2], 0), [[0, 1], [1, 0]])
    assert (flip.period(), flip.mixing_time(), flip.relaxation_time()) == (2, math.inf, math.inf)


def test_notes_on_the_reflected_walk_and_recurrence_times():
    walk = DTMC.from_function(lambda n: {min(n + 1, 80): 0.25, max(n - 1, 0): 0.75}, 0)
    assert_allclose(walk.stationary(), 2 / 3 * 3.0 ** -np.arange(81), rtol=1e-12)
    assert 1 + walk.matrix @ walk.hitting_times(60) @ np.eye(81)[60] == pytest.approx(1.5 * 3.0**60)


def test_notes_on_embedded_chains_and_semi_markov_shares():
    chain = CTMC(CYCLE)
    assert chain.embedded().periods() == [3]
    for law in (
        chain.stationary(),
        chain.uniformized(9).stationary(),
        chain.embedded().time_shares([1, 0.5, 0.25]),
    ):
        assert_allclose(law, np.array([4, 2, 1]) / 7)
    assert_allclose(chain.distribution(0.7, 0), linalg.expm(0.7 * np.array(CYCLE))[0])


def test_notes_on_total_variation_and_the_coupling_bound():
    assert total_variation([0.3, 0.7], [0.8, 0.2]) == pytest.approx(0.5)  # the notes double it
    chain = CTMC(queue(1, 4, 200))
    for t in 1, 5, 12:
        assert 0 < chain.distance(t, 3) <= (2**3 + 1) * math.exp(-t)
    assert_allclose(chain.hitting_times(0)[:9], np.arange(9) / 3)


@pytest.mark.parametrize("size", [50, 1500])
def test_notes_on_the_relaxation_time_of_a_queue(size):
    gap = 2.1 - 2 * math.sqrt(1.1) * math.cos(math.pi / size)
    assert CTMC(queue(1, 1.1, size)).relaxation_time() == pytest.approx(1 / gap)


def test_notes_on_reversibility_and_metropolis():
    assert CTMC(queue(1, 2, 30)).is_reversible()
    assert not CTMC(CYCLE).is_reversible()
    assert_allclose(CTMC(CYCLE).reversed().generator, [[-1, 0, 1], [2, -2, 0], [0, 4, -4]])
    sampler = CTMC.from_function(lambda i: {j: min(1, j / i) for j in (1, 2, 3, 4)}, 1)
    assert_allclose(sampler.stationary(), [0.1, 0.2, 0.3, 0.4])
    assert_allclose(sampler.reversed().generator.toarray(), sampler.generator.toarray())


def test_notes_on_the_tandem_product_form():
    def tandem(state):
        i, j = state
        return {(i + 1, j): 1 * (i + j < 60), (i - 1, j + 1): 2 * (i > 0), (i, j - 1): 3 * (j > 0)}

    chain = CTMC.from_function(tandem, (0, 0))
    assert_allclose(
        chain.stationary(), [2.0**-i * 3.0**-j / 3 for i, j in chain.states], rtol=1e-12
    )
    assert not chain.is_reversible()


@pytest.mark.parametrize("chain", [DTMC(RAIN), DTMC(FLIP), CTMC(CYCLE), CTMC(queue(1, 2, 12))])
def test_notes_on_averages_and_perfect_samples(chain):
    law = chain.stationary()
    n = np.arange(law.size)
    for average, mean in [
        (chain.time_average(n, 64_000, 0, rng=1), n @ law),
        (chain.ensemble_average(n, 3, 0, rng=1), n @ chain.distribution(3, 0)),
    ]:
        assert abs(average.estimate - mean) <= 4 * average.std_error < 0.1
    counts = np.bincount(chain.perfect_sample(20_000, rng=1), minlength=law.size)
    assert (np.abs(counts - 20_000 * law) < 4 * np.sqrt(20_000 * law)).all()


def test_a_short_time_average_warns():
    with pytest.warns(AccuracyWarning):
        CTMC(queue(2, 1, 500)).time_average(lambda n: n, 200, 0, rng=1)


def test_paths_follow_the_matrix():
    matrix = np.random.default_rng(1).dirichlet(np.ones(7), 7)
    path, counts = DTMC(matrix).simulate(200_000, 0, rng=1), np.zeros((7, 7))
    np.add.at(counts, (path[:-1], path[1:]), 1)
    expected = counts.sum(axis=1)[:, None] * matrix
    assert (np.abs(counts - expected) < 4.5 * np.sqrt(expected)).all()
    assert CTMC([[-1, 1], [0, 0]]).simulate(1e9, 0, rng=1).states.tolist() == [0, 1]


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.integers(0, 999), st.sampled_from([2, 5, 36]))
def test_rates_over_twenty_orders_of_magnitude(seed, size):
    moves = 10 ** np.random.default_rng(seed).uniform(-10, 10, (size, size)) * (1 - np.eye(size))
    with mpmath.workdps(80):
        system = mpmath.matrix(moves.T)
        for i in range(size):
            system[i, i] = -mpmath.fsum(moves[i])
        system[0, :] = mpmath.ones(1, size)
        exact = [float(p) for p in mpmath.lu_solve(system, np.eye(size)[0].tolist())]
    assert_allclose(CTMC(moves - np.diag(moves.sum(axis=1))).stationary(), exact, rtol=1e-12)


@pytest.mark.parametrize(("birth", "side"), [(0.9, 317), (1e-6, 100), (1e6, 100)])
def test_sparse_grids(birth, side):
    line, law = queue(birth, 1, side), BirthDeath(birth, 1, side).stationary()
    assert_allclose(
        CTMC(sparse.kronsum(line, line)).stationary(), np.kron(law, law), rtol=1e-10, atol=1e-200
    )


@pytest.mark.parametrize("goal", [10, 1000])
def test_gamblers_ruin(goal):
    chain, n = ruin(0.5, goal), np.arange(goal + 1)
    assert chain.closed_classes() == [[0], [goal]]
    assert chain.periods() == [1, 2, 1]
    assert_allclose(chain.hitting_times([0, goal]), n * (goal - n))
    assert chain.hitting_times(0).tolist() == [0] + [math.inf] * goal
    assert_allclose(chain.hitting_probabilities(goal), n / goal)
    assert_allclose(chain.absorption_probabilities()[:, 1], n / goal)
    assert chain.stationary(3)[-1] == pytest.approx(3 / goal)


def test_a_trap_beyond_the_target_does_not_count():
    assert DTMC([[0.5, 0.5, 0], [0, 0, 1], [0, 0, 1]]).hitting_times(1).tolist() == [2, 0, math.inf]


def test_stiff_rates_and_long_times():
    generator = [[-1e10, 1e10, 0], [1e10, -1e10 - 1e-10, 1e-10], [0, 0, 0]]
    assert CTMC(generator).distribution(2e10, 0)[2] == pytest.approx(1 - math.exp(-1), rel=1e-11)
    assert_allclose(CTMC(CYCLE).distribution(1e300, 0), np.array([4, 2, 1]) / 7)
    assert CTMC([[-1, 1], [1, -1]]).mixing_time() == pytest.approx(math.log(2) / 2)


@pytest.mark.parametrize("fast", [1, 1e9])
def test_a_large_sparse_chain_at_a_time(fast):
    chain = CTMC(sparse.kronsum(queue(1, 0, 2100), queue(fast, fast, 2)))
    assert_allclose(
        chain.distribution(30, 0)[:2100], stats.poisson.pmf(range(2100), 30) / 2, atol=1e-9
    )


def test_integer_names_are_never_taken_for_indices():
    assert DTMC(RAIN, [1, 0]).index(0) == 1
    assert [DTMC(RAIN, [10, 20]).index(state) for state in (20, 1)] == [1, 1]
    with pytest.raises(InputError, match=r"one of \(1, 2\)"):
        DTMC(RAIN, [1, 2]).index(0)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: DTMC([[1, 0], [0.5, 0.499999]], "ab"), r"row 1 \(state 'b'\)"),
        (lambda: DTMC(sparse.csr_array([[1, 0], [1.5, -0.5]])), "row 1"),
        (lambda: CTMC([[-1e-12, 2e-12], [1, -1]]), "row 0"),
        (lambda: DTMC([[1, 0]]), "square"),
        (lambda: DTMC(RAIN, "aa"), "more than once"),
        (lambda: DTMC(RAIN).distribution(1.5, 0), "whole"),
        (lambda: DTMC(RAIN).hitting_times(-1), "index from 0 to 1"),
        (lambda: DTMC(RAIN).simulate(1e12, 0), "100,000,000"),
        (lambda: CTMC(CYCLE).uniformized(3), "at least 4"),
        (lambda: CTMC.from_function(lambda n: {n + 1: 1}, 0, max_states=99), "more than 99"),
        (lambda: CTMC(queue(1, 1, 5000)).distance(1), "4,000"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(InputError, match=message):
        call()
