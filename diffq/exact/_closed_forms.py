"""The queues whose wait has a closed form."""

from diffq.exact._erlang import erlang_c
from diffq.model import NO_WAIT, Queue, Solution, two_phase_wait


def no_wait(queue: Queue) -> Solution:
    """A queue in which every arrival finds a free server."""
    return NO_WAIT


def mmm(queue: Queue) -> Solution:
    """M/M/m with the queue's means: those who wait do so for an exponential time."""
    p_wait = erlang_c(queue.servers, queue.load)
    return two_phase_wait(p_wait * queue.service.mean / (queue.servers - queue.load), p_wait)
