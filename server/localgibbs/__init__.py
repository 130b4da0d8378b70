"""Local access to exact samples of colorings and spin systems on huge graphs.

Describe a graph (`Lattice`, `Graph`, `RandomRegular`, `ImplicitGraph`) and a model on it
(`Coloring`, `Ising`, `Potts`, `HardCore`, `Heights`, `SpinSystem`, `FactorGraph`). Then ask a
`RandomObject`
about one sample of it, or `connect` to a server that shares one between programs.

>>> import localgibbs as lg
>>> colors = lg.RandomObject(lg.Coloring(lg.Lattice((2**32, 2**32)), q=32), seed=7)
>>> colors[0, 0] != colors[0, 1]
True
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

import localgibbs_client
from localgibbs_client import __version__ as __version__
from localgibbs_client import notebook as _notebook

_notebook.preview = lambda obj: import_module("localgibbs.pictures").preview(obj)

# Each name loads on first use: gRPC and the readers take longer to import than most queries take.
_HOMES = {
    **dict.fromkeys(localgibbs_client.__all__, "localgibbs_client"),
    "RandomObject": "localgibbs.random_object",
    "log_partition": "localgibbs.random_object",
    "SlowQueryWarning": "localgibbs.warning",
    "GraphFileWarning": "localgibbs.files",
    "read_evidence": "localgibbs.files",
    "read_graph": "localgibbs.files",
    "read_pins": "localgibbs.files",
    "read_uai": "localgibbs.files",
    "read_vertices": "localgibbs.files",
    "write_mar": "localgibbs.files",
    "write_pr": "localgibbs.files",
    "render": "localgibbs.pictures",
}

if TYPE_CHECKING:
    from localgibbs.files import GraphFileWarning as GraphFileWarning
    from localgibbs.files import read_evidence as read_evidence
    from localgibbs.files import read_graph as read_graph
    from localgibbs.files import read_pins as read_pins
    from localgibbs.files import read_uai as read_uai
    from localgibbs.files import read_vertices as read_vertices
    from localgibbs.files import write_mar as write_mar
    from localgibbs.files import write_pr as write_pr
    from localgibbs.pictures import render as render
    from localgibbs.random_object import RandomObject as RandomObject
    from localgibbs.random_object import log_partition as log_partition
    from localgibbs.warning import SlowQueryWarning as SlowQueryWarning
    from localgibbs_client import *  # noqa: F403
else:
    __all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'localgibbs' has no attribute {name!r}")
    globals()[name] = getattr(import_module(_HOMES[name]), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*_HOMES, "__version__"]
