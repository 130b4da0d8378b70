"""What a page needs to know of an object before it draws it."""

from typing import Any

import numpy as np

from localgibbs.methods import METHODS, methods_for
from localgibbs.pictures.frame import heading, state_name
from localgibbs.pictures.map_tiles import MAX_ZOOM, MIN_ZOOM, MapTile, Plane
from localgibbs.pictures.palette import MAX_SWATCHES, colors_of
from localgibbs.pictures.tilings import has_plane_cell
from localgibbs.service.http.sources import Found
from localgibbs.service.settings import Limits
from localgibbs_client.graphs import Lattice
from localgibbs_client.models import Model

_RAMP_STOPS = 17
_STATEFUL_TILE_SITES = 2**16  # every site that is looked at takes room for good


def of_object(name: str, found: Found, limits: Limits) -> dict[str, Any]:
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
        "lattice": _lattice(model.graph, most_sites) if isinstance(model.graph, Lattice) else None,
        "legend": _legend(model),
        "python": f"import localgibbs as lg\n\n{found.python()}",
        "settings": dict(found.settings) or None,
        "methods": [engine.name for engine in methods_for(model)],
    }


def _lattice(lattice: Lattice, most_sites: int) -> dict[str, Any]:
    plane = Plane(lattice)
    zooms = range(MIN_ZOOM, MAX_ZOOM)
    sites = {zoom: MapTile(plane, zoom, 0, 0, drawn=True).sites for zoom in (*zooms, MAX_ZOOM)}
    min_zoom = next((zoom for zoom in zooms if sites[zoom] <= most_sites), MAX_ZOOM)
    return {
        "shape": list(map(str, lattice.shape)),
        "periodic": lattice.periodic,
        "neighborhood": str(lattice.neighborhood),
        "plane_cell": has_plane_cell(lattice),
        "axes": plane.axes,
        "min_zoom": min_zoom,
        "sites_at_min_zoom": sites[min_zoom],
        "steps": plane.steps._asdict(),
        "outlines": plane.outlines,
    }


def _legend(model: Model) -> list[dict[str, Any]]:
    """Every state, or if there are many, some between which the colors change smoothly."""
    count = model.q if model.q <= MAX_SWATCHES else _RAMP_STOPS
    states = np.linspace(0, model.q - 1, count).round().astype(np.int64)
    return [
        {"state": state, "name": state_name(model, state), "color": f"#{color.tobytes().hex()}"}
        for state, color in zip(states.tolist(), colors_of(states, model.q), strict=True)
    ]
