"""Schweitzer's approximate mean value analysis, for populations too many to convolve.

An arrival is taken to see the mean state, less its own share of its chain. It waits for one
departure for each customer in line, and for one more if every server is busy, by Erlang's formula.
"""

from collections.abc import Sequence

import numpy as np

from diffq.base.arrays import Floats
from diffq.errors import warn_accuracy
from diffq.exact import erlang_c
from diffq.networks._convolution import Factor, Visits

_MAX_ROUNDS = 20_000
_TOLERANCE = 1e-7
_NEARLY_ALL = 1 - 1e-9  # an early round may overload a station


def schweitzer(populations: Sequence[int], delays: Floats, factors: Sequence[Factor]) -> Visits:
    """An estimate of what `convolve` returns, at a cost that hardly depends on the populations."""
    sizes = np.array(populations)
    demands = np.reshape([factor.demands for factor in factors], (-1, sizes.size))
    servers = np.array([factor.servers for factor in factors])[:, None]
    open_loads = np.array([factor.open_load for factor in factors])[:, None]
    own_share = np.append(1 / sizes, 0.0)

    def seen(by_class: Floats) -> Floats:
        return np.asarray(by_class.sum(axis=1, keepdims=True) - own_share * by_class)

    waits = np.zeros((len(factors), sizes.size + 1))
    for _ in range(_MAX_ROUNDS):
        cycles = sizes / (delays + (demands * (1 + waits[:, :-1])).sum(axis=0))
        busy = np.hstack([cycles * demands, open_loads])
        all_busy = erlang_c(servers, np.minimum(seen(busy), _NEARLY_ALL * servers))
        previous, waits = waits, (seen(busy * waits) + all_busy) / servers
        if np.allclose(waits, previous, rtol=_TOLERANCE, atol=1e-9):
            break
    else:
        warn_accuracy("approximate mean value analysis has not settled. Check it with simulate.")
    return Visits(cycles, previous, np.ones_like(previous))
