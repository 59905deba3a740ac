"""`--scheduler`: a connection to a Dask cluster, for the length of one command."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from diffq.errors import InputError

_PATIENCE = 10  # seconds


@contextmanager
def cluster(address: str | None) -> Iterator[object]:
    """A client of the scheduler at `address`, or None for local threads."""
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask's distributed. Install diffq's extra `cluster`, "
            'as with pip install ".[cluster]" in its checkout.'
        ) from None
    try:
        if not address.strip():  # Dask would start a cluster of its own
            raise ValueError("it is empty")
        client = Client(address, timeout=_PATIENCE, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"--scheduler is {address!r}, and no scheduler answers there: {error}. "
            "Give the address that `dask scheduler` prints."
        ) from None
    # Dask logs a traceback for each connection that it loses, and diffq's own message says more.
    levels = {
        log: log.level for log in map(logging.getLogger, ("distributed", "distributed.client"))
    }
    for log in levels:
        log.setLevel(logging.CRITICAL)
    try:
        with client:
            yield client
    finally:
        for log, level in levels.items():
            log.setLevel(level)
