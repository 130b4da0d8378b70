"""`localgibbs explore`."""

import math
import os
import socket
import threading
import webbrowser
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import urlencode

import click

from localgibbs import files
from localgibbs.budget import DEFAULT_MAX_TABLE
from localgibbs.cli.command import Command, Options, Section, option
from localgibbs.cli.flags.connection import SERVER, connect
from localgibbs.cli.flags.graph import LATTICE, refuse_further_arguments, split_arguments
from localgibbs.cli.flags.model import MODEL
from localgibbs.cli.flags.objects import PINS, SAMPLE, described, is_served, object_flags
from localgibbs.cli.flags.palette import PALETTE
from localgibbs.cli.flags.sources import source_from
from localgibbs.cli.flags.values import INTEGER, POINT, SHAPE
from localgibbs.cli.progress import progress
from localgibbs.service import access, listening, logs
from localgibbs.service.settings import HttpSettings, Limits
from localgibbs.service.signals import StopSignal
from localgibbs_client.addresses import Address
from localgibbs_client.base_object import require_lattice
from localgibbs_client.checks import integer
from localgibbs_client.description import Description
from localgibbs_client.errors import InvalidInputError
from localgibbs_client.graphs import BaseGraph, Graph, Lattice
from localgibbs_client.models import Model
from localgibbs_client.typed_labels import typed_label

if TYPE_CHECKING:
    from localgibbs.service.http.sources import ObjectSource

_USUAL_ADDRESS = "127.0.0.1:8750"
_PLANE, _COLORS = (2**32, 2**32), 6
_SCREEN_PIXELS = 800
_FILE = click.Path(dir_okay=False, path_type=Path)


@click.command(cls=Command)
@click.argument("arguments", nargs=-1, metavar="[FILE]")
@Section(
    "Page",
    option("--http", metavar="HOST:PORT", help=f"Where to listen ({_USUAL_ADDRESS} if free)."),
    option("--no-browser", is_flag=True, help="Only print the page's address."),
    option("--around", metavar="VERTEX", help="Start with this vertex in the middle."),
    option("--radius", type=INTEGER, help="How many edges away to show."),
    option("--origin", type=POINT, help="Or start at the window with this first corner."),
    option("--shape", type=SHAPE, help="Its sides."),
    option("--cell", type=INTEGER, metavar="PIXELS", help="The size of a site at the start."),
    option("--max-tile-sites", type=INTEGER, help="Where zooming out stops (2^20 sites a tile)."),
    option("--table-bytes", type=INTEGER, help="Memory for the tables of elimination (1 GiB)."),
)
@PALETTE
@object_flags
@Section(
    "Other machines and other sites",
    option("--tls-cert", type=_FILE, help="The page's certificate chain, in PEM form."),
    option("--tls-key", type=_FILE, help="Its private key."),
    option("--http-token-file", type=_FILE, help='Who may look, in lines of "read TOKEN".'),
    option("--insecure", is_flag=True, help="Listen beyond loopback without TLS and tokens."),
    option("--allow-origin", metavar="URL", multiple=True, help="A site that may use the routes."),
    option("--allow-host", metavar="NAME", multiple=True, help="Another name of this host."),
)
def explore(**options: Any) -> None:
    """Pan and zoom through an object in a browser, until Ctrl-C.

    With no flags it shows an endless world, and a gallery of other models is a click away.

    \b
    Examples:
      localgibbs explore
      localgibbs explore --model ising --coupling 0.42
      localgibbs explore network.csv -q 24 --around Paris
      localgibbs explore --server 127.0.0.1:50051
    """
    tokens = access.load_tokens(options["http_token_file"], {})
    settings = _http_settings(options, bool(tokens))
    chosen = {name: options[name] for name in ("max_work", "max_tile_sites", "table_bytes")}
    limits = Limits(
        **{name: integer(value, name, 1) for name, value in chosen.items() if value is not None},
        max_table=DEFAULT_MAX_TABLE,
        max_calls_per_object=Limits.max_calls,
    )

    from localgibbs.service.allocator import tune_allocator  # slow to import
    from localgibbs.service.gate import Gate
    from localgibbs.service.http.server import serving_http

    with _listener(settings, any_port=options["http"] is None) as listener:
        served = options["object"] is not None or "--server" in SERVER.given()
        source, view = _served(options) if served else _local(options)
        view |= {key: options[key] for key in ("palette", "names") if options[key] is not None}
        url = settings.url(listener.getsockname()[1]) + f"#{urlencode(view, safe=',')}" * bool(view)
        logs.configure("warning", tokens)
        tune_allocator(limits.table_bytes)
        stop = StopSignal()
        with serving_http(listener, settings, Gate(limits, tokens), source, grace_seconds=0):
            click.echo(f"explorer at {url}")
            if not options["no_browser"]:  # on a thread, as some launchers wait for the browser
                threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()
            stop.wait()
            source.close()


def _http_settings(options: Options, tokens: bool) -> HttpSettings:
    tls = access.load_tls(options["tls_key"], options["tls_cert"]) is not None
    settings = listening.http_settings(
        options["http"] or _USUAL_ADDRESS,
        options["allow_host"],
        options["allow_origin"],
        (options["tls_cert"], options["tls_key"]),
    )
    listening.check_exposure(
        Address.parse(settings.listen),
        tls=tls,
        tokens=tokens,
        insecure=options["insecure"],
        token_flag="--http-token-file",
    )
    return settings


def _listener(settings: HttpSettings, any_port: bool) -> socket.socket:
    """The usual port comes first, so that links outlive a restart."""
    address = Address.parse(settings.listen)
    try:
        return listening.claim(address)
    except InvalidInputError:
        if not any_port:
            raise
        return listening.claim(address._replace(port=0))


def _served(options: Options) -> tuple["ObjectSource", dict[str, Any]]:
    from localgibbs.service.http.sources import RemoteSource, connection_code

    name, named = options["object"], {**options, "object": options["object"] or ""}
    if options["arguments"] or options["lattice"] or options["random_regular"] is not None:
        raise click.UsageError("A server's objects have their own graphs: leave the graph out.")
    is_served(named)  # refuses the flags of a model
    client = connect(options)
    if name is not None:
        view = {"object": name} | _first_view(options, client.get(name).model.graph)
    elif any(options[flag] is not None for flag in ("around", "radius", "origin", "shape", "cell")):
        raise click.UsageError("A place to start at needs --object.")
    else:
        client.list()  # to fail now if the server is not there
        view = {}
    addresses = [address.strip() for address in options["server"].split(",")]
    address = addresses if len(addresses) > 1 else addresses[0]
    tls = options["tls_ca"] or options["tls"]
    token = bool(options["token_file"] or os.environ.get("LOCALGIBBS_TOKEN"))
    return RemoteSource(client, lambda each: connection_code(address, each, tls, token)), view


def _local(options: Options) -> tuple["ObjectSource", dict[str, Any]]:
    from localgibbs.methods import build_engine
    from localgibbs.service.http.local_source import LocalSource

    opens_world = False
    if not options["arguments"] and options["random_regular"] is None:
        opens_world = not any(each.given() for each in (LATTICE, MODEL, SAMPLE, PINS))
        options = {**options, "lattice": options["lattice"] or _PLANE}
        options["q"] = options["q"] if MODEL.given() else _COLORS
    refuse_further_arguments(options)
    is_served(options)  # refuses the flags of a server
    model, keywords = described(options)
    view = _first_view(options, model.graph)
    with progress("checking the model"):
        engine = build_engine(Description(model, **keywords), options["threads"])
    method = {"method": options["method"] if "--method" in SAMPLE.given() else "fastest"}
    opening = ({"model": "world"} if opens_world else {}) | method
    code = _code(options, model)
    if engine.pins.mask is not None:
        code["pins"] = source_from(options["pins"], "--pins")[1]
    source = LocalSource(engine, options["method"], code, opening, options["patient"])
    return source, view and view | method


def _code(options: Options, model: Model) -> dict[str, str]:
    """Python for what the flags read from a file."""
    graph, scale = model.graph, "" if options["beta"] is None else f" * {options['beta']}"
    if isinstance(graph, Lattice):
        code = {name: source_from(options[name], name)[1] for name in model.sources}
        code = {name: f"({text}){scale}" if scale else text for name, text in code.items()}
        text = f"lg.{graph!r}".replace(", periodic=True", "").replace(", neighborhood='square'", "")
        text = text.replace("=disk(", "=lg.disk(").replace("=Cell(", "=lg.Cell(")
        return code | {
            "graph": text.replace(str(2**32), "2**32") if graph.shape == _PLANE else text
        }
    if not isinstance(graph, Graph):
        return {"graph": f"lg.{graph!r}"}
    settings = {each.name: options[each.name] for each in files.GRAPH_OPTIONS}
    keywords = "".join(f", {key}={value!r}" for key, value in settings.items() if value is not None)
    path = split_arguments(options)[0]
    order = "" if options["table_order"] is None else f", table_order={options['table_order']!r}"
    code = {"graph": f"lg.read_graph({path!r}{keywords})", "model": f"lg.read_uai({path!r}{order})"}
    for name, place, *_ in model.KIND.parameters:
        code[name] = f"graph.{place}_attribute({options.get(name)!r}){scale}"
    return code


def _first_view(options: Options, graph: BaseGraph) -> dict[str, Any]:
    """The picture flags of `render`, as the part of the page's address that holds its view."""
    view: dict[str, Any] = {}
    around, origin, shape, cell = (options[key] for key in ("around", "origin", "shape", "cell"))
    radius = None if options["radius"] is None else integer(options["radius"], "--radius", 0)
    if around is not None:
        label = files.parse_vertex(graph, around)
        if isinstance(graph, Lattice):
            view["at"] = ",".join(map(str, graph.label_of(graph.id_of(label))))
        else:
            view["at"] = typed_label(graph, label)
    if origin is not None or shape is not None:
        lattice = require_lattice(graph)
        box = lattice.box(origin or [0] * lattice.ndim, shape or [1] * lattice.ndim)
        middle = [x + side // 2 for x, side in zip(origin or box.origin, box.shape, strict=True)]
        view.setdefault("at", ",".join(map(str, middle)))
    if not isinstance(graph, Lattice):
        return view | ({} if radius is None else {"radius": radius})
    if cell is not None:
        view["zoom"] = round(math.log2(integer(cell, "--cell", 1)))
    elif shape is not None or radius is not None:
        sites = max(1, *shape) if shape else 2 * (radius or 0) + 1
        view["zoom"] = math.floor(math.log2(_SCREEN_PIXELS / sites))
    return view
