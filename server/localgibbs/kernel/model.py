"""The compiled model: all that a method may ask about a model, each answer worked out once."""

import copy
import weakref
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np

from localgibbs.kernel import sources  # noqa: F401 (importing it makes sources fast)
from localgibbs.kernel.palette import Palette
from localgibbs.kernel.spin_weights import Places, SpinWeights, from_couplings, from_weights
from localgibbs.kernel.topology import Topology, compile_graph
from localgibbs_client.checks import Floats, Ids, States
from localgibbs_client.errors import NotAdmittedError
from localgibbs_client.graphs import BaseGraph, Box, Lattice
from localgibbs_client.models import (
    Coloring,
    FactorGraph,
    HardCore,
    Heights,
    Ising,
    Model,
    Potts,
    SpinModel,
    SpinSystem,
    Values,
)
from localgibbs_client.models.coloring import ColorLists
from localgibbs_client.models.factor_graph import PackedFactors
from localgibbs_client.models.heights import Parabolas

_Derived = TypeVar("_Derived")

_EXPANDED_WEIGHTS = 2**22
_NO_LISTS = ColorLists(np.zeros(0, np.uint64), np.zeros(1, np.int64), np.zeros(0, np.int32))


class StatedWeights(NamedTuple):
    """A spin system's weights as the model states them, with no scaling and no floor."""

    fields: Values
    tables: Values
    are_logs: bool

    def positive(self) -> tuple[Any, Any]:
        """Which entries of the rows of the fields, and of the tables, are weights above 0.

        Parabolas have no zeros, so one row stands for all.
        """
        zero = -np.inf if self.are_logs else 0
        if isinstance(self.fields.rows, Parabolas):
            return np.ones((1, self.fields.rows.q), bool), self.tables.rows > zero
        return self.fields.rows > zero, self.tables.rows > zero


class CompiledModel:
    """A model is a coloring, a spin system or a factor graph, and has the members of its kind.

    A model with sources has no weights of its own: ask for those `within` a box.
    It is read-only, so threads and engines share it.
    """

    def __init__(self, model: Model, box: Box | None = None) -> None:
        self._model: Any = copy.copy(model)  # shares the arrays, but lets the original be collected
        self._derived: dict[Any, Any] = {}
        self.graph, self.q, self.no_pins = model.graph, model.q, model.assignment()
        self.sources = model.sources
        self.box = box
        """If set, the weights hold only there."""
        self.is_coloring = isinstance(model, Coloring)
        self.is_spin_system = isinstance(model, SpinModel)
        self.is_factor_graph = isinstance(model, FactorGraph)
        self.is_hard_core = isinstance(model, HardCore)
        self.is_heights = isinstance(model, Heights)
        self.lists: ColorLists = model.lists if isinstance(model, Coloring) else _NO_LISTS
        self.coupling_unit = 2 if isinstance(model, Ising) else int(isinstance(model, Potts))
        """By how much a coupling of 1 sets a table's logarithms apart. 0 without couplings."""
        # A subclass may bring weights of its own.
        weights = getattr(type(model), "weights", None)
        self._from_couplings = weights in (Ising.weights, Potts.weights) and model.q > 1
        self._states_logs = getattr(type(model), "log_weights", None) is not SpinModel.log_weights

    def derived(self, make: Callable[["CompiledModel"], _Derived]) -> _Derived:
        """`make(self)`, made once. If that held on to `self`, it would be freed late."""
        if make not in self._derived:
            self._derived[make] = make(self)
        found: _Derived = self._derived[make]
        return found

    def notes(self, topic: str) -> dict[Any, Any]:
        """Where objects that differ only in their seed share what their pilots have found."""
        found: dict[Any, Any] = self._derived.setdefault(topic, {})
        return found

    @cached_property
    def topology(self) -> Topology:
        return compile_graph(self.graph)

    def within(self, box: Box) -> "CompiledModel":
        """The weights in a box that is no larger than the lattice. It reads the sources there."""
        part = self._model.within(box)
        return self if part is self._model else self._like(part, box)

    def listed(self) -> "CompiledModel":
        """The model with its sources read whole, if it is small."""
        return self._like(self._model.listed()) if self.sources else self

    def with_constants(self, **values: Any) -> "CompiledModel":
        """The model with these parameters the same everywhere."""
        places = {each.name: each.place for each in self._model.KIND.parameters}
        keys = {"vertex": np.zeros(0, np.uint64), "edge": np.zeros((0, 2), np.uint64)}
        given = {
            name: Values(keys[places[name]], np.array([value], np.float64))
            for name, value in values.items()
        }
        return self._like(self._model.replaced(**given)) if values else self

    def without_sources(self, keep_zeros: bool = False) -> "CompiledModel":
        """With neutral weights in their place, or with a zero wherever they may have one."""
        values = {}
        for each in self._model.KIND.parameters:
            if each.name in self.sources:
                low, neutral = self.sources[each.name].bounds[0], each.neutral(self.q)
                may_vanish = (low <= each.least) & (
                    keep_zeros and (each.forbids or each.least == 0)
                )
                values[each.name] = np.where(may_vanish, each.least, neutral)
        return self.with_constants(**values)

    def sourced_entries(self) -> int:
        """About how many weights the sources give each site, and at least 1."""
        sourced = (each for each in self._model.KIND.parameters if each.name in self.sources)
        tables = self.graph.max_degree // 2 * self.q**2
        field = min(self.q, 16) if self.is_heights else self.q  # monotone keeps those as parabolas
        return max(1, sum(tables if each.place == "edge" else field for each in sourced))

    def _like(self, model: Model, box: Box | None = None) -> "CompiledModel":
        other = CompiledModel(model, box)
        other.topology = self.topology
        return other

    def cardinalities(self, ids: Ids | None = None) -> States:
        """The number of states of these vertices, or of all."""
        if not self.is_factor_graph:
            return np.full(self.graph.num_vertices if ids is None else len(ids), self.q, np.int32)
        counts: States = self._model.cardinalities
        return counts if ids is None else counts[ids]

    def defaults_on(self, graph: BaseGraph) -> Iterator[Model]:
        """The model on another graph, with no list or weights that only some places have.

        Tables that differ by direction give one model each.
        """
        if self.is_coloring:
            yield Coloring(graph, self.q)
            return
        if self.is_heights:
            model = self._model
            given = model.power, model.max_step, model.target.default, model.pull.default
            for smoothness in model.smoothness.rows[: None if model.smoothness.per_axis else 1]:
                yield Heights(graph, self.q, smoothness, *given)
            return
        fields, tables = self._model.weights()
        for table in tables.rows[: None if tables.per_axis else 1]:
            yield SpinSystem(graph, fields.default, table)

    @cached_property
    def treats_states_alike(self) -> bool:
        """Whether it is plain that adding 1 to all states, modulo q, changes no weight."""
        if self.is_coloring:
            return not len(self.lists)
        if not self.is_spin_system or self.is_heights or set(self.sources) - {"coupling"}:
            return False
        if self._from_couplings:
            field = self._model.field.rows
            return not (np.ptp(field, axis=1) if field.ndim > 1 else field).any()
        stated = self.without_sources().stated_weights()
        fields, tables = stated.fields.rows, stated.tables.rows
        shifted = np.roll(tables, 1, (1, 2))
        return bool((fields == fields[:, :1]).all() and (tables == shifted).all())

    @cached_property
    def palette(self) -> Palette:
        """Of a coloring."""
        return Palette(self.q, self.lists)

    @property
    def factors(self) -> PackedFactors:
        """Of a factor graph."""
        packed: PackedFactors = self._model.packed
        return packed

    # The rest is for spin systems.

    @cached_property
    def weights(self) -> SpinWeights:
        """Raises `NotAdmittedError` if doubles cannot combine them."""
        model = self._model
        listed_heights = self.is_heights and self.box is None
        if listed_heights and self.q * len(self.stated_weights().fields.rows) > _EXPANDED_WEIGHTS:
            raise NotAdmittedError(
                f"this method would turn the targets into more than {_EXPANDED_WEIGHTS} weights: "
                "use method 'monotone'"
            )
        if self._from_couplings and (
            found := from_couplings(
                self.graph, self.topology, model.field, model.coupling, self.coupling_unit
            )
        ):
            return found
        return from_weights(self.graph, self.topology, *model.weights())

    def stated_weights(self) -> StatedWeights:
        """They can be far larger than `weights`, so they are not kept."""
        weights = self._model.log_weights() if self._states_logs else self._model.weights()
        return StatedWeights(weights[0], weights[1], self._states_logs)

    @cached_property
    def max_step(self) -> int | None:
        """The most by which neighbors may differ, if that is all that the zero weights say."""
        if not self.is_spin_system:
            return None
        fields, tables = self.without_sources(keep_zeros=True).stated_weights().positive()
        step, states = int(tables[0, 0].sum()) - 1, np.arange(self.q)
        is_band = fields.all() and (tables == (abs(states[:, None] - states) <= step)).all()
        return step if is_band and step >= 0 else None

    @cached_property
    def places(self) -> Places:
        """The rows of `stated_weights` that belong to each vertex and edge."""
        return Places(self.graph, self.topology, *self.stated_weights()[:2])

    @cached_property
    def exceptions(self) -> Ids:
        """The vertices that have a field or an edge of their own, in increasing order."""
        if self.weights.boxed_fields or self.weights.boxed_tables:
            assert isinstance(self.graph, Lattice)
            assert self.box is not None
            return np.sort(self.graph.box_ids(self.box), kind="stable")
        return self.weights.keyed_vertices(self.graph.num_vertices)

    @property
    def has_field(self) -> bool:
        return bool(np.asarray(self.weights.fields).min() < 1)

    @property
    def odds(self) -> Floats:
        """For each table of a Potts-like model, its greater weight over its lesser, minus 1."""
        rows = np.asarray(self.weights.table_rows)
        lesser = abs(rows[:, :2]).min(axis=1)  # of a table's first two weights, or of its contrast
        odds: Floats = (1 - lesser) / np.maximum(lesser, 1e-100)
        return odds

    @property
    def plain_odds(self) -> Floats | None:
        """The odds by direction, if there is no field and no edge has a table of its own."""
        return None if len(self.weights.edge_keys) or self.has_field else self.odds

    @property
    def plain_coupling(self) -> float | None:
        """Ising's coupling, if the model is that of Ising with one coupling and no field."""
        model = self._model
        if self.sources or not (self.q == 2 and self.coupling_unit and model.coupling.uniform):
            return None
        field = model.field.default
        if len(model.field.keys) or (np.ptp(field) if field.ndim else field):
            return None
        return float(model.coupling.default) * self.coupling_unit / 2

    @property
    def plain_fugacity(self) -> float | None:
        """That of a hard-core model in which all vertices have the same."""
        plain = self.is_hard_core and not self.sources and self._model.fugacity.uniform
        return float(self._model.fugacity.default) if plain else None


_compiled: weakref.WeakKeyDictionary[Model, CompiledModel] = weakref.WeakKeyDictionary()


def compile_model(model: Model) -> CompiledModel:
    """One for each model, kept for as long as that lives."""
    if model not in _compiled:
        _compiled[model] = CompiledModel(model)
    return _compiled[model]
