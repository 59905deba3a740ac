"""The staffing model, calibrated on some days of a bank's call log and tried on the others.

    python validation/bank_log.py LOG

LOG is a month of the "Anonymous Bank" data (I. Guedj and A. Mandelbaum, Technion). It has no
roster, so an agent is taken to be on duty through gaps of up to 30 minutes between calls.
"""

import sys

import numpy as np
import polars as pl
from scipy import stats

import diffq as dq

ABANDONED = pl.col("abandoned")


def offered_calls(path):
    """The calls that asked for an agent: no phantoms, and none that hung up in the voice menu."""
    log = dq.read_log(path, arrival_column="vru_exit", agent_column="server", clock=True)
    return log.filter(ABANDONED.is_not_null(), ~ABANDONED | (pl.col("wait") > 0))


def over_all_calls(intervals):
    figures = pl.col("p_abandon", "mean_wait").dot("calls") / pl.sum("calls")
    lost, wait = intervals.select(figures).row(0)
    return f"{lost:.1%} abandon, mean wait {wait:.1f} s"


def predicted(history, interval, shrinkage, patience):
    available = history.select("start", "calls", "aht", pl.col("agents") * (1 - shrinkage))
    return over_all_calls(dq.assess(available, interval=interval, patience=patience))


def show_laws(calls):
    times = calls.filter(~ABANDONED, pl.col("service") > 0)["service"].to_numpy()
    law = dq.Empirical(times)
    print(f"handle time: mean {law.mean:.0f} s, median {np.median(times):.0f} s, scv {law.scv:.2f}")
    for fit in (dq.Exponential(law.mean), dq.LogNormal(law.mean, scv=law.scv)):
        distance = stats.ks_1samp(times, fit.cdf).statistic
        print(f"  Kolmogorov distance to {type(fit).__name__}: {distance:.3f}")
    patience = dq.kaplan_meier(calls["wait"], calls["abandoned"])
    print("patience:", ", ".join(f"{patience.cdf(t):.1%} gone by {t} s" for t in (15, 60, 300)))


def main(path):
    calls = offered_calls(path)
    show_laws(calls)
    for interval in ("1h", "30m", "15m"):
        history = dq.log_to_forecast(calls, interval)
        history = history.filter(pl.col("calls") > 0, pl.col("agents") > 0)
        for days, odd in (("odd", 1), ("even", 0)):
            known = pl.col("start").dt.day() % 2 == odd
            fit = dq.calibrate(history.filter(known), interval=interval)
            other = history.filter(~known)
            print(
                f"{interval}, {days} days: {fit.shrinkage=:.3f}, {fit.patience=:.0f}. The others:"
            )
            print("  observed    ", over_all_calls(other))
            print("  calibrated  ", predicted(other, interval, fit.shrinkage, fit.patience))
            print("  no shrinkage", predicted(other, interval, 0, fit.patience))


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
