"""A whole file as UTF-8 with plain line ends, whatever it was saved as."""

import re
from collections.abc import Iterable, Iterator
from contextlib import nullcontext
from itertools import islice
from typing import NamedTuple

import numpy as np

from localgibbs.files.messages import option
from localgibbs.files.text.content import Content, plain_suffix, unpacked
from localgibbs.files.text.decoding import as_utf8, settle_code_page
from localgibbs.files.text.source import Source
from localgibbs_client.errors import FileFormatError

COMMENTS = ("#", "%")
_FENCE_OPENS = re.compile(rb"\A(\s*+)```[\w-]*+[ \t]*+(?=\n)")
_FENCE_CLOSES = re.compile(rb"^```\s*+\Z", re.MULTILINE)


class Block(NamedTuple):
    """Whole lines, each with its line end. `line` is the number of the first."""

    line: int
    data: bytes

    def lines(self) -> Iterator[tuple[int, str]]:
        return enumerate(self.data.decode().split("\n")[:-1], self.line)


class Text:
    """Held in memory so that a pipe, too, can be read twice: to detect, then to parse.

    A workbook, a Parquet file or an array has no text, and is kept in `typed` for `open_table`.
    """

    def __init__(
        self, source: Source | Content, encoding: str | None = None, skip: int = 0
    ) -> None:
        self.line_count = self.size = 0
        self._blocks: list[tuple[int, bytes]] = []
        with nullcontext(source) if isinstance(source, Content) else unpacked(source) as content:
            self.name, self.suffix = content.name, plain_suffix(content.name)
            self.typed = content if content.kind else None
            if self.typed:
                self.size = len(content.whole())
                return
            pieces = as_utf8(content.chunks, self.name, encoding)
            for data in _whole_lines(map(self._without_nul, pieces)):
                self._append(data)
        self._blocks = list(self.blocks(skip + 1))
        settle_code_page(self._blocks, self.name)
        self._drop_code_fence()

    def error(self, line: int | None, problem: str) -> FileFormatError:
        where = self.name if line is None else f"{self.name}, line {line}"
        return FileFormatError(f"{where}: {problem}")

    def blocks(self, start: int = 1) -> Iterator[Block]:
        """The text from line `start` on."""
        if self.typed:
            raise self.error(None, f"this is a table in {self.typed.kind}, where text is needed")
        for line, data in self._blocks:
            rest = data if line >= start else data.split(b"\n", start - line)[-1]
            if rest:
                yield Block(max(line, start), rest)

    def lines(self, start: int = 1) -> Iterator[tuple[int, str]]:
        for block in self.blocks(start):
            yield from block.lines()

    def content(self, comments: tuple[str, ...] = (), start: int = 1) -> Iterator[tuple[int, str]]:
        """The lines that are neither blank nor comments, stripped."""
        for number, line in self.lines(start):
            if (stripped := line.strip()) and not stripped.startswith(comments):
                yield number, stripped

    def head(self, count: int, comments: tuple[str, ...] = ()) -> list[tuple[int, str]]:
        return list(islice(self.content(comments), count))

    def require_content(self) -> "Text":
        if not self.typed and not self.head(1):
            raise self.error(None, "the file is empty")
        return self

    def release(self) -> None:
        """Free the text once it is parsed, so that it does not add to the peak of memory."""
        self._blocks = []

    def _without_nul(self, piece: bytes) -> bytes:
        if b"\0" in piece:
            raise self.error(
                self.line_count + 1 + piece.count(b"\n", 0, piece.index(b"\0")),
                "a NUL byte shows that this is not plain text: export it as text or, if it is "
                f"UTF-16, pass {option('encoding', 'utf-16-le')}",
            )
        return piece

    def _append(self, data: bytes) -> None:
        self._blocks.append((self.line_count + 1, data))
        self.line_count += int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n")))
        self.size += len(data)

    def _drop_code_fence(self) -> None:
        """Text pasted from a chat or a README often keeps its Markdown fence."""
        if self._blocks and _FENCE_OPENS.match(self._blocks[0][1]):
            for at, fence, kept in ((0, _FENCE_OPENS, rb"\1"), (-1, _FENCE_CLOSES, b"")):
                line, data = self._blocks[at]
                self._blocks[at] = line, fence.sub(kept, data)


def _whole_lines(pieces: Iterable[bytes]) -> Iterator[bytes]:
    """Regroup pieces at line ends, and make every line end a line feed."""
    pending: list[bytes] = []
    for piece in pieces:
        # A carriage return at the very end may be half of a pair.
        cut = piece.rfind(b"\n") + 1 or piece.rfind(b"\r", 0, -1) + 1
        if cut:
            yield _plain(b"".join([*pending, piece[:cut]]))
            pending = []
        pending.append(piece[cut:])
    # DOS tools end a file with Ctrl-Z.
    if last := b"".join(pending).removesuffix(b"\x1a"):
        yield _plain(last + b"\n")


def _plain(data: bytes) -> bytes:
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    # Files joined with cat keep their byte-order marks.
    return data if data.isascii() else data.replace(b"\n\xef\xbb\xbf", b"\n")
