"""The client of a localgibbs server, with the graphs, models and errors, in pure Python."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from localgibbs_client.errors import (
    AuthenticationError,
    BusyError,
    CancelledError,
    DeadlineError,
    Error,
    FileFormatError,
    GraphFunctionError,
    InvalidInputError,
    LimitError,
    MissingPackageError,
    NotAdmittedError,
    ObjectExistsError,
    ObjectLostError,
    ObjectNotFoundError,
    ObjectRecreatedError,
    ObjectRolledBackError,
    PermissionDeniedError,
    StoredFormatError,
    StoreFullError,
    UnavailableError,
    UnknownVertexError,
    WorkLimitError,
)
from localgibbs_client.graphs import Graph, ImplicitGraph, Lattice, RandomRegular
from localgibbs_client.models import (
    Coloring,
    FactorGraph,
    HardCore,
    Ising,
    PerAxis,
    Potts,
    SpinSystem,
)
from localgibbs_client.results import Marginal, Work

if TYPE_CHECKING:
    from localgibbs_client.aio import AsyncClient, AsyncRemoteObject, connect_async
    from localgibbs_client.client import Client, ObjectInfo, RemoteObject, connect

__version__ = "0.2.0"

__all__ = [
    "AsyncClient",
    "AsyncRemoteObject",
    "AuthenticationError",
    "BusyError",
    "CancelledError",
    "Client",
    "Coloring",
    "DeadlineError",
    "Error",
    "FactorGraph",
    "FileFormatError",
    "Graph",
    "GraphFunctionError",
    "HardCore",
    "ImplicitGraph",
    "InvalidInputError",
    "Ising",
    "Lattice",
    "LimitError",
    "Marginal",
    "MissingPackageError",
    "NotAdmittedError",
    "ObjectExistsError",
    "ObjectInfo",
    "ObjectLostError",
    "ObjectNotFoundError",
    "ObjectRecreatedError",
    "ObjectRolledBackError",
    "PerAxis",
    "PermissionDeniedError",
    "Potts",
    "RandomRegular",
    "RemoteObject",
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


def __getattr__(name: str) -> Any:
    """The clients load on first use, since gRPC takes longer to import than all the rest."""
    if name not in __all__:
        raise AttributeError(f"module 'localgibbs_client' has no attribute {name!r}")
    module = "aio" if "async" in name.lower() else "client"
    return getattr(import_module(f"localgibbs_client.{module}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
