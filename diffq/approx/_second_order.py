"""Diffusion approximations with one more term, whose error falls as the square of the first's."""

import math

from scipy import special

from diffq.model import Method, Queue, Solution, two_phase_wait
from diffq.model import conditions as needs


def corrected_diffusion(queue: Queue) -> Solution:
    """Siegmund's correction of Kingman's exponential law, for M/G/1.

    With d = E S² / 2 E S, k = E S³ / (6 d² E S) and c = (1 − ρ) t / d,

        P(W > t) = exp(−c) [1 + (1 − ρ) (k (c − 1) − c)] + o(1 − ρ).

    That curve can fall below 0. The exponential tail with the exact mean and the height
    ρ / (ρ + (1 − ρ) k) has the same two terms, and is always a law.
    """
    rho, service = queue.utilization, queue.service.scaled(1 / queue.service.mean)
    d = (1 + service.scv) / 2
    k = service.moment(3) / (6 * d * d)
    return two_phase_wait(queue.service.mean * rho * d / (1 - rho), rho / (rho + (1 - rho) * k))


def _third_moment(queue: Queue) -> str | None:
    """Why the third moment of service cannot be used, or None."""
    service = queue.service
    if service.scv > 0 and service.skewness is None:
        return "needs the third moment of service: give a law, or a skewness"
    return None if (service.skewness or 0) < math.inf else "service has an infinite third moment"


def state_dependent_diffusion(queue: Queue) -> Solution:
    """M/M/m by the diffusion with drift a − min(x, m) and variance a + clip(x, 0, m).

    Its density is normal below 0, proportional to (a + x)^(4a − 1) exp(−2x) up to m, and
    exponential beyond. An arrival waits if it finds more than m − ½.
    """
    a, m = queue.load, queue.servers
    decay, shape = 2 * (m - a) / (a + m), 4 * a

    def density(x: float) -> float:
        u = 2 * (a + x)
        return 2 * math.exp((shape - 1) * math.log(u) - u - special.gammaln(shape))

    def between(low: float, high: float) -> float:
        return float(
            special.gammaincc(shape, 2 * (a + low)) - special.gammaincc(shape, 2 * (a + high))
        )

    below = density(0) * math.sqrt(math.pi * a) / 2 * float(special.erfcx(math.sqrt(a)))
    beyond = density(m) / decay
    total = below + between(0, m) + beyond
    mean_queue, p_wait = beyond / decay / total, (beyond + between(m - 0.5, m)) / total
    return two_phase_wait(mean_queue * queue.gap.mean, p_wait)


_POISSON = (needs.plain, needs.finite_servers, needs.poisson_arrivals)
SECOND_ORDER: tuple[Method[Queue, Solution], ...] = (
    Method(
        "corrected-diffusion",
        "approximation",
        (*_POISSON, needs.one_server, _third_moment),
        corrected_diffusion,
    ),
    Method(
        "state-dependent-diffusion",
        "approximation",
        (*_POISSON, needs.exponential_service),
        state_dependent_diffusion,
    ),
)
