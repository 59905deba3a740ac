import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from diffq import AccuracyWarning, InputError
from diffq.laws import kaplan_meier


@pytest.mark.filterwarnings("ignore::diffq.AccuracyWarning")
@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.lists(st.tuples(st.integers(0, 8), st.booleans()), max_size=30))
def test_agrees_with_scipy_under_ties(rows):
    times, ended = map(np.array, zip((3, True), (9, False), *rows, strict=True))
    expected = stats.ecdf(stats.CensoredData.right_censored(times, ~ended)).sf
    at = np.arange(9)
    assert kaplan_meier(times, ended).sf(at) == pytest.approx(expected.evaluate(at))


def test_what_was_never_seen_is_put_last_with_a_warning():
    with pytest.warns(AccuracyWarning, match="50%"):
        assert kaplan_meier([1, 3], [True, False]).mean == 2


@pytest.mark.parametrize("ended", [[False, False], [True], [True, None], [2, 1], "no"])
def test_bad_flags(ended):
    with pytest.raises(InputError):
        kaplan_meier([1, 2], ended)
