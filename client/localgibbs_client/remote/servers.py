"""The servers that a client may use: channels, credentials, and which one to try next."""

import os
import random
import re
import threading
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeAlias

import grpc

from localgibbs_client.addresses import Address
from localgibbs_client.checks import listed, shown
from localgibbs_client.errors import DeadlineError, InvalidInputError, UnavailableError
from localgibbs_client.wire.rpcs import RPCS
from localgibbs_client.wire.status import error_of

Tls: TypeAlias = bool | bytes | str | os.PathLike[str] | None

DEFAULT_TIMEOUT = 300.0
DEFAULT_RETRY_SECONDS = 2.0
TOKEN_FORM = re.compile(r"[!-~]+")

_FIRST_PAUSE, _LONGEST_PAUSE = 0.02, 0.5
_LONGEST_WAIT = 10**7
_OPTIONS = (
    ("grpc.enable_retries", 0),
    ("grpc.enable_channelz", 0),
    # A connection of its own, so that a server's workers share the clients of one process.
    ("grpc.use_local_subchannel_pool", 1),
    # gRPC would wait up to two minutes before it noticed a restarted server.
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 500),
    # Despite its name, the time allowed for connecting.
    ("grpc.min_reconnect_backoff_ms", 5000),
    # Pings tell a frozen server from a long query.
    ("grpc.keepalive_time_ms", 10_000),
    ("grpc.keepalive_timeout_ms", 5000),
    ("grpc.http2.ping_timeout_ms", 5000),
    ("grpc.http2.max_pings_without_data", 0),
    # One marginal has q doubles and is never split.
    ("grpc.max_receive_message_length", 2**28),
)


class Servers:
    """Replicas of one service. Calls stay with one of them until it fails."""

    def __init__(
        self,
        api: Any,
        address: str | Sequence[str],
        token: str | None,
        tls: Tls,
        timeout: float | None,
        retry_seconds: float,
    ) -> None:
        """`api` is the module that makes unary calls: `grpc` or `grpc.aio`.

        Streams always use `grpc`. If a server refuses a call or dies while `grpc.aio` is sending
        to it, that reports "Internal error from Core" and loses the true status.
        """
        texts = [address] if isinstance(address, str) else listed(address, "the address")
        self.addresses = [Address.parse(text) for text in texts]
        if not self.addresses:
            raise InvalidInputError("the list of addresses is empty: give at least one HOST:PORT")
        self.timeout = None if timeout is None else _seconds(timeout, "timeout")
        self.retry_seconds = _seconds(retry_seconds, "retry_seconds")
        self.metadata = None if token is None else self._bearer(token, tls)
        roots = _roots(tls)
        self.arguments = list(map(str, self.addresses)), token, roots, timeout, retry_seconds
        """What another process needs to reach the same servers."""
        self.current = 0
        self._api = api
        own_roots = roots if isinstance(roots, bytes) else None
        self._credentials = grpc.ssl_channel_credentials(own_roots) if roots else None
        self._channels: dict[tuple[int, Any], Any] = {}
        self._methods: dict[tuple[int, str], Any] = {}
        self._closed = False
        self._lock = threading.Lock()

    def method(self, server: int, name: str) -> Any:
        """gRPC's callable for one method of one server."""
        return self._methods.get((server, name)) or self._new_method(server, name)

    def release(self) -> list[Any]:
        """Refuse further calls, and hand over the channels to be closed."""
        with self._lock:
            self._closed = True
            self._methods.clear()
            return [self._channels.pop(key) for key in list(self._channels)]

    def _new_method(self, server: int, name: str) -> Any:
        with self._lock:
            if self._closed:
                raise InvalidInputError(
                    "the client is closed: use its objects inside its `with` block"
                )
            rpc = RPCS[name]
            api = self._api if rpc.kind == "unary_unary" else grpc
            if (server, api) not in self._channels:
                self._channels[server, api] = self._new_channel(self.addresses[server], api)
            channel = self._channels[server, api]
            method = self._methods[server, name] = getattr(channel, rpc.kind)(
                rpc.path,
                rpc.request.SerializeToString,
                rpc.reply.FromString,
                _registered_method=True,
            )
            return method

    def _new_channel(self, address: Address, api: Any) -> Any:
        options = (*_OPTIONS, ("grpc.enable_http_proxy", int(not address.is_loopback)))
        # The scheme keeps a host called "unix" or "xds" from being read as one.
        target = f"dns:///{address}"
        if self._credentials is None:
            return api.insecure_channel(target, options)
        return api.secure_channel(target, self._credentials, options)

    def _bearer(self, token: str, tls: Tls) -> tuple[tuple[str, str]]:
        if not isinstance(token, str) or not TOKEN_FORM.fullmatch(token.strip()):
            raise InvalidInputError("a token is a string of printable ASCII without spaces")
        for address in self.addresses:
            if tls is None and not address.is_loopback:
                raise InvalidInputError(
                    f"the token would travel to {address} unencrypted: pass tls=True or a CA "
                    "file, or tls=False if the network is trusted"
                )
        return (("authorization", f"Bearer {token.strip()}"),)


class Attempts:
    """The attempts at one call. They share its deadline."""

    def __init__(self, servers: Servers) -> None:
        self.server = servers.current
        self.timeout = servers.timeout
        self._servers = servers
        self._start = time.monotonic()
        self._failures = 0
        self._give_up = 0.0

    def pause_after(self, failure: grpc.RpcError) -> float:
        """Move on to the next server and return the seconds to wait, or raise the call's error."""
        servers, now = self._servers, time.monotonic()
        error = error_of(failure, str(servers.addresses[self.server]))
        if isinstance(error, UnavailableError | DeadlineError):
            servers.current = self.server = (self.server + 1) % len(servers.addresses)
        if not isinstance(error, UnavailableError):
            raise error from None
        if not self._failures:
            self._give_up = now + servers.retry_seconds
        self._failures += 1
        rounds, untried = divmod(self._failures, len(servers.addresses))
        pause = 0.0
        if not untried:
            if now >= self._give_up:
                raise error from None
            pause = min(_LONGEST_PAUSE, _FIRST_PAUSE * 2 ** min(rounds, 16))
            pause *= random.uniform(0.5, 1)
        if servers.timeout is not None:
            self.timeout = self._start + servers.timeout - now - pause
            if self.timeout <= 0:
                raise error from None
        return pause


def _seconds(value: Any, name: str) -> float:
    if not isinstance(value, int | float) or not value >= 0:
        raise InvalidInputError(f"{name} must be seconds, at least 0, not {shown(value)}")
    return float(min(value, _LONGEST_WAIT))


def _roots(tls: Tls) -> bool | bytes | None:
    if tls is None or isinstance(tls, bool):
        return tls
    try:
        roots = tls if isinstance(tls, bytes) else Path(tls).read_bytes()
    except (OSError, TypeError, ValueError) as error:
        raise InvalidInputError(f"tls must be True, False or a readable CA file: {error}") from None
    if b"-----BEGIN CERTIFICATE-----" not in roots:
        raise InvalidInputError("tls holds no certificate: give the CA's certificate in PEM form")
    return roots
