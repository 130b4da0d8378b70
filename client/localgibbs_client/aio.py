"""The asyncio twin of `localgibbs_client.client`, where the methods are documented."""

import asyncio
import builtins
import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Self, TypeVar

import grpc

from localgibbs_client.addresses import DEFAULT_ADDRESS
from localgibbs_client.base_object import ALL, nodes_of, set_attribute
from localgibbs_client.checks import Floats, States
from localgibbs_client.client import Client, RemoteObject, ServedChunks
from localgibbs_client.dask_array import samples_of
from localgibbs_client.description import Description, Seed
from localgibbs_client.indexing import select
from localgibbs_client.models import Model, Pins
from localgibbs_client.remote import catalog, servers
from localgibbs_client.remote.calls import Call, Plan
from localgibbs_client.remote.handle import Handle
from localgibbs_client.remote.info import ObjectInfo
from localgibbs_client.results import Marginal, Promise
from localgibbs_client.v1 import service_pb2 as pb

_Result = TypeVar("_Result")
_Class = TypeVar("_Class", bound=type)

# Below a server's default limits, so that one large `gather` queues here and is not refused.
_CALLS_AT_ONCE = 32


def connect_async(
    address: str | Sequence[str] = DEFAULT_ADDRESS,
    *,
    token: str | None = None,
    tls: servers.Tls = None,
    timeout: float | None = servers.DEFAULT_TIMEOUT,
    retry_seconds: float = servers.DEFAULT_RETRY_SECONDS,
) -> "AsyncClient":
    """Make a client for asyncio. Cancelling a task cancels its work on the server.

    Parameters
    ----------
    address, token, tls, timeout, retry_seconds
        As for `connect`.

    Returns
    -------
    AsyncClient
        Use it in an `async with` block, or await its `close`.

    Raises
    ------
    InvalidInputError
        As for `connect`.
    """
    return AsyncClient(servers.Servers(grpc.aio, address, token, tls, timeout, retry_seconds))


def _documented_like(twin: type) -> Callable[[_Class], _Class]:
    """Give each method without a docstring that of the plain method with its name."""

    def document(kind: _Class) -> _Class:
        for name, method in vars(kind).items():
            if inspect.isfunction(method) and not method.__doc__ and hasattr(twin, name):
                method.__doc__ = inspect.getdoc(getattr(twin, name))
        return kind

    return document


@_documented_like(Client)
class AsyncClient:
    """A `Client` whose methods are awaited, made by `connect_async`.

    It belongs to the event loop of its first call.
    """

    def __init__(self, replicas: servers.Servers) -> None:
        """@private"""
        self._servers = replicas
        self._room = asyncio.Semaphore(_CALLS_AT_ONCE)

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *exception: object) -> None:
        await self.close()

    async def close(self) -> None:
        for channel in self._servers.release():
            if (closing := channel.close()) is not None:
                await closing

    async def create(
        self,
        name: str,
        model: Model,
        seed: Seed = 0,
        method: str = "auto",
        pins: Pins = None,
        *,
        patient: bool = False,
    ) -> "AsyncRemoteObject":
        return await self._object(
            catalog.create(name, Description(model, seed, method, pins, patient))
        )

    async def get(self, name: str) -> "AsyncRemoteObject":
        return await self._object(catalog.get(name))

    async def list(self) -> builtins.list[ObjectInfo]:
        return await self._run(catalog.list_all())

    async def delete(self, name: str) -> None:
        await self._run(catalog.delete(name))

    async def export(self, name: str, path: catalog.FilePath) -> None:
        await self._run(catalog.export(name, path))

    async def import_(self, name: str, path: catalog.FilePath) -> "AsyncRemoteObject":
        return await self._object(catalog.import_(name, path))

    async def _object(self, plan: Plan[pb.Object]) -> "AsyncRemoteObject":
        return AsyncRemoteObject(self, await self._run(plan))

    async def _run(self, plan: Plan[_Result]) -> _Result:
        try:
            call = next(plan)
            while True:
                try:
                    async with self._room:
                        reply = await self._make(call)
                except BaseException as error:
                    call = plan.throw(error)
                else:
                    call = plan.send(reply)
        except StopIteration as finished:
            result: _Result = finished.value
            return result

    async def _make(self, call: Call) -> Any:
        attempts, metadata = servers.Attempts(self._servers), self._servers.metadata
        while True:
            call.prepare()
            method = self._servers.method(attempts.server, call.rpc)
            if call.streams:
                started = call.start(method, attempts.timeout, metadata)
                result = asyncio.to_thread(call.finish, started)
            else:
                started = result = method(call.request, timeout=attempts.timeout, metadata=metadata)
            try:
                return await result
            except grpc.RpcError as failure:
                await asyncio.sleep(attempts.pause_after(failure))
            finally:
                started.cancel()


@_documented_like(RemoteObject)
class AsyncRemoteObject(Handle):
    """A `RemoteObject` whose queries are awaited, as in `await obj[0:8, 0:8]`."""

    __iter__ = None

    def __init__(self, client: AsyncClient, message: pb.Object) -> None:
        """@private"""
        super().__init__(message)
        self._servers = client._servers
        self._run = client._run

    async def fetch_description(self) -> Description:
        """Download what defines the object, once.

        Returns
        -------
        Description
            With the attributes `model`, `seed`, `method` and `pins`.
        """
        return await self._run(self._plan_description())

    async def fetch_model(self) -> Model:
        """Download the model, once.

        Returns
        -------
        Model
        """
        return (await self.fetch_description()).model

    async def __getitem__(self, key: Any) -> Any:
        chosen = select(self.implicit_graph, key)
        return chosen.shaped(await getattr(self, chosen.query)(*chosen.arguments))

    async def sample(self, vertices: Iterable[Any] = ALL) -> States:
        return await self._run(self._plan_sample(vertices))

    async def window(self, origin: Sequence[int], shape: Sequence[int]) -> States:
        return await self._run(self._plan_window(origin, shape))

    async def draw(self, vertices: Iterable[Any], count: int, start: int = 0) -> States:
        return await self._run(self._plan_draw(vertices, count, start))

    async def draw_window(
        self,
        origin: Sequence[int],
        shape: Sequence[int],
        count: int,
        start: int = 0,
        given: Pins = None,
    ) -> States:
        return await self._run(self._plan_draw_window(origin, shape, count, start, given))

    async def frequencies(
        self,
        origin: Sequence[int],
        shape: Sequence[int],
        count: int,
        start: int = 0,
        given: Pins = None,
    ) -> Floats:
        return await self._run(self._plan_frequencies(origin, shape, count, start, given))

    async def marginals(
        self,
        vertices: Iterable[Any],
        given: Mapping[Any, int] | None = None,
        epsilon: float = 0.01,
        delta: float = 0.01,
        tolerance: float | None = None,
    ) -> list[Marginal]:
        return await self._run(
            self._plan_marginals(vertices, given, Promise(epsilon, delta, tolerance))
        )

    async def marginal(
        self,
        vertex: Any,
        given: Mapping[Any, int] | None = None,
        epsilon: float = 0.01,
        delta: float = 0.01,
        tolerance: float | None = None,
    ) -> Marginal:
        return (await self.marginals([vertex], given, epsilon, delta, tolerance))[0]

    async def log_partition(self, given: Mapping[Any, int] | None = None) -> float:
        return await self._run(self._plan_log_partition(given))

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

    async def annotate(self, graph: Any, name: str = "state") -> None:
        nodes = nodes_of(graph)
        set_attribute(graph, name, nodes, await self.sample(nodes))

    async def resolve_labels(self, texts: Iterable[str]) -> builtins.list[Any]:
        return await self._run(self._plan_resolve(texts))
