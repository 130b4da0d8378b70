"""Split lines into cells, and find the delimiter that does so."""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import NamedTuple

from localgibbs.files.messages import option
from localgibbs.files.text.document import Text
from localgibbs.files.text.numerals import looks_numeric
from localgibbs_client.checks import shown
from localgibbs_client.errors import InvalidInputError

SPACE = " "
"""As a delimiter: any run of blanks."""

MAX_ROW_LENGTH = 2**16
COMMENT = re.compile(r"\s*+(?:[#%]++(?:\s|$)|##|%%|//\s)")
_CANDIDATES = ("\t", ";", ",", "|", SPACE)
_SPELLED = {"tab": "\t", "\\t": "\t", "space": SPACE, "comma": ",", "semicolon": ";"}
_SPECIAL = re.compile(r'["({]')
_TUPLE = r"\((?:[^()]++|\((?:[^()]++|\([^()]*+\))*+\))*+\)"
_DICTIONARY = r"\{(?:[^{}]++|\{[^{}]*+\})*+\}"
_NUMBER_GAP = re.compile(r"^[-0-9.]+\s+[-0-9]")
_REMARK = re.compile(r"\s#(?:\s.*)?$")


class Row(NamedTuple):
    """The stripped cells of a line, without empty ones at its end."""

    line: int
    cells: list[str]
    width: int  # with the empty cells
    text: str
    delimiter: str


def checked_delimiter(delimiter: str) -> str:
    found = _SPELLED.get(delimiter.lower(), delimiter) if isinstance(delimiter, str) else ""
    if len(found) != 1 or found.isalnum() or found in '"\r\n\0.+-':
        raise InvalidInputError(
            f"{shown(delimiter)} cannot be a delimiter: give one sign such as ',', ';' or '|', "
            "or the word tab or space"
        )
    return found


def split(line: str, delimiter: str) -> list[str] | None:
    """The cells of a line, or None if a quote stays open. Tuples and dictionaries stay whole."""
    if not _SPECIAL.search(line):
        if delimiter == SPACE:
            return (_REMARK.sub("", line) if "#" in line else line).split()
        return [cell.strip() for cell in line.split(delimiter)]
    cells: list[str] = []
    position = 0
    line = line.strip() if delimiter == SPACE else line
    while cell := _cell_pattern(delimiter).match(line, position):
        quoted, bare, end = cell.groups()
        if delimiter == SPACE and bare == "#":
            return cells
        cells.append((bare if quoted is None else quoted.replace('""', '"')).strip())
        if not end:
            return cells
        position = cell.end()
    return None


@cache
def _cell_pattern(delimiter: str) -> re.Pattern[str]:
    sign = r"\s" if delimiter == SPACE else re.escape(delimiter)
    gap = r"\s++" if delimiter == SPACE else sign
    pad = rf"[^\S{sign}]*+"
    bare = rf'{_TUPLE}|{_DICTIONARY}|(?!")[^{sign}]*+'
    return re.compile(rf'{pad}(?:"((?:[^"]++|"")*+)"|({bare})){pad}({gap}|\Z)')


def rows_of(text: Text, lines: Iterator[tuple[int, str]], delimiter: str) -> Iterator[Row]:
    """The rows that hold something. A quoted cell may run over several lines."""
    for number, line in lines:
        if COMMENT.match(line):
            continue
        while len(line) > MAX_ROW_LENGTH or (cells := split(line, delimiter)) is None:
            if len(line) > MAX_ROW_LENGTH and '"' not in line:
                raise text.error(number, f"a row is longer than {MAX_ROW_LENGTH} characters")
            more = next(lines, None) if len(line) <= MAX_ROW_LENGTH else None
            if more is None:
                raise text.error(
                    number,
                    f"a quote in {shown(line)} is not closed at the end of its cell: the file is "
                    'truncated, or a quote inside a cell needs to be doubled ("")',
                )
            line += "\n" + more[1]
        width = len(cells)
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield Row(number, cells, width, line, delimiter)


def find_delimiter(
    text: Text, sample: Sequence[tuple[int, str]], is_header: Callable[[list[str]], bool]
) -> str:
    """The delimiter that shows known column names, else the one that splits the most lines."""
    lines = [line for _, line in sample if len(line) <= MAX_ROW_LENGTH]
    tables = {sign: [split(line, sign) or [] for line in lines] for sign in _CANDIDATES}
    score = {sign: sum(len(row) > 1 for row in rows) for sign, rows in tables.items()}
    best = max(score.values())
    for sign, rows in tables.items():
        for at, row in enumerate(rows):
            if len(row) > 1 and is_header(row) and all(len(r) != 1 for r in rows[at : at + 2]):
                return sign
    # A title with a space in it should not outvote the commas of every row below it.
    fitting = [sign for sign in _CANDIDATES if _splits_body(tables[sign], score[sign], best)]
    if fitting == [SPACE] and not all(map(_ends_in_decimal_comma, tables[SPACE])):
        # Nor should one damaged row make blanks inside labels the delimiter.
        fitting = [sign for sign in _CANDIDATES if 2 * score[sign] >= best]
    if not fitting or fitting[0] == SPACE:
        return SPACE
    first = fitting[0]
    if SPACE in fitting and _blanks_separate(tables[SPACE], tables[first], first):
        return SPACE
    rival = None
    if first == ";" and "," in fitting:
        rival = "," if any(re.search(r"(?<![0-9]),\S|,[^0-9\s]", line) for line in lines) else None
    elif first == "," and all(_ends_in_decimal_comma(row) for row in tables[SPACE]):
        rival = "space"
    if rival:
        number, line = sample[-1]
        raise text.error(
            number,
            f"{shown(line)} can be split in two ways: choose {option('delimiter', first)} or "
            f"{option('delimiter', rival)}",
        )
    return first


def _splits_body(rows: list[list[str]], score: int, best: int) -> bool:
    """Whether a delimiter splits as many lines as any other, or all below a short title."""
    titles = next((at for at, row in enumerate(rows) if len(row) > 1), len(rows))
    return score > 0 and (score == best or (score == len(rows) - titles and titles < score))


def _blanks_separate(by_blanks: list[list[str]], by_sign: list[list[str]], sign: str) -> bool:
    """Whether a sign that splits the lines only stands inside tuples or numbers."""
    words = [word for row in by_blanks for word in row]
    holders = [word for word in words if sign in word]
    if holders and all(word[0] + word[-1] in ("()", "{}") for word in holders):
        return True
    rows = [row for row in by_blanks if row and looks_numeric(row[0])]
    numbers = len(rows) >= len(by_blanks) - 1 and all(looks_numeric(w) for r in rows for w in r)
    return numbers and any(_NUMBER_GAP.search(cell) for row in by_sign for cell in row)


def _ends_in_decimal_comma(cells: list[str]) -> bool:
    return len(cells) == 3 and looks_numeric(cells[2]) and "," not in cells[0] + cells[1]
