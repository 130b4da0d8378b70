"""Graphs."""

import numpy as np

from localgibbs_client.errors import InvalidInputError
from localgibbs_client.graphs import BaseGraph, Graph, Lattice, RandomRegular
from localgibbs_client.graphs.labels import Labels
from localgibbs_client.v1 import description_pb2 as pb
from localgibbs_client.wire.arrays import get_bounded, put_integers
from localgibbs_client.wire.vertices import decimal, get_named, in_pairs, put_named

_NEIGHBORHOODS = {
    "square": pb.NEIGHBORHOOD_SQUARE,
    "triangular": pb.NEIGHBORHOOD_TRIANGULAR,
    "hexagonal": pb.NEIGHBORHOOD_HEXAGONAL,
    "king": pb.NEIGHBORHOOD_KING,
}
_NEIGHBORHOOD_NAMES = {number: name for name, number in _NEIGHBORHOODS.items()}


def put_graph(message: pb.Graph, graph: BaseGraph) -> None:
    put_outline(message, graph)
    if isinstance(graph, Graph):
        put_named(message.explicit_graph.vertices, graph.labels.values)
        put_integers(message.explicit_graph.edges.ids, graph.sorted_edge_ids())


def put_outline(message: pb.Graph, graph: BaseGraph) -> None:
    """A graph in constant size: whole if it is implicit, else only its kind."""
    if isinstance(graph, Lattice):
        message.lattice.shape.extend(map(str, graph.shape))
        message.lattice.periodic.extend(graph.periodic)
        message.lattice.neighborhood = _NEIGHBORHOODS[graph.neighborhood]
    elif isinstance(graph, RandomRegular):
        message.random_regular.vertex_count = str(graph.num_vertices)
        message.random_regular.degree = graph.degree
        message.random_regular.seed = graph.seed
    elif isinstance(graph, Graph):
        message.explicit_graph.SetInParent()
    else:
        raise InvalidInputError(
            f"{graph!r} cannot be sent to a server, which never runs a client's code: use it "
            "in process with RandomObject, or list its edges with Graph.from_edges"
        )


def get_graph(message: pb.Graph) -> BaseGraph:
    kind = message.WhichOneof("kind")
    if kind == "lattice":
        return _lattice(message.lattice)
    if kind == "explicit_graph":
        return _explicit(message.explicit_graph)
    if kind == "random_regular":
        regular = message.random_regular
        count = decimal(regular.vertex_count, "vertex_count")
        return RandomRegular(count, regular.degree, regular.seed)
    raise InvalidInputError("the graph is missing: set lattice, explicit_graph or random_regular")


def _lattice(message: pb.Lattice) -> Lattice:
    number = message.neighborhood or pb.NEIGHBORHOOD_SQUARE
    return Lattice(
        [decimal(side, "a lattice's side") for side in message.shape],
        list(message.periodic) or True,
        _NEIGHBORHOOD_NAMES.get(number, f"number {number}"),
    )


def _explicit(message: pb.ExplicitGraph) -> Graph:
    vertices = get_named(message.vertices, "the graph's vertices")
    name = "the graph's edges"
    if message.edges.WhichOneof("form") != "ids":
        ends = get_named(message.edges, name)
        if isinstance(ends, list):
            ends = np.fromiter(ends, dtype=object, count=len(ends))
        return Graph.from_edges(in_pairs(ends, name), vertices)
    labels = Labels(vertices)
    if isinstance(vertices, np.ndarray):
        in_order = bool((vertices[1:] > vertices[:-1]).all())
    else:
        in_order = labels.tolist() == vertices
    if not in_order:
        raise InvalidInputError(
            "edges given as ids need the graph's vertices distinct and in sorted order: "
            "sort them, or give the edges as labels"
        )
    ids = get_bounded(message.edges.ids, f"the ids of {name}", max(0, len(labels) - 1))
    return Graph(labels, in_pairs(ids, name))
