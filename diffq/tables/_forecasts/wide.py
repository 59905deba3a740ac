"""Tables with days or times across their columns, unfolded to one row for each interval."""

import re
from dataclasses import replace

import polars as pl

from diffq.base import checks
from diffq.errors import InputError
from diffq.tables._column import Table, listed, notes
from diffq.tables._forecasts.calendar import MONDAY, WEEKDAYS, month, weekday
from diffq.tables._forecasts.roles import END, WEEK, named
from diffq.tables._roles import AGENTS, AHT, CALLS, START, hours_across, words

_MOST_CELLS = 10**7
_DATE = re.compile(
    r"(?i)(?:[a-z]{3,9}\W+)?"  # a weekday
    r"(?:\d+[-/.]\d+(?:[-/.]\d+)?|\d\d?[- ][a-z]{3,9}(?:[- ]\d+)?|[a-z]{3,9} \d\d?(?:, \d{4})?)"
)
_TIME = r"\d\d?(?::\d\d){1,2}\s*(?:[ap]m)?|\d\d?\s*[ap]m"
_TIMES = re.compile(rf"(?i)(?:{_TIME})(?:\s*[-–]\s*(?:{_TIME}))?")
_STAMP = re.compile(rf"(?i)\d+[-/.]\d+[-/.]\d+[ T](?:{_TIME})")
_MONTH = re.compile(r"(?i)jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec|\d[-/.]\d")
_SUMMARIES = {"total", "totals", "sum", "avg", "average", "mean", "week", "weekly", "all"}
_MEASURES = (CALLS, AHT, AGENTS)


def unfolded(table: Table) -> Table:
    """The table as it is, unless two or more columns are headed by days or by times."""
    headings = {name: found for name in table.cells.columns if (found := _heading(name))}
    headings |= _initials(table.cells.columns)
    headings |= {n: ("time", f"{n:0>2}:00", "calls") for n in hours_across(table.cells.columns)}
    kinds = [kind for kind, _, _ in headings.values()]
    if len(kinds) < 2 or kinds.count(kind := max(kinds, key=kinds.count)) < 2:
        return table
    across = {name: (at, measure) for name, (k, at, measure) in headings.items() if k == kind}
    beside = [name for name in table.cells.columns if name not in across]
    counted = [name for name in named(table, CALLS) if name in beside]
    if not all(_sums_up(table, name, list(across)) for name in counted):
        return table  # the days are then flags, or the like, beside a column of calls
    _refuse_repeats(table, across, beside)
    checks.cells(table.name, len(table.lines) * len(across), "Split it.", most=_MOST_CELLS)
    # Before the days, `Week` says which week it is. After them, it is their sum.
    before = table.cells.columns[: table.cells.get_column_index(next(iter(across)))]
    labels = set(before) & set(named(table, WEEK))
    summaries = [
        n for n in beside if n in counted or (set(words(n)) <= _SUMMARIES and n not in labels)
    ]
    kept = [name for name in beside if name not in summaries]
    notes.info("%d columns hold the %ss from %r on.", len(across), kind, next(iter(across)))
    if summaries:
        notes.info("Left out as a sum over them: %s.", listed(summaries))
    long = _long(table, kept, across)
    long = _with_measures_across(long, kept).sort("#column", "#line", maintain_order=True)
    cells = _named(long.drop("#column", "#line"), kept, kind)
    return replace(table, cells=cells, lines=long["#line"], short=None)


def _refuse_repeats(table: Table, across: dict[str, tuple[str, str]], beside: list[str]) -> None:
    """A second `Mon` could be next week's, another queue's or a handle time."""
    firsts = {heading: name for name, heading in reversed(across.items())}
    again = [name for name, heading in across.items() if firsts[heading] != name]
    again += [name for name in beside if re.sub(r" \(\d+\)$", "", name) in across]
    if again:
        raise InputError(
            f"{table.name}: {listed(again[:1])} repeats the heading of an earlier column. "
            "Head each with its own date, or with what it holds, such as 'Mon Calls' and 'Mon AHT'."
        )


def _heading(name: str) -> tuple[str, str, str] | None:
    """What kind of moment heads this column, the moment, and what is measured at it."""
    name = re.sub(r"(?<=\d{2}-\d\d)[ T]00:00:00$", "", name)
    if len(name) > 60:
        return None
    if _TIMES.fullmatch(name) or _STAMP.fullmatch(name):
        return "time", name, "calls"
    if re.fullmatch(r"(?i)[a-z]{3,9}(\W*\d{4})?", name) and month(name, MONDAY.year):
        return "month", name, "calls"
    if _DATE.fullmatch(name) and _MONTH.search(name):
        return "date", name, "calls"
    parts = re.split(r"[\s_]+", name)
    for at, rest in ((parts[0], parts[1:]), (parts[-1], parts[:-1])):
        measure = " ".join(rest) or "calls"
        if weekday(at) is not None and any(r.rank(measure) is not None for r in _MEASURES):
            return "weekday", at, measure
    return None


def _initials(names: list[str]) -> dict[str, tuple[str, str, str]]:
    """Headers such as M, T, W, Th, F, which are days only when they come in this order."""
    found = re.search(
        "MTWTF(SS?)?",
        "".join((n[:1] or "-").upper()[0] if len(n.split(" (")[0]) < 3 else "-" for n in names),
    )
    days = zip(names[slice(*found.span())] if found else [], WEEKDAYS, strict=False)
    return {name: ("weekday", day, "calls") for name, day in days}


def _sums_up(table: Table, name: str, across: list[str]) -> bool:
    """Whether the column is the sum or the mean of those `across`."""
    if set(words(name)) & _SUMMARIES - {"total"}:
        return True
    # A cell that cannot be read is reported once the table is unfolded.
    total, *parts = (
        table.column(n).text().str.replace_all(r"[,\s]", "").cast(pl.Float64, strict=False)
        for n in (name, *across)
    )
    summed = pl.DataFrame(parts).sum_horizontal()
    # Flags for the day of the week add up to 1 or 0. A total may be stale, or over more days.
    return bool((summed > 1).any() and ((total >= summed / 2).all() or "total" in words(name)))


def _long(table: Table, kept: list[str], across: dict[str, tuple[str, str]]) -> pl.DataFrame:
    """A row for each filled cell. An empty one is a time at which the centre is closed."""
    moments = list(dict.fromkeys(at for at, _ in across.values()))
    typed = all(table.cells[name].dtype.is_numeric() for name in across)
    long = pl.concat(
        pl.DataFrame(
            {
                **{other: table.cells[other] for other in kept},
                "#line": table.lines,
                "#value": table.cells[name].cast(pl.Float64)
                if typed
                else table.column(name).text(),
            }
        ).with_columns(
            pl.lit(at).alias("#at"),
            pl.lit(moments.index(at)).alias("#column"),
            pl.lit(measure).alias("#measure"),
        )
        for name, (at, measure) in across.items()
    )
    if empty := long["#value"].null_count():
        notes.warning("%d empty cell(s) are taken as times without calls.", empty)
    if empty == long.height:
        raise InputError(f"{table.name} has no figures under {listed(list(across))}. Fill them in.")
    return long.drop_nulls("#value")


def _with_measures_across(long: pl.DataFrame, kept: list[str]) -> pl.DataFrame:
    """A column for each measure. Headers name them, or a column with rows such as `AHT` does."""
    for name in kept:
        labels = long[name].drop_nulls().unique().to_list() if long[name].dtype == pl.String else []
        if len(labels) < 100 and all(
            any(r.rank(x) is not None for x in labels) for r in (CALLS, AHT)
        ):
            keys = [other for other in kept if other != name]
            long = long.with_columns(pl.col(keys).forward_fill(), pl.col(name).alias("#measure"))
            long = long.drop(name).drop_nulls("#measure")
            long = long.with_columns(pl.col("#line").min().over("#at", *keys))
            break
    index = [name for name in long.columns if name not in ("#measure", "#value")]
    measures = long["#measure"].unique(maintain_order=True)
    value = pl.col("#value")
    return long.group_by(index, maintain_order=True).agg(
        value.filter(pl.col("#measure") == measure).first().alias(measure)
        for measure in measures
        if measure not in index
    )


def _named(cells: pl.DataFrame, kept: list[str], kind: str) -> pl.DataFrame:
    """With names that say which column holds the days, and which the times."""
    name, other = ("time", "date") if kind == "time" else (kind, "time")
    known = [n for n in kept if START.rank(n) is not None or END.rank(n) is not None]
    if not known and kept and kept[0] in cells.columns:  # the corner of a grid is often empty
        first = cells[kept[0]].cast(pl.String).drop_nulls().head(1)
        if first.len() and (found := _heading(first[0])) and found[0] == other:
            cells = cells.rename({kept[0]: other})
    if kind == "time" and name in cells.columns:
        cells = cells.rename({name: "date"} if "date" not in cells.columns else {name: "label"})
    return cells.drop(name, strict=False).rename({"#at": name})
