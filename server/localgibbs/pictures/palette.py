"""The color and the name of each state, for any q."""

import csv
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from PIL.ImageColor import getrgb

from localgibbs_client.checks import integer, listed, shown
from localgibbs_client.errors import InvalidInputError
from localgibbs_client.models import Heights, Model

Color: TypeAlias = tuple[int, int, int]

PAPER: Color = (255, 255, 255)
INK: Color = (33, 37, 45)
SOFT_INK: Color = (104, 111, 124)
FAINT_INK: Color = (205, 209, 216)

# Every prefix is a usable palette: early colors differ in lightness as well as in hue.
_DISTINCT = """
    2f5fa8 f2b134 d9483b 58b9a6 6b3f8f f4a9b8 2e7d46 9fd0f0
    f07f2e b5d65a 8a5a3c c45fb0 1f2f55 f7ecb0 8d95a3 7d1f3a
    b9a3e8 8a8a1f 14707f d8b48c 4a9be8 cdeed6 42352b 62d06a
"""
_TWO_STATES = "f3e9d2 24466b"
# From dark to light through many hues, so that the legend's bar can be read backwards.
_RAMP = "1f1a4d 3648b0 1e93c4 23a879 8cb92e f0b429 f27b4b ee7fb4 e9c6f5"
_SCALES = {
    "ordered": "23194f 33509b 238b9e 4fb97f bfd95c fdf3b4",  # ever lighter
    "terrain": "1b4478 2a69a6 5fa8d3 e8dba6 93bf62 4a8248 8d8272 f6f7f9",
    "gray": "000000 ffffff",
}
_MAX_NAMES = 1024
_FADE = 0.8


def _parsed(codes: str) -> NDArray[np.uint8]:
    return np.frombuffer(bytes.fromhex(codes), dtype=np.uint8).reshape(-1, 3)


MAX_SWATCHES = len(_parsed(_DISTINCT))


class Palette(NamedTuple):
    q: int
    stops: NDArray[np.uint8]
    """A color for each state, or fewer or more to blend from the first state to the last."""
    names: Mapping[int, str]

    def colors(self, states: NDArray[Any]) -> NDArray[np.uint8]:
        """Red, green and blue along a new last axis."""
        if states.size > self.q:
            return self.colors(np.arange(self.q)).take(states, axis=0)
        places = np.linspace(0, self.q - 1, len(self.stops))
        channels = [np.interp(states, places, channel) for channel in self.stops.T]
        return np.stack(channels, axis=-1).round().astype(np.uint8)

    def name(self, state: int) -> str:
        """What a legend calls a state."""
        return f"{state}: {self.names[state]}" if state in self.names else str(state)

    @property
    def listed(self) -> list[int]:
        """The states that a legend shows one by one. It shows the rest as a scale."""
        return list(range(self.q)) if self.q <= MAX_SWATCHES else sorted(self.names)


def palette_of(model: Model, colors: Any = None, names: Any = None) -> Palette:
    """The arguments are as for `render`, or text with commas, as flags and routes give them."""
    if colors is None:
        colors = "ordered" if isinstance(model, Heights) else "distinct"
    names = model.KIND.state_names or {} if names is None else names
    return Palette(model.q, _stops(colors, model.q), _names(names, model.q))


def colors_of(states: NDArray[Any], q: int, colors: Any = "distinct") -> NDArray[np.uint8]:
    return Palette(q, _stops(colors, q), {}).colors(states)


def _stops(colors: Any, q: int) -> NDArray[np.uint8]:
    if isinstance(colors, str):
        if colors == "distinct":
            return _parsed(_RAMP if q > MAX_SWATCHES else _TWO_STATES if q == 2 else _DISTINCT)[:q]
        if colors in _SCALES:
            return _parsed(_SCALES[colors])
        colors = re.split(r",(?![^(]*\))", colors)  # not within rgb(1, 2, 3)
    given = listed(colors, "palette")
    if not min(2, q) <= len(given) <= q:
        raise InvalidInputError(
            f"the palette is {shown(given)}: choose distinct, {', '.join(_SCALES)}, or give a "
            f"color for each of the {q} states, or fewer and at least two to blend"
        )
    return np.array(list(map(_color, given)), np.uint8)


def _color(given: Any) -> list[int]:
    with suppress(ValueError, TypeError):
        channels = np.array(getrgb(given.strip()) if isinstance(given, str) else given)
        if channels.dtype.kind == "f" and channels.max() <= 1:  # as matplotlib gives them
            channels = (255 * channels).round()
        if channels.shape in ((3,), (4,)) and np.isin(channels, range(256)).all():
            return list(map(int, channels[:3]))
    raise InvalidInputError(
        f'{shown(given)} is no color: give one like "navy", "#1b4478" or (27, 68, 120)'
    )


def _names(names: Any, q: int) -> dict[int, str]:
    if not hasattr(names, "items"):
        if isinstance(names, str):
            names = next(csv.reader([" ".join(names.splitlines())], skipinitialspace=True))
        names = dict(enumerate(listed(names, "names")))
        if len(names) != q:
            raise InvalidInputError(f"there are {len(names)} names for {q} states: name each")
    if len(names) > _MAX_NAMES:
        raise InvalidInputError(f"a legend holds {_MAX_NAMES} names, not {len(names)}: name fewer")
    return {integer(state, "a named state", 0, q - 1): str(name) for state, name in names.items()}


def faded(colors: NDArray[np.uint8]) -> NDArray[np.uint8]:
    return (np.arange(256) * (1 - _FADE) + 255 * _FADE).astype(np.uint8)[colors]


def as_color(channels: NDArray[np.uint8]) -> Color:
    red, green, blue = channels.tolist()
    return red, green, blue


def ink_on(color: Color) -> Color:
    """Dark or white, whichever is easier to read on `color`."""
    red, green, blue = color
    return INK if 0.299 * red + 0.587 * green + 0.114 * blue > 135 else PAPER
