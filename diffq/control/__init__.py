"""Scheduling queues: capacity and cost, max-weight and its kin, drift, and the cμ rule."""

from diffq.control._drift import Drift, drift_check
from diffq.control._priorities import Priorities, c_mu, priority_cost
from diffq.control._programs import capacity_margin, minimum_cost
from diffq.control._simulate import simulate, tradeoff

__all__ = [
    "Drift",
    "Priorities",
    "c_mu",
    "capacity_margin",
    "drift_check",
    "minimum_cost",
    "priority_cost",
    "simulate",
    "tradeoff",
]
