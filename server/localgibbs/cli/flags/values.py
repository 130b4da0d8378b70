"""The values of flags: large integers, shapes, points and fixed states."""

import math
import re
from collections.abc import Callable
from typing import Any

import click

from localgibbs_client.checks import shown
from localgibbs_client.typed_numbers import typed_integer, typed_point, typed_real


class _Value(click.ParamType):  # type: ignore[type-arg] # generic only in recent versions
    """`parse` raises ValueError for text that is not of the `form` described."""

    def __init__(self, name: str, form: str, parse: Callable[[str], Any]) -> None:
        self.name, self._form, self._parse = name, form, parse

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return self._parse(value) if isinstance(value, str) else value
        except ValueError:
            self.fail(f"{shown(value)} is not {self._form}.", param, ctx)


def _real(text: str) -> float:
    if not math.isfinite(number := typed_real(text)):
        raise ValueError(text)
    return number


def _shape(text: str) -> tuple[int, ...]:
    return tuple(map(typed_integer, re.split("[xX×,]", text)))


def _fixed(text: str) -> tuple[str, int]:
    vertex, equals, state = text.rpartition("=")
    if not equals:
        raise ValueError(text)
    return vertex, typed_integer(state)


def _parameter(text: str) -> float | list[float] | str:
    try:
        numbers = [typed_real(part) for part in text.split(",")]
    except ValueError:
        return text
    return numbers if len(numbers) > 1 else numbers[0]


def _coupling(text: str) -> float | list[float] | str:
    if re.fullmatch(r"\s*[-+\N{MINUS SIGN}]?[0-9]+,[0-9]+\s*", text):  # perhaps a decimal comma
        raise ValueError(text)
    return _parameter(text)


def _boundary(text: str) -> bool | list[bool]:
    periodic = [bool(("open", "periodic").index(part.strip())) for part in text.split(",")]
    return periodic if len(periodic) > 1 else periodic[0]


INTEGER = _Value("N", "a whole number such as 12, 1e6 or 2^32", typed_integer)
REAL = _Value("X", "a finite number such as 0.25", _real)
SHAPE = _Value("SHAPE", "a shape such as 100x200 or 2^32x2^32", _shape)
POINT = _Value("X,Y", "a point such as 5,-3", typed_point)
FIXED = _Value("VERTEX=STATE", "a vertex and its state, as in Paris=3 or 5,-3=0", _fixed)
PARAMETER = _Value("X|NAME", "numbers or a name", _parameter)
COUPLING = _Value("X|NAME", "clear: write a decimal point, as in 0.1 or 0.0,1.0", _coupling)
BOUNDARY = _Value("KIND", "periodic, open, or one of them for each axis", _boundary)
