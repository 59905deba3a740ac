"""Customers as rows of an array, and binary heaps of them. The caller keeps each heap's size."""

from typing import NamedTuple

from diffq.base.arrays import Floats
from diffq.base.jit import piece

KEY, NUMBER, ARRIVAL, SIZE, CLASS, LEFT = range(6)
FIELDS = 6


class Job(NamedTuple):
    """A customer. A heap gives the least key first, and among equals the first to arrive."""

    key: float  # once the customer has left, their wait
    number: float
    arrival: float
    size: float
    kind: float  # the priority class
    left: float  # service still to be given


class Arrivals(NamedTuple):
    """A batch of customers, numbered from `first`."""

    gaps: Floats
    sizes: Floats
    classes: Floats
    first: int


@piece
def arriving(arrivals: Arrivals, index: int, now: float) -> Job:
    """A customer of the batch, as they come in."""
    size = arrivals.sizes[index]
    return Job(0.0, float(arrivals.first + index), now, size, arrivals.classes[index], size)


@piece
def keyed(job: Job, key: float, left: float) -> Job:
    """The job with a new key and a new remainder."""
    return Job(key, job.number, job.arrival, job.size, job.kind, left)


@piece
def departing(job: Job, now: float, tie: float) -> Job:
    """The job keyed by its wait: the sojourn less its own service."""
    wait = now - job.arrival - job.size
    return keyed(job, wait if wait > tie else 0.0, 0.0)


@piece
def read(jobs: Floats, row: int) -> Job:
    """The job in a row."""
    return Job(jobs[row, 0], jobs[row, 1], jobs[row, 2], jobs[row, 3], jobs[row, 4], jobs[row, 5])


@piece
def write(jobs: Floats, row: int, job: Job) -> None:
    """Put a job in a row."""
    jobs[row, 0], jobs[row, 1], jobs[row, 2], jobs[row, 3], jobs[row, 4], jobs[row, 5] = job


@piece
def _before(one: Job, other: Job) -> bool:
    return (one.key < other.key) | ((one.key == other.key) & (one.number < other.number))


@piece
def insert(heap: Floats, size: int, job: Job) -> None:
    """Add a job to a heap of `size`."""
    place = size
    while place and _before(job, read(heap, (place - 1) >> 1)):
        write(heap, place, read(heap, (place - 1) >> 1))
        place = (place - 1) >> 1
    write(heap, place, job)


@piece
def take(heap: Floats, size: int) -> Job:
    """Remove the first job from a heap of `size`."""
    first, last, place, child = read(heap, 0), read(heap, size - 1), 0, 1
    while child < size - 1:
        child += _before(read(heap, child + 1), read(heap, child))
        if not _before(read(heap, child), last):
            break
        write(heap, place, read(heap, child))
        place, child = child, 2 * child + 1
    write(heap, place, last)
    return first


@piece
def set_back(jobs: Floats, count: int, column: int, time: float) -> None:
    """Count a column of times from `time`, before a growing clock costs them their digits."""
    for row in range(count):
        jobs[row, column] -= time
