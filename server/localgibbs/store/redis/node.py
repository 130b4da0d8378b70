"""Connections to one Redis process.

This uses redis-py's connections without its client. The client's work for each command is a large
share of a small query's time, and WAIT has to follow a write on the very same connection.
"""

import inspect
import time
from collections.abc import Sequence
from typing import Any, TypeAlias

import redis

from localgibbs.store.redis.protocol import pack_commands
from localgibbs.store.redis.urls import Endpoint

Command: TypeAlias = tuple[str | bytes | int, ...]

_MAX_IDLE = 64
_REST_SECONDS = 0.5
# Skips CLIENT SETINFO, which costs round trips. redis-py has renamed the option.
_NO_GREETING = dict.fromkeys(
    ["driver_info"]
    if "driver_info" in inspect.signature(redis.connection.AbstractConnection).parameters
    else ["lib_name", "lib_version"]
)


class Node:
    """A pool that grows with the number of callers. It raises redis-py's errors."""

    def __init__(
        self, endpoint: Endpoint, tls: bool, options: dict[str, Any], *, primary: bool = False
    ) -> None:
        self.endpoint = endpoint
        self._tls = tls
        self._options: dict[str, Any] = options | {"protocol": 2} | _NO_GREETING
        self._must_be_primary = primary
        self._idle: list[Any] = []
        self._silent_until = 0.0
        self._closed = False

    def call(self, *command: str | bytes | int) -> Any:
        return self.exchange([command])[0]

    def info(self, *sections: str) -> dict[str, str]:
        lines = self.call("INFO", *sections).decode(errors="replace").splitlines()
        return dict(line.split(":", 1) for line in lines if ":" in line)

    def exchange(self, commands: Sequence[Command]) -> list[Any]:
        """Send commands in one round trip. They may run twice, so all must be safe to repeat."""
        if self._silent_until:
            self._take_turn_to_probe()
        packed = [pack_commands(commands)]
        try:
            try:
                connection = self._idle.pop()
            except IndexError:
                return self._converse(self._connect(), packed, len(commands))
            try:
                return self._converse(connection, packed, len(commands))
            except (redis.ConnectionError, redis.ReadOnlyError, redis.exceptions.MasterDownError):
                # After a restart all are dead. After a failover all lead to the demoted primary.
                self._drop_idle()
                return self._converse(self._connect(), packed, len(commands))
        except redis.TimeoutError:
            self._drop_idle()  # whatever silenced this one has likely silenced them all
            self._silent_until = time.monotonic() + _REST_SECONDS
            raise
        except redis.ConnectionError:
            self._silent_until = 0.0
            raise

    def close(self) -> None:
        self._closed = True
        self._drop_idle()

    def _take_turn_to_probe(self) -> None:
        """While a server is silent, one caller at a time waits for it and the rest fail at once."""
        now = time.monotonic()
        if now < self._silent_until:
            raise redis.TimeoutError("it has stopped answering")
        self._silent_until = now + self._options["socket_timeout"]

    def _converse(self, connection: Any, packed: list[bytes], count: int) -> list[Any]:
        replies, refusal = [], None
        connection.send_packed_command(packed, check_health=False)
        for _ in range(count):
            try:
                replies.append(connection.read_response())
            except redis.ResponseError as error:
                refusal = refusal or error
        self._silent_until = 0.0
        if self._closed or len(self._idle) >= _MAX_IDLE:
            connection.disconnect()
        else:
            self._idle.append(connection)
        if refusal is not None:
            raise refusal
        return replies

    def _connect(self) -> Any:
        host, port = self.endpoint
        tcp = redis.SSLConnection if self._tls else redis.Connection
        kind: Any = tcp if port else redis.UnixDomainSocketConnection
        where = {"host": host, "port": port, "socket_keepalive": True} if port else {"path": host}
        connection = kind(**where, **self._options)
        try:
            connection.connect()
        except UnicodeError:
            raise redis.ConnectionError("that is not a host name") from None
        if self._must_be_primary:
            connection.send_command("ROLE")
            if connection.read_response()[0] != b"master":
                connection.disconnect()
                raise redis.ConnectionError("it is not the primary")
        return connection

    def _drop_idle(self) -> None:
        while True:
            try:
                connection = self._idle.pop()
            except IndexError:
                return
            connection.disconnect()
