"""The error of each scheme as its step is halved, and the order that follows.

python validation/diffusion_order.py
"""

import math
from collections.abc import Callable

import numpy as np

import diffq as dq
from diffq.base.arrays import Floats

RNG = np.random.default_rng(1)
COUNT = 400_000


def reflected_grid(step: float) -> Floats:
    """Errors in Z(1) from reflecting Brownian motion that is seen only on a grid."""
    free = dq.diffusion.BrownianMotion().paths(np.arange(0, 1 + step / 2, step), 50_000, rng=RNG)
    return dq.diffusion.reflect(free).path[:, -1] - math.sqrt(2 / math.pi)


def rbm(upper: float) -> Callable[[float], Floats]:
    """Errors in Z(1), against the mean of the transient law."""
    model = dq.diffusion.RBM(-1, 1, upper=upper)
    mean = model.at(1).mean
    return lambda step: (
        model.paths(np.arange(step, 1 + step / 2, step), COUNT, rng=RNG)[:, -1] - mean
    )


def halfin_whitt(step: float) -> Floats:
    """Errors in each path's long-run mean of X²."""
    model = dq.diffusion.HalfinWhitt(0.5, patience_ratio=2)
    paths = model.paths(np.arange(40, 20_000, 2), 1000, step=step, rng=RNG)
    return np.asarray(np.mean(paths**2, axis=1) - model.stationary().moment(2))


def main() -> None:
    print("| Scheme | Steps | Errors ± standard error | Order |\n|---|---|---|---|")
    for name, errors, steps in [
        ("`reflect` of a sampled path, E Z(1)", reflected_grid, [1 / 16, 1 / 64, 1 / 256]),
        ("`RBM.paths`, one barrier, E Z(1)", rbm(math.inf), [1, 1 / 4, 1 / 16]),
        ("`RBM.paths`, two barriers, E Z(1)", rbm(1), [1, 1 / 4, 1 / 16]),
        ("`HalfinWhitt.paths`, long-run E X²", halfin_whitt, [1 / 2, 1 / 4, 1 / 8]),
    ]:
        bias, noise = np.transpose([(e.mean(), e.std() / e.size**0.5) for e in map(errors, steps)])
        slope = np.polyfit(np.log(steps), np.log(np.abs(bias)), 1)[0]
        order = f"{slope:.2f}" if (np.abs(bias) > 3 * noise).any() else "no error seen"
        cells = ", ".join(f"{b:.4f}" for b in bias) + f" ± {noise.max():.4f}"
        print(f"| {name} | {', '.join(f'1/{1 / h:g}' for h in steps)} | {cells} | {order} |")


if __name__ == "__main__":
    main()
