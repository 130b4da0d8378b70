"""Sources, as flags spell them: a path, or Python's own spelling with no code run."""

import ast
import operator
import os
from collections.abc import Callable, Iterator
from typing import Any

import click

from localgibbs_client.checks import shown
from localgibbs_client.errors import Error
from localgibbs_client.sources import Disorder, Landscape, Lazy, Overlay, Source

_MAKERS: dict[str, Callable[..., Source]] = {
    "Disorder": Disorder,
    "Disorder.normal": Disorder.normal,
    "Disorder.uniform": Disorder.uniform,
    "Landscape": Landscape,
    "Lazy": Lazy,
    "Overlay": Overlay,
}
_NAMES = {short: name for name in _MAKERS for short in (name.lower(), name.lower().split(".")[-1])}
_OPERATORS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
}


def is_path(text: str) -> bool:
    return text.rstrip("/").lower().endswith((".npy", ".zarr")) or os.path.isdir(text)


def source_from(text: str, flag: str) -> tuple[Source, str]:
    """The source, and Python that makes it."""
    if is_path(text):
        return Lazy(text), f"lg.Lazy({text!r})"
    try:
        tree = ast.parse(text.strip(), mode="eval")
        if isinstance(source := _value(tree.body), Source):
            return source, ast.unparse(tree)
    except (SyntaxError, TypeError, ValueError, ArithmeticError, RecursionError) as error:
        if isinstance(error, Error):  # a source has refused its arguments, and says why
            raise
    raise click.UsageError(
        f"{flag} {shown(text)} is no number, .npy or Zarr path, or source such as "
        "normal(0,0.5,seed=2), disorder([-0.3,0.3]) or 2*landscape(64,octaves=3)."
    )


def paths_in(text: Any) -> Iterator[str]:
    """Those that a flag's value may name."""
    if isinstance(text, str):
        yield from [text] if is_path(text) else text.replace('"', "'").split("'")[1::2]


def _value(node: ast.expr) -> Any:
    """It also gives each short name in the tree its full spelling."""
    match node:
        case ast.Name("inf"):
            node.id = "float('inf')"
            return float("inf")
        case ast.List(items):
            return list(map(_value, items))
        case ast.UnaryOp(ast.USub(), operand):
            return -_value(operand)
        case ast.BinOp(left, sign, right) if type(sign) in _OPERATORS:
            sides = _value(left), _value(right)
            if any(isinstance(it, Source) for it in sides) or {*map(type, sides)} <= {int, float}:
                return _OPERATORS[type(sign)](*sides)
        case ast.Call(function, arguments, keywords):
            if isinstance(function, ast.Attribute) and function.attr in ("map", "enlarged"):
                make = getattr(_value(function.value), function.attr, None)
            else:
                name = _NAMES.get(ast.unparse(function).lower().removeprefix("lg."), "")
                make, node.func = _MAKERS.get(name), ast.Name(f"lg.{name}")
            if make is not None:
                named = {str(each.arg): _value(each.value) for each in keywords}
                return make(*map(_value, arguments), **named)
    return ast.literal_eval(node)
