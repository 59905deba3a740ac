import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from diffq.numerics import fewest

COUNTS = st.integers(0, 10**6) | st.integers(0, 5)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.lists(st.tuples(COUNTS, COUNTS, COUNTS), min_size=1, max_size=8))
def test_any_guess_finds_the_threshold_without_going_below_the_least(cases):
    threshold, least, guess = np.array(cases).T

    def meets(rows, counts):
        assert (counts >= least[rows]).all()
        return counts >= threshold[rows]

    assert (fewest(meets, least, guess) == np.maximum(threshold, least)).all()
