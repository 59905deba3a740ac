"""`read_network`: a network from its description in TOML."""

import os
import re
import tomllib
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from diffq import notation
from diffq.base import checks
from diffq.errors import InputError
from diffq.model import FCFS
from diffq.networks._model import Network, Node, Station
from diffq.tables import expanded, marked_encoding

MAX_BYTES = 2**26
_MOST_PARTS = 16  # of a dotted key, for which tomllib takes quadratic time and memory
_PART = r"""[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+'"""
_DEEP_KEY = re.compile(rf"(?:\.[ \t]*+(?:{_PART})[ \t]*+){{{_MOST_PARTS}}}")


def read_network(path: str | os.PathLike[str]) -> Network:
    """Read a network from a TOML file.

    The tables `stations, arrivals, routing, population` hold the arguments of `Network`. A law is
    text such as `"gamma:mean=1,scv=2"`, and a class at a station is `"station/class"`.

    Parameters
    ----------
    path
        The file, of at most 64 MB.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> text = 'stations.web.service = "exponential:mean=0.2"\\narrivals.web = "poisson:rate=2"'
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = (path := pathlib.Path(folder, "shop.toml")).write_text(text)
    ...     network = dq.networks.read_network(path)
    >>> network.arrivals
    {'web': Poisson(rate=2.0)}
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path is {checks.shown(path)}. Give the path of a TOML file.")
    text = _text(Path(path))
    if _DEEP_KEY.search(text):
        raise InputError(
            f"{path} has a key of over {_MOST_PARTS} dotted parts. Give a network's TOML file."
        )
    try:
        return _network(tomllib.loads(text))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (ValueError, RecursionError) as error:  # bad syntax, or thousands of digits
        raise InputError(f"{path} is not valid TOML: {error}. Correct it there.") from None


def _text(path: Path) -> str:
    try:
        with expanded(path).open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path.") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"{path} is over {MAX_BYTES >> 20} MB. Give a network's TOML file.")
    try:
        text = data.decode(marked_encoding(data) or "utf-8")
    except UnicodeError:
        raise InputError(f"{path} is not Unicode text. Save it as TOML in UTF-8.") from None
    return text.strip("\ufeff\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _network(document: dict[str, Any]) -> Network:
    _check_keys("the file", document, ("stations", "arrivals", "routing", "population"))
    described = _table("stations", document["stations"])
    stations = {name: _station(f"stations.{name}", each) for name, each in described.items()}

    def by_node(where: str, given: object, read: Callable[[str, Any], Any]) -> dict[Node, Any]:
        items = _table(where, given).items()
        return {_node(key, stations): read(f"{where}.{key}", value) for key, value in items}

    def numbers(where: str, given: object) -> dict[Node, Any]:
        return by_node(where, given, checks.number)

    return Network(
        stations,
        by_node("arrivals", document.get("arrivals", {}), _law),
        by_node("routing", document.get("routing", {}), numbers),
        population=numbers("population", document.get("population", {})),
    )


def _station(where: str, given: object) -> Station:
    settings = _table(where, given)
    _check_keys(where, settings, ("service", "servers", "discipline", "speeds"))
    written, servers = settings["service"], settings.get("servers", 1)
    service = (
        {name: _law(f"{where}.service.{name}", law) for name, law in written.items()}
        if isinstance(written, dict)
        else _law(f"{where}.service", written)
    )
    try:
        count = notation.number("servers", servers) if isinstance(servers, str) else servers
        discipline = str(settings.get("discipline", FCFS.name)).lower()
        return Station(service, count, discipline=discipline, speeds=settings.get("speeds"))
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


def _node(key: str, stations: dict[str, Station]) -> Node:
    station, slash, name = key.rpartition("/")
    return (station, name) if slash and key not in stations else key


def _law(where: str, given: object) -> object:
    if isinstance(given, dict | list):
        raise InputError(
            f'{where} is {checks.shown(given)}. Give a law as text, such as "exponential:mean=2". '
            'Name a class as "station/class".'
        )
    return notation.law(where, str(given))


def _table(where: str, given: object) -> dict[str, Any]:
    if not isinstance(given, dict):
        raise InputError(f"{where} is {checks.shown(given)}. Give a table, as [{where}].")
    return given


def _check_keys(where: str, table: dict[str, Any], keys: Sequence[str]) -> None:
    """Refuse any key but these, of which the first is required."""
    for key in table:
        checks.choice(f"a key of {where}", key, keys)
    if keys[0] not in table:
        raise InputError(f"{where} has no {keys[0]}. Add that key.")
