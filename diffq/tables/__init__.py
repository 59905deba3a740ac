"""Files to and from frames.

Reading goes from bytes (`_bytes`) to a reader for their format (`_table`), to the columns that play
each role (`_roles`), to typed values (`_numbers`, `_times`). Text and sheets pass through grids of
cells (`_grid`, `_sheet`) and lose their titles and totals on the way (`_header`).
"""

from diffq.base.units import Duration, parse_duration, parse_share
from diffq.tables._bytes import expanded, read_blocks, read_bytes, source_name
from diffq.tables._column import listed
from diffq.tables._encoding import marked_encoding
from diffq.tables._forecasts import (
    STAFFING_COLUMNS,
    Forecast,
    Reading,
    ShiftKind,
    kept_name,
    kinds_of_lengths,
    load_forecast,
    load_plan,
    parse_breaks,
    read_forecast,
    read_history,
    read_shift_kinds,
)
from diffq.tables._logs.history import observed_service
from diffq.tables._logs.intervals import log_to_forecast, mean_patience
from diffq.tables._logs.read import as_log, read_log
from diffq.tables._logs.roster import read_roster
from diffq.tables._pages import Chart, Facts, Listing, Page
from diffq.tables._queue_rows import read_queue_rows
from diffq.tables._table import Source
from diffq.tables._write import check_output, replacing, to_text, write_table

__all__ = [
    "STAFFING_COLUMNS",
    "Chart",
    "Duration",
    "Facts",
    "Forecast",
    "Listing",
    "Page",
    "Reading",
    "ShiftKind",
    "Source",
    "as_log",
    "check_output",
    "expanded",
    "kept_name",
    "kinds_of_lengths",
    "listed",
    "load_forecast",
    "load_plan",
    "log_to_forecast",
    "marked_encoding",
    "mean_patience",
    "observed_service",
    "parse_breaks",
    "parse_duration",
    "parse_share",
    "read_blocks",
    "read_bytes",
    "read_forecast",
    "read_history",
    "read_log",
    "read_queue_rows",
    "read_roster",
    "read_shift_kinds",
    "replacing",
    "source_name",
    "to_text",
    "write_table",
]
