"""From a user's `rng=` to seeds and generators. There is no global state."""

from typing import TypeAlias

import numpy as np

from diffq.base.checks import shown
from diffq.errors import InputError

Rng: TypeAlias = int | np.integer | np.random.SeedSequence | np.random.Generator | None


def generator(rng: Rng) -> np.random.Generator:
    """The user's own generator, or a new one from their seed."""
    whole = isinstance(rng, int | np.integer) and not isinstance(rng, bool) and rng >= 0
    if not (whole or rng is None or isinstance(rng, np.random.SeedSequence | np.random.Generator)):
        raise InputError(
            f"rng is {shown(rng)}. Give a whole number of 0 or more, a SeedSequence or a Generator."
        )
    return np.random.default_rng(rng)


def entropy(rng: Rng) -> int:
    """A 128-bit seed. A generator moves on; an int or a `SeedSequence` gives the same again."""
    return int.from_bytes(generator(rng).bytes(16), "little")
