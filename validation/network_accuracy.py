"""Score QNA and the default against simulation, on lines and networks drawn at random.

python validation/network_accuracy.py --lines 60 --networks 20 --seed 2
"""

import argparse

import numpy as np
from network_families import balanced, bottleneck_line, feedback, line

import diffq as dq
from diffq import networks
from diffq.base.arrays import Floats
from diffq.laws import Law
from diffq.networks import Network
from diffq.networks._approximate import qna, robust

BATCHES = 50


def simulate_line(
    network: Network, customers: int, rng: np.random.Generator
) -> tuple[float, float]:
    """The last station's mean wait, and its standard error.

    The control is its wait with no stations before it, whose mean is known.
    """
    gap = network.arrivals["0"]
    assert isinstance(gap, Law)
    outside = times = gap.sample(customers, rng).cumsum()
    for law in network.services:
        assert isinstance(law, Law)
        work = law.sample(customers, rng)
        trace = dq.replay(times, work)
        times, waits = np.sort(trace["departure"].to_numpy()), _batches(trace["wait"].to_numpy())
    control = _batches(dq.replay(outside, work)["wait"].to_numpy())
    control -= dq.wait(dq.Queue(gap, law)).mean
    if control.std() > 1e-6:
        waits -= np.polyfit(control, waits, 1)[0] * control
    return waits.mean(), waits.std() / np.sqrt(waits.size)


def _batches(waits: Floats) -> Floats:
    """The means of equal stretches, less the first, which is the warm-up."""
    return np.array([each.mean() for each in np.array_split(waits, BATCHES)[1:]])


def report(title: str, cases: list[tuple[Network, float, float]]) -> None:
    """Print the errors at the last station, given its simulated wait and standard error."""
    cases = [case for case in cases if case[1] > 1e-6]  # clockwork has no relative error
    print(f"{title}: {len(cases)} in which somebody waits")
    for method in (qna, robust):
        errors = np.array([method(network)[-1] / truth - 1 for network, truth, _ in cases])
        median, high, worst = np.quantile(abs(errors), [0.5, 0.9, 1])
        within = np.sum(abs(errors) <= 0.15)
        print(
            f"  {method.__name__:6} median {median:.1%}, 90th {high:.1%}, worst {worst:.1%},",
            end="",
        )
        print(f" {within} within 15%")
    for index in np.argsort(-abs(errors))[:3]:
        network, truth, error = cases[index]
        print(
            f"  {errors[index]:+.1%} of {truth:.3g} ± {error:.2g}:",
            *network.arrivals.values(),
            end="",
        )
        print(f" to {network.services[-1]}")


def main() -> None:
    """Print the scores."""
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in {"lines": 60, "networks": 20, "customers": 10**6, "seed": 2}.items():
        parser.add_argument(f"--{name}", type=int, default=default)
    options = parser.parse_args()
    rng, customers = np.random.default_rng(options.seed), options.customers

    nine: list[Law] = [*[dq.Exponential(0.6)] * 8, dq.Exponential(0.9)]
    classics = [line(gap, nine) for gap in (dq.Deterministic(1), balanced(1, 8))]
    drawn = [bottleneck_line(rng) for _ in range(options.lines)]
    for title, lines in {"Nine stations": classics, "Lines": drawn}.items():
        if lines:
            report(title, [(each, *simulate_line(each, customers, rng)) for each in lines])

    cases = []
    for network in [feedback(rng) for _ in range(options.networks)]:
        frame = networks.simulate(network, customers=4 * customers, rng=rng)
        row = frame.filter(metric="mean_wait", station=list(network.stations)[-1])
        cases.append((network, row["estimate"].item(), row["std_error"].item()))
    if cases:
        report("Networks", cases)


if __name__ == "__main__":
    main()
