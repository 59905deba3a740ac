"""The law of a chain at a given time, by whichever method is cheapest for its size and the time."""

import math

import numpy as np
from scipy import linalg

from diffq.base.arrays import Floats
from diffq.errors import InputError
from diffq.markov._elimination import Sojourns
from diffq.markov._matrices import MAX_DENSE, Matrix, compact, dense, stochastic, with_diagonal

_MAX_WORK = 3e10  # multiplications in products of a vector and a matrix: about half a minute
_KRYLOV = 60
_WHOLE = "a whole transition matrix", "Give a start."


def power(matrix: Matrix, steps: int) -> Floats:
    """Pⁿ by squaring. Rows are rescaled, or their rounding would double with each square."""
    square = dense(matrix, *_WHOLE)
    result = None
    while steps:
        if steps % 2:
            result = square if result is None else result @ square
        if steps := steps // 2:
            square = stochastic(square @ square)
    return np.eye(len(square)) if result is None else np.asarray(stochastic(result))


def exponential(moves: Matrix, t: float) -> Floats:
    """exp(Qt): the uniformized series over a short time, then squared. No term is negative."""
    rates = dense(moves, *_WHOLE)
    if t == 0 or not rates.any():
        return np.eye(len(rates))
    jump, rate = _uniformized(rates)
    halvings = max(0, math.ceil(math.log2(rate) + math.log2(t)) + 4)
    mean, total = rate * math.ldexp(t, -halvings), np.eye(len(rates))
    for n in range(10, 0, -1):
        total = np.eye(len(rates)) + mean / n * jump @ total
    return power(stochastic(total), 2**halvings)


def after_steps(law: Floats, matrix: Matrix, steps: int, period: int) -> Floats:
    """law Pⁿ. Once the law repeats to rounding, whole periods are skipped."""
    forward = compact(matrix).T
    if _squaring_is_cheaper(forward, steps):
        return law @ power(matrix, steps)
    stride, work = 64 * period, 0
    while steps:
        before, taken = law, min(steps, stride)
        if (work := work + taken * _cost(forward)) > _MAX_WORK:
            raise InputError(
                f"the law has not settled with {steps:,} steps left. Give a smaller t."
            )
        for _ in range(taken):
            law = forward @ law
        law, steps = law / law.sum(), steps - taken
        if np.abs(law - before).sum() < 1e-15:
            steps %= period
    return law


def after_time(law: Floats, moves: Matrix, t: float) -> Floats:
    """law exp(Qt)."""
    if t == 0 or moves.max() == 0:
        return law
    jump, rate = _uniformized(compact(moves))
    if _squaring_is_cheaper(jump, rate * t):
        return law @ exponential(moves, t)
    if rate * t * _cost(jump) < _MAX_WORK / 10:
        return _poisson_mixture(law, jump.T, rate * t)
    for parts in (1, 4, 16, 64, 256):
        if (result := _implicit(law, moves, t / parts, parts)) is not None:
            return result
    raise InputError(f"the law at time {t:g} does not converge. Give a smaller t or fewer states.")


def _uniformized(moves: Matrix) -> tuple[Matrix, float]:
    leaving = moves.sum(axis=1)
    rate = float(leaving.max())
    return with_diagonal(moves, rate - leaving) / rate, rate


def _cost(matrix: Matrix) -> int:
    """Of one product with a vector, in multiplications, with Python's overhead."""
    return int(matrix.size // 4 if isinstance(matrix, np.ndarray) else matrix.nnz) + 5000


def _squaring_is_cheaper(matrix: Matrix, steps: float) -> bool:
    size = matrix.shape[0]
    squaring = (size**3 / 20 + 5000) * (10 + math.log2(1 + min(steps, 1e300)))
    return bool(size <= MAX_DENSE and squaring < steps * _cost(matrix))


def _poisson_mixture(law: Floats, forward: Matrix, mean: float) -> Floats:
    """Σ P(N = n) law Pⁿ, where N is Poisson."""
    counts = np.arange(1, int(mean + 10 * math.sqrt(mean) + 30))
    logs = np.append(0.0, np.cumsum(np.log(max(mean, 1e-300) / counts)))
    total = np.zeros(law.size)
    for weight in np.exp(logs - logs.max()):
        if weight:
            total += weight * law
        law = forward @ law
    return total / float(total.sum())


def _implicit(law: Floats, moves: Matrix, t: float, repeats: int) -> Floats | None:
    """Advance by `t`, `repeats` times, at a cost that does not grow with the fastest rate."""
    resolvent = Sojourns(moves * (t / 10), np.ones(law.size))
    for _ in range(repeats):
        if (following := _arnoldi(law, resolvent)) is None:
            return None
        law = following
    return law


def _arnoldi(law: Floats, resolvent: Sojourns) -> Floats | None:
    """law exp(10 (I − Z⁻¹)) in the Krylov space of Z = (I − Qt/10)⁻¹, if that converges."""
    basis, projected = np.zeros((_KRYLOV + 1, law.size)), np.zeros((_KRYLOV, _KRYLOV))
    scale, previous = np.linalg.norm(law), np.zeros(law.size)
    basis[0] = law / scale
    for m in range(1, _KRYLOV):
        vector = resolvent.spent(basis[m - 1])
        for _ in range(2):  # once leaves it short of orthogonal
            overlap = basis[:m] @ vector
            projected[:m, m - 1] += overlap
            vector -= overlap @ basis[:m]
        projected[m, m - 1] = rest = np.linalg.norm(vector)
        with np.errstate(all="ignore"):
            result = scale * _slow_part(projected[:m, :m]) @ basis[:m]
            settled = rest < 1e-14 or np.abs(result - previous).sum() < 1e-10
            if settled and abs(result.sum() - 1) < 1e-9:
                return np.asarray(np.maximum(result, 0) / np.maximum(result, 0).sum())
        if rest == 0:
            break
        basis[m], previous = vector / rest, result
    return None


def _slow_part(z: Floats) -> Floats:
    """The first column of exp(10 (I − Z⁻¹)), less the modes that are dead but would spoil expm."""
    # The stubs lack the one-argument `sort` of the complex form.
    form, basis, k = linalg.schur(z + 0j, "complex", sort=lambda value: abs(value) > 1e-3)  # type: ignore[call-overload]
    if k == 0:
        return np.zeros(len(z))
    slow, start = form[:k, :k], basis[0, :k].conj()
    if k < len(z):
        start += linalg.solve_sylvester(slow, -form[k:, k:], form[:k, k:]) @ basis[0, k:].conj()
    growth = linalg.expm(10 * (np.eye(k) - np.linalg.inv(slow)))
    return np.asarray((basis[:, :k] @ growth @ start).real)
