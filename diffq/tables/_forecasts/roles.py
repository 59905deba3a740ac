"""The columns that a forecast may have beside its start, calls and handle time."""

from diffq.tables._column import Table
from diffq.tables._roles import Role

_CALLS = "(calls?|contacts?|chats?|interactions?|requests?|tickets?)?"
_KIND = "(avg|average|mean|sum|tot|t)?"
_TIME = "(time|duration)?(avg|average|mean|sum)?(call)?"
_PEOPLE = "(agents?|staff(ing)?|heads?|headcount|hc|ftes?|operators|advisors|seats|people)"
_NET = (
    "(net|productive|available|onphones?|phones?|takingcalls|aftershrink(age)?|effective|loggedin)"
)
_GROSS = "(scheduled|sched|rostered|roster|gross|paid|planned|beforeshrink(age)?|onshift)"
_PERIOD = "(interval|period|slot|(half|quarter)?hour|week|month|time)"

HANDLED = Role(
    "calls handled",
    "calls_column",
    (
        f"{_CALLS}(handled|answered|answer|ans){_CALLS}(incoming|inbound|count|volume)?|nch",
        "acdcalls|atendidas|angenommen|repondus",
    ),
)
ABANDONED = Role(
    "calls abandoned",
    "calls_column",
    (f"{_CALLS}(abandon(ed|s)?|aban|abnd?|aband|abandonadas){_CALLS}(count|volume)?",),
)
_SHARE = "(%|pct|percent(age)?|rate%?)"
HANDLED_SHARE = Role("share handled", "", (f"(handled|answer(ed)?){_SHARE}|%(handled|answered)",))
ABANDONED_SHARE = Role(
    "share abandoned", "", (f"(abandon(ed|ment)?|aban|abn){_SHARE}|(%|p)(abandon(ed)?|aban|abn)",)
)
TALK = Role(
    "talk time",
    "aht_column",
    (f"{_KIND}(talk(ing)?|conversation|(agent)?interaction(?=time)|acd(?=time)){_TIME}|att",),
)
HOLD = Role("hold time", "aht_column", (f"{_KIND}(customer)?(hold|held(?=time)){_TIME}",))
WRAP = Role(
    "work after a call",
    "aht_column",
    (f"{_KIND}(acw|wrap(up)?|after(call|contact)(work)?|postcall(work)?){_TIME}",),
)
END = Role(
    "end of each interval",
    "end_column",
    (f"{_PERIOD}?end(s|ing|ed)?{_PERIOD}?(date)?(time|timestamp|at)?|to|until|bis",),
)
LENGTH = Role(
    "length of each interval",
    "interval",
    ("(interval|period|slot)(length|duration|size|minutes|mins)",),
)
WEEK = Role(
    "week", "start_column", ("(iso)?(week|wk)(start(ing)?|beginning|commencing)?(date)?|wc",)
)
NET = Role("agents taking calls", "agents_column", (f"{_NET}{_PEOPLE}?|{_PEOPLE}{_NET}",))
ROSTER = Role(
    "agents scheduled",
    "agents_column",
    (
        f"(?!planned$){_GROSS}{_PEOPLE}?|{_PEOPLE}{_GROSS}",
        "(planned)?(headcount|hc|heads|ftes?)(planned)?",
    ),
)


def named(table: Table, role: Role) -> list[str]:
    """The columns whose names fit the role, the best first."""
    ranks = {name: rank for name in table.cells.columns if (rank := role.rank(name)) is not None}
    return sorted(ranks, key=ranks.__getitem__)


def is_saved_plan(table: Table) -> bool:
    """Whether diffq wrote the table, so that its names mean what diffq means by them."""
    return {"calls", "aht", "load", "agents"} <= set(table.cells.columns)
