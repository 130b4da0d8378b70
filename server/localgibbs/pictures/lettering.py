"""Text in a picture, whatever characters it holds."""

from functools import cache, lru_cache
from typing import Any, NamedTuple

from PIL import ImageFont
from PIL.ImageDraw import ImageDraw

from localgibbs.pictures.palette import Color

_WIDER_FONTS = ("DejaVuSans.ttf", "Arial Unicode.ttf")


class Lettering(NamedTuple):
    text: str
    font: Any

    @property
    def width(self) -> float:
        return float(self.font.getlength(self.text))

    def draw(self, pen: ImageDraw, x: float, y: float, color: Color, anchor: str = "mm") -> None:
        pen.text((x, y), self.text, color, self.font, anchor)


@lru_cache(maxsize=1024)
def lettering(text: str, size: int, most: int = 200) -> Lettering:
    """Pillow's own font has little beyond ASCII. What no font here has is shown by its code."""
    text = text if len(text) <= most else f"{text[: most - 1]}…"
    wider = not all(_has(c, wider=False) for c in text)
    spelled = (c if _has(c, wider) else c.encode("unicode_escape").decode() for c in text)
    return Lettering("".join(spelled), _font(size, wider))


def wrapped(text: str, size: int, width: int) -> list[Lettering]:
    """Lines no wider than `width`, unless one word is."""
    lines: list[str] = []
    for word in text.split():
        if lines and lettering(f"{lines[-1]} {word}", size).width <= width:
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return [lettering(line, size) for line in lines]


@cache
def _font(size: int, wider: bool) -> Any:
    for name in _WIDER_FONTS if wider else ():
        try:
            return ImageFont.truetype(name, size)
        except OSError:
            continue
    return ImageFont.load_default(size)


@lru_cache(maxsize=4096)
def _has(character: str, wider: bool) -> bool:
    if character.isascii() or not character.isprintable():
        return character.isprintable()
    font = _font(16, wider)
    return bytes(font.getmask(character)) != bytes(font.getmask("\uffff"))
