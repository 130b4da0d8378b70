"""The client of a localgibbs server, with the graphs, models and errors, in pure Python."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from localgibbs_client.errors import *  # noqa: F403

__version__ = "0.3.0"

# All but the errors load on first use: `client` and `aio` bring gRPC.
_NAMES = {
    ".aio": "AsyncClient AsyncRemoteObject connect_async",
    ".base_object": "BaseObject",
    ".client": "Client ObjectInfo RemoteObject connect",
    ".graphs": "BaseGraph Cell Graph ImplicitGraph Lattice RandomRegular disk",
    ".models": "Coloring FactorGraph HardCore Heights Ising Model PerAxis Potts SpinSystem",
    ".results": "Marginal Work",
    ".sources": "Disorder Landscape Lazy Overlay Source",
}
_HOMES = {name: module for module, names in _NAMES.items() for name in names.split()}

if TYPE_CHECKING:
    from localgibbs_client.aio import AsyncClient as AsyncClient
    from localgibbs_client.aio import AsyncRemoteObject as AsyncRemoteObject
    from localgibbs_client.aio import connect_async as connect_async
    from localgibbs_client.base_object import BaseObject as BaseObject
    from localgibbs_client.client import Client as Client
    from localgibbs_client.client import ObjectInfo as ObjectInfo
    from localgibbs_client.client import RemoteObject as RemoteObject
    from localgibbs_client.client import connect as connect
    from localgibbs_client.graphs import BaseGraph as BaseGraph
    from localgibbs_client.graphs import Cell as Cell
    from localgibbs_client.graphs import Graph as Graph
    from localgibbs_client.graphs import ImplicitGraph as ImplicitGraph
    from localgibbs_client.graphs import Lattice as Lattice
    from localgibbs_client.graphs import RandomRegular as RandomRegular
    from localgibbs_client.graphs import disk as disk
    from localgibbs_client.models import Coloring as Coloring
    from localgibbs_client.models import FactorGraph as FactorGraph
    from localgibbs_client.models import HardCore as HardCore
    from localgibbs_client.models import Heights as Heights
    from localgibbs_client.models import Ising as Ising
    from localgibbs_client.models import Model as Model
    from localgibbs_client.models import PerAxis as PerAxis
    from localgibbs_client.models import Potts as Potts
    from localgibbs_client.models import SpinSystem as SpinSystem
    from localgibbs_client.results import Marginal as Marginal
    from localgibbs_client.results import Work as Work
    from localgibbs_client.sources import Disorder as Disorder
    from localgibbs_client.sources import Landscape as Landscape
    from localgibbs_client.sources import Lazy as Lazy
    from localgibbs_client.sources import Overlay as Overlay
    from localgibbs_client.sources import Source as Source
else:
    __all__ = sorted([*_HOMES, *(name for name in globals() if name.endswith("Error"))])


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'localgibbs_client' has no attribute {name!r}")
    globals()[name] = getattr(import_module(_HOMES[name], __name__), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*globals()["__all__"], "__version__"]
