"""Which column holds what, from the words of its name."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

from diffq.base.checks import shown
from diffq.base.units import SECONDS_IN
from diffq.errors import InputError
from diffq.tables._column import Column, Table, listed, option

_FILLER = {"of", "no", "num", "number", "n", "nb", "total", "in", "per", "the", "utc", "local"}
_FORMATS = {"hh", "mm", "ss", "dd", "yy", "yyyy"}


@dataclass(frozen=True)
class Role:
    """`names` are patterns for a whole name, without units and filler, the most telling first."""

    meaning: str
    option: str
    names: tuple[str, ...]

    def rank(self, name: str) -> int | None:
        for rank, pattern in enumerate(self.names):
            if any(re.fullmatch(pattern, spelling) for spelling in _spellings(name)):
                return rank
        return None


_CONTACTS = "(calls?|contacts?|chats?|interactions?|requests?|tickets?)"
_EXPECTED = "(forecast(ed)?|fcst|expected|predicted|projected|planned)"
_OFFERED = "(offer(ed)?|received|incoming|inbound|presented)"
_KIND = "(avg|average|mean|sum|tot|t)?"
_AMOUNT = "(volume|vol|count)"
_PLANNED = "(planned|scheduled|rostered|staffed|available|actual|required|needed|onduty|count)"
_DATE = "(date(key|id)?|datum|fecha|data)"

CALLS = Role(
    "offered calls",
    "calls_column",
    (
        f"{_EXPECTED}?{_CONTACTS}?({_OFFERED}|{_EXPECTED}){_CONTACTS}?{_AMOUNT}?|nco",
        f"{_CONTACTS}{_AMOUNT}?{_EXPECTED}?(interval)?|volume|arrivals|demand"
        "|anrufe|appels|llamadas|chamadas|chiamate|ligacoes|oproepen",
        f"{_CONTACTS}?(queued|entered|arrived){_CONTACTS}?|(hourly|daily|weekly|monthly|avg|average)+"
        f"{_OFFERED}?({_CONTACTS}|volume){_AMOUNT}?{_OFFERED}?|{_CONTACTS}(half|quarter|week|month|hourly)|cph"
        f"|(hourly)?({_CONTACTS}|arrivals?)rate",
        "count",
    ),
)
AHT = Role(
    "handle time",
    "aht_column",
    (
        f"{_EXPECTED}?{_KIND}(aht|(call|contact)?handl(e|ing)(time|duration)?){_KIND}(call)?"
        f"{_EXPECTED}?|{_KIND}handled(time|duration)",
        "cct|tmo|tma|dmt|bearbeitungszeit|(avg|average|mean)(service(time)?|(call)?duration)|servicetime",
    ),
)
START = Role(
    "start of each interval",
    "start_column",
    (
        "(interval|period|slot)?(start|begin)(s|ing)?(interval|datetime|time(stamp)?)?"
        "|datetime|timestamp|ds|ts",
        "(time)?(interval|period|slot)(time)?|time(day)?|from|zeit|uhrzeit|heure|hora"
        "|horario|intervalo|intervall|intervalle|orario|tijd",
        "(call|arrival|interval)?hour(key|id|day|ofday|start(ing)?|beginning)?|hr|stunde|halfhour|quarterhour",
        f"(start)?{_DATE}",
        "day",
        "weekday|dayweek|dayname",
    ),
)
DATE = Role(
    "date",
    "start_column",
    (
        f"(start|call|arrival|interval)?{_DATE}",
        "day",
        *(f"{kind}date" for kind in ("row", "calendar", "business", "work", "shift", "schedule")),
    ),
)
YEAR = Role("year", "start_column", ("year|yr|jahr|annee|ano",))
MONTH = Role("month", "start_column", ("month(name)?|monat|mois|mes",))
DAY = Role("day of the month", "start_column", ("daymonth|dom", "day|tag|jour|dia"))
MINUTE = Role("minute", "start_column", ("minute|min",))
QUEUE = Role(
    "queue",
    "queue_column",
    (
        "(queue|skill|split|splitskill|skillgroup|skillset|csq|workgroup)(name)?",
        "(queue|skill|split|lob|linebusiness|portfolio|campaign|program|channel|department"
        "|team|group|site|language|product|(call|contact|channel|media)type|media)(name|id)?",
    ),
)
AGENTS = Role(
    "number of agents",
    "agents_column",
    (
        "agents?|servers",
        f"{_PLANNED}?(agents?|staff(ing)?|headcount|ftes?|operators|advisors|seats){_PLANNED}?"
        "|staffed|scheduled|rostered",
    ),
)
ARRIVAL = Role(
    "arrival time",
    "arrival_column",
    (
        "(arrivals?|arrived)(at|times?|timestamp)?",
        "timestamp|datetime|ts|(created|received|submit|submitted|enqueued|request)(at|time)",
        "time|t|(call)?start(ed)?(at|time)?|(vru|ivr|queue)?entry(time)?",
        _DATE,
    ),
)
SERVICE = Role(
    "service time",
    "service_column",
    (
        "(service|ser)(times?|duration)?",
        "(handle|handling|processing|run)time|(call)?duration",
        "talktime",
    ),
)
WAIT = Role(
    "wait",
    "wait_column",
    ("wait(ing|ed)?(time|duration)?|(q|queue|queueing|queuing)(time|wait|duration)|timequeue",),
)
OUTCOME = Role(
    "outcome of each call",
    "abandoned_column",
    ("(is|was)?(abandon(ed)?|reneged)(flag)?", "(call)?(outcome|disposition|result|status)"),
)


def words(name: str) -> list[str]:
    """The words of a column name, in lower case and without accents."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKD", name))
    plain = "".join(char for char in spaced if not unicodedata.combining(char))
    return re.findall(r"[^\W\d_]+|\d+|%", plain.casefold())


@lru_cache(maxsize=1024)
def _spellings(name: str) -> set[str]:
    """The name's words run together, with and without its units."""
    parts = [word for word in words(name) if word not in _FILLER | _FORMATS]
    bare = [word for word in parts if word not in SECONDS_IN and not word.isdigit()]
    return {"".join(parts), "".join(bare)}


def is_known(name: str) -> bool:
    """Whether `name` is a usual name for some column."""
    return any(role.rank(name) is not None for role in (CALLS, AHT, START, ARRIVAL, SERVICE))


def hours_across(names: Sequence[str]) -> list[str]:
    """The headings 8, 9, 10 and so on, if they follow a column of days."""
    hours = [name for name in names if re.fullmatch(r"[01]?[0-9]|2[0-3]", name)]
    if len(hours) < 3 or any(int(b) - int(a) != 1 for a, b in pairwise(hours)):
        return []
    before, after = names[: names.index(hours[0])], names[names.index(hours[-1]) + 1 :]
    days = any(DATE.rank(name) is not None or words(name) == ["weekday"] for name in before)
    return hours if days and not any(name.isdigit() for name in after) else []


def find(table: Table, role: Role, given: str | None = None) -> Column | None:
    """The column that the user named, or else the one whose name best fits the role."""
    if given is not None:
        return _named(table, role, given)
    ranks = {name: rank for name in table.cells.columns if (rank := role.rank(name)) is not None}
    best = [name for name, rank in ranks.items() if rank == min(ranks.values())]
    if len(best) > 1:
        raise InputError(
            f"{table.name}: {listed(best)} could each be the {role.meaning}. "
            f"Choose one with {option(role.option)}."
        )
    return table.column(best[0]) if best else None


def require(table: Table, role: Role, given: str | None) -> Column:
    """As `find`, for a column that must be there."""
    column = find(table, role, given)
    if column is None:
        raise missing(table, role)
    return column


def missing(table: Table, role: Role, more: str = "") -> InputError:
    """The error for a column that was not found. `more` goes on with the remedy."""
    return InputError(
        f"{table.name} has no column that is clearly the {role.meaning}. It has "
        f"{listed(table.cells.columns)}. Name one with {option(role.option)}{more}."
    )


def _named(table: Table, role: Role, given: str) -> Column:
    names = table.cells.columns
    matches = [given] if given in names else [n for n in names if words(n) == words(str(given))]
    if len(matches) != 1:
        raise InputError(
            f"{role.option} is {shown(given)}, but {table.name} has {listed(names)}. "
            "Give one of them."
        )
    return table.column(matches[0])
