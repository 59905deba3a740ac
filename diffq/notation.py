"""Laws written as text, such as `gamma:mean=1,scv=2`, for options and files.

The command line imports this module at start-up, so the laws load only when one is read.
"""

import difflib
import inspect
import logging
import re
from collections.abc import Callable, Mapping
from typing import Any

from diffq.errors import InputError

Parameters = Mapping[str, inspect.Parameter]

_TIMES = (
    "mean",
    "sd",
    "low",
    "high",
    "means",
    "values",
    "samples",
    "slot",
    "period",
    "times",
    "work",
)
_RATES = ("rate", "rates", "generator", "d0", "d1", "peak")
_SHARES = ("probabilities", "initial", "p")
_BATCH = re.compile(r",\s*+batch\s*+=([^,]*)")
_PERCENTILE = re.compile(r"p(\d+(?:\.\d+)?)|median")


class Clock:
    """Reads the times and rates of one question, which all carry a unit or all go without.

    With units they come out in seconds. A bare number beside them could be in any unit,
    unless the question is in `seconds` already, as one about a log is.
    """

    def __init__(self, *, units: bool = True, seconds: bool = False) -> None:
        self._units, self._seconds = units, seconds
        self._first: dict[bool, str] = {}

    def time(self, name: str, text: str) -> float:
        """A time such as `120ms` or `0.12`."""
        from diffq.base.units import spelled_duration

        return self._value(name, text, spelled_duration(text), "120ms, 4m30s")

    def rate(self, name: str, text: str) -> float:
        """A rate such as `50/s` or `50`."""
        from diffq.base.units import spelled_rate

        sign = -1 if text.strip().startswith("-") else 1
        return sign * self._value(name, text, spelled_rate(text.strip().removeprefix("-")), "50/s")

    def _value(self, name: str, text: str, read: tuple[float, bool] | None, like: str) -> float:
        if read is None or (read[1] and not self._units):
            with_unit = f", or one with a unit, such as {like}" * self._units
            raise InputError(f"{name} is {text!r}. Give a number, such as 10 or 0.5{with_unit}.")
        value, has_unit = read
        if self._seconds:
            return value
        if has_unit or 0 < abs(value) < float("inf"):  # 0 is 0 in any unit
            if has_unit and has_unit not in self._first:
                logging.getLogger("diffq").info("Times are in seconds, and rates per second.")
            self._first.setdefault(has_unit, f"{name} is {text.strip()}")
        if len(self._first) > 1:
            raise InputError(
                f"{self._first[False]}, with no unit, while {self._first[True]}. "
                "Give every time and rate a unit, as in 120ms or 50/s, or give none."
            )
        return value


def number(name: str, text: str) -> float:
    """A number such as `0.5` or `1e8`. Its range is the library's to check."""
    try:
        return float(text)
    except ValueError:
        raise InputError(f"{name} is {text!r}. Give a number, such as 10, 0.5 or 1e6.") from None


def _share(name: str, text: str) -> float:
    from diffq.base.units import parse_share

    return parse_share(name, text) if "%" in text else number(name, text)


def families() -> dict[str, type]:
    """Every public law and arrival process that numbers can describe, by its lower-case name."""
    from diffq import laws, processes

    public = [getattr(package, name) for package in (laws, processes) for name in package.__all__]
    public.remove(laws.QuantileLaw)  # it is written without a name
    return {
        family.__name__.lower(): family
        for family in public
        if isinstance(family, type)
        and issubclass(family, (laws.Law, laws.Moments, processes.ArrivalProcess))
        if not inspect.isabstract(family) and _takes_numbers(family)
    }


def _takes_numbers(family: type) -> bool:
    parameters = inspect.signature(family).parameters.values()
    return not any(re.search(r"\b(object|Law)\b", str(each.annotation)) for each in parameters)


def law(option: str, text: str, clock: Clock | None = None) -> Any:
    """The law or process written `name:key=value,...`, with the keys of its class.

    Without a name it is `Moments`, or a law through percentiles such as `p50=80,p99=900`. A list is
    written `1/2/3`, and a matrix `1/2;3/4`. A mixture is written `0.3*LAW + 0.7*LAW`. With a
    `clock`, times and rates may carry units, and a list of rates ends in one: `1/2/s`.
    Arrivals with `batch=1/2/5` come in groups, each of these sizes being as likely.
    """
    import numpy as np

    clock = clock or Clock(units=False)
    try:
        with np.errstate(over="raise", divide="raise", invalid="raise"):
            return (_mixture if "*" in text else _named)(option, text, clock)
    except (ArithmeticError, np.linalg.LinAlgError):
        raise InputError(
            f"{option} {text}: a number is too large or too small to compute with. "
            "Choose a unit of time that brings it nearer to 1."
        ) from None


def _named(option: str, text: str, clock: Clock) -> object:
    if batch := _BATCH.search(text):
        return _in_batches(option, text, batch, clock)
    name, _, settings = text.partition(":")
    if "=" in name:
        name, settings = "", text
    try:
        if not name and any(_PERCENTILE.fullmatch(key) for key, _, _ in _settings(settings)):
            return _through_percentiles(settings, clock)
        family = _family(name or "moments" * ("=" in text))
        return family(**_arguments(family, settings, clock))
    except InputError as error:
        raise InputError(f"{option} {text}: {error}") from None


def _in_batches(option: str, text: str, batch: re.Match[str], clock: Clock) -> object:
    from diffq.laws import Empirical
    from diffq.processes import Batch

    rest = text[: batch.start()] + text[batch.end() :]
    if _BATCH.search(rest):
        raise InputError(f"{option} {text}: batch is given twice. Write batch=2, or batch=1/2/5.")
    groups = _named(option, rest, clock)
    try:
        return Batch(groups, Empirical([number("batch", size) for size in batch[1].split("/")]))
    except InputError as error:
        raise InputError(f"{option} {text}: {error}") from None


def _settings(text: str) -> list[list[str]]:
    """The key, the equals sign and the value of each."""
    settings = filter(str.strip, text.split(","))
    return [[part.strip() for part in setting.partition("=")] for setting in settings]


def _through_percentiles(settings: str, clock: Clock) -> object:
    from diffq.laws import fit_quantiles

    remedy = "Write p50=X,p99=X, with any percentiles, and perhaps mean=X."
    times: dict[float | str, float] = {}
    for key, _, value in _settings(settings):
        found = _PERCENTILE.fullmatch(key)
        if not (found or key == "mean"):
            raise InputError(f"{key!r} does not go with percentiles. {remedy}")
        digits = (found[1] or "50") if found else ""
        # p999 is the usual name of the 99.9th percentile.
        percent = f"99.{digits[2:]}" if re.fullmatch(r"99\d+", digits) else digits
        if (name := float(f"{percent}e-2") if found else key) in times:
            raise InputError(f"{key} is given twice. {remedy}")
        times[name] = clock.time(key, value)
    mean = times.pop("mean", None)
    return fit_quantiles(times, mean=mean)


def _mixture(option: str, text: str, clock: Clock) -> object:
    from diffq.base.units import parse_share
    from diffq.laws import Mixture

    terms = [term.split("*") for term in re.split(r"(?<!\d[eE])\+", text)]
    if any(len(term) != 2 for term in terms):
        raise InputError(f"{option} is {text!r}. Write a mixture as 0.3*LAW + 0.7*LAW.")
    weights = [parse_share(f"a share in {option}", weight) for weight, _ in terms]
    return Mixture(weights, [law(option, part.strip(), clock) for _, part in terms])


def _family(name: str) -> type:
    known = families()
    key = name.strip().lower().replace("-", "").replace("_", "")
    if key in known:
        return known[key]
    if key.replace(".", "").isdecimal():
        raise InputError(
            "a bare number could be a rate or a mean. Write a law such as "
            f"exponential:mean={name} or, for a rate of arrivals, poisson:rate={name}."
        )
    guess = "".join(f" Did you mean {near}?" for near in difflib.get_close_matches(key, known, 1))
    raise InputError(f"no law is called {name!r}.{guess} Use one of: {', '.join(sorted(known))}.")


def _arguments(family: type, settings: str, clock: Clock) -> dict[str, Any]:
    from diffq.laws import scv_from

    parameters = inspect.signature(family).parameters
    spreads = ("scv", "sd", "cv") if "scv" in parameters else ()
    remedy = f"Write {family.__name__.lower()}:{_usage(parameters)}"
    arguments: dict[str, Any] = {}
    for key, equals, value in _settings(settings):
        if not equals or key not in (*parameters, *spreads):
            raise InputError(f"{key + equals + value!r} is not a setting of this law. {remedy}")
        if key in arguments:
            raise InputError(f"{key} is given twice. {remedy}")
        plain = _share if key in _SHARES else number
        read = clock.time if key in _TIMES else clock.rate if key.lower() in _RATES else plain
        scalar = key in spreads or _is_scalar(parameters[key])
        arguments[key] = read(key, value) if scalar else _array(key, value, read)
    if "mean" in arguments and arguments.keys() & spreads[1:] and arguments["mean"] > 0:
        given = {name: arguments.pop(name, None) for name in spreads}
        arguments["scv"] = scv_from(arguments["mean"], **given)
    for key, parameter in parameters.items():
        if parameter.default is parameter.empty and key not in arguments:
            raise InputError(f"{key} is missing. {remedy}")
    return {key: value for key, value in arguments.items() if key in parameters}


def _is_scalar(parameter: inspect.Parameter) -> bool:
    annotation = parameter.annotation
    written = annotation.__name__ if isinstance(annotation, type) else str(annotation)
    return set(written.split(" | ")) <= {"float", "int", "None"}


def _array(
    key: str, text: str, read: Callable[[str, str], float]
) -> list[float] | list[list[float]]:
    unit = found[0] if key.lower() in _RATES and (found := re.search(r"/[a-z]+$", text)) else ""
    rows = [
        [read(key, item + unit) for item in row.split("/")]
        for row in text.removesuffix(unit).split(";")
        if row or ";" not in text
    ]
    return rows if ";" in text else rows[0]


def _usage(parameters: Parameters) -> str:
    usage = ""
    for key, parameter in parameters.items():
        setting = f"{',' if usage else ''}{key}={'X' if _is_scalar(parameter) else 'X/Y'}"
        usage += setting if parameter.default is parameter.empty else f"[{setting}]"
    return usage
