"""The M/M/m queue in three other simulators, each written to be as fast as its tools allow.

Each function takes the servers, the utilization and about how many customers to run, with a
mean service time of 1. It returns the customers served per second on one thread, and their
mean wait. Imports and compilation are not timed.
"""

import random
import time
from collections.abc import Iterator
from typing import Any


def cimba_mmm(servers: int, utilization: float, customers: int) -> tuple[float, float]:
    """Servers take from a counted line, so the mean wait comes from Little's law."""
    import cimba

    rate = servers * utilization

    class Station(cimba.Model):
        gap: cimba.Input[float] = cimba.inputs.dist.exponential(mean=1 / rate)
        service: cimba.Input[float] = cimba.inputs.dist.exponential(mean=1.0)
        line: cimba.Container
        served: int = 0
        total_served: cimba.Output[float]
        mean_line: cimba.Output[float]

        @cimba.process
        def arrive(self) -> None:
            while True:
                cimba.hold(self.gap.next())
                self.line.put(1)

        @cimba.process(copies=servers)
        def serve(self) -> None:
            while True:
                self.line.get(1)
                cimba.hold(self.service.next())
                self.served += 1

        @cimba.on_end
        def report(self) -> None:
            self.total_served = self.served
            self.mean_line = self.line.mean_level()

    station = Station()

    def experiment(size: int) -> Any:
        return cimba.Experiment(station, window=cimba.Window(duration=size / rate), seed=1)

    experiment(100).run(workers=1, on_failure="raise")  # compiles the model
    timed = experiment(customers)
    started = time.perf_counter()
    results = timed.run(workers=1, on_failure="raise")[station]
    seconds = time.perf_counter() - started
    return results.total_served.values.item() / seconds, results.mean_line.values.item() / rate


def ciw_mmm(servers: int, utilization: float, customers: int) -> tuple[float, float]:
    """One node. Reading the waits from Ciw's records is not timed."""
    import ciw

    ciw.seed(1)
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(servers * utilization)],
        service_distributions=[ciw.dists.Exponential(1.0)],
        number_of_servers=[servers],
    )
    simulation = ciw.Simulation(network)
    started = time.perf_counter()
    simulation.simulate_until_max_customers(customers)
    seconds = time.perf_counter() - started
    waits = [record.waiting_time for record in simulation.get_all_records()]
    return len(waits) / seconds, sum(waits) / len(waits)


def simpy_mmm(servers: int, utilization: float, customers: int) -> tuple[float, float]:
    """A process per customer, and a `Resource` for the servers."""
    import simpy

    draw = random.Random(1).expovariate
    clock = simpy.Environment()
    pool = simpy.Resource(clock, capacity=servers)
    waits: list[float] = []

    def visit() -> Iterator[simpy.Event]:
        arrival = clock.now
        with pool.request() as turn:
            yield turn
            waits.append(clock.now - arrival)
            yield clock.timeout(draw(1.0))

    def arrive() -> Iterator[simpy.Event]:
        for _ in range(customers):
            yield clock.timeout(draw(servers * utilization))
            clock.process(visit())

    clock.process(arrive())
    started = time.perf_counter()
    clock.run()
    return customers / (time.perf_counter() - started), sum(waits) / customers
