"""Uniform proper colorings."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from localgibbs_client.checks import Floats, Ids, States, frozen, integer, listed
from localgibbs_client.errors import InvalidInputError
from localgibbs_client.graphs import Box
from localgibbs_client.models.base import Model
from localgibbs_client.models.kinds import Kind, Parameter, Q
from localgibbs_client.models.labelled import lists_by_vertex
from localgibbs_client.models.pins import row_of

MAX_COLORS = 2**31 - 1


@dataclass(frozen=True, eq=False)
class ColorLists:
    """Vertex `ids[i]` may take `colors[offsets[i]:offsets[i + 1]]`. Ids and each list increase."""

    ids: Ids
    offsets: NDArray[np.int64]
    colors: States

    def __len__(self) -> int:
        return len(self.ids)

    def of(self, vertex_id: int) -> States | None:
        """A vertex's list, or None if it may take every color."""
        row = row_of(self.ids, vertex_id)
        return None if row is None else self.colors[self.offsets[row] : self.offsets[row + 1]]


class Coloring(Model):
    """weight(x) = 1 if x[u] != x[v] on every edge and each x[v] is in v's list, else 0.

    Parameters
    ----------
    graph : graph
        Any graph of localgibbs or networkx, or a sparse adjacency matrix.
    q : int
        The number of colors, which run from 0 to q - 1. At most 2**31 - 1.
    lists : dict, sequence, pandas.Series or pandas.DataFrame, optional
        The colors that vertices may take: {vertex: colors}, where a vertex left out may take any,
        or one list for each of `graph.vertices`.

    Raises
    ------
    InvalidInputError
        If `q` is out of range, or a list is empty or names an unknown vertex or color.

    Examples
    --------
    >>> import localgibbs as lg
    >>> lg.Coloring(lg.Graph.from_edges([("a", "b")]), q=9, lists={"a": [0, 1, 2]})
    Coloring(Graph(2 vertices, 1 edges), q=9, 1 lists)
    """

    KIND = Kind("coloring", (Q, Parameter("lists", "vertex", axes=1, optional=True)))

    def __init__(self, graph: Any, q: int, lists: Any = None) -> None:
        super().__init__(graph)
        self.q = integer(q, "q", 1, MAX_COLORS)
        packed = lists if isinstance(lists, ColorLists) else self._packed(lists)
        self.lists = self._checked_lists(packed)

    def __repr__(self) -> str:
        lists = f", {len(self.lists)} lists" if len(self.lists) else ""
        return f"Coloring({self.graph!r}, q={self.q}{lists})"

    def within(self, box: Box) -> Self:
        return self

    def heading(self, graph: str) -> str:
        return f"Proper {self.q}-coloring{' from lists' * bool(self.lists)} of {graph}"

    def _log_weight_of_rows(self, rows: NDArray[np.intp]) -> Floats:
        starts, ends = self.graph.edge_ids().T
        proper = (rows[:, starts] != rows[:, ends]).all(axis=1)
        # A color of list i counts as i * q + color, so that one search serves all lists.
        shifts = np.arange(len(self.lists)) * self.q
        allowed = np.repeat(shifts, np.diff(self.lists.offsets)) + self.lists.colors
        in_lists = np.isin(rows[:, self.lists.ids] + shifts, allowed).all(axis=1)
        return np.where(proper & in_lists, 0.0, -np.inf)

    def _packed(self, lists: Any) -> ColorLists:
        lists = lists_by_vertex(self.graph, lists)
        if lists is None or isinstance(lists, Mapping):
            ids, rows = self.graph.ids(list(lists or {})), list((lists or {}).values())
        else:
            rows = listed(lists, "lists")
            if len(rows) != self.graph.num_vertices:
                raise InvalidInputError(
                    f"there are {len(rows)} lists for {self.graph.num_vertices} vertices: "
                    "give one for each, or a dictionary {vertex: colors}"
                )
            ids = np.arange(len(rows), dtype=np.uint64)
        order = ids.argsort()
        colors: list[int] = []
        offsets = [0]
        for row in order:
            name = f"the list of vertex {self.graph.name_of(ids[row])}"
            one = f"a color in {name}"
            colors += sorted({integer(c, one, 0, self.q - 1) for c in listed(rows[row], name)})
            offsets.append(len(colors))
        return ColorLists(ids[order], np.array(offsets, np.int64), np.array(colors, np.int32))

    def _checked_lists(self, lists: ColorLists) -> ColorLists:
        ids = self.graph.check_ids(np.array(lists.ids, np.uint64))
        offsets, colors = np.array(lists.offsets, np.int64), np.array(lists.colors, np.int32)
        if len(offsets) != len(ids) + 1 or offsets[0] != 0 or offsets[-1] != len(colors):
            raise InvalidInputError("the offsets of the color lists do not match their colors")
        for faulty, problem in (
            (ids[1:] <= ids[:-1], "has two lists, or is out of order"),
            (offsets[1:] <= offsets[:-1], "has an empty list: give it at least one color"),
        ):
            if faulty.any():
                vertex = self.graph.name_of(ids[faulty.argmax()])
                raise InvalidInputError(f"vertex {vertex} {problem}")
        rising = colors[1:] > colors[:-1]
        rising[offsets[1:-1] - 1] = True
        if not rising.all() or (colors < 0).any() or (colors >= self.q).any():
            raise InvalidInputError(f"each color list must increase within 0..{self.q - 1}")
        return ColorLists(frozen(ids), frozen(offsets), frozen(colors))
