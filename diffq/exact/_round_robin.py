"""M/G/1 round robin with quantum q, where an arrival joins the back of the line.

Let aᵢ be the load of the customers' turns number i, and Wᵢ the mean wait before such a turn.
Those ahead of it were present at the customer's arrival, or came during one of its earlier
cycles. So the cycles Cᵢ = Wᵢ + q satisfy

    Cᵢ = q + Σⱼ aᵢ₊ⱼ Cⱼ + Σₖ₍ₖ<ᵢ₎ aᵢ₋₁₋ₖ Cₖ + [i = 0] (R − ρ q),

with R the mean residual of the turn in progress. Without the last term every cycle would be
q / (1 − ρ), as in processor sharing. The departures from that fade, and are what is solved for.
"""

from typing import cast

import numpy as np
from scipy import fft

from diffq.base.arrays import Floats
from diffq.errors import warn_accuracy
from diffq.exact._scheduling import delayed
from diffq.exact._sizes import integral
from diffq.laws import Law
from diffq.model import Queue, RoundRobin, Solution, fitted_laws

_MAX_TURNS = 2**16
_ROUNDING = 1 + 1e-12  # 3 × 0.3 is below 0.9, and a job of 0.9 still takes three turns


def round_robin_obstacle(queue: Queue) -> str | None:
    """Why the equations cannot follow every turn that matters, or None if they can."""
    service, quantum = _parameters(queue)
    if service.sf(_MAX_TURNS * quantum) <= 1e-6:
        return None
    return f"more than one job in a million takes over {_MAX_TURNS:,} turns"


def round_robin(queue: Queue) -> Solution:
    """The wait over jobs of all sizes."""
    service, quantum = _parameters(queue)
    waits = _turn_waits(queue, 0.0)
    starts = quantum * np.arange(1, waits.size + 1)
    *reached, beyond = np.append(1.0, service.sf(starts * _ROUNDING))
    later = service.stop_loss(starts[-1]) / quantum + beyond / 2 if beyond else 0.0
    mean = waits @ reached + later * _late_wait(queue)
    # Whoever finds the server free waits only if someone comes before its last turn starts.
    rate = queue.arrival_rate * service.sf(0)
    last_turn = -np.diff([*reached, beyond])
    p_wait = last_turn @ delayed(queue.load, rate * (starts - quantum))
    if beyond:
        sizes, weights = service.quadrature
        far = sizes >= min(starts[-1], sizes[-1])
        p_wait += beyond * np.average(delayed(queue.load, rate * sizes[far]), weights=weights[far])
    # The later turns' waits lie between the last one solved and their limit.
    error = float(later * abs(waits[-1] - _late_wait(queue)))
    ends = (float(mean - error), float(mean + error)) if round_robin_obstacle(queue) else None
    return Solution(float(mean), min(float(p_wait), 1.0), typical_range=ends)


def round_robin_by_size(queue: Queue, sizes: Floats) -> Floats:
    """The mean wait of jobs of these sizes."""
    waits = _turn_waits(queue, sizes.max())
    turns = np.maximum(np.ceil(sizes / _ROUNDING / _parameters(queue)[1]), 1)
    solved = np.minimum(turns, waits.size).astype(int)
    return np.asarray(np.cumsum(waits)[solved - 1] + (turns - solved) * _late_wait(queue))


def _parameters(queue: Queue) -> tuple[Law, float]:
    service = fitted_laws(queue)[1]
    return service, cast(RoundRobin, queue.discipline).quantum


def _late_wait(queue: Queue) -> float:
    return _parameters(queue)[1] * queue.load / (1 - queue.load)


def _turn_waits(queue: Queue, size: float) -> Floats:
    """Wᵢ, for the turns of nearly every job and of one of this size."""
    service, q = _parameters(queue)
    turns = int(min(max(service.isf(1e-14), size) / q + 1, _MAX_TURNS))
    edges = q * np.arange(2.0 * turns + 1)
    left = queue.arrival_rate * np.asarray(service.stop_loss(edges))
    into_turn = integral(service, lambda t: t % q * service.sf(t), edges[: turns + 1])[-1]
    residual = queue.arrival_rate * into_turn + left[turns] * q / 2
    loads = -np.diff(left)
    response = _response(loads, turns)
    waits = _late_wait(queue) + (residual - queue.load * q) * response
    # The first wait again, from its own equation: the above cancels when q dwarfs the jobs.
    ahead = loads[1:turns] @ waits[1:] + left[turns] * _late_wait(queue)
    waits[0] = (residual + ahead) / (1 - loads[0])
    return np.asarray(waits)


def _response(loads: Floats, turns: int) -> Floats:
    """The solution of the equations when their only constant term is a 1 in the first."""
    from scipy.sparse.linalg import LinearOperator, gmres

    # The second sum is a renewal equation. Solving it first leaves GMRES a few steps at any load.
    renewal = _reciprocal(np.append(1.0, -loads[: turns - 1]))

    def apply(cycles: Floats) -> Floats:
        present = _convolve(loads, cycles[::-1])[turns - 1 : 2 * turns - 1]
        return cycles - _convolve(renewal, present)[:turns]

    system = LinearOperator((turns, turns), matvec=apply, dtype=np.float64)
    solution, failed = gmres(system, renewal, rtol=1e-10, restart=60, maxiter=3)
    if failed:
        warn_accuracy("the round robin equations did not settle. Check the wait with simulate.")
    return np.asarray(solution)


def _reciprocal(series: Floats) -> Floats:
    """1 / a power series that starts with 1, by Newton's doubling."""
    result = np.ones(1)
    while result.size < series.size:
        size = min(2 * result.size, series.size)
        error = _convolve(series[:size], result)[result.size : size]
        result = np.append(result, -_convolve(result, error)[: error.size])
    return result


def _convolve(a: Floats, b: Floats) -> Floats:
    size = a.size + b.size - 1
    padded = fft.next_fast_len(size, real=True)
    return np.asarray(fft.irfft(fft.rfft(a, padded) * fft.rfft(b, padded), padded)[:size])
