"""Named objects in one Redis, shared by any number of processes."""

import builtins
import contextlib
import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cache, partial
from itertools import chain
from typing import Self

from localgibbs.budget import Budget
from localgibbs.methods import build_engine
from localgibbs.methods.elimination.plan import TooWideError
from localgibbs.methods.engine import MAX_THREADS, Engine
from localgibbs.store import scripts
from localgibbs.store.keys import object_key
from localgibbs.store.objects import archive
from localgibbs.store.objects.arrays import Arrays
from localgibbs.store.objects.listing import page_of_names
from localgibbs.store.objects.manifest import (
    PACKED_FORMAT,
    Manifest,
    check_name,
    digest,
    newer_format,
)
from localgibbs.store.objects.open_objects import OpenObjects
from localgibbs.store.objects.record import Record, lost, recreated
from localgibbs.store.objects.staging import description_fields, write_object
from localgibbs.store.objects.stored_object import StoredObject
from localgibbs.store.redis.link import Link
from localgibbs.store.redis.risks import risks
from localgibbs.store.state.lease import Renewer
from localgibbs.store.state.page_cache import PageCache
from localgibbs.store.state.stateful_object import StatefulObject
from localgibbs.store.state.versions import FIRST
from localgibbs.store.tiles.cache import TileCache
from localgibbs.store.tiles.tiled_object import TiledObject
from localgibbs_client.checks import States, integer, shown
from localgibbs_client.description import Description
from localgibbs_client.errors import (
    FileFormatError,
    InvalidInputError,
    NotAdmittedError,
    ObjectExistsError,
    ObjectLostError,
    ObjectNotFoundError,
    StoredFormatError,
    UnavailableError,
)
from localgibbs_client.graphs import Box
from localgibbs_client.wire import decode_description, encode_description

_LEASE_SECONDS = (0.01, 3600)
_CHUNKS_PER_READ = 8
_CREATE_ATTEMPTS = 4


class Store:
    """The objects in one Redis. It connects when first needed, and again after a failure.

    Threads may share it. Any method raises `UnavailableError` while Redis cannot be reached.

    Parameters
    ----------
    url : str
        Where Redis is, in one of the forms of docs/failures.md.
    wait_replicas : int
        How many Redis replicas must hold an answer before it is given.
    lease_seconds : float
        How long a dead writer can hold up an object.
    cache_bytes, tile_cache_bytes : int
        The limits on pages kept in this process, and on tiles kept in Redis. Either may be 0.
    threads : int, optional
        The most threads for one query. By default, one for each core.
    arrays : path, optional
        The folder in which the name of a `Lazy` source is looked up.

    Raises
    ------
    InvalidInputError
        If the URL is malformed or a number is out of range.
    """

    def __init__(
        self,
        url: str,
        *,
        wait_replicas: int = 0,
        lease_seconds: float = 5.0,
        cache_bytes: int = 2**26,
        tile_cache_bytes: int = 2**26,
        threads: int | None = None,
        arrays: str | os.PathLike[str] | None = None,
    ) -> None:
        shortest, longest = _LEASE_SECONDS
        if not isinstance(lease_seconds, int | float) or not shortest <= lease_seconds <= longest:
            raise InvalidInputError(
                f"lease_seconds is {shown(lease_seconds)}, "
                f"but it must be from {shortest} to {longest}"
            )
        self._link = Link(url)
        self._wait_replicas = integer(wait_replicas, "wait_replicas", 0, 1000)
        self._threads = None if threads is None else integer(threads, "threads", 1, MAX_THREADS)
        self._renewer = Renewer(lease_seconds)
        self._pages = PageCache(integer(cache_bytes, "cache_bytes", 0))
        self._tiles = TileCache(self._link, integer(tile_cache_bytes, "tile_cache_bytes", 0))
        self._open = OpenObjects()
        self._folder = None if arrays is None else os.path.realpath(arrays)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def create(
        self, name: str, description: Description, budget: Budget | None = None
    ) -> tuple[StoredObject, bool]:
        """The object of that name and description, and whether this call made it.

        Here and in `open` and `import_object`, the method gets `budget.max_table` as its limit.
        """
        check_name(name)
        budget = budget or Budget()
        if description.sources:  # building ties them to this object, so take a copy
            patient, description = (
                description.patient,
                decode_description(encode_description(description)),
            )
            description.patient = patient
        arrays = self._arrays(description)
        admit = cache(partial(self._build, description, budget, pilot=True))
        for _ in range(_CREATE_ATTEMPTS):  # others may be creating and deleting the same name
            try:
                stored, created = self._open_equal(name, description, admit, budget), False
            except (ObjectNotFoundError, ObjectLostError):
                written = self._write(
                    name, admit(), arrays, budget, auto=description.method == "auto"
                )
                if written is None:
                    continue
                stored, created = written, True
            stored.record.await_replicas(FIRST, budget)
            return stored, created
        raise ObjectExistsError(
            f"the key for {shown(name)} is taken, but by no object that stays: use another name"
        )

    def open(self, name: str, budget: Budget, uid: str = "") -> StoredObject:
        """The object of that name, which must be the creation `uid` if one is given.

        With a uid, this asks Redis only about once a second and can do without its reply. Queries
        that rest on stored state make their own check.
        """
        stored = self._open.get(name, uid) if uid else None
        if stored is not None and not self._open.due_for_check(name):
            return stored
        try:
            manifest = self._manifest(check_name(name), uid, budget)
        except UnavailableError:
            if stored is None:
                raise
            return stored
        except (ObjectLostError, StoredFormatError):
            self._forget(name, uid)
            raise
        if stored := self._open.get(name, manifest.uid):
            return stored
        with self._open.loading(name, budget):
            return self._open.get(name, manifest.uid) or self._load(manifest, budget)

    def list(self, page_size: int, page_token: str = "") -> tuple[list[Manifest], str]:
        """One page of the readable objects, by name, and the next page's token or ""."""
        size = integer(page_size, "page_size", 1)
        names, token = page_of_names(self._link, size, page_token)
        manifests = []
        for name in names:
            with contextlib.suppress(ObjectNotFoundError, StoredFormatError):
                manifests.append(self._manifest(name, "", Budget()))
        return manifests, token

    def delete(self, name: str, uid: str = "") -> None:
        """Delete an object, even a damaged one. With a uid, delete only that creation."""
        key = object_key(check_name(name))
        found = self._link.call("HGET", key, "uid")
        _check_uid(name, found, uid)
        self._link.run(scripts.DELETE, [key], [found])
        self._forget(name, found.decode(errors="replace"))

    def export_object(self, name: str, budget: Budget, uid: str = "") -> Iterator[bytes]:
        """The object with all that it had revealed at one moment, in pieces of at most 1 MiB."""
        return archive.export(self.open(name, budget, uid), budget)

    def import_object(
        self,
        name: str,
        chunks: Iterable[bytes],
        budget: Budget,
        request_id: str = "",
        require: archive.Require = lambda _limit, _amount: None,
    ) -> StoredObject:
        """Store an export under a free name, all or nothing.

        It gets a new uid: handles on the original may have seen colors that the export lacks.
        A repeat with the same `request_id` returns the object that was stored.
        """
        request = digest(request_id.encode()).encode() if request_id else b""
        stored = None
        if not self._link.call("EXISTS", object_key(check_name(name))):
            with archive.spool() as file:
                source = archive.Archive(chunks, file, budget, require)
                manifest, packed = source.manifest, source.description
                engine, arrays = self._rebuild(manifest, packed, "the export", budget, source)
                require("max_q", engine.model.q)
                pages = source.pages(engine)
                stored = self._write(name, engine, arrays, budget, pages, source.pending, request)
        stored = stored or self._open_imported(name, request, budget)
        stored.record.await_replicas(FIRST, budget)
        return stored

    def count_open(self) -> int:
        """How many objects this process has ready to answer."""
        return len(self._open)

    def ping(self, *, writes: bool = True) -> None:
        """Raise unless all of Redis answers and, with `writes`, could store a commit."""
        self._link.probe(writes=writes)

    def warnings(self) -> builtins.list[str]:
        """How Redis, as it is set up, could lose objects or fail queries."""
        return risks(self._link, self._wait_replicas)

    def close(self) -> None:
        self._renewer.close()
        self._link.close()

    def _manifest(self, name: str, uid: str, budget: Budget) -> Manifest:
        budget.redis_round_trips += 1
        found, form, packed = self._link.call(
            "HMGET", object_key(name), "uid", "format", "manifest"
        )
        _check_uid(name, found, uid)
        what = f"object {shown(name)}"
        if form != PACKED_FORMAT:
            raise newer_format(what, form and form.decode(errors="replace"))
        # Trust the key and the uid field over the manifest, since the hash may have been renamed.
        return replace(Manifest.unpack(packed, what), name=name, uid=found.decode(errors="replace"))

    def _open_equal(
        self, name: str, wanted: Description, admit: Callable[[], Engine], budget: Budget
    ) -> StoredObject:
        """`admit` is called only if nothing else tells which method "auto" means."""
        stored = self.open(name, budget)
        known = stored.manifest
        # What "fastest" means may change, so it is content with any method that keeps no state.
        content = wanted.method == "fastest" and not stored.engine.stateful
        method = known.method if content or wanted.method == "auto" else wanted.method
        resolved = Description(wanted.model, wanted.seed, method, wanted.pins)
        packed = encode_description(resolved)
        # Another release may have had another canonical form, so unequal bytes are not enough.
        equal = (
            packed == stored.description_bytes()
            or packed == encode_description(stored.engine.description)
            or encode_description(resolved, legacy=True) == stored.description_bytes()
        )
        if not equal or (wanted.method == "auto" and not known.auto and admit().name != method):
            raise ObjectExistsError(
                f"object {shown(name)} exists with another description ({known.summary}, seed "
                f"{known.seed}, method {known.method}): use another name, or delete it first"
            )
        return stored

    def _open_imported(self, name: str, request: bytes, budget: Budget) -> StoredObject:
        uid, made_by = None, None
        with contextlib.suppress(StoredFormatError):  # another program's key is taken too
            uid, made_by = self._link.call("HMGET", object_key(name), "uid", "request")
        if uid is None or made_by != request:
            raise ObjectExistsError(
                f"object {shown(name)} exists: import under another name, or delete it first"
            )
        return self.open(name, budget, uid.decode(errors="replace"))

    def _write(
        self,
        name: str,
        engine: Engine,
        arrays: Arrays | None,
        budget: Budget,
        pages: Iterable[dict[int, bytes]] = (),
        pending: int | None = None,
        request: bytes = b"",
        *,
        auto: bool = False,
    ) -> StoredObject | None:
        packed = encode_description(engine.description)
        manifest = Manifest.new(name, engine, packed, auto)
        pages = chain(pages, [arrays.unsaved] if arrays else [])
        if not write_object(self._link, manifest, packed, budget, pages, pending, request):
            return None
        return self._adopt(manifest, engine, packed, arrays)

    def _load(self, manifest: Manifest, budget: Budget) -> StoredObject:
        record = Record(self._link, manifest.name, manifest.uid, self._wait_replicas)
        fields = description_fields(manifest.description_size)
        chunks = []
        for first in range(0, len(fields), _CHUNKS_PER_READ):
            budget.charge()
            chunks += record.read(fields[first : first + _CHUNKS_PER_READ], budget)[1:]
        packed, what = b"".join(filter(None, chunks)), f"object {shown(manifest.name)}"
        if digest(packed) != manifest.description_sha256:
            raise StoredFormatError(f"the description of {what} is damaged: import an export of it")
        engine, arrays = self._rebuild(manifest, packed, what, budget, record)
        return self._adopt(manifest, engine, packed, arrays)

    def _arrays(self, description: Description) -> Arrays | None:
        """Make the description's paths names within the folder, if it has any."""
        named = [leaf for leaf in description.lazy_sources() if leaf.path is not None]
        arrays = Arrays(self._folder) if named else None
        for leaf in named:
            leaf.keeper = arrays
        return arrays

    def _build(self, description: Description, budget: Budget, *, pilot: bool) -> Engine:
        build = partial(
            build_engine,
            threads=self._threads,
            pilot=pilot,
            interrupt=budget.charge,
            max_table=budget.max_table,
        )
        for leaf in reversed(list(description.lazy_sources())):
            if leaf.layer is not None:
                leaf.layer.ask = partial(_window, build(leaf.layer.description), budget.max_work)
            elif pilot:
                leaf.keeper.locate(leaf.path)
        return build(description)

    def _rebuild(
        self,
        manifest: Manifest,
        packed: bytes,
        what: str,
        budget: Budget,
        origin: Record | archive.Archive,
    ) -> tuple[Engine, Arrays | None]:
        """The engine of an earlier creation, which must give the same answers as it did then."""
        try:
            description = decode_description(packed)
            description.patient, arrays = manifest.patient, self._arrays(description)
            if arrays and isinstance(origin, Record):
                arrays.record = origin
            elif arrays and isinstance(origin, archive.Archive):
                arrays.unsaved = origin.digests()
            engine = self._build(description, budget, pilot=not isinstance(origin, Record))
        except (TooWideError, FileFormatError):
            raise  # this server's limit on tables or its folder is at fault, and not the data
        except (InvalidInputError, NotAdmittedError) as error:
            raise StoredFormatError(f"this release cannot open {what}: {error}") from None
        then = manifest.method, manifest.seed, manifest.parameters
        now = engine.description.method, engine.seed, engine.parameters
        if now != then:
            raise StoredFormatError(
                f"{what} was made with the method, seed and parameters {shown(then)}, but this "
                f"release derives {shown(now)}: open it with the release that made it"
            )
        return engine, arrays

    def _adopt(
        self, manifest: Manifest, engine: Engine, packed: bytes, arrays: Arrays | None
    ) -> StoredObject:
        record = Record(self._link, manifest.name, manifest.uid, self._wait_replicas)
        if arrays:
            arrays.record, arrays.unsaved = record, {}
        stored: StoredObject
        if engine.stateful:
            stored = StatefulObject(manifest, engine, packed, record, self._pages, self._renewer)
        elif engine.tile_shape is not None and self._tiles.slots:
            stored = TiledObject(manifest, engine, packed, record, self._tiles, arrays=arrays)
        else:
            stored = StoredObject(manifest, engine, packed, record, arrays=arrays)
        self._open.add(stored)
        return stored

    def _forget(self, name: str, uid: str) -> None:
        self._open.drop(name, uid)
        self._pages.drop(uid)


def _window(
    engine: Engine, max_work: int, origin: tuple[int, ...], shape: tuple[int, ...]
) -> States:
    return engine.window(Box(origin, shape), Budget(max_work))


def _check_uid(name: str, found: bytes | None, expected: str) -> None:
    if found is None and not expected:
        raise ObjectNotFoundError(
            f"there is no object {shown(name)}: create it, or list the others"
        )
    if found is None:
        raise lost(name)
    if expected and found.decode(errors="replace") != expected:
        raise recreated(name)
