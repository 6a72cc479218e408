"""Existence and uniqueness of the endemic point, by Descartes' rule of signs, and its formula."""

from __future__ import annotations

import re

import sympy

from ...algebra.rational import Ratio
from ..checks import Check
from .algebra import Algebra, display, paragraphs
from .forces import Forces, Reduction
from .given import Given, number
from .setting import WORK, Setting
from .theorem import Finding, Unproved

STATEMENT = "There is one endemic equilibrium if $R_0 > 1$, and none otherwise."


def in_general(setting: Setting) -> Finding:
    """Reduce the equations at rest to one polynomial, and count its changes of sign."""
    forces, excess = Forces(setting), sympy.Dummy("excess")
    algebra = forces.algebra(excess, work=2 * WORK)
    reduction = forces.reduce(algebra)
    coefficients = algebra.coefficients(reduction.equation, algebra.index[reduction.last])
    if algebra.value(coefficients[-1]) < 0:
        coefficients = [-x for x in coefficients]
    threshold, name = algebra.read(setting.threshold[0]), setting.threshold[1]

    def scaled(scale: Ratio) -> list[Ratio]:
        return [algebra.put(algebra.ratio(x), [(forces.scale, scale)]) for x in coefficients]

    def signs(scale: Ratio) -> str:
        return "".join({1: "+", 0: "0", -1: "-", None: "?"}[algebra.sign(x)] for x in scaled(scale))

    more, actual = algebra.read(1 + excess), scaled(algebra.unit)
    kind = "equilibrium with every compartment positive"
    kind += " and the totals of the disease-free point" * bool(setting.laws)
    formula = _formula(forces, algebra, reduction, actual)
    above = signs(more / threshold)
    if re.fullmatch(r"-[-0]*\??[+0]*\+|\+[+0]*\??[-0]*-", above):
        statement = f"If $R_0 > 1$, there is exactly one {kind}."
        count = (
            f"Write ${name} = 1 + \\mathsf{{u}}$ with $\\mathsf{{u}} > 0$, and use this to "
            "eliminate a "
            "common factor of the transmission rates. The coefficients then have the signs "
            f"{_shown(above)}, "
            "from the constant up. They change sign once, so by Descartes' rule there is one "
            "positive root."
        )
        below = [signs(x / threshold) for x in (algebra.unit, more**-1)]
        if all(set(pattern) - {"0"} in ({"+"}, {"-"}) for pattern in below):
            statement += r" If $R_0 \le 1$, there is none."
            count += rf" With ${name} = 1/(1 + \mathsf{{u}})$ and $\mathsf{{u}} \ge 0$ they do not"
            count += " change sign, so there is none."
    elif re.fullmatch(r"\?[+0]*\+", signs(algebra.unit)):
        decisive = algebra.essence(-actual[0].top)
        if len(decisive) > 12:
            raise Unproved("the condition for a positive root is too long")
        condition = f"${algebra.latex(algebra.write(decisive))} > 0$"
        statement = f"If {condition}, there is exactly one {kind}. Otherwise there is none."
        count = (
            f"The constant is negative just when {condition}, and no other coefficient is. By "
            "Descartes' rule there is then one positive root, and otherwise none."
        )
    else:
        raise Unproved("the signs of its polynomial's coefficients depend on the parameters")
    detail = "Proved for all parameter values that meet the hypotheses, with a formula."
    detail += setting.given.uncovered()
    check = Check(True, "symbolic", detail, proof=paragraphs(formula, count))
    return Finding(statement, check, setting.hypotheses())


def at_values(given: Given) -> Finding:
    """Count the endemic equilibria."""
    found = given.endemic
    counted = {0: "is no endemic equilibrium", 1: "is one endemic equilibrium"}
    detail = f"Here $R_0 = {number(given.r0)}$, and there "
    detail += counted.get(len(found), f"are {len(found)} endemic equilibria")
    detail += f", with {'; '.join(map(given.where, found))}." if found else "."
    expected, complete = int(given.r0 > 1), getattr(given.points, "complete", False)
    detail += "" if complete else " They were searched for, so one may have been missed."
    holds = None if len(found) < expected and not complete else len(found) == expected
    statement = f"At the given values, t{STATEMENT[1:]}"
    return Finding(statement, Check(holds, "computed", detail, computed=len(found)))


def _shown(pattern: str) -> str:
    return "$(" + ", ".join(r"\text{either}" if x == "?" else x for x in pattern) + ")$"


def _formula(
    forces: Forces, algebra: Algebra, reduction: Reduction, coefficients: list[Ratio]
) -> str:
    setting, last = forces.setting, algebra.latex(reduction.last)
    threshold, name = algebra.read(setting.threshold[0]), setting.threshold[1]
    defined = [
        f"{algebra.latex(x)} &= {algebra.latex(meaning)}" for x, meaning in forces.meanings.items()
    ]
    defined.append(f"{name} &= {algebra.formula(threshold)}")
    steps = [
        f"{algebra.latex(x)} &= "
        f"{algebra.formula(algebra.put(value, [(forces.scale, algebra.unit)]))}"
        for x, value in reversed(reduction.steps)
    ]

    def written(value: Ratio) -> str:
        rest = value / (threshold - algebra.unit)
        if len(rest.top) < len(value.top) and algebra.sign(rest):
            return algebra.formula(rest, rf"\left({name} - 1\right)")
        return algebra.formula(value)

    powers = ["", last, *(f"{{{last}}}^{{{k}}}" for k in range(2, len(coefficients)))]
    polynomial = " + ".join(rf"\mathsf{{a}}_{{{k}}} {x}" for k, x in enumerate(powers))
    lines = [rf"\mathsf{{a}}_{{{k}}} &= {written(x)}" for k, x in enumerate(coefficients)]
    if len(coefficients) == 2 and coefficients[1]:
        lines.append(f"{last}^* &= {written(-coefficients[0] / coefficients[1])}")
    elif len(coefficients) == 3 and algebra.sign(coefficients[2]) == 1:
        root = r"\frac{-a_1 + \sqrt{a_1^2 - 4 a_0 a_2}}{2 a_2}".replace("a_", r"\mathsf{a}_")
        lines.append(f"{last}^* &= {root}")
    side = rf" Here ${name}$ is on the same side of 1 as $R_0$." * (not name.startswith("R_0"))
    return paragraphs(
        "The force of infection and the threshold are",
        display(defined),
        f"{side} At rest, all equations but one give the unknowns in turn:".strip(),
        display(steps),
        f"All are positive if ${last}$ is. Without its positive factors, the last equation is "
        f"${polynomial} = 0$, with",
        display(lines),
        algebra.where(),
    )
