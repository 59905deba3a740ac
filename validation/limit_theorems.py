"""Five limit theorems, each with a measured figure and a picture.

python validation/limit_theorems.py [FOLDER]    (the pictures go to docs/figures by default)
"""

import math
import sys
from pathlib import Path

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import stats

import diffq as dq
from diffq.diffusion import HalfinWhitt, reflect, scaled_walk


def donsker(left: Axes, right: Axes) -> None:
    """The maximum of a skewed walk tends in law to that of Brownian motion, which is |N(0, 1)|."""
    step, paths = dq.Exponential(1), 20_000
    left.plot(np.linspace(0, 1, 1001), scaled_walk(step, 1000, paths=5, rng=1).T, linewidth=0.8)
    left.set(xlabel="k / n", ylabel="scaled walk, n = 1,000")
    levels = np.linspace(0, 3, 200)
    for n in (10, 100, 1000):
        maxima = scaled_walk(step, n, paths=paths, rng=n).max(axis=1)
        print(f"  n = {n}: distance {stats.ks_1samp(maxima, stats.halfnorm.cdf).statistic:.4f}")
        right.plot(levels, stats.ecdf(maxima).cdf.evaluate(levels), label=f"n = {n:,}")
    right.plot(levels, stats.halfnorm.cdf(levels), "k--", label="Brownian motion")
    right.set(xlabel="x", ylabel="P(maximum ≤ x)")
    right.legend()


def critical_queue(left: Axes, right: Axes) -> None:
    """At utilization 1 the nth customer's mean wait grows like σ √(2n / π)."""
    queue, runs = dq.Queue(dq.Poisson(1), dq.Erlang(1, phases=2)), 2000
    sizes, rng = np.array([10, 100, 1000, 10_000]), np.random.default_rng(1)
    theory = np.sqrt((queue.gap.var + queue.service.var) * 2 * sizes / math.pi)
    waits = np.array(
        [dq.trace(queue, sizes[-1] + 1, rng=rng)["wait"].to_numpy()[sizes] for _ in range(runs)]
    )
    means, errors = waits.mean(axis=0), stats.sem(waits)
    for n, ratio, error in zip(sizes, means / theory, errors / theory, strict=True):
        print(f"  n = {n}: mean wait over theory {ratio:.3f} ± {error:.3f}")
    for seed in range(3):
        left.plot(dq.trace(queue, sizes[-1], rng=seed)["wait"], linewidth=0.6)
    left.set(xlabel="customer n", ylabel="wait (mean service times)")
    right.errorbar(sizes, means, 1.96 * errors, fmt="o", label="queue, 95% interval")
    right.loglog(sizes, theory, "k", linewidth=1, label="σ √(2n / π)")
    right.set(xlabel="customer n", ylabel="mean wait (mean service times)")
    right.legend()


def lindley(left: Axes, right: Axes) -> None:
    """The waits of one server are the reflection of the walk with steps service − gap."""
    queue, shown = dq.Queue(dq.Poisson(0.9), dq.LogNormal(1, scv=2)), 300
    arrival, service, wait, _ = dq.trace(queue, 10**6, rng=1).to_numpy().T
    walk = np.append(0.0, np.cumsum(service[:-1] - np.diff(arrival)))
    difference = np.abs(reflect(walk).path - wait).max()
    print(f"  largest difference {difference:.1e}, among waits of up to {wait.max():.0f}")
    dq.plot.reflection(reflect(walk[:shown]), ax=left).set(ylabel="work (mean service times)")
    right.plot(wait[:shown], linewidth=1)
    right.set(xlabel="customer", ylabel="simulated wait (mean service times)")


def heavy_traffic(left: Axes, right: Axes) -> None:
    """(1 − ρ) W tends to an exponential law: Kingman for one server, Köllerström for several."""
    queue = dq.Queue(dq.Erlang(1, phases=2), dq.Gamma(1, scv=2))
    for ax, name, servers in (left, "Kingman", 1), (right, "Köllerström", 4):
        rising = [0.5, 0.7, 0.8, 0.9, 0.95, 0.98]
        frame = dq.converge(
            queue, "heavy-traffic", utilization=rising, servers=servers, precision=0.02, rng=1
        )
        print(f"  {name}")
        report(frame.filter(pl.col("metric") != "wait_tail", pl.col("utilization") >= 0.9))
        dq.plot.convergence(frame, "mean_wait", ax=ax).set_title(f"{name}: m = {servers}")


def halfin_whitt(left: Axes, right: Axes) -> None:
    """With load m − √m, the chance of a wait in M/M/m tends to a limit between 0 and 1."""
    queue = dq.Queue(dq.Poisson(1), dq.Exponential(1))
    frame = dq.converge(queue, "qed", servers=[10, 100, 1000, 10_000], beta=1)
    report(frame.filter(metric="p_wait"))
    print(f"  {dq.verdict(frame)['verdict'][0]}")
    dq.plot.convergence(frame, "p_wait", ax=left)
    paths = dq.scaled_queue(queue, "qed", servers=[25, 2500], beta=1, rng=1)
    dq.plot.scaled_queues(paths, HalfinWhitt(1), ax=right).set(ylabel="(N − m) / √m")


def report(frame: pl.DataFrame) -> None:
    line = "  m = {servers}, ρ = {utilization:.4g}: {metric} {scaled:.4f} ± {std_error:.4f}"
    for row in frame.iter_rows(named=True):
        print(line.format(**row) + f", limit {row['limit']:.4f}")


def main(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for theorem in donsker, critical_queue, lindley, heavy_traffic, halfin_whitt:
        print(theorem.__doc__)
        figure = Figure(figsize=(9, 3.4), layout="constrained")
        theorem(figure.add_subplot(1, 2, 1), figure.add_subplot(1, 2, 2))
        figure.savefig(folder / f"{theorem.__name__.replace('_', '-')}.png", dpi=85)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[1] / "docs" / "figures")
