"""The limit theorems, each with a measured figure and a picture.

python validation/limit_theorems.py [FOLDER]    (the pictures go to docs/figures by default)
"""

import math
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import special, stats

import diffq as dq
from diffq.approx import qed_limits
from diffq.diffusion import QED, HalfinWhitt, reflect, scaled_walk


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


def general_qed(left: Axes, right: Axes) -> None:
    """The QED limit of other service laws, from its equation, against figures known otherwise."""
    one, constant = dq.Exponential(1), dq.Deterministic(1)
    known = [(one, one, None, beta) for beta in (0.25, 1, 2, 3)]
    known += [(dq.Gamma(1, scv=4), one, dq.Exponential(0.3), 0.5), (one, one, dq.Uniform(0, 2), -1)]
    known += [(one, constant, None, 1), (dq.Gamma(1, scv=2), constant, None, 0.3)]
    errors = []
    for gap, service, patience, beta in known:
        queue = dq.Queue(gap, service, patience=patience)
        found = QED.from_queue(queue, beta).stationary_estimate()
        closed = qed_limits(queue, beta).values()
        errors += [abs(a.value / b.value - 1) for a, b in zip(found[:2], closed, strict=True)]
    print(f"  {len(errors)} closed forms: median {np.median(errors):.2%}, worst {max(errors):.2%}")
    queue = dq.Queue(dq.Poisson(1), dq.LogNormal(1, scv=4))
    frame = dq.converge(queue, "qed", servers=[10, 30, 100, 300], rng=1)
    report(frame)
    dq.plot.convergence(frame, "mean_wait", ax=left).set_title("Lognormal service, scv 4")
    paths = dq.scaled_queue(queue, "qed", servers=[100, 10_000], rng=1)
    dq.plot.scaled_queues(paths, QED.from_queue(queue, 1), ax=right).set(ylabel="(N − m) / √m")


def infinite_variance(left: Axes, right: Axes) -> None:
    """With a tail like x^−1.5, walks are stable, and ΔW in M/G/1 has the tail erfcx(√x)."""
    law, x = dq.Pareto(1, shape=1.5), np.geomspace(0.01, 100, 25)
    for n in 10, 100, 1000:
        ends, marks = scaled_walk(law, n, paths=20_000, rng=n)[:, -1], np.linspace(-3, 6, 37)
        gaps = stats.ecdf(ends).cdf.evaluate(marks) - stats.levy_stable(1.5, 1).cdf(marks)
        print(f"  n = {n}: distance of the walk's end from the stable law {np.abs(gaps).max():.3f}")
    left.plot(np.linspace(0, 1, 1001), scaled_walk(law, 1000, paths=5, rng=1).T, linewidth=0.8)
    left.set(xlabel="k / n", ylabel="scaled walk, n = 1,000")
    queue, rising = dq.Queue(dq.Poisson(1), law), [0.5, 0.9, 0.99, 0.9999]
    frame = dq.converge(queue, "heavy-traffic", utilization=rising, at=x)
    report(frame.filter(metric="distance"))
    for rho in rising[:3]:
        tail = frame.filter(metric="wait_tail", utilization=rho)["scaled"]
        right.semilogx(x, tail, label=f"ρ = {rho}")
    right.plot(x, special.erfcx(np.sqrt(x)), "k--", label="Mittag-Leffler")
    right.set(xlabel="x", ylabel="P(ΔW > x)")
    right.legend()


def second_order(left: Axes, right: Axes) -> None:
    """One more term squares the error: in M/G/1 near capacity, and in M/M/m as it grows."""
    one = dq.Queue(dq.Poisson(1), dq.Gamma(1, scv=3))
    tails = dq.converge(one, "heavy-traffic", utilization=[0.8, 0.9, 0.97, 0.99], at=6)
    tails = tails.filter(metric="wait_tail").with_columns(size=1 / (1 - pl.col("utilization")))
    many = dq.Queue(dq.Poisson(1), dq.Exponential(1))
    means = dq.converge(many, "qed", servers=[10, 100, 1000, 10_000]).filter(metric="mean_wait")
    for ax, frame, size, label, name in (
        (left, tails, "size", "1 / (1 − ρ)", "corrected diffusion"),
        (right, means, "servers", "servers m", "state-dependent diffusion"),
    ):
        sizes, first, second = frame[size, "rel_error", "second_rel_error"].to_numpy().T
        for n, a, b in zip(sizes, first, second, strict=True):
            print(f"  {label} = {n:.0f}: limit {a:+.3%}, {name} {b:+.5%}")
        ax.loglog(sizes, np.abs(first), "o-", label="limit")
        ax.loglog(sizes, np.abs(second), "o-", label=name)
        ax.set(xlabel=label, ylabel=f"relative error of {frame['metric'][0]}")
        ax.legend()


def other_regimes(left: Axes, right: Axes) -> None:
    """With one spare server the wait has a limit, and in overload the share that abandons."""
    queue = dq.Queue(dq.Poisson(1), dq.Exponential(1))
    impatient = replace(queue, patience=dq.Uniform(0, 2))
    for ax, frame in (
        (left, dq.converge(queue, "nds", servers=[10, 100, 1000])),
        (right, dq.converge(impatient, "ed", servers=[10, 100, 1000], utilization=1.1)),
    ):
        report(frame.filter(metric=frame["metric"][0]))
        dq.plot.convergence(frame, ax=ax)


def bounds(left: Axes, right: Axes) -> None:
    """The best bounds on each side of the exact tail, from the laws and from two moments."""
    service = dq.HyperExponential([0.9, 0.1], [0.5, 5.5])
    for ax, servers, end in (left, 5, 150), (right, 50, 15):
        queue, t = dq.Queue(dq.Poisson(0.9 * servers), service, servers), np.linspace(0, end, 100)
        ax.semilogy(t, dq.wait(queue).sf(t), "k", label="exact")
        moments = replace(queue, service=dq.Moments(1, scv=service.scv))
        for known, name in (queue, "the law"), (moments, "two moments"):
            best = dq.bounds(known, at=t).filter(method="combined", metric="wait_tail")
            ax.plot(t, best["upper"], label=f"upper, from {name}")
        best = dq.bounds(queue, at=t).filter(method="combined", metric="wait_tail")
        ax.plot(t, best["lower"], label="lower, from the law")
        ax.set(xlabel="t (mean service times)", ylabel="P(W > t)", ylim=(1e-4, 1.5))
        ax.set_title(f"{servers} servers at 0.9")
    right.legend(fontsize="small")


def check_a_limit(left: Axes, right: Axes) -> None:
    """The picture of the tutorial."""
    queue = dq.Queue(dq.Poisson(1), dq.HyperExponential([0.9, 0.1], [0.5, 5.5]))
    frame = dq.converge(queue, "qed", servers=[10, 20, 50, 100], beta=1, rng=1)
    dq.plot.convergence(frame, "mean_wait", ax=left)
    paths = dq.scaled_queue(queue, "qed", servers=400, beta=1, paths=3, rng=1)
    dq.plot.scaled_queues(paths, QED.from_queue(queue, beta=1), ax=right)


def report(frame: pl.DataFrame) -> None:
    line = "  m = {servers}, ρ = {utilization:.4g}: {metric} {scaled:.4f} ± {std_error:.4f}"
    for row in frame.iter_rows(named=True):
        print(line.format(**row) + f", limit {row['limit']:.4f}")


def main(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    classical = donsker, critical_queue, lindley, heavy_traffic, halfin_whitt, other_regimes
    for theorem in *classical, general_qed, infinite_variance, second_order, bounds, check_a_limit:
        print(theorem.__doc__)
        figure = Figure(figsize=(9, 3.4), layout="constrained")
        theorem(figure.add_subplot(1, 2, 1), figure.add_subplot(1, 2, 2))
        figure.savefig(folder / f"{theorem.__name__.replace('_', '-')}.png", dpi=85)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[1] / "docs" / "figures")
