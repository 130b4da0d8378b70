"""The pages on the server and its clients stay true."""

import re
from pathlib import Path

from google.protobuf import json_format

from localgibbs.cli.commands import serve
from localgibbs.service.http.routes import ROUTES
from localgibbs_client.wire.rpcs import RPCS
from support.wire_cases import raw_call

DOCS = Path(__file__).parents[2] / "docs"


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / "clients.md").read_text("utf-8"), re.S)


def test_the_python_examples_run(server, capsys):
    for code in blocks("python"):
        exec(code.replace("127.0.0.1:50051", server.address), {})
    assert capsys.readouterr().out.endswith("[(64, 64), (64, 64), (64, 64)]\n")


def test_the_json_examples_are_valid_requests(channel):
    for rpc, text in zip(["CreateObject", "Sample"], blocks("json"), strict=True):
        [reply] = raw_call(channel, rpc, json_format.Parse(text, RPCS[rpc].request()))
    assert len(reply.states.data) == 2


def test_the_flags_are_those_of_the_command():
    documented = set(re.findall(r"`(--[a-z-]+)", (DOCS / "server.md").read_text("utf-8")))
    assert documented - {option.opts[0] for option in serve.command.params} == {"--help"}


def test_the_table_of_routes_has_each_route_with_its_own_parameters():
    page = (DOCS / "explorer.md").read_text("utf-8").replace("…/", "/v1/objects/NAME/")
    documented = {
        path: set(re.findall(r"`(\w+)(?:=1)?`", parameters))
        for path, parameters in re.findall(r"^\| `(/v1\S*)` \|([^|]*)\|", page, re.MULTILINE)
    }
    places = {"name": "NAME", "zoom": "Z", "x": "X", "y": "Y"}
    # What every route of an object takes is described once, below the table.
    shared = set(ROUTES["/v1/objects/{name}"][2])
    assert documented == {
        path.format(**places): set(parameters) - shared for path, (*_, parameters) in ROUTES.items()
    }
    assert [name for name in shared if not re.search(rf"[`?]{name}[`=]", page)] == []
