"""`--scheduler`: a connection to a Dask cluster, for the length of one command."""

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
    with client:
        yield client
