"""How often the simulators' 95% intervals hold the truth, on queues chosen to defeat them.

python validation/interval_coverage.py [--runs 100] [--only TEXT]

The truth is an exact method's where there is one, and otherwise that of a far longer run.
"""

import argparse
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
import polars as pl

import diffq as dq
from diffq.networks import Network, Station

Truths = dict[str, float]
RARE_LONG = dq.HyperExponential([1 - 1e-5, 1e-5], [1, 1000])
BURSTS = dq.MMPP([[-1e-5, 1e-5], [1e-2, -1e-2]], [0.5, 2])


def queue(service: dq.Law, servers: int, utilization: float, **more: object) -> dq.Queue:
    return dq.Queue(dq.Poisson(servers * utilization / service.mean), service, servers, **more)


QUEUES = {
    "M/M/1 at 0.95": queue(dq.Exponential(1), 1, 0.95),
    "M/M/10 at 0.9": queue(dq.Exponential(1), 10, 0.9),
    "M/M/100 at 0.8": queue(dq.Exponential(1), 100, 0.8),
    "M/H2/2 at 0.6, one job in 10⁵ of mean 1,000": queue(RARE_LONG, 2, 0.6),
    "M/H2/3 at 0.4, the same jobs": queue(RARE_LONG, 3, 0.4),
    "M/lognormal(25)/1 at 0.5": queue(dq.LogNormal(1, scv=25), 1, 0.5),
    "M/lognormal(25)/4 at 0.8": queue(dq.LogNormal(1, scv=25), 4, 0.8),
    "M/lognormal(10)/8 at 0.7": queue(dq.LogNormal(1, scv=10), 8, 0.7),
    "M/lognormal(25)/1 at 0.7, ps": queue(dq.LogNormal(1, scv=25), 1, 0.7, discipline="ps"),
    "M/Pareto(1.1)/5/5 at 0.8": queue(dq.Pareto(1, shape=1.1), 5, 0.8, capacity=5),
    "M/Pareto(2.5)/1/20 at 0.5": queue(dq.Pareto(1, shape=2.5), 1, 0.5, capacity=20),
    "M/M/2/50 at 0.8": queue(dq.Exponential(1), 2, 0.8, capacity=50),
    "M/M/20+M at 1": queue(dq.Exponential(1), 20, 1.0, patience=dq.Exponential(2)),
    "MMPP/M/1, a burst in 50,000 arrivals": dq.Queue(BURSTS, dq.Exponential(1)),
}


def truths_of(one: dq.Queue) -> tuple[Truths, dict[str, object]]:
    """The true metrics, and the options that ask for them."""
    with warnings.catch_warnings(action="ignore"):
        rows = dq.methods(one).filter(kind="exact", applies=True)
        exact = dq.wait(one, rows["method"][0]) if len(rows) else None
        if exact is None:
            long = dq.simulate(one, customers=1e9, quantiles=[0.99], rng=10**6)
            return dict(long.select("metric", "estimate").rows()), {"quantiles": [0.99]}
    found = {"mean_wait": exact.mean, "p_block": exact.p_block, "p_abandon": exact.p_abandon}
    if not one.order.in_order:
        return found, {}
    found |= {"p_wait": exact.p_wait}
    if not exact.has_distribution or not exact.p_wait:
        return found, {}
    time = exact.ppf(0.99)
    return found | {"wait_quantile": time, "wait_tail": 0.01}, {"quantiles": [0.99], "at": [time]}


def report(name: str, run: Callable[..., pl.DataFrame], truths: Truths, runs: int) -> None:
    held, warned, widths = [], [], []
    for seed in range(runs):
        with warnings.catch_warnings(record=True, action="always") as caught:
            rows = [row for row in run(rng=seed).rows(named=True) if row["metric"] in truths]
        held.append([row["low"] <= truths[row["metric"]] <= row["high"] for row in rows])
        warned.append([bool(caught)])
        widths.append((rows[0]["high"] - rows[0]["low"]) / (truths[rows[0]["metric"]] or 1))
    shares = np.mean(held, axis=0)
    print(
        f"| {name} | {shares[0]:.0%} | {shares.min():.0%} ({rows[shares.argmin()]['metric']}) | "
        f"{np.mean(warned):.0%} | {np.mean(np.logical_or(held, warned), axis=0).min():.0%} | "
        f"{np.median(widths):.1%} |",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=100)
    parser.add_argument("--only", default="", help="the cases whose names hold this text")
    options = parser.parse_args()
    print("| Case | Mean wait held | Least held | Warned | Least held or warned | Mean's width |")
    for name, one in QUEUES.items():
        if options.only in name:
            truths, asked = truths_of(one)
            run = partial(dq.simulate, one, **asked)
            report(f"{name}: 10⁶", partial(run, customers=1e6), truths, options.runs)
            if one.room != 0:
                precise = partial(run, precision=0.1, customers=1e9)
                report(f"{name}: to 10%", precise, truths, options.runs // 2)
    if options.only in "network":
        one = QUEUES["M/H2/2 at 0.6, one job in 10⁵ of mean 1,000"]
        network = Network({"a": Station(one.service, 2)}, arrivals={"a": one.arrivals})
        run = partial(dq.networks.simulate, network, customers=1e6)
        report("That M/H2/2 as a network: 10⁶", run, {"mean_wait": dq.wait(one).mean}, options.runs)


if __name__ == "__main__":
    main()
