"""Heaps that engines share.

Binary heaps of times lie one in each row of an array, and the caller keeps their sizes. Skew heaps
link items where they lie, and merge in O(log n) amortised.
"""

from diffq.base.arrays import Floats, Ints
from diffq.base.jit import piece


@piece
def push(heaps: Floats, row: int, size: int, time: float) -> int:
    """Add a time to a heap of `size`, and return its new size."""
    place = size
    while place and heaps[row, (place - 1) >> 1] > time:
        heaps[row, place] = heaps[row, (place - 1) >> 1]
        place = (place - 1) >> 1
    heaps[row, place] = time
    return size + 1


@piece
def pop(heaps: Floats, row: int, size: int) -> int:
    """Remove the earliest time from a heap of `size`, and return its new size."""
    last, place, child = heaps[row, size - 1], 0, 1
    while child < size - 1:
        child += heaps[row, child + 1] < heaps[row, child]
        if last <= heaps[row, child]:
            break
        heaps[row, place] = heaps[row, child]
        place, child = child, 2 * child + 1
    heaps[row, place] = last
    return size - 1


@piece
def replace_earliest(times: Floats, labels: Floats, time: float, label: float) -> None:
    """Put a time in place of the earliest of a full heap. Each label moves with its time."""
    place, child = 0, 1
    while child < len(times):
        child += child + 1 < len(times) and times[child + 1] < times[child]
        if time <= times[child]:
            break
        times[place], labels[place] = times[child], labels[child]
        place, child = child, 2 * child + 1
    times[place], labels[place] = time, label


@piece
def meld(keys: Floats, left: Ints, right: Ints, none: int, one: int, other: int) -> int:
    """The root of two skew heaps made one: merge their right paths, and swap the children."""
    root = parent = none
    while one != none or other != none:
        if one == none or (other != none and keys[other] < keys[one]):
            one, other = other, one
        if parent == none:
            root = one
        else:
            left[parent] = one
        if other == none:
            break
        parent, one = one, right[one]
        right[parent] = left[parent]
    return root
