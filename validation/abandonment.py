"""The formulas for patience and capacity, against published tables and against simulation.

python validation/abandonment.py whitt2005_abandonment.csv [--queues 120]
"""

import argparse
import math
import warnings
from pathlib import Path

import numpy as np
import polars as pl

import diffq as dq
from diffq import exact
from diffq.laws import Law

METRICS = ("mean_wait", "p_wait", "p_abandon", "p_block")
CASE = ("arrival_rate", "servers", "waiting_room", "service_dist", "patience_dist", "mean_patience")
MEASURABLE = 0.003  # smaller values drown in the noise of a short simulation


def named_law(name: str, mean: float) -> Law:
    if name.startswith("LN"):
        return dq.LogNormal(mean, scv=float(name.rstrip(")").split(",")[1]))
    return dq.Erlang(mean, phases=2) if name == "E2" else dq.Exponential(mean)


def simulated(queue: dq.Queue, customers: int) -> list[float]:
    with warnings.catch_warnings(action="ignore", category=dq.AccuracyWarning):
        frame = dq.simulate(queue, customers=customers, rng=1)
    values = dict(frame.select("metric", "estimate").rows())
    return [values.get(metric, 0.0) for metric in METRICS]


def published_measures(queue: dq.Queue, values: list[float]) -> dict[str, float]:
    mean, p_wait, p_abandon, p_block = values
    waiting = queue.arrival_rate * (1 - p_block) * mean
    return {"P(W=0)": 1 - p_wait, "P(A)": p_abandon, "E[Q]": waiting}


def against_tables(path: Path) -> pl.DataFrame:
    """Whitt's exact and simulated values, beside `wait` and `simulate`."""
    table = pl.read_csv(path, infer_schema_length=None).filter(pl.col("kind") != "approx")
    rows = []
    for key, case in table.group_by(CASE, maintain_order=True):
        rate, servers, room, service, patience, mean = key
        queue = dq.Queue(
            dq.Poisson(rate),
            named_law(service, case["mean_service"][0]),
            servers,
            patience=named_law(patience, mean),
            capacity=servers + room,
        )
        wait = dq.wait(queue)
        formula = published_measures(queue, [wait.mean, wait.p_wait, wait.p_abandon, wait.p_block])
        run = published_measures(queue, simulated(queue, 4_000_000))
        name = f"M/{service}/{servers}/{servers + room}+{patience}, mean {mean}"
        rows += [
            (name, measure, kind, value, wait.method, formula[measure], run[measure])
            for measure, kind, value in case.select("measure", "kind", "value").rows()
            if measure in formula
        ]
    columns = ["queue", "measure", "kind", "published", "method", "wait", "simulate"]
    return pl.DataFrame(rows, schema=columns, orient="row")


def random_queue(rng: np.random.Generator) -> dq.Queue:
    def law(mean: float, scvs: list[float]) -> Law:
        scv = rng.choice(scvs)
        if scv in (0, 1):
            return dq.Exponential(mean) if scv else dq.Deterministic(mean)
        return dq.Gamma(mean, scv=scv) if rng.random() < 0.5 else dq.LogNormal(mean, scv=scv)

    servers, losses = int(rng.choice([1, 2, 5, 20, 100])), rng.integers(4)
    load = servers * math.exp(rng.uniform(-1, 0.7) / math.sqrt(servers))
    room = rng.choice([0, 1, 3, 10]) * math.ceil(math.sqrt(servers) / 2)
    return dq.Queue(
        law(1 / load, [0.25, 0.5, 1, 1, 1, 2, 4]),
        law(1, [0, 0.5, 2, 4]),
        servers,
        patience=law(rng.choice([0.25, 1, 4]), [0.5, 1, 2]) if losses > 0 else None,
        capacity=servers + room if losses < 2 else None,
    )


def against_simulation(count: int) -> pl.DataFrame:
    """Relative errors of `rescaled`, and of taking arrivals and service to be exponential."""
    rng, rows = np.random.default_rng(2), []
    for queue in (random_queue(rng) for _ in range(count)):
        truth = simulated(queue, 300_000)
        answers = {"rescaled": dq.wait(queue, "rescaled"), "M/M/m/K+G": exact.abandonment(queue)}
        for method, each in answers.items():
            values = each.mean, each.p_wait, each.p_abandon, each.p_block  # type: ignore[attr-defined]
            rows += [
                (metric, method, abs(value / true - 1))
                for metric, value, true in zip(METRICS, values, truth, strict=True)
                if true > MEASURABLE
            ]
    error = pl.col("error")
    return (
        pl.DataFrame(rows, schema=["metric", "method", "error"], orient="row")
        .group_by("metric", "method")
        .agg(queues=pl.len(), median=error.median(), p90=error.quantile(0.9), worst=error.max())
        .sort("metric", "method")
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", type=Path)
    parser.add_argument("--queues", type=int, default=120)
    arguments = parser.parse_args()
    with pl.Config(tbl_rows=-1, tbl_width_chars=140, fmt_str_lengths=50, float_precision=4):
        print(against_tables(arguments.tables), flush=True)
        print(against_simulation(arguments.queues))


if __name__ == "__main__":
    main()
