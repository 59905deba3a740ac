"""The note that a fitted law stands in for moments, said once however long a sweep is."""

import logging
from collections.abc import Iterator
from functools import cache
from itertools import chain, repeat

from diffq.laws._law import Law

_notes = logging.getLogger("diffq")


def note_stand_in(name: str, law: Law, *, one_of_many: bool = False) -> None:
    """Say which law was taken for the argument `name`.

    It is a warning, the least that Python shows when logging is not set up. Nobody is then there to
    filter it, so a script hears it once for each argument.
    """
    if _notes.hasHandlers() or next(_first_time(name)):
        others = ", and likewise in the other queues" * one_of_many
        _notes.warning("%s: only moments are given, so %r stands in%s", name, law, others)


@cache
def _first_time(name: str) -> Iterator[bool]:
    return chain([True], repeat(False))
