"""Fixed states: the pins of an object, or the evidence of a question."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from localgibbs_client.checks import Ids, States, frozen, shown
from localgibbs_client.errors import ImpossibleError, InvalidInputError
from localgibbs_client.graphs import BaseGraph, Box, Lattice
from localgibbs_client.sources.base import Source, whole_box
from localgibbs_client.sources.domain import Domain

FREE = -1


@dataclass(frozen=True, eq=False)
class Mask:
    """Pins that come from a source. It is -1, or missing, at a free site."""

    source: Source
    lattice: Lattice
    q: int

    def within(self, box: Box) -> "Assignment":
        """The pins of a box that is no larger than the lattice, in no order."""
        domain = Domain.of(self.lattice)
        states = self.source.read(domain, box)
        if states.ndim != domain.leading:
            raise InvalidInputError(
                f"the pins {self.source!r} must give one state a site, not a row"
            )
        fixed = np.flatnonzero((states != FREE) & ~np.isnan(states))
        given = states.ravel()[fixed]
        if (wrong := (given < 0) | (given >= self.q) | (given != np.floor(given))).any():
            place = domain.place(box, np.unravel_index(fixed[wrong.argmax()], states.shape))
            raise InvalidInputError(
                f"the pins {self.source!r} are {given[wrong.argmax()]:g} {place}: give a state "
                f"from 0 to {self.q - 1}, or -1 for a free site"
            )
        return Assignment(self.lattice.box_ids(box)[fixed], given.astype(np.int32))

    def possible_states(self) -> list[int]:
        """Those that some pin may have, for all that the source says of itself."""
        states, (low, high) = np.arange(self.q), self.source.bounds
        known = self.source.choices
        possible = (low.min() <= states) & (states <= high.max())
        return list(states[possible if known is None else np.isin(states, known)].tolist())


@dataclass(frozen=True, eq=False)
class Assignment:
    """Fixed states of some vertices, by increasing id. Its length does not count the `mask`."""

    ids: Ids
    states: States
    mask: Mask | None = None

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def differ(self) -> bool:
        """Whether the listed states are not all the same."""
        return bool((self.states != self.states[:1]).any())

    def state_of(self, vertex_id: int) -> int | None:
        pins = self
        if self.mask is not None:
            lattice = self.mask.lattice
            pins = self.within(lattice, Box(lattice.label_of(vertex_id), (1,) * lattice.ndim))
        row = row_of(pins.ids, vertex_id)
        return None if row is None else int(pins.states[row])

    def listed(self) -> "Assignment":
        """The same pins, with the mask read whole."""
        if self.mask is None:
            return self
        return self.within(self.mask.lattice, whole_box(self.mask.lattice, self.mask.source))

    def within(self, lattice: Lattice, box: Box) -> "Assignment":
        """Listed pins that are the same as these in a box no larger than the lattice."""
        listed = Assignment(self.ids, self.states)
        if len(self) > box.size:
            ids = np.sort(lattice.box_ids(box))
            rows = self.ids.searchsorted(ids).clip(max=len(self) - 1)
            rows = rows[self.ids[rows] == ids]
            listed = Assignment(self.ids[rows], self.states[rows])
        return listed if self.mask is None else joined(lattice, [listed, self.mask.within(box)])


NOTHING_FIXED = Assignment(frozen(np.zeros(0, np.uint64)), frozen(np.zeros(0, np.int32)))


def row_of(ids: Ids, vertex_id: int) -> int | None:
    """Where an id stands in an increasing array, or None."""
    row = int(ids.searchsorted(np.uint64(vertex_id)))
    return row if row < len(ids) and ids[row] == vertex_id else None


def joined(graph: BaseGraph, parts: list[Assignment]) -> Assignment:
    """The parts may be in any order, and must agree where they meet."""
    ids = np.concatenate([part.ids for part in parts])
    order = ids.argsort(kind="stable")
    ids, states = ids[order], np.concatenate([part.states for part in parts])[order]
    repeats = np.flatnonzero(ids[1:] == ids[:-1])
    if (clash := states[repeats] != states[repeats + 1]).any():
        row = repeats[clash.argmax()]
        raise ImpossibleError(
            f"vertex {graph.name_of(ids[row])} is fixed to both {states[row]} and "
            f"{states[row + 1]}, which has probability zero"
        )
    masks = [part.mask for part in parts if part.mask is not None]
    if len(masks) > 1:
        raise InvalidInputError("only an object's pins can come from a source: list the others")
    return Assignment(frozen(np.delete(ids, repeats)), frozen(np.delete(states, repeats)), *masks)


def from_array(graph: BaseGraph, given: Any) -> tuple[Ids, Any]:
    """The ids and the unchecked states of an array that is -1, or masked, at free vertices."""
    shape = graph.shape if isinstance(graph, Lattice) else (graph.num_vertices,)
    if given.shape not in (shape, (graph.num_vertices,)) or given.dtype.kind not in "biu":
        raise InvalidInputError(
            f"an array of pins must hold integers in the shape {shown(shape)}, with -1 at a free "
            f"vertex, not {given.dtype} in the shape {given.shape}; or give a dictionary"
        )
    states = np.ma.getdata(given).ravel()
    fixed = np.flatnonzero((states != FREE) & ~np.ma.getmaskarray(given).ravel())
    return fixed.astype(np.uint64), states[fixed]
