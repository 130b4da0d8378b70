"""Data that is read a few chunks at a time: an array, a file, a function or another object."""

import os
from collections.abc import Callable
from itertools import product
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from localgibbs_client.checks import Floats, optional_module, reals, shown
from localgibbs_client.errors import Error, FileFormatError, InvalidInputError
from localgibbs_client.graphs import Box, Lattice
from localgibbs_client.sources.base import Bounds, Source
from localgibbs_client.sources.chunks import CACHE, SIDES
from localgibbs_client.sources.domain import Domain, Point

Chunks = dict[Point, NDArray[Any]]


class Lazy(Source):
    """Your own data, of which only the chunks near a query are ever read.

    The data must not change while objects use it.

    Parameters
    ----------
    data : array-like, path, function or object
        Anything with `shape` and slicing will do, such as a memmap or a Zarr, HDF5, Dask or xarray
        array. It has the lattice's shape, after an axis of directions for edges that differ by
        direction, and before an axis for a row of numbers. A path names a `.npy` file or a Zarr
        array, which is opened only when it is read. On a server it is a name within the folder of
        `serve --arrays`. A function `data(origin, shape)` returns that box of such an array, and
        may be called from several threads. An object of a stateless method gives its states, and
        must have another seed than every object above it.
    bounds : (low, high), optional
        A range that holds all the numbers, for a method that needs to know their signs.

    Raises
    ------
    InvalidInputError
        If `data` is none of these, or the bounds are no range.

    Examples
    --------
    >>> import localgibbs as lg
    >>> import numpy as np
    >>> def stripes(origin, shape):
    ...     return np.ones(shape) * np.sin((origin[1] + np.arange(shape[1])) / 10)
    >>> magnet = lg.Ising(lg.Lattice((10**6, 10**6)), 0.2, field=3 * lg.Lazy(stripes))
    >>> lg.RandomObject(magnet)[0, 14:18]
    array([1, 1, 1, 1], dtype=int32)
    """

    keeper: Any = None
    """On a server, what opens the path and checks each chunk that is read. @private"""

    def __init__(self, data: Any, bounds: Any = None) -> None:
        super().__init__()
        self.path = os.fspath(data) if isinstance(data, str | os.PathLike) else None
        """As it was given, if `data` is one. @private"""
        is_object = all(hasattr(data, name) for name in ("description", "method", "window"))
        self.layer = _checked_layer(data) if is_object else None
        """`data`, if it is an object. @private"""
        if self.path is not None:
            data = os.path.abspath(self.path)  # a worker may have another working directory
        elif isinstance(data, list | tuple):
            data = reals(data, "the data of Lazy")
        elif not (is_object or _is_array(data) or callable(data)):
            raise InvalidInputError(
                f"Lazy takes an array, a path, a function or an object, not {shown(data)}"
            )
        self.data = data
        self.declared_bounds = None if bounds is None else _checked_bounds(bounds)
        """@private"""
        self._token = object()  # names its chunks in the cache

    def __repr__(self) -> str:
        if self.path is not None or self.layer is not None:
            return f"Lazy({shown(self.path) if self.layer is None else repr(self.layer)})"
        if _is_array(self.data):
            return f"Lazy(<{type(self.data).__name__} of shape {tuple(self.data.shape)}>)"
        return f"Lazy({getattr(self.data, '__name__', type(self.data).__name__)})"

    def __getstate__(self) -> dict[str, Any]:
        data = self.data
        if isinstance(data, np.memmap) and data.filename and data.mode != "c":
            data = _MappedFile(data)  # pickling the array would read all of it
        return {**self.__dict__, "data": data}

    @property
    def bounds(self) -> Bounds:
        natural = (-np.inf, np.inf) if self.layer is None else (0, self.layer.model.q - 1)
        low, high = self.declared_bounds or natural
        return np.array(low, np.float64), np.array(high, np.float64)

    def _open(self) -> Any:
        """Each read opens the path, so that a lost file is noticed."""
        return open_array(Path(self.data)) if self.keeper is None else self.keeper.open(self.path)

    def _read(self, domain: Domain, box: Box) -> Floats:
        side = SIDES[sum(side > 1 for side in domain.shape)]
        spans = (range(x // side, (x + n - 1) // side + 1) for x, n in zip(*box, strict=True))
        found = {index: CACHE.get((self._token, domain, index)) for index in product(*spans)}
        chunks = {index: chunk for index, chunk in found.items() if chunk is not None}
        if missing := [index for index in found if index not in chunks]:
            chunks |= self._read_chunks(domain, missing, side)
        values = {chunk.shape[domain.leading :] for chunk in chunks.values()}
        if len(values) > 1:
            raise InvalidInputError(
                f"{self!r} gave values of several shapes near site {box.origin}"
            )
        layers = max(map(len, chunks.values()))
        numbers = np.empty((layers, *box.shape, *values.pop()))
        for index, chunk in chunks.items():
            corner = [number * side for number in index]
            numbers[_overlap(corner, chunk.shape[1:], *box)] = chunk[
                _overlap(*box, corner, chunk.shape[1:])
            ]
        if self.declared_bounds is not None:
            outside = (numbers < self.declared_bounds[0]) | (numbers > self.declared_bounds[1])
            if outside.any() and (place := domain.first_fault(box, outside)):
                raise InvalidInputError(
                    f"{self!r} is {numbers[min(place[0], layers - 1), *place[1:]]} "
                    f"{domain.place(box, place)}, outside its bounds {self.declared_bounds}"
                )
        return numbers

    def _read_chunks(self, domain: Domain, indices: list[Point], side: int) -> Chunks:
        """In one request, since for many kinds of storage each has a cost of its own."""
        origin = tuple(min(numbers) * side for numbers in zip(*indices, strict=True))
        ends = ((max(numbers) + 1) * side for numbers in zip(*indices, strict=True))
        box = Box(
            origin, tuple(min(e, s) - x for x, e, s in zip(origin, ends, domain.shape, strict=True))
        )
        numbers = self._fetch(domain, box)
        chunks = {
            index: numbers[_overlap([n * side for n in index], [side] * len(index), *box)].copy()
            for index in indices
        }
        if self.keeper is not None:
            self.keeper.accept(self.path, domain, chunks, side)
        for index, chunk in chunks.items():
            CACHE.put((self._token, domain, index), chunk)
        return chunks

    def _fetch(self, domain: Domain, box: Box) -> NDArray[Any]:
        where = f"the {' x '.join(map(str, box.shape))} sites from {box.origin}"
        try:
            if self.layer is not None:
                self._directions_in(domain, self.layer.model.graph.shape, domain.shape)
                numbers = self.layer.window(*box)[None]
            elif self.path is not None or _is_array(self.data):
                array = self.data if self.path is None else self._open()
                directed = self._directions_in(domain, tuple(array.shape), domain.shape)
                cuts = [slice(x, x + extent) for x, extent in zip(*box, strict=True)]
                numbers = np.ma.asanyarray(array[(slice(None),) * directed + tuple(cuts)])
                numbers = numbers if directed else numbers[None]
                self._directions_in(domain, numbers.shape[1:], box.shape)
            else:
                numbers = np.ma.asanyarray(self.data(*box))
                numbers = (
                    numbers
                    if self._directions_in(domain, numbers.shape, box.shape, f" for {where}")
                    else numbers[None]
                )
        except (Error, MemoryError):
            raise
        except Exception as error:
            kind = InvalidInputError if self.path is None else FileFormatError
            cause = getattr(error, "strerror", None) or f"{type(error).__name__}: {error}"
            raise kind(f"{self!r} could not give {where} ({cause})") from error
        if numbers.dtype.kind not in "biuf":
            raise InvalidInputError(
                f"{self!r} gave {where} as {numbers.dtype}, not as real numbers"
            )
        if np.ma.is_masked(numbers):
            numbers = numbers.astype(np.float64).filled(np.nan)
        return np.asarray(numbers)

    def _directions_in(self, domain: Domain, given: Point, sites: Point, where: str = "") -> bool:
        """Whether an array of the shape `given` starts with an axis of directions."""
        directed = (len(domain.directions), *sites)
        if domain.directions and given[: len(directed)] == directed:
            return True
        if given[: len(sites)] != sites:
            wanted = f"{directed} or {sites}" if domain.directions else f"{sites}"
            raise InvalidInputError(
                f"{self!r} has shape {given}{where}, but it must start with {wanted}"
            )
        return False


class Layer:
    """A layer that came as a description. Only the package localgibbs can compute its states."""

    build: ClassVar[Callable[[Any], Any] | None] = None
    """Makes an object from a description. That package sets it."""

    def __init__(self, description: Any) -> None:
        if description.method == "auto":
            raise InvalidInputError("a layer must name its method")
        self.description, self.model = description, description.model
        self.method = description.method
        self.ask: Callable[[Point, Point], Any] | None = None

    def __repr__(self) -> str:
        return f"RandomObject({self.model!r}, seed={self.description.seed}, method={self.method!r})"

    def window(self, origin: Point, shape: Point) -> Any:
        if self.ask is None:
            if Layer.build is None:
                raise InvalidInputError("computing a layer needs `import localgibbs`")
            self.ask = Layer.build(self.description).window
        return self.ask(origin, shape)


class _MappedFile:
    """Pickles as a call that makes the same view of the file again."""

    def __init__(self, view: "np.memmap[Any, Any]") -> None:
        whole = view
        while isinstance(whole.base, np.memmap):
            whole = whole.base
        start = whole.offset + view.ctypes.data - whole.ctypes.data
        self._arguments = view.filename, view.shape, view.dtype, start, view.strides

    def __reduce__(self) -> tuple[Any, ...]:
        return _mapped, self._arguments


def _mapped(path: str, shape: Point, dtype: Any, start: int, strides: Point) -> Any:
    file = np.memmap(path, np.uint8, "r")
    view = np.ndarray.__new__(np.memmap, shape, dtype, file, start, strides)
    view.__array_finalize__(file)
    return view


def open_array(path: Path) -> Any:
    """A `.npy` file or a Zarr array. Nothing in it is unpickled, and little is read."""
    if not path.is_dir():
        return np.lib.format.open_memmap(path, mode="r")
    zarr = optional_module("zarr", "reading a Zarr array")
    try:
        array = zarr.open_array(zarr.storage.LocalStore(path, read_only=True), mode="r")
    except FileNotFoundError:  # its message would show a server's own paths
        raise ValueError("the folder holds no Zarr array") from None
    codecs = [getattr(array.metadata, name, None) for name in ("codecs", "filters", "compressor")]
    if "pickle" in repr(codecs).lower():
        raise ValueError("its chunks are pickles, which could run any code")
    return array


def _is_array(data: Any) -> bool:
    return hasattr(data, "shape") and hasattr(data, "__getitem__")


def _overlap(origin: Any, shape: Any, corner: Any, extents: Any) -> tuple[slice, ...]:
    """Where the first box lies in the array of the second."""
    sides = zip(origin, shape, corner, extents, strict=False)
    return slice(None), *(slice(max(x - c, 0), min(x + n - c, e)) for x, n, c, e in sides)


def _checked_layer(obj: Any) -> Any:
    if obj.method in ("adaptive", "bernoulli-factory"):
        raise InvalidInputError(
            f"an object of method {obj.method!r} keeps state, so it cannot be a layer: use method "
            "'first-fit' or 'lookahead'"
        )
    if not isinstance(obj.model.graph, Lattice):
        raise InvalidInputError(f"a layer must lie on a lattice, not on {obj.model.graph!r}")
    return obj


def _checked_bounds(bounds: Any) -> tuple[float, float]:
    ends = reals(bounds, "bounds")
    if ends.shape != (2,) or not ends[0] <= ends[1]:
        raise InvalidInputError(f"bounds must be (low, high), not {shown(bounds)}")
    return float(ends[0]), float(ends[1])
