"""Matrix Market: a square matrix, as its nonzero entries or as a whole array."""

import math
import re

import numpy as np

from localgibbs.files.graphs.edges import Edges, check_declared_edges
from localgibbs.files.graphs.numbered.rows import EdgeRows, header_counts
from localgibbs.files.messages import counted, warn
from localgibbs.files.options import Options
from localgibbs.files.text.document import COMMENTS, Text
from localgibbs.files.text.numerals import WeightReader
from localgibbs_client.checks import shown

MATRIX_BANNER = re.compile(r"%+\s*MatrixMarket\b", re.IGNORECASE)
_MATRIX_KIND = re.compile(
    r"%+\s*matrixmarket\s+matrix\s+(coordinate|array)\s+(real|double|integer|pattern|complex)"
    r"\s+(general|symmetric|skew-symmetric|hermitian)"
)


def read_matrix_market(text: Text, options: Options) -> Edges:
    line, banner = next(text.content(), (1, ""))
    storage, field, symmetry = "coordinate", "", "general"
    if MATRIX_BANNER.match(banner):
        kind = _MATRIX_KIND.fullmatch(banner.lower())
        if not kind:
            raise text.error(
                line,
                f"{shown(banner)} is not a banner such as "
                "'%%MatrixMarket matrix coordinate real symmetric'",
            )
        storage, field, symmetry = kind.groups()
    form = "ROWS COLUMNS" if storage == "array" else "ROWS COLUMNS ENTRIES"
    line, counts = header_counts(text, form, (len(form.split()),))
    body = EdgeRows(text, options, line, max(counts[:2]))
    if counts[0] != counts[1]:
        raise text.error(
            line, f"the matrix is {counts[0]} x {counts[1]}, but that of a graph is square"
        )
    if storage == "array":
        return _dense(text, line, counts[0], symmetry, body.weights)
    widths = {"": (2, 3), "pattern": (2,), "complex": (4,)}.get(field, (3,))
    edges = body.read(widths)
    check_declared_edges(text, line, counts[2], len(edges.pairs))
    stored = edges.pairs[edges.edge_data["weight"] == 0] if edges.edge_data else edges.pairs[:0]
    if zeros := np.count_nonzero(stored[:, 0] != stored[:, 1]):
        warn(
            f"{text.name}: kept {counted(int(zeros), 'stored zero')} as edges of weight 0, which "
            "Graph.from_scipy drops: to drop them, call eliminate_zeros() before saving the matrix"
        )
    return edges


def _dense(text: Text, line: int, size: int, symmetry: str, weights: WeightReader) -> Edges:
    """An array lists its columns in turn: whole if general, else from the diagonal down."""
    values = np.fromiter(
        (weights.read(content, number) for number, content in text.content(COMMENTS, line + 1)),
        np.float64,
    )
    weights.finish()
    offset = int(symmetry == "skew-symmetric")
    expected = size * size if symmetry == "general" else math.comb(size + 1 - offset, 2)
    if len(values) != expected:
        raise text.error(
            line,
            f"the matrix needs {expected} entries but the file lists {len(values)}: "
            "it is truncated, or the size is wrong",
        )
    columns, rows = np.triu_indices(size, -size if symmetry == "general" else offset)
    filled = values != 0
    return Edges.numbered(size, np.column_stack([rows, columns])[filled], values[filled])
