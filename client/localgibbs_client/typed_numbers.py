"""Numbers and sites that a person typed. Each function raises ValueError for other text."""

import re
from fractions import Fraction

_INTEGER = re.compile(
    r"(?P<sign>[-+]?)(?:(?P<scientific>[0-9]{1,40}(?:\.[0-9]{0,40})?[eE][-+]?[0-9]{1,2})"
    r"|(?P<base>[0-9]{1,40})(?:(?:\^|\*\*)(?P<power>[0-9]{1,2}))?)(?P<offset>[-+][0-9]{1,40})?"
)
_OPERATOR = re.compile(r" ?(\^|\*\*) ?| ?([-+]) ")


def typed_integer(text: str) -> int:
    """Read 12, -3, 1_000, 1.5e9 or 2^32 - 1."""
    match = _INTEGER.fullmatch(re.sub(r" (?=[-+])|_", "", _tidy(text)))
    if match is None or (match["offset"] and match["base"] and not match["power"]):
        raise ValueError(text)  # 3-5 is more likely a range than a difference
    size = Fraction(match["scientific"] or int(match["base"]) ** int(match["power"] or 1))
    if size.denominator != 1:
        raise ValueError(text)
    return int(-size if match["sign"] == "-" else size) + int(match["offset"] or 0)


def typed_real(text: str) -> float:
    try:
        return float(_tidy(text))
    except ValueError:
        if abs(number := typed_integer(text)) >= 2**1023:
            raise
        return float(number)


def typed_point(text: str) -> tuple[int, ...]:
    """Read "5,-3", "(5 -3)" or "2^32 - 1, 1e9"."""
    inner = _tidy(text).strip("()[] ").removesuffix(",")
    return tuple(map(typed_integer, inner.split("," if "," in inner else " ")))


def _tidy(text: str) -> str:
    return _OPERATOR.sub(r"\1\2", " ".join(text.replace("\N{MINUS SIGN}", "-").split()))
