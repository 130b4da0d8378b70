"""The client of a localgibbs server."""

import builtins
import time
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Self, TypeVar

import grpc

from localgibbs_client.addresses import DEFAULT_ADDRESS
from localgibbs_client.base_object import ALL, BaseObject, require_lattice
from localgibbs_client.checks import Floats, States
from localgibbs_client.dask_array import Chunks, Samples, samples_of
from localgibbs_client.description import Description, Seed
from localgibbs_client.models import Model, Pins
from localgibbs_client.remote import catalog
from localgibbs_client.remote.calls import Call, Plan
from localgibbs_client.remote.handle import Handle
from localgibbs_client.remote.info import ObjectInfo
from localgibbs_client.remote.servers import (
    DEFAULT_RETRY_SECONDS,
    DEFAULT_TIMEOUT,
    Attempts,
    Servers,
    Tls,
)
from localgibbs_client.results import Marginal, Promise
from localgibbs_client.v1 import service_pb2 as pb

__all__ = ["Client", "ObjectInfo", "RemoteObject", "connect"]

_Result = TypeVar("_Result")


def connect(
    address: str | Sequence[str] = DEFAULT_ADDRESS,
    *,
    token: str | None = None,
    tls: Tls = None,
    timeout: float | None = DEFAULT_TIMEOUT,
    retry_seconds: float = DEFAULT_RETRY_SECONDS,
) -> "Client":
    """Make a client of a localgibbs server. Nothing is sent before its first call.

    Parameters
    ----------
    address : str or sequence of str, default "127.0.0.1:50051"
        HOST:PORT, or a list of servers that share one Redis.
    token : str, optional
        The bearer token, if the server asks for one.
    tls : bool, path or bytes, optional
        True to trust the usual certificate authorities, or the path or PEM bytes of your own.
        False lets a token travel unencrypted beyond this machine.
    timeout : float or None, default 300
        The deadline of each call in seconds, retries included.
    retry_seconds : float, default 2
        How long to keep trying once a call has found no server able to answer.

    Returns
    -------
    Client
        Use it in a `with` block, or close it.

    Raises
    ------
    InvalidInputError
        If an argument is malformed, or a token would travel unencrypted by accident.

    Examples
    --------
    >>> import localgibbs as lg
    >>> model = lg.Coloring(lg.Lattice((2**32, 2**32)), q=16)
    >>> with lg.connect("127.0.0.1:50051") as server:  # doctest: +SKIP
    ...     tile = server.create("plane", model, seed=7)[-8:8, 0:16]
    """
    return Client(Servers(grpc, address, token, tls, timeout, retry_seconds))


class Client:
    """A connection to a server, made by `connect`. Threads may share it and its objects.

    Beside the errors that each method names, any call may raise `UnavailableError`,
    `DeadlineError`, `AuthenticationError` or `PermissionDeniedError`.
    """

    def __init__(self, servers: Servers) -> None:
        """@private"""
        self._servers = servers

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the connection. The objects stay on the server."""
        for channel in self._servers.release():
            channel.close()

    def create(
        self,
        name: str,
        model: Model,
        seed: Seed = 0,
        method: str = "auto",
        pins: Pins = None,
        *,
        patient: bool = False,
    ) -> "RemoteObject":
        """Create an object, or get it if it exists with the same description.

        Parameters
        ----------
        name : str
            Any printable text of up to 255 bytes.
        model, seed, method, pins, patient
            As for `RandomObject`. The graph cannot be an `ImplicitGraph`, and a `Lazy` must hold
            an object, or a name within the server's folder of arrays.

        Returns
        -------
        RemoteObject

        Raises
        ------
        ObjectExistsError
            If the name belongs to an object with another description.
        InvalidInputError, NotAdmittedError, LimitError
            As for `RandomObject`, or if the model passes a limit of the server.
        """
        plan = catalog.create(name, Description(model, seed, method, pins, patient))
        return RemoteObject(self, self._run(plan))

    def get(self, name: str) -> "RemoteObject":
        """Find an existing object. Its graph stays on the server.

        Parameters
        ----------
        name : str
            The name that it was created under.

        Returns
        -------
        RemoteObject

        Raises
        ------
        ObjectNotFoundError
            If no object has that name.
        """
        return RemoteObject(self, self._run(catalog.get(name)))

    def list(self) -> builtins.list[ObjectInfo]:
        """List the server's objects.

        Returns
        -------
        list of ObjectInfo
            Sorted by name.
        """
        return self._run(catalog.list_all())

    def delete(self, name: str) -> None:
        """Delete an object with all that it has revealed.

        Parameters
        ----------
        name : str
            The object's name.

        Raises
        ------
        ObjectNotFoundError
            If no object has that name.
        """
        self._run(catalog.delete(name))

    def export(self, name: str, path: catalog.FilePath) -> None:
        """Save an object with its revealed state in a file.

        Parameters
        ----------
        name : str
            The object's name.
        path : str or path
            The file, which appears whole or not at all.

        Raises
        ------
        ObjectNotFoundError
            If no object has that name.
        InvalidInputError
            If the file cannot be written.
        """
        self._run(catalog.export(name, path))

    def import_(self, name: str, path: catalog.FilePath) -> "RemoteObject":
        """Create an object from a file that `export` wrote.

        Parameters
        ----------
        name : str
            A name that is free.
        path : str or path
            The file.

        Returns
        -------
        RemoteObject
            The same sample, under a new uid.

        Raises
        ------
        ObjectExistsError
            If the name is taken.
        FileFormatError, StoredFormatError
            If the file cannot be read, or is damaged.
        """
        return RemoteObject(self, self._run(catalog.import_(name, path)))

    def _run(self, plan: Plan[_Result]) -> _Result:
        try:
            call = next(plan)
            while True:
                try:
                    reply = self._make(call)
                except BaseException as error:
                    call = plan.throw(error)
                else:
                    call = plan.send(reply)
        except StopIteration as finished:
            result: _Result = finished.value
            return result

    def _make(self, call: Call) -> Any:
        servers = self._servers
        attempts = Attempts(servers)
        while True:
            call.prepare()
            try:
                method = servers.method(attempts.server, call.rpc)
                if not call.streams:
                    return method(call.request, attempts.timeout, servers.metadata)
                started = call.start(method, attempts.timeout, servers.metadata)
                try:
                    return call.finish(started)
                finally:
                    started.cancel()  # after Ctrl-C, this stops the server's work
            except grpc.RpcError as failure:
                time.sleep(attempts.pause_after(failure))


class RemoteObject(Handle, BaseObject):
    """An object on a server, from `Client.create` or `Client.get`.

    It has the queries of a `RandomObject`. They may also raise the errors of any `Client` call, and
    `ObjectLostError` if the server no longer has what this handle has seen.

    Attributes
    ----------
    name : str
    uid : str
        Different for every creation, so a handle never answers from a later one.
    q : int
        The number of states.
    info : ObjectInfo
    graph_kind : str
        "lattice", "random_regular" or "explicit".
    implicit_graph : graph or None
        The graph, unless it is explicit: that one is downloaded only with `model`.
    """

    def __init__(self, client: Client, message: pb.Object) -> None:
        """@private"""
        super().__init__(message)
        self._servers = client._servers
        self._run = client._run

    @property
    def description(self) -> Description:
        """The model, seed, method and pins. The first use downloads them."""
        return self._run(self._plan_description())

    def sample(self, vertices: Iterable[Any] = ALL) -> States:
        return self._run(self._plan_sample(vertices))

    def window(self, origin: Sequence[int], shape: Sequence[int]) -> States:
        return self._run(self._plan_window(origin, shape))

    def draw(self, vertices: Iterable[Any], count: int, start: int = 0) -> States:
        return self._run(self._plan_draw(vertices, count, start))

    def draw_window(
        self,
        origin: Sequence[int],
        shape: Sequence[int],
        count: int,
        start: int = 0,
        given: Pins = None,
    ) -> States:
        return self._run(self._plan_draw_window(origin, shape, count, start, given))

    def frequencies(
        self,
        origin: Sequence[int],
        shape: Sequence[int],
        count: int,
        start: int = 0,
        given: Pins = None,
    ) -> Floats:
        return self._run(self._plan_frequencies(origin, shape, count, start, given))

    def marginals(
        self,
        vertices: Iterable[Any],
        given: Mapping[Any, int] | None = None,
        epsilon: float = 0.01,
        delta: float = 0.01,
        tolerance: float | None = None,
    ) -> list[Marginal]:
        return self._run(self._plan_marginals(vertices, given, Promise(epsilon, delta, tolerance)))

    def log_partition(self, given: Mapping[Any, int] | None = None) -> float:
        return self._run(self._plan_log_partition(given))

    def to_dask(
        self,
        origin: Sequence[int],
        shape: Sequence[int],
        chunks: Any = 1024,
        *,
        count: int | None = None,
        start: int = 0,
        given: Pins = None,
        frequencies: bool = False,
    ) -> Any:
        samples = samples_of(count, start, given, self.q, frequencies)
        return ServedChunks(self._servers, self, origin, shape, samples).as_array(chunks)

    def resolve_labels(self, texts: Iterable[str]) -> list[Any]:
        """Find the vertices that a person means by typed text.

        Parameters
        ----------
        texts : iterable of str
            Each means the vertex with that string as its label if there is one, and else the
            number or tuple that it spells, as in "7" or "3,4".

        Returns
        -------
        list of labels

        Raises
        ------
        UnknownVertexError
            If a text means no vertex.
        """
        return self._run(self._plan_resolve(texts))


class ServedChunks(Chunks):
    """Asks the server for each chunk, as the same creation and version that `handle` knew."""

    def __init__(
        self,
        servers: Servers,
        handle: Handle,
        origin: Sequence[int],
        shape: Sequence[int],
        samples: Samples | None,
    ) -> None:
        self.samples = samples
        self.box = require_lattice(handle.implicit_graph).box(origin, shape)
        self._arguments = servers.arguments
        self._object = handle._message.SerializeToString()
        self._known = pb.Receipt(version=handle._ref.seen).SerializeToString()

    def ask(self, query: str, origin: list[int], shape: list[int], *rest: int) -> Any:
        with Client(Servers(grpc, *self._arguments)) as client:
            obj = RemoteObject(client, pb.Object.FromString(self._object))
            obj._note(pb.Receipt.FromString(self._known))
            given = [self.samples.given] if self.samples else []
            return getattr(obj, query)(origin, shape, *rest, *given)
