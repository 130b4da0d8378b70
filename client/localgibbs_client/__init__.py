"""The client of a localgibbs server, with the graphs, models and errors, in pure Python."""

# ruff: noqa: F403, F405

from importlib import import_module
from typing import TYPE_CHECKING, Any

from localgibbs_client.errors import *

if TYPE_CHECKING:
    from localgibbs_client.aio import AsyncClient, AsyncRemoteObject, connect_async
    from localgibbs_client.base_object import BaseObject
    from localgibbs_client.client import Client, ObjectInfo, RemoteObject, connect
    from localgibbs_client.graphs import BaseGraph, Graph, ImplicitGraph, Lattice, RandomRegular
    from localgibbs_client.models import (
        Coloring,
        FactorGraph,
        HardCore,
        Ising,
        Model,
        PerAxis,
        Potts,
        SpinSystem,
    )
    from localgibbs_client.results import Marginal, Work
    from localgibbs_client.sources import Disorder, Landscape, Lazy, Overlay, Source

__version__ = "0.2.0"

__all__ = [
    "AsyncClient",
    "AsyncRemoteObject",
    "AuthenticationError",
    "BaseGraph",
    "BaseObject",
    "BusyError",
    "CancelledError",
    "Client",
    "Coloring",
    "DeadlineError",
    "Disorder",
    "Error",
    "FactorGraph",
    "FileFormatError",
    "Graph",
    "GraphFunctionError",
    "HardCore",
    "ImplicitGraph",
    "ImpossibleError",
    "InvalidInputError",
    "Ising",
    "Landscape",
    "Lattice",
    "Lazy",
    "LimitError",
    "Marginal",
    "MissingPackageError",
    "Model",
    "NotAdmittedError",
    "ObjectExistsError",
    "ObjectInfo",
    "ObjectLostError",
    "ObjectNotFoundError",
    "ObjectRecreatedError",
    "ObjectRolledBackError",
    "OutOfMemoryError",
    "Overlay",
    "PerAxis",
    "PermissionDeniedError",
    "Potts",
    "RandomRegular",
    "RemoteObject",
    "Source",
    "SpinSystem",
    "StoreFullError",
    "StoredFormatError",
    "UnavailableError",
    "UnknownVertexError",
    "Work",
    "WorkLimitError",
    "connect",
    "connect_async",
]

# In the order of what they cost to import: the last two bring gRPC.
_MODULES = (".graphs", ".sources", ".models", ".results", ".base_object", ".client", ".aio")


def __getattr__(name: str) -> Any:
    """All but the errors load on first use."""
    if name not in __all__:
        raise AttributeError(f"module 'localgibbs_client' has no attribute {name!r}")
    modules = (import_module(module, __name__) for module in _MODULES)
    globals()[name] = next(getattr(module, name) for module in modules if hasattr(module, name))
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
