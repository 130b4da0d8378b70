"""A sheet of an Excel workbook, with its merged cells and its formulas."""

import io
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import Any
from xml.parsers import expat

from localgibbs.files.messages import counted, option, warn
from localgibbs.files.text.content import MAX_DEPTH, Content
from localgibbs.files.typed.cells import Continued, Uncomputed
from localgibbs_client.checks import shown
from localgibbs_client.errors import FileFormatError, LimitError

Sheet = list[list[Any]]
_MAX_SHEET_ROWS = 2**20  # Excel's own limit


def sheet_rows(content: Content, index: int | None) -> Sheet:
    """The rows of one sheet, all equally long unless they are empty."""
    with content.read_as("xlsx"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles and the like
        return _Workbook(content).rows(index)


def without_notes(name: str, rows: Sheet) -> Sheet:
    """Leave out the sparse columns and the last sentences that a gap sets off from the table."""
    filled = Counter(at for row in rows for at, value in enumerate(row) if value is not None)
    most = max(filled.values(), default=0)
    full = sorted(at for at, count in filled.items() if 2 * count > most)
    first, last = (full[0], full[-1]) if full else (0, 0)
    while first - 1 in filled:
        first -= 1
    while last + 1 in filled:
        last += 1
    margin = [[x for x in row[:first] + row[last + 1 :] if x is not None] for row in rows]
    words = [value for row in margin for value in row if isinstance(value, str)]
    # Numbers with no word beside them may be part of a sparse matrix.
    if words or not any(margin):
        rows = [row[first : last + 1] for row in rows]
    if words and sum(len(row) > 1 for row in margin) > 1:
        warn(f"{name}: left out the smaller table, at {shown(words[0])}: give it its own sheet")
    end = len(rows)
    for at in reversed(range(len(rows) if full[1:] else 0)):
        values = [value for value in rows[at] if value is not None]
        if not values:
            end = at
        elif values[1:] or not isinstance(values[0], str):
            break
    if notes := [value for row in rows[end:] for value in row if value is not None]:
        warn(f"{name}: left out {shown(notes[0])}, as a note below the table")
    return rows[:end]


class _Workbook:
    def __init__(self, content: Content) -> None:
        self._content = content
        self._openpyxl = content.library("openpyxl", "an Excel workbook (xlsx)")
        data = io.BytesIO(content.whole())
        archive = zipfile.ZipFile(data)
        self._parts = {
            name: _Part(content, archive.read(name), self._openpyxl.utils)
            for name in archive.namelist()
            if name.endswith((".xml", ".rels"))
        }
        self._book = self._openpyxl.load_workbook(
            data, read_only=True, data_only=True, keep_links=False
        )

    def rows(self, index: int | None) -> Sheet:
        sheets = [sheet for sheet in self._book.worksheets if any(self._filled_rows(sheet))]
        if not sheets:
            return []
        sheet = self._chosen(sheets, index)
        rows = list(self._filled_rows(sheet))
        width = max(map(len, rows))
        self._content.check_size(size := width * sum(map(bool, rows)))
        rows = [row and row + [None] * (width - len(row)) for row in rows]
        for left, top, right, bottom in self._parts[sheet._worksheet_path].merged:
            self._content.check_size(size := size + len(span := rows[top - 1 : bottom]) * width)
            if span and left <= len(span[0]) and (value := span[0][left - 1]) is not None:
                # Text that spans columns is a title, and belongs to the first of them alone.
                end = left if type(value) is str else min(right, width)
                for row in filter(None, span):
                    row[left - 1 : end] = [value] * (end - left + 1)
                    value = Continued(value) if type(value) is str else value
        return rows

    def _chosen(self, sheets: list[Any], index: int | None) -> Any:
        name = self._content.name
        if index is None and len(sheets) > 1:
            tables = [s for s in sheets if any(len(row) > 1 for row in self._filled_rows(s))]
            if len(tables) == 1:
                warn(f"{name}: read {shown(tables[0].title)}, the only sheet with two columns")
                return tables[0]
        elif (index or 0) < len(sheets):
            return sheets[index or 0]
        raise FileFormatError(
            f"{name} holds {counted(len(sheets), 'sheet')} with data, "
            f"{shown([sheet.title for sheet in sheets])}: keep one or, for a graph, choose one "
            f"from 0 to {len(sheets) - 1}, as in {option('index', 0)}"
        )

    def _filled_rows(self, sheet: Any) -> Iterator[list[Any]]:
        """Each row up to its last value. Cells that only have a style are left out."""
        sheet.reset_dimensions()  # which may be wrong, and to which every row would be padded
        formulas = self._parts[sheet._worksheet_path].formulas
        # XlsxWriter stores 0 for every formula, and asks Excel to compute them on loading.
        unknown = ("", "0") if self._parts["xl/workbook.xml"].recomputes else ("",)
        cells, rows = 0, sheet.iter_rows(values_only=True)
        for line, values in enumerate(islice(rows, _MAX_SHEET_ROWS), 1):
            self._content.check_size(cells := cells + len(values))
            row = list(values)
            for column, result in formulas.get(line, ()):
                if result in unknown:
                    row[column - 1] = cell = Uncomputed("0")
                    cell.value = f"{self._openpyxl.utils.get_column_letter(column)}{line}"
            while row and row[-1] is None:
                row.pop()
            yield row
        if next(rows, None) is not None:
            raise LimitError(f"{self._content.name}: a sheet has at most {_MAX_SHEET_ROWS} rows")


class _Part:
    """One XML file of a workbook: held to limits, and searched for what openpyxl passes over."""

    def __init__(self, content: Content, data: bytes, addresses: Any) -> None:
        self.recomputes = False
        self.merged: list[tuple[int, int, int, int]] = []
        self.formulas: dict[int, list[tuple[int, str]]] = {}  # columns and results, by row
        self._name, self._addresses = content.name, addresses
        self._depth = self._row = self._columns_on = 0
        self._cell: dict[str, str] = {}
        self._address, self._is_formula = "", False
        self._characters: list[str] = []
        self._parser = parser = expat.ParserCreate(namespace_separator=" ")
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.StartDoctypeDeclHandler = self._refuse_doctype
        parser.Parse(data, True)

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self._depth += 1
        if self._depth > MAX_DEPTH:
            raise FileFormatError(f"{self._name}: its XML is nested more than {MAX_DEPTH} deep")
        match tag.rpartition("/main ")[2]:
            case "c":
                # A cell with no address follows the one before it.
                self._cell, self._columns_on = attributes, self._columns_on + 1
                if "r" in attributes:
                    self._address, self._columns_on = attributes["r"], 0
            case "f":
                self._is_formula = self._depth == 5  # in a cell, and not in an extension
            case "v" | "is" if self._is_formula:
                self._parser.CharacterDataHandler = self._characters.append
            case "row":
                self._row = int(float(attributes.get("r", self._row + 1)))
                self._address, self._columns_on = "", 0
            case "mergeCell":
                self.merged.append(self._addresses.range_boundaries(attributes["ref"]))
            case "calcPr":
                self.recomputes = attributes.get("fullCalcOnLoad") in ("1", "true")

    def _end(self, _tag: str) -> None:
        self._depth -= 1
        if self._is_formula and self._depth == 3:
            result = "".join(self._characters).strip()
            # A formula may well have empty text as its result.
            if result == "0" or (not result and self._cell.get("t") != "str"):
                column = (
                    self._addresses.coordinate_to_tuple(self._address)[1] if self._address else 0
                )
                self.formulas.setdefault(self._row, []).append((column + self._columns_on, result))
            self._is_formula, self._parser.CharacterDataHandler = False, None
            self._characters.clear()

    def _refuse_doctype(self, *_: object) -> None:
        raise FileFormatError(f"{self._name}: its XML has a DOCTYPE, which can declare entities")
