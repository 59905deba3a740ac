"""The usual names of a log's columns."""

from diffq.tables._roles import Role

_STAMP = "at|time|timestamp|ts|datetime|dttm|timeunix(nano)?"
_AT = f"({_STAMP}|on|times|date)?"
_LENGTH = "(time|duration)?"
_WHO = "(call|job|task|request|req|event|log)?"

ARRIVAL = Role(
    "arrival time",
    "arrival_column",
    (
        f"{_WHO}(arrivals?|arrived?){_AT}",
        "timestamp|datetime|ts|request(ed)?(at|time|timestamp)"
        f"|{_WHO}(created?|creation|received?|submit(ted)?|submission|(en)?queued|enqueue|opened)"
        f"({_STAMP})|submit(ted)?",
        "q(time|date)",
        f"(call|event|log)?time(iso)?|t|{_WHO}(start(ed)?|begin)({_STAMP})?"
        "|(vru|ivr|queue)?entry(time)?",
        "(unix|epoch|event|log)(time|timestamp)?|timestamp(unix|epoch)|msec"
        "|created|received|(en)?queued|opened",
        "date|datum|fecha|data",
        "(call|start|created?|creation|submit|submission)date",
    ),
)
START = Role(
    "start of service",
    "start_column",
    (
        f"(service|processing|run|exec(ution)?)(start(ed)?|begin){_AT}",
        f"{_WHO}(start(ed)?|begin|began){_AT}",
        f"(call)?(answer(ed)?|connect(ed)?(toagent)?|scheduled|dequeued|dispatched|assigned"
        f"|pickedup){_AT}",
    ),
)
END = Role(
    "end of service",
    "end_column",
    (
        f"(service|processing|run|exec(ution)?)(end(ed)?|finish(ed)?){_AT}",
        f"{_WHO}(end(ed)?|finish(ed)?|completed?|completion|departure|departed|done){_AT}",
        f"(call)?(stop(ped)?|deletion|deleted|closed|resolved|hangup|disconnect(ed)?){_AT}",
    ),
)
SERVICE = Role(
    "service time",
    "service_column",
    (
        "(service|ser)(times?|duration)?",
        "(handle|handling|processing|run|exec|execution|wall)(time|duration)|processing",
    ),
)
TALK = Role(
    "talk time",
    "service_column",
    (f"t?talk(ing)?{_LENGTH}|agentinteraction(time|duration)|durationcall", "billsec"),
)
HOLD = Role("hold time", "service_column", (f"(t|customer)?(hold|held){_LENGTH}",))
WRAP = Role(
    "wrap-up time",
    "service_column",
    (f"(wrap(up)?|t?acw|after(call|contact)(work)?){_LENGTH}", "worktime"),
)
DURATION = Role(
    "service time", "service_column", (f"{_WHO}duration", "elapsed(time)?", "elapsedraw|dur|took")
)
RESPONSE = Role(
    "service time",
    "service_column",
    (
        "upstream(response|service)time|(target|backend)processingtime",
        "(request|response)time|timetaken|(request|response)?latency",
    ),
)
WAIT = Role(
    "wait",
    "wait_column",
    (
        "wait(ing|ed)?(time|duration)?|(q|queue|queueing|queuing)(time|wait|duration)|timequeue",
        "queue(ing)?(waittime|delay)|timetoanswer|speedanswer",
    ),
)
ABANDONED = Role(
    "flag for abandoning", "abandoned_column", ("(is|was)?(abandon(ed)?|reneged)(flag|y)?",)
)
ANSWERED = Role(
    "flag for being served",
    "answered_column",
    ("(is|was|call)?(answered|handled|served|connected)(flag|y)?",),
)
MISSED = Role(
    "flag for abandoning", "abandoned_column", ("(is|was)?(missed|lost|unanswered)(call|flag)?",)
)
OUTCOME = Role(
    "outcome of each call",
    "abandoned_column",
    (
        "(call)?(outcome|disposition|result|status)",
        "(exit|end|termination|disconnect)(reason|type)|(call|final)state",
    ),
)
AGENT = Role("agent", "agent_column", ())
QUEUE = Role(
    "queue",
    "queue_column",
    ("(queue|skill|split|splitskill|skillgroup|skillset|csq|workgroup)(name|id)?",),
)
JOB = Role("job", "", ("jobid(raw)?",))
WEB = Role(
    "request",
    "",
    (
        ".*(http|url|traceid|spanid).*|(cs|req|request)?(method|path|uri(stem)?|route|endpoint)"
        "|(status|response|result)code|scstatus",
    ),
)
"""Columns by which the log of a web server or a trace is known."""


def is_vague(name: str) -> bool:
    """Whether a name such as `duration` leaves open what it is the length of."""
    return DURATION.rank(name) is not None or RESPONSE.rank(name) is not None
