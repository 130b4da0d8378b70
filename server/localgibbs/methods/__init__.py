"""The methods, and the choice among them."""

# mypy: implicit-reexport
# ruff: noqa: F401

from localgibbs.methods.admit import build_engine
from localgibbs.methods.engine import Engine
from localgibbs.methods.table import METHODS, methods_for
from localgibbs.methods.verdicts import Admission, admissions, fastest_of
