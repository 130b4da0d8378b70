"""The endless terrain that the explorer opens with. examples/tile_map.py builds the same."""

from localgibbs_client.graphs import BaseGraph
from localgibbs_client.models import Heights
from localgibbs_client.sources import Landscape

WORLD = "world"
_NAMES = ("deep sea", "sea", "shallows", "beach", "grass", "forest", "rock", "snow")
LOOK = {"palette": "terrain", "names": _NAMES}


def world(graph: BaseGraph, seed: int) -> Heights:
    # The target climbs steeply through level 3, which keeps the beaches narrow.
    target = Landscape(256, 5, seed).map([-0.6, -0.05, 0.03, 0.9], [0, 2.4, 3.5, 7.3])
    return Heights(graph, len(_NAMES), smoothness=0.7, max_step=1, target=target, pull=3)


def world_code(model: Heights) -> str:
    """Python for it, given a `graph`."""
    plain = (f"{name}={getattr(model, name)}" for name in ("smoothness", "max_step", "pull"))
    return f"lg.Heights(graph, {model.q}, {', '.join(plain)}, target=lg.{model.target!r})"
