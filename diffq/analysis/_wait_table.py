"""`wait_table`: the waits of many queues at once, each known by its moments."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from diffq import approx
from diffq.analysis._batch import points
from diffq.base import checks
from diffq.base.arrays import Floats, Ints
from diffq.base.cores import usable_cores
from diffq.errors import warn_accuracy
from diffq.laws import MiddleShapes
from diffq.model import LOAD_ROUNDING

if TYPE_CHECKING:
    from diffq.tables import Source

_MOST_SERVERS = 10**6
_MOST_ROWS = 10**7
_ROWS = 2048  # at a time, so that the arrays stay in the cache
_LEAST_UTILIZATION = 1e-100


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
    with np.errstate(over="ignore", invalid="ignore"):
        rho = np.where(servers < np.inf, rate * unit / servers, 0.0)
    idle = (rho < _LEAST_UTILIZATION) | ((ca2 + cs2 == 0) & (rho <= 1 + LOAD_ROUNDING))
    overloaded = ~idle & (rho * (1 + LOAD_ROUNDING) >= 1)
    figures = np.zeros((2 + len(levels), rate.size))  # p_wait, the mean and the quantiles
    figures[:, overloaded] = np.append(1.0, np.full(1 + len(levels), np.inf))[:, None]
    rows = np.flatnonzero(~idle & ~overloaded)
    rows = rows[np.argsort(servers[rows], kind="stable")]  # alike in the terms that they need
    blocks = np.split(rows, range(_ROWS, rows.size, _ROWS)) if rows.size else []
    with ThreadPoolExecutor(usable_cores()) as pool:
        solved = pool.map(partial(_solved, ca2, cs2, rho, servers, levels), blocks)
        for block, values in zip(blocks, solved, strict=True):
            figures[:, block] = values
    _warn_of_strange_rows(rows[np.maximum(ca2, cs2)[rows] > approx.MOST_MOMENTS_SCV])
    methods = pl.Series(["calibrated", "no-wait", "overloaded"]).gather(idle + 2 * overloaded)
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
    found = approx.calibrated_rows(
        MiddleShapes(ca2[rows]), MiddleShapes(cs2[rows]), rho[rows], m[rows]
    )
    return np.array([found.p_wait, found.mean, *map(found.quantile, levels)])


def _warn_of_strange_rows(rows: Ints) -> None:
    if rows.size:
        warn_accuracy(
            f"{rows.size:,} row(s), the first of them row {rows.min() + 1}, have an scv above "
            f"{approx.MOST_MOMENTS_SCV}, far above those that the approximation was fitted to. "
            "Give wait the laws of those queues."
        )
