"""The models that the page offers.

The page shows the body of a scene as its Python, so a body may use only `lg` and its arguments.
"""

import inspect
import textwrap
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import localgibbs as lg


def world(seed: int, size: int = 256, smoothness: float = 0.7, pull: float = 3.0) -> lg.Model:
    plane = lg.Lattice((2**32, 2**32))
    # The target climbs steeply through level 3, which keeps the beaches narrow.
    target = lg.Landscape(size, 5, seed).map([-0.6, -0.05, 0.03, 0.9], [0, 2.4, 3.5, 7.3])
    return lg.Heights(plane, 8, smoothness, max_step=1, target=target, pull=pull)


def _spin_glass(seed: int, coupling: float = 0.3) -> lg.Model:
    plane = lg.Lattice((2**32, 2**32))
    return lg.Ising(plane, lg.Disorder([-coupling, coupling], seed=seed))


def _random_field(seed: int, coupling: float = 0.45, spread: float = 0.5) -> lg.Model:
    plane = lg.Lattice((2**32, 2**32))
    return lg.Ising(plane, coupling, field=lg.Disorder.normal(0, spread, seed=seed))


def _blue_noise(seed: int, distance: float = 3.0, fugacity: float = 0.08) -> lg.Model:
    plane = lg.Lattice((2**32, 2**32), neighborhood=lg.disk(distance))
    return lg.HardCore(plane, fugacity)


def _kagome(seed: int, coupling: float = 0.35, field: float = 0.0) -> lg.Model:
    kagome = lg.Lattice((2**31, 2**31), neighborhood="kagome")
    return lg.Ising(kagome, coupling, field)


def _six_coloring(seed: int, q: int = 6) -> lg.Model:
    return lg.Coloring(lg.Lattice((2**32, 2**32)), q)


class Scene(NamedTuple):
    title: str
    build: Callable[..., lg.Model]
    look: Mapping[str, Any] = {}

    @property
    def knobs(self) -> dict[str, float]:
        """The arguments after the seed, with their usual values."""
        _, *others = inspect.signature(self.build).parameters.values()
        return {each.name: each.default for each in others}

    def python(self, seed: int, knobs: Mapping[str, float]) -> list[str]:
        body = textwrap.dedent(inspect.getsource(self.build).partition("lg.Model:\n")[2])
        given = {"seed": seed} if "seed" in body else {}
        lines = [f"{name} = {value!r}" for name, value in (given | dict(knobs)).items()]
        return [*lines, *body.replace("return ", "model = ").splitlines()]


_LANDS = ("deep sea", "sea", "shallows", "beach", "grass", "forest", "rock", "snow")

SCENES = {
    "world": Scene("World", world, {"palette": "terrain", "names": _LANDS}),
    "spin-glass": Scene("Spin glass", _spin_glass),
    "random-field": Scene("Random field", _random_field),
    "blue-noise": Scene("Blue noise", _blue_noise),
    "kagome": Scene("Kagome", _kagome),
    "six-coloring": Scene("6-coloring", _six_coloring),
}


def presets(graph: lg.BaseGraph) -> dict[str, dict[str, float]]:
    """For each model, numbers at which some method admits it on this graph."""
    degree = max(2, graph.max_degree)
    plane = isinstance(graph, lg.Lattice) and graph.ndim == 2 and graph.neighborhood == "square"

    def weight(on_plane: float, times_degree: float) -> float:
        return on_plane if plane else float(f"{times_degree / degree:.2g}")

    return {
        "coloring": {"q": 6 if plane else 6 * degree},
        "ising": {"coupling": weight(0.4, 0.9), "field": 0},
        "potts": {"q": 3, "coupling": weight(0.9, 1)},
        "hard-core": {"fugacity": weight(2, 0.9)},
        "heights": {
            "levels": 8,
            "smoothness": weight(0.6, 0.5),
            **({"max_step": 1} if plane else {}),
            "target": 3.5,
            "pull": 0.5,
        },
    }
