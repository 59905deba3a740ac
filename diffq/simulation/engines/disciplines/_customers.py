"""Customers as rows of an array, and binary heaps of them. The caller keeps each heap's size."""

from typing import NamedTuple

from diffq.base.arrays import Floats
from diffq.base.jit import piece

KEY, NUMBER, ARRIVAL, SIZE, CLASS, LEFT = range(6)
FIELDS = 6


class Customer(NamedTuple):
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
def arriving(arrivals: Arrivals, index: int, now: float) -> Customer:
    """A customer of the batch, as they come in."""
    size = arrivals.sizes[index]
    return Customer(0.0, float(arrivals.first + index), now, size, arrivals.classes[index], size)


@piece
def keyed(customer: Customer, key: float, left: float) -> Customer:
    """The customer with a new key and a new remainder."""
    return Customer(key, customer.number, customer.arrival, customer.size, customer.kind, left)


@piece
def departing(customer: Customer, now: float, tie: float) -> Customer:
    """The customer keyed by its wait: the sojourn less its own service."""
    wait = now - customer.arrival - customer.size
    return keyed(customer, wait if wait > tie else 0.0, 0.0)


@piece
def read(customers: Floats, row: int) -> Customer:
    """The customer in a row."""
    return Customer(
        customers[row, 0],
        customers[row, 1],
        customers[row, 2],
        customers[row, 3],
        customers[row, 4],
        customers[row, 5],
    )


@piece
def write(customers: Floats, row: int, customer: Customer) -> None:
    """Put a customer in a row."""
    (
        customers[row, 0],
        customers[row, 1],
        customers[row, 2],
        customers[row, 3],
        customers[row, 4],
        customers[row, 5],
    ) = customer


@piece
def _before(one: Customer, other: Customer) -> bool:
    return (one.key < other.key) | ((one.key == other.key) & (one.number < other.number))


@piece
def insert(heap: Floats, size: int, customer: Customer) -> None:
    """Add a customer to a heap of `size`."""
    place = size
    while place and _before(customer, read(heap, (place - 1) >> 1)):
        write(heap, place, read(heap, (place - 1) >> 1))
        place = (place - 1) >> 1
    write(heap, place, customer)


@piece
def take(heap: Floats, size: int) -> Customer:
    """Remove the first customer from a heap of `size`."""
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
def set_back(customers: Floats, count: int, column: int, time: float) -> None:
    """Count a column of times from `time`, before a growing clock costs them their digits."""
    for row in range(count):
        customers[row, column] -= time
