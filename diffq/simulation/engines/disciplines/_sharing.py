"""Disciplines that serve many customers at once, with no work for each of them at an event.

Processor sharing keeps a virtual time: the service that one customer, always present, would have
had. A customer leaves when that has grown by its size, so the order of leaving is known on arrival.

Least attained service keeps a stack of groups, each of those who have had the same service. The
top group has had least and shares the server, until it catches up with the next and they merge.
A group is a skew heap by size, which merges in O(log n) amortised.
"""

from diffq.base.arrays import Floats, Ints
from diffq.base.jit import in_place_kernel, piece
from diffq.simulation.engines._heaps import meld
from diffq.simulation.engines.disciplines._customers import (
    ARRIVAL,
    KEY,
    SIZE,
    Arrivals,
    arriving,
    departing,
    insert,
    keyed,
    read,
    set_back,
    take,
    write,
)

_NONE = -1
_ROOT, _MEMBERS, _ATTAINED = range(3)


@in_place_kernel
def serve_equally(
    servers: int, tie: float, customers: Floats, counts: Ints, arrivals: Arrivals, gone: Floats
) -> int:
    """Processor sharing, in which nobody has more than one server. Returns how many left."""
    present, departures = counts[0], 0
    now = virtual = 0.0
    for index in range(len(arrivals.gaps)):
        until = now + arrivals.gaps[index]
        while present:
            slowdown = max(1.0, present / servers)
            end = now + (customers[0, KEY] - virtual) * slowdown
            if end > until + tie:
                now, virtual = until, virtual + (until - now) / slowdown
                break
            customer = take(customers, present)
            now, virtual = end, customer.key
            write(gone, departures, departing(customer, now, tie))
            present, departures = present - 1, departures + 1
        if not present:
            now = virtual = 0.0
        customer = arriving(arrivals, index, now)
        insert(customers, present, keyed(customer, virtual + customer.size, customer.size))
        present += 1
    set_back(customers, present, ARRIVAL, now)
    set_back(customers, present, KEY, virtual)
    counts[0] = present
    return departures


@in_place_kernel
def serve_least_attained(
    tie: float,
    customers: Floats,
    children: Ints,
    groups: Floats,
    counts: Ints,
    arrivals: Arrivals,
    gone: Floats,
) -> int:
    """Least attained service on one server. Returns how many left.

    Jobs keep their rows. Of the rows ever used, the vacant are chained through `children`.
    """
    depth, used, vacancies, vacant = counts[0], counts[1], counts[2], counts[3]
    now, departures = 0.0, 0
    for index in range(len(arrivals.gaps)):
        until = now + arrivals.gaps[index]
        while depth:
            top = depth - 1
            root, members = int(groups[top, _ROOT]), groups[top, _MEMBERS]
            merges = top > 0 and groups[top - 1, _ATTAINED] < customers[root, SIZE] - tie
            goal = groups[top - 1, _ATTAINED] if merges else customers[root, SIZE]
            end = now + (goal - groups[top, _ATTAINED]) * members
            if end > until + tie:
                groups[top, _ATTAINED] += (until - now) / members
                now = until
                break
            now, groups[top, _ATTAINED] = end, goal
            if merges:
                groups[top - 1, _ROOT] = _merge(
                    customers, children, root, int(groups[top - 1, _ROOT])
                )
                groups[top - 1, _MEMBERS] += members
                depth -= 1
            else:
                write(gone, departures, departing(read(customers, root), now, tie))
                groups[top, _ROOT] = _merge(
                    customers, children, children[root, 0], children[root, 1]
                )
                groups[top, _MEMBERS] -= 1
                children[root, 0], vacant, vacancies = vacant, root, vacancies + 1
                depth, departures = depth - (members == 1), departures + 1
        if not depth:
            now, used, vacancies = 0.0, 0, 0

        if vacancies:
            row, vacant, vacancies = vacant, children[vacant, 0], vacancies - 1
        else:
            row, used = used, used + 1
        write(customers, row, arriving(arrivals, index, now))
        children[row, 0] = children[row, 1] = _NONE
        groups[depth, _ROOT], groups[depth, _MEMBERS], groups[depth, _ATTAINED] = row, 1.0, 0.0
        depth += 1
    set_back(customers, used, ARRIVAL, now)
    counts[0], counts[1], counts[2], counts[3] = depth, used, vacancies, vacant
    return departures


@piece
def _merge(customers: Floats, children: Ints, one: int, other: int) -> int:
    return meld(customers[:, SIZE], children[:, 0], children[:, 1], _NONE, one, other)
