"""Customers a second under each discipline beside Ciw, and their cost as the line grows.

python validation/discipline_speed.py    (with the extra `validation`)
"""

import itertools
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import diffq as dq
from diffq.laws import Mixture
from diffq.model import DISCIPLINES, RoundRobin
from diffq.simulation import disciplined_waits

UTILIZATION = 0.9
CUSTOMERS, CIW_CUSTOMERS = 2_000_000, 10_000
CLASSES = Mixture([0.5, 0.5], [dq.Exponential(1.0), dq.Exponential(1.0)])
IN_CIW = ("lcfs", "random", "ps", "priority", "preemptive-priority")


def seconds(run: Callable[[], object]) -> float:
    """Processor time, which other programs on the machine disturb less than the clock."""
    started = time.process_time()
    run()
    return time.process_time() - started


def queue_of(discipline: str | RoundRobin, servers: int = 1) -> dq.Queue:
    service = CLASSES if "priority" in str(discipline) else dq.Exponential(1.0)
    return dq.Queue(dq.Poisson(UTILIZATION * servers), service, servers, discipline=discipline)


def diffq_rate(discipline: str, servers: int) -> float:
    """Measured customers a second on one thread. Warm-up is timed but not counted."""
    run = partial(dq.simulate, queue_of(discipline, servers), threads=1, rng=1)
    run(customers=100_000)  # compiles
    return CUSTOMERS / seconds(partial(run, customers=CUSTOMERS))


def ciw_rate(discipline: str, servers: int) -> float:
    import ciw

    names = ["high", "low"] if "priority" in discipline else ["all"]
    rate = UTILIZATION * servers / len(names)
    options: dict[str, Any] = {"number_of_servers": [servers]}
    if discipline == "ps":
        options = {"number_of_servers": [float("inf")], "ps_thresholds": [servers]}
    elif discipline in ("lcfs", "random"):
        order = ciw.disciplines.LIFO if discipline == "lcfs" else ciw.disciplines.SIRO
        options["service_disciplines"] = [order]
    else:
        preemption = "resume" if DISCIPLINES[discipline].preemptive else False
        options["priority_classes"] = ({"high": 0, "low": 1}, [preemption])
    ciw.seed(1)
    network = ciw.create_network(
        arrival_distributions={name: [ciw.dists.Exponential(rate)] for name in names},
        service_distributions={name: [ciw.dists.Exponential(1.0)] for name in names},
        **options,
    )
    simulation = ciw.Simulation(network, node_class=ciw.PSNode if discipline == "ps" else ciw.Node)
    return CIW_CUSTOMERS / seconds(partial(simulation.simulate_until_max_customers, CIW_CUSTOMERS))


def nanoseconds(discipline: str | RoundRobin, present: int, customers: int = 1_000_000) -> float:
    """The cost of a customer when they come in crowds of `present`, each served before the next."""
    rng = np.random.default_rng(1)
    gaps, sizes = rng.exponential(size=(2, customers)) * [[0.01], [1.0]]
    gaps[::present] = 10.0 * present
    classes = rng.integers(2, size=customers).astype(float)
    queue = queue_of(discipline)
    disciplined_waits(queue, gaps[:10], sizes[:10], classes[:10], rng)  # compiles
    return 1e9 * seconds(partial(disciplined_waits, queue, gaps, sizes, classes, rng)) / customers


def main() -> None:
    print(f"{'customers a second':<22}{'servers':>8}{'diffq':>12}{'Ciw':>10}{'ratio':>8}")
    for name, servers in itertools.product(IN_CIW, (1, 10)):
        ours, theirs = diffq_rate(name, servers), ciw_rate(name, servers)
        print(f"{name:<22}{servers:>8}{ours:>12,.0f}{theirs:>10,.0f}{ours / theirs:>8.0f}")
    crowds = (10, 1000, 100_000)
    print(f"\n{'ns a customer, among':<26}" + "".join(f"{crowd:>9,}" for crowd in crowds))
    disciplines: list[str | RoundRobin] = [*DISCIPLINES, RoundRobin(0.5)]
    for discipline in disciplines:
        costs = "".join(f"{nanoseconds(discipline, crowd):>9.0f}" for crowd in crowds)
        print(f"{discipline!s:<26}{costs}")


if __name__ == "__main__":
    main()
