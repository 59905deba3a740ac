"""The error of `SRBM.stationary_mean` on published cases and on hard ones with known means.

    python validation/srbm_means.py [srbm_means.csv] [--cases 2] [--dimensions 2 3]

The hard cases have correlations up to ±0.9 and reflections from −0.95 to 0.9:

- skew: skew-symmetric, so the means are a formula, which is hidden from the numerical methods.
- symmetric: exchangeable coordinates, whose mean is a formula.
- line: a lopsided pair that feeds a line of further coordinates. The pair does not feel them, so
  its means are those of the plane, which a separate solver finds on the whole boundary curve.
  That solver is wrong if both reflections are positive, and `SRBM` in two dimensions stands in.
"""

import argparse
import csv
import time
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from diffq import AccuracyWarning
from diffq.base.arrays import Floats
from diffq.diffusion import SRBM

Case = tuple[SRBM, Floats]


def published(path: Path) -> Iterator[Case]:
    def matrix(text: str) -> Floats:
        return np.array([row.split() for row in text.split(";")], dtype=float)

    for row in csv.DictReader(path.read_text().splitlines()):
        if row["state_space"] == "orthant":
            drift, means = matrix(row["drift"])[0], matrix(row["stationary_means"])[0]
            yield SRBM(drift, matrix(row["covariance"]), matrix(row["reflection"])), means


def skew(d: int, rng: np.random.Generator) -> Case:
    """A line with a product form, tilted by an antisymmetric matrix."""
    upper = np.eye(d, k=1) * rng.uniform(0, 0.4)
    reflection = np.eye(d) - rng.uniform(0.6, 1) * np.eye(d, k=-1) + upper - upper.T
    rates = rng.uniform(0.2, 2, d)
    return SRBM(-reflection @ rates, (reflection + reflection.T) / 2, reflection), 0.5 / rates


def symmetric(d: int, rng: np.random.Generator) -> Case:
    """Drift −1, correlation c and reflection r, for which two second moments give the mean."""
    c, r = rng.choice([-0.9 / (d - 1), 0.5, 0.9]), rng.choice([-0.9, -0.5, 0.5]) / (d - 1)
    others = 1 - np.eye(d)
    mean = (1 + (d - 2) * r - (d - 1) * r * c) / (2 * (1 - r))
    return SRBM(-np.ones(d), np.eye(d) + c * others, np.eye(d) + r * others), np.array([mean] * d)


def line(d: int, rng: np.random.Generator) -> Case:
    covariance, reflection = np.eye(d), np.eye(d) - 0.7 * np.eye(d, k=-1)
    covariance[0, 1] = covariance[1, 0] = rng.choice([-0.9, -0.5, 0, 0.5, 0.9])
    reflection[0, 1], reflection[1, 0] = rng.choice([-0.95, -0.8, -0.4, 0.5, 0.9], 2)
    for i in range(2, d):
        covariance[i, :i] = covariance[:i, i] = -0.5 * covariance[i - 1, :i]
    rates = np.ones(d)
    rates[1] = rng.choice([0.3, 0.7, 1.7])
    drift = -reflection @ rates
    pair = drift[:2], covariance[:2, :2], reflection[:2, :2]
    known = SRBM(*pair).stationary_mean() if (pair[2] > 0).all() else plane_means(*pair)
    return SRBM(drift, covariance, reflection), known


def plane_means(drift: Floats, covariance: Floats, reflection: Floats) -> Floats:
    """Fit each face's law with 200 exponentials, on the zeros of the quadratic over 17 decades."""
    pushes, rates = np.linalg.solve(reflection, -drift), np.geomspace(1e-4, 1e13, 200)
    axis, curves = 1j * np.geomspace(1e-5, 1e12, 900), []
    for i, j in (0, 1), (1, 0):
        b, c = covariance[i, j] * axis - drift[j], covariance[i, i] * axis**2 / 2 - drift[i] * axis
        root = (np.sqrt(b * b - 2 * covariance[j, j] * c) - b) / covariance[j, j]
        curves.append(np.column_stack([axis, root])[:, [i, j]])
    s = np.vstack(curves)
    flux = s @ reflection * pushes
    flux /= np.abs(flux).sum(axis=1, keepdims=True)
    terms = np.hstack([flux[:, [k]] * s[:, [1 - k]] / (s[:, [1 - k]] + rates) for k in (0, 1)])
    system, target = np.vstack([terms.real, terms.imag]), flux.sum(axis=1)
    norms = np.linalg.norm(system, axis=0)
    fit = np.linalg.lstsq(system / norms, np.append(target.real, target.imag), rcond=1e-12)[0]
    moments = pushes * ((fit / norms).reshape(2, -1) / rates).sum(axis=1)
    across = np.array([reflection[0, 1] * moments[1], reflection[1, 0] * moments[0]])
    return np.asarray(-(covariance.diagonal() / 2 + across) / drift)


def report(name: str, d: int, cases: Iterable[Case]) -> None:
    rows = []
    for process, known in cases:
        vars(process)["product_form"] = False
        began = time.process_time()
        found = process.stationary_estimate()
        error = np.abs(found.mean[: len(known)] / known - 1).max()
        rows.append((error, found.rel_error.max(), time.process_time() - began))
    errors, claimed, seconds = np.array(rows).T
    print(
        f"| {name} | {d} | {len(rows)} | {np.median(errors):.3%} | {errors.max():.3%} "
        f"| {(claimed > 0.01).sum()} | {(errors > 0.02).sum()} "
        f"| {seconds.max():.1f} |",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("reference", type=Path, nargs="?")
    parser.add_argument("--cases", type=int, default=2)
    parser.add_argument("--dimensions", type=int, nargs="+", default=[2, 3, 4, 6, 10, 20])
    options = parser.parse_args()
    warnings.simplefilter("ignore", AccuracyWarning)
    print("| Cases | d | Count | Median error | Worst | Warned | Past 2% | Slowest, CPU s |")
    print("|---" * 8 + "|")
    if options.reference:
        report("published", 2, published(options.reference))
    for d in options.dimensions:
        rng = np.random.default_rng(d)
        families = skew, symmetric, line
        report("hard", d, (family(d, rng) for family in families for _ in range(options.cases)))


if __name__ == "__main__":
    main()
