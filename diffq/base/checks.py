"""Checks on arguments. Each returns the value in its working type, or raises `InputError`."""

import math
import reprlib
from collections.abc import Collection
from decimal import Decimal
from numbers import Real

import numpy as np

from diffq.base.arrays import Floats
from diffq.errors import InputError

MAX_CELLS = 10**9
"""The most numbers that one result may hold: 8 GB."""


def shown(value: object) -> str:
    """A short, printable form of a user's value, for a message."""
    return reprlib.repr(value.item() if isinstance(value, np.generic) else value)


def number(name: str, value: object, *, infinite: bool = False) -> float:
    """A real number: never NaN, and finite unless `infinite`."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, Real | Decimal):
        raise InputError(f"{name} is {shown(value)}. Give a number.")
    try:
        result = float(value)
    except OverflowError:
        result = math.inf
    if math.isnan(result) or (math.isinf(result) and not infinite):
        raise InputError(f"{name} is {result}. Give a finite number.")
    return result


def positive(name: str, value: object, *, infinite: bool = False) -> float:
    """A number above 0."""
    result = number(name, value, infinite=infinite)
    if result <= 0:
        raise InputError(f"{name} is {result:g}. Give a number above 0.")
    return result


def nonnegative(name: str, value: object, *, infinite: bool = False) -> float:
    """A number of 0 or more."""
    result = number(name, value, infinite=infinite)
    if result < 0:
        raise InputError(f"{name} is {result:g}. Give a number of 0 or more.")
    return result


def fraction(name: str, value: object) -> float:
    """A share strictly between 0 and 1, which may be text such as `80%`."""
    result = number(name, spelled_share(value))
    if not 0 < result < 1:
        raise InputError(
            f"{name} is {result:g}. Give a fraction above 0 and below 1, such as 0.8 for 80%."
        )
    return result


def spelled_share(value: object) -> object:
    """The number that text such as `80%` or `0,8` stands for. Anything else comes back as it is."""
    if not isinstance(value, str):
        return value
    text = value.strip().replace(",", ".")
    try:
        return float(text[:-1].strip() + "e-2" if text.endswith("%") else text)
    except ValueError:
        return value


def shares(name: str, values: object) -> Floats:
    """An array of any shape, of numbers from 0 to 1 or of text such as `80%`."""
    return numbers(name, _spelled_shares(values), least=0, most=1)


def _spelled_shares(values: object) -> object:
    if isinstance(values, np.ndarray) and values.dtype.kind in "UO":
        values = values.tolist()
    if isinstance(values, list | tuple):
        return [_spelled_shares(each) for each in values]
    return spelled_share(values)


def count(name: str, value: object, *, least: int = 1, most: int = MAX_CELLS) -> int:
    """A whole number within limits. `1e6` is one."""
    result = number(name, value)
    if not result.is_integer() or not least <= result <= most:
        raise InputError(
            f"{name} is {result:.15g}. Give a whole number from {least:,} to {most:,}."
        )
    return int(result)


def switch(name: str, value: object) -> bool:
    """True or False, and not something such as "no" that merely counts as true."""
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} is {shown(value)}. Give True or False.")
    return bool(value)


def choice(name: str, value: object, options: Collection[str]) -> str:
    """One of the named options."""
    if not isinstance(value, str) or value not in options:
        raise InputError(f"{name} is {shown(value)}. Use one of: {', '.join(options)}.")
    return value


def numbers(
    name: str,
    values: object,
    *,
    least: float = -math.inf,
    most: float = math.inf,
    infinite: bool = False,
) -> Floats:
    """An array of any shape, within limits and without NaN. It may share the caller's memory."""
    try:
        given = np.asarray(values)
        if given.dtype.kind not in "biufO":
            raise TypeError
        array = given.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} is {shown(values)}. Give real numbers.") from None
    good = (array >= least) & (array <= most) & (infinite or np.isfinite(array))
    if not good.all():
        index = tuple(int(i) for i in np.unravel_index(np.argmin(good), array.shape))
        wanted = "numbers" if infinite else "finite numbers"
        if most < math.inf:
            wanted += f" from {least:g} to {most:g}"
        elif least > -math.inf:
            wanted += f" of {least:g} or more"
        raise InputError(f"{name}{list(index) or ''} is {array[index]:g}. Give {wanted}.")
    return array


def vector(
    name: str, values: object, *, least: float = -math.inf, most: float = math.inf
) -> Floats:
    """A flat, non-empty array of finite numbers."""
    array = numbers(name, values, least=least, most=most)
    if array.ndim != 1 or array.size == 0:
        raise InputError(f"{name} has shape {array.shape}. Give a flat list of one number or more.")
    return array


def probabilities(name: str, values: object) -> Floats:
    """A vector that sums to 1 but for rounding, rescaled so that it does."""
    array = vector(name, _spelled_shares(values), least=0, most=1 + 1e-9)
    total = float(array.sum())
    if abs(total - 1) > 1e-6:
        raise InputError(f"{name} sum to {total:.9g}. Give probabilities that sum to 1.")
    return array / total


def cells(what: str, size: float, remedy: str, *, most: int = MAX_CELLS) -> None:
    """Refuse, before it is allocated, an array of `size` numbers that is past the limit."""
    if size > most:
        raise InputError(
            f"{what} would hold {size:.3g} numbers ({size * 8e-9:.3g} GB of memory), "
            f"and the limit is {most:.3g}. {remedy}"
        )
