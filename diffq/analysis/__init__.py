"""The answers about one queue: whatever joins two engines, and the frames that hold the results."""

from diffq.analysis._bounds import bounds
from diffq.analysis._methods import methods
from diffq.analysis._wait import Wait, wait

__all__ = ["Wait", "bounds", "methods", "wait"]
