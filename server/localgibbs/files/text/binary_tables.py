"""Workbooks, Parquet and npy files as CSV, so that one set of rules reads every table."""

import csv
import io
import math
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from importlib import import_module
from typing import Any
from xml.parsers import expat

import numpy as np
from numpy.typing import NDArray

from localgibbs.files.messages import counted, option, warn
from localgibbs.files.text.content import CHUNK_BYTES, MAX_DEPTH, Content
from localgibbs_client.checks import shown
from localgibbs_client.errors import FileFormatError, LimitError

_Rows = Iterator[Sequence[Any]]
_MAX_SHEET_ROWS = 2**20  # Excel's own limit
_BATCH_ROWS = 2**12


def as_csv(content: Content, sheet: int | None) -> Iterator[bytes]:
    """A row a line. All text is quoted, so that no cell passes for a comment."""
    if content.kind == "xlsx":
        rows = _sheet_rows(content, sheet)
    else:
        rows = _parquet_rows(content) if content.kind == "parquet" else _array_rows(content)
    buffer, size = io.StringIO(), 0
    writer = csv.writer(buffer, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    with content.read_as(str(content.kind)):
        for row in rows:
            writer.writerow(row)
            if buffer.tell() > CHUNK_BYTES:
                chunk = buffer.getvalue().encode()
                content.check_size(size := size + len(chunk))
                yield chunk
                buffer.seek(0)
                buffer.truncate()
        yield buffer.getvalue().encode()


def npy_array(content: Content) -> NDArray[Any]:
    """`numpy.load` would first allocate whatever the header declares."""
    data = content.whole()
    file = io.BytesIO(data)
    with content.read_as("npy"):
        if np.lib.format.read_magic(file) == (1, 0):
            shape, by_columns, dtype = np.lib.format.read_array_header_1_0(file)
        else:
            shape, by_columns, dtype = np.lib.format.read_array_header_2_0(file)
        if dtype.hasobject:
            raise FileFormatError(
                f"{content.name} holds pickled objects, which could run code: "
                "save array.astype(str) or an array of numbers"
            )
        if len(shape) not in (1, 2) or min(*shape, dtype.itemsize) < 1:
            raise FileFormatError(
                f"{content.name} holds an array of shape {shown(shape)}, but a table has one or "
                "two axes and is not empty"
            )
        if math.prod(shape) * dtype.itemsize > len(data) - file.tell():
            raise EOFError
        flat = np.frombuffer(data, dtype, math.prod(shape), file.tell())
        return flat.reshape(shape, order="F" if by_columns else "C")


def _array_rows(content: Content) -> _Rows:
    array = npy_array(content)
    if array.dtype.names:
        yield array.dtype.names
    elif array.ndim == 1:
        array = array[:, None]
    for start in range(0, len(array), _BATCH_ROWS):
        yield from map(_as_cells, array[start : start + _BATCH_ROWS].tolist())


def _as_cells(values: Iterable[Any]) -> list[Any]:
    """Arrays hold text as bytes at times, and a tuple comes back from Parquet as a list."""
    return [
        x.decode(errors="replace") if type(x) is bytes else tuple(x) if type(x) is list else x
        for x in values
    ]


def _parquet_rows(content: Content) -> _Rows:
    parquet = _optional("pyarrow.parquet", content, "a Parquet file")
    data = io.BytesIO(content.whole())
    about = parquet.read_metadata(data)
    groups = map(about.row_group, range(about.num_row_groups))
    parts = [group.column(at) for group in groups for at in range(group.num_columns)]
    widths = {column.path: max(1, column.length) for column in about.schema}
    content.check_size(
        sum(p.total_uncompressed_size + p.num_values * widths[p.path_in_schema] for p in parts)
    )
    # A long text that is repeated must stay one object until its rows are counted.
    repeating = {part.path_in_schema for part in parts if part.has_dictionary_page}
    file = parquet.ParquetFile(data, read_dictionary=list(repeating))
    names = file.schema_arrow.names
    # pandas stores its index last. In front and without its made-up name, it is as in a CSV.
    index = (file.schema_arrow.pandas_metadata or {}).get("index_columns", [])
    order = sorted(range(len(names)), key=lambda at: names[at] not in index)
    yield ["" if names[at].startswith("__index_level_") else names[at] for at in order]
    for batch in file.iter_batches(_BATCH_ROWS, use_threads=False):
        yield from zip(*(_column_cells(batch.column(at)) for at in order), strict=True)


def _column_cells(column: Any) -> list[Any]:
    if hasattr(column, "dictionary"):
        used = column.indices.unique().drop_null()
        cells = _as_cells(column.dictionary.take(used).to_pylist())
        return list(
            map(dict(zip(used.to_pylist(), cells, strict=True)).get, column.indices.tolist())
        )
    if "dictionary" in str(column.type):  # lists of texts, which are no labels
        return [None] * len(column)
    return _as_cells(column.to_pylist())


def _sheet_rows(content: Content, chosen: int | None) -> _Rows:
    openpyxl = _optional("openpyxl", content, "an Excel workbook (xlsx)")
    data = io.BytesIO(content.whole())
    _check_xml_parts(content, zipfile.ZipFile(data))
    with warnings.catch_warnings(action="ignore"):  # about styles and other things not read
        book = openpyxl.load_workbook(data, read_only=True, data_only=True, keep_links=False)
    sheets = [sheet for sheet in book.worksheets if any(_filled_rows(content, sheet))]
    width = 0
    for row in _filled_rows(content, _chosen(content, sheets, chosen)) if sheets else ():
        width = max(width, len(row))
        yield row + [None] * (width - len(row)) if row else row


def _chosen(content: Content, sheets: list[Any], index: int | None) -> Any:
    if index is None and len(sheets) > 1:
        tables = [s for s in sheets if any(len(row) > 1 for row in _filled_rows(content, s))]
        if len(tables) == 1:
            warn(f"{content.name}: read {shown(tables[0].title)}, the only sheet with two columns")
            return tables[0]
    elif (index or 0) < len(sheets):
        return sheets[index or 0]
    raise FileFormatError(
        f"{content.name} holds {counted(len(sheets), 'sheet')} with data, "
        f"{shown([sheet.title for sheet in sheets])}: keep one or, for a graph, choose one "
        f"from 0 to {len(sheets) - 1}, as in {option('index', 0)}"
    )


def _filled_rows(content: Content, sheet: Any) -> Iterator[list[Any]]:
    """Each row up to its last value. Cells that only have a style are left out."""
    sheet.reset_dimensions()  # which may be wrong, and to which every row would be padded
    cells = 0
    for number, values in enumerate(sheet.iter_rows(values_only=True)):
        if number == _MAX_SHEET_ROWS:
            raise LimitError(f"{content.name}: a sheet has at most {_MAX_SHEET_ROWS} rows")
        if not values:
            yield []
            continue
        content.check_size(cells := cells + len(values))
        yield list(
            values[: max((at + 1 for at, x in enumerate(values) if x is not None), default=0)]
        )


def _check_xml_parts(content: Content, archive: zipfile.ZipFile) -> None:
    """Hold a workbook's XML to the limits of any other, since openpyxl has none."""
    depth = 0

    def step(change: int) -> None:
        nonlocal depth
        depth += change
        if depth > MAX_DEPTH:
            raise FileFormatError(f"{content.name}: its XML is nested more than {MAX_DEPTH} deep")

    def refuse_doctype(*_: object) -> None:
        raise FileFormatError(f"{content.name}: its XML has a DOCTYPE, which can declare entities")

    for name in archive.namelist():
        if name.endswith((".xml", ".rels")):
            parser = expat.ParserCreate()
            parser.StartElementHandler = lambda *_: step(1)
            parser.EndElementHandler = lambda _: step(-1)
            parser.StartDoctypeDeclHandler = refuse_doctype
            parser.Parse(archive.read(name), True)


def _optional(module: str, content: Content, kind: str) -> Any:
    try:
        return import_module(module)
    except ImportError:
        package = module.partition(".")[0]
        raise FileFormatError(
            f"{content.name} is {kind}, which needs the extra localgibbs[tables]: "
            f"run 'pip install {package}', or save the table as CSV"
        ) from None
