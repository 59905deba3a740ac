"""`dispersion`: how much the arriving work varies, at every time scale."""

import polars as pl

from diffq import approx
from diffq.analysis._compare_log import log_queue
from diffq.errors import InputError
from diffq.model import Queue, require_stable
from diffq.model.conditions import correlated_arrivals, finite_service_variance


def dispersion(log_or_queue: pl.DataFrame | Queue) -> pl.DataFrame:
    """The index of dispersion of the work, for a log or for a queue that `bursty` applies to.

    The columns are `window, index, renewal`. `index` is the variance of the work that arrives in
    a window, over rate × window × (mean service)². `renewal` is the scv of the gaps plus that of
    service: where the index would settle if they were all independent.
    """
    if isinstance(log_or_queue, Queue):
        queue = require_stable(log_or_queue)
        if reason := correlated_arrivals(queue) or finite_service_variance(queue):
            raise InputError(f"the queue has no dispersion curve: {reason}. Give a log instead.")
    else:
        queue = log_queue(log_or_queue, servers=1)
    windows, indexes = approx.dispersion_curve(queue)
    renewal = queue.gap.scv + queue.service.scv
    return pl.DataFrame({"window": windows, "index": indexes}).with_columns(renewal=renewal)
