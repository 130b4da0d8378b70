"""Objects kept in Redis.

docs/formats/storage.md gives the layout, and docs/failures.md the promises.
"""

from localgibbs.store.objects.manifest import Manifest
from localgibbs.store.objects.stored_object import StoredObject
from localgibbs.store.redis.embedded import EmbeddedRedis
from localgibbs.store.state.versions import Version
from localgibbs.store.store import Store

__all__ = ["EmbeddedRedis", "Manifest", "Store", "StoredObject", "Version"]
