"""`wait_table`: the waits of many queues at once, each known by its moments."""

from __future__ import annotations

import logging
import re
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from diffq import approx
from diffq.analysis._batch import points
from diffq.analysis._choice import VOUCHED
from diffq.analysis._wait import by_formula
from diffq.base import checks
from diffq.base.arrays import Floats, Ints
from diffq.base.cores import usable_cores
from diffq.errors import warn_accuracy
from diffq.laws import Deterministic, Gamma, MiddleShapes
from diffq.model import LOAD_ROUNDING, Queue

if TYPE_CHECKING:
    from diffq.tables import Source

_MOST_SERVERS = 10**6
_MOST_ROWS = 10**7
_ROWS = 2048  # at a time, so that the arrays stay in the cache
_LEAST_UTILIZATION = 1e-100
_MOST_EXACT = 200  # queues solved one by one, at tens of milliseconds each
_LEAST_WAIT, _MOST_UTILIZATION = 1e-8, 0.999  # between which the lattice has points enough
_LEFT_OUT = re.compile(r"patience|capacity|discipline|skew|batch", re.IGNORECASE)


def wait_table(table: Source, *, quantiles: ArrayLike = ()) -> pl.DataFrame:
    """The wait of every queue in a table, as `wait` gives it from `Moments`, but far faster.

    Parameters
    ----------
    table
        A polars or pandas frame, a dict of columns, or the path of a file. Each row is a
        first-come, first-served queue, with the columns `arrival_rate`, `service_mean` and
        `servers` in one unit of time. `arrival_scv` and `service_scv` are 1 unless they are given,
        and `arrival_cv`, `service_cv` or `service_sd` may stand for them.
    quantiles
        Shares, such as 0.95 or `"99.9%"`, at which to give the wait.

    Returns
    -------
    polars.DataFrame
        The table, followed by `utilization, mean_wait, p_wait, method` and a column such as
        `wait_q95` for each quantile. An overloaded row waits `inf`. For a row's range over the
        laws that its moments allow, use `wait`.

    Raises
    ------
    InputError
        It names the first bad row.

    Warns
    -----
    AccuracyWarning
        If rows are outside the formula's ground. It names the first.

    Examples
    --------
    >>> table = {"arrival_rate": [9, 11], "service_mean": [1, 1], "servers": [10, 10]}
    >>> waits = dq.wait_table(table, quantiles=[0.95])
    >>> waits.select(pl.col("mean_wait", "wait_q95").round(3)).rows()
    [(0.669, 2.593), (inf, inf)]
    """
    from diffq.tables import read_queue_rows

    _, levels = points((), quantiles)
    frame, rate, unit, servers, ca2, cs2 = read_queue_rows(table, _MOST_SERVERS)
    checks.count("the number of rows", rate.size, most=_MOST_ROWS)
    checks.cells("the result", rate.size * len(levels), "Ask for fewer quantiles, or fewer rows.")
    for name in filter(_LEFT_OUT.search, frame.columns):
        logging.getLogger("diffq").warning(
            "%r is not used: a row is a first-come, first-served queue of single arrivals who all "
            "stay, known by two moments. Give any other queue to wait.",
            name,
        )
    with np.errstate(over="ignore", invalid="ignore"):
        rho = np.where(servers < np.inf, rate * unit / servers, 0.0)
    idle = (rho < _LEAST_UTILIZATION) | ((ca2 + cs2 == 0) & (rho <= 1 + LOAD_ROUNDING))
    overloaded = ~idle & (rho * (1 + LOAD_ROUNDING) >= 1)
    figures = np.zeros((2 + len(levels), rate.size))  # p_wait, the mean and the quantiles
    figures[:, overloaded] = np.append(1.0, np.full(1 + len(levels), np.inf))[:, None]
    errors, solvable = np.zeros(rate.size), ~idle & ~overloaded
    rows = np.flatnonzero(solvable)
    rows = rows[np.argsort(servers[rows], kind="stable")]  # alike in the terms that they need
    blocks = np.split(rows, range(_ROWS, rows.size, _ROWS)) if rows.size else []
    with ThreadPoolExecutor(usable_cores()) as pool:
        solved = pool.map(partial(_solved, ca2, cs2, rho, servers, levels), blocks)
        for block, values in zip(blocks, solved, strict=True):
            errors[block], figures[:, block] = values[0], values[1:]
    methods = pl.Series(["calibrated", "no-wait", "overloaded"]).gather(idle + 2 * overloaded)
    wild = np.maximum(ca2, cs2) > approx.MOST_MOMENTS_SCV
    unsure = solvable & (wild | (ca2 + cs2 < approx.LEAST_MOMENTS_SCV))
    # Constant service leaves no shape open. Where `wait` would simulate it, it is solved exactly.
    doubted = (errors > VOUCHED) | ~approx.measured_scvs(ca2, cs2)
    constant = np.flatnonzero(solvable & ~wild & (cs2 == 0) & doubted & (figures[1] > _LEAST_WAIT))
    unsure[constant] = True
    for row in constant[rho[constant] <= _MOST_UTILIZATION][:_MOST_EXACT].tolist():
        gap = Gamma(1 / (rho[row] * servers[row]), scv=ca2[row])
        found = by_formula(Queue(gap, Deterministic(1), servers[row]))
        figures[:, row] = found.p_wait, found.mean, *map(found.ppf, levels)
        methods[row], unsure[row] = found.method, False
    _warn_of_unsure_rows(np.flatnonzero(unsure))
    p_wait, mean, *waits = figures[0], *(figures[1:] * unit)
    return frame.with_columns(
        utilization=rho,
        mean_wait=mean,
        p_wait=p_wait,
        method=methods,
        **{f"wait_q{100 * level:.12g}": each for level, each in zip(levels, waits, strict=True)},
    )


def _solved(
    ca2: Floats, cs2: Floats, rho: Floats, m: Floats, levels: tuple[float, ...], rows: Ints
) -> Floats:
    """A row each for the formula's relative error, `p_wait`, the mean and the quantiles."""
    found = approx.calibrated_rows(
        MiddleShapes(ca2[rows]), MiddleShapes(cs2[rows]), rho[rows], m[rows]
    )
    error = np.maximum(found.errors[:, 0], found.errors[:, 1] * (1 - found.p_wait))
    return np.array([error, found.p_wait, found.mean, *map(found.quantile, levels)])


def _warn_of_unsure_rows(rows: Ints) -> None:
    if rows.size:
        warn_accuracy(
            f"{rows.size:,} row(s), the first of them row {rows.min() + 1}, are outside the ground "
            f"of the approximation, and may be far off: an scv is above {approx.MOST_MOMENTS_SCV}, "
            "or service is constant or almost so. Give wait the laws of those queues."
        )
