"""Forecasts and plans: from a table in any usual layout to one row for each interval.

A column is chosen by its name (`roles`), and the reading is then checked against its numbers.
"""

from diffq.tables._forecasts.history import read_history
from diffq.tables._forecasts.others import STAFFING_COLUMNS, kept_name
from diffq.tables._forecasts.plans import load_plan
from diffq.tables._forecasts.read import Forecast, Reading, load_forecast, read_forecast
from diffq.tables._forecasts.shift_kinds import (
    ShiftKind,
    kinds_of_lengths,
    parse_breaks,
    read_shift_kinds,
)

__all__ = [
    "STAFFING_COLUMNS",
    "Forecast",
    "Reading",
    "ShiftKind",
    "kept_name",
    "kinds_of_lengths",
    "load_forecast",
    "load_plan",
    "parse_breaks",
    "read_forecast",
    "read_history",
    "read_shift_kinds",
]
