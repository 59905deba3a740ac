"""The pictures of the README and of the first tutorial.

python validation/front_picture.py [FOLDER]    (they go to docs/figures by default)
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import diffq as dq


def tail(folder: Path) -> None:
    """As far as the formula vouches for its tail. Past that, `wait` simulates."""
    queue = dq.Queue(dq.Poisson(50), dq.LogNormal(0.12, scv=2.8), servers=8)
    frame = dq.compare(queue, at=np.linspace(0, 1, 21), customers=10**8, rng=1)
    shown = frame["method"].is_in(["simulation", "calibrated", "whitt", "allen-cunneen", "kingman"])
    figure, ax = plt.subplots(figsize=(8, 3.4), layout="constrained")
    dq.plot.tail(frame.filter(shown), ax=ax).set_xlabel("t (seconds)")
    figure.savefig(folder / "tail.png", dpi=100)


def latency(folder: Path) -> None:
    service, servers = dq.fit_quantiles({0.5: 0.08, 0.99: 0.9}), range(8, 15)
    responses = [dq.wait(dq.Queue(dq.Poisson(50), service, m)).sojourn for m in servers]
    low, high = np.transpose([each.ppf_range(0.99) for each in responses])
    figure, ax = plt.subplots(figsize=(7, 3.4), layout="constrained")
    ax.plot(servers, [each.ppf(0.99) for each in responses], "o-", label="lognormal tail")
    ax.fill_between(servers, low, high, alpha=0.2, label="lighter to heavier tail")
    ax.axhline(1, color="black", linestyle="dashed", label="the promise")
    ax.set(xlabel="servers", ylabel="99% response time (seconds)", ylim=(0.8, 2))
    ax.legend()
    figure.savefig(folder / "latency.png", dpi=100)


if __name__ == "__main__":
    target = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[1] / "docs" / "figures"
    tail(target)
    latency(target)
