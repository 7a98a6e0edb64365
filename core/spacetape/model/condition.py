"""A condition on columns, such as `orbit.L > 3 and orbit.L < 6`. It is parsed, and never run."""

import ast
import re
from collections.abc import Callable
from functools import cache, reduce
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spacetape.frozen import frozen_value
from spacetape.model.errors import SpacetapeError

Values = Callable[[str], NDArray[np.float64]]
"""Gives the values of a column, by its name."""
_Term = Callable[[Values], Any]

_LONGEST = 500
_EXAMPLE = "Write such as: orbit.L > 3 and abs(orbit.latitude) < 60."
_NAME = re.compile(r"(?<![\w.])[^\W\d]\w*(?:\.\w+)*")
_WORDS = ("and", "or", "not", "abs")
_SPELLINGS = {"≥": ">=", "≤": "<=", "≠": "!=", "−": "-", r"(?<![<>=!])=(?!=)": "=="}
_ARITHMETIC: dict[type, np.ufunc] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
}
_COMPARISONS: dict[type, np.ufunc] = {
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
}
_UNKNOWN = 0.5
"""Between false and true, so that `and` takes the least, `or` the most, and `not` the rest of 1."""


@frozen_value
class Condition:
    """Comparisons of columns and numbers, joined by `and`, `or` and `not`."""

    text: str
    _truth: _Term

    @classmethod
    def parse(cls, text: str, full_name: Callable[[str], str] = str) -> "Condition":
        """`full_name` gives the column that a name in the `text` means, or refuses it."""
        if not isinstance(text, str) or len(text) > _LONGEST:
            raise SpacetapeError(f"A condition is text of up to {_LONGEST} characters. {_EXAMPLE}")
        parser = _Parser(" ".join(text.split()))
        truth = parser.truth(parser.tree())
        if not parser.names:
            raise parser.error("names no column")
        parser.names[:] = map(full_name, parser.names)
        return cls(parser.text, truth)

    def holds(self, values: Values) -> NDArray[np.bool_]:
        """Where it is known to be true."""
        with np.errstate(all="ignore"):
            return self._truth(cache(values)) == 1


class _Parser:
    """Python's grammar reads the text, and only what is listed here is taken from its tree."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.names: list[str] = []

    def error(self, problem: str) -> SpacetapeError:
        return SpacetapeError(f"The condition {self.text!r} {problem}. {_EXAMPLE}")

    def tree(self) -> ast.expr:
        source = _NAME.sub(self._stand_in, self.text)
        for written, meant in _SPELLINGS.items():
            source = re.sub(written, meant, source)
        if odd := re.search(r"[^\w .+*/()<>=!-]", source):
            raise self.error(f"cannot hold {odd[0]!r}")
        # Python warns of a word that touches a number, and refuses leading zeros.
        source = re.sub(r"(?<=[\d.])(?=[a-df-z])", " ", source, flags=re.I)
        source = re.sub(r"(?<![\w.])0+(?=\d)", "", source)
        try:
            return ast.parse(source, mode="eval").body
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            raise self.error("cannot be read") from None

    def _stand_in(self, found: re.Match[str]) -> str:
        """A column may be called anything, such as `lambda`."""
        if found[0].lower() in _WORDS:
            return found[0].lower()
        self.names.append(found[0])
        return f"_{len(self.names) - 1}"

    def truth(self, node: ast.expr) -> _Term:
        match node:
            case ast.BoolOp(op, parts):
                join = np.minimum if isinstance(op, ast.And) else np.maximum
                return _joined(join, [self.truth(part) for part in parts])
            case ast.UnaryOp(ast.Not(), operand):
                return _joined(np.subtract, [lambda _: 1, self.truth(operand)])
            case ast.Compare(left, ops, rest) if all(type(op) in _COMPARISONS for op in ops):
                sides = pairwise(map(self.number, [left, *rest]))
                tests = [_compared(op, *pair) for op, pair in zip(ops, sides, strict=True)]
                return _joined(np.minimum, tests)
        raise self.error("has a part that compares nothing")

    def number(self, node: ast.expr) -> _Term:
        match node:
            case ast.Constant(int() | float() as value) if (
                type(value) is not bool and value < 1e300
            ):
                return lambda _: np.float64(value)
            case ast.Name(name) if name.startswith("_"):
                return lambda values: values(self.names[int(name[1:])])
            case ast.UnaryOp(ast.USub() | ast.UAdd() as sign, operand):
                factor = -1 if isinstance(sign, ast.USub) else 1
                return _joined(np.multiply, [lambda _: factor, self.number(operand)])
            case ast.BinOp(left, op, right) if type(op) in _ARITHMETIC:
                return _joined(_ARITHMETIC[type(op)], [self.number(left), self.number(right)])
            case ast.Call(ast.Name("abs"), [argument], []):
                inner = self.number(argument)
                return lambda values: np.abs(inner(values))
        raise self.error("may compare only columns and numbers, with + - * / and abs")


def _joined(join: np.ufunc, terms: list[_Term]) -> _Term:
    return lambda values: reduce(join, (term(values) for term in terms))


def _compared(op: ast.cmpop, left: _Term, right: _Term) -> _Term:
    def truth(values: Values) -> NDArray[np.float64]:
        one, other = left(values), right(values)
        unknown = np.isnan(one) | np.isnan(other)
        return np.where(unknown, _UNKNOWN, _COMPARISONS[type(op)](one, other))

    return truth
