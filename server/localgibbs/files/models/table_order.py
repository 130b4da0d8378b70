"""The order of a UAI file's tables, which pgmpy and pyAgrum each write against the format."""

import re

import numpy as np

from localgibbs.files.messages import option, warn
from localgibbs.files.models.pairwise import Factor
from localgibbs.files.text.document import COMMENTS, Text
from localgibbs_client.checks import Floats

TABLE_ORDERS = ("uai", "pgmpy", "pyagrum")
_ROUNDING = 0.025  # by which a row of probabilities with two digits may miss 1
_NAMED_SCOPE = re.compile(r"[0-9]++(?:\s++[0-9]++)++(?:(   # [^(|]+)|\s*+#\s*+\w++)")
_LISTED_VARIABLES = re.compile(r"[0-9]++\s*+#\s*+\{([0-9]{1,99}(?:, [0-9]{1,99})*+)\}")


def in_order(text: Text, factors: list[Factor], order: str | None) -> list[Factor]:
    """The factors, which were read by the format, in the order that is given or recognized."""
    if order == "uai" or not factors:
        return factors
    if text.head(1, COMMENTS)[0][1].upper().startswith("MARKOV"):
        return factors if order == "pgmpy" else _by_comments(text, factors, order is None)
    found = _reordered(factors, order or _writer(text, factors))
    errors = _errors(found)
    if errors.max() > _ROUNDING:
        at = int(errors.argmax())
        warn(
            f"{text.name}, line {found[at].line}: a row of BAYES table {at} misses the sum 1 by "
            f"{errors[at]:.3g}. The entries were taken as weights: if they are meant so, pass "
            f"{option('table_order', 'uai')}"
        )
    return found


def _by_comments(text: Text, factors: list[Factor], is_guess: bool) -> list[Factor]:
    """pyAgrum shuffles a MARKOV scope, but lists it beside the table's size, fastest first."""
    lines = text.content(start=factors[0].line)
    found = []
    for line, scope, table in factors:
        listed = _LISTED_VARIABLES.fullmatch(next((row for at, row in lines if at == line), ""))
        variables = tuple(map(int, listed[1].split(",")))[::-1] if listed else ()
        if sorted(variables) != sorted(scope):
            if is_guess:
                return factors
            raise text.error(line, "pyAgrum's order is in a comment such as '# {0, 1}', here lost")
        shape = [table.shape[scope.index(variable)] for variable in variables]
        found.append(Factor(line, variables, table.reshape(shape)))
    if is_guess and any(new.scope != old.scope for new, old in zip(found, factors, strict=True)):
        _report(text, "its comments order each table's variables, as pyAgrum's do", "pyagrum")
    return found


def _writer(text: Text, factors: list[Factor]) -> str:
    """pgmpy shows by its sums. pyAgrum's rows sum to 1 either way, so its comments have to tell."""
    by_format, by_pgmpy = _errors(factors), _errors(_reordered(factors, "pgmpy"))
    if by_pgmpy.max() <= _ROUNDING and by_format.sum() > 2 * by_pgmpy.sum() + 1e-6:
        return _report(text, "its rows sum to 1 only in pgmpy's order", "pgmpy")
    above = [row for line, row in text.head(len(factors) + 4, COMMENTS) if line < factors[0].line]
    names = [match for row in above[-len(factors) :] if (match := _NAMED_SCOPE.fullmatch(row))]
    if len(names) < len(factors) or all(
        np.array_equal(factor.table, _table(factor.table, "pyagrum")) for factor in factors
    ):
        return "uai"
    sign = "it names each scope as pyAgrum does, which varies the first parent fastest"
    return _report(text, sign, "pyagrum" if all(match[1] for match in names) else "uai")


def _report(text: Text, sign: str, order: str) -> str:
    warn(
        f"{text.name}: {sign}. It was read with {option('table_order', order)}: pass that to "
        f"confirm it, or else {option('table_order', 'pyagrum' if order == 'uai' else 'uai')}"
    )
    return order


def _reordered(factors: list[Factor], order: str) -> list[Factor]:
    return [factor._replace(table=_table(factor.table, order)) for factor in factors]


def _table(table: Floats, order: str) -> Floats:
    """The child is the last variable. Both writers vary the first parent faster than the others."""
    if order == "uai" or table.ndim < 2:
        return table
    if order == "pgmpy":
        return table.reshape(table.shape[::-1]).T
    *parents, child = table.shape
    return np.moveaxis(table.reshape(*parents[::-1], child).T, 0, -1)


def _errors(factors: list[Factor]) -> Floats:
    """How far each table's worst row is from the sum 1."""
    with np.errstate(over="ignore"):
        return np.array([abs(np.atleast_1d(each.table).sum(-1) - 1).max() for each in factors])
