"""Binary heaps of times, one in each row of an array. The caller keeps their sizes."""

from diffq.base.arrays import Floats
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
