"""What the studies of real traces share."""

import math

import numpy as np

import diffq as dq


def servers_for(log, shares):
    """For each share, the fewest servers that keep up with the log and make no more wait.

    Counts at which under 5% or over 70% wait are left out.
    """
    arrivals, services = log["arrival"].to_numpy(), log["service"].to_numpy()
    servers, found = math.floor(services.sum() / np.ptp(arrivals)) + 1, {}
    for share in sorted(shares, reverse=True):
        while (waiting := (dq.replay(arrivals, services, servers)["wait"] > 0).mean()) > share:
            servers += 1
        found[servers] = waiting
    return [servers for servers, waiting in found.items() if 0.05 <= waiting <= 0.7]
