"""The size and degrees of a graph, found without listing a huge one."""

import itertools
import math
from collections import Counter
from typing import Any

import numpy as np

from localgibbs_client.graphs import BaseGraph, Graph, Lattice
from localgibbs_client.graphs.lattice_edges import degree_tables

_MAX_COUNTED_ENDS = 2**14


def graph_facts(graph: BaseGraph) -> dict[str, Any]:
    """None stands for what only a walk over the whole of a large random graph could tell."""
    facts: dict[str, Any] = {
        "vertices": graph.num_vertices,
        "edges": None,
        "max_degree": graph.max_degree,
        "min_degree": None,
        "mean_degree": None,
        "isolated_vertices": None,
    }
    counts = _degree_counts(graph)
    if counts is not None:
        ends = sum(degree * count for degree, count in counts.items())
        facts |= {
            "edges": ends // 2,
            "min_degree": min(counts, default=0),
            "mean_degree": ends / max(1, graph.num_vertices),
            "isolated_vertices": counts[0],
        }
    if isinstance(graph, Graph):
        facts["edge_attributes"] = sorted(graph.edge_data)
        facts["vertex_attributes"] = sorted(graph.vertex_data)
    return facts


def _degree_counts(graph: BaseGraph) -> Counter[int] | None:
    """How many vertices have each degree that occurs."""
    if isinstance(graph, Graph):
        return +Counter(dict(enumerate(np.bincount(graph.degrees).tolist())))
    if isinstance(graph, Lattice) and not graph.by_parity:
        return _tabled_counts(graph)
    if isinstance(graph, Lattice):
        return _planar_counts(graph) if graph.ndim == 2 else _product_counts(graph)
    if graph.num_vertices * (graph.max_degree + 1) <= _MAX_COUNTED_ENDS:
        return Counter(len(graph.neighbor_ids(v)) for v in range(graph.num_vertices))
    return None


def _tabled_counts(lattice: Lattice) -> Counter[int]:
    counts: Counter[int] = Counter()
    for table in degree_tables(lattice):
        many = np.ones((), object)
        for side, size in zip(lattice.grid_shape, table.shape, strict=True):
            line = [1 + (side - size) * (x == size // 2) for x in range(size)]
            many = np.multiply.outer(many, np.array(line, object))
        counts.update({int(degree): many[table == degree].sum() for degree in np.unique(table)})
    return counts


def _planar_counts(lattice: Lattice) -> Counter[int]:
    counts: Counter[int] = Counter()
    for pairs in itertools.product(*map(_alike, lattice.shape)):
        point, many = zip(*pairs, strict=True)
        counts[len(lattice.neighbors(point))] += math.prod(many)
    return counts


def _product_counts(lattice: Lattice) -> Counter[int]:
    """In a square lattice a vertex's degree is the sum of its degrees along the axes."""
    counts = Counter({0: 1})
    for side, periodic in zip(lattice.shape, lattice.periodic, strict=True):
        line, before, counts = Lattice(side, periodic), counts, Counter()
        for (degree, count), (x, many) in itertools.product(before.items(), _alike(side)):
            counts[degree + len(line.neighbor_ids(x))] += count * many
    return counts


def _alike(side: int) -> list[tuple[int, int]]:
    """Coordinates, with how many each stands for: the two ends, and the odd and even between."""
    kinds = [(0, 1), (side - 1, int(side > 1)), (1, (side - 1) // 2), (2, (side - 2) // 2)]
    return [(x, many) for x, many in kinds if many > 0]
