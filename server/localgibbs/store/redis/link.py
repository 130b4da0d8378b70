"""The store's way to Redis: runs scripts and commands, and turns failures into our errors."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import redis

from localgibbs.store.redis.node import Command, Node
from localgibbs.store.redis.routing import router_for
from localgibbs.store.redis.urls import parse_url
from localgibbs.store.scripts import Script
from localgibbs_client.errors import Error, StoredFormatError, StoreFullError, UnavailableError


class Link:
    def __init__(self, url: str) -> None:
        location = parse_url(url)
        self._router = router_for(location)
        self._where = ", ".join(map(str, location.endpoints))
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
        rest = (len(keys), *keys, *arguments)
        exchange = self._router.exchange
        try:
            try:
                return exchange(keys[0], [("EVALSHA", script.sha, *rest), *following])
            except redis.exceptions.NoScriptError:
                return exchange(keys[0], [("EVAL", script.source, *rest), *following])
        except redis.RedisError as error:
            raise self._translate(error) from None

    def call(self, verb: str, key: bytes, *arguments: str | bytes | int) -> Any:
        try:
            return self._router.exchange(key, [(verb, key, *arguments)])[0]
        except redis.RedisError as error:
            raise self._translate(error) from None

    @contextmanager
    def primaries(self) -> Iterator[list[Node]]:
        """Every primary, for questions that no single key answers."""
        try:
            yield self._router.primaries()
        except redis.RedisError as error:
            raise self._translate(error) from None

    def close(self) -> None:
        self._router.close()

    def _translate(self, error: redis.RedisError) -> Error:
        if isinstance(error, redis.OutOfMemoryError) or "OOM command not allowed" in str(error):
            return store_full()
        if "WRONGTYPE" in str(error):
            return StoredFormatError(
                "the object's key holds another program's data: use another name or Redis database"
            )
        if isinstance(error, redis.AuthenticationError):
            detail = "the user name or password is missing or wrong"
        elif isinstance(error, redis.exceptions.MovedError):
            detail = "it is part of a cluster, so the URL must start with redis+cluster://"
        else:
            detail = str(error)[:300].rstrip(".")
            for password in self._passwords:  # a server can echo a command that it does not know
                detail = detail.replace(password, "***")
        return UnavailableError(f"Redis at {self._where} is unavailable: {detail}")


def store_full() -> StoreFullError:
    return StoreFullError(
        "Redis is at its memory limit, so nothing new was stored and earlier answers stand: "
        "raise its maxmemory or delete an object"
    )
