"""Laws written as text, such as `gamma:mean=1,scv=2`, for options and files.

The command line imports this module at start-up, so the laws load only when one is read.
"""

import difflib
import inspect
import re
from collections.abc import Mapping

from diffq.errors import InputError

Parameters = Mapping[str, inspect.Parameter]


def number(name: str, text: str) -> float:
    """A number such as `0.5` or `1e8`. Its range is the library's to check."""
    try:
        return float(text)
    except ValueError:
        raise InputError(f"{name} is {text!r}. Give a number, such as 10, 0.5 or 1e6.") from None


def families() -> dict[str, type]:
    """Every public law and arrival process that numbers can describe, by its lower-case name."""
    from diffq import laws, processes

    public = [getattr(package, name) for package in (laws, processes) for name in package.__all__]
    return {
        family.__name__.lower(): family
        for family in public
        if isinstance(family, type) and not inspect.isabstract(family) and _takes_numbers(family)
    }


def _takes_numbers(family: type) -> bool:
    parameters = inspect.signature(family).parameters.values()
    return not any(re.search(r"\b(object|Law)\b", str(each.annotation)) for each in parameters)


def law(option: str, text: str) -> object:
    """The law or process written `name:key=value,...`, with the keys of its class.

    Without a name it is `Moments`. A list is written `1/2/3`, and a matrix `1/2;3/4`.
    A mixture is written `0.3*LAW + 0.7*LAW`.
    """
    import numpy as np

    try:
        with np.errstate(over="raise", divide="raise", invalid="raise"):
            return _mixture(option, text) if "*" in text else _named(option, text)
    except (ArithmeticError, np.linalg.LinAlgError):
        raise InputError(
            f"{option} {text}: a number is too large or too small to compute with. "
            "Choose a unit of time that brings it nearer to 1."
        ) from None


def _named(option: str, text: str) -> object:
    name, colon, settings = text.partition(":")
    if not colon and "=" in text:
        name, settings = "moments", text
    try:
        family = _family(name)
        return family(**_arguments(family, settings))
    except InputError as error:
        raise InputError(f"{option} {text}: {error}") from None


def _mixture(option: str, text: str) -> object:
    from diffq.laws import Mixture

    terms = [term.split("*") for term in re.split(r"(?<!\d[eE])\+", text)]
    if any(len(term) != 2 for term in terms):
        raise InputError(f"{option} is {text!r}. Write a mixture as 0.3*LAW + 0.7*LAW.")
    weights = [number(f"a share in {option}", weight.strip()) for weight, _ in terms]
    return Mixture(weights, [law(option, part.strip()) for _, part in terms])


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


def _arguments(family: type, settings: str) -> dict[str, object]:
    parameters = inspect.signature(family).parameters
    remedy = f"Write {family.__name__.lower()}:{_usage(parameters)}"
    arguments: dict[str, object] = {}
    for setting in filter(str.strip, settings.split(",")):
        key, equals, value = (part.strip() for part in setting.partition("="))
        if not equals or key not in parameters:
            raise InputError(f"{setting!r} is not a setting of this law. {remedy}")
        if key in arguments:
            raise InputError(f"{key} is given twice. {remedy}")
        arguments[key] = number(key, value) if _is_scalar(parameters[key]) else _array(key, value)
    for key, parameter in parameters.items():
        if parameter.default is parameter.empty and key not in arguments:
            raise InputError(f"{key} is missing. {remedy}")
    return arguments


def _is_scalar(parameter: inspect.Parameter) -> bool:
    annotation = parameter.annotation
    written = annotation.__name__ if isinstance(annotation, type) else str(annotation)
    return set(written.split(" | ")) <= {"float", "int", "None"}


def _array(key: str, text: str) -> list[float] | list[list[float]]:
    if ";" not in text:
        return [number(key, item) for item in text.split("/")]
    return [[number(key, item) for item in row.split("/")] for row in text.split(";") if row]


def _usage(parameters: Parameters) -> str:
    usage = ""
    for key, parameter in parameters.items():
        setting = f"{',' if usage else ''}{key}={'X' if _is_scalar(parameter) else 'X/Y'}"
        usage += setting if parameter.default is parameter.empty else f"[{setting}]"
    return usage
