"""The heading, the caption and the legend around a drawing."""

import numpy as np
from PIL import Image, ImageDraw

from localgibbs.pictures.lettering import lettering, wrapped
from localgibbs.pictures.marks import Drawable, Drawing
from localgibbs.pictures.palette import INK, PAPER, SOFT_INK, Palette, as_color
from localgibbs_client.graphs import BaseGraph, Lattice, RandomRegular
from localgibbs_client.graphs.neighborhoods import Disk
from localgibbs_client.models import Model

_MARGIN = 20
_LEAST_WIDTH = 520
_TITLE_SIZE, _TEXT_SIZE = 19, 13
_TITLE_LINE, _TEXT_LINE, _LEGEND_LINE = 26, 19, 24
_SWATCH, _NAME_LETTERS = 16, 60


def framed(drawing: Drawing, obj: Drawable, palette: Palette, title: str) -> Image.Image:
    width = max(_LEAST_WIDTH, drawing.image.width)
    caption = " ".join([f"Seed {obj.seed}, method {obj.method}.", *drawing.notes])
    lines = [(line, INK, _TITLE_LINE) for line in wrapped(title[:400], _TITLE_SIZE, width)]
    lines += [(line, SOFT_INK, _TEXT_LINE) for line in wrapped(caption, _TEXT_SIZE, width)]
    legend = [_bar(palette)] if len(palette.listed) < palette.q else []
    legend += [_swatches(palette, width)] if palette.listed else []
    top = _MARGIN + sum(height for _, _, height in lines) + 8
    below = top + drawing.image.height + 14
    bottom = below + sum(part.height for part in legend)
    image = Image.new("RGB", (width + 2 * _MARGIN, bottom + _MARGIN // 2), PAPER)
    pen, y = ImageDraw.Draw(image), _MARGIN - 4
    for line, color, height in lines:
        line.draw(pen, _MARGIN, y, color, "la")
        y += height
    image.paste(drawing.image, (_MARGIN + (width - drawing.image.width) // 2, top))
    for part in legend:
        image.paste(part, (_MARGIN, below))
        below += part.height
    return image


def heading(model: Model) -> str:
    """Such as "Proper 16-coloring of the 2^32 x 2^32 torus"."""
    parts = [model.heading(_graph_name(model.graph))]
    for name, place, axes, fill, optional, *_ in model.KIND.parameters:
        values = getattr(model, name)
        if place == "model" or axes:
            continue
        if name in model.sources:
            parts.append(f"varying {name}")
        elif optional and (values.rows == fill).all():
            continue
        elif len(values.keys):
            parts.append(f"varying {name}")
        else:
            parts.append(f"{name} {' and '.join(f'{value:g}' for value in values.rows)}")
    return ", ".join(parts)


def _graph_name(graph: BaseGraph) -> str:
    if isinstance(graph, Lattice):
        sides = " x ".join(map(_size, graph.grid_shape))
        if graph.ndim > 3 and len(set(graph.shape)) == 1:
            sides = f"{graph.ndim}-dimensional"
        named = graph.neighborhood != "square" and isinstance(graph.neighborhood, str | Disk)
        kind = f"{graph.neighborhood} " * named
        if graph.ndim == 1:
            return f"a {'cycle' if graph.periodic[0] else 'path'} of {sides} vertices"
        wraps = all(graph.periodic[: len(graph.grid_shape)])
        return f"the {sides} {kind}{'torus' if wraps else 'lattice'}"
    kind = f"random {graph.degree}-regular " if isinstance(graph, RandomRegular) else ""
    return f"a {kind}graph of {_size(graph.num_vertices)} vertices"


def _size(count: int) -> str:
    is_power = count >= 2**16 and count & (count - 1) == 0
    return f"2^{count.bit_length() - 1}" if is_power else str(count)


def _swatches(palette: Palette, width: int) -> Image.Image:
    texts = [lettering(palette.name(state), _TEXT_SIZE, _NAME_LETTERS) for state in palette.listed]
    step = _SWATCH + 14 + int(max(text.width for text in texts))
    rows = -(-len(texts) // max(1, width // step))
    across = -(-len(texts) // rows)
    image = Image.new("RGB", (width, rows * _LEGEND_LINE), PAPER)
    pen = ImageDraw.Draw(image)
    for at, color in enumerate(palette.colors(np.array(palette.listed))):
        x, y = at % across * step, at // across * _LEGEND_LINE
        pen.rectangle((x, y, x + _SWATCH - 1, y + _SWATCH - 1), as_color(color))
        texts[at].draw(pen, x + _SWATCH + 4, y + _SWATCH / 2, INK, "lm")
    return image


def _bar(palette: Palette) -> Image.Image:
    width, q = _LEAST_WIDTH, palette.q
    image = Image.new("RGB", (width, _SWATCH + _LEGEND_LINE), PAPER)
    colors = palette.colors(np.arange(width) * q // width)
    image.paste(Image.fromarray(np.tile(colors, (_SWATCH, 1, 1))))
    pen = ImageDraw.Draw(image)
    for quarter, anchor in enumerate(["la", "ma", "ma", "ma", "ra"]):
        state = (q - 1) * quarter // 4
        x = {0: 0, 4: width - 1}.get(quarter, (state + 0.5) * width / q)
        pen.line((x, _SWATCH, x, _SWATCH + 3), SOFT_INK)
        lettering(str(state), _TEXT_SIZE).draw(pen, x, _SWATCH + 5, INK, anchor)
    return image
