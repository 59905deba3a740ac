"""A day of calls, on agents whose number changes from interval to interval."""

from diffq.simulation.engines.day._agents import (
    Calls,
    Centres,
    Roster,
    Totals,
    behind,
    empty_centres,
    renewals,
    serve,
)

__all__ = ["Calls", "Centres", "Roster", "Totals", "behind", "empty_centres", "renewals", "serve"]
