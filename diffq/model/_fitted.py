"""From `Moments` to a law, for the engines that need one."""

import math
from dataclasses import replace

import numpy as np

from diffq.base.arrays import Floats
from diffq.laws import Empirical, Law, Moments
from diffq.model._queue import Queue
from diffq.processes import Observed


def with_fitted_laws(queue: Queue) -> tuple[Queue, dict[str, Law]]:
    """The queue with a law fitted to each `Moments`, and those laws by argument."""
    fits = {name: given.fit() for name, given in vars(queue).items() if isinstance(given, Moments)}
    return replace(queue, **fits), fits  # type: ignore[arg-type]


def fitted_laws(queue: Queue) -> tuple[Law, Law]:
    """The laws of the gaps and of the service times, fitted where only moments are given."""
    gap, service = (
        given.fit() if isinstance(given, Moments) else given for given in (queue.gap, queue.service)
    )
    return gap, service


def fitted_patience(queue: Queue) -> Law | None:
    """The law of patience, fitted if only its moments are given."""
    return queue.patience.fit() if isinstance(queue.patience, Moments) else queue.patience


def observed_services(queue: Queue) -> Floats:
    """A service time for each `Observed` arrival.

    That is its own work if the work has the queue's law, and else that law's quantile at its rank.
    """
    assert isinstance(queue.arrivals, Observed)
    work = queue.arrivals.work
    law, mean = queue.service, float(work.mean())
    scv = queue.arrivals.work_scv
    if not (isinstance(law, Empirical | Moments) and math.isclose(law.scv, scv, rel_tol=0.01)):
        shuffled = np.random.default_rng(0).random(len(work))  # parts equal values fairly
        ranks = np.lexsort((shuffled, work)).argsort()
        work = np.asarray(fitted_laws(queue)[1].ppf((ranks + 0.5) / len(work)))
        mean = float(work.mean()) or law.mean
    return work if math.isclose(mean, law.mean, rel_tol=1e-9) else work * (law.mean / mean)
