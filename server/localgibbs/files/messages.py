"""The wording that all readers share."""

from localgibbs.warning import warn_outside


class GraphFileWarning(UserWarning):
    """A file was read, but something in it was dropped or had to be assumed."""


def warn(message: str) -> None:
    warn_outside(message, GraphFileWarning)


def option(name: str, value: object) -> str:
    """A setting as a flag and as a keyword: `--no-header (header=False)`."""
    flag = name.replace("_", "-")
    if isinstance(value, bool):
        return f"--{'' if value else 'no-'}{flag} ({name}={value})"
    typed = value if str(value).replace(",", "").replace("-", "").isalnum() else repr(value)
    return f"--{flag} {typed} ({name}={value!r})"


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count} {noun if count == 1 else plural or noun + 's'}"
