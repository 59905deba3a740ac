"""Queues whose number present is a birth-death chain: M/M/m/K with exponential patience."""

import math

import numpy as np

from diffq.base.arrays import Floats
from diffq.classical._cases import nobody_queues
from diffq.errors import InputError
from diffq.markov import BirthDeath
from diffq.model import Queue

MAX_STATES = 2**23
_DEPTH = 80.0  # the table ends where the probabilities have fallen by e⁻⁸⁰ from their peak


def death_rates(queue: Queue, size: int) -> Floats:
    """The rate of leaving, by service or abandonment, with 1, 2, ..., size − 1 present."""
    present = np.arange(1.0, size)
    served = np.minimum(present, queue.servers)
    patience = math.inf if queue.patience is None or nobody_queues(queue) else queue.patience.mean
    return np.asarray(served / queue.service.mean + (present - served) / patience)


def log_weights(rate: float, deaths: Floats) -> Floats:
    """The logarithms of the stationary probabilities, less that of the largest."""
    logs = np.append(0.0, np.cumsum(np.log(rate / deaths)))
    return np.asarray(logs - logs.max())


def states_that_matter(queue: Queue) -> int:
    """How many states, from 0, hold all the stationary probability of a stable queue."""
    every = math.inf if queue.capacity is None else queue.capacity + 1
    size = 1024
    while size < every and log_weights(queue.arrival_rate, death_rates(queue, size))[-1] > -_DEPTH:
        size *= 2
        check_states(min(size, every))
    return int(min(size, every))


def stationary(queue: Queue) -> Floats:
    """The share of time with each number present."""
    deaths = death_rates(queue, states_that_matter(queue))
    return BirthDeath(queue.arrival_rate, deaths).stationary()


def check_states(size: float) -> None:
    """Refuse a table that is too long to hold."""
    if size > MAX_STATES:
        raise InputError(
            f"the number present ranges over more than {MAX_STATES:,} values, which is the limit. "
            "Lower the load, or use dq.wait and dq.diffusion."
        )
