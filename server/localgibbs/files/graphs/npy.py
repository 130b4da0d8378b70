"""A numpy array of numbers: one edge a row, one edge a column, or an adjacency matrix."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from localgibbs.files.graphs.adjacency_matrix import is_bits, looks_like_matrix
from localgibbs.files.graphs.edges import Edges, as_edge_data
from localgibbs.files.messages import option
from localgibbs.files.options import Options
from localgibbs_client.errors import FileFormatError
from localgibbs_client.graphs.labels import fits_int64
from localgibbs_client.graphs.numbering import number_integers


def array_edges(name: str, array: NDArray[Any], options: Options) -> Edges | None:
    """None for an array that has to be read as a table, such as one of names."""
    if array.dtype.kind not in "biuf" or options.columns or options.skip or options.header:
        return None
    if array.ndim == 2 and _is_matrix(array, options):
        weights = np.where(np.isnan(array), 0, array) if array.dtype.kind == "f" else array
        pairs = np.argwhere(weights)
        column = _finite(name, weights[tuple(pairs.T)])
        return Edges.numbered(len(array), pairs, column, first=0).without_mirrors()
    if array.ndim == 2 and len(array) == 2 and array.shape[1] > 3:  # as in PyTorch Geometric
        array = array.T
    if array.shape[1:] not in ((2,), (3,)) or options.format == "matrix":
        raise FileFormatError(
            f"{name} holds an array of shape {array.shape}, but a graph is (m, 2) or (2, m) for m "
            "edges, (m, 3) with weights, or a square matrix. To choose from more columns, pass "
            f"{option('columns', '1,2')}"
        )
    if array.shape == (2, 3) and (array == np.round(array)).all():
        raise FileFormatError(
            f"{name} holds an array of shape (2, 3), which fits both as two weighted edges and as "
            f"three in columns: pass {option('columns', '1,2,3')}, or save it transposed"
        )
    ends = array[:, :2]
    if array.dtype.kind == "f":
        exact = (ends == np.round(ends)) & (abs(ends) < 2.0 ** (np.finfo(ends.dtype).nmant + 1))
        if not exact.all():
            raise FileFormatError(
                f"{name}, row {exact.all(axis=1).argmin() + 1}: {ends[~exact][0]} is not a whole "
                f"number that {ends.dtype} holds exactly, so it cannot be a vertex"
            )
    elif not fits_int64(ends, ndim=2):
        return None
    labels, ids = number_integers([np.ascontiguousarray(ends, np.int64)])
    return Edges(
        labels, ids, as_edge_data(_finite(name, array[:, 2]) if array.shape[1] == 3 else None)
    )


def _is_matrix(array: NDArray[Any], options: Options) -> bool:
    side, other = array.shape
    if side != other or options.format in ("matrix", "edgelist"):
        return side == other and options.format == "matrix"
    # With two or three columns, a square may also be as many edges.
    return side not in (2, 3) or looks_like_matrix(array, strictly=True) or is_bits(array)


def _finite(name: str, weights: NDArray[Any]) -> NDArray[np.float64]:
    if np.isinf(weights).any():
        raise FileFormatError(f"{name} holds an infinite weight: write 0 where there is no edge")
    return weights.astype(np.float64)
