"""Array types and argument checks that all descriptions share."""

import operator
import reprlib
import sys
from collections.abc import Iterable, Mapping
from contextlib import suppress
from importlib import import_module
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from localgibbs_client.errors import InvalidInputError, LimitError, MissingPackageError

Ids: TypeAlias = NDArray[np.uint64]
States: TypeAlias = NDArray[np.int32]
Floats: TypeAlias = NDArray[np.float64]

MAX_ID = 2**64 - 1
MAX_VALUES_PER_CALL = 2**31

_Array = TypeVar("_Array", bound=NDArray[Any])

_brief = reprlib.Repr()
_brief.maxstring = _brief.maxother = _brief.maxlong = 80
_brief.maxtuple = _brief.maxlist = 8


def shown(value: object) -> str:
    """Quote a user's value in a message: escaped, and short whatever its size."""
    if isinstance(value, int) and value.bit_length() > 256:
        return f"an integer of {value.bit_length()} bits"
    return _brief.repr(value.tolist() if isinstance(value, np.generic) else value)


def integer(value: Any, name: str, low: int | None = None, high: int | None = None) -> int:
    """Return `value` as an int within the inclusive bounds."""
    try:
        number = operator.index(value)
    except TypeError:
        raise InvalidInputError(f"{name} must be an integer, not {shown(value)}") from None
    if (low is not None and number < low) or (high is not None and number > high):
        top = "2**64 - 1" if high == MAX_ID else high
        allowed = f"at least {low}" if high is None else f"from {low} to {top}"
        raise InvalidInputError(f"{name} is {shown(number)}, but it must be {allowed}")
    return number


def integers(values: Any, each: str, low: int, high: int) -> NDArray[np.int64]:
    """A flat array of integers within the inclusive bounds. Item 3 is called f"{each} 3"."""
    with suppress(ValueError):
        array = np.asarray(values)
        whole = array.ndim == 1 and array.dtype.kind in "iu"
        if whole and low <= int(array.min()) and int(array.max()) <= high:
            return array.astype(np.int64)
    items = enumerate(in_order(values, f"{each} 0, 1 and so on"))
    return np.array([integer(item, f"{each} {at}", low, high) for at, item in items], np.int64)


def chosen_seed(seed: Any, name: str) -> int:
    """Return a seed as given, or pick one if it is None or one of numpy's sources of them."""
    if seed is None or type(seed).__module__.startswith("numpy.random"):
        if isinstance(seed, np.random.RandomState):
            return int(seed.randint(2**63, dtype=np.uint64))
        return int(np.random.default_rng(seed).integers(2**63))  # fits any column of integers
    return integer(seed, name, 0, MAX_ID)


def fraction(value: Any, name: str, *, or_zero: bool = False) -> float:
    """Return `value` as a float strictly between 0 and 1, or 0 if that is allowed."""
    number = isinstance(value, int | float | np.integer | np.floating)
    if not number or not (0 < value < 1 or (or_zero and value == 0)):
        allowed = "0 or a number" if or_zero else "a number"
        raise InvalidInputError(f"{name} must be {allowed} between 0 and 1, not {shown(value)}")
    return float(value)


def reals(value: Any, name: str, *, copy: bool = True) -> Floats:
    """`value` as a float array. Text is refused, though numpy would parse it."""
    try:
        array = np.asarray(value)
        if array.dtype.kind in "biufO" and value is not None:
            return array.astype(np.float64, copy=copy)
    except (TypeError, ValueError, OverflowError):
        pass
    raise InvalidInputError(f"{name} must be real numbers of one regular shape, not {shown(value)}")


def is_pandas(value: object) -> bool:
    """Whether it is a Series or a DataFrame. Whoever holds one has already imported pandas."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, (pandas.Series, pandas.DataFrame))


def optional_module(name: str, user: str) -> Any:
    try:
        return import_module(name)
    except ImportError as error:
        package = name.partition(".")[0]
        raise MissingPackageError(f"{user} needs {package}: pip install {package}") from error


def listed(items: Any, name: str) -> list[Any]:
    """Return a collection's items or a DataFrame's rows, refusing a lone value or a string."""
    if type(items) in (list, tuple):
        return list(items)
    if is_pandas(items):
        if "vertices" in name and items.size and items.to_numpy().dtype.kind == "b":
            raise InvalidInputError(f"{name} is a boolean mask: pass mask.index[mask]")
        if items.ndim == 2 and items.shape[1] != 1:
            return list(items.itertuples(index=False, name=None))
        return list(items if items.ndim == 1 else items.iloc[:, 0])
    if isinstance(items, np.ndarray):
        if items.dtype == np.bool_ and "vertices" in name:
            raise InvalidInputError(
                f"{name} is a boolean mask: pass numpy.argwhere(mask) or labels"
            )
        if items.ndim:
            return list(items.tolist())
    elif isinstance(items, Iterable) and not isinstance(items, str | bytes):
        if isinstance(items, range):
            check_answer_size((items.stop - items.start) // items.step)
        return list(items)
    raise InvalidInputError(f"{name} must be a list or an array, not {shown(items)}")


def in_order(items: Any, name: str) -> list[Any]:
    """`listed`, where position matters: a set has none, and a dictionary would give its keys."""
    if isinstance(items, Mapping | set | frozenset):
        raise InvalidInputError(f"{name} must be a list or an array, not {shown(items)}")
    return listed(items, name)


def range_as_array(items: Any) -> Any:
    """A range as an array, which takes a fifth of a list's memory. Anything else as it is."""
    if not isinstance(items, range):
        return items
    check_answer_size((items.stop - items.start) // items.step)
    if max(map(abs, (items.start, items.stop, items.step))) >= 2**62:
        return items
    return np.fromiter(items, dtype=np.int64, count=len(items))


def mapping(value: Any, name: str, form: str) -> Mapping[Any, Any]:
    """Return a dictionary, or make one from a Series or a DataFrame of one column."""
    if is_pandas(value) and value.shape[1:] in ((), (1,)):
        if not value.index.is_unique:
            repeated = value.index[value.index.duplicated()].tolist()[0]
            raise InvalidInputError(f"the index of {name} holds {shown(repeated)} twice: keep one")
        return dict(zip(value.index.tolist(), listed(value, "values"), strict=True))
    if not isinstance(value, Mapping):
        raise InvalidInputError(f"{name} must be a dictionary {form}, not {shown(value)}")
    return value


def check_answer_size(values: int) -> None:
    if values > MAX_VALUES_PER_CALL:
        raise LimitError(
            f"the answer would hold {shown(values)} values and the limit is "
            f"{MAX_VALUES_PER_CALL} a call: ask in pieces"
        )


def frozen(array: _Array) -> _Array:
    """Make an array read-only, since editing a description would change its objects."""
    array.flags.writeable = False
    return array


class SetOnce:
    """Public attributes cannot be replaced, since what was derived from them would go stale."""

    def __setattr__(self, name: str, value: Any) -> None:
        taken = name in self.__dict__ or getattr(type(self), name, None)  # 0 and None: defaults
        if taken and not name.startswith("_"):
            kind = type(self).__name__
            raise InvalidInputError(f"{kind}.{name} cannot be changed: build a new {kind}")
        super().__setattr__(name, value)
