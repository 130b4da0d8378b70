"""Models and their parameters."""

import math

import numpy as np

from localgibbs_client.checks import Floats, integer
from localgibbs_client.errors import InvalidInputError
from localgibbs_client.graphs import BaseGraph
from localgibbs_client.graphs.labels import Label
from localgibbs_client.graphs.lattice import MAX_DIMENSIONS
from localgibbs_client.models import (
    MODELS,
    Coloring,
    ColorLists,
    FactorGraph,
    Heights,
    Model,
    PackedFactors,
    Potts,
    SpinSystem,
    Values,
)
from localgibbs_client.models.coloring import MAX_COLORS
from localgibbs_client.models.factor_graph import MAX_CARDINALITY, MAX_SCOPE, count_pairs, starts_of
from localgibbs_client.models.spins import MAX_SPIN_STATES
from localgibbs_client.sources import Source
from localgibbs_client.v1 import description_pb2 as pb
from localgibbs_client.wire.arrays import get_bounded, get_reals, put_integers, put_reals
from localgibbs_client.wire.expansion_limits import (
    check_joined_pairs,
    check_lookups,
    check_potts_tables,
)
from localgibbs_client.wire.sources import Sources
from localgibbs_client.wire.vertices import get_ids, in_pairs

_BY_FIELD = {name.replace("-", "_"): kind for name, kind in MODELS.items()}


def put_model(message: pb.Model, model: Model, sources: Sources) -> None:
    field = next((field for field, kind in _BY_FIELD.items() if _travels_as(model, kind)), None)
    if field is None:
        raise InvalidInputError(
            f"a {type(model).__name__} cannot be sent to a server, which runs no client's code: "
            f"describe it as one of {', '.join(kind.__name__ for kind in MODELS.values())}"
        )
    part = getattr(message, field)
    for parameter in _BY_FIELD[field].KIND.parameters:
        value = getattr(model, parameter.name)
        if isinstance(value, Values):
            _put_values(getattr(part, parameter.name), value)
        elif isinstance(value, Source):
            sources.put(getattr(part, parameter.name).source, value)
        elif value is None:
            continue
        elif not isinstance(value, ColorLists):
            setattr(part, parameter.name, value)
        elif len(value):
            put_integers(part.lists.vertices.ids, value.ids)
            put_integers(part.lists.lengths, np.diff(value.offsets))
            put_integers(part.lists.colors, value.colors)
    if isinstance(model, SpinSystem | FactorGraph) and model.cardinalities is not None:
        put_integers(part.cardinalities, np.asarray(model.cardinalities))
    if isinstance(model, SpinSystem):
        part.q = model.q
    elif isinstance(model, FactorGraph):
        put_integers(part.scope_sizes, np.diff(model.packed.scope_starts))
        put_integers(part.variables, model.packed.variables)
        put_reals(part.entries, model.packed.entries)


def get_model(message: pb.Model, graph: BaseGraph, sources: Sources) -> Model:
    """Any model but a factor graph, which brings its own graph."""
    field = message.WhichOneof("kind")
    if field is None:
        raise InvalidInputError(f"the model is missing: set one of {', '.join(_BY_FIELD)}")
    kind, part = _BY_FIELD[field], getattr(message, field)
    if kind is Coloring:
        q = integer(part.q, "q", 1, MAX_COLORS)
        return Coloring(graph, q, _lists(part.lists, graph, q))
    count = "levels" if kind is Heights else "q"
    q = getattr(kind, "q", 0) or integer(getattr(part, count), count, 1, MAX_SPIN_STATES)
    arguments = {}
    for parameter in kind.KIND.parameters:
        name, value = parameter.name, getattr(part, parameter.name)
        if parameter.place != "model" and value.HasField("source"):
            if len(value.ListFields()) > 1:
                raise InvalidInputError(f"{name} has a source beside other values: keep one")
            value = sources.get(value.source)
        elif parameter.place != "model":
            read = _by_edge if parameter.place == "edge" else _by_vertex
            value = read(value, graph, name, parameter.neutral(q))
        elif parameter.optional and not part.HasField(name):
            continue
        arguments[name] = value
    if kind in (Potts, Heights):
        couplings = arguments["coupling" if kind is Potts else "smoothness"]
        check_potts_tables(len(couplings.rows) if isinstance(couplings, Values) else 0, q)
    elif kind is SpinSystem and len(counts := get_bounded(part.cardinalities, "cardinalities", q)):
        arguments["cardinalities"] = counts
    return kind(graph, **arguments)


def get_factor_graph(message: pb.FactorGraph, names: list[Label] | None) -> FactorGraph:
    counts = get_bounded(message.cardinalities, "the cardinalities", MAX_CARDINALITY)
    sizes = get_bounded(message.scope_sizes, "the sizes of scopes", MAX_SCOPE).astype(np.int64)
    variables = get_bounded(message.variables, "the variables in scopes", max(0, len(counts) - 1))
    entries = get_reals(message.entries, "the entries of tables")
    if sizes.sum() != len(variables) or not len(counts):
        raise InvalidInputError(
            f"the factor graph has {len(counts)} cardinalities, and {len(variables)} variables in "
            f"scopes whose sizes add up to {sizes.sum()}: it needs a variable, and whole scopes"
        )
    check_joined_pairs(count_pairs(sizes), len(entries))
    scope_starts = starts_of(sizes)
    table_sizes = np.ones(len(sizes))
    with np.errstate(over="ignore"):
        table_sizes[sizes > 0] = np.multiply.reduceat(
            np.maximum(counts[variables], 1.0, dtype=np.float64), scope_starts[:-1][sizes > 0]
        )
        needed = table_sizes.sum()
    if needed != len(entries):
        raise InvalidInputError(
            f"the tables have {len(entries)} entries, but their scopes need {needed:.0f}"
        )
    packed = PackedFactors(scope_starts, variables, starts_of(table_sizes), entries)
    if names is not None and len(names) != len(counts):
        raise InvalidInputError(f"the factor graph has {len(counts)} variables, not {len(names)}")
    return FactorGraph(counts if names is None else dict(zip(names, counts, strict=True)), packed)


def _travels_as(model: Model, kind: type[Model]) -> bool:
    """A subclass can travel as its base, unless it computes weights of its own."""
    own, usual = (getattr(each, "weights", None) for each in (type(model), kind))
    return isinstance(model, kind) and usual in (own, None)


def _lists(message: pb.ColorLists, graph: BaseGraph, q: int) -> ColorLists:
    ids = get_ids(message.vertices, graph, "the vertices with lists")
    check_lookups(graph, len(ids), "color lists")
    colors = get_bounded(message.colors, "the colors in lists", q - 1).astype(np.int32)
    lengths = get_bounded(message.lengths, "the lengths of lists", q).astype(np.int64)
    if len(lengths) != len(ids) or lengths.sum() != len(colors):
        raise InvalidInputError(
            f"{len(ids)} vertices have lists, with {len(lengths)} lengths that add up to "
            f"{lengths.sum()} and {len(colors)} colors: give each vertex a length and that many"
        )
    by_vertex = np.repeat(ids, lengths).argsort(kind="stable")
    order = ids.argsort()
    offsets = np.concatenate([[0], lengths[order].cumsum()])
    return ColorLists(ids[order], offsets, colors[by_vertex])


def _put_values(message: pb.Parameter, values: Values) -> None:
    if values.per_axis:
        put_reals(message.per_axis, values.rows)
        return
    message.uniform.extend(values.rows[0].ravel().tolist())
    if len(values.keys):
        put_integers(message.at.ids, values.keys)
        put_reals(message.values, values.rows[1:])


def _by_vertex(message: pb.Parameter, graph: BaseGraph, name: str, neutral: Floats) -> Values:
    if message.per_axis.ByteSize():
        raise InvalidInputError(f"{name} belongs to vertices, but per_axis is for edges")
    ids = get_ids(message.at, graph, f"the vertices of {name}")
    default, rows = _rows(message, len(ids), name, neutral)
    order = ids.argsort(kind="stable")
    return Values(ids[order], np.concatenate([default, rows[order]]))


def _by_edge(message: pb.Parameter, graph: BaseGraph, name: str, neutral: Floats) -> Values:
    if message.per_axis.ByteSize():
        return _by_direction(message, name, neutral)
    where = f"the edges of {name}"
    pairs = in_pairs(get_ids(message.at, graph, where), where)
    check_lookups(graph, len(pairs), f"values of {name}")
    default, rows = _rows(message, len(pairs), name, neutral)
    backward = pairs[:, 0] > pairs[:, 1]
    if backward.any():
        pairs, rows = np.sort(pairs, axis=1), rows.copy()
        if neutral.ndim == 2:
            rows[backward] = rows[backward].transpose(0, 2, 1)
    order = np.lexsort(pairs.T[::-1])
    return Values(pairs[order], np.concatenate([default, rows[order]]))


def _by_direction(message: pb.Parameter, name: str, neutral: Floats) -> Values:
    if message.uniform or message.at.ByteSize() or message.values.ByteSize():
        raise InvalidInputError(f"{name} has per_axis beside other values: keep one or the other")
    numbers = get_reals(message.per_axis, f"per_axis of {name}")
    if len(numbers) % neutral.size or len(numbers) > MAX_DIMENSIONS * neutral.size:
        raise InvalidInputError(
            f"per_axis of {name} has {len(numbers)} numbers, "
            f"but needs {neutral.size} for each direction"
        )
    return Values(np.zeros((0, 2), np.uint64), numbers.reshape(-1, *neutral.shape), per_axis=True)


def _rows(message: pb.Parameter, count: int, name: str, neutral: Floats) -> tuple[Floats, Floats]:
    """The uniform value and the `count` exceptions, each as rows shaped like `neutral`."""
    size = math.prod(neutral.shape)
    if len(message.uniform) not in (0, size):
        raise InvalidInputError(
            f"the uniform value of {name} has {len(message.uniform)} numbers, but needs {size}"
        )
    rows = get_reals(message.values, f"the values of {name}")
    if len(rows) != count * size:
        raise InvalidInputError(
            f"{name} has {len(rows)} numbers for {count} places, which need {size} each"
        )
    default = np.array(message.uniform, dtype=np.float64) if message.uniform else neutral
    return default.reshape(1, *neutral.shape), rows.reshape(count, *neutral.shape)
