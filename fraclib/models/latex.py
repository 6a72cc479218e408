"""LaTeX for names and for expressions, with the terms in the order that they were typed."""

import re
from typing import TYPE_CHECKING

from .names import GREEK, GREEK_NAMES, MARKS, canonical_name, folded_name, symbol_key
from .parsing import Node

if TYPE_CHECKING:
    from .structure import Structure

_ROUND = r"\left({}\right)"


def _word_latex(word: str) -> str:
    word = GREEK_NAMES.get(word, word)
    if word in GREEK:
        return "\\" + word
    return word if len(word) == 1 or word.isdigit() else rf"\mathrm{{{word}}}"


def symbol_latex(name: str) -> str:
    r"""Return LaTeX for a name: beta1 becomes \beta_{1}, and S_star becomes S^{*}."""
    parts = [part for part in canonical_name(name).split("_") if part]
    if not parts:
        return r"\_" * len(name)
    mark = parts.pop() if len(parts) > 1 and parts[-1] in MARKS else ""
    if numbered := re.fullmatch(r"(\D+)(\d+)", parts[0]):
        parts[:1] = numbered.groups()
    base, subscript = _word_latex(parts[0]), ",".join(map(_word_latex, parts[1:]))
    after = {"": "", "star": "^{*}", "prime": r"^{\prime}"}
    if mark not in after:
        base = rf"\{mark}{{{base}}}"
    return base + (f"_{{{subscript}}}" if subscript else "") + after.get(mark, "")


def is_word(latex: str) -> bool:
    """Tell whether a factor is a name of several letters, which would run into its neighbours."""
    return latex.startswith(r"\mathrm")


def order_name(structure: "Structure") -> str:
    """Return a letter for the order that the model does not use for anything else."""
    taken = {folded_name(symbol_key(name)) for name in structure.names}
    return next((x for x in ("q", "alpha", "zeta") if symbol_key(x) not in taken), "order")


def model_latex(structure: "Structure") -> str:
    """Return an ``aligned`` block that `Model` reads back as the same equations."""
    trees = structure.trees | {x: structure.definition_trees[x] for x in structure.definitions}
    # Outside an exponent, a letter for the order could be taken for a rate.
    spelled_out = any(map(_has_order_on_the_line, trees.values()))
    order = symbol_latex("order" if spelled_out else order_name(structure))
    rows = []
    for name, tree in trees.items():
        left = symbol_latex(name)
        if re.fullmatch(r"[^\d_]+\d+", name):
            left = left.replace("_", "{}_")  # looks the same, and tells I1 from I_1
        if name in structure.trees:
            left = f"D^{{{order}}} {left}"
        # With a plain =, a primed name would be a derivative.
        sign = ":=" if name in structure.definitions and "\\prime" in left else "="
        rows.append(f"{left} &{sign} {tree_latex(tree, order)}")
    return "\\begin{aligned}\n" + " \\\\\n".join(rows) + "\n\\end{aligned}"


def _has_order_on_the_line(node: Node) -> bool:
    on_the_line = node.operands[:1] if node.kind == "^" else node.operands
    return node.value == "order" or any(map(_has_order_on_the_line, on_the_line))


def tree_latex(node: Node, order: str) -> str:
    """Return LaTeX for an expression, with `order` as the symbol of the order."""

    def show(part: Node, bracket: bool = False) -> str:
        text = tree_latex(part, order)
        return _ROUND.format(text) if bracket else text

    def later(part: Node) -> str:
        text = show(part)
        return _ROUND.format(text) if _is_sum(part) or text[0] == "-" else text

    def factors(parts: list[Node]) -> str:
        text = show(parts[0], len(parts) > 1 and _is_sum(parts[0]))
        space = r" \, " if any(p.kind == "name" and is_word(show(p)) for p in parts) else " "
        for part in parts[1:]:
            shown = later(part)
            # Without a dot, S (t - 1) would be a delay.
            text += (r" \cdot " if re.match(r"\d|\\left\(t ", shown) else space) + shown
        return text

    first, *rest = node.operands or (node,)
    match node.kind:
        case "name":
            return order if node.value == "order" else symbol_latex(node.value)
        case "pi":
            return r"\pi"
        case "number":
            return re.sub(
                r"e\+?(-?)0*(\d+)", r" \\cdot 10^{\1\2}", repr(node.value).removesuffix(".0")
            )
        case "negate":
            return "-" + show(first, _is_sum(first) or first.kind == "negate")
        case "chain" if _is_sum(node):
            return show(first) + "".join(
                f" {sign} {later(part)}" for sign, part in zip(node.value, rest, strict=True)
            )
        case "chain":
            minus = "-" if first.kind == "negate" else ""
            first = first.operands[0] if minus else first
            above = [first, *(p for sign, p in zip(node.value, rest, strict=True) if sign == "*")]
            below = [part for sign, part in zip(node.value, rest, strict=True) if sign == "/"]
            if below:
                return rf"{minus}\frac{{{factors(above)}}}{{{factors(below)}}}"
            return minus + factors(above)
        case "^":
            bare = not first.operands and "^" not in show(first)
            if first.value == "e" and rest[0].kind != "number" and rest[0].value != "order":
                bare = False  # a name, not the exponential
            return f"{show(first, not bare)}^{{{show(rest[0])}}}"
        case "<" | "<=":
            sign = "<" if node.kind == "<" else r"\le"
            return rf"\left[{show(first)} {sign} {show(rest[0])}\right]"
        case "sqrt":
            return rf"\sqrt{{{show(first)}}}"
        case "abs":
            return rf"\left|{show(first)}\right|"
        case "floor":
            return rf"\left\lfloor {show(first)} \right\rfloor"
    special = {"log": r"\ln", "step": r"\operatorname{step}", "mod": r"\operatorname{mod}"}
    function = special.get(node.kind, "\\" + node.kind)
    return function + _ROUND.format(", ".join(map(show, node.operands)))


def _is_sum(node: Node) -> bool:
    return node.kind == "chain" and node.value[0] in "+-"
