"""Abandonment predicted from a bank's call log, beside what the log observed.

Usage: python validation/bank_log.py LOG

LOG is a month of the "Anonymous Bank" data (I. Guedj and A. Mandelbaum, Technion). Each hour is
taken as a stationary queue with its own arrival rate and mean handle time. The log has no roster,
so the agents at work are estimated from the calls, in two ways.
"""

import sys

import numpy as np
import polars as pl
from scipy import stats

import diffq as dq
from diffq.laws import Law, kaplan_meier

HOUR = 3600
ABANDONED = pl.col("abandoned")


def offered_calls(path: str) -> pl.DataFrame:
    """The calls that asked for an agent: no phantoms, and none that hung up in the voice menu."""
    log = dq.read_log(path, arrival_column="vru_exit")
    raw = pl.read_csv(path, separator="\t", infer_schema=False)
    when = pl.format("{} {}", "date", "vru_exit").str.to_datetime("%y%m%d %H:%M:%S")
    names = raw.select("server", when=when).sort("when", maintain_order=True)
    return log.hstack(names).filter(ABANDONED.is_not_null(), ~ABANDONED | (pl.col("wait") > 0))


def by_hour(calls: pl.DataFrame) -> pl.DataFrame:
    """Hours in which a named agent answered a call."""
    served = calls.filter(~ABANDONED, pl.col("service") > 0)
    begins = (served["arrival"] + served["wait"]).to_numpy()
    ends = begins + served["service"].to_numpy()
    busy = np.sort(begins).searchsorted(begins, "right") - np.sort(ends).searchsorted(
        begins, "right"
    )
    hour = pl.col("when").dt.truncate("1h")
    supply = (
        served.with_columns(busy=busy)
        .group_by(hour)
        .agg(
            aht=pl.col("service").mean(),
            named=pl.col("server").filter(pl.col("server") != "NO_SERVER").n_unique(),
            peak=pl.col("busy").max(),
        )
    )
    demand = calls.group_by(hour).agg(calls=pl.len(), abandoned=ABANDONED.sum())
    return demand.join(supply, on="when").filter(pl.col("named") > 0).sort("when")


def predicted(hours: pl.DataFrame, agents: str, patience: Law) -> float:
    """The share of all calls that abandon, with exponential handle times."""

    def lost(calls: int, aht: float, servers: int) -> float:
        queue = dq.Queue(dq.Poisson(calls / HOUR), dq.Exponential(aht), servers, patience=patience)
        return calls * dq.wait(queue).p_abandon

    rows = hours.select("calls", "aht", agents).iter_rows()
    return sum(lost(*row) for row in rows) / float(hours["calls"].sum())


def show_arrivals(hours: pl.DataFrame) -> None:
    when, calls = pl.col("when").dt, pl.col("calls")
    working = hours.filter(~when.weekday().is_in([5, 6]), when.hour() >= 7)  # Sunday to Thursday
    profile = working.group_by(when.hour()).agg(mean=calls.mean(), ratio=calls.var() / calls.mean())
    print("hour  mean calls  variance/mean (Sunday to Thursday)")
    for hour, mean, ratio in profile.sort("when").iter_rows():
        print(f"{hour:4}  {mean:10.1f}  {ratio:13.1f}")


def show_handle_times(calls: pl.DataFrame) -> None:
    times = calls.filter(~ABANDONED, pl.col("service") > 0)["service"].to_numpy()
    law = dq.Empirical(times)
    print(f"handle time: mean {law.mean:.0f} s, median {np.median(times):.0f} s, scv {law.scv:.2f}")
    for fit in (dq.Exponential(law.mean), dq.LogNormal(law.mean, scv=law.scv)):
        distance = stats.ks_1samp(times, fit.cdf).statistic
        print(f"  Kolmogorov distance to {type(fit).__name__}: {distance:.3f}")


def main(path: str) -> None:
    calls = offered_calls(path)
    hours = by_hour(calls)
    show_arrivals(hours)
    show_handle_times(calls)

    patience = kaplan_meier(calls["wait"], calls["abandoned"])
    exponential = dq.Exponential(float(calls["wait"].sum()) / float(calls["abandoned"].sum()))
    print(f"patience: median {patience.ppf(0.5):.0f} s; exponential, mean {exponential.mean:.0f} s")
    for seconds in (15, 60, 300):
        print(f"  gone by {seconds} s: {patience.cdf(seconds):.1%}, {exponential.cdf(seconds):.1%}")

    total, lost = hours.select(pl.sum("calls", "abandoned")).row(0)
    print(f"observed: {lost / total:.1%} of {total:,} calls in {hours.height} hours abandon")
    for agents, meaning in (("named", "agents who answered"), ("peak", "most calls in service")):
        for name, law in (("Kaplan-Meier", patience), ("exponential", exponential)):
            print(f"predicted, {meaning}, {name}: {predicted(hours, agents, law):.1%}")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
