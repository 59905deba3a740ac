"""Fit the windows of the method `rescaled`, in diffq/approx/_rescaled.py.

python validation/fit_rescaled.py --queues 240 --seed 1

Half of the queues are fitted to, and half held out. abandonment.py scores with another seed.
"""

import argparse

import numpy as np
from abandonment import MEASURABLE, random_queue, simulated
from fitting import refit

from diffq.approx._rescaled import FITTED, Windows, rescaled
from diffq.base.arrays import Floats


def main() -> None:
    """Print the fit."""
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in {"queues": 240, "customers": 10**6, "seed": 1, "steps": 6}.items():
        parser.add_argument(f"--{name}", type=int, default=default)
    options = parser.parse_args()
    rng = np.random.default_rng(options.seed)
    queues = [random_queue(rng) for _ in range(options.queues)]
    cases = [(queue, simulated(queue, options.customers)) for queue in queues]

    def errors(windows: Windows, held_out: bool) -> Floats:
        ratios = []
        for queue, truth in cases[held_out::2]:
            wait = rescaled(queue, windows)
            figures = zip(
                (wait.mean, wait.p_wait, wait.p_abandon, wait.p_block), truth, strict=True
            )
            ratios += [max(value / true, 1e-3) for value, true in figures if true > MEASURABLE]
        return np.log(ratios)

    refit(FITTED, errors, options.steps)


if __name__ == "__main__":
    main()
