"""A graph given by the user's neighbor function."""

from collections.abc import Callable, Iterable
from itertools import islice
from typing import Any

from localgibbs_client.checks import MAX_ID, Ids, integer, shown
from localgibbs_client.errors import GraphFunctionError, InvalidInputError, UnknownVertexError
from localgibbs_client.graphs.base import MAX_IMPLICIT_DEGREE, BaseGraph, NumberedGraph

_CACHED_NEIGHBORS = 2**19


class ImplicitGraph(NumberedGraph):
    """A graph given by a function of yours. It cannot be sent to a server.

    Parameters
    ----------
    neighbors : callable
        Gives the neighbors of a vertex, in any order. It must be pure and symmetric.
    max_degree : int
        The most neighbors that any vertex has, up to 4096.
    num_vertices : int, default 2**64
        The vertices are the integers below this.
    encode, decode : callable, optional
        For other labels: `encode` maps a label to such an integer, and `decode` maps it back.

    Raises
    ------
    InvalidInputError
        If an argument is malformed.
    GraphFunctionError
        Later, from a query that finds a function failing, asymmetric or past `max_degree`.

    Examples
    --------
    >>> import localgibbs as lg
    >>> cube = lg.ImplicitGraph(lambda v: [v ^ 1, v ^ 2, v ^ 4], max_degree=3, num_vertices=8)
    >>> cube.neighbors(5)
    [1, 4, 7]
    """

    def __init__(
        self,
        neighbors: Callable[[Any], Iterable[Any]],
        max_degree: int,
        *,
        num_vertices: int = MAX_ID + 1,
        encode: Callable[[Any], int] | None = None,
        decode: Callable[[int], Any] | None = None,
    ) -> None:
        if not callable(neighbors):
            raise InvalidInputError(f"neighbors must be a function, not {shown(neighbors)}")
        if (encode is None) != (decode is None):
            raise InvalidInputError("encode and decode go together: pass both or neither")
        self.max_degree = integer(max_degree, "max_degree", 0, MAX_IMPLICIT_DEGREE)
        self.num_vertices = integer(num_vertices, "num_vertices", 1, MAX_ID + 1)
        self._function, self._encode, self._decode = neighbors, encode, decode
        self._cache: dict[int, list[int]] = {}

    def __repr__(self) -> str:
        return f"ImplicitGraph(max_degree={self.max_degree})"

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_cache": {}}

    def id_of(self, vertex: Any) -> int:
        if self._encode is None:
            return super().id_of(vertex)
        try:
            code = self._encode(vertex)
        except Exception as error:
            raise UnknownVertexError(f"encode({shown(vertex)}) raised {error!r}") from error
        vertex_id = super().id_of(code)
        if self.label_of(vertex_id) != vertex:
            raise GraphFunctionError(
                f"decode(encode({shown(vertex)})) is {self.name_of(vertex_id)}: "
                "the two functions must undo each other"
            )
        return vertex_id

    def label_of(self, vertex_id: int) -> Any:
        if self._decode is None:
            return vertex_id
        try:
            return self._decode(vertex_id)
        except Exception as error:
            raise GraphFunctionError(f"decode({vertex_id}) raised {error!r}") from error

    def ids(self, vertices: Iterable[Any]) -> Ids:
        return super().ids(vertices) if self._encode is None else BaseGraph.ids(self, vertices)

    def neighbor_ids(self, vertex_id: int) -> list[int]:
        found = self._declared(vertex_id)
        for other in found:
            if vertex_id not in self._declared(other):
                here, there = self.name_of(vertex_id), self.name_of(other)
                raise GraphFunctionError(
                    f"the neighbor function is not symmetric: neighbors({here}) holds {there}, "
                    f"but neighbors({there}) lacks {here}"
                )
        return list(found)

    def _declared(self, vertex_id: int) -> list[int]:
        found = self._cache.get(vertex_id)
        if found is None:
            if len(self._cache) * (self.max_degree + 4) >= _CACHED_NEIGHBORS:
                self._cache.clear()
            found = self._cache[vertex_id] = self._ask(vertex_id)
        return found

    def _ask(self, vertex_id: int) -> list[int]:
        label = self.label_of(vertex_id)
        too_many = 4 * self.max_degree + 8  # leaves room for repeats, and ends an endless generator
        try:
            answer = list(islice(self._function(label), too_many))
        except Exception as error:
            raise GraphFunctionError(f"neighbors({shown(label)}) raised {error!r}") from error
        try:
            found = sorted({self.id_of(other) for other in answer})
        except UnknownVertexError as error:
            raise GraphFunctionError(f"in neighbors({shown(label)}), {error}") from error
        if vertex_id in found:
            raise GraphFunctionError(
                f"neighbors({shown(label)}) holds the vertex itself: leave self-loops out"
            )
        if len(found) > self.max_degree or len(answer) == too_many:
            raise GraphFunctionError(
                f"neighbors({shown(label)}) gave more than max_degree={self.max_degree} "
                "vertices: state a larger max_degree"
            )
        return found
