"""Made-up logs with several kinds of burst. Each has one arrival per unit of time, on average."""

from collections.abc import Callable, Iterator

import numpy as np
import polars as pl
from numpy.random import Generator

import diffq as dq
from diffq.base.arrays import Floats

SIZE = 20_000
LOADS = (0.8, 8, 40, 200)


def renewal(rng: Generator) -> Floats:
    return dq.Gamma(1, scv=rng.choice([0.25, 1, 2, 4])).sample(SIZE, rng).cumsum()


def poisson(rng: Generator) -> Floats:
    return rng.exponential(size=SIZE).cumsum()


def at_rates(rates: Floats, rng: Generator) -> Floats:
    """Poisson arrivals whose rate in each unit of time is proportional to `rates`."""
    counts = rng.poisson(rates / rates.mean())
    return np.sort(np.repeat(np.arange(rates.size), counts) + rng.random(counts.sum()))


def switching(low: float, high: float, rng: Generator) -> Floats:
    stays = 10 ** rng.uniform(1, 2.7) * np.array([1, rng.uniform(0.2, 1)])
    lengths = rng.geometric(1 / np.resize(stays, SIZE // 2))
    return at_rates(np.repeat(np.resize([low, high], lengths.size), lengths)[:SIZE], rng)


def mmpp(rng: Generator) -> Floats:
    return switching(1, rng.uniform(1.3, 3), rng)


def on_off(rng: Generator) -> Floats:
    return switching(1, 0, rng)


def sinusoid(rng: Generator) -> Floats:
    angle = 2 * np.pi * np.arange(SIZE) / 10 ** rng.uniform(2, 4)
    return at_rates(1 + rng.uniform(0.1, 0.6) * np.sin(angle), rng)


def drift(rng: Generator) -> Floats:
    return at_rates(wander(rng), rng)


def wander(rng: Generator) -> Floats:
    """A positive level that forgets its past at a random pace."""
    from scipy.signal import lfilter

    level = lfilter([1], [1, 10 ** -rng.uniform(1.5, 3.5) - 1], rng.normal(size=SIZE))
    return np.asarray(np.exp(rng.uniform(0.08, 0.3) * level / level.std()))


def batches(rng: Generator) -> Floats:
    size = rng.uniform(2, 8)
    starts = rng.uniform(0, SIZE, round(SIZE / size))
    return np.sort(np.repeat(starts, rng.geometric(1 / size, starts.size)))


def clusters(rng: Generator) -> Floats:
    """Sessions with a heavy-tailed number of requests."""
    sizes = np.ceil(rng.pareto(rng.uniform(1.5, 2.5), SIZE // 2)).astype(int)
    starts = np.repeat(rng.uniform(0, sizes.sum(), sizes.size), sizes)
    lengths = np.repeat(sizes, sizes) * 10 ** rng.uniform(-0.5, 1)
    return np.sort((starts + rng.random(starts.size) * lengths) % sizes.sum())


KINDS: dict[str, Callable[[Generator], Floats]] = {
    "renewal": renewal,
    "MMPP": mmpp,
    "on/off": on_off,
    "sinusoid": sinusoid,
    "drifting rate": drift,
    "batches": batches,
    "heavy-tailed clusters": clusters,
    "correlated service": poisson,
}


def draw_logs(seed: int, repeats: int) -> Iterator[tuple[str, pl.DataFrame, int, Floats]]:
    """Kind, log, servers and replayed waits, for the logs in which 2% or more wait."""
    rng = np.random.default_rng(seed)
    for kind, arrivals in KINDS.items():
        for load in LOADS * repeats:
            times = arrivals(rng)
            law = (dq.Gamma, dq.LogNormal)[rng.integers(2)](1, scv=rng.choice([0.25, 1, 2]))
            service = law.sample(times.size, rng)
            if kind == "correlated service":
                service *= wander(rng)
            utilization = rng.uniform(0.6, 0.95) ** min(1, (8 / load) ** 0.35)
            servers = max(1, round(load / utilization))
            service *= utilization * servers * np.ptp(times) / service.sum()
            waits = dq.replay(times, service, servers)["wait"].to_numpy()
            if np.mean(waits > 0) >= 0.02:
                yield kind, pl.DataFrame({"arrival": times, "service": service}), servers, waits
