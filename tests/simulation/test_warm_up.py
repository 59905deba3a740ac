import pytest

import diffq as dq
from diffq.simulation.run import warm_up_of


@pytest.mark.parametrize(("servers", "utilization"), [(1, 0.9), (10, 0.95), (300, 0.9)])
def test_the_warm_up_is_long_enough_and_not_ten_times_too_long(servers, utilization):
    """By the forward equations, from an empty queue."""
    queue = dq.Queue(dq.Poisson(servers * utilization), dq.Exponential(1), servers)
    time, settled = warm_up_of(queue) / queue.arrival_rate, dq.classical.number_present(queue).mean
    after, early = (1 - dq.classical.transient(queue, t).mean / settled for t in (time, time / 10))
    assert after < 5e-4 < 0.01 < early
