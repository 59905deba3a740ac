import numpy as np
import pytest

import diffq as dq
from diffq.processes import Observed


def test_regular_arrivals_have_the_dispersion_of_a_coin():
    # A window of 2.5 holds 2 or 3 arrivals, equally often.
    index = Observed(np.arange(1000)).work_dispersion(2.5)
    assert index == pytest.approx(0.25 / 2.5, rel=0.01)


def test_poisson_batches_have_their_size_as_dispersion():
    times = np.repeat(np.random.default_rng(1).uniform(0, 20_000, 20_000), 3)
    standard_error = 3 * np.sqrt(2 / 2000)
    assert Observed(times).work_dispersion(10) == pytest.approx(3, abs=4 * standard_error)


def test_work_stays_with_its_arrival_in_any_order_and_unit():
    shuffled = Observed([7, 1, 2, 4], work=[10, 30, 20, 90]).scaled(2)
    ordered = Observed([0, 2, 6, 12], work=[3, 2, 9, 1])
    assert shuffled.work_dispersion([1, 5]) == pytest.approx(ordered.work_dispersion([1, 5]))
    assert ordered.work_within(ordered.duration) == pytest.approx(4)


def test_a_sample_goes_round_the_log():
    assert sorted(Observed([0, 1, 6]).sample(6, rng=1)) == [1, 1, 3, 3, 5, 5]


@pytest.mark.parametrize(
    ("times", "work", "message"),
    [
        ([1, 1], None, "different times"),
        ([1, np.nan], None, "times"),
        ([1, 2], [1], "one of each"),
        ([1, 2], [0, 0], "work is 0"),
        ([1, 2], [1, -1], "work"),
    ],
)
def test_bad_input_is_refused(times, work, message):
    with pytest.raises(dq.InputError, match=message):
        Observed(times, work=work)


def test_a_log_repeats_in_a_simulation():
    # Gaps of 1, 5 and 3 with a service of 2: one customer in three waits, for 1.
    queue = dq.Queue(Observed([0, 1, 6]), dq.Deterministic(2))
    assert dq.simulate(queue, customers=96_000, rng=1)["estimate"][0] == pytest.approx(1 / 3)
