"""What every picture starts from: a checked frame, and labelled axes."""

import polars as pl
from matplotlib.axes import Axes

from diffq.base import checks
from diffq.errors import InputError

Z_95 = 1.96


def axes(ax: Axes | None, xlabel: str, ylabel: str) -> Axes:
    """The user's axes or new ones, labelled. Call it after the checks, to leave no blank figure."""
    if ax is None:
        import matplotlib.pyplot as plt  # only here: a caller with its own axes needs no backend

        _, ax = plt.subplots(layout="constrained")
    elif not isinstance(ax, Axes):
        raise InputError(f"ax is {checks.shown(ax)}. Give one matplotlib Axes, or leave it out.")
    ax.set(xlabel=literal(xlabel), ylabel=literal(ylabel))
    ax.grid(alpha=0.25)
    return ax


def legend(ax: Axes) -> Axes:
    """The axes with a legend, if anything on them has a label."""
    if ax.get_legend_handles_labels()[0]:
        ax.legend(fontsize="small")
    return ax


def literal(text: object) -> str:
    """Text that matplotlib will not read as mathematics."""
    return str(text).replace("$", r"\$")


def require_frame(frame: object, source: str, columns: str) -> pl.DataFrame:
    """The argument, if it has rows and the named columns of a frame from `source`."""
    if not isinstance(frame, pl.DataFrame):
        problem = f"is a {type(frame).__name__}"
    elif missing := [name for name in columns.split() if name not in frame.columns]:
        problem = f"lacks the columns {', '.join(missing)}"
    elif frame.is_empty():
        problem = "has no rows"
    else:
        return frame
    raise InputError(f"frame {problem}. Give the polars frame that {source} returns.")
