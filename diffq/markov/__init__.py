"""Markov chains."""

from diffq.markov._qbd import QBD

__all__ = ["QBD"]
