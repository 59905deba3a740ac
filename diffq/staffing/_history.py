"""`estimate_forecast_error`: how far off past forecasts were, beyond chance."""

from __future__ import annotations

import math

from diffq.errors import InputError, warn_accuracy
from diffq.staffing._demand import notes
from diffq.tables import Source, read_history

_DOUBTFUL = 0.25  # the relative standard error at which the estimate warns


def estimate_forecast_error(
    history: Source, *, forecast_column: str | None = None, actual_column: str | None = None
) -> float:
    r"""The `forecast_error` for `staff`, from past forecasts and the calls that came.

    Even with the right rate, $A$ calls against a forecast of $F$ vary as a Poisson count. If the
    rate has the coefficient of variation $c$, then $E(A - F)^2 = E A + c^2 F^2$. So
    $c^2 = \sum [(A - F)^2 - A] / F \,/ \sum F$, in which each interval counts by its calls.
    A forecast that is always too high or too low counts as error too, and is logged.

    Parameters
    ----------
    history
        A file, frame or dict with a row for each past interval. Use intervals as long as the
        plan's, and forecasts made as far ahead.
    forecast_column, actual_column
        The columns, if they are not named like `forecast` and `actual`.

    Returns
    -------
    float
        The coefficient of variation, or 0 if chance explains the differences.

    Warns
    -----
    AccuracyWarning
        If the history is too short to settle it to a quarter of its size.

    Examples
    --------
    >>> history = {"forecast": [400] * 40, "actual": [355, 445] * 20}
    >>> round(dq.estimate_forecast_error(history), 3)
    0.101
    """
    forecast, actual = read_history(history, forecast_column, actual_column)
    if unforeseen := int(((forecast == 0) & (actual > 0)).sum()):
        notes.warning("%d interval(s) had calls but a forecast of 0, and are left out.", unforeseen)
    forecast, actual = forecast[forecast > 0], actual[forecast > 0]
    if forecast.size < 2:
        raise InputError("the history has fewer than two forecasts above 0. Give more intervals.")
    excess, total = ((actual - forecast) ** 2 - actual) / forecast, float(forecast.sum())
    squared = float(excess.sum()) / total
    spread = math.sqrt(float(((excess - squared * forecast) ** 2).sum())) / total
    error, high = (math.sqrt(max(square, 0.0)) for square in (squared, squared + 2 * spread))
    bias = float(actual.sum()) / total - 1
    notes.info(
        "Over %d intervals, the calls came to %.1f%% of the forecast.",
        forecast.size,
        100 * (1 + bias),
    )
    if bias**2 > squared / 2 and abs(bias) > 3 / math.sqrt(total):
        notes.warning(
            "Most of the error is that bias. Correct the forecast by %+.1f%%.", 100 * bias
        )
    if forecast.size < 10 or high - error > max(2 * _DOUBTFUL * error, 0.02):
        warn_accuracy(
            f"{forecast.size:,} intervals are too few to settle the forecast error: it is about "
            f"{error:.1%}, and could be {high:.1%} or more. Give a longer history."
        )
    return error
