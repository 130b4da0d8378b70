"""A delimited table as people save it: with comments, titles, and perhaps a header."""

import re
from collections.abc import Callable, Collection, Iterator
from itertools import islice

from localgibbs.files.messages import option
from localgibbs.files.options import Options
from localgibbs.files.text.document import Block, Text
from localgibbs.files.text.fields import (
    COMMENT,
    SPACE,
    Row,
    checked_delimiter,
    find_delimiter,
    rows_of,
    split,
)
from localgibbs.files.text.numerals import MISSING, looks_numeric
from localgibbs_client.checks import shown
from localgibbs_client.errors import FileFormatError

SAMPLE_ROWS = 100
MAX_TITLE_ROWS = 20
_MARKED = re.compile(r"\s*+[#%]")
_RULE = re.compile(r"[-=\s|:+]*+")
_EXCEL_DELIMITER = re.compile(r'\s*"?sep=(.)"?\s*', re.IGNORECASE)
_QUOTED_NUMBER = re.compile('"[0-9]+"')
_MAX_JOINED_BLOCKS = 4


def column_name(cell: str) -> str:
    """A header cell without its letter case, punctuation and unit: "Weight (kg)" is "weight"."""
    return re.sub(r"(?<=.)[(\[].{0,30}|[\W_]", "", cell.casefold())


def is_plain_header(row: Row) -> bool:
    """Whether a header's copies, which joining files with cat leaves, are headers too."""
    is_worded = max(map(len, row.cells)) > 1 and not any(map(looks_numeric, row.cells))
    return len(row.cells) > 1 and is_worded


def is_written_by_r(header: Row, first: Row) -> bool:
    """R's write.table quotes its row numbers, and gives their column no place in the header."""
    is_quoted = header.text.startswith('"') and bool(_QUOTED_NUMBER.match(first.text))
    return is_quoted and header.width == len(first.cells) - 1


class Table:
    """The rows of a file. `sample` holds the first ones, from which a reader finds the header.

    `is_header` recognizes a row of the reader's own column names. `is_data` may decide whether a
    line such as `#a,b` is data, if the options do not. A reader that needs only some columns puts
    their places in `picked`.
    """

    def __init__(
        self,
        text: Text,
        is_header: Callable[[list[str]], bool],
        options: Options,
        is_data: Callable[[Row], bool] | None = None,
    ) -> None:
        self.text = text
        self.header: Row | None = None
        self._is_header = is_header
        self._comments = options.comments
        self._is_data = is_data
        self._start = 1
        self.delimiter = ","
        self.picked: list[int] = []
        self._open(options)

    def _open(self, options: Options) -> None:
        text, is_header, delimiter = self.text, self._is_header, options.delimiter
        for number, line in text.head(1):
            if declared := _EXCEL_DELIMITER.fullmatch(line + "\t" * line.endswith("=")):
                self._start, delimiter = number + 1, delimiter or declared[1]
        filled = ((n, line) for n, line in self._lines() if line.strip(" \t,;"))
        lines = list(islice((item for item in filled if not COMMENT.match(item[1])), SAMPLE_ROWS))
        if delimiter is None:
            unmarked = [(n, line) for n, line in lines if not _MARKED.match(line)]
            self.delimiter = find_delimiter(text, unmarked or lines, is_header)
        else:
            self.delimiter = checked_delimiter(delimiter)
        rows = list(islice(rows_of(text, self._lines(), self.delimiter), SAMPLE_ROWS))
        plain = [row for row in rows if not _MARKED.match(row.text)]
        self._widths = {row.width for row in plain or rows}
        self._numeric = bool(plain) and all(map(looks_numeric, plain[-1].cells[:2]))
        named = next((row for row in plain[:MAX_TITLE_ROWS] if is_header(row.cells)), None)
        self._header_line = named.line if named else None
        self.sample = [row for row in rows if not self._is_comment(row)]

    def header_setting(self, given: bool | None) -> bool | None:
        """Whether there is a header, as far as the user or the file's format says."""
        return given

    def named_row(self) -> int | None:
        """The place in `sample` of a row of known column names, with at most titles above it."""
        for at, row in enumerate(self.sample[:MAX_TITLE_ROWS]):
            if self._is_header(row.cells):
                return at
            if all(map(looks_numeric, row.cells)) and len(row.cells) > 1:
                break
        return None

    def follows_closely(self, at: int) -> bool:
        """Whether a row of the sample stands right below a full row as wide as itself."""
        above, row = self.sample[at - 1], self.sample[at]
        adjacent = at > 0 and above.line + 1 == row.line
        return adjacent and len(above.cells) == len(row.cells) and all(above.cells)

    def commented_header(self) -> list[str] | None:
        """Column names in the comment just above the first row, as SNAP writes them."""
        above = ""
        for number, line in self.text.content():
            if number >= self.sample[0].line:
                break
            above = line
        cells = split(above.lstrip("#% "), self.delimiter) or []
        return cells if len(cells) == self.sample[0].width and self._is_header(cells) else None

    def column_names(self) -> list[str]:
        """The names of the columns, if any, once `start_at` has passed the header."""
        if self.header is None:
            return (self.commented_header() or []) if self.sample else []
        is_short = bool(self.sample) and is_written_by_r(self.header, self.sample[0])
        return [""] * is_short + self.header.cells

    def start_at(self, at: int, header: bool) -> None:
        """Drop the titles above row `at` of the sample, and that row too if it is the header."""
        if header:
            self.header = self.sample[at]
            self._start = self.header.line + self.header.text.count("\n") + 1
            at += 1
            # Aligned tables underline their header.
            if self.sample[at:] and _RULE.fullmatch(rule := self.sample[at].text) and "--" in rule:
                self._start, at = self.sample[at].line + 1, at + 1
        elif self.sample[at:]:
            self._start = self.sample[at].line
        self.sample = self.sample[at:]

    def unclear_header(self, row: Row, data: str, reason: str = "") -> FileFormatError:
        return self.text.error(
            row.line,
            f"{shown(row.text.strip())} fits both as a header and as {data}{reason}: "
            f"choose {option('header', True)} or {option('header', False)}",
        )

    def blocks(self) -> Iterator[Block]:
        """The body in blocks, joined where a quoted cell would be cut."""
        blocks = self.text.blocks(self._start)
        for line, data in blocks:
            for _ in range(_MAX_JOINED_BLOCKS):
                if b'"' not in data or data.count(b'"') % 2 == 0:
                    break
                data += next(blocks, Block(0, b"")).data
            yield Block(line, data)

    def may_repeat_header(self, block: Block) -> bool:
        return self.header is not None and all(
            cell.encode() in block.data for cell in self.header.cells
        )

    def rows(self, block: Block | None = None) -> Iterator[Row]:
        """The rows of one block, or of the whole body."""
        lines = self._lines() if block is None else block.lines()
        header = self.header.cells if self.header and is_plain_header(self.header) else []
        for row in rows_of(self.text, lines, self.delimiter):
            if not self._is_comment(row) and row.cells != header:
                yield row

    def rows_with(self, labels: Collection[str]) -> Iterator[Row]:
        """At least those rows of the body that hold one of the labels."""
        for block in self.blocks():
            if any(label.replace('"', '""').encode() in block.data for label in labels):
                yield from self.rows(block)

    def count_after(self, row: Row, limit: int) -> int:
        """How many rows follow one, up to `limit`."""
        lines = self.text.content(("# ", "% "), row.line + 1)
        return sum(1 for _ in islice((line for _, line in lines if line.strip(',;" \t')), limit))

    def _lines(self) -> Iterator[tuple[int, str]]:
        return self.text.lines(self._start)

    def _is_comment(self, row: Row) -> bool:
        if not _MARKED.match(row.text) or MISSING.fullmatch(row.cells[0]):
            return False
        if self._comments is not None:
            return self._comments
        if self._is_data is not None:
            return not self._is_data(row)
        if self._numeric or row.width not in self._widths or self._is_header(row.cells):
            return True
        if self._header_line and self.delimiter != SPACE:
            return row.line < self._header_line
        raise self.text.error(
            row.line,
            f"{shown(row.text.strip())} fits both as a comment and as data: "
            f"choose {option('comments', True)} or {option('comments', False)}",
        )
