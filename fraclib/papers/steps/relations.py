"""Relations typed in Python's syntax, such as ``"Dq(N) == Λ - μ*N"``, and their checks."""

import ast
import operator
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np
import sympy

from ...algebra.identities import paired_entries
from ...models.names import suggest
from ...proofs.checks import Check, check_identity
from ..sentences import combine, headed
from ..text import formula
from .algebra import Algebra
from .typesetting import typeset

FUNCTIONS = {
    "subs": lambda formula, old, new: sympy.sympify(formula).subs(old, new),
    "det": lambda matrix: matrix.det(method="laplace"),
    "diff": sympy.diff,
    "ln": sympy.log,
    "exp": sympy.exp,
    "sqrt": sympy.sqrt,
    "abs": sympy.Abs,
    "max": sympy.Max,
    "min": sympy.Min,
    "pi": sympy.pi,
}
ARITHMETIC = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
}
RELATIONS = {
    ast.Eq: sympy.Eq,
    ast.LtE: sympy.Le,
    ast.Lt: sympy.Lt,
    ast.GtE: sympy.Ge,
    ast.Gt: sympy.Gt,
}


def parse(text: str) -> ast.expr:
    """Read relations joined by ``and``, on one line or several."""
    try:
        tree = ast.parse(f"({text.replace('^', '**')})", mode="eval").body
    except SyntaxError as error:
        raise ValueError(f"cannot read {text!r}: {error.msg}. Write it as in Python") from None
    if not all(isinstance(part, ast.Compare) for part in _parts(tree)):
        raise ValueError(f"{text!r} states nothing: it needs ==, <=, <, >= or >")
    return tree


class Reader:
    """Gives a formula's names their meanings: the notebook's, the model's, or a function."""

    def __init__(
        self, variables: Mapping[str, Any], algebra: Algebra | None, notation: Mapping[str, str]
    ) -> None:
        self.notation = notation
        self.names: dict[str, Any] = dict(FUNCTIONS)
        own: Mapping[str, Any] = {}
        if algebra:
            model = algebra.model
            own = {**{name: model.expression(name) for name in model.definitions}, **model.symbols}
            self.names |= {"f": algebra.f, "at": algebra.at, "slope": algebra.slope}
            self.names |= {"Dq": algebra.derivative, **own}
        # The parameters cell's `mu` is a number, but in a formula it means every value of mu.
        self.names |= {
            name: value
            for name, value in variables.items()
            if name not in own or hasattr(value, "free_symbols")
        }
        self.used_numbers = False

    def check(self, tree: ast.expr, given: Any = None, **options: Any) -> Check:
        """Check each link of `tree`. `given` and `options` go to `check_inequality`."""
        from ...proofs.inequalities import check_equation, check_inequality

        links, region = self._links(tree), self._region(given)
        checks = []
        for sign, left, right in links:
            if sign is not ast.Eq:
                checks.append(check_inequality(_relation(sign, left, right), region, **options))
                continue
            check = check_identity(*_alike(left, right))
            if (region or options) and not (check and check.evidence == "symbolic"):
                pairs = paired_entries(*_alike(left, right))
                check = combine([check_equation(a, b, region, **options) for a, b in pairs])
            checks.append(check)
        if len(checks) > 1:
            checks = [headed(*pair) for pair in zip(self._headings(tree), checks, strict=True)]
        check = combine(checks)
        if self.used_numbers and check.evidence in (
            "symbolic",
            "certificate",
        ):  # not for all values
            varies = any(getattr(side, "free_symbols", ()) for _, *sides in links for side in sides)
            return replace(check, evidence="certificate" if varies else "computed")
        return check

    def _headings(self, tree: ast.expr) -> Iterator[str]:
        for part in _parts(tree):
            sides = [part.left, *part.comparators]
            for left, sign, right in zip(sides, part.ops, sides[1:], strict=False):
                link = parse(ast.unparse(ast.Compare(left, [sign], [right])))  # on one line
                yield f"why {formula(typeset(link, self.notation))}"

    def _region(self, given: Any) -> list[Any]:
        if isinstance(given, list | tuple):
            return [one for part in given for one in self._region(part)]
        if isinstance(given, Mapping):
            return [{name: [*map(self._end, ends)] for name, ends in given.items()}]
        if not isinstance(given, str):
            return [] if given is None else [given]
        return [
            _relation(sign, a, b)
            for sign, *sides in self._links(parse(given))
            for a, b in paired_entries(*_alike(*sides))
        ]

    def _end(self, end: Any) -> Any:
        if not isinstance(end, str):
            return end
        return self._value(ast.parse(end.replace("^", "**"), mode="eval").body)

    def _links(self, tree: ast.expr) -> list[tuple[Any, Any, Any]]:
        links: list[tuple[Any, Any, Any]] = []
        for part in _parts(tree):
            sides = [self._value(side) for side in (part.left, *part.comparators)]
            links += zip(map(type, part.ops), sides, sides[1:], strict=False)
        return links

    def _value(self, node: ast.expr) -> Any:
        match node:
            case ast.Name(name) if name in self.names:
                value = self.names[name]
                self.used_numbers |= isinstance(value, int | float | np.number | np.ndarray)
                return value
            case ast.Name(name):
                raise NameError(f"{name!r} is not defined. {suggest(name, self.names)}"[:300])
            case ast.Constant(int(number) | float(number)):
                return sympy.Rational(repr(number))
            case ast.UnaryOp(ast.USub(), operand):
                return -self._value(operand)
            case ast.BinOp(left, sign, right) if type(sign) in ARITHMETIC:
                return reduce(ARITHMETIC[type(sign)], map(self._value, (left, right)))
            case ast.Tuple(entries) | ast.List(entries):
                return sympy.Matrix([self._value(entry) for entry in entries])
            case ast.Call(function, arguments, []):
                return self._value(function)(*map(self._value, arguments))
        raise ValueError(f"{ast.unparse(node)} is no formula; give it a name, and use that")


def _parts(tree: Any) -> list[Any]:
    return tree.values if isinstance(getattr(tree, "op", None), ast.And) else [tree]


def _relation(sign: Any, left: Any, right: Any) -> Any:
    return RELATIONS[sign](left, right, evaluate=False)


def _alike(left: Any, right: Any) -> tuple[Any, Any]:
    """Let 0 stand for a matrix of zeros."""
    if getattr(left, "is_Matrix", False) and right == 0:
        return left, sympy.zeros(*left.shape)
    return left, right
