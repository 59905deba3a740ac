import numpy as np
import polars as pl
import pytest

import diffq as dq

CALLS, AGENTS = [100, 180, 260, 90], [20, 30, 40, 20]


def erlang_a(calls, agents, patience):
    """The mean wait and the share lost, from the birth-death chain itself."""
    rate, present = calls / 1800, np.arange(1, 600)
    waiting = np.maximum(present - agents, 0)
    weights = np.cumprod(rate / (np.minimum(present, agents) / 200 + waiting / patience))
    wait = weights @ waiting / (1 + weights.sum()) / rate
    return wait, wait / patience


def history(**columns):
    rows = [erlang_a(calls, 0.7 * agents, 150) for calls, agents in zip(CALLS, AGENTS, strict=True)]
    observed = dict(zip(["mean_wait", "p_abandon"], np.transpose(rows), strict=True))
    return pl.DataFrame({"calls": CALLS, "aht": [200] * 4, "agents": AGENTS} | observed | columns)


def test_it_recovers_what_made_the_history():
    fit = dq.calibrate(history(), interval="30m")
    assert (fit.shrinkage, fit.patience) == pytest.approx((0.3, 150), rel=1e-6)


def test_a_report_with_counts_and_clock_times(tmp_path):
    rows = history().select(
        pl.Series("Interval", ["09:30", "09:00", "10:00", "10:30"]),
        "calls",
        "aht",
        pl.col("agents").alias("Scheduled"),
        (pl.col("mean_wait") / 60).alias("Avg wait (min)"),
        (pl.col("p_abandon") * pl.col("calls")).alias("Abandoned"),
    )
    rows.write_csv(tmp_path / "report.csv")
    fit = dq.calibrate(tmp_path / "report.csv")
    assert (fit.shrinkage, fit.patience) == pytest.approx((0.3, 150), rel=1e-6)


def test_service_better_than_the_model_allows_is_warned_of():
    with pytest.warns(dq.AccuracyWarning, match="no shrinkage fits"):
        assert dq.calibrate(history(agents=[10, 15, 20, 10]), interval="30m").shrinkage == 0


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (history().drop("mean_wait"), "observed waits"),
        (history(mean_wait=[0.0] * 4), "nothing to fit"),
        (history(p_abandon=[-0.1, 0, 0, 0]), "part of the calls"),
    ],
)
def test_what_cannot_be_fitted_is_refused(rows, cause):
    with pytest.raises(dq.InputError, match=cause):
        dq.calibrate(rows, interval="30m")


def test_a_total_wait_is_over_the_calls():
    rows = history()
    rows = rows.with_columns(total_wait_time=pl.col("mean_wait") * pl.col("calls"))
    fit = dq.calibrate(rows.drop("mean_wait"), interval="30m")
    assert (fit.shrinkage, fit.patience) == pytest.approx((0.3, 150), rel=1e-3)


def test_waits_in_milliseconds_are_questioned():
    with pytest.warns(dq.AccuracyWarning) as caught:
        dq.calibrate(history().with_columns(pl.col("mean_wait") * 1000), interval="30m")
    assert "the patience comes to 1.5e+05 s" in str(caught[0].message)


def test_a_count_goes_before_a_share_that_could_be_a_percentage(caplog):
    rows = history(**{"Abandon %": [0.5] * 4})
    dq.calibrate(rows.drop("p_abandon"), interval="30m")
    assert "half a percent" in caplog.text
    counted = rows.with_columns(abandoned=pl.col("p_abandon") * pl.col("calls")).drop("p_abandon")
    assert dq.calibrate(counted, interval="30m").patience == pytest.approx(150)


def test_a_fit_that_one_interval_decides_is_questioned():
    def history(calls):
        plan = {"calls": calls, "aht": [180] * 12, "agents": [16] * 12}
        waits = dq.assess(plan, interval="30m")["mean_wait"]
        return plan | {"agents": [20] * 12, "mean_wait": waits}

    assert dq.calibrate(history([130] * 12), interval="30m").shrinkage == pytest.approx(0.2)
    with pytest.warns(dq.AccuracyWarning, match="one interval"):
        dq.calibrate(history([100] * 11 + [158]), interval="30m")
