"""Each rare-event estimator against an exact engine: python validation/rare_events.py"""

import time

import numpy as np
from scipy import stats

import diffq as dq
from diffq.model import fitted_laws

SMOOTH, BURSTY = dq.Erlang(1, phases=2), dq.HyperExponential([0.9, 0.1], [0.5, 5.5])
MEMORYLESS = dq.Exponential(1)

TAILS = {
    "M/M/1, 0.5": (dq.Queue(MEMORYLESS, dq.Exponential(0.5)), 27),
    "M/M/1, 0.999": (dq.Queue(MEMORYLESS, dq.Exponential(0.999)), 27_600),
    "E2/H2/1, 0.9": (dq.Queue(SMOOTH, BURSTY.scaled(0.9)), 800),
    "M/Pareto/1, 0.8": (dq.Queue(dq.Poisson(0.8), dq.Pareto(1, shape=2.5)), 1e4),
    "M/LogNormal/1, 0.9": (dq.Queue(dq.Poisson(0.9), dq.LogNormal(1, scv=1)), 300),
    "M/Weibull/1, 0.9": (dq.Queue(dq.Poisson(0.9), dq.Weibull(1, scv=2)), 300),
    "M/M/2, 0.3": (dq.Queue(MEMORYLESS, dq.Exponential(0.6), 2), 11),
    "M/M/10, 0.8": (dq.Queue(MEMORYLESS, dq.Exponential(8), 10), 107),
    "E2/M/4, 0.7": (dq.Queue(SMOOTH, dq.Exponential(2.8), 4), 48),
    "E2/H2/3, 0.7": (dq.Queue(SMOOTH, BURSTY.scaled(2.1), 3), 200),
}
SAMPLES = ["M/M/1, 0.5", "E2/H2/1, 0.9", "M/Pareto/1, 0.8"]


def geometric_sum_tail(queue: dq.Queue, t: float, cells: int = 40_000) -> float:
    """P(W > t) in M/G/1 from the renewal equation on a lattice, which keeps tiny values' digits."""
    rho, (_, service) = queue.utilization, fitted_laws(queue)
    step = t / (cells + 0.5)
    beyond = np.asarray(service.stop_loss(step * (np.arange(cells + 1) + 0.5))) / service.mean
    mass, tail = -np.diff(beyond, prepend=1.0), np.zeros(cells + 1)
    backward = mass[::-1].copy()
    for k in range(cells + 1):
        tail[k] = rho * (beyond[k] + backward[cells - k : cells] @ tail[:k]) / (1 - rho * mass[0])
    return float(tail[-1])


def reference(queue: dq.Queue, t: float) -> tuple[str, float]:
    """The name and value of an exact method that holds this far out."""
    if fitted_laws(queue)[1].tail_rate == 0:
        return "renewal equation", geometric_sum_tail(queue, t)
    exact = dq.wait(queue)
    return exact.method, float(exact.sf(t))


def tails() -> None:
    """The error of each estimate, in its own standard errors."""
    for name, (queue, t) in TAILS.items():
        started = time.process_time()
        row = dq.rare_tail(queue, t, rng=1).row(0, named=True)
        seconds = time.process_time() - started
        method, truth = reference(queue, t)
        print(
            f"{name:20} {row['estimate']:.4g} ± {row['std_error'] / row['estimate']:.3%}  "
            f"{method} {truth:.4g}  "
            f"z {(row['estimate'] - truth) / row['std_error']:+.1f}  {seconds:.1f} s",
            flush=True,
        )


def samples() -> None:
    """The Kolmogorov-Smirnov test of the positive waits among 100,000."""
    for name in SAMPLES:
        queue = TAILS[name][0]
        waits, exact = dq.sample_wait(queue, 100_000, rng=1), dq.wait(queue)
        uniforms = np.asarray(exact.sf(waits[waits > 0])) / exact.p_wait
        print(f"{name:20} p-value {stats.kstest(uniforms, 'uniform').pvalue:.2f}")


if __name__ == "__main__":
    tails()
    samples()
