"""Fit the constants of the network method `robust`, in diffq/networks/_time_scales.py.

python validation/fit_time_scales.py --lines 60 --seed 1

Half of the lines are fitted to, and half held out. network_accuracy.py scores with another seed.
"""

import argparse

import numpy as np
from fitting import refit
from network_accuracy import simulate_line
from network_families import bottleneck_line

from diffq.base.arrays import Floats
from diffq.networks._flows import pool
from diffq.networks._time_scales import FITTED, Constants, last_wait


def main() -> None:
    """Print the fit."""
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in {"lines": 60, "customers": 10**6, "seed": 1, "steps": 6}.items():
        parser.add_argument(f"--{name}", type=int, default=default)
    options = parser.parse_args()
    rng = np.random.default_rng(options.seed)
    lines = [bottleneck_line(rng) for _ in range(options.lines)]
    cases = [(pool(line), simulate_line(line, options.customers, rng)[0]) for line in lines]
    cases = [(flows, truth) for flows, truth in cases if truth > 0.01]

    def errors(constants: Constants, held_out: bool) -> Floats:
        half = cases[held_out::2]
        return np.log([max(last_wait(flows, constants), 1e-3) / truth for flows, truth in half])

    refit(FITTED, errors, options.steps)


if __name__ == "__main__":
    main()
