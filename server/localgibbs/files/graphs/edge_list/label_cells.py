"""Turn the distinct cells of an edge list into labels, and notice those that are accidents."""

import re
from collections.abc import Collection

from localgibbs.files.messages import counted, option, warn
from localgibbs.files.names import cell_label, label_from, tidy
from localgibbs.files.text.bulk import Columns
from localgibbs.files.text.numerals import (
    GROUPED,
    MISSING,
    REAL,
    looks_numeric,
    plain_digits,
    whole_number,
)
from localgibbs.files.text.table import Table
from localgibbs.files.typed.cells import Cell
from localgibbs_client.checks import shown
from localgibbs_client.errors import FileFormatError
from localgibbs_client.graphs.labels import Label

_FLOAT_STYLE = re.compile(r"-?(?:0|[1-9][0-9]*+)(?:\.[0-9]++|(?=[eE][-+]))(?:[eE][-+]?[0-9]++)?")
_SPREADSHEET_ERROR = re.compile(r"#(?:N/A|[A-Z/0]{3,5}[!?])")
_ROUNDED = re.compile(r"[1-9](?:[.,][0-9]{1,9})?E\+[1-9][0-9]")
_PUNCTUATED = re.compile(r"[\[(][0-9]++[,;]?|[0-9]++[\]):,;]++|\{(?:'.*)?\}")
_STRAY_SHARE = 3
LACKS_END = "a row lacks one of an edge's two ends: fill it in or delete the row"


def labels_from_cells(
    table: Table, columns: Columns, cells: list[str], more_integers: bool, as_text: bool
) -> list[Label]:
    """One label for each cell. `more_integers` says that other parts of the file hold integers."""

    def place(wanted: Collection[str]) -> tuple[int | None, str]:
        found = (
            (row.line, cell)
            for row in table.rows()
            for at in (columns.source, columns.target)
            if (cell := tidy(row.cells[at]) if at < len(row.cells) else "") in wanted
        )
        return next(found, (None, min(wanted)))

    for typed in (each for each in cells if isinstance(each, Cell)) if table.text.typed else ():
        try:
            cell_label(typed)
        except FileFormatError as error:
            raise table.text.error(place({typed})[0], str(error)) from None
    cells = [tidy(cell) for cell in cells]
    if "" in cells:
        raise table.text.error(place({""})[0], LACKS_END)
    if as_text:
        return list(cells)
    labels = [label_from(cell) for cell in cells]
    words = [label for label in labels if isinstance(label, str)]
    # numpy and pandas write the integer 12 as 1.2e+01 or 12.0.
    if all(_FLOAT_STYLE.fullmatch(word) and whole_number(word) is not None for word in words):
        whole = {word: whole_number(word) or 0 for word in words}
        return [whole[label] if isinstance(label, str) else label for label in labels]
    if all(map(_PUNCTUATED.fullmatch, words)):
        line, cell = place(set(words))
        raise table.text.error(
            line,
            f"{shown(cell)} looks like part of a list, not like a label: write two bare labels "
            f"a row, or keep all labels as written with {option('text_labels', True)}",
        )
    integers = sum(isinstance(label, int) for label in labels)
    numbered = more_integers or integers > 0
    damaged = {word for word in words if word[0] == "#" and _SPREADSHEET_ERROR.fullmatch(word)}
    if all(_is_damaged_number(word) for word in words):
        damaged = {word for word in words if numbered or _ROUNDED.fullmatch(word)}
    if damaged:
        line, cell = place(damaged)
        raise table.text.error(
            line,
            f"the label {shown(cell)} looks like a missing, rounded or reformatted number: "
            f"correct it, or keep all labels as written with {option('text_labels', True)}",
        )
    strays = {word for word in words if not REAL.fullmatch(word)} if numbered else set()
    few = max(integers // _STRAY_SHARE, _STRAY_SHARE * more_integers)
    if 0 < len(strays) <= few:
        line, cell = place(strays)
        warn(
            f"{table.text.name}, line {line}: {shown(cell)} was read as a vertex, though all but "
            f"{counted(len(strays), 'label')} are numbers"
        )
    return labels


def _is_damaged_number(word: str) -> bool:
    plain = plain_digits(word)
    return bool(
        MISSING.fullmatch(word)
        or GROUPED.fullmatch(plain)
        or _ROUNDED.fullmatch(word)
        or (plain != word and looks_numeric(plain))
        or word.lower() in ("inf", "-inf", "infinity")
    )
