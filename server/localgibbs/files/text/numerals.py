"""Numbers as files spell them: counts, weights, and whole blocks of them at once."""

import math
import re
import unicodedata
from decimal import Decimal

from localgibbs.files.messages import option
from localgibbs.files.text.document import Text
from localgibbs.files.typed.cells import Cell
from localgibbs_client.checks import shown

REAL = re.compile(r"[-+]?(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]{1,4})?")
MISSING = re.compile(
    r"|-|\?|nan|na|n/a|null|none|#(?:n/a|ref!|value!|div/0!|name\?|num!|null!)", re.IGNORECASE
)
GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}([., '’])[0-9]{3}(?:\1[0-9]{3})*+")
_NUMERIC = re.compile(r"[-+]?[.,]?[0-9][0-9.,]*+(?:[eE][-+]?[0-9]++)?")
_DECIMAL = re.compile(r"(.*?)(?:([.,])([0-9]*+))?([eE][-+]?[0-9]++)?")
_NETWORKX_WEIGHT = re.compile(r"""["']weight["']:\s*(?:np\.\w+\()?([^,})]*)""")
_MAX_DIGITS = 400


def plain_digits(cell: str) -> str:
    """Full-width digits, fancy spaces and the typographic minus as their ASCII forms."""
    if cell.isascii() or any(unicodedata.category(sign) == "No" for sign in cell):
        return cell
    return unicodedata.normalize("NFKC", cell).replace("\u2212", "-")


def looks_numeric(cell: str) -> bool:
    return bool(_NUMERIC.fullmatch(plain_digits(cell)))


def is_count(cell: str) -> bool:
    return cell.isascii() and cell.isdigit() and len(cell) <= _MAX_DIGITS


def whole_number(cell: str) -> int | None:
    """The integer that a cell spells, as 12, +12, 12.0 or 1.2e1. 12.000 may mean thousands."""
    cell = plain_digits(cell)
    if len(cell) > _MAX_DIGITS or not REAL.fullmatch(cell) or GROUPED.fullmatch(cell):
        return None
    value = Decimal(cell)
    if value != value.to_integral_value() or value.adjusted() > _MAX_DIGITS:
        return None
    # A spreadsheet shortens a long number to 1.23457E+15, and its last digits are lost.
    rounded = value.adjusted() > 10 and value.adjusted() >= len(value.as_tuple().digits)
    return None if rounded else int(value)


class WeightReader:
    """Reads the weights of one file, which must all use the same decimal mark."""

    def __init__(self, text: Text, mark: str | None = None, points_may_group: bool = False) -> None:
        self._text = text
        self._given = mark
        self._doubtful = ",." if points_may_group else ","
        self._first: dict[str, tuple[int, str]] = {}
        self.mark = mark

    def read(self, cell: str, line: int, advice: str = "") -> float:
        """One weight. A missing value is NaN, which a model refuses if it comes to use it."""
        if isinstance(cell, Cell) and cell.is_number():
            return float(cell.value)
        if self.mark == "." and REAL.fullmatch(cell) and math.isfinite(value := float(cell)):
            return value
        if cell.startswith("{") and cell.endswith("}"):  # networkx's attributes
            found = _NETWORKX_WEIGHT.search(cell)
            cell = found[1].strip() if found else ""
        if MISSING.fullmatch(cell):
            return math.nan
        spelled = self._with_point(plain_digits(cell), line)
        if not REAL.fullmatch(spelled) or not math.isfinite(float(spelled)):
            raise self._text.error(line, f"the weight {shown(cell)} is not a finite number{advice}")
        return float(spelled)

    def finish(self) -> None:
        """Refuse a file in which nothing told whether 1,234 is about one or over a thousand."""
        if self.mark is None and self._first:
            mark, (line, cell) = next(iter(self._first.items()))
            raise self._unclear(line, f"in {shown(cell)}, {mark!r} may mark decimals or thousands")

    def _with_point(self, cell: str, line: int) -> str:
        parts = _DECIMAL.fullmatch(cell) if len(cell) <= _MAX_DIGITS else None
        if not parts:
            return cell
        whole, mark, fraction, exponent = parts.groups("")
        thousands = GROUPED.fullmatch(cell)
        if thousands and mark and (mark in whole or self._given not in (None, mark)):
            self._note("," if mark == "." else ".", line, cell, sure=True)
            return re.sub(r"[.,]", "", cell)
        if mark:
            self._note(mark, line, cell, sure=not thousands or mark not in self._doubtful)
        if (groups := GROUPED.fullmatch(whole)) and groups[1] != mark:
            whole = whole.replace(groups[1], "")
        return f"{whole}.{fraction}{exponent}"

    def _note(self, mark: str, line: int, cell: str, sure: bool) -> None:
        if self._given not in (None, mark):
            raise self._text.error(
                line, f"the weight {shown(cell)} does not fit {option('decimal', self._given)}"
            )
        for other, (other_line, other_cell) in self._first.items():
            if other != mark:
                raise self._unclear(
                    line,
                    f"{shown(cell)} and {shown(other_cell)} on line {other_line} "
                    "seem to use different decimal marks",
                )
        self._first.setdefault(mark, (line, cell))
        if sure:
            self.mark = mark

    def _unclear(self, line: int, problem: str) -> Exception:
        choices = f"{option('decimal', '.')} or {option('decimal', ',')}"
        return self._text.error(line, f"{problem}: name the decimal mark with {choices}")
