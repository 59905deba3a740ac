"""Queues from the rows of a table that `wait_accuracy.py` draws, whose mean service is 1."""

import math
from typing import Any

import diffq as dq

FAMILIES = {"gamma": dq.Gamma, "lognormal": dq.LogNormal, "weibull": dq.Weibull}


def family_law(family: str, mean: float, scv: float) -> dq.Law:
    """A law by name. `h2` is the hyperexponential with balanced means."""
    if family == "deterministic":
        return dq.Deterministic(mean)
    if family == "h2":
        p = (1 + math.sqrt((scv - 1) / (scv + 1))) / 2
        return dq.HyperExponential([p, 1 - p], [mean / (2 * p), mean / (2 * (1 - p))])
    return FAMILIES[family](mean, scv=scv)


def row_queue(row: dict[str, Any]) -> dq.Queue:
    """The row's queue, with its laws."""
    gap = 1 / (row["servers"] * row["utilization"])
    return dq.Queue(
        family_law(row["arrival_family"], gap, row["arrival_scv"]),
        family_law(row["service_family"], 1.0, row["service_scv"]),
        row["servers"],
    )
