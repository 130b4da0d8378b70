"""A loopback proxy in front of a real Redis, to add TLS or to strike at an exact moment."""

import contextlib
import selectors
import socket
import threading

from .redis_servers import HOST, PATIENCE


class Trap:
    """Springs once, on the first traffic in either direction that contains `marker`.

    `action(data, forward)` then runs in place of forwarding. If it returns True, the connection is
    cut: what was forwarded still reaches its end, but no reply comes back.
    """

    def __init__(self, marker, action):
        self.marker, self.action = marker, action
        self._done = threading.Event()

    def wait(self):
        if not self._done.wait(PATIENCE):
            raise TimeoutError(f"no traffic had {self.marker!r}")

    def spring(self, data, forward):
        try:
            return self.action(data, forward)
        finally:
            self._done.set()


def forward_then_cut(data, forward):
    forward(data)
    return True


class RedisProxy:
    """New connections go to `target`, a port or a socket's path, which may be changed.

    With an `ssl.SSLContext` it speaks TLS, which the Valkey wheel is built without.
    """

    def __init__(self, target, tls=None):
        self._listener = socket.create_server((HOST, 0))
        self.port = self._listener.getsockname()[1]
        self.url = f"redis://{HOST}:{self.port}"
        self.target, self._tls = target, tls
        self._trap = None
        self._lock = threading.Lock()
        self._sockets, self._silenced = set(), set()

    def __enter__(self):
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *_):
        for open_socket in [self._listener, *self._sockets.copy()]:
            _hang_up(open_socket)
        self._listener.close()

    def trap(self, marker, action):
        self._trap = trap = Trap(marker, action)
        return trap

    def silence(self):
        """Drop all traffic on the present connections, as a firewall that forgot them does."""
        self._silenced = self._sockets.copy()

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                client = self._listener.accept()[0]
                threading.Thread(target=self._serve, args=(client,), daemon=True).start()

    def _serve(self, client):
        with contextlib.suppress(OSError), contextlib.ExitStack() as stack:
            stack.enter_context(client)
            if self._tls:
                client = stack.enter_context(self._tls.wrap_socket(client, server_side=True))
            by_port = isinstance(target := self.target, int)
            server = stack.enter_context(
                socket.socket(socket.AF_INET if by_port else socket.AF_UNIX)
            )
            server.connect((HOST, target) if by_port else target)
            stack.callback(self._sockets.difference_update, (client, server))
            self._sockets.update((client, server))
            with selectors.DefaultSelector() as selector:
                for source, sink in ((client, server), (server, client)):
                    if source.family == socket.AF_INET:
                        source.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    selector.register(source, selectors.EVENT_READ, sink)
                while all(self._relay(key.fileobj, key.data) for key, _ in selector.select()):
                    pass
            _hang_up(client)
            server.shutdown(socket.SHUT_WR)
            while server.recv(2**16):  # closing on unread replies would reset the connection
                pass

    def _relay(self, source, sink):
        data = source.recv(2**20)
        if source in self._silenced:
            return bool(data)
        with self._lock:
            trap = self._trap if self._trap and self._trap.marker in data else None
            if trap:
                self._trap = None
        if trap:
            return not trap.spring(data, sink.sendall)
        sink.sendall(data)
        return bool(data)


def _hang_up(open_socket):
    with contextlib.suppress(OSError):
        open_socket.shutdown(socket.SHUT_RDWR)
