"""Who left without service, from a flag or from a column of outcomes."""

from typing import Literal, TypeAlias

import polars as pl

from diffq.tables._column import Column

Meaning: TypeAlias = Literal["abandoned", "answered", "outcome"]
"""What a true flag says. A column of outcomes has words, and its numbers are not flags."""

_YES = ["1", "1.0", "true", "t", "yes", "y"]
_NO = ["0", "0.0", "false", "f", "no", "n"]
_LEFT = (
    r"aband|reneg|missed|^(hang|hung|lost|busy|balk)"
    r"|(no|not|never|un|non)[\s_-]*(answer|served|handled|connect)"
)
_SERVED = (
    r"^(agent|answer|served|handled|complete|connected|transfer|succe|finished)|answered$|aband"
)
_ENDED = r"hang|hung|cancel|time.?out|timed.?out|voice.?mail|dropped"


def abandoned(column: Column, meaning: Meaning, unserved: pl.Series) -> pl.Series:
    """True, false, or null where a cell is unclear.

    A word such as `cancelled` can end a wait or a service. It is a wait in the `unserved` rows.
    """
    spellings = column.text().unique()
    word = pl.first().str.to_lowercase()
    left = word.str.contains(_LEFT) & ~word.str.contains(r"no[nt]?[\s_-]*aband")
    verdict = pl.when(left).then(1).when(word.str.contains(_SERVED)).then(0)
    if meaning != "outcome":
        yes = int(meaning == "abandoned")
        verdict = verdict.when(word.is_in(_YES)).then(yes).when(word.is_in(_NO)).then(1 - yes)
    codes = spellings.to_frame().select(verdict.when(word.str.contains(_ENDED)).then(2))
    found = column.text().replace_strict(spellings, codes.to_series(), return_dtype=pl.Int8)
    return (found == 1) | ((found == 2) & unserved)


def is_flag(column: Column) -> bool:
    """Whether the column holds little but yes and no."""
    cells = column.text().drop_nulls().str.to_lowercase()
    return cells.is_in(_YES + _NO).sum() > 0.9 * len(cells)
