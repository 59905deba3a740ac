import pytest
from scipy import stats

import diffq as dq

CALLS = dq.Poisson(10), dq.Exponential(1)


def test_blocking_target_keeps_the_places_to_wait():
    # Erlang B at 10 erlangs is 0.0129 on 17 servers and 0.0071 on 18.
    assert dq.required_servers(dq.Queue(*CALLS, 3, capacity=3), p_block=0.01) == 18


@pytest.mark.parametrize("most", [0.02, 0.5, 0.95])
def test_abandonment_target_may_need_fewer_servers_than_the_load(most):
    present = stats.poisson(10)  # as patience has the law of service
    expected = next(m for m in range(1, 30) if present.sf(range(m, 99)).sum() / 10 <= most)
    queue = dq.Queue(*CALLS, patience=dq.Exponential(1))
    assert dq.required_servers(queue, p_abandon=most) == expected


def test_hanging_up_in_time_is_not_being_answered():
    queue = dq.Queue(*CALLS, patience=dq.Deterministic(1e-6))
    assert dq.required_servers(queue, service_level=0.99, within=1) == 18


@pytest.mark.parametrize(("target", "remedy"), [("p_abandon", "patience"), ("p_block", "capacity")])
def test_a_target_on_a_loss_that_cannot_happen_is_refused(target, remedy):
    with pytest.raises(dq.InputError, match=remedy):
        dq.required_servers(dq.Queue(*CALLS), **{target: 0.1})


def test_tables_report_only_the_losses_that_the_queue_has():
    table = dq.wait(dq.Queue(*CALLS, 9, capacity=12)).figures()
    assert table["metric"].to_list() == ["mean_wait", "p_wait", "p_block"]
