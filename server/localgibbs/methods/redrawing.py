"""A box of a lattice drawn anew, given the states around it.

Given its ring, a box is independent of all else. So the box and the ring are cut out as a small
lattice of their own, which a method may admit even if it would refuse the whole with those pins.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from localgibbs.budget import Budget
from localgibbs.kernel.draws import derive_keys
from localgibbs.methods.admit import build_engine
from localgibbs.methods.engine import Engine, Purpose
from localgibbs.methods.table import methods_for
from localgibbs_client.base_object import require_lattice
from localgibbs_client.checks import Floats, Ids, States
from localgibbs_client.description import Description
from localgibbs_client.errors import InvalidInputError, NotAdmittedError
from localgibbs_client.graphs import Box, Lattice
from localgibbs_client.graphs.lattice_edges import steps_can_meet
from localgibbs_client.models import Assignment, Coloring, Model, Pins, SpinModel, SpinSystem
from localgibbs_client.models.pins import from_array, joined
from localgibbs_client.models.values import Values


class _Part(Lattice):
    """A box as a lattice. Messages name its sites as the whole lattice does."""

    def __init__(self, whole: Lattice, box: Box) -> None:
        sides = box.shape[: len(whole.grid_shape)]
        axes = zip(sides, whole.shape, whole.periodic, strict=False)
        super().__init__(
            sides, [wraps and n == side for n, side, wraps in axes], whole.neighborhood
        )
        self.whole, self.place, self.whole_ids = whole, box, whole.box_ids(box)

    def name_of(self, vertex_id: Any) -> str:
        return self.whole.name_of(self.whole_ids[vertex_id])


def redraw(
    engine: Engine,
    states_of: Callable[[Ids], States],
    box: Box,
    pins: Pins,
    seed: int,
    budget: Budget,
) -> States:
    """`states_of` asks the object itself."""
    lattice = require_lattice(engine.graph)
    if any(extent > side for extent, side in zip(box.shape, lattice.shape, strict=True)):
        raise InvalidInputError(f"a box of shape {box.shape} would overlap itself on {lattice!r}")
    inside = lattice.box_ids(box)
    new = _new_pins(engine.model, box, inside, pins)
    if not box.size:
        return np.zeros(box.shape, np.int32)
    # A honeycomb's edges go by parity, so its part must start at an even site.
    part = _Part(lattice, lattice.widened(box, lattice.reach, 1 + bool(lattice.even_only)))
    ids, own = part.whole_ids, engine.description.pins.within(lattice, box)
    ring = ids[~np.isin(ids, inside)]
    fixed = joined(lattice, [own, new, Assignment(ring, states_of(ring))])
    _, rows, sites = np.intersect1d(fixed.ids, ids, assume_unique=True, return_indices=True)

    key = engine.seed
    for index in (seed, int(inside[0])):  # so that two places do not repeat each other's draws
        key = int(derive_keys(key, Purpose.REDRAW, index, 1)[0])
    model, local = _cut(engine.model, part), Assignment(sites.astype(np.uint64), fixed.states[rows])
    corner = [
        (x - x0) % n for x, x0, n in zip(box.origin, part.place.origin, lattice.shape, strict=True)
    ]

    for method in dict.fromkeys([engine.name, "auto", *(m.name for m in methods_for(model))]):
        with suppress(NotAdmittedError):
            chosen = build_engine(
                Description(model, key, method, local),
                engine.threads,
                advise=False,
                interrupt=budget.charge,
                max_table=budget.max_table,
            )
            break
    else:
        raise NotAdmittedError(
            f"no method admits the box of shape {box.shape} with the states around it pinned: "
            "redraw a narrower box, which elimination takes with any weights"
        )
    return chosen.window(part.box(corner, box.shape), budget, chosen.new_memory())


def _new_pins(model: Model, box: Box, inside: Ids, pins: Pins) -> Assignment:
    if isinstance(pins, np.ndarray):
        sites, states = from_array(Lattice(box.shape), pins)
        pins = Assignment(inside[sites], states)
    new = model.assignment(pins)
    for stray in np.setdiff1d(new.ids, inside)[:1]:
        raise InvalidInputError(
            f"the pin at {model.graph.name_of(stray)} lies outside the box: move or widen the box"
        )
    return new.within(require_lattice(model.graph), box) if box.size else new


def _cut(model: Model, part: _Part) -> Model:
    """The model on a part of its lattice, with its sources read there."""
    ids = part.whole_ids
    if isinstance(model, Coloring):
        listed = np.flatnonzero(np.isin(ids, model.lists.ids)).tolist()
        return Coloring(
            part, model.q, {part.label_of(v): model.lists.of(int(ids[v])) for v in listed}
        )
    assert isinstance(model, SpinModel)
    if type(model).weights.__module__.partition(".")[0] != "localgibbs_client":
        model = SpinSystem(model.graph, *model.weights())  # a user's class with weights of its own
    near, parameters = model.within(part.place), {}
    for each in model.KIND.parameters:
        if each.place == "model":
            continue
        values = getattr(near, each.name)
        if each.place == "edge":
            given = _on_edges(values, part)
        elif values.box:
            given = values.rows[1:]
        else:
            given = values if values.uniform else values.at_vertices(ids)
        parameters[each.name] = each.read(part, model.q, given)
    return model.replaced(graph=part, cardinalities=None, **parameters)


def _on_edges(values: Values, part: _Part) -> Values | Floats:
    """The values as they are if they hold everywhere, and else one for each of the part's edges."""
    whole, meet = part.whole, steps_can_meet(part.whole)
    if not (values.box or len(values.keys) or meet):
        return values
    pairs, directions = part.edge_ids().astype(np.intp), part.edge_directions()
    ends, turned = part.whole_ids[pairs].tolist(), np.zeros(len(pairs), np.bool_)
    if meet and ends:  # such an edge runs as the ids of the whole lattice say
        directions, forward = np.array([whole.steps(u)[v] for u, v in ends]).T
        turned = forward == 0
    rows = directions * values.per_axis
    if values.box:
        rows = 1 + directions * part.num_vertices + np.where(turned, pairs[:, 1], pairs[:, 0])
    own = {(u, v): row for row, (u, v) in enumerate(values.keys.tolist(), start=1)}
    for at, (u, v) in enumerate(ends if own else ()):
        if row := own.get((min(u, v), max(u, v))):
            rows[at], turned[at] = row, u > v
    given: Floats = values.rows[rows]
    if given.ndim == 3:
        given[turned] = given[turned].swapaxes(1, 2)
    return given
