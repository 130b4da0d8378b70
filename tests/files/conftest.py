import io
import warnings
from itertools import repeat
from pathlib import Path

import pytest

from localgibbs import Graph
from localgibbs.files import GraphFileWarning, read_graph
from localgibbs.files.text import content as unpacking


@pytest.fixture
def samples():
    return Path(__file__).parent / "samples"


@pytest.fixture
def exports():
    """Small files as pandas, pgmpy, pyAgrum and other tools write them."""
    return Path(__file__).parent / "exports"


@pytest.fixture
def corpus(public_file):
    return public_file("manifest.json").parent


@pytest.fixture
def file():
    """Turns text or bytes into a binary file."""
    return lambda content: io.BytesIO(content.encode() if isinstance(content, str) else content)


@pytest.fixture
def read(file):
    """Reads a graph from text or bytes. A warning fails the test, unless `quiet` expects any."""

    def read_content(content, quiet=False, **options):
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            if quiet:
                warnings.simplefilter("ignore", GraphFileWarning)
            return read_graph(file(content), **options)

    return read_content


@pytest.fixture
def weighted():
    """The vertices of a graph, and its edges with their weights. Takes networkx's graphs too."""

    def contents(graph):
        graph = graph if isinstance(graph, Graph) else Graph.from_networkx(graph)
        weights = graph.edge_attribute("weight") if "weight" in graph.edge_data else repeat(None)
        return graph.vertices, dict(zip(map(frozenset, graph.edges), weights, strict=False))

    return contents


@pytest.fixture
def small_blocks(monkeypatch):
    """Makes a short file span many blocks."""
    monkeypatch.setattr(unpacking, "CHUNK_BYTES", 64)
