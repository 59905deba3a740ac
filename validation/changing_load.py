"""`diffusion.fluid_path` against simulated days, with a picture.

    python validation/changing_load.py [FOLDER]    (the picture goes to docs/figures by default)

A day is 24 mean service times long, and its load swings 50% to each side of the servers.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import polars as pl
from matplotlib.figure import Figure

import diffq as dq
from diffq.base.arrays import Floats

HOURS, DAYS = np.arange(24), 1000
SWING, LEVEL = 1 + 0.5 * np.sin(np.pi * (HOURS + 0.5) / 6), np.ones(24)
LONG, BUSY = dq.LogNormal(1, scv=4), dq.Erlang(2, phases=2)
CASES = {
    "Lognormal service, Erlang patience": (SWING, LEVEL, LONG, BUSY),
    "Gamma service, no patience": (SWING * 0.9, LEVEL, dq.Gamma(1, scv=0.5), None),
    "Servers in shifts": (LEVEL, np.repeat([1.3, 0.7, 1.3], 8), dq.Uniform(0, 2), dq.Uniform(0, 2)),
    "Load equal to the servers": (LEVEL, LEVEL, dq.Exponential(1), dq.Exponential(4)),
}


def simulated(
    rates: Floats, servers: Floats, service: dq.Law, patience: dq.Law | None, times: Floats
) -> Floats:
    """The number present at each time, in a row for each day."""
    rng, shifts, days = np.random.default_rng(1), {"start": HOURS, "servers": servers}, []
    for _ in range(DAYS):
        hours = np.repeat(HOURS, rng.poisson(rates))
        arrivals, size = np.sort(hours + rng.random(hours.size)), hours.size
        bearable = patience.sample(size, rng) if patience else None
        day = dq.replay(arrivals, service.sample(size, rng), shifts, patience=bearable)
        days.append(
            np.searchsorted(arrivals, times) - np.searchsorted(day["departure"].sort(), times)
        )
    return np.array(days)


def main(folder: Path) -> None:
    figure = Figure(figsize=(9, 3.4), layout="constrained")
    print(
        "| Day | Servers | Error of the mean | Error of sd | Band holds | Warns |\n"
        + "|---" * 6
        + "|"
    )
    for index, (name, (load, staff, service, patience)) in enumerate(CASES.items()):
        for scale in 100, 1000:
            rates, servers = scale * load, np.round(scale * staff)
            with warnings.catch_warnings(record=True, action="always") as warned:
                path = dq.diffusion.fluid_path(
                    rates, servers, service, interval=1, patience=patience
                )
            rows = path.filter(pl.col("time") > 0)
            time, mean, sd, low, high = rows["time", "present", "sd", "low", "high"].to_numpy().T
            days = simulated(rates, servers, service, patience, time)
            errors = (
                np.abs(a / b - 1).mean() for a, b in ((mean, days.mean(0)), (sd, days.std(0)))
            )
            held = ((low <= days) & (days <= high)).mean()
            shares = " | ".join(f"{share:.1%}" for share in (*errors, held))
            print(f"| {name} | {scale:,} | {shares} | {'yes' if warned else 'no'} |", flush=True)
            if scale == 100 and index in (0, 2):
                ax = dq.plot.fluid_path(path, ax=figure.add_subplot(1, 2, 1 + index // 2))
                points = np.quantile(days, [0.05, 0.5, 0.95], axis=0).T
                ax.plot(time, points, "C1--", linewidth=1)[0].set_label("simulated: 5, 50, 95%")
                ax.set(title=name, xlabel="time (mean service times)")
                ax.legend(fontsize="small")
    folder.mkdir(parents=True, exist_ok=True)
    figure.savefig(folder / "changing-load.png", dpi=85)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[1] / "docs" / "figures")
