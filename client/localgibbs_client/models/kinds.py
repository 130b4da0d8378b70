"""What a model class says about itself, for the wire, the command line and pictures to read."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np

from localgibbs_client.checks import Floats, shown
from localgibbs_client.errors import InvalidInputError, LimitError
from localgibbs_client.graphs import BaseGraph, Box, Lattice
from localgibbs_client.models.values import Values, edge_values, vertex_values
from localgibbs_client.sources.base import Source, require_axes, whole_box
from localgibbs_client.sources.domain import Domain

MAX_TABLE_ENTRIES = 2**28


class Parameter(NamedTuple):
    """An argument of a model. Its attribute, its flag and its field on the wire have this name."""

    name: str
    place: Literal["model", "vertex", "edge"]
    """What has a value of its own. The value for a whole model is a plain number."""
    axes: int = 0
    """One value has this many axes of length q: 0 for a number, and 2 for a table."""
    fill: float = 0.0
    """The entry that changes no weight."""
    optional: bool = False
    forbids: bool = False
    """Whether -inf may rule a state out."""
    least: float = -np.inf
    """No entry may be less."""

    def neutral(self, q: int) -> Floats:
        """The value of a place that was left out."""
        return np.full((q,) * self.axes, self.fill)

    def read(self, graph: BaseGraph, q: int, given: Any) -> Any:
        """Check what a user gave for the vertices or edges. Returns `Values`, or the source."""
        if isinstance(given, Source):
            require_axes(graph, given)
            for bound in given.bounds:
                if bound.ndim and bound.shape != (q,) * self.axes:
                    raise self._misshapen(given, bound.shape, q)
            return given
        read = edge_values if self.place == "edge" else vertex_values
        values = read(graph, given, self._called, self.neutral(q))
        for holds, problem in self._conditions():
            values.require(graph, self._called, holds, problem)
        return values

    def within(self, lattice: Lattice, q: int, values: Values | Source, box: Box) -> Values:
        """Values that are right in a box no larger than the lattice. A source is read there."""
        if isinstance(values, Values):
            return values.near(lattice, box)
        domain, neutral = Domain.of(lattice, self.place == "edge"), self.neutral(q)
        check_table_entries(box.size * domain.layers * bool(domain.directions), q)
        numbers = values.read(domain, box)
        if numbers.shape[domain.leading :] != neutral.shape:
            raise self._misshapen(values, numbers.shape[domain.leading :], q)
        rows = np.empty((1 + domain.layers * box.size, *neutral.shape))
        rows[0], own = neutral, rows[1:].reshape(domain.layers, *numbers.shape[1:])
        np.add(numbers, 0.0, out=own)  # which turns -0.0 into 0.0, as for listed values
        if domain.directions and not all(lattice.periodic):
            own[domain.past_open_sides(box)] = neutral
        for holds, problem in self._conditions():
            if not (fine := holds(rows[1:])).all():
                index = np.unravel_index(np.argwhere(~fine)[0, 0], own.shape[: domain.leading])
                raise InvalidInputError(
                    f"{self._called} {values!r} is {shown(own[index].tolist())} "
                    f"{domain.place(box, index)}: {problem}"
                    + ", and not missing or masked"
                    * bool(np.isnan(own[index]).any())
                )
        return Values(np.zeros((0, 2) if domain.directions else 0, np.uint64), rows, box=box)

    def listed(self, lattice: Lattice, q: int, source: Source) -> Values:
        rows = self.within(lattice, q, source, whole_box(lattice, source)).rows[1:]
        shape = (*[len(lattice.directions)] * (self.place == "edge"), *lattice.shape)
        values: Values = self.read(lattice, q, rows.reshape(shape + rows.shape[1:]))
        return values

    @property
    def _called(self) -> str:
        return {"fields": "the field", "interactions": "the table"}.get(self.name, self.name)

    def _conditions(self) -> Iterator[tuple[Callable[[Floats], Any], str]]:
        yield (lambda rows: rows < np.inf) if self.forbids else np.isfinite, "it must be finite"
        if self.least == 0:
            yield (lambda rows: rows >= 0), f"{'weights' if self.axes else 'it'} cannot be negative"
        if self.forbids:
            yield partial(_some_above, -np.inf), "at least one state must stay possible"
        elif self.least == 0 and self.axes:
            yield partial(_some_above, 0), "at least one weight must be positive"

    def _misshapen(self, source: Source, shape: tuple[int, ...], q: int) -> InvalidInputError:
        def words(shape: tuple[int, ...]) -> str:
            return f"values of shape {shape}" if shape else "single numbers"

        advice = f": `map` makes a row of {q} from a number" * (self.axes == 1 and not shape)
        return InvalidInputError(
            f"{self._called} needs {words((q,) * self.axes)}, but {source!r} gives "
            f"{words(shape)}{advice}"
        )


def _some_above(floor: float, rows: Floats) -> Any:
    above = rows > floor
    return above if above.all() else above.reshape(len(rows), -1).any(axis=1)


def check_table_entries(tables: int, q: int) -> None:
    if tables * q * q > MAX_TABLE_ENTRIES:
        raise LimitError(
            f"{tables} tables of {q} x {q} weights pass the limit of {MAX_TABLE_ENTRIES} in all: "
            "share one table, or use fewer states"
        )


class Kind(NamedTuple):
    """A family of models. On the wire its name has underscores for hyphens."""

    name: str
    parameters: tuple[Parameter, ...] = ()
    state_names: tuple[str, ...] = ()
    """What the states mean, if they are more than numbers."""
    has_flags: bool = True
    """Whether a few numbers describe a model, so that the command line and the page offer it."""


Q = Parameter("q", "model")
