"""Refuse what never gets as far as a route, in the same JSON and however its packets arrive."""

import re
from http import HTTPStatus
from typing import Any

import h11
from uvicorn.protocols.http.h11_impl import H11Protocol

from localgibbs.service.gate import Gate
from localgibbs.service.http.dispatch import turn_away
from localgibbs.service.http.guard import HEADERS
from localgibbs_client.errors import BusyError, Error, InvalidInputError, LimitError

MAX_URL_BYTES = 2**16
MAX_HEAD_BYTES = 2**17
_MAX_CONNECTIONS = 1024
_LINGER_SECONDS = 5
_LONG_URL = re.compile(rb"\S+ \S{%d}" % (MAX_URL_BYTES + 1))
_END_OF_HEAD = re.compile(rb"\n\r?\n")


class LimitedProtocol(H11Protocol):
    """h11 has a limit too, but applies it only to a request that arrives in several reads."""

    def __init__(self, gate: Gate, **arguments: Any) -> None:
        super().__init__(**arguments)
        self._gate, self._refused = gate, False

    def data_received(self, data: bytes) -> None:
        if not self._refused:
            super().data_received(data)

    def handle_events(self) -> None:
        waiting = self.conn.trailing_data[0] if self.conn.their_state is h11.IDLE else b""
        head = waiting[:MAX_HEAD_BYTES]
        if _LONG_URL.match(head):
            problem = f"the URL's path and query may have {MAX_URL_BYTES} bytes, and have more"
            self._refuse(LimitError(f"{problem}: ask in several requests, or over gRPC"), 414)
        elif len(head) == MAX_HEAD_BYTES and not _END_OF_HEAD.search(head):
            problem = f"the URL and headers may have {MAX_HEAD_BYTES} bytes together, and have more"
            self._refuse(LimitError(f"{problem}: send fewer headers or cookies"), 431)
        elif head and len(self.connections) > _MAX_CONNECTIONS:
            self._refuse(BusyError(f"over {_MAX_CONNECTIONS} connections are open: ask again"), 503)
        else:
            super().handle_events()

    def send_400_response(self, msg: str) -> None:
        if self.conn.our_state is not h11.IDLE:  # the fault is in a body, and a route is answering
            self.transport.close()
            return
        problem = "this is no valid HTTP request: percent-encode spaces and all that is not ASCII"
        self._refuse(InvalidInputError(problem), 400)

    def _refuse(self, error: Error, status: int) -> None:
        answer = turn_away(self._gate, {"client": self.client}, error, status)
        headers = [*answer.raw_headers, *HEADERS, (b"connection", b"close")]
        lines = [
            f"HTTP/1.1 {status} {HTTPStatus(status).phrase}".encode(),
            *map(b": ".join, headers),
        ]
        self.transport.write(b"\r\n".join([*lines, b"", answer.body]))
        # Closing while the client still sends would reset the connection, and lose the answer.
        self._refused = True
        self.loop.call_later(_LINGER_SECONDS, self.transport.close)
        if self.transport.can_write_eof():
            self.transport.write_eof()
