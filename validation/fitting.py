"""The search that fits a few positive constants, for the scripts that have such."""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np
from scipy import optimize

from diffq.base.arrays import Floats

Constants = TypeVar("Constants", bound=NamedTuple)


def refit(
    present: Constants, errors: Callable[[Constants, bool], Floats], evaluations: int
) -> None:
    """Fit from the present constants, and print both sets with their errors.

    `errors(constants, held_out)` gives logarithms of formula over truth, on the cases that are
    fitted to or on those that are held out.
    """

    def constants(logs: Floats) -> Constants:
        return present._make(
            float(f"{value:.6g}") for value in np.array(present) * np.exp(logs - 1)
        )

    fit = optimize.least_squares(
        lambda logs: errors(constants(logs), False),
        np.ones(len(present)),  # from 1, since the step of the differences is relative
        loss="soft_l1",
        f_scale=0.05,
        diff_step=0.02,
        bounds=(-1, 3),
        max_nfev=evaluations,
    )
    held_out = []
    for name, each in {"present": present, "fitted": constants(fit.x)}.items():
        print(f"{name}: {', '.join(f'{k}={v:.3g}' for k, v in each._asdict().items())}")
        for cases in "fitted to", "held out":
            sizes = np.abs(np.expm1(errors(each, cases == "held out")))
            median, high = np.quantile(sizes, [0.5, 0.9])
            print(f"  {sizes.size} {cases}: mean {sizes.mean():.1%}, median {median:.1%}, ", end="")
            print(f"90th percentile {high:.1%}")
        held_out.append(sizes)
    gains = held_out[0] - held_out[1]
    error = gains.std(ddof=1) / np.sqrt(gains.size)
    print(f"Held out, the fit lowers the mean error by {gains.mean():.2%} ± {error:.2%}.")
