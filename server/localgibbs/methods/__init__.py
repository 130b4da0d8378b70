"""The methods, and the choice among them."""

from localgibbs.methods.admit import build_engine
from localgibbs.methods.engine import Engine
from localgibbs.methods.table import METHODS, methods_for
from localgibbs.methods.verdicts import Admission, admissions, fastest

__all__ = [
    "METHODS",
    "Admission",
    "Engine",
    "admissions",
    "build_engine",
    "fastest",
    "methods_for",
]
