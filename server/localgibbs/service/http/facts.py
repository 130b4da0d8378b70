"""What a page needs to know of an object before it draws it."""

from typing import Any

import numpy as np

from localgibbs.methods import METHODS, methods_for
from localgibbs.pictures.frame import heading
from localgibbs.pictures.map_tiles import MAX_ZOOM, MIN_ZOOM, MapTile, Plane
from localgibbs.pictures.palette import MAX_SWATCHES, Palette
from localgibbs.pictures.tilings import has_plane_cell
from localgibbs.service.http.source_view import SourceView
from localgibbs.service.http.sources import Found
from localgibbs.service.settings import Limits
from localgibbs_client.checks import shown
from localgibbs_client.errors import InvalidInputError
from localgibbs_client.graphs import Lattice
from localgibbs_client.typed_numbers import typed_point

_RAMP_STOPS = 17
_STATEFUL_TILE_SITES = 2**16  # every site that is looked at takes room for good


def of_object(
    name: str, found: Found, palette: Palette, limits: Limits, at: str | None
) -> dict[str, Any]:
    obj, model = found.obj, found.obj.model
    stateful = METHODS[obj.method].stateful
    most_sites = min(limits.max_tile_sites, limits.max_values)
    if stateful:
        most_sites = min(most_sites, _STATEFUL_TILE_SITES)
    return {
        "name": name,
        "uid": found.uid,
        "title": heading(model),
        "method": obj.method,
        "seed": str(obj.seed),
        "q": model.q,
        "stateful": stateful,
        "vertices": str(model.graph.num_vertices),
        "lattice": _lattice(model.graph, most_sites, at)
        if isinstance(model.graph, Lattice)
        else None,
        "legend": _legend(palette),
        "python": f"import localgibbs as lg\n\n{found.python()}",
        "settings": dict(found.settings) or None,
        "methods": [engine.name for engine in methods_for(model)],
        "sources": {name: _source(SourceView(model, name)) for name in model.sources},
        "id": found.uid,
        **found.page(),
    }


def _lattice(lattice: Lattice, most_sites: int, at: str | None) -> dict[str, Any]:
    axes = zip(lattice.shape, lattice.periodic, strict=True)
    site: Any = [0 if wraps else side // 2 for side, wraps in axes]
    if at is not None:
        try:
            site = typed_point(at)
        except ValueError:
            raise InvalidInputError(
                f"a site of this lattice is {lattice.ndim} whole numbers, such as 5, -3 or "
                f"2^31 - 1, not {shown(at)}"
            ) from None
        site += (0,) * (lattice.cell is not None and len(site) == lattice.ndim - 1)
        lattice.id_of(site)
    # A negative coordinate stays so, as it reads better than one just below the side.
    site = [
        x % side if x >= 0 else -(-x % side) for x, side in zip(site, lattice.shape, strict=True)
    ]
    plane = Plane(lattice)
    zooms = range(MIN_ZOOM, MAX_ZOOM)
    sites = {zoom: MapTile(plane, zoom, 0, 0, drawn=True).sites for zoom in (*zooms, MAX_ZOOM)}
    min_zoom = next((zoom for zoom in zooms if sites[zoom] <= most_sites), MAX_ZOOM)
    return {
        "shape": list(map(str, lattice.shape)),
        "at": list(map(str, site)),
        "periodic": lattice.periodic,
        "neighborhood": str(lattice.neighborhood),
        "plane_cell": has_plane_cell(lattice),
        "axes": plane.axes,
        "min_zoom": min_zoom,
        "sites_at_min_zoom": sites[min_zoom],
        "steps": plane.steps._asdict(),
        "outlines": plane.outlines,
    }


def _source(view: SourceView) -> dict[str, Any]:
    legend = _legend(view.palette)
    legend[0]["name"], legend[-1]["name"] = f"{view.low:.3g}", f"{view.high:.3g}"
    return {"legend": legend, "edges": view.edges, "note": view.note}


def _legend(palette: Palette) -> list[dict[str, Any]]:
    """Every state, or if there are many, some between which the colors change smoothly."""
    count = palette.q if palette.q <= MAX_SWATCHES else _RAMP_STOPS
    spaced = np.linspace(0, palette.q - 1, count).round()
    states = np.union1d(spaced, palette.listed).astype(np.int64)
    return [
        {"state": state, "name": palette.name(state), "color": f"#{color.tobytes().hex()}"}
        for state, color in zip(states.tolist(), palette.colors(states), strict=True)
    ]
