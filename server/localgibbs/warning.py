"""Warnings that point at the user's own line."""

import sys
import warnings


class SlowQueryWarning(UserWarning):
    """The answer will be right, but another argument would give it far sooner."""


def warn_outside(message: str, category: type[Warning] = SlowQueryWarning) -> None:
    """Warn at the first caller outside the library and its client."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("localgibbs"):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
