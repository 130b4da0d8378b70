"""Runs the store's scripts and commands on Redis, and turns failures into our errors."""

import contextlib
import re
from collections.abc import Iterator, Sequence
from typing import Any

import redis

from localgibbs.store import scripts
from localgibbs.store.keys import probe_key
from localgibbs.store.redis.full_disk import read_note
from localgibbs.store.redis.node import Command, Node
from localgibbs.store.redis.routing import router_for
from localgibbs.store.redis.urls import parse_url
from localgibbs.store.scripts import Script
from localgibbs_client.errors import Error, StoredFormatError, StoreFullError, UnavailableError

_SCRIPTED_COMMANDS = (
    *("TIME", "EXISTS KEY", "UNLINK KEY", "PERSIST KEY", "EXPIRE KEY 1", "RENAME KEY KEY"),
    *("SET KEY 1", "HGET KEY 1", "HMGET KEY 1", "HSET KEY 1 1", "HDEL KEY 1", "HSCAN KEY 0"),
)
_DENIED_IN_SCRIPT = re.compile("ACL failure in script|user executing the script")
_NO_ROOM = re.compile("MISCONF.*(No space left on device|Disk quota exceeded|File too large)")
_NOTHING_STORED = "nothing new was stored, and earlier answers stand"


class SlotMovingError(UnavailableError):
    """A script on two keys must wait until the cluster has moved their slot."""


class Link:
    def __init__(self, url: str) -> None:
        location = parse_url(url)
        self._router = router_for(location)
        self._endpoints = location.endpoints
        self._passwords = [
            options["password"]
            for options in (location.options, location.sentinel_options)
            if options.get("password")
        ]

    def run(
        self,
        script: Script,
        keys: Sequence[bytes],
        arguments: Sequence[str | bytes | int],
        *following: Command,
    ) -> list[Any]:
        """The replies to a script, and to commands that follow it on the same connection."""
        try:
            return self._evaluate(script, keys, arguments, following)
        except redis.RedisError as error:
            raise self.explain(error) from None

    def call(self, verb: str, key: bytes, *arguments: str | bytes | int) -> Any:
        try:
            return self._router.exchange(key, [(verb, key, *arguments)])[0]
        except redis.RedisError as error:
            raise self.explain(error) from None

    @contextlib.contextmanager
    def primaries(self) -> Iterator[list[Node]]:
        """Every primary, for questions that no single key answers."""
        try:
            yield self._router.primaries()
        except redis.RedisError as error:
            raise self.explain(error) from None

    def probe(self, *, writes: bool) -> None:
        """Raise unless every primary answers and, with `writes`, would take a write."""
        try:
            for key in self._router.probe_keys():
                if writes:
                    self._evaluate(scripts.PROBE, [key], [])
                else:
                    self._router.exchange(key, [("EXISTS", key)])
        except redis.RedisError as error:
            raise self.explain(error) from None
        if writes and (note := self._note()):
            raise StoreFullError(note)

    def denied_commands(self) -> list[str]:
        """Those that our scripts use and the user may not. Redis's own error can omit the name."""
        key = probe_key(0)
        commands = [command.replace("KEY", key.decode()) for command in _SCRIPTED_COMMANDS]
        with contextlib.suppress(redis.RedisError):
            return [name.decode() for name in self._evaluate(scripts.DENIED, [key], commands)[0]]
        return []

    def close(self) -> None:
        self._router.close()

    def explain(self, error: redis.RedisError) -> Error:
        """Our error for one of Redis's, with its cause and what would help."""
        text, where = str(error), ", ".join(map(str, self._endpoints))
        if isinstance(error, redis.OutOfMemoryError) or "OOM command not allowed" in text:
            limit = "Redis is at its memory limit: raise its maxmemory or delete an object"
            return StoreFullError(f"{self._note() or limit}; {_NOTHING_STORED}")
        if full := _NO_ROOM.search(text):
            disk = f"the disk of Redis at {where} is full ({full[1]}): free some space on it"
            return StoreFullError(f"{self._note() or disk}; nothing new is stored until then")
        if "WRONGTYPE" in text:
            return StoredFormatError(
                "the object's key holds another program's data: use another name or Redis database"
            )
        if isinstance(error, redis.exceptions.TryAgainError):
            return SlotMovingError(f"Redis at {where} is moving the object's slot: ask again")
        return UnavailableError(f"Redis at {where} is unavailable: {self._cause(error)}")

    def _cause(self, error: redis.RedisError) -> str:
        text = str(error)
        if isinstance(error, redis.AuthenticationError):
            return "the user name or password is missing or wrong"
        if isinstance(error, redis.exceptions.MovedError):
            return "it is part of a cluster, so the URL must start with redis+cluster://"
        if _DENIED_IN_SCRIPT.search(text) and (denied := self.denied_commands()):
            return acl_advice(denied)
        if "near '#'" in text:
            return "it is too old: use Valkey, or Redis 7 or later"
        for password in self._passwords:  # a server can echo a command that it does not know
            text = re.sub(f"(?<=['`]){re.escape(password[:64])}.*", "***", text, flags=re.DOTALL)
        return self._note() or text[:300].rstrip(".")

    def _note(self) -> str:
        host, port = self._endpoints[0]
        return "" if port else read_note(host)

    def _evaluate(
        self,
        script: Script,
        keys: Sequence[bytes],
        arguments: Sequence[str | bytes | int],
        following: Sequence[Command] = (),
    ) -> list[Any]:
        runs = [(script, (len(keys), *keys, *arguments))]
        if script.after is not None:
            runs.insert(0, (script.after, (1, keys[0])))
        try:
            commands = [("EVALSHA", one.sha, *rest) for one, rest in runs]
            replies = self._router.exchange(keys[0], [*commands, *following])
        except redis.exceptions.NoScriptError:
            commands = [("EVAL", one.source, *rest) for one, rest in runs]
            replies = self._router.exchange(keys[0], [*commands, *following])
        return replies[len(runs) - 1 :]


def acl_advice(denied: list[str]) -> str:
    rule = " ".join(f"+{name.lower()}" for name in denied)
    return f"its user may not run {', '.join(denied)}: add {rule} ~localgibbs:* to the ACL rule"
