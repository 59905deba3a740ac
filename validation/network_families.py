"""Networks drawn at random, in families that each strain the formulas in their own way."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

import diffq as dq
from diffq.laws import Law
from diffq.networks import Network, Station

Random = np.random.Generator


def draw_law(rng: Random, mean: float, *, bursty: bool, most: float) -> Law:
    """A law that is smoother than the exponential, or a bursty one with an scv up to `most`."""
    if not bursty:
        phases = int(rng.choice([0, 1, 2, 4]))
        return dq.Erlang(mean, phases=phases) if phases else dq.Deterministic(mean)
    scv = rng.uniform(1.5, most)
    shapes = [balanced(mean, scv), dq.Gamma(mean, scv=scv), dq.LogNormal(mean, scv=scv)]
    return shapes[rng.integers(3)]


def balanced(mean: float, scv: float) -> Law:
    """The mixture of two exponential laws in which each brings half of the mean."""
    p = (1 + ((scv - 1) / (scv + 1)) ** 0.5) / 2
    return dq.HyperExponential([p, 1 - p], [mean / (2 * p), mean / (2 * (1 - p))])


def draw_service(rng: Random, mean: float) -> Law:
    """Exponential, smooth or bursty."""
    if rng.random() < 0.25:
        return dq.Exponential(mean)
    return draw_law(rng, mean, bursty=rng.random() < 0.4, most=4)


def line(gap: object, services: Sequence[Law], servers: Sequence[float] = ()) -> Network:
    """Stations in a row, of one server each unless `servers` says."""
    counts = servers or [1] * len(services)
    stations = {str(i): Station(*each) for i, each in enumerate(zip(services, counts, strict=True))}
    return Network(stations, {"0": gap}, {a: {b: 1.0} for a, b in pairwise(stations)})


def bottleneck_line(rng: Random) -> Network:
    """3 to 10 stations at 0.4 to 0.8, and then one at 0.9 to 0.98."""
    count, alike = rng.integers(3, 11), rng.random() < 0.4
    services = [draw_service(rng, rng.uniform(0.4, 0.8)) for _ in range(count)]
    gap = draw_law(rng, 1.0, bursty=rng.random() < 0.6, most=10)
    last = draw_service(rng, rng.uniform(0.9, 0.98))
    return line(gap, [*(services[:1] * count if alike else services), last])


def feedback(rng: Random) -> Network:
    """3 to 6 stations with two outside streams and feedback. The last is at 0.9."""
    names = [str(i) for i in range(rng.integers(3, 7))]
    arrivals = {name: draw_law(rng, 1.0, bursty=rng.random() < 0.6, most=8) for name in names[:2]}
    routing = {a: {b: rng.uniform(0.4, 0.7)} for a, b in pairwise([*names, names[0]])}
    routing[names[-1]] = {}
    for row in routing.values():
        row.setdefault(names[rng.integers(len(names))], rng.uniform(0.1, 0.3))
    rates = Network(dict.fromkeys(names, Station(dq.Exponential(1))), arrivals, routing).open_rates
    utilizations = [*rng.uniform(0.4, 0.8, len(names) - 1), 0.9]
    servers = rng.choice([1, 1, 2, 5], len(names)).tolist()
    stations = {
        name: Station(draw_service(rng, rho * m / rate), m)
        for name, rho, m, rate in zip(names, utilizations, servers, rates, strict=True)
    }
    return Network(stations, arrivals, routing)


def everyday(rng: Random) -> Network:
    """2 to 5 stations at 0.2 to 0.9, with up to 8 servers, in line or with branches and returns."""
    names = [str(i) for i in range(rng.integers(2, 6))]
    poisson = rng.random() < 0.5
    gap = dq.Exponential(1) if poisson else draw_law(rng, 1.0, bursty=rng.random() < 0.6, most=6)
    branching = rng.random() < 0.5
    routing = {a: {b: rng.uniform(0.4, 0.7) if branching else 1.0} for a, b in pairwise(names)}
    for row in routing.values() if branching else ():
        row.setdefault(names[rng.integers(len(names))], rng.uniform(0.1, 0.3))
    same = dict.fromkeys(names, Station(dq.Exponential(1)))
    rates = Network(same, {"0": gap}, routing).open_rates
    stations = {}
    for name, rate in zip(names, rates, strict=True):
        servers = int(rng.choice([1, 1, 1, 2, 4, 8]))
        stations[name] = Station(draw_service(rng, rng.uniform(0.2, 0.9) * servers / rate), servers)
    return Network(stations, {"0": gap}, routing)


def smooth_line(rng: Random) -> Network:
    """Constant or nearly constant service, at like loads."""
    means = rng.uniform(0.6, 0.9) * rng.uniform(0.9, 1, rng.integers(3, 6))
    scv = rng.choice([0, 0.02, 0.1])
    services = [dq.Gamma(mean, scv=scv) if scv else dq.Deterministic(mean) for mean in means]
    return line(draw_law(rng, 1.0, bursty=rng.random() < 0.3, most=4), services)


def pools(rng: Random) -> Network:
    """Three stations of 10 to 60 servers."""
    servers = rng.integers(10, 61, 3).tolist()
    services = [draw_service(rng, rng.uniform(0.8, 0.93) * m) for m in servers]
    return line(draw_law(rng, 1.0, bursty=rng.random() < 0.6, most=6), services, servers)


def classes(rng: Random) -> Network:
    """Two classes share a station, often with priorities, and each goes on to one of its own."""
    shares, load = rng.dirichlet([3, 3]), rng.uniform(0.6, 0.85)
    laws = {name: draw_service(rng, 2 * load * p) for name, p in zip("ab", shares, strict=True)}
    order = str(rng.choice(["priority", "preemptive-priority", "fcfs", "ps"]))
    stations = {"shared": Station(laws, discipline=order)}
    stations |= {name: Station(draw_service(rng, 2 * rng.uniform(0.5, 0.85))) for name in laws}
    arrivals = {("shared", name): dq.Poisson(0.5) for name in laws}
    return Network(stations, arrivals, {("shared", name): {name: 1.0} for name in laws})


def closed_loop(rng: Random) -> Network:
    """2 to 20 customers go round 2 to 4 stations, of which one may be a pure delay."""
    names = [str(i) for i in range(rng.integers(2, 5))]
    stations = {name: Station(draw_service(rng, rng.uniform(0.6, 1))) for name in names}
    if rng.random() < 0.4:
        stations["0"] = Station(draw_service(rng, rng.uniform(2, 10)), math.inf)
    routing = {a: {b: 1.0} for a, b in pairwise([*names, "0"])}
    return Network(stations, routing=routing, population={"0": int(rng.integers(2, 21))})


def rare_long_jobs(rng: Random) -> Network:
    """A line in which one station has timeouts or a very skewed service time."""
    servers = rng.choice([1, 2, 4], 3).tolist()
    means = rng.uniform(0.3, 0.7, 3) * servers
    services = [draw_service(rng, mean) for mean in means]
    timeouts = dq.Mixture([0.99, 0.01], [dq.LogNormal(0.5, scv=0.25), dq.Deterministic(50.5)])
    skewed = dq.LogNormal(1, scv=rng.uniform(6, 12))
    odd = int(rng.integers(3))
    services[odd] = (timeouts if rng.random() < 0.5 else skewed).scaled(means[odd])
    return line(dq.Poisson(1), services, servers)


def long_bursts(rng: Random) -> Network:
    """A line fed by an MMPP whose bursts nearly fill it, or overload it."""
    switch, peak = 10 ** rng.uniform(-2, -1), rng.uniform(1.3, 2.5)
    arrivals = dq.MMPP([[-switch / 4, switch / 4], [switch, -switch]], [(5 - peak) / 4, peak])
    return line(arrivals, [draw_service(rng, rng.uniform(0.4, 0.75)) for _ in range(3)])


FAMILIES: tuple[Callable[[Random], Network], ...] = (
    everyday,
    feedback,
    smooth_line,
    pools,
    classes,
    closed_loop,
    rare_long_jobs,
    long_bursts,
)
