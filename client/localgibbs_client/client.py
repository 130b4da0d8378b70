"""The client of a localgibbs server."""

import builtins
import time
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Self, TypeVar

import grpc

from localgibbs_client.addresses import DEFAULT_ADDRESS
from localgibbs_client.base_object import BaseObject
from localgibbs_client.checks import States
from localgibbs_client.description import Description
from localgibbs_client.models import Model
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
from localgibbs_client.results import Marginal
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
    """A client of the server at HOST:PORT, or of several that share one Redis.

    `tls` is True to trust the usual certificate authorities, or the path or PEM bytes of your
    own. `timeout` is the deadline of each call in seconds. A call that finds no server able to
    answer is repeated for `retry_seconds`. Nothing is sent before the first call.
    """
    return Client(Servers(grpc, address, token, tls, timeout, retry_seconds))


class Client:
    """Made by `connect`. Any number of threads may share it and its objects."""

    def __init__(self, servers: Servers) -> None:
        self._servers = servers

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        for channel in self._servers.release():
            channel.close()

    def create(
        self,
        name: str,
        model: Model,
        seed: int = 0,
        method: str = "auto",
        pins: Mapping[Any, int] | None = None,
    ) -> "RemoteObject":
        """Create an object, or get it if it exists with the same description."""
        plan = catalog.create(name, Description(model, seed, method, pins))
        return RemoteObject(self, self._run(plan))

    def get(self, name: str) -> "RemoteObject":
        """An existing object. Its graph stays on the server."""
        return RemoteObject(self, self._run(catalog.get(name)))

    def list(self) -> builtins.list[ObjectInfo]:
        """All objects, by name."""
        return self._run(catalog.list_all())

    def delete(self, name: str) -> None:
        """Delete an object with all that it has revealed."""
        self._run(catalog.delete(name))

    def export(self, name: str, path: catalog.FilePath) -> None:
        """Save an object with its revealed state in a file."""
        self._run(catalog.export(name, path))

    def import_(self, name: str, path: catalog.FilePath) -> "RemoteObject":
        """Create an object from a file that `export` wrote."""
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
    """An object on a server, with the same queries as one in this process."""

    def __init__(self, client: Client, message: pb.Object) -> None:
        super().__init__(message)
        self._run = client._run

    @property
    def description(self) -> Description:
        """The model, seed, method and pins. The first use downloads them."""
        return self._run(self._plan_description())

    @property
    def model(self) -> Model:
        return self.description.model

    def sample(self, vertices: Iterable[Any]) -> States:
        return self._run(self._plan_sample(vertices))

    def window(self, origin: Sequence[int], shape: Sequence[int]) -> States:
        return self._run(self._plan_window(origin, shape))

    def draw(self, vertices: Iterable[Any], count: int, start: int = 0) -> States:
        return self._run(self._plan_draw(vertices, count, start))

    def marginals(
        self,
        vertices: Iterable[Any],
        given: Mapping[Any, int] | None = None,
        epsilon: float = 0.01,
        delta: float = 0.01,
    ) -> list[Marginal]:
        return self._run(self._plan_marginals(vertices, given, epsilon, delta))

    def log_partition(self, given: Mapping[Any, int] | None = None) -> float:
        return self._run(self._plan_log_partition(given))

    def resolve_labels(self, texts: Iterable[str]) -> list[Any]:
        """The vertex that each typed text means: that string, else the number or tuple in it."""
        return self._run(self._plan_resolve(texts))
