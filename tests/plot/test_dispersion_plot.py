import numpy as np
import polars as pl
import pytest
from matplotlib.figure import Figure

import diffq as dq


def test_a_poisson_log_starts_on_the_renewal_line():
    rng = np.random.default_rng(1)
    log = pl.DataFrame({"arrival": rng.uniform(0, 1e4, 10_000), "service": np.full(10_000, 3.0)})
    curve, level = dq.plot.dispersion(log, ax=Figure().add_subplot()).lines
    assert (curve.get_ydata()[0], level.get_ydata()[0]) == pytest.approx((1, 1), abs=0.08)


def test_an_mmpp_ends_at_its_long_run_dispersion():
    arrivals = dq.processes.MMPP([[-0.1, 0.1], [0.1, -0.1]], [0.5, 1.5])
    ax = dq.plot.dispersion(dq.Queue(arrivals, dq.Exponential(0.5)), ax=Figure().add_subplot())
    assert ax.lines[0].get_ydata()[-1] == pytest.approx(1 + 2 * 0.25 / 0.2 + 1, rel=1e-3)


def test_a_renewal_queue_is_refused():
    with pytest.raises(dq.InputError, match="independent"):
        dq.plot.dispersion(dq.Queue(dq.Poisson(1), dq.Exponential(0.5)))
