import polars as pl
import pytest

import diffq as dq
from diffq.analysis import by_formula
from diffq.model import DISCIPLINES

EXP = dq.Exponential(1)
GAMMA = dq.Gamma(1, scv=2)


def test_sharing_slows_every_size_alike_given_only_moments():
    queue = dq.Queue(dq.Poisson(0.75), dq.Moments(1, scv=5), discipline="ps")
    frame = dq.sojourn(queue, [0.1, 30])
    assert frame["slowdown"].to_list() == pytest.approx([4, 4])
    assert set(frame["kind"]) == {"exact"}
    assert dq.wait(queue).typical_range == pytest.approx((3, 3))


def test_classes_follow_cobham():
    queue = dq.Queue(dq.Poisson(0.8), dq.Mixture([0.25, 0.75], [EXP, EXP]), discipline="priority")
    assert dq.sojourn(queue)["mean_wait"].to_list() == pytest.approx([1, 5])
    assert dq.sojourn(queue, [1, 2])["mean_sojourn"].to_list() == pytest.approx([2, 3, 6, 7])


@pytest.mark.parametrize("sizes", [[], [0], [-1], [float("nan")], "big"])
def test_bad_sizes_are_refused(sizes):
    with pytest.raises(dq.InputError, match="sizes"):
        dq.sojourn(dq.Queue(dq.Poisson(0.5), EXP), sizes)


@pytest.mark.parametrize("discipline", ["lcfs", "random"])
@pytest.mark.parametrize("servers", [1, 3])
def test_reordering_keeps_the_mean_and_never_the_tail(discipline, servers):
    plain = dq.Queue(dq.Erlang(1.25, phases=2), EXP, servers)
    queue = dq.Queue(plain.arrivals, EXP, servers, discipline=discipline)
    result = dq.wait(queue)
    assert (result.mean, result.p_wait) == (dq.wait(plain).mean, dq.wait(plain).p_wait)
    assert dq.bounds(queue, at=[1]).equals(
        dq.bounds(plain).filter(pl.col("metric") != "decay_rate")
    )
    assert not by_formula(queue).has_distribution


@pytest.mark.parametrize(
    ("arrivals", "servers", "reason"), [(dq.Gamma(2, scv=3), 1, "Poisson"), (EXP, 2, "single")]
)
def test_an_unsolved_queue_is_sent_to_simulate(arrivals, servers, reason):
    queue = dq.Queue(arrivals, EXP, servers, discipline="srpt")
    with pytest.raises(dq.InputError, match=f"{reason}.*simulate"):
        dq.sojourn(queue)
    assert dq.bounds(queue).is_empty()


def test_the_limit_under_sharing_is_not_kingmans():
    queue = dq.Queue(dq.Poisson(0.5), dq.Pareto(1, shape=1.5), discipline="ps")
    row = dq.converge(queue, "heavy-traffic", utilization=0.99).row(0, named=True)
    assert (row["scaled"], row["limit"]) == pytest.approx((0.99, 1))


def test_fcfs_limits_refuse_other_disciplines():
    queue = dq.Queue(dq.Poisson(0.5), GAMMA, discipline="srpt")
    for call in (
        lambda: dq.converge(queue, "heavy-traffic"),
        lambda: dq.scaled_queue(queue, "qed"),
        lambda: dq.diffusion.RBM.from_queue(queue),
    ):
        with pytest.raises(dq.InputError, match="srpt"):
            call()
    assert dq.required_servers(queue, mean_wait=10) == 1


def test_reordered_queues_converge_only_in_the_mean():
    frame = dq.converge(dq.Queue(dq.Poisson(0.5), GAMMA, discipline="lcfs"), "heavy-traffic")
    assert set(frame.select("metric", "limit").rows()) == {("mean_wait", 1.5)}


@pytest.mark.parametrize(
    "discipline",
    [*DISCIPLINES, dq.RoundRobin(0.5), dq.RoundRobin(0.3)],
)
def test_formulas_agree_with_simulation(discipline):
    service = dq.Mixture([0.4, 0.6], [dq.Deterministic(1), GAMMA])
    queue = dq.Queue(dq.Poisson(0.7), service, discipline=discipline)
    result, frame = dq.wait(queue), dq.simulate(queue, customers=5e5, rng=1, threads=1)
    for metric, value in ("mean_wait", result.mean), ("p_wait", result.p_wait):
        row = frame.filter(metric=metric).row(0, named=True)
        assert value == pytest.approx(row["estimate"], abs=min(4 * row["std_error"], 0.1 * value))
