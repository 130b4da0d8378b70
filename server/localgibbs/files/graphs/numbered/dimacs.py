"""DIMACS: 'p edge VERTICES EDGES' above lines 'e U V'."""

import re

import numpy as np
from numpy.typing import NDArray

from localgibbs.files.graphs.edges import Edges, check_declared_edges
from localgibbs.files.graphs.numbered.rows import EdgeRows
from localgibbs.files.options import Options
from localgibbs.files.text.document import COMMENTS, Text
from localgibbs_client.checks import shown

DIMACS_COMMENTS = ("c", "C", *COMMENTS)
DIMACS_PROBLEM = re.compile(r"p\s+([a-z_-]+)\s+([0-9]{1,99})\s+([0-9]{1,99})", re.IGNORECASE)


def read_dimacs(text: Text, options: Options) -> Edges:
    line, content = next(text.content(DIMACS_COMMENTS), (1, ""))
    problem = DIMACS_PROBLEM.fullmatch(content)
    if not problem or problem[1].lower() in ("cnf", "wcnf", "sat"):
        raise text.error(
            line, f"a DIMACS graph starts with 'p edge VERTICES EDGES', not {shown(content)}"
        )
    vertices, declared = int(problem[2]), int(problem[3])
    body = EdgeRows(text, options, line, vertices)
    vertex_weights: dict[int, float] = {}

    def edge_fields(number: int, fields: list[str]) -> list[str] | None:
        tag = fields[0].lower()
        if tag in ("e", "a"):
            return fields[1:]
        if tag == "n" and len(fields) == 3:
            if problem[1].lower() != "max":  # there, an n line marks a flow's source or sink
                vertex_weights[body.vertex(fields[1], number)] = body.weights.read(
                    fields[2], number
                )
        elif not tag.startswith("c"):
            return fields
        return None

    edges = body.read(widths=(2, 3), edge_fields=edge_fields)
    # Files that list both directions count either lines or edges.
    if len(edges.pairs) <= declared or _count_distinct(edges.pairs) != declared:
        check_declared_edges(text, line, declared, len(edges.pairs))
    if vertex_weights:
        edges.vertex_data["weight"] = np.full(vertices, np.nan)
        edges.vertex_data["weight"][list(vertex_weights)] = list(vertex_weights.values())
    return edges


def _count_distinct(pairs: NDArray[np.integer]) -> int:
    return len(np.unique(np.sort(pairs, axis=1).view(np.uint64)))
