"""Customers a second through a network beside Ciw, each on one thread.

python validation/network_speed.py    (with the extra `validation`)
"""

import time
from typing import Any

import ciw
import numpy as np

import diffq as dq
from diffq.networks import Network, Station, simulate

CUSTOMERS, CIW_CUSTOMERS = 1_000_000, 5_000


def feedback() -> tuple[Network, Any]:
    ours = Network(
        {"web": Station(dq.Exponential(0.2)), "db": Station(dq.Gamma(1.0, scv=2), servers=4)},
        {"web": dq.Poisson(2.0)},
        {"web": {"db": 0.6}, "db": {"web": 0.25}},
    )
    return ours, ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(2.0), None],
        service_distributions=[ciw.dists.Exponential(5.0), ciw.dists.Gamma(0.5, 2.0)],
        number_of_servers=[1, 4],
        routing=[[0.0, 0.6], [0.25, 0.0]],
    )


def tandem(length: int = 10) -> tuple[Network, Any]:
    ours = Network(
        {str(i): Station(dq.Exponential(0.8)) for i in range(length)},
        {"0": dq.Poisson(1.0)},
        {str(i): {str(i + 1): 1} for i in range(length - 1)},
    )
    return ours, ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(1.0)] + [None] * (length - 1),
        service_distributions=[ciw.dists.Exponential(1.25)] * length,
        number_of_servers=[1] * length,
        routing=np.eye(length, k=1).tolist(),
    )


def priorities() -> tuple[Network, Any]:
    classes = ["high", "low"]
    station = Station(dict.fromkeys(classes, dq.Exponential(0.7)), discipline="priority")
    ours = Network(
        {"a": station, "b": station},
        {("a", kind): dq.Poisson(0.4) for kind in classes},
        {("a", kind): {("b", kind): 1} for kind in classes}
        | {("b", kind): {("a", kind): 0.25} for kind in classes},
    )
    return ours, ciw.create_network(
        arrival_distributions={kind: [ciw.dists.Exponential(0.4), None] for kind in classes},
        service_distributions={kind: [ciw.dists.Exponential(1 / 0.7)] * 2 for kind in classes},
        number_of_servers=[1, 1],
        routing={kind: [[0.0, 1.0], [0.25, 0.0]] for kind in classes},
        priority_classes={"high": 0, "low": 1},
    )


def diffq_run(network: Network) -> tuple[float, float]:
    """The rate and the mean time in the network. Warm-up is timed but not counted."""
    simulate(network, customers=100_000, rng=1)  # compiles
    started = time.process_time()
    frame = simulate(network, customers=CUSTOMERS, threads=1, rng=1)
    return CUSTOMERS / (time.process_time() - started), frame["estimate"][-1]


def ciw_run(network: Any) -> tuple[float, float]:
    ciw.seed(1)
    simulation, started = ciw.Simulation(network), time.process_time()
    simulation.simulate_until_max_customers(CIW_CUSTOMERS)
    rate = CIW_CUSTOMERS / (time.process_time() - started)
    stays = sum(visit.exit_date - visit.arrival_date for visit in simulation.get_all_records())
    return rate, stays / CIW_CUSTOMERS


def main() -> None:
    print(f"{'network':<12}{'diffq /s':>12}{'Ciw /s':>10}{'ratio':>7}   mean sojourn in each")
    for build in feedback, tandem, priorities:
        ours, theirs = build()
        (fast, mean), (slow, peer) = diffq_run(ours), ciw_run(theirs)
        rates = f"{fast:>12,.0f}{slow:>10,.0f}{fast / slow:>7.0f}"
        print(f"{build.__name__:<12}{rates}   {mean:.3f}, {peer:.3f}")


if __name__ == "__main__":
    main()
