"""The wording that all readers share."""

import os
import sys
import warnings


class GraphFileWarning(UserWarning):
    """A file was read, but something in it was dropped or had to be assumed."""


def warn(message: str) -> None:
    """Warn at the first caller outside this package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_code.co_filename.startswith(os.path.dirname(__file__) + os.sep):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, GraphFileWarning, stacklevel=level)


def option(name: str, value: object) -> str:
    """A setting as a flag and as a keyword: `--no-header (header=False)`."""
    flag = name.replace("_", "-")
    if isinstance(value, bool):
        return f"--{'' if value else 'no-'}{flag} ({name}={value})"
    typed = value if str(value).replace(",", "").replace("-", "").isalnum() else repr(value)
    return f"--{flag} {typed} ({name}={value!r})"


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count} {noun if count == 1 else plural or noun + 's'}"
