"""The Lua scripts. Each is atomic, and safe to run again after a lost reply."""

import hashlib
from importlib.resources import files


class Script:
    def __init__(self, *names: str) -> None:
        self.source = b"".join((files(__name__) / f"{name}.lua").read_bytes() for name in names)
        self.sha = hashlib.sha1(self.source, usedforsecurity=False).hexdigest().encode()


ACQUIRE = Script("object", "lease", "acquire")
COMMIT = Script("object", "commit")
RENEW = Script("object", "lease", "renew")
RELEASE = Script("object", "lease", "release")
SCAN = Script("object", "scan")
TOUCH = Script("object", "touch")
DELETE = Script("delete")
STAGE = Script("stage")
PUBLISH = Script("publish")
PUT_TILES = Script("put_tiles")
