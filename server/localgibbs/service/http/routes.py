"""The read-only routes. An integer that may pass 2**53 is sent as text."""

import io
import math
from itertools import accumulate
from operator import mul
from typing import Any

import numpy as np
from starlette.responses import JSONResponse, Response

from localgibbs.pictures import as_png
from localgibbs.pictures.frame import framed, heading
from localgibbs.pictures.map_tiles import MAX_ZOOM, MIN_ZOOM, MapTile, Plane
from localgibbs.pictures.marks import Drawing, Marks
from localgibbs.pictures.neighborhood import draw_neighborhood
from localgibbs.pictures.palette import Palette, palette_of
from localgibbs.service.calls import ServedCall
from localgibbs.service.http import facts
from localgibbs.service.http.dispatch import Behavior
from localgibbs.service.http.parameters import Parameters, whole_number, whole_numbers
from localgibbs.service.http.source_view import SourceView
from localgibbs.service.http.sources import Found, ObjectSource
from localgibbs_client.base_object import require_lattice
from localgibbs_client.checks import States, shown
from localgibbs_client.errors import InvalidInputError
from localgibbs_client.results import Promise
from localgibbs_client.typed_labels import resolve_label, typed_label

_TILE_LOOK = 1
"""Part of a tile's ETag. Raise it when the same states are drawn another way."""


def _objects(parameters: Parameters, source: ObjectSource, call: ServedCall) -> Response:
    objects, token = source.list(parameters.text("page_token") or "")
    return JSONResponse({"objects": objects, **({"next_page_token": token} if token else {})})


def _object(parameters: Parameters, source: ObjectSource, call: ServedCall) -> Response:
    found = _find(parameters, source, call)
    palette, at = _palette(found, parameters), parameters.text("at")
    return JSONResponse(facts.of_object(call.object_name, found, palette, call.calls.limits, at))


def _window(parameters: Parameters, source: ObjectSource, call: ServedCall) -> Response:
    return JSONResponse({"values": _window_states(parameters, source, call).tolist()})


def _window_npy(parameters: Parameters, source: ObjectSource, call: ServedCall) -> Response:
    np.save(encoded := io.BytesIO(), _window_states(parameters, source, call))
    return Response(encoded.getvalue(), media_type="application/octet-stream")


def _window_states(parameters: Parameters, source: ObjectSource, call: ServedCall) -> States:
    obj = _find(parameters, source, call).obj
    lattice = require_lattice(obj.model.graph)
    shape = whole_numbers(parameters.required("shape", ",".join("8" * lattice.ndim)), "shape")
    box = lattice.box(parameters.integers("origin") or [0] * lattice.ndim, shape)
    *lists, values = accumulate((side or 1 for side in shape), mul)
    call.calls.limits.require("max_http_values", max(values, sum(lists)))  # JSON nests by axis
    states = obj.window(*box)
    call.values += states.size
    return states


def _tile(parameters: Parameters, source: ObjectSource, call: ServedCall) -> Response:
    found = _find(parameters, source, call)
    lattice = require_lattice(found.obj.model.graph)
    style = parameters.text("style") or "plain"
    if style not in ("plain", "drawn"):
        raise InvalidInputError(f"unknown style {shown(style)}: choose plain or drawn")
    plane = Plane(lattice, parameters.integers("axes"), parameters.integers("at"))
    zoom = parameters.integer("zoom", MIN_ZOOM, MAX_ZOOM) or 0
    x, y = (parameters.integer(name) or 0 for name in "xy")
    tile = MapTile(plane, zoom, x, y, drawn=style == "drawn")
    call.calls.limits.require("max_tile_sites", tile.sites)
    place = ".".join(map(str, [_TILE_LOOK, style, zoom, x, y, *plane.axes, *plane.at]))
    headers = {"ETag": f'"{found.uid}.{place}"'}
    if headers["ETag"] in parameters.request.headers.get("if-none-match", ""):
        return Response(status_code=304, headers=headers)
    if name := parameters.text("source"):
        png = tile.png(view := SourceView(found.obj.model, name), view.palette)
    else:
        png = tile.png(found.obj, _palette(found, parameters))
    call.values += tile.sites
    return Response(png, headers=headers, media_type="image/png")


def _sample(parameters: Parameters, source: ObjectSource, call: ServedCall) -> Response:
    obj = _find(parameters, source, call).obj
    texts = parameters.texts("vertex") or [parameters.required("vertex", "5,-3")]
    vertices = [resolve_label(obj.model.graph, text) for text in texts]
    if name := parameters.text("source"):
        rows = map(SourceView(obj.model, name).numbers, vertices)
        # JSON has no infinity.
        values = [[x if math.isfinite(x) else str(x) for x in row.tolist()] for row in rows]
        return JSONResponse({"values": values})
    states = obj.sample(vertices)
    call.values += states.size
    return JSONResponse({"values": states.tolist()})


def _marginal(parameters: Parameters, source: ObjectSource, call: ServedCall) -> Response:
    obj = _find(parameters, source, call).obj
    graph = obj.model.graph
    call.calls.limits.require("max_http_values", obj.model.q)
    given: dict[Any, int] = {}
    for text in parameters.texts("given"):
        vertex, equals, digits = text.rpartition("=")
        if not equals:
            raise InvalidInputError(f"given is VERTEX=STATE, as in 5,-3=0, not {shown(text)}")
        state = whole_number(digits, "the state of given")
        if given.setdefault(resolve_label(graph, vertex), state) != state:
            raise InvalidInputError(f"vertex {shown(vertex)} is given two states: keep one")
    numbers = {name: parameters.real(name) for name in Promise._fields}
    promise = Promise(**{name: value for name, value in numbers.items() if value is not None})
    asked = resolve_label(graph, parameters.required("vertex", "5,-3"))
    marginal = obj.marginal(asked, given, *promise)
    call.values += obj.model.q
    own, members = slice(obj.model.cardinality(graph.id_of(asked))), vars(marginal).items()
    return JSONResponse({key: x[own].tolist() if np.ndim(x) else x for key, x in members})


def _neighborhood(parameters: Parameters, source: ObjectSource, call: ServedCall) -> Response:
    found = _find(parameters, source, call)
    drawing, graph = _drawing(found, parameters, call), found.obj.model.graph
    vertices = [
        disc._asdict() | {"label": typed_label(graph, disc.label), "python": repr(disc.label)}
        for disc in drawing.discs
    ]
    return JSONResponse({"note": " ".join(drawing.notes), "vertices": vertices})


def _neighborhood_png(parameters: Parameters, source: ObjectSource, call: ServedCall) -> Response:
    found = _find(parameters, source, call)
    drawing = _drawing(found, parameters, call)
    image = drawing.image
    if not parameters.integer("bare", 0, 1):
        image = framed(drawing, found.obj, _palette(found, parameters), heading(found.obj.model))
    return Response(as_png(image), media_type="image/png")


def _drawing(found: Found, parameters: Parameters, call: ServedCall) -> Drawing:
    graph, around = found.obj.model.graph, parameters.text("around")
    focus = [] if around is None else [graph.id_of(resolve_label(graph, around))]
    named = parameters.integer("labels", 0, 1) != 0
    marks = Marks(_palette(found, parameters), focus, {})
    drawing = draw_neighborhood(found.obj, parameters.integer("radius", 0), marks, None, named)
    call.values += len(drawing.discs)
    return drawing


def _palette(found: Found, parameters: Parameters) -> Palette:
    colors, names = (parameters.text(key) or found.look.get(key) for key in ("palette", "names"))
    return palette_of(found.obj.model, colors, names)


def _find(parameters: Parameters, source: ObjectSource, call: ServedCall) -> Found:
    name = parameters.required("name", "plane")
    call.calls.enter_object(call, name)
    return source.find(name, parameters.text("uid") or "", parameters, call)


def _of_object(rpc: str, behavior: Behavior, *known: str) -> tuple[str, Behavior, list[str]]:
    """Browsers and proxies change some names in a path, so the query may hold the name."""
    return rpc, behavior, [*known, "uid", "name", "palette", "names"]


_OBJECT = "/v1/objects/{name}"

# For each path: its name in logs and metrics, what answers it, and its parameters.
ROUTES: dict[str, tuple[str, Behavior, list[str]]] = {
    "/v1/objects": ("HttpListObjects", _objects, ["page_token"]),
    _OBJECT: _of_object("HttpGetObject", _object, "at"),
    f"{_OBJECT}/window": _of_object("HttpWindow", _window, "origin", "shape"),
    f"{_OBJECT}/window.npy": _of_object("HttpWindow", _window_npy, "origin", "shape"),
    f"{_OBJECT}/tiles/{{zoom}}/{{x}}/{{y}}.png": _of_object(
        "HttpTile", _tile, "style", "axes", "at", "source"
    ),
    f"{_OBJECT}/sample": _of_object("HttpSample", _sample, "vertex", "source"),
    f"{_OBJECT}/marginal": _of_object(
        "HttpMarginal", _marginal, "vertex", "given", *Promise._fields
    ),
    f"{_OBJECT}/neighborhood": _of_object("HttpNeighborhood", _neighborhood, "around", "radius"),
    f"{_OBJECT}/neighborhood.png": _of_object(
        "HttpNeighborhood", _neighborhood_png, "around", "radius", "bare", "labels"
    ),
}
