"""Batch, time-varying, merged and split arrivals, against closed forms and other engines."""

import math
import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

import diffq as dq
from diffq import processes as pr
from diffq.cli._parse import law
from diffq.processes._merge import Merged
from diffq.processes._split import Thinned
from diffq.simulation.run._checkpoint import describe

BURSTS = dq.MMPP([[-0.2, 0.2], [0.5, -0.5]], [0.3, 2])
WAVE = pr.TimeVaryingPoisson(lambda t: 1 + np.sin(np.pi * t / 5), period=10, peak=2)
STEPS = pr.TimeVaryingPoisson([0.5, 0, 2.5], period=12)
PAIRS = pr.Batch(dq.Poisson(0.5), 2)
MIXED = pr.merge(dq.Uniform(1, 3), dq.LogNormal(2, scv=0.5))
THINNED = pr.split(dq.Uniform(0, 1), [0.5, 0.5])[0]


def assert_simulates_to(queue, expected, slack=0.0):
    row = dq.simulate(queue, customers=300_000, rng=1).row(0, named=True)
    assert row["metric"] == "mean_wait"
    assert abs(row["estimate"] - expected) < min(4 * row["std_error"], 0.1 * expected) + slack


def test_bernoulli_process_of_the_notes():
    p, process = 0.3, pr.Bernoulli(0.3)
    assert (process.gap.mean, process.gap.var) == pytest.approx((1 / p, (1 - p) / p**2))
    assert pr.renewal_function(process, 20) == pytest.approx(20 * p)
    third = pr.invert_z(lambda z: pr.z_transform(process.gap, z) ** 3, np.arange(3, 30))
    assert third == pytest.approx(stats.nbinom.pmf(np.arange(27), 3, p), abs=1e-11)


def test_bernoulli_queue_has_the_slotted_mean_wait():
    queue = dq.Queue(pr.Bernoulli(0.2), dq.Deterministic(3))
    expected = 0.2 * 3 * 2 / (2 * (1 - 0.6))
    assert dq.wait(queue).mean == pytest.approx(expected, rel=1e-5)
    assert_simulates_to(queue, expected)


def test_poisson_merging_and_splitting_of_the_notes():
    assert pr.merge(dq.Poisson(1), dq.Exponential(0.5), dq.Poisson(3)) == dq.Poisson(6)
    assert pr.split(dq.Poisson(4), [0.25, 0.75]) == (dq.Poisson(1), dq.Poisson(3))


def test_exponential_race_of_the_notes():
    gaps = Merged((dq.Poisson(1), dq.Poisson(3))).sample(20_000, 1)
    assert stats.kstest(gaps, stats.expon(scale=1 / 4).cdf).pvalue > 1e-3
    assert pr.renewal_reward(dq.Poisson(1), lambda x: np.exp(-3 * x)) == pytest.approx(1 / 4)


def test_poisson_counts_and_uniformity_of_the_notes():
    times = dq.Poisson(2).times(10_000, 1)
    assert stats.kstest(times / 10_000, "uniform").pvalue > 1e-3
    empty, p = np.mean(np.bincount(times.astype(int)) == 0), math.exp(-2)
    assert abs(empty - p) < 4 * math.sqrt(p / 10_000)


def test_palm_khintchine_theorem_of_the_notes():
    gap = pr.merge(*[dq.Deterministic(200)] * 200).gap
    assert gap.sf(1) == pytest.approx((1 - 1 / 200) ** 199)
    assert gap.sf(1) == pytest.approx(math.exp(-1), rel=0.01)


@pytest.mark.parametrize("process", [WAVE, STEPS, PAIRS, MIXED, THINNED, pr.merge(STEPS, BURSTS)])
def test_samples_have_the_stated_rate_gap_and_dispersion(process):
    assert not process.renewal
    gaps = process.sample(300_000, 2)
    assert abs(gaps.mean() * process.rate - 1) < 4 * math.sqrt(process.dispersion / gaps.size)
    assert np.mean(gaps > 0.7) == pytest.approx(process.gap.sf(0.7), abs=0.008)
    assert gaps.var() == pytest.approx(process.gap.var, rel=0.04)
    counts = np.bincount((gaps.cumsum() // 240).astype(int))[:-1]
    ratio = counts.var() / counts.mean() / process.dispersion
    assert abs(ratio - 1) < 4 * math.sqrt(2 / counts.size)
    assert process.scaled(2).rate == pytest.approx(process.rate / 2)
    applying = dq.methods(dq.Queue(process, dq.Exponential(0.3))).filter("applies")["method"]
    assert set(applying) <= {"simulation", "batches"}  # none that takes the gaps for independent


@pytest.mark.parametrize("sizes", [stats.geom(0.4), dq.Discrete([1, 4], [0.5, 0.5])])
def test_batch_poisson_queue(sizes):
    process = pr.Batch(dq.Poisson(0.2), sizes)
    ahead = (process.sizes.moment(2) / 2.5 - 1) / 2  # of one's own batch
    queue = dq.Queue(process, dq.Exponential(1))
    assert process.renewal != isinstance(sizes, dq.Discrete)
    assert_simulates_to(queue, (0.5 + ahead) / 0.5)
    if process.renewal:
        wait = dq.wait(queue)
        assert (wait.mean, wait.p_wait) == pytest.approx((4, 1 - 0.5 * 0.4), rel=1e-4)


def test_another_discipline_keeps_the_mean_wait_of_batches():
    assert_simulates_to(dq.Queue(PAIRS, dq.Exponential(0.5), discipline="lcfs"), 1.0)


def test_markovian_forms_agree_with_merged_and_thinned_samples():
    smooth, service = pr.Renewal(dq.Erlang(2, phases=3)), dq.Exponential(0.5)
    for exact, sampled in [
        (pr.merge(BURSTS, smooth), Merged((BURSTS, smooth))),
        (pr.split(BURSTS, [0.7, 0.3])[0], Thinned(BURSTS, 0.7)),
        (pr.split(smooth, [0.7, 0.3])[0], Thinned(smooth, 0.7)),
    ]:
        wait = dq.wait(dq.Queue(exact, service))
        assert wait.exact
        assert exact.dispersion == pytest.approx(sampled.dispersion)
        assert_simulates_to(dq.Queue(sampled, service), wait.mean)


def test_periodic_steady_state_agrees_with_a_long_trace():
    queue = dq.Queue(STEPS, dq.Exponential(0.6))
    means = dq.trace(queue, 400_000, rng=3)["wait"].to_numpy().reshape(40, -1).mean(axis=1)
    assert_simulates_to(queue, means.mean(), slack=4 * stats.sem(means))


def test_thinning_of_the_notes_traces_a_rate_without_a_period():
    ramp = pr.TimeVaryingPoisson(lambda t: min(t, 100), peak=100)
    queue = dq.Queue(ramp, dq.Exponential(1), 200)
    times = dq.trace(queue, 4000, rng=1)["arrival"].to_numpy()
    assert stats.kstest(np.diff(times**2 / 2), "expon").pvalue > 1e-3
    for ask in dq.wait, dq.simulate:
        with pytest.raises(dq.InputError, match="no steady state"):
            ask(queue)


def test_compound_poisson_of_the_notes():
    total = pr.compound_poisson(2, dq.Exponential(3), 5)
    assert (total.mean, total.var) == pytest.approx((30, 180))
    assert pr.laplace_moment(total.laplace, 2) == pytest.approx(180 + 900)
    assert abs(total.sample(10_000, 1).mean() - 30) < 4 * math.sqrt(180 / 10_000)


def test_checkpoints_tell_processes_apart(tmp_path):
    logs = [pr.Batch(pr.Observed([0, middle, 3]), 2) for middle in (1, 2)]
    processes = [STEPS, PAIRS, MIXED, THINNED, pr.Bernoulli(0.5), *logs]
    processes += [process.scaled(2) for process in processes]
    assert len(set(map(describe, processes))) == len(processes)
    with pytest.raises(dq.InputError, match="function"):
        dq.simulate(dq.Queue(WAVE, dq.Exponential(0.1)), checkpoint=tmp_path)


def test_command_line_builds_them():
    assert law("--arrivals", "bernoulli:p=0.5") == pr.Bernoulli(0.5)
    assert law("--arrivals", "timevaryingpoisson:rates=0.5/0/2.5,period=12") == STEPS


@pytest.mark.parametrize(
    "call",
    [
        lambda: pr.Bernoulli(1.5),
        lambda: pr.Batch(dq.Poisson(1), dq.Exponential(2)),
        lambda: pr.Batch(dq.Poisson(1), 1.5),
        lambda: pr.TimeVaryingPoisson([1, 2]),
        lambda: pr.TimeVaryingPoisson([0, 0], period=1),
        lambda: pr.TimeVaryingPoisson(lambda t: t, period=5, peak=2),
        lambda: pr.merge(),
        lambda: pr.merge(1, 2),
        lambda: pr.split(PAIRS, [0.5, 0.6]),
        lambda: dq.Poisson(1).times(1e12),
    ],
)
def test_bad_input_is_refused(call):
    with pytest.raises(dq.InputError):
        call()


def test_import_stays_light():
    code = "import sys, diffq.processes; print({'numba', 'scipy.stats'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
