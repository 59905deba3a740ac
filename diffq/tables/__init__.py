"""Files to and from frames.

Reading goes from bytes to a grid of text cells (`_grid`, `_sheet`), to a table under its header
(`_header`), to the columns that play each role (`_roles`), to typed values (`_numbers`, `_times`).
"""

from diffq.tables._forecast import Forecast, Reading, load_forecast, read_forecast
from diffq.tables._log import read_log
from diffq.tables._table import Source
from diffq.tables._units import Duration, parse_duration, parse_share
from diffq.tables._write import check_output, replacing, to_text, write_table

__all__ = [
    "Duration",
    "Forecast",
    "Reading",
    "Source",
    "check_output",
    "load_forecast",
    "parse_duration",
    "parse_share",
    "read_forecast",
    "read_log",
    "replacing",
    "to_text",
    "write_table",
]
