"""Descriptions of graphs."""

from localgibbs_client.graphs.base import BaseGraph
from localgibbs_client.graphs.explicit import Graph
from localgibbs_client.graphs.implicit import ImplicitGraph
from localgibbs_client.graphs.lattice import Box, Lattice
from localgibbs_client.graphs.neighborhoods import Cell, disk
from localgibbs_client.graphs.random_regular import RandomRegular

__all__ = ["BaseGraph", "Box", "Cell", "Graph", "ImplicitGraph", "Lattice", "RandomRegular", "disk"]
