"""Queues that can be solved exactly."""

from diffq.exact._closed_forms import mmm, no_wait, pollaczek_khinchine
from diffq.exact._erlang import erlang_b, erlang_c, log_erlang_c
from diffq.exact._takacs import gim_wait, takacs

__all__ = [
    "erlang_b",
    "erlang_c",
    "gim_wait",
    "log_erlang_c",
    "mmm",
    "no_wait",
    "pollaczek_khinchine",
    "takacs",
]
