"""Notice a first column that only numbers the rows, as pandas and R write it."""

from itertools import pairwise

from localgibbs.files.text.fields import Row
from localgibbs.files.text.numerals import MISSING, is_count, looks_numeric

_LEAST_ROWS = 3


def counts_rows(rows: list[Row]) -> bool:
    column = [row.cells[0] for row in rows]
    return any(column == [str(first + at) for at in range(len(rows))] for first in (0, 1))


def has_row_index(rows: list[Row]) -> bool:
    """Whether rows of three cells are more likely index, source and target than weighted edges."""
    if len(rows) < _LEAST_ROWS or any(len(r.cells) != 3 or not is_count(r.cells[0]) for r in rows):
        return False
    index = [int(row.cells[0]) for row in rows]
    cells = [cell for row in rows for cell in row.cells[1:]]
    if len(set(index)) < len(index):
        return False
    if not any(looks_numeric(cell) or MISSING.fullmatch(cell) or cell[0] == "{" for cell in cells):
        return True
    if not all(map(is_count, cells)):
        return False
    second, third = (list(map(int, cells[at::2])) for at in (0, 1))
    if set(third) == {1}:
        return False
    if counts_rows(rows):
        return _are_sorted_edges(second, third) or not _is_tree_or_ring(index, second)
    # A table that was filtered or sorted keeps its old index, which then has gaps.
    as_edges, as_indexed = len({*index} & {*second}), len({*second} & {*third})
    return as_indexed > max(1, 2 * as_edges) and 2 * as_indexed >= len({*third})


def _are_sorted_edges(sources: list[int], targets: list[int]) -> bool:
    """Whether pairs are in the order that libraries give, and share many of their ends."""
    pairs = list(zip(sources, targets, strict=True))
    in_order = pairs == sorted(set(pairs)) and all(source < target for source, target in pairs)
    return in_order and 2 * len({*sources} & {*targets}) > len({*sources})


def _is_tree_or_ring(vertices: list[int], parents: list[int]) -> bool:
    """Weighted paths, rings and trees have one row for each vertex, which counts the rows too."""
    steps = [parent - vertex for vertex, parent in zip(vertices, parents, strict=True)]
    if len({*parents} - {*vertices}) > 1 or 0 in steps:
        return False
    return sum((a > 0) != (b > 0) for a, b in pairwise(steps[1:-1])) == 0
