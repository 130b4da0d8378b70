"""Where the HTTP routes find objects: in this server's store, or on another server."""

import ipaddress
import threading
from abc import ABC, abstractmethod
from collections import OrderedDict
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np

from localgibbs.pictures.marks import Drawable
from localgibbs.service.calls import ServedCall
from localgibbs.service.http.parameters import Parameters
from localgibbs.service.queries import KeptObject, ObjectQuery
from localgibbs.service.settings import Settings
from localgibbs.store import Manifest, Store
from localgibbs_client.addresses import Address
from localgibbs_client.checks import States, shown
from localgibbs_client.client import Client, ObjectInfo, RemoteObject
from localgibbs_client.errors import ObjectRecreatedError
from localgibbs_client.results import Marginal, Promise

_PAGE_SIZE = 1000
_MOST_HANDLES = 16


class Explorable(Drawable, Protocol):
    def marginal(
        self,
        vertex: Any,
        given: Mapping[Any, int],
        epsilon: float,
        delta: float,
        tolerance: float | None,
    ) -> Marginal: ...


class Found(NamedTuple):
    obj: Explorable
    uid: str
    python: Callable[[], str]
    """Lines that give the same object the name `obj`."""
    settings: Mapping[str, str] = {}
    """The present values of what the page may change."""
    page: Callable[[], Mapping[str, Any]] = dict
    """More facts for the page: what it may offer, and what it opens with."""
    look: Mapping[str, Any] = {}
    """The "palette" and the "names" of pictures, unless a request has its own."""


class ObjectSource(ABC):
    settings: ClassVar[Sequence[str]] = ()
    """The parameters that change an object, which every route then takes."""

    @abstractmethod
    def list(self, page_token: str) -> tuple[list[dict[str, str]], str]:
        """A page of `listed` objects, and the next page's token or ""."""

    @abstractmethod
    def find(self, name: str, uid: str, parameters: Parameters, call: ServedCall) -> Found:
        """The object of that name, which must be the creation `uid` if that is not empty."""

    def close(self) -> None:  # noqa: B027 (most sources have nothing to end)
        """End the work that cancelling a call does not reach."""


def listed(info: Manifest | ObjectInfo) -> dict[str, str]:
    return {key: str(getattr(info, key)) for key in ("name", "uid", "method", "seed", "summary")}


def check_uid(name: str, found: str, expected: str) -> None:
    if expected not in ("", found):
        raise ObjectRecreatedError(f"object {shown(name)} was created anew: ask for its new uid")


def connection_code(address: str | Sequence[str], name: str, tls: object, token: bool) -> str:
    options = f", tls={tls!r}" * (tls is not None) + ', token="YOUR TOKEN"' * token
    return f"server = lg.connect({address!r}{options})\nobj = server.get({name!r})"


class QueriedObject:
    """An object of this process, asked by labels within one call's limits."""

    def __init__(self, kept: KeptObject, call: ServedCall) -> None:
        self._query = ObjectQuery(kept, call)
        self.model, self.method, self.seed = kept.engine.model, kept.engine.name, kept.engine.seed

    def sample(self, vertices: Iterable[Any]) -> States:
        ids = self.model.graph.ids(vertices)
        self._query.count_vertices(len(ids))
        return self._query.sample(ids)

    def window(self, origin: Sequence[int], shape: Sequence[int]) -> States:
        box = self._query.box(origin, shape)
        states = np.empty(box.shape, np.int32)
        for piece, part in self._query.window_pieces(box):
            states[piece.slices] = part
        return states

    def marginal(
        self,
        vertex: Any,
        given: Mapping[Any, int],
        epsilon: float,
        delta: float,
        tolerance: float | None,
    ) -> Marginal:
        ids, evidence = self.model.graph.ids([vertex]), self.model.assignment(given)
        self._query.count_vertices(1 + len(evidence))
        return self._query.marginals(ids, [evidence], Promise(epsilon, delta, tolerance))[0]


class StoreSource(ObjectSource):
    """The objects of `localgibbs serve`."""

    def __init__(self, store: Store, settings: Settings, grpc_port: int) -> None:
        self._store, self._settings = store, settings
        self._grpc = Address(Address.parse(settings.listen).host, grpc_port)

    def list(self, page_token: str) -> tuple[list[dict[str, str]], str]:
        manifests, token = self._store.list(_PAGE_SIZE, page_token)
        return [listed(manifest) for manifest in manifests], token

    def find(self, name: str, uid: str, parameters: Parameters, call: ServedCall) -> Found:
        def python() -> str:
            address, tls = self._grpc, None if self._settings.tls is None else True
            if ipaddress.ip_address(address.host).is_unspecified:
                address = address._replace(host=parameters.request.url.hostname or "localhost")
            return connection_code(str(address), name, tls, bool(self._settings.tokens))

        stored = self._store.open(name, call.budget, uid)
        return Found(QueriedObject(stored, call), stored.manifest.uid, python)


class _RelayedObject:
    """An object of another server. A window waits for its turn here, where it can be cancelled."""

    def __init__(self, remote: RemoteObject, call: ServedCall) -> None:
        self._remote, self._call = remote, call
        self.model, self.method, self.seed = remote.model, remote.method, remote.seed
        self.sample, self.marginal = remote.sample, remote.marginal

    def window(self, origin: Sequence[int], shape: Sequence[int]) -> States:
        with self._call.share.whole():
            self._call.caller.check_waiting()
            return self._remote.window(origin, shape)


class RemoteSource(ObjectSource):
    """The objects of `localgibbs explore --server`. `python` gives the lines that get one."""

    def __init__(self, client: Client, python: Callable[[str], str]) -> None:
        self._client, self._python = client, python
        self._handles: OrderedDict[str, RemoteObject] = OrderedDict()
        self._lock = threading.Lock()

    def list(self, page_token: str) -> tuple[list[dict[str, str]], str]:
        return [listed(info) for info in self._client.list()], ""

    def close(self) -> None:
        self._client.close()

    def find(self, name: str, uid: str, parameters: Parameters, call: ServedCall) -> Found:
        remote = self._client.get(name)
        check_uid(name, remote.uid, uid)
        with self._lock:  # a kept handle holds the model, and notices a rollback
            remote = self._handles.setdefault(remote.uid, remote)
            self._handles.move_to_end(remote.uid)
            if len(self._handles) > _MOST_HANDLES:
                self._handles.popitem(last=False)
        return Found(_RelayedObject(remote, call), remote.uid, lambda: self._python(name))
