"""How often a log's range holds the figures of other traffic from the same source.

    python validation/log_ranges.py TRACE.csv ...

Each trace has the columns `arrival, service` in seconds. It is cut into blocks: days, or 5 minutes
if it lasts under a day. The even blocks are joined into one log and the odd ones into another, and
each predicts the other. So does the first half of the trace for the second, and the other way.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import polars as pl
from traces import servers_for

import diffq as dq

SHARES_WAITING = (0.08, 0.15, 0.25, 0.4, 0.55, 0.7)


def alternate_blocks(log):
    block = 86_400 if log["arrival"].max() > 86_400 else 300
    number = pl.col("arrival") // block
    joined = pl.col("arrival") - (number - number // 2) * block
    return [log.filter(number % 2 == odd).with_columns(joined) for odd in (0, 1)]


def halves(log):
    early = pl.col("arrival") < log["arrival"].max() / 2
    return [log.filter(early), log.filter(~early)]


def cases(name, log, split):
    parts = split(log)
    for known, other in (parts, parts[::-1]):
        for servers in servers_for(known, SHARES_WAITING):
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                own = dq.simulate(dq.Queue.from_log(known, servers), quantiles=[0.95])
            waits = dq.replay(other["arrival"], other["service"], servers)["wait"].to_numpy()
            truths = {"mean_wait": waits.mean(), "p_wait": np.mean(waits > 0)}
            truths["wait_quantile"] = np.quantile(waits, 0.95, method="inverted_cdf")
            for row in own.filter(pl.col("metric").is_in(truths)).iter_rows(named=True):
                yield {
                    "split": split.__name__,
                    "metric": row["metric"],
                    "trace": name,
                    "held": row["low"] <= truths[row["metric"]] <= row["high"],
                    "apart": row["high"] / row["low"] if row["low"] else np.inf,
                    "warned": bool(caught),
                }


if __name__ == "__main__":
    logs = {Path(path).stem: dq.read_log(path) for path in sys.argv[1:]}
    splits = (alternate_blocks, halves)
    rows = pl.DataFrame(r for s in splits for name in logs for r in cases(name, logs[name], s))
    figures = (
        pl.len().alias("cases"),
        pl.mean("held"),
        pl.median("apart"),
        pl.mean("warned"),
        pl.col("held").filter(~pl.col("warned")).mean().alias("held if not warned"),
    )
    with pl.Config(tbl_rows=-1, float_precision=2):
        means = rows.filter(metric="mean_wait")
        print(means.group_by("split", "trace", maintain_order=True).agg(figures))
        print(rows.group_by("split", "metric", maintain_order=True).agg(figures))
