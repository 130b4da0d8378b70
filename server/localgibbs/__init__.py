"""Local access to exact samples of colorings and spin systems on huge graphs."""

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
from localgibbs_client.models import Coloring, FactorGraph, HardCore, Ising, PerAxis, Potts, SpinSystem
from localgibbs_client.results import Marginal, Work

if TYPE_CHECKING:
    from localgibbs.files import (
        GraphFileWarning,
        read_evidence,
        read_graph,
        read_pins,
        read_uai,
        read_vertices,
        write_mar,
    )
    from localgibbs.pictures import render
    from localgibbs.random_object import RandomObject, log_partition
    from localgibbs_client.aio import AsyncClient, AsyncRemoteObject, connect_async
    from localgibbs_client.client import Client, ObjectInfo, RemoteObject, connect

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
    "GraphFileWarning",
    "GraphFunctionError",
    "HardCore",
    "ImplicitGraph",
    "InvalidInputError",
    "Ising",
    "Lattice",
    "LimitError",
    "Marginal",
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
    "RandomObject",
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
    "log_partition",
    "read_evidence",
    "read_graph",
    "read_pins",
    "read_uai",
    "read_vertices",
    "render",
    "write_mar",
]

# gRPC and the file readers take longer to import than most queries take to answer.
_LAZY = {
    "RandomObject": "localgibbs.random_object",
    "log_partition": "localgibbs.random_object",
    "connect": "localgibbs_client.client",
    "Client": "localgibbs_client.client",
    "ObjectInfo": "localgibbs_client.client",
    "RemoteObject": "localgibbs_client.client",
    "connect_async": "localgibbs_client.aio",
    "AsyncClient": "localgibbs_client.aio",
    "AsyncRemoteObject": "localgibbs_client.aio",
    "GraphFileWarning": "localgibbs.files",
    "read_graph": "localgibbs.files",
    "read_uai": "localgibbs.files",
    "read_evidence": "localgibbs.files",
    "read_pins": "localgibbs.files",
    "read_vertices": "localgibbs.files",
    "write_mar": "localgibbs.files",
    "render": "localgibbs.pictures",
}


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module 'localgibbs' has no attribute {name!r}")
    globals()[name] = getattr(import_module(_LAZY[name]), name)
    return globals()[name]


def __dir__() -> list[str]:
    return list(__all__)
