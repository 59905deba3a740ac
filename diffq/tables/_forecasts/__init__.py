"""Forecasts and plans: from a table in any usual layout to one row for each interval.

A column is chosen by its name (`roles`), and the reading is then checked against its numbers.
"""

from diffq.tables._forecasts.others import STAFFING_COLUMNS, kept_name
from diffq.tables._forecasts.read import Forecast, Reading, load_forecast, read_forecast

__all__ = ["STAFFING_COLUMNS", "Forecast", "Reading", "kept_name", "load_forecast", "read_forecast"]
