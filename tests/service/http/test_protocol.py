"""Requests that are too long or malformed get one answer, however their packets arrive."""

import json
import os
import socket
import sys
import time
from contextlib import ExitStack
from http.client import HTTPResponse
from urllib.parse import urlsplit

import pytest

from support.http_servers import explorer

SAMPLE = "/v1/objects/local/sample?vertex=0,0"


def request(url_bytes=0, head_bytes=0, url=SAMPLE):
    """Empty parameters fill the URL, and blanks the headers."""
    start = f"GET {url.ljust(url_bytes, '&')} HTTP/1.1\r\nHost: localhost\r\nPadding:"
    return f"{start.ljust(head_bytes - 5)}x\r\n\r\n".encode()


def connect(started):
    connection = socket.create_connection(("127.0.0.1", urlsplit(started.url).port), timeout=60)
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return connection


def ask(connection, *pieces):
    for piece in pieces:
        connection.sendall(piece)
        time.sleep(0.01)  # so that the server reads each piece by itself
    with HTTPResponse(connection) as answer:
        answer.begin()
        assert answer.headers["x-content-type-options"] == "nosniff"
        return answer.status, json.load(answer)


@pytest.mark.parametrize(
    ("sent", "status", "words"),
    [
        (request(49_000), 200, "values"),
        (request(2**16), 200, "values"),
        (request(2**16 + 1), 414, "65536 bytes"),
        (request(2**23), 414, "65536 bytes"),
        (request(2**16, 2**17), 200, "values"),
        (request(0, 2**17 + 1), 431, "131072 bytes"),
        (request(0, 2**23), 431, "131072 bytes"),
        (request(url=f"{SAMPLE} é"), 400, "percent-encode"),
    ],
    ids=lambda value: len(value) if isinstance(value, bytes) else None,
)
def test_the_answer_does_not_depend_on_the_packets(local, sent, status, words):
    answers = []
    for cut in (0, 20_000, len(sent) // 2, len(sent) - 1):
        with connect(local) as connection:
            assert ask(connection, request())[0] == 200
            answers.append(ask(connection, sent[:cut], sent[cut:]))
    assert answers == [answers[0]] * 4
    assert answers[0][0] == status
    assert words in str(answers[0][1])


def test_a_long_url_is_logged_and_counted_like_any_call(server):
    with connect(server) as connection:
        assert ask(connection, request(2**17))[1]["error"]["reason"] == "LIMIT_EXCEEDED"
    logged = [(call["rpc"], call["outcome"]) for call in server.events("call")]
    assert ("HttpRequest", "LIMIT_EXCEEDED") in logged


def test_one_connection_too_many_is_told_to_ask_again(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(
        "from localgibbs.service.http import protocol; protocol._MAX_CONNECTIONS = 2"
    )
    path = os.pathsep.join([str(tmp_path), *sys.path])
    with explorer("-q", 32, env={"PYTHONPATH": path}) as started, ExitStack() as stack:
        answers = [ask(stack.enter_context(connect(started)), request()) for _ in range(3)]
    assert [status for status, _ in answers] == [200, 200, 503]
    assert answers[2][1]["error"]["reason"] == "BUSY"
