"""Graphs."""

import numpy as np

from localgibbs_client.errors import InvalidInputError
from localgibbs_client.graphs import BaseGraph, Graph, Lattice, RandomRegular
from localgibbs_client.graphs.labels import Labels
from localgibbs_client.graphs.neighborhoods import NEIGHBORHOODS, Cell, Disk, disk
from localgibbs_client.v1 import description_pb2 as pb
from localgibbs_client.wire.arrays import get_bounded, put_integers
from localgibbs_client.wire.vertices import decimal, get_named, in_pairs, put_named

_NEIGHBORHOODS = {name: getattr(pb, f"NEIGHBORHOOD_{name.upper()}") for name in NEIGHBORHOODS}
_NEIGHBORHOOD_NAMES = {number: name for name, number in _NEIGHBORHOODS.items()}


def put_graph(message: pb.Graph, graph: BaseGraph) -> None:
    put_outline(message, graph)
    if isinstance(graph, Graph):
        put_named(message.explicit_graph.vertices, graph.labels.values)
        put_integers(message.explicit_graph.edges.ids, graph.sorted_edge_ids())


def put_outline(message: pb.Graph, graph: BaseGraph) -> None:
    """A graph in constant size: whole if it is implicit, else only its kind."""
    if isinstance(graph, Lattice):
        _put_lattice(message.lattice, graph)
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


def _put_lattice(message: pb.Lattice, lattice: Lattice) -> None:
    message.shape.extend(map(str, lattice.grid_shape))
    message.periodic.extend(lattice.periodic[: len(message.shape)])
    given = lattice.neighborhood
    if isinstance(given, str):
        message.neighborhood = _NEIGHBORHOODS[given]
    elif isinstance(given, Disk):
        message.neighborhood, message.radius = pb.NEIGHBORHOOD_DISK, given.radius
    elif isinstance(given, Cell):
        message.neighborhood = pb.NEIGHBORHOOD_CELL
        message.positions.extend(pb.Point(coordinates=each) for each in given.positions)
        message.basis.extend(pb.Point(coordinates=each) for each in given.basis)
        message.bonds.extend(pb.Bond(site=a, other_site=b, offset=x) for a, b, x in given.bonds)
    else:
        message.neighborhood = pb.NEIGHBORHOOD_OFFSETS
        message.bonds.extend(pb.Bond(offset=offset) for offset in given)


def _lattice(message: pb.Lattice) -> Lattice:
    number = message.neighborhood or pb.NEIGHBORHOOD_SQUARE
    given: str | Disk | Cell | list[list[int]] = _NEIGHBORHOOD_NAMES.get(number, f"number {number}")
    bonds = [(bond.site, bond.other_site, list(bond.offset)) for bond in message.bonds]
    if number == pb.NEIGHBORHOOD_CELL:
        positions, basis = (
            [list(point.coordinates) for point in each]
            for each in (message.positions, message.basis)
        )
        given = Cell(positions, bonds, basis or None)
    elif number == pb.NEIGHBORHOOD_OFFSETS and not any(a or b for a, b, _ in bonds):
        given = [offset for _, _, offset in bonds]
    elif number == pb.NEIGHBORHOOD_DISK and not bonds:
        given = disk(message.radius)
    elif bonds or message.radius or message.positions:
        raise InvalidInputError(
            "a radius needs NEIGHBORHOOD_DISK, bonds NEIGHBORHOOD_OFFSETS or NEIGHBORHOOD_CELL, "
            "and sites the latter"
        )
    shape = [decimal(side, "a lattice's side") for side in message.shape]
    return Lattice(shape, list(message.periodic) or True, given)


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
