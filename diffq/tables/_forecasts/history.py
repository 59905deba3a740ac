"""Past forecasts beside the calls that came."""

from diffq.base.arrays import Floats
from diffq.errors import InputError
from diffq.tables._column import option
from diffq.tables._forecasts.counts import counts
from diffq.tables._forecasts.read import listing
from diffq.tables._roles import Role, require
from diffq.tables._table import Source, load_table

_CALLS = "(offered|calls?|contacts?|volume|vol)"
_EXPECTED = "(forecast(ed)?|fcst|fc|expected|predicted|prediction|projected|planned|yhat)"
_CAME = "(actuals?|observed|real|act|y)"
_FORECAST = Role("forecast", "forecast_column", (f"{_CALLS}*{_EXPECTED}{_CALLS}*",))
_ACTUAL = Role("actual calls", "actual_column", (f"{_CALLS}*{_CAME}{_CALLS}*", f"{_CALLS}+"))


def read_history(source: Source, forecast: str | None, actual: str | None) -> tuple[Floats, Floats]:
    """The two columns, in the rows that have both."""
    table = load_table(source, wanted=(_FORECAST, _ACTUAL))
    with listing(table.cells.columns):
        columns = require(table, _FORECAST, forecast), require(table, _ACTUAL, actual)
        if columns[0].name == columns[1].name:
            raise InputError(
                f"{table.name}: {columns[0].name!r} cannot be both the forecast and the actual "
                f"calls. Name another with {option('actual_column')}."
            )
        expected, came = counts(columns[0], "Forecast"), counts(columns[1], "Actual calls")
    both = expected.is_not_null() & came.is_not_null()
    return expected.filter(both).to_numpy(), came.filter(both).to_numpy()
