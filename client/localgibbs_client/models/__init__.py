"""Descriptions of distributions on the states of a graph's vertices."""

# mypy: implicit-reexport
# ruff: noqa: F401

from localgibbs_client.models.base import Model, Pins
from localgibbs_client.models.coloring import Coloring, ColorLists
from localgibbs_client.models.factor_graph import FactorGraph, PackedFactors
from localgibbs_client.models.heights import Heights
from localgibbs_client.models.pins import Assignment
from localgibbs_client.models.spins import HardCore, Ising, Potts, SpinModel, SpinSystem
from localgibbs_client.models.values import PerAxis, Values

_CLASSES: list[type[Model]] = [Coloring, Ising, Potts, HardCore, Heights, SpinSystem, FactorGraph]
MODELS = {model.KIND.name: model for model in _CLASSES}
"""The table of models. A new one is a class with its `KIND`, a row here and a message in proto/."""
FLAGGED_MODELS = {name: model for name, model in MODELS.items() if model.KIND.has_flags}
