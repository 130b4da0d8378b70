"""Find a file's encoding and turn its bytes into UTF-8."""

import codecs
import re
from collections.abc import Iterable, Iterator
from itertools import chain

from localgibbs.files.messages import option, warn
from localgibbs_client.checks import shown
from localgibbs_client.errors import FileFormatError, InvalidInputError

# UTF-32 comes first, since its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_UNMARKED = {rb"(?:[^\0]\0){2}": "utf-16-le", rb"(?:\0[^\0]){2}": "utf-16-be"}
_XML_DECLARATION = re.compile(rb"""\s*<\?xml[^>]{0,80}?encoding\s*=\s*["']([\w.-]{1,40})["']""")
_COMMENT = re.compile(rb"\s*(?:[#%]+\s|c\s.*\s.*\s)")
_WORD = re.compile(rb"[A-Za-z\x80-\xff]+")
_UTF8_LETTER = re.compile(rb"[\xc2-\xdf][\x80-\xbf]|[\xe0-\xf4][\x80-\xbf]{2}")
_HIGH_BYTES = bytes(range(128, 256))


def as_utf8(chunks: Iterator[bytes], name: str, encoding: str | None) -> Iterator[bytes]:
    """Recode by the byte-order mark, else by `encoding`, else by what the content declares.

    With none of these the bytes pass as they are, for `settle_code_page` to judge.
    """
    if encoding is not None and not _is_text_encoding(encoding):
        raise InvalidInputError(
            f"there is no text encoding {shown(encoding)}: try utf-8, utf-16, cp1252 or shift_jis"
        )
    start = next(chunks, b"")
    mark = next((mark for mark in _MARKS if start.startswith(mark)), b"")
    found = _MARKS.get(mark) or encoding or _declared(start, name)
    rest = chain([start[len(mark) :]], chunks)
    return _recoded(rest, name, found) if found else rest


def settle_code_page(blocks: list[tuple[int, bytes]], name: str) -> None:
    """Recode numbered blocks of lines in place, if they are not UTF-8.

    No file says which code page it is in. Western European text is read as cp1252, with a warning
    that shows the result. Anything else is refused.
    """
    if all(_is_utf8(block) for _, block in blocks):
        return
    example = ""
    for number, line in _accented_lines(blocks):
        if _COMMENT.match(line):
            continue
        if not _is_utf8(line):
            example = example or f"line {number}: {shown(line.decode('cp1252', 'replace'))}"
        if _UTF8_LETTER.search(line) or not _looks_western(line):
            break
    else:
        if example:
            warn(
                f"{name} is not UTF-8 and was read as cp1252 ({example}): "
                f"if that is wrong, name its encoding, as in {option('encoding', 'cp1250')}"
            )
        blocks[:] = [(n, block.decode("cp1252", "replace").encode()) for n, block in blocks]
        return
    for number, line in _accented_lines(blocks):
        if not _is_utf8(line) and not _COMMENT.match(line):
            raise FileFormatError(
                f"{name}, line {number}: the text is not UTF-8 ({shown(line)}): save the whole "
                f"file as UTF-8, or name its encoding, as in {option('encoding', 'cp1251')}"
            )
    blocks[:] = [(n, block.decode(errors="replace").encode()) for n, block in blocks]


def _declared(start: bytes, name: str) -> str | None:
    for pattern, encoding in _UNMARKED.items():
        if re.match(pattern, start):
            return encoding
    declaration = _XML_DECLARATION.match(start)
    if not declaration:
        return None
    encoding = declaration[1].decode()
    if not _is_text_encoding(encoding):
        raise FileFormatError(
            f"{name}, line 1: the declared encoding {shown(encoding)} is unknown: "
            f"name the real one, as in {option('encoding', 'utf-8')}"
        )
    # A declaration that reads as ASCII was left behind when the file was saved again.
    return None if encoding.lower().startswith(("utf", "ucs")) else encoding


def _recoded(chunks: Iterable[bytes], name: str, encoding: str) -> Iterator[bytes]:
    decoder = codecs.getincrementaldecoder(encoding)()
    line = 1
    try:
        for chunk in chunks:
            recoded = decoder.decode(chunk).encode()
            line += recoded.count(b"\n")
            yield recoded
    except UnicodeError as error:
        if isinstance(error, UnicodeDecodeError):
            line += error.object[: error.start].decode(encoding, "replace").count("\n")
        raise FileFormatError(
            f"{name}, line {line}: the text is not valid {encoding}: save the whole file as UTF-8, "
            "or name its real encoding with --encoding (encoding=...)"
        ) from None
    try:
        yield decoder.decode(b"", final=True).encode()
    except UnicodeError:
        raise FileFormatError(f"{name} is truncated: it ends inside a character") from None


def _is_text_encoding(encoding: str) -> bool:
    try:
        "a".encode(encoding).decode(encoding, "replace")
    except (LookupError, TypeError, ValueError):
        return False
    return True


def _is_utf8(data: bytes) -> bool:
    try:
        return data.isascii() or bool(data.decode())
    except UnicodeDecodeError:
        return False


def _accented_lines(blocks: list[tuple[int, bytes]]) -> Iterator[tuple[int, bytes]]:
    for first, block in blocks:
        if not block.isascii():
            lines = enumerate(block.split(b"\n"), first)
            yield from ((number, line) for number, line in lines if not line.isascii())


def _looks_western(line: bytes) -> bool:
    """Whether accents are a few letters among plain ones. Other scripts fill whole words."""
    for word in _WORD.findall(line):
        plain = len(word.translate(None, _HIGH_BYTES))
        if len(word) > 1 and len(word) - plain > 2 * plain:
            return False
    return "\ufffd" not in line.decode("cp1252", "replace")
