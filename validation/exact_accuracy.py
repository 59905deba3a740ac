"""Error and time of the lattice method against closed forms: python validation/exact_accuracy.py"""

import time
import warnings
from collections.abc import Iterator

import numpy as np

import diffq as dq
from diffq.laws import Law

LAWS: list[Law] = [
    dq.Deterministic(1),
    dq.Uniform(0, 2),
    dq.Gamma(1, scv=4),
    dq.LogNormal(1, scv=4),
    dq.Pareto(1, shape=2.5),
    dq.Pareto(1, shape=1.5),
    dq.Empirical((draws := np.random.default_rng(1).exponential(size=1000)) / draws.mean()),
]
Case = tuple[str, dq.Queue, float, float, np.ndarray, np.ndarray]


def cases(rho: float) -> Iterator[Case]:
    """A name and a queue, with its true mean, p_wait, and tail at some times."""
    for law in LAWS:
        for name, queue, method in (
            ("M/G/1", dq.Queue(dq.Poisson(rate=rho), law), "pollaczek-khinchine"),
            ("GI/M/1", dq.Queue(law, dq.Exponential(rho)), "takacs"),
        ):
            true = dq.wait(queue, method)
            # The tail of M/G/1 is no independent check: it may come from the lattice.
            t = np.array([0.1, 1, 5] if method == "takacs" else []) * true.mean / true.p_wait
            tail = np.asarray(true.sf(t)) if t.size else t
            yield f"{name} {law!r:.30}", queue, true.mean, true.p_wait, t, tail
    up, k = rho / 2, np.arange(5.0)
    odds = up / (1 - up)
    walk = dq.Queue(dq.Deterministic(0.1), dq.Discrete([0, 0.2], [1 - up, up]))
    yield "simple walk", walk, 0.1 * odds / (1 - odds), odds, 0.1 * k, odds ** (k + 1)


def main() -> None:
    print(f"{'queue':38} {'rho':>5} {'mean':>7} {'p_wait':>7} {'tail':>7} {'ms':>5}")
    for rho in (0.3, 0.9, 0.99):
        for name, queue, mean, p_wait, t, tail in cases(rho):
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                start = time.perf_counter()
                wait = dq.wait(queue, "lattice")
                ms = 1000 * (time.perf_counter() - start)
                off = f"{np.abs(wait.sf(t) - tail).max():.0e}" if t.size else "-"
            error = 0.0 if wait.mean == mean else abs(wait.mean / mean - 1)
            errors = f"{error:7.0e} {abs(wait.p_wait - p_wait):7.0e} {off:>7}"
            print(f"{name:38} {rho:5} {errors} {ms:5.0f}{' warns' * bool(caught)}", flush=True)


if __name__ == "__main__":
    main()
