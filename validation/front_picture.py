"""The README's picture: the tail of the wait in its example, by every method and by simulation.

python validation/front_picture.py [FOLDER]    (the picture goes to docs/figures by default)
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt

import diffq as dq


def main(folder: Path) -> None:
    queue = dq.Queue(dq.Moments(1.0, scv=1.5), dq.LogNormal(9.0, scv=2.0), servers=12)
    figure, ax = plt.subplots(figsize=(8, 4), layout="constrained")
    dq.plot.tail(queue, ax=ax, customers=10**7, rng=1)
    figure.savefig(folder / "tail.png", dpi=100)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[1] / "docs" / "figures")
