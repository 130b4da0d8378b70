"""Every kind of graph and model, raw calls, and a slow query, for the tests of the service."""

import grpc
import numpy as np

import localgibbs as lg
from localgibbs_client.wire.rpcs import RPCS

TORUS = lg.Lattice((2**32, 2**32))
ODD_LABELS = ["a#1", "007", 7, "New York", "é", (1, 2), ((), "x"), 2.5, -(2**70), 2**53 + 1, "7"]


def ring(labels):
    return lg.Graph.from_edges(zip(labels, labels[1:] + labels[:1], strict=True), vertices=[-99])


GRAPHS = {
    "torus": TORUS,
    "line": lg.Lattice(2**64, periodic=False),
    "slab": lg.Lattice((5, 2, 7), periodic=(True, True, False)),
    "triangular": lg.Lattice((9, 11), neighborhood="triangular"),
    "hexagonal": lg.Lattice((8, 6), neighborhood="hexagonal"),
    "king": lg.Lattice((7, 7), periodic=False, neighborhood="king"),
    "kagome": lg.Lattice((9, 8), (True, False), "kagome"),
    "offsets": lg.Lattice((9, 40), neighborhood=[(1, 0), (0, 16)]),
    "regular": lg.RandomRegular(2**64, degree=3, seed=5),
    "numbered": ring([300, -4, 70_000, 5, 2**40, 9]),
    "labelled": ring(ODD_LABELS),
}


def some_vertices(graph, rng, count):
    ids = rng.integers(graph.num_vertices - 1, size=count, dtype=np.uint64, endpoint=True)
    return [graph.label_of(v) for v in ids.tolist()]


def _by_vertex(graph, rng, low, high, shape=()):
    return {v: rng.uniform(low, high, shape) for v in some_vertices(graph, rng, 3)}


def _by_edge(graph, rng, low, high, shape=()):
    ends = [(v, u) for v in some_vertices(graph, rng, 3) for u in graph.neighbors(v)[:1]]
    return {
        edge: rng.uniform(low, high, shape) for edge in {frozenset(e): e for e in ends}.values()
    }


def _listed(graph, rng):
    lists = {v: [0, *rng.choice(700, 650, replace=False)] for v in some_vertices(graph, rng, 3)}
    return lg.Coloring(graph, 700, lists)


# Each makes a model in which any one vertex may be pinned to state 0, and names its method.
MODELS = {
    "lookahead": lambda g, rng: (lg.Coloring(g, 70_000), "auto"),
    "adaptive": lambda g, rng: (lg.Coloring(g, 3 * g.max_degree + 2), "adaptive"),
    "factory": lambda g, rng: (lg.Coloring(g, 66 * g.max_degree), "bernoulli-factory"),
    "lists": lambda g, rng: (_listed(g, rng), "auto"),
    "ising": lambda g, rng: (lg.Ising(g, -0.02, 0.3), "auto"),
    "uneven ising": lambda g, rng: (
        lg.Ising(g, _by_edge(g, rng, -0.05, 0.05), _by_vertex(g, rng, -1, 1)),
        "auto",
    ),
    "heat-bath": lambda g, rng: (lg.Ising(g, 0.08), "heat-bath"),
    "potts": lambda g, rng: (lg.Potts(g, 3, 0.04, _by_vertex(g, rng, -1, 1, 3)), "auto"),
    "hard-core": lambda g, rng: (lg.HardCore(g, 0.05), "auto"),
    "heights": lambda g, rng: (
        lg.Heights(g, 5, 0.01, 1.5, None, _by_vertex(g, rng, 0, 4), 0.5),
        "auto",
    ),
    "steps": lambda g, rng: (lg.Heights(g, 3, max_step=1, target=1, pull=3), "auto"),
    "one table": lambda g, rng: (lg.SpinSystem(g, [1, 2, 3], rng.uniform(1, 1.04, (3, 3))), "auto"),
    "tables": lambda g, rng: (lg.SpinSystem(g, [2, 1], _by_edge(g, rng, 1, 1.1, (2, 2))), "auto"),
}

# Fresh vertices are so costly here that a large query runs until it is stopped.
SLOW_MODEL = lg.Coloring(lg.RandomRegular(2**40, degree=20), q=61)


def slow_query(obj):
    """One unary call, spent inside the kernel. It changes nothing."""
    return obj.draw([0], 2**18)


def raw_stream(channel, rpc, requests, **options):
    """Start a call with any messages or bytes, without the Python client."""
    method = channel.stream_stream(RPCS[rpc].path, response_deserializer=RPCS[rpc].reply.FromString)
    data = (r if isinstance(r, bytes) else r.SerializeToString() for r in requests)
    return method(data, timeout=60, **options)


def raw_call(channel, rpc, *requests, **options):
    return list(raw_stream(channel, rpc, requests, **options))


def plain_channel(address):
    return grpc.insecure_channel(address, [("grpc.enable_http_proxy", 0)])
