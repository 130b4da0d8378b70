"""TLS, tokens and roles, the guard on listening, and secrets in logs."""

import json
import logging

import grpc
import pytest
import trustme
from click.testing import CliRunner

import localgibbs as lg
from localgibbs.cli.commands import serve
from localgibbs.service import launch, logs
from localgibbs.service.access import load_tls, load_tokens
from localgibbs.service.listening import check_exposure
from localgibbs_client.addresses import Address
from localgibbs_client.wire.rpcs import RPCS
from support.grpc_servers import GrpcServer
from support.redis_servers import RedisServer
from support.wire_cases import TORUS, raw_call

ADMIN, READER, PASSWORD = "admin-0123456789abcdef", "reader-0123456789abcdef", "open-sesame-123"
MODEL = lg.Coloring(TORUS, 16)
ADMIN_RPCS = {"CreateObject", "UploadObject", "DeleteObject", "ExportObject", "ImportObject"}


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("access")
    authority = trustme.CA()
    identity = authority.issue_cert("127.0.0.1")
    authority.cert_pem.write_to_path(folder / "ca")
    identity.cert_chain_pems[0].write_to_path(folder / "cert")
    identity.private_key_pem.write_to_path(folder / "key")
    (folder / "tokens").write_text(f"\ufeff# staff\r\n\r\nadmin  {ADMIN}\r\n", "utf-8")
    return folder


@pytest.fixture(scope="module")
def locked(files):
    flags = ["--tls-cert", files / "cert", "--tls-key", files / "key", "--log-level", "debug"]
    flags += ["--token-file", files / "tokens"]
    with (
        RedisServer(password=PASSWORD, durable=False) as redis,
        GrpcServer(*flags, redis=redis.url, env={"LOCALGIBBS_READ_TOKENS": READER}) as started,
    ):
        yield started


def test_a_reader_queries_what_an_admin_creates(locked, files, name):
    with (
        locked.connect(token=ADMIN, tls=files / "ca") as admin,
        locked.connect(token=READER, tls=(files / "ca").read_bytes()) as reader,
    ):
        colors = admin.create(name, MODEL).sample([(0, 0)])
        assert reader.get(name).sample([(0, 0), (0, 1)])[0] == colors
        with pytest.raises(lg.PermissionDeniedError):
            reader.delete(name)
        admin.delete(name)


@pytest.mark.parametrize("header", [None, "Bearer unknown", f"Basic {ADMIN}", f"bearer {READER}"])
def test_every_rpc_checks_the_token(locked, files, header):
    credentials = grpc.ssl_channel_credentials((files / "ca").read_bytes())
    metadata = [("authorization", header)] if header else []
    refused = {}
    with grpc.secure_channel(locked.address, credentials) as channel:
        for rpc in RPCS:
            with pytest.raises(grpc.RpcError) as error:
                raw_call(channel, rpc, b"\xff", metadata=metadata)
            refused[rpc] = error.value.code().name
    expected = dict.fromkeys(RPCS, "UNAUTHENTICATED")
    if READER in str(header):
        expected = {r: "PERMISSION_DENIED" if r in ADMIN_RPCS else "INVALID_ARGUMENT" for r in RPCS}
    assert refused == expected


def test_plain_text_and_a_strange_authority_get_nowhere(locked):
    for tls in (None, trustme.CA().cert_pem.bytes()):
        client = locked.connect(token=ADMIN, tls=tls, retry_seconds=0)
        with client, pytest.raises(lg.UnavailableError):
            client.list()


def test_the_log_names_refusals_and_holds_no_secret(locked, files):
    stranger = locked.connect(token="wrong-0123456789abcdef", tls=files / "ca")
    with stranger, pytest.raises(lg.AuthenticationError):
        stranger.list()
    admin = locked.connect(token=ADMIN, tls=files / "ca")
    with admin, pytest.raises(lg.ObjectNotFoundError):
        admin.get(f'{ADMIN} {PASSWORD} "quoted"')
    calls = locked.events("call")
    assert calls[-1]["object"] == '[hidden] [hidden] "quoted"'
    assert (calls[-2]["outcome"], calls[-2]["level"]) == ("UNAUTHENTICATED", "warning")
    assert locked.events("redis is not durable")
    for secret in ("0123456789abcdef", PASSWORD, "PRIVATE KEY"):
        assert secret not in locked.log


def test_passwords_are_hidden_in_tracebacks_however_they_were_escaped():
    formatter = logs.JsonLines(
        logs.secrets_in("redis://user:p%40ss@host/0?sentinel_password=other")
    )
    error = ValueError("p@ss p%40ss other")
    record = logging.LogRecord("x", 40, "", 0, "fault", (), (ValueError, error, None))
    assert json.loads(formatter.format(record))["traceback"].endswith(" ".join(["[hidden]"] * 3))


def test_a_password_that_is_a_plain_word_leaves_our_own_words_alone():
    formatter = logs.JsonLines(logs.secrets_in("redis://:redis@host/0"))
    record = logging.LogRecord("localgibbs.service", 40, "", 0, "redis is down", (), None)
    record.fields = {"message": "see redis.log, or redis://:redis@host/0"}
    line = json.loads(formatter.format(record))
    assert line["event"] == "redis is down"
    assert line["message"] == "see redis.log, or redis://:[hidden]@host/0"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("# nobody\n", "holds no token"),
        (f"{ADMIN}\n", "line 1"),
        (f"\n{ADMIN} admin\n", "line 2"),
        ("admin short\n", "16 to 1024"),
        (f"admin {ADMIN}\nread {ADMIN}\n", "two roles"),
    ],
)
def test_a_bad_token_file_is_refused_without_quoting_it(tmp_path, text, cause):
    (tmp_path / "tokens").write_text(text)
    with pytest.raises(lg.InvalidInputError, match=cause) as raised:
        load_tokens(tmp_path / "tokens", {})
    assert ADMIN not in str(raised.value)


def test_an_empty_variable_or_a_wrong_key_is_refused(files):
    with pytest.raises(lg.InvalidInputError):
        load_tokens(None, {"LOCALGIBBS_ADMIN_TOKENS": " "})
    with pytest.raises(lg.InvalidInputError):
        load_tls(files / "key", files / "ca")
    with pytest.raises(lg.InvalidInputError):
        load_tls(files / "key", None)


# No test below opens a socket: addresses beyond loopback are only ever judged.
@pytest.mark.parametrize("tls", [False, True])
@pytest.mark.parametrize("tokens", [False, True])
def test_beyond_loopback_needs_both_tls_and_tokens_or_the_flag(tls, tokens):
    def allowed(host, insecure=False):
        try:
            check_exposure(Address(host, 1), tls=tls, tokens=tokens, insecure=insecure)
        except lg.InvalidInputError:
            return False
        return True

    for host in ("127.0.0.1", "127.8.9.1", "::1"):
        assert allowed(host)
    for host in ("0.0.0.0", "::", "192.0.2.1", "localhost.invalid"):
        assert (allowed(host), allowed(host, insecure=True)) == (tls and tokens, True)


@pytest.mark.parametrize(
    ("flags", "remedy"),
    [
        (["--listen", "0.0.0.0:0"], "--insecure"),
        (["--http", "0.0.0.0:0"], "--insecure"),
        (["--metrics", "0.0.0.0:0"], "--public-metrics"),
    ],
)
def test_the_command_refuses_before_it_launches(monkeypatch, flags, remedy):
    launched = []
    monkeypatch.setattr(launch, "serve", lambda *_, **__: launched.append(True))
    error = CliRunner().invoke(serve.command, flags).exception
    assert isinstance(error, lg.InvalidInputError)
    assert remedy in str(error)
    assert not launched
    CliRunner().invoke(serve.command, [*flags, remedy])
    assert launched


def test_with_no_flags_it_is_loopback_and_a_synced_redis_of_its_own(monkeypatch, tmp_path):
    launched = {}
    monkeypatch.setattr(launch, "serve", lambda given, **rest: launched.update(vars(given) | rest))
    CliRunner().invoke(
        serve.command, env={"XDG_DATA_HOME": str(tmp_path), "LOCALGIBBS_REDIS": None}
    )
    assert (launched["listen"], launched["metrics"]) == ("127.0.0.1:50051", None)
    assert (launched["data_dir"], launched["sync"]) == (tmp_path / "localgibbs", True)


def test_a_token_is_not_sent_in_the_clear_by_accident():
    with pytest.raises(lg.InvalidInputError, match="unencrypted"):
        lg.connect("server.invalid:1", token=ADMIN)
