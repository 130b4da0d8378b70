"""The vertices near one vertex, as discs and lines."""

import math
from collections import Counter
from typing import Any

import numpy as np
from PIL import Image, ImageDraw

from localgibbs.pictures.layout import layout, spread
from localgibbs.pictures.lettering import lettering
from localgibbs.pictures.marks import Disc, Drawable, Drawing, Marks, check_size
from localgibbs.pictures.palette import FAINT_INK, INK, PAPER, SOFT_INK, as_color
from localgibbs_client.checks import Floats
from localgibbs_client.errors import InvalidInputError
from localgibbs_client.graphs import BaseGraph

MAX_VERTICES = 500

_READABLE_VERTICES = 120
_FIT = np.array([820, 600])
_LONGEST_EDGE = 4.0
_MARGIN = np.array([68, 26])
_LABEL_SIZE, _LABEL_LETTERS = 12, 20
_EDGE_INK = (150, 156, 167)


def draw_neighborhood(
    obj: Drawable, radius: int | None, marks: Marks, cell: int | None, named: bool = True
) -> Drawing:
    graph = obj.model.graph
    if not graph.num_vertices:
        raise InvalidInputError("the graph has no vertices, so there is nothing to draw")
    if not marks.focus and (radius is not None or graph.num_vertices > MAX_VERTICES):
        marks = marks._replace(focus=[graph.busiest_id or 0])
    vertices, note = _chosen(graph, radius, marks)
    place = {vertex: at for at, vertex in enumerate(vertices)}
    edges = [
        (at, place[other])
        for at, vertex in enumerate(vertices)
        for other in graph.neighbor_ids(vertex)
        if place.get(other, -1) > at
    ]
    labels = [graph.label_of(vertex) for vertex in vertices]
    usual = max(16, min(40, int(280 / math.sqrt(len(vertices)))))
    disc = cell or usual
    points = layout(len(vertices), edges)
    fit = _FIT * np.clip(math.sqrt(len(vertices) / 50), 1, 1.6)
    scale = min(*fit / (np.ptp(points, axis=0) + 1e-9), _LONGEST_EDGE * usual) * disc / usual
    points = spread(points * scale, 1.35 * disc)
    margin = _MARGIN + disc / 2
    points += margin - points.min(axis=0)
    width, height = np.ceil(points.max(axis=0) + margin).astype(int).tolist()
    check_size(width, height)

    ids, states = np.array(vertices, dtype=np.uint64), obj.sample(labels)
    colors = [as_color(color) for color in marks.colors(states, ids)]
    # Pillow draws hard edges, so draw larger and shrink.
    zoom = 3 if width * height <= 2**22 else 1
    image = Image.new("RGB", (width * zoom, height * zoom), PAPER)
    pen, large = ImageDraw.Draw(image), (points * zoom).tolist()
    live = [not marks.rounds or vertex in marks.rounds for vertex in vertices]
    strong = _EDGE_INK if len(edges) <= 3 * len(vertices) or marks.rounds else FAINT_INK
    for u, v in sorted(edges, key=lambda edge: live[edge[0]] and live[edge[1]]):
        ink = strong if live[u] and live[v] else (228, 231, 235)
        pen.line([*large[u], *large[v]], ink, zoom + zoom // 2)
    for vertex, point, color in zip(vertices, large, colors, strict=True):
        if vertex in marks.focus:
            pen.circle(point, (disc / 2 + 5) * zoom, PAPER, INK, 3 * zoom)
        rim = tuple(channel * 4 // 5 for channel in color)
        pen.circle(point, disc / 2 * zoom, color, rim, zoom)
    image = image.reduce(zoom)
    pen = ImageDraw.Draw(image)
    for vertex, point, state, color in zip(vertices, points, states.tolist(), colors, strict=True):
        marks.inscribe(pen, point, disc, vertex, str(state), color)
    names = _names(labels, points, [disc / 2 + 5 * (v in marks.focus) for v in vertices], live)
    placed = zip(labels, states.tolist(), points.tolist(), names, strict=True)
    discs = [Disc(label, state, x, y, disc / 2, *name) for label, state, (x, y), name in placed]
    for each in discs if named else ():
        text, font = lettering(each.name, _LABEL_SIZE)
        pen.text(
            (each.x, each.name_y), text, SOFT_INK, font, "mm", stroke_width=2, stroke_fill=PAPER
        )
    return Drawing(image, [note, *marks.notes(ids)], discs)


def _chosen(graph: BaseGraph, radius: int | None, marks: Marks) -> tuple[list[int], str]:
    """The ids to draw, the nearest first, and a sentence that says which they are."""
    if not marks.focus:
        return list(range(graph.num_vertices)), "The whole graph."
    center = marks.focus[0]
    name = graph.name_of(center)
    if radius is None and marks.rounds:
        touched = list(dict.fromkeys([*marks.focus, *marks.rounds]))[:MAX_VERTICES]
        beside = _next_layer(graph, touched, set(touched))
        if len(touched) + len(beside) > 2 * _READABLE_VERTICES:
            return touched, f"Around {name}."
        return touched + beside, f"Around {name}: the vertices touched, and their neighbors."
    ball, layer, steps = [center], [center], 0
    while layer and steps != radius:
        layer = _next_layer(graph, layer, set(ball))
        if radius is None and steps and len(ball) + len(layer) > _READABLE_VERTICES:
            break
        ball += layer
        steps += bool(layer)
        if len(ball) > MAX_VERTICES:
            return ball[:MAX_VERTICES], f"Only the {MAX_VERTICES} vertices nearest to {name}."
    return ball, f"All within {steps} edge{'s' * (steps != 1)} of {name}."


def _next_layer(graph: BaseGraph, layer: list[int], seen: set[int]) -> list[int]:
    """The new neighbors of a layer, or enough of them to show that there are too many."""
    found: dict[int, None] = {}
    for vertex in layer:
        found |= dict.fromkeys(u for u in graph.neighbor_ids(vertex) if u not in seen)
        if len(found) > MAX_VERTICES:
            break
    return list(found)


def _names(
    labels: list[Any], points: Floats, radii: list[float], live: list[bool]
) -> list[tuple[str, float]]:
    """Each vertex's name and its height: below or above its disc, where that hides nothing."""
    names = []
    reach = np.array(radii)[:, None]
    taken = np.hstack([points - 0.85 * reach, points + 0.85 * reach])
    alike = Counter(map(str, labels))  # as 1 and "1" are
    for label, (x, y), radius, is_live in zip(labels, points, radii, live, strict=True):
        name = repr(label) if alike[str(label)] > 1 else str(label)
        name = name if len(name) <= _LABEL_LETTERS else f"{name[: _LABEL_LETTERS - 1]}…"
        text = lettering(name, _LABEL_SIZE)
        half = np.array([text.width / 2 + 2, _LABEL_SIZE / 2])
        for side in (1, -1) if is_live else ():
            middle = np.array([x, y + side * (radius + 9)])
            low, high = middle - half, middle + half
            if not ((low < taken[:, 2:]) & (high > taken[:, :2])).all(axis=1).any():
                names.append((name, float(middle[1])))
                taken = np.vstack([taken, [*low, *high]])
                break
        else:
            names.append(("", 0.0))
    return names
