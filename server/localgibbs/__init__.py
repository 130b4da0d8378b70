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
from localgibbs_client.models import Coloring, HardCore, Ising, Potts, SpinSystem
from localgibbs_client.results import Marginal, Work

# gRPC and the file readers take longer to import than most queries take to answer.
_LAZY = {
    "RandomObject": "localgibbs.random_object",
    "connect": "localgibbs_client.client",
    "Client": "localgibbs_client.client",
    "RemoteObject": "localgibbs_client.client",
    "connect_async": "localgibbs_client.aio",
    "AsyncClient": "localgibbs_client.aio",
    "AsyncRemoteObject": "localgibbs_client.aio",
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
    return getattr(import_module(_LAZY[name]), name)
