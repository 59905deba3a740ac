import polars as pl
import pytest
from matplotlib.figure import Figure

import diffq as dq

FRAME = pl.DataFrame(
    {"time": [0, 0, 1, 1], "station": "$a", "class": ["x", "y"] * 2, "customers": [1, 2, 3, 4]}
)


@pytest.mark.parametrize(("by_class", "heights"), [(False, [[3, 7]]), (True, [[1, 3], [2, 4]])])
def test_a_station_is_the_sum_of_its_classes(by_class, heights):
    ax = dq.plot.network_paths(FRAME, by_class=by_class, ax=Figure().subplots())
    assert [list(line.get_ydata()) for line in ax.lines] == heights


def test_another_frame_is_refused():
    with pytest.raises(dq.InputError, match="lacks the columns station"):
        dq.plot.network_paths(FRAME.drop("station"))
