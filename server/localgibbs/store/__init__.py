"""Objects kept in Redis. docs/storage.md gives the layout, and docs/failures.md the promises."""

from localgibbs.store.embedded import EmbeddedRedis
from localgibbs.store.manifest import MAX_NAME_BYTES, Manifest, check_name
from localgibbs.store.objects import StoredObject
from localgibbs.store.store import (
    DEFAULT_CACHE_BYTES,
    DEFAULT_LEASE_SECONDS,
    DEFAULT_TILE_CACHE_BYTES,
    Store,
)
from localgibbs.store.versions import Version

__all__ = [
    "DEFAULT_CACHE_BYTES",
    "DEFAULT_LEASE_SECONDS",
    "DEFAULT_TILE_CACHE_BYTES",
    "MAX_NAME_BYTES",
    "EmbeddedRedis",
    "Manifest",
    "Store",
    "StoredObject",
    "Version",
    "check_name",
]
