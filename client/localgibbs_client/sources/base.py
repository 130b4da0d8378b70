"""What every source offers, and the sources that are made of others."""

import operator
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from localgibbs_client.checks import (
    Floats,
    SetOnce,
    check_answer_size,
    frozen,
    integer,
    reals,
    shown,
)
from localgibbs_client.errors import InvalidInputError, LimitError, NotAdmittedError
from localgibbs_client.graphs import Box, Lattice
from localgibbs_client.sources.domain import Domain

MAX_DEPTH = 32
MAX_PARTS = 256
MAX_AXES = 4
MAX_READ_WHOLE = 2**22

Bounds = tuple[Floats, Floats]


class Source(SetOnce, ABC):
    """A number, or a row of them, for each site or edge of a lattice of one to four dimensions.

    Give it wherever a model takes a field, a coupling or a fugacity, or an object takes pins. It
    is read only near the vertices that are asked about. Sources combine with numbers and with each
    other by `+`, `-`, `*` and `/`, site by site. One may have up to 256 parts, nested 32 deep.
    """

    parts: tuple["Source", ...] = ()
    """The sources that this one is made of. @private"""
    __array_ufunc__ = None  # so that `array * source` comes here too

    def __init__(self, *parts: "Source") -> None:
        """@private"""
        self.parts = parts
        self._depth: int = 1 + max((part._depth for part in parts), default=0)
        self._size: int = 1 + sum(part._size for part in parts)
        if self._depth > MAX_DEPTH or self._size > MAX_PARTS:
            raise LimitError(
                f"a source may have {MAX_PARTS} parts, nested {MAX_DEPTH} deep, and this one has "
                f"{self._size}, nested {self._depth} deep: compute it in one function instead"
            )

    def window(
        self, lattice: Lattice, origin: Sequence[int], shape: Sequence[int], edges: bool = False
    ) -> Floats:
        """The source's numbers in a box.

        Parameters
        ----------
        lattice : Lattice
            The lattice that the source lies on.
        origin, shape : sequence of int
            The box, as for an object's `window`.
        edges : bool, default False
            Whether to give the numbers of edges, as a coupling reads them.

        Returns
        -------
        ndarray of float
            Indexed [row, column], or for edges [direction, row, column]: the edge from that site
            along that one of `lattice.directions`. Rows of numbers add a last axis.

        Raises
        ------
        InvalidInputError
            If the box does not fit the lattice, or the source's data cannot be read.

        Examples
        --------
        >>> import localgibbs as lg
        >>> plane = lg.Lattice((2**32, 2**32))
        >>> lg.Disorder([-1, 1]).window(plane, (0, 0), (3, 5), edges=True).shape
        (2, 3, 5)
        """
        require_axes(lattice, self)
        domain, box = Domain.of(lattice, edges), lattice.box(origin, shape)
        check_answer_size(box.size * domain.layers)
        numbers = self.read(domain, box if box.size else Box(box.origin, (1,) * len(box.shape)))
        shaped = np.broadcast_to(
            numbers, (domain.layers, *box.shape, *numbers.shape[domain.leading :])
        )
        return np.array(shaped if edges else shaped[0])

    def map(self, stops: Any, values: Any) -> "Source":
        """Interpolate linearly between `stops`, and stay constant beyond the first and the last.

        Parameters
        ----------
        stops : sequence of float
            Increasing numbers.
        values : array_like
            The number, or the row of numbers, that each stop gives. Between two stops of which
            one gives -inf, the result is -inf.

        Returns
        -------
        Source

        Raises
        ------
        InvalidInputError
            If the stops do not increase, or have another count than the values.

        Examples
        --------
        >>> import localgibbs as lg
        >>> biomes = lg.Landscape(64).map([-1, 0, 1], [[2, 0, 0], [0, 2, 0], [0, 0, 2]])
        >>> biomes.window(lg.Lattice((999, 999)), (0, 0), (4, 5)).shape
        (4, 5, 3)
        """
        return Mapped(self, stops, values)

    def enlarged(self, factor: int) -> "Source":
        """Spread each number over a block of sites, for coarse data under a fine lattice.

        Parameters
        ----------
        factor : int
            The side of a block. The source then lies on a lattice whose sides are those of the
            model's, divided by this and rounded up.

        Returns
        -------
        Source

        Raises
        ------
        InvalidInputError
            If the factor is no positive integer.

        Examples
        --------
        >>> import localgibbs as lg
        >>> lg.Lazy([1, 2]).enlarged(3).window(lg.Lattice(5), (0,), (5,))
        array([1., 1., 1., 2., 2.])
        """
        return Enlarged(self, factor)

    def read(self, domain: Domain, box: Box) -> Floats:
        """The array that `Domain` describes, for a box that may wrap. Do not change it. @private"""
        numbers = None
        for piece, place in domain.pieces(box):
            part = self._read(domain, piece)
            if piece.shape == box.shape:
                return part
            if numbers is None:
                numbers = np.empty((domain.layers, *box.shape, *part.shape[domain.leading :]))
            numbers[place] = part
        assert numbers is not None
        return numbers

    @abstractmethod
    def _read(self, domain: Domain, box: Box) -> Floats:
        """The same for a box that is not empty and does not wrap."""

    @property
    @abstractmethod
    def bounds(self) -> Bounds:
        """No value lies outside these. For rows they may be rows too. @private"""

    @property
    def choices(self) -> Floats | None:
        """All values that the source takes, if it is known to take few. @private"""
        return None

    def leaves(self) -> Iterator["Source"]:
        """The parts, at any depth, that are made of no others. @private"""
        for part in self.parts:
            yield from part.leaves()
        if not self.parts:
            yield self

    def __add__(self, other: Any) -> "Source":
        return Combined("+", self, other)

    def __radd__(self, other: Any) -> "Source":
        return Combined("+", other, self)

    def __sub__(self, other: Any) -> "Source":
        return Combined("-", self, other)

    def __rsub__(self, other: Any) -> "Source":
        return Combined("-", other, self)

    def __mul__(self, other: Any) -> "Source":
        return Combined("*", self, other)

    def __rmul__(self, other: Any) -> "Source":
        return Combined("*", other, self)

    def __truediv__(self, other: Any) -> "Source":
        return Combined("/", self, other)

    def __neg__(self) -> "Source":
        return Combined("*", -1, self)


def require_axes(lattice: Any, source: Source) -> Lattice:
    if not isinstance(lattice, Lattice) or not 1 <= len(lattice.long_axes) <= MAX_AXES:
        raise InvalidInputError(
            f"{source!r} needs a lattice with 1 to {MAX_AXES} sides above 1, not {shown(lattice)}: "
            "give the numbers as an array or a dictionary"
        )
    return lattice


def whole_box(lattice: Lattice, source: Source) -> Box:
    if lattice.num_vertices > MAX_READ_WHOLE:
        raise NotAdmittedError(
            f"this would read {source!r} whole, which is done on up to {MAX_READ_WHOLE} sites, and "
            f"the lattice has {lattice.num_vertices}: only the forward methods read a part"
        )
    return Box((0,) * lattice.ndim, lattice.shape)


def value_of(given: Any, name: str, most_axes: int = 2, forbids: bool = False) -> Floats:
    """A number, a row or a table that a source is described by. `forbids` allows -inf."""
    value = reals(given, name) + 0.0
    if value.ndim > most_axes or not value.size:
        raise InvalidInputError(
            f"{name} has shape {value.shape}: give a number, or a row with one for each state. "
            "Wrap an array of the lattice's shape in Lazy"
        )
    if not (np.isfinite(value) | (forbids & (value == -np.inf))).all():
        raise InvalidInputError(f"{name} must be finite, not {shown(value.tolist())}")
    return frozen(np.asarray(value))


def as_source(given: Any, name: str) -> Source:
    return given if isinstance(given, Source) else Constant(value_of(given, name, forbids=True))


class Constant(Source):
    """The same value everywhere."""

    def __init__(self, value: Floats) -> None:
        super().__init__()
        self.value = value

    def __repr__(self) -> str:
        return shown(self.value.tolist())

    def _read(self, domain: Domain, box: Box) -> Floats:
        return np.broadcast_to(self.value, (1, *box.shape, *self.value.shape))

    @property
    def bounds(self) -> Bounds:
        return self.value, self.value

    @property
    def choices(self) -> Floats:
        return self.value[None]


class Combined(Source):
    """The sum, difference, product or quotient of two sources. A number goes with all of a row."""

    _OPERATIONS = {  # noqa: RUF012
        "+": operator.add,
        "-": operator.sub,
        "*": operator.mul,
        "/": operator.truediv,
    }

    def __init__(self, operation: str, left: Any, right: Any) -> None:
        name = "what is combined with a source"
        super().__init__(as_source(left, name), as_source(right, name))
        self.operation = operation

    def __repr__(self) -> str:
        return f"({self.parts[0]!r} {self.operation} {self.parts[1]!r})"

    def _read(self, domain: Domain, box: Box) -> Floats:
        return self._applied(*(part._read(domain, box) for part in self.parts))

    @property
    def bounds(self) -> Bounds:
        left, right = (part.bounds for part in self.parts)
        if self.operation == "/" and ((right[0] <= 0) & (right[1] >= 0)).any():
            return np.array(-np.inf), np.array(np.inf)
        corners = np.broadcast_arrays(*(self._applied(a, b) for a in left for b in right))
        if self.operation == "*":  # NaN is 0 times an infinite bound, which no number reaches
            corners = tuple(np.where(np.isnan(corner), 0, corner) for corner in corners)
        return np.fmin.reduce(corners), np.fmax.reduce(corners)

    def _applied(self, left: Floats, right: Floats) -> Floats:
        axes = max(left.ndim, right.ndim)
        left, right = (
            each.reshape(each.shape + (1,) * (axes - each.ndim)) for each in (left, right)
        )
        try:
            with np.errstate(all="ignore"):  # a model refuses what is not finite, and says where
                return np.asarray(self._OPERATIONS[self.operation](left, right))
        except ValueError:
            raise InvalidInputError(
                f"the two sides of {self!r} have rows of different lengths"
            ) from None


class Mapped(Source):
    """See `Source.map`."""

    def __init__(self, source: Source, stops: Any, values: Any) -> None:
        super().__init__(source)
        self.stops = value_of(stops, "stops", most_axes=1)
        self.values = value_of(values, "values", most_axes=3, forbids=True)
        if not self.stops.ndim or self.values.shape[:1] != self.stops.shape:
            raise InvalidInputError(
                f"there are stops of shape {self.stops.shape} and values of shape "
                f"{self.values.shape}: give a list of stops, and a number or a row for each"
            )
        if (np.diff(self.stops) <= 0).any():
            raise InvalidInputError(f"stops must increase, but are {shown(self.stops.tolist())}")

    def __repr__(self) -> str:
        return f"{self.parts[0]!r}.map({shown(self.stops.tolist())}, {shown(self.values.tolist())})"

    def _read(self, domain: Domain, box: Box) -> Floats:
        return self._mapped(self.parts[0]._read(domain, box))

    def _mapped(self, numbers: Floats) -> Floats:
        stops, forbidden = self.stops, np.isinf(self.values)
        values = np.where(forbidden, 0, self.values)
        numbers = numbers.clip(stops[0], stops[-1])
        at = stops.searchsorted(numbers, "right") - 1
        share = (numbers - stops.take(at)) / np.append(np.diff(stops), 1).take(at)
        share = share.reshape(share.shape + (1,) * (values.ndim - 1))
        mapped: Floats = np.diff(values, axis=0, append=values[-1:]).take(at, axis=0)
        mapped *= share
        mapped += values.take(at, axis=0)
        if forbidden.any():
            ahead = forbidden.take(at + 1, axis=0, mode="clip") & (share > 0)
            mapped[(forbidden.take(at, axis=0) & (share >= 0)) | ahead] = -np.inf
        return mapped

    @property
    def bounds(self) -> Bounds:
        low, high = self.parts[0].bounds
        reached = self._mapped(self.stops.clip(low.min(), high.max()))
        return reached.min(axis=0), reached.max(axis=0)

    @property
    def choices(self) -> Floats | None:
        choices = self.parts[0].choices
        return None if choices is None else self._mapped(choices)


class Enlarged(Source):
    """See `Source.enlarged`."""

    def __init__(self, source: Source, factor: int) -> None:
        super().__init__(source)
        self.factor = integer(factor, "the factor", 1, 2**62)

    def __repr__(self) -> str:
        return f"{self.parts[0]!r}.enlarged({self.factor})"

    def _read(self, domain: Domain, box: Box) -> Floats:
        factors = [self.factor] * len(domain.grid_shape) + [1] * bool(domain.starts)
        sides = zip(domain.shape, factors, strict=True)
        coarse = domain._replace(shape=tuple(-(-side // k) for side, k in sides))
        blocks = [(x % k + np.arange(n)) // k for x, n, k in zip(*box, factors, strict=True)]
        origin = tuple(map(int.__floordiv__, box.origin, factors))
        numbers = self.parts[0]._read(coarse, Box(origin, tuple(int(b[-1]) + 1 for b in blocks)))
        for axis, block in enumerate(blocks, start=1):
            numbers = numbers.take(block, axis=axis)
        return numbers

    @property
    def bounds(self) -> Bounds:
        return self.parts[0].bounds

    @property
    def choices(self) -> Floats | None:
        return self.parts[0].choices
