"""A model's expressions in SymPy."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import sympy

from .latex import is_word, symbol_latex
from .parsing import Node, parse

__all__ = ["SymbolicForm", "parse_expression", "symbol_latex", "to_latex"]

MAX_SYMBOLIC_SIZE = 100_000
MAX_EXACT_BITS = 4096


def _power(base: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr:
    # SymPy would work out every digit of a huge power of an exact number.
    coefficient = base.as_coeff_Mul()[0]
    if exponent.is_Rational and coefficient.is_Rational:
        bits = max(abs(coefficient.p), coefficient.q).bit_length() - 1
        if bits * abs(exponent) > MAX_EXACT_BITS:
            exponent = sympy.Float(exponent)
    return base**exponent


class floor(sympy.floor):
    """SymPy's floor, with the slope that it has between its jumps. Printers go by its name."""

    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr:
        return sympy.S.Zero


_OPERATIONS: dict[str, Callable[..., sympy.Expr]] = {
    "^": _power,
    "negate": lambda x: -x,
    "pi": lambda: sympy.pi,
    "step": lambda x: sympy.Piecewise((1, x >= 0), (0, True)),
    "<": lambda a, b: sympy.Piecewise((1, a < b), (0, True)),
    "<=": lambda a, b: sympy.Piecewise((1, a <= b), (0, True)),
    "abs": sympy.Abs,
    "floor": floor,
    "mod": lambda a, b: a - b * floor(a / b),
    "min": sympy.Min,
    "max": sympy.Max,
} | {name: getattr(sympy, name) for name in ("exp", "log", "sqrt", "sin", "cos", "tan", "tanh")}


def _symbols(names: Iterable[str]) -> dict[str, sympy.Symbol]:
    return {name: sympy.Symbol(name, real=True) for name in names}


def _convert(node: Node, known: Mapping[str, sympy.Expr]) -> sympy.Expr:
    if node.kind == "name":
        return known[node.value]
    if node.kind == "number":
        return sympy.Rational(repr(node.value))
    parts = [_convert(operand, known) for operand in node.operands]
    if node.kind != "chain":
        return _OPERATIONS[node.kind](*parts)
    signed = zip("+" + node.value, parts, strict=True)
    if node.value[0] in "+-":
        return sympy.Add(*(-part if sign == "-" else part for sign, part in signed))
    return sympy.Mul(*(1 / part if sign == "/" else part for sign, part in signed))


def parse_expression(text: str, names: Iterable[str]) -> sympy.Expr:
    """Parse `text` over real symbols called `names`, without executing it."""
    symbols = _symbols(names)
    return _convert(parse(text, symbols), symbols)


def to_latex(expression: Any) -> str:
    """Return LaTeX for a SymPy expression or matrix, with names shown as a model shows them."""
    symbols = getattr(expression, "free_symbols", ())
    names = {symbol: symbol_latex(symbol.name) for symbol in symbols}
    space = r" \, " if any(map(is_word, names.values())) else None
    return sympy.latex(expression, symbol_names=names, ln_notation=True, mul_symbol=space)


class SymbolicForm:
    """Symbols and right-hand sides, with the definitions written out."""

    def __init__(
        self,
        states: Sequence[str],
        parameters: Sequence[str],
        definitions: Mapping[str, Node],
        equations: Mapping[str, Node],
    ) -> None:
        self.symbols = _symbols([*states, *parameters, "t", "order"])
        self._known: dict[str, sympy.Expr] = dict(self.symbols)
        self._sizes: dict[str, int] = {}
        for name, tree in definitions.items():
            self._sizes[name] = self._written_size(tree)
            self._known[name] = _convert(tree, self._known)
        for tree in equations.values():
            self._written_size(tree)
        self.expressions = {state: _convert(tree, self._known) for state, tree in equations.items()}

    def _written_size(self, tree: Node) -> int:
        size = sum(self._sizes.get(node.value, 1) for node in tree.walk())
        if size > MAX_SYMBOLIC_SIZE:
            raise ValueError(
                f"With its definitions written out, an expression has over {MAX_SYMBOLIC_SIZE:,} "
                "parts: too many for symbolic work. The model can still be solved."
            )
        return size

    def expression(self, text: str, extra: Iterable[str]) -> sympy.Expr:
        """Parse `text`, which may also use the names in `extra`."""
        known = _symbols(extra) | self._known
        return _convert(parse(text, known), known)

    @cached_property
    def jacobian(self) -> Callable[..., Any]:
        """The Jacobian as a function of the values of `symbols`, in their order."""
        states = [self.symbols[state] for state in self.expressions]
        rows = [
            [rate.diff(state) if state in present else 0 for state in states]
            for rate in self.expressions.values()
            for present in [rate.free_symbols]
        ]
        # Numbered symbols keep a user's names out of the generated code.
        numbered = {symbol: sympy.Symbol(f"v{i}") for i, symbol in enumerate(self.symbols.values())}
        matrix = sympy.Matrix(rows).xreplace(numbered)
        return sympy.lambdify(list(numbered.values()), matrix, modules="numpy", docstring_limit=0)
