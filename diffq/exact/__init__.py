"""Queues that can be solved exactly."""

from diffq.exact._abandonment import OfferedWait, abandonment, erlang_loss, no_room, waiting_room
from diffq.exact._batches import batches, batches_obstacle, found_by_batches
from diffq.exact._blind import blind, blind_obstacle
from diffq.exact._closed_forms import mmm, no_wait
from diffq.exact._disciplines import fitted_service, size_waits
from diffq.exact._embedded import MAX_LEVELS, EmbeddedChain
from diffq.exact._erlang import erlang_b, erlang_c, log_erlang_c
from diffq.exact._finite_room import finite_room, finite_room_obstacle
from diffq.exact._given import exponential_behind, wait_behind
from diffq.exact._impatient import Impatient, impatient
from diffq.exact._lattice import crommelin, lattice
from diffq.exact._mixed_poisson import MixedPoisson
from diffq.exact._panels import Patience
from diffq.exact._phase_type import PhaseChain, phase_type, phase_type_obstacle
from diffq.exact._pollaczek_khinchine import pollaczek_khinchine
from diffq.exact._priority import priority, priority_classes, priority_obstacle
from diffq.exact._round_robin import round_robin, round_robin_obstacle
from diffq.exact._scheduling import BY_SIZE, scheduled
from diffq.exact._takacs import gim_wait, gim_waits, takacs
from diffq.exact._thinned import thinned, thinned_obstacle
from diffq.exact._varying import MAX_STATES, Period, States, most_events

__all__ = [
    "BY_SIZE",
    "MAX_LEVELS",
    "MAX_STATES",
    "EmbeddedChain",
    "Impatient",
    "MixedPoisson",
    "OfferedWait",
    "Patience",
    "Period",
    "PhaseChain",
    "States",
    "abandonment",
    "batches",
    "batches_obstacle",
    "blind",
    "blind_obstacle",
    "crommelin",
    "erlang_b",
    "erlang_c",
    "erlang_loss",
    "exponential_behind",
    "finite_room",
    "finite_room_obstacle",
    "fitted_service",
    "found_by_batches",
    "gim_wait",
    "gim_waits",
    "impatient",
    "lattice",
    "log_erlang_c",
    "mmm",
    "most_events",
    "no_room",
    "no_wait",
    "phase_type",
    "phase_type_obstacle",
    "pollaczek_khinchine",
    "priority",
    "priority_classes",
    "priority_obstacle",
    "round_robin",
    "round_robin_obstacle",
    "scheduled",
    "size_waits",
    "takacs",
    "thinned",
    "thinned_obstacle",
    "wait_behind",
    "waiting_room",
]
