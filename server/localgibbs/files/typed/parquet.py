"""Parquet files, of which only the columns that are asked for are decoded."""

import io
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from localgibbs.files.messages import warn
from localgibbs.files.text.content import Content
from localgibbs_client.checks import shown

Column = list[Any] | NDArray[Any]
_BATCH_ROWS = 2**12


class Parquet:
    """`names` has pandas' index in front, as CSV does. `is_header` recognizes a reader's names."""

    def __init__(self, content: Content, is_header: Callable[[list[str]], bool]) -> None:
        parquet = content.library("pyarrow.parquet", "a Parquet file")
        self._arrow = content.library("pyarrow", "a Parquet file")
        self._content = content
        data = io.BytesIO(content.whole())
        with content.read_as("parquet"):
            about = parquet.read_metadata(data)
            self.num_rows: int = about.num_rows
            groups = map(about.row_group, range(about.num_row_groups))
            self._parts = [group.column(at) for group in groups for at in range(group.num_columns)]
            self._widths = {column.path: max(1, column.length) for column in about.schema}
            # A long text that is repeated must stay one object until its rows are counted.
            repeating = {part.path_in_schema for part in self._parts if part.has_dictionary_page}
            self._file = parquet.ParquetFile(data, read_dictionary=list(repeating))
            self._schema = self._file.schema_arrow
            self._stored: list[str] = self._schema.names
            found = self._with_index(is_header)
        self.names = [name for name, _ in found]
        self._sources = [source for _, source in found]

    def type_name(self, place: int) -> str:
        """The type of a column, or "" if it holds numbers."""
        source, types = self._sources[place], self._arrow.types
        kind = self._arrow.int64() if isinstance(source, range) else self._schema.field(source).type
        kind = kind.value_type if types.is_dictionary(kind) else kind
        tests = types.is_integer, types.is_floating, types.is_decimal, types.is_boolean
        return "" if any(test(kind) for test in (*tests, types.is_null)) else f"<{kind}>"

    def columns(self, places: Sequence[int], limit: int | None = None) -> list[Column]:
        """Some columns, or their first `limit` rows."""
        sources = [self._sources[at] for at in places]
        chunks: dict[int, list[Any]] = {at: [] for at in sources if isinstance(at, int)}
        names = {self._stored[at] for at in chunks}
        size = 0
        with self._content.read_as("parquet"):
            self._content.check_size(self._declared_size(names, limit))
            for batch in self._file.iter_batches(limit or _BATCH_ROWS, None, names, False):
                for at, arrays in chunks.items():
                    name = self._stored[at]
                    alike = self._schema.get_all_field_indices(name)
                    array = batch.column(batch.schema.get_all_field_indices(name)[alike.index(at)])
                    self._content.check_size(size := size + self._decoded_size(array))
                    is_coded = hasattr(array, "dictionary")
                    arrays.append(array.dictionary_decode() if is_coded else array)
                if limit:
                    break
            return [
                list(each[:limit]) if isinstance(each, range) else self._values(chunks[each])
                for each in sources
            ]

    def _with_index(self, is_header: Callable[[list[str]], bool]) -> list[tuple[str, int | range]]:
        """Each column's name, and its place in the file or the range that the metadata gives."""
        names = ["" if name.startswith("__index_level_") else name for name in self._stored]
        index: list[tuple[str, int | range]] = []
        for level in (self._schema.pandas_metadata or {}).get("index_columns", []):
            if level in self._stored:
                index.append((names[at := self._stored.index(level)], at))
            elif isinstance(level, dict):
                name = "" if level["name"] is None else str(level["name"])
                ids = range(level["start"], level["stop"], level["step"])
                if len(ids) != self.num_rows:
                    if name:
                        problem = f"left out the index {shown(name)}, which does not fit the rows"
                        warn(f"{self._content.name}: {problem}")
                    continue
                # An index with no name counts only as a matrix's names, or as the missing vertex.
                names_rows = len(ids) == len(names) and set(map(str, ids)) == set(names)
                is_missing = not is_header(names) and is_header(["", *names])
                if name not in names and (name or names_rows or is_missing):
                    index.append((name, ids))
        return index + [(name, at) for at, name in enumerate(names) if (name, at) not in index]

    def _declared_size(self, names: set[str], limit: int | None) -> int:
        nested = tuple(f"{name}." for name in names)
        return sum(
            part.total_uncompressed_size + (limit or part.num_values) * self._widths[path]
            for part in self._parts[: len(self._widths) if limit else None]
            if (path := part.path_in_schema) in names or path.startswith(nested)
        )

    def _decoded_size(self, array: Any) -> int:
        if hasattr(array, "dictionary"):
            compute = self._content.library("pyarrow.compute", "a Parquet file")
            return compute.binary_length(array.dictionary).take(array.indices).sum().as_py() or 0
        if self._arrow.types.is_struct(array.type):
            return sum(map(self._decoded_size, array.flatten()))
        return self._decoded_size(array.values) if hasattr(array, "values") else array.nbytes

    def _values(self, arrays: list[Any]) -> Column:
        """An array of numbers, in which a null is NaN, or else a list."""
        if not arrays:
            return []
        column, types = self._arrow.chunked_array(arrays), self._arrow.types
        if types.is_floating(column.type) or (
            types.is_integer(column.type) and not column.null_count
        ):
            return np.asarray(column.to_numpy())
        # Python's times have no nanoseconds.
        return list((column.cast("string") if column.type == "time64[ns]" else column).to_pylist())


def listed(column: Column) -> list[Any]:
    """Short floats keep their type, which says how large an id they hold exactly."""
    if isinstance(column, list) or (column.dtype.kind == "f" and column.itemsize < 8):
        return list(column)
    return list(column.tolist())
