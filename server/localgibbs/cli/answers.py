"""The results of the queries, laid out as rows and as documents."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from localgibbs.cli.flags.naming import Vertices
from localgibbs.cli.formats import Row
from localgibbs.cli.output import Answer
from localgibbs_client.base_object import BaseObject
from localgibbs_client.checks import States
from localgibbs_client.graphs import BaseGraph, Lattice
from localgibbs_client.results import Marginal

_VALUES_AT_ONCE = 2**14


def sample_answer(
    obj: BaseObject, graph: BaseGraph | None, vertices: Vertices, states: States
) -> Answer:
    columns, cells = _vertex_columns(graph, vertices)
    rows = ((*vertex, state) for vertex, state in zip(cells, _items(states), strict=True))
    document = _about(obj) | {"vertices": vertices, "states": states}
    return Answer([*columns, "state"], rows, document, states)


def window_answer(obj: BaseObject, origin: Sequence[int], states: States) -> Answer:
    rows = _items(states.reshape(-1, states.shape[-1])) if states.size else iter(())
    document = _about(obj) | {"origin": origin, "shape": states.shape, "states": states}
    return Answer(None, rows, document, states)


def draw_answer(obj: BaseObject, vertices: Vertices, start: int, states: States) -> Answer:
    labels = [tuple(label) if isinstance(label, list) else label for label in _items(vertices)]
    rows = ((number, *row) for number, row in enumerate(_items(states), start))
    document = _about(obj) | {"vertices": vertices, "start": start, "states": states}
    return Answer(["draw", *labels], rows, document, states)


def marginal_answer(
    obj: BaseObject,
    graph: BaseGraph | None,
    vertices: Vertices,
    marginals: list[Marginal],
    promise: dict[str, float],
    rounded: bool,
) -> Answer:
    """`rounded` keeps six significant digits, for people to read."""
    columns, cells = _vertex_columns(graph, vertices)
    rows = (
        (*vertex, state, float(f"{probability:.6g}") if rounded else probability, marginal.samples)
        for vertex, marginal in zip(cells, marginals, strict=True)
        for state, probability in enumerate(_items(marginal.probabilities))
    )
    probabilities = np.array([marginal.probabilities for marginal in marginals])
    document = _about(obj) | promise
    document |= {
        "vertices": vertices,
        "probabilities": probabilities,
        "samples": [marginal.samples for marginal in marginals],
    }
    return Answer([*columns, "state", "probability", "samples"], rows, document, probabilities)


def _about(obj: BaseObject) -> dict[str, Any]:
    return {"method": obj.method, "seed": obj.seed}


def _vertex_columns(graph: BaseGraph | None, vertices: Vertices) -> tuple[list[str], Iterator[Row]]:
    """A lattice's vertex takes a column for each axis, under names that --pins reads back."""
    if isinstance(graph, Lattice):
        return [f"x{axis}" for axis in range(graph.ndim)], _items(vertices)
    return ["vertex"], ((label,) for label in _items(vertices))


def _items(values: Sequence[Any] | NDArray[Any]) -> Iterator[Any]:
    """The items as Python's own values, without converting a large array at once."""
    if not isinstance(values, np.ndarray):
        yield from values
        return
    step = max(1, _VALUES_AT_ONCE * len(values) // max(1, values.size))
    for start in range(0, len(values), step):
        yield from values[start : start + step].tolist()
