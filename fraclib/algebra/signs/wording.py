"""A proof as a few lines of Markdown. What is too long to read is counted instead."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping
from fractions import Fraction
from operator import sub
from typing import Any

import numpy as np
import sympy

from ...models.symbolic import to_latex
from ..rational import Budget, Polynomial, Ratio, terms
from .cases import Case
from .polynomials import Leaf, Reason

_MAX_TERMS, _MAX_LINES, _MAX_WIDTH, _MAX_BRACKETS = 14, 8, 260, 60
_RULES = {
    "even": "has an even power",
    "roots": "has no root in range, by exact root isolation",
    "quadratic": "keeps its sign, by the discriminant of a quadratic in ${}$",
}


def explain(leaves: list[Leaf], meanings: Mapping[sympy.Expr, sympy.Expr]) -> str:
    """Write out the first case of a proof, with `meanings` in place of the prover's symbols."""
    if not leaves:
        return ""
    leaf = leaves[0]
    leaf.case.field.budget = Budget()  # Only small polynomials are written out.
    writer = _Writer(leaf.case, meanings)
    parts = [text.format(*map(writer.brief, values)) for text, *values in leaf.notes]
    if len(leaves) > 1:
        parts.insert(0, f"There are {len(leaves)} cases, each proved exactly. Here is the first.")
    parts += [writer.substitutions(), writer.conclusion(leaf.reasons)]
    return " ".join(filter(None, parts)).replace("\n\n ", "\n\n").strip()


def _display(lines: list[str]) -> str:
    if len(lines) == 1:
        return f"\n\n$${lines[0].replace('&', '')}$$\n\n"
    return "\n\n$$\\begin{aligned} " + r" \\ ".join(lines) + " \\end{aligned}$$\n\n"


class _Writer:
    def __init__(self, case: Case, meanings: Mapping[sympy.Expr, sympy.Expr]) -> None:
        self.case, self.field, self.meanings, self.steps = case, case.field, dict(meanings), []
        for step in case.steps:  # A step that only renames a variable is not worth a line.
            if not step.value - case.variable(step.slot):
                self.meanings[step.names[step.slot]] = step.old
            else:
                self.steps.append(step)
        new = [step.names[step.slot] for step in self.steps if step.kind != "="]
        new = [name for name in new if name.is_Dummy and name.name.startswith("u_")]
        self.meanings |= {name: sympy.Dummy(f"u_{k}") for k, name in enumerate(new, 1)}

    def latex(self, expr: sympy.Expr) -> str:
        while not self.meanings.keys().isdisjoint(expr.free_symbols):
            expr = expr.xreplace(self.meanings)
        numbers = expr.atoms(sympy.Rational)
        long = {x: sympy.Float(x, 6) for x in numbers if max(abs(x.p), x.q) > 10**6}
        return to_latex(expr.xreplace(long))

    def brief(self, expr: sympy.Expr) -> str:
        text = self.latex(expr)
        if len(text) > _MAX_WIDTH / 2 and isinstance(expr, sympy.Max | sympy.Min):
            return rf"\{type(expr).__name__.lower()}(\ldots)"
        return text

    def short(self, value: Ratio, names: Any = None) -> str:
        """Return LaTeX for a ratio in factors, or nothing if it does not fit in a line."""
        if len(value.top) + len(value.bottom) > 10 * _MAX_TERMS:
            return ""
        text = self.latex(self.field.factored(value, names or self.case.names))
        return text if len(text) <= _MAX_WIDTH else ""

    def poly(self, poly: Polynomial) -> str:
        if len(poly) > _MAX_TERMS:
            return ""
        text = self.latex(self.field.write(poly, self.case.names))
        return text if len(text) <= _MAX_WIDTH else ""

    def substitutions(self) -> str:
        lines, bounds = [], 0
        for step in self.steps:
            new = self.latex(step.names[step.slot])
            value = self.short(step.value, step.names)
            if not value:
                bounds += 1
                value = step.form.replace("#b", f"b_{{{bounds}}}").replace("#u", new)
            sign = {">": rf",\quad {new} > 0", ">=": rf",\quad {new} \ge 0"}.get(step.kind, "")
            lines.append(f"{self.latex(step.old)} &= {value}{sign}")
        if len(lines) > 2 * _MAX_LINES:
            lines[2 * _MAX_LINES :] = [rf"&\text{{and {len(lines) - 2 * _MAX_LINES} more}}"]
        if not lines:
            return ""
        where = "where $b_k$ is the value at which a hypothesis becomes an equality."
        return f"Substitute{' in turn' * (len(lines) > 1)}{_display(lines)}{where * bool(bounds)}"

    def conclusion(self, reasons: list[Reason]) -> str:
        goal = self.case.goal
        if not goal:
            return f"The two sides are {'then ' * bool(self.steps)}equal."
        gap = "the larger side minus the smaller is" + " then" * bool(self.steps)
        covers = [self.brackets(*reason.detail) for reason in reasons if reason.rule == "means"]
        others = [self.reason(reason) for reason in reasons if reason.rule in _RULES]
        if covers:
            opening = f"But for a factor that is not negative, {gap}"
            opening += " Another factor is".join(covers)
        elif text := self.short(goal):
            shown = _display([f"{text}."]) if len(text) > 60 else f" ${text}$."
            opening = f"{gap.capitalize()}{shown}"
        elif others:
            opening = f"{gap.capitalize()} a product of factors that keep their signs."
        else:
            below = f" over a sum of {len(goal.bottom):,}" * (len(goal.bottom) > 1)
            opening = f"{gap.capitalize()} a sum of {len(goal.top):,} terms{below}, all positive."
        return " ".join([opening, *others])

    def reason(self, reason: Reason) -> str:
        text = self.poly(reason.factor)
        factor = f"The factor ${text}$" if text else f"A factor of {len(reason.factor):,} terms"
        name = self.latex(self.case.names[reason.detail]) if reason.rule == "quadratic" else ""
        return f"{factor} {_RULES[reason.rule].format(name)}."

    def shapes(self, bracket: Polynomial) -> Iterator[str]:
        """Yield the sums of ratios, each with the product 1, of which a bracket is made."""
        parts = dict(terms(bracket))
        [centre] = [m for m, c in parts.items() if c < 0]
        del parts[centre]
        shares = []
        for size in range(2, 7) if len(parts) <= 12 else ():
            for group in itertools.combinations(parts, size):
                if np.array_equal(np.sum(group, axis=0), np.multiply(size, centre)) and (
                    least := min(parts[m] for m in group)
                ):
                    parts |= {m: parts[m] - least for m in group}
                    shares.append(dict.fromkeys(group, Fraction(1)))
        if left := {m: c for m, c in parts.items() if c}:
            shares.append({m: c / min(left.values()) for m, c in left.items()})
        for share in shares:
            ratios = [
                sympy.Rational(c) * sympy.prod(map(pow, self.case.names, map(sub, m, centre)))
                for m, c in share.items()
            ]
            total = self.latex(sympy.Rational(sum(share.values())))
            yield f"{' + '.join(sorted(map(self.latex, ratios)))} - {total}"

    def brackets(self, cover: Any, hypotheses: list[Polynomial]) -> str:
        shapes = {
            s: None for bracket in cover.brackets[:_MAX_BRACKETS] for s in self.shapes(bracket)
        }
        lines = [rf"c_{{{k}}} \left({s}\right)" for k, s in enumerate(shapes, 1)][:_MAX_LINES]
        if len(shapes) > _MAX_LINES or len(cover.brackets) > _MAX_BRACKETS:
            lines.append(r"\text{more such brackets}")
        for term, k in cover.multiples[:_MAX_LINES]:
            shown = self.poly(hypotheses[k]) or r"\text{a hypothesis}"
            lines.append(rf"{self.poly(term)} \left[{shown}\right]")
        if len(cover.multiples) > _MAX_LINES:
            lines.append(rf"\text{{{len(cover.multiples) - _MAX_LINES} more such terms}}")
        if cover.rest:
            count = len(cover.rest)
            lines.append(rf"\text{{{count:,} positive term{'s' * (count > 1)}}}")
        words = []
        if cover.multiples:
            words.append("each square bracket is at least 0 by hypothesis")
        if shapes:
            words.append(
                r"each $c_k \ge 0$, and each round bracket is at least 0 by the AM-GM inequality"
            )
        summed = _display([f"&{'+ ' * bool(k)}{line}" for k, line in enumerate(lines)])
        return f"{summed}where {' and '.join(words)}."
