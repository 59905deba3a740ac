"""Speed of `reflect` and of RBM paths, over vectorised numpy versions of the same schemes.

python validation/diffusion_speed.py
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from speed import best_times

import diffq as dq
from diffq.base.arrays import Floats

POINTS = 10**7


def numpy_reflect(free: Floats) -> tuple[Floats, Floats]:
    """The reflected path and its push."""
    push = np.maximum(-np.minimum.accumulate(free), 0)
    return free + push, push


def numpy_rbm(drift: float, variance: float, times: Floats, count: int) -> Floats:
    """Exact paths from 0: the free path less the running minimum of its bridges."""
    rng, shape, gaps = np.random.default_rng(1), (count, len(times)), np.diff(times, prepend=0)
    rise = drift * gaps + np.sqrt(variance * gaps) * rng.standard_normal(shape)
    free = np.cumsum(rise, axis=1)
    low = (
        free - (rise + np.sqrt(rise**2 + 2 * variance * gaps * rng.standard_exponential(shape))) / 2
    )
    return np.asarray(free - np.minimum.accumulate(low, axis=1))


def report(name: str, ours: Callable[[], object], baseline: Callable[[], object]) -> None:
    fast, slow = (1e9 * seconds / POINTS for seconds in best_times(ours, baseline, rounds=5))
    print(f"| {name} | {fast:.1f} | {slow:.1f} | {slow / fast:.1f}× |", flush=True)


def main() -> None:
    print("| 10⁷ points | ns per point | numpy, ns | Ratio |\n|---|---|---|---|")
    free = np.random.default_rng(1).standard_normal(POINTS).cumsum()
    assert np.allclose(dq.diffusion.reflect(free).path, numpy_reflect(free)[0])
    report("`reflect`", partial(dq.diffusion.reflect, free), partial(numpy_reflect, free))
    for gap in 0.01, 1.0:
        times, count = gap * np.arange(1, 1001), POINTS // 1000
        report(
            f"`RBM(-1, 1).paths`, 1,000 times {gap:g} apart",
            partial(dq.diffusion.RBM(-1, 1).paths, times, count, rng=1),
            partial(numpy_rbm, -1, 1, times, count),
        )


if __name__ == "__main__":
    main()
