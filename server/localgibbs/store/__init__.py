"""Objects kept in Redis.

docs/formats/storage.md gives the layout, and docs/failures.md the promises.
"""

from localgibbs.store.objects.manifest import MAX_NAME_BYTES, Manifest, check_name
from localgibbs.store.objects.stored_object import StoredObject
from localgibbs.store.redis.embedded import EmbeddedRedis
from localgibbs.store.state.versions import Version
from localgibbs.store.store import (
    DEFAULT_CACHE_BYTES,
    DEFAULT_LEASE_SECONDS,
    DEFAULT_TILE_CACHE_BYTES,
    Store,
)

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
