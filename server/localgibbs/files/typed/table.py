"""The rows of a typed table, for the same rules that find the header of a text."""

import sys
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from functools import partial
from itertools import chain, islice, repeat
from typing import Any

import numpy as np
from numpy.typing import NDArray

from localgibbs.files.messages import option, warn
from localgibbs.files.names import label_from
from localgibbs.files.options import Options
from localgibbs.files.text.content import Content
from localgibbs.files.text.document import Block, Text
from localgibbs.files.text.fields import Row
from localgibbs.files.text.table import SAMPLE_ROWS, Table, is_plain_header
from localgibbs.files.typed.cells import Continued, Uncomputed, as_cell
from localgibbs.files.typed.npy import array_rows, npy_array
from localgibbs.files.typed.parquet import Parquet, listed
from localgibbs.files.typed.workbook import sheet_rows, without_notes
from localgibbs_client.checks import shown


def open_table(
    text: Text,
    is_header: Callable[[list[str]], bool],
    options: Options,
    is_data: Callable[[Row], bool] | None = None,
) -> Table:
    if text.typed is None:
        return Table(text, is_header, options, is_data)
    return (ParquetTable if text.typed.kind == "parquet" else TypedTable)(text, is_header, options)


class TypedTable(Table):
    """A sheet or an array. People type numbers as text in these, so text is read as in CSV."""

    _array: NDArray[Any] | None = None

    def _open(self, options: Options) -> None:
        assert self.text.typed is not None
        self._start, self._is_chosen = (options.skip or 0) + 1, bool(options.columns)
        self.sample = list(islice(self._first_rows(self.text.typed, options), SAMPLE_ROWS))
        if not self.sample:
            raise self.text.error(None, "the file is empty")
        # Without known names, any cell may decide the layout.
        if not self._is_chosen:
            at = self.named_row()
            for row in self.sample if at is None else [self.sample[at]]:
                self._check(row.cells)

    def commented_header(self) -> None:
        return None

    def column_names(self) -> list[str]:
        if self.header is None:
            return []
        names = self.header.cells
        beside = (cell for row in self.sample for cell in row.cells[len(names) :] if cell)
        if not self._is_chosen and (cell := next(beside, "")):
            warn(
                f"{self.text.name}: left out cells such as {shown(cell)}, which have no heading: "
                f"give them one or, if they are more neighbors, pass {option('format', 'adjlist')}"
            )
        return names + [""] * (self.header.width - len(names))

    def start_at(self, at: int, header: bool) -> None:
        super().start_at(at, header)
        # A heading that is merged downwards makes the next row part of the header.
        while self.header and self.sample and Continued in map(type, self.sample[0].cells):
            upper, lower = self.header.cells, self.sample[0].cells
            names = [cell or "".join(upper[at : at + 1]) for at, cell in enumerate(lower)]
            super().start_at(0, True)
            self.header = self.header._replace(cells=names + upper[len(names) :])

    def blocks(self) -> Iterator[Block]:
        """One block, with no text, stands for all rows."""
        yield Block(self._start, b"")

    def rows(self, block: Block | None = None) -> Iterator[Row]:
        header = self.header.cells if self.header and is_plain_header(self.header) else []
        for row in self._rows():
            used = row.cells
            if self.picked:
                used = [used[at] for at in self.picked if at < len(used)]
            self._check(used)
            if row.cells != header and (any(used) or len(self.picked) == 1):
                yield row

    def text_columns(self, width: int) -> NDArray[np.str_] | None:
        """The picked columns of an array of text, unless some row needs the rules of `rows`."""
        array = self._array
        if array is None or array.dtype.kind not in "SU" or array.shape[1:] != (width,):
            return None
        try:
            body = np.strings.strip(array[self._start - 1 :].astype(np.str_))
        except UnicodeDecodeError:
            return None
        if self.header and (body[:, 0] == self.header.cells[0]).any():
            return None
        picked: NDArray[np.str_] = body[:, self.picked]
        return None if (picked == "").any() else picked

    def rows_with(self, labels: Collection[str]) -> Iterator[Row]:
        return self._rows()

    def count_after(self, row: Row, limit: int) -> int:
        return sum(1 for _ in islice((r for r in self._rows() if r.line > row.line), limit))

    def _first_rows(self, content: Content, options: Options) -> Iterator[Row]:
        self._values: Callable[[], Iterable[Sequence[Any]]]
        if content.kind == "npy":
            self._array = npy_array(content)
            self._values = partial(array_rows, self._array)
        else:
            sheet = sheet_rows(content, options.index)
            if not self._is_chosen and "adjlist" not in (options.format or ""):
                sheet = without_notes(content.name, sheet)
            self._values = sheet.__iter__
        return self._rows()

    def _rows(self) -> Iterator[Row]:
        return self._as_rows(self._values())

    def _as_rows(self, table: Iterable[Sequence[Any]]) -> Iterator[Row]:
        for line, values in islice(enumerate(table, 1), self._start - 1, None):
            cells = list(map(self._cell, values))
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield Row(line, cells, len(values), ",".join(cells), "")

    @staticmethod
    def _cell(value: Any) -> str:
        if isinstance(value, str):
            return value.strip() if type(value) is str else value
        if type(value) is bytes and value.isascii():
            return value.decode().strip()
        return "nan" if value != value else as_cell(value)

    def _check(self, cells: Iterable[str]) -> None:
        for cell in cells:
            if type(cell) is Uncomputed:
                raise self.text.error(
                    None,
                    f"cell {cell.value} holds a formula that was never computed: open the "
                    "workbook in a spreadsheet program, recalculate it and save it",
                )


class ParquetTable(TypedTable):
    """Its names are line 1. The sample shows a column that holds no numbers only by its type."""

    _cell = staticmethod(as_cell)

    def header_setting(self, given: bool | None) -> bool:
        return given is not False

    def count_after(self, row: Row, limit: int) -> int:
        return self._file.num_rows + 1 - row.line

    def body(self) -> tuple[int, list[Any]]:
        """The line that the body starts on, and its picked columns."""
        columns = self._file.columns(self.picked)
        if self._start > 1:
            return self._start, [column[self._start - 2 :] for column in columns]
        named = zip(self.picked, map(listed, columns), strict=True)
        return 1, [[label_from(self._file.names[at]), *column] for at, column in named]

    def _first_rows(self, content: Content, options: Options) -> Iterator[Row]:
        self._file = file = Parquet(content, self._is_header)
        types = list(map(file.type_name, range(len(file.names))))
        if types and file.num_rows <= len(types) and not self._is_chosen and not any(types[1:]):
            types[0] = ""  # which may name the rows of a matrix
        return self._decoded(types, SAMPLE_ROWS + self._start)

    def _rows(self) -> Iterator[Row]:
        places = range(len(self._file.names))
        return self._decoded(["" if at in (self.picked or places) else "..." for at in places])

    def _decoded(self, fillers: Sequence[str], limit: int | None = None) -> Iterator[Row]:
        """The rows, in which only the columns whose filler is "" are read."""
        places = [at for at, filler in enumerate(fillers) if not filler]
        columns = dict(zip(places, map(listed, self._file.columns(places, limit)), strict=True))
        cells = [columns.get(at, repeat(filler)) for at, filler in enumerate(fillers)]
        body = islice(zip(*cells, strict=False), min(self._file.num_rows, limit or sys.maxsize))
        return self._as_rows(chain([self._file.names], body))
