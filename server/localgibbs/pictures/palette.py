"""The color of each state, for any q."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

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
_FADE = 0.8


def _parsed(codes: str) -> NDArray[np.uint8]:
    return np.frombuffer(bytes.fromhex(codes), dtype=np.uint8).reshape(-1, 3)


MAX_SWATCHES = len(_parsed(_DISTINCT))


def colors_of(states: NDArray[Any], q: int) -> NDArray[np.uint8]:
    """Red, green and blue along a new last axis."""
    if q <= MAX_SWATCHES:
        return _parsed(_TWO_STATES if q == 2 else _DISTINCT).take(states, axis=0)
    if states.size > q:
        return colors_of(np.arange(q), q).take(states, axis=0)
    ramp = _parsed(_RAMP)
    stops = np.linspace(0, q - 1, len(ramp))
    channels = [np.interp(states, stops, channel) for channel in ramp.T]
    return np.stack(channels, axis=-1).round().astype(np.uint8)


def faded(colors: NDArray[np.uint8]) -> NDArray[np.uint8]:
    return (np.arange(256) * (1 - _FADE) + 255 * _FADE).astype(np.uint8)[colors]


def as_color(channels: NDArray[np.uint8]) -> Color:
    red, green, blue = channels.tolist()
    return red, green, blue


def ink_on(color: Color) -> Color:
    """Dark or white, whichever is easier to read on `color`."""
    red, green, blue = color
    return INK if 0.299 * red + 0.587 * green + 0.114 * blue > 135 else PAPER
