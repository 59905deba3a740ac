"""line-solver and most-queue beside `wait`, on the same rows of a table of simulated queues.

python validation/wait_peers.py truth.csv    (from wait_accuracy.py draw)

most-queue solves MAP/PH/m, so it is given diffq's three-moment phase-type fits, on the rows where
that chain is small enough to finish.
"""

import math
import sys
from typing import Any

import numpy as np
import polars as pl
from line_solver.api.qsys.approximations import qsys_gigk_approx_whitt
from most_queue.random.map_ph import MAP, PHParams
from most_queue.theory.matrix.map_phc import MapPhCCalc
from queues import row_queue
from wait_accuracy import from_moments

import diffq as dq
from diffq.laws._phase_type import phases_of

MOST_STATES = 600


def line_solver(queue: dq.Queue) -> float:
    spreads = math.sqrt(queue.gap.scv), math.sqrt(queue.service.scv)
    return qsys_gigk_approx_whitt(queue.arrival_rate, 1.0, *spreads, queue.servers)[0] - 1


def most_queue(queue: dq.Queue) -> float:
    if queue.service.scv == 0:
        return math.nan
    known = from_moments(queue, three=True)
    gap, service = (
        PHParams(*phases_of(dq.fit(law, "erlang-mixture"))[:2])
        for law in (known.gap, known.service)
    )
    phases = len(service.alpha)
    if len(gap.alpha) * math.comb(queue.servers + phases, phases) > MOST_STATES:
        return math.nan
    solver: Any = MapPhCCalc(queue.servers)
    solver.set_sources(MAP.from_ph_renewal(gap))
    solver.set_servers(service)
    return float(solver.get_w()[0])


def main(path: str) -> None:
    table = pl.read_csv(path)
    queues = [row_queue(row) for row in table.iter_rows(named=True)]
    for peer, three in (line_solver, False), (most_queue, True):
        means = [(peer(queue), dq.wait(from_moments(queue, three)).mean) for queue in queues]
        errors = np.abs(np.transpose(means) / table["mean_wait"].to_numpy() - 1)
        answered = np.isfinite(errors[0])
        print(f"{answered.sum()} of {table.height} rows; median, 90th percentile and largest error")
        for name, row in zip((peer.__name__, "diffq"), errors[:, answered], strict=True):
            print(f"  {name}: " + ", ".join(f"{e:.2%}" for e in np.quantile(row, [0.5, 0.9, 1])))


if __name__ == "__main__":
    main(sys.argv[1])
