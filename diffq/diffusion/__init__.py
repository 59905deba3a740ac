"""Reflection maps, scaled walks, and the diffusions that queues become in heavy traffic."""

from diffq.diffusion._brownian import BrownianMotion
from diffq.diffusion._changing_load import fluid_path
from diffq.diffusion._frames import to_frame
from diffq.diffusion._halfin_whitt import HalfinWhitt
from diffq.diffusion._orthant import OrthantReflection, reflect_orthant
from diffq.diffusion._qed import QED
from diffq.diffusion._qed import abandonment_rate as abandonment_rate
from diffq.diffusion._rbm import RBM
from diffq.diffusion._reflect import Reflection, reflect
from diffq.diffusion._srbm import SRBM
from diffq.diffusion._stable import mittag_leffler_tail as mittag_leffler_tail
from diffq.diffusion._stable import power_tail as power_tail
from diffq.diffusion._walk import scaled_walk

__all__ = [
    "QED",
    "RBM",
    "SRBM",
    "BrownianMotion",
    "HalfinWhitt",
    "OrthantReflection",
    "Reflection",
    "fluid_path",
    "reflect",
    "reflect_orthant",
    "scaled_walk",
    "to_frame",
]
