"""Queues that can be solved exactly."""

from diffq.exact._closed_forms import mmm, no_wait
from diffq.exact._erlang import erlang_b, erlang_c, log_erlang_c
from diffq.exact._lattice import crommelin, lattice
from diffq.exact._phase_type import phase_type, phase_type_obstacle
from diffq.exact._pollaczek_khinchine import pollaczek_khinchine
from diffq.exact._takacs import gim_wait, takacs

__all__ = [
    "crommelin",
    "erlang_b",
    "erlang_c",
    "gim_wait",
    "lattice",
    "log_erlang_c",
    "mmm",
    "no_wait",
    "phase_type",
    "phase_type_obstacle",
    "pollaczek_khinchine",
    "takacs",
]
