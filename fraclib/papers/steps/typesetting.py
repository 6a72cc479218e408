"""LaTeX for a formula in Python's syntax, with its names and its order of terms as typed."""

import ast
import re
from collections.abc import Mapping
from itertools import pairwise

from ...models.latex import symbol_latex

RELATIONS = {ast.Eq: "=", ast.LtE: r"\le", ast.Lt: "<", ast.GtE: r"\ge", ast.Gt: ">"}
# As in a LaTeX macro, #1 is the first argument. (#1) puts it in brackets if it needs them.
NOTATION = {
    "order": "q",
    "slope": r"\nabla (#1) \cdot f",
    "at": r"\left.(#1)\right|_{#2}",
    "subs": r"\left.(#1)\right|_{#2 = #3}",
    "diff": r"\frac{\partial}{\partial #2} (#1)",
    "det": r"\det (#1)",
    "ln": r"\ln (#1)",
    "exp": "e^{#1}",
    "sqrt": r"\sqrt{#1}",
    "abs": r"\left|#1\right|",
    "max": r"\max",
    "min": r"\min",
    "pi": r"\pi",
}
BREAK = r" \\ "


def typeset(tree: ast.expr, notation: Mapping[str, str]) -> str:
    """Return LaTeX for `tree`. A relation or term that starts a line in it starts one here."""
    names = {**NOTATION, **notation}
    names.setdefault("Dq", f"D^{{{names['order']}}} (#1)")
    latex = _Typesetter(names).show(tree)
    if BREAK not in latex:
        return latex
    return r"\begin{aligned} &" + latex.replace(BREAK, r" \\ &") + r" \end{aligned}"


class _Typesetter:
    def __init__(self, names: Mapping[str, str]) -> None:
        self.names = names

    def show(self, node: ast.expr, bracket: bool = False) -> str:
        text = self._bare(node)
        if bracket and BREAK in text:  # \left and \right cannot span lines.
            return rf"\Big({text}\Big)"
        return rf"\left({text}\right)" if bracket else text

    def _bare(self, node: ast.expr) -> str:
        match node:
            case ast.Name(name):
                return self.names.get(name) or symbol_latex(name)
            case ast.Constant(int(number) | float(number)):
                return re.sub(r"e\+?(-?)0*(\d+)", r" \\cdot 10^{\1\2}", f"{number:.12g}")
            case ast.BoolOp(ast.And(), parts):
                return self.show(parts[0]) + "".join(
                    "," + (_joint(a, b) or r"\quad ") + self.show(b) for a, b in pairwise(parts)
                )
            case ast.Compare(left, signs, rights) if all(type(s) in RELATIONS for s in signs):
                links = zip([left, *rights], signs, rights, strict=False)
                return self.show(left) + "".join(
                    f"{_joint(a, b, indent=True)} {RELATIONS[type(sign)]} {self.show(b)}"
                    for a, sign, b in links
                )
            case ast.BinOp(left, ast.Add() | ast.Sub() as sign, right):
                mark = "+" if isinstance(sign, ast.Add) else "-"
                joint = _joint(left, right, indent=True)
                return f"{self.show(left)}{joint} {mark} {self.show(right, _is_loose(right))}"
            case ast.UnaryOp(ast.USub(), operand):
                return "-" + self.show(operand, _is_loose(operand))
            case ast.BinOp(left, ast.Mult(), right):
                first, second = self.show(left, _is_sum(left)), self.show(right, _is_loose(right))
                return first + (r" \cdot " if second[0].isdigit() else r"\,") + second
            case ast.BinOp(ast.UnaryOp(ast.USub(), above), ast.Div(), below):
                return rf"-\frac{{{self.show(above)}}}{{{self.show(below)}}}"
            case ast.BinOp(above, ast.Div(), below):
                return rf"\frac{{{self.show(above)}}}{{{self.show(below)}}}"
            case ast.BinOp(base, ast.Pow(), exponent):
                bare = isinstance(base, ast.Name | ast.Constant) and "^" not in self.show(base)
                return f"{self.show(base, not bare)}^{{{self.show(exponent)}}}"
            case ast.Tuple(entries) | ast.List(entries):
                return self._listed(entries)
            case ast.Call(ast.Name(name) as function, arguments, []):
                if "#" not in self.names.get(name, ""):
                    return self.show(function) + self._listed(arguments)
                return re.sub(
                    r"\(#(\d)\)|#(\d)", lambda m: self._argument(m, arguments), self.names[name]
                )
        raise ValueError(f"{ast.unparse(node)} cannot be typeset; give it a name, and use that")

    def _listed(self, entries: list[ast.expr]) -> str:
        inside = r",\ ".join(map(self.show, entries))
        return rf"\left({inside}\right)" if r"\frac" in inside else f"({inside})"

    def _argument(self, place: re.Match[str], arguments: list[ast.expr]) -> str:
        argument = arguments[int(place[1] or place[2]) - 1]
        whole = isinstance(argument, ast.BinOp) and isinstance(argument.op, ast.Div)
        compound = isinstance(argument, ast.BinOp | ast.UnaryOp) and not whole
        return self.show(argument, bool(place[1]) and compound)


def _joint(before: ast.expr, after: ast.expr, indent: bool = False) -> str:
    return BREAK + r"\quad " * indent if after.lineno > (before.end_lineno or 0) else ""


def _is_sum(node: ast.expr) -> bool:
    return isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add | ast.Sub)


def _is_loose(node: ast.expr) -> bool:
    """Say whether `node` needs brackets after a sign: it is a sum, or starts with a minus."""
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult | ast.Div):
        return not _is_sum(node.left) and _is_loose(node.left)
    return _is_sum(node) or isinstance(node, ast.UnaryOp)
