"""Array types, and the rule that a scalar argument gives a scalar result."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]
Complexes: TypeAlias = NDArray[np.complex128]
Broadcast: TypeAlias = Any
"""A number for scalar arguments, and otherwise an array of their shape."""


def unwrap(values: NDArray[Any]) -> Broadcast:
    """The array, or its Python number if it has no dimensions."""
    return values.item() if values.ndim == 0 else values
