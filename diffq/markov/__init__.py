"""Markov chains."""

from diffq.markov._birth_death import BirthDeath
from diffq.markov._qbd import QBD

__all__ = ["QBD", "BirthDeath"]
