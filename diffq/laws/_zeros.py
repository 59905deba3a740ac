"""Times that are 0 with some probability."""

from diffq.laws._gamma import HyperExponential
from diffq.laws._law import Law
from diffq.laws._mixture import Mixture


def without_zeros(law: Law) -> Law:
    """A mixture without its parts that are always 0. Any other law is left as it is."""
    if isinstance(law, HyperExponential) and 0 in law.means:
        kept = [(p, mean) for p, mean in zip(law.probabilities, law.means, strict=True) if mean]
        return HyperExponential(_shares([p for p, _ in kept]), [mean for _, mean in kept])
    if isinstance(law, Mixture) and not all(part.mean for part in law.laws):
        parts = [
            (p, part) for p, part in zip(law.probabilities, law.laws, strict=True) if part.mean
        ]
        if len(parts) == 1:
            return parts[0][1]
        return Mixture(_shares([p for p, _ in parts]), [part for _, part in parts])
    return law


def _shares(weights: list[float]) -> list[float]:
    return [weight / sum(weights) for weight in weights]
