"""Ising and Potts ferromagnets, through their clusters. See docs/formats/random-cluster.md."""

from localgibbs.methods.forward.random_cluster.admission import faster_method
from localgibbs.methods.forward.random_cluster.engine import RandomCluster

__all__ = ["RandomCluster", "faster_method"]
