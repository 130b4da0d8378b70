"""Descriptions of distributions on the states of a graph's vertices."""

from localgibbs_client.models.base import Assignment, Model
from localgibbs_client.models.coloring import Coloring, ColorLists
from localgibbs_client.models.factor_graph import FactorGraph, PackedFactors
from localgibbs_client.models.spins import HardCore, Ising, Potts, SpinModel, SpinSystem
from localgibbs_client.models.values import PerAxis, Values

__all__ = [
    "Assignment",
    "ColorLists",
    "Coloring",
    "FactorGraph",
    "HardCore",
    "Ising",
    "Model",
    "PackedFactors",
    "PerAxis",
    "Potts",
    "SpinModel",
    "SpinSystem",
    "Values",
]
