"""The Lua scripts. Each is atomic, and safe to run again after a lost reply.

Redis logs a script with several writes as a transaction, and Valkey 8.1 can bring back the first
writes of one that a crash has torn. So a script either makes one write, or makes writes of which
any first few are harmless. docs/formats/storage.md has the reasons.
"""

import hashlib
from importlib.resources import files

_SPREAD = ", ".join(f"ARGV[last - {back}]" for back in reversed(range(200))).encode()


class Script:
    """The named files, joined.

    With `allow_oom` it may write at the memory limit. `after` is a script to run on its first key
    just before it, in the same round trip.
    """

    def __init__(self, *names: str, allow_oom: bool = False, after: "Script | None" = None) -> None:
        body = b"".join((files(__name__) / f"{name}.lua").read_bytes() for name in names)
        flags = b"#!lua flags=allow-oom\n" if allow_oom else b""
        self.source = flags + body.replace(b"LAST_200_ARGUMENTS", _SPREAD)
        self.sha = hashlib.sha1(self.source, usedforsecurity=False).hexdigest().encode()
        self.after = after


MARK = Script("mark", allow_oom=True)
ACQUIRE = Script("object", "lease", "acquire")
COMMIT = Script("object", "commit", allow_oom=True, after=MARK)
PRUNE = Script("object", "prune", allow_oom=True)
RENEW = Script("object", "lease", "renew", allow_oom=True)
RELEASE = Script("object", "lease", "release")
SCAN = Script("object", "scan")
DIGESTS = Script("object", "digests", after=MARK)
TOUCH = Script("object", "mark", "touch", allow_oom=True)
DELETE = Script("delete", after=MARK)
STAGE = Script("stage")
PUBLISH = Script("publish")
PUT_TILES = Script("put_tiles")
PROBE = Script("probe", allow_oom=True)
DENIED = Script("denied")
