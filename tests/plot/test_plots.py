import io
import math
import os
import subprocess
import sys

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from scipy import stats

import diffq as dq

MM1 = dq.Queue(dq.Poisson(0.5), dq.Exponential(1))
QUIET = pytest.mark.filterwarnings("ignore::diffq.AccuracyWarning")


@pytest.fixture
def ax():
    return Figure().add_subplot()


@pytest.fixture(scope="module")
def qed():
    return dq.converge(MM1, "qed", servers=[10, 100, 1000])


def drawn(ax):
    """What is on the axes by label, once it is known to render."""
    ax.figure.savefig(io.BytesIO(), format="svg")
    handles, labels = ax.get_legend_handles_labels()
    return dict(zip(labels, handles, strict=True))


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.lists(st.floats(-5, 5), min_size=1, max_size=20))
def test_reflection_draws_the_input_that_was_reflected(walk):
    ax = Figure().add_subplot()
    assert dq.plot.reflection(dq.diffusion.reflect([0, *walk], upper=2), ax=ax) is ax
    assert ax.lines[0].get_ydata() == pytest.approx([0, *walk], abs=1e-12)
    assert all(0 <= level <= 2 for level in ax.lines[1].get_ydata())


def test_the_band_of_driftless_rbm_is_half_normal(ax):
    frame = dq.scaled_queue(MM1, "qed", servers=[9, 25], times=[0, 0.5, 1], paths=2, rng=1)
    lines = drawn(dq.plot.scaled_queues(frame, dq.diffusion.RBM(0, 1), ax=ax))
    median = stats.halfnorm.median()
    error = 1 / (2 * stats.halfnorm.pdf(median) * math.sqrt(4000))
    assert lines["diffusion: median"].get_ydata()[-1] == pytest.approx(median, abs=4 * error)
    assert "m = 25, ρ = 0.8" in lines
    assert len(ax.lines) == 5


def test_a_limit_is_solid_and_a_heuristic_dashed(qed, ax):
    limit = drawn(dq.plot.convergence(qed, ax=ax))["limit"]
    assert limit.get_ydata()[0] == pytest.approx(1 / (1 + stats.norm.cdf(1) / stats.norm.pdf(1)))
    assert limit.get_linestyle() == "-"
    ax.clear()
    guessed = qed.with_columns(heuristic="limit", limit=None, std_error=0.01)
    lines = drawn(dq.plot.convergence(guessed, "mean_wait", ax=ax))
    assert "limit" not in lines
    assert lines["heuristic"].get_linestyle() == "--"
    (_, low), (_, high) = lines["queue, 95% interval"].lines[2][0].get_segments()[0]
    assert high - low == pytest.approx(2 * 1.96 * 0.01)
    assert "time units" in ax.get_ylabel()


def test_a_users_text_is_not_mathematics(qed, ax):
    frame = qed.filter(metric="p_wait").with_columns(metric=pl.lit(r"$\nonsense$"))
    assert drawn(dq.plot.convergence(frame, ax=ax))
    assert "nonsense" in ax.get_ylabel()


@QUIET
def test_the_tail_of_mm1(ax):
    lines = drawn(dq.plot.tail(MM1, customers=1e5, rng=1, ax=ax))
    times, tail = lines["erlang-c (exact)"].get_xydata().T
    assert tail == pytest.approx(0.5 * np.exp(-times / 2))
    assert tail[-1] < 1e-3
    assert {"martingale (upper bound)", "simulation, 95% interval"} <= set(lines)
    assert ax.get_yscale() == "log"


@QUIET
@pytest.mark.parametrize(
    "queue",
    [
        dq.Queue(dq.Deterministic(2), dq.Deterministic(1)),
        dq.Queue(dq.Poisson(1), dq.Exponential(1), math.inf),
        dq.Queue(dq.Poisson(1), dq.Exponential(1), 50),
        dq.Queue(dq.Poisson(1), dq.Pareto(1, shape=1.5), 2),
    ],
)
def test_extreme_tails_stay_on_the_axis(queue, ax):
    drawn(dq.plot.tail(queue, customers=1e5, rng=1, ax=ax))
    assert 0 < ax.get_ylim()[0] < ax.get_ylim()[1] <= 1.5


@QUIET
def test_bad_input_names_the_remedy(qed):
    plot, reflect = dq.plot, dq.diffusion.reflect
    paths = dq.scaled_queue(MM1, "qed", servers=9, rng=1)
    both = dq.compare([MM1, MM1], at=1, customers=1e5, rng=1)
    for message, call in {
        "diffusion.reflect": lambda: plot.reflection([0, 1]),
        "one path": lambda: plot.reflection(reflect(np.zeros((2, 3)))),
        "one for each": lambda: plot.reflection(reflect([0, 1]), [0]),
        "rising": lambda: plot.reflection(reflect([0, 1]), [1, 0]),
        "lacks the columns": lambda: plot.scaled_queues(qed),
        "Give a diffusion": lambda: plot.scaled_queues(paths, 1.0),
        "p_wait, mean_wait": lambda: plot.convergence(qed, "wait"),
        "no rows": lambda: plot.convergence(qed.clear()),
        "repeats": lambda: plot.convergence(pl.concat([qed, qed])),
        "Axes": lambda: plot.convergence(qed, ax=Figure()),
        "several queues": lambda: plot.tail(both),
        "no wait_tail": lambda: plot.tail(both.filter(metric="p_wait")),
        "no effect": lambda: plot.tail(both, rng=1),
    }.items():
        with pytest.raises(dq.InputError, match=message):
            call()


def test_a_new_figure_keeps_the_users_backend():
    script = """
import matplotlib, diffq as dq
queue = dq.Queue(dq.Poisson(1), dq.Exponential(1))
print(dq.plot.convergence(dq.converge(queue, "qed")).get_xlabel(), matplotlib.get_backend())
"""
    environment = os.environ | {"MPLBACKEND": "svg"}
    printed = subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)
    assert printed == "servers m svg\n"
