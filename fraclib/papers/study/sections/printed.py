"""Judge the R0 and the equilibrium that a paper prints, each at its most favourable reading."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy
from scipy.optimize import brentq

from ....analysis.equilibrium.steady_states import equilibria
from ....analysis.kinds import proportions
from ....analysis.reproduction.number import next_generation, quiet_r0, r0, r0_formula
from ....analysis.reproduction.strains import strains
from ....proofs.checks import Check, check_identity, check_that
from ...sentences import Worded, inline, number
from ...text import prose
from ..printed_values import Printed, healthy_formulas
from ..steps import Claim, require, step
from ..wording import label, symbol
from .resting import is_at_rest

if TYPE_CHECKING:
    from ....models.model import Model
    from ..study import Study

CLOSE = 0.01  # a relative gap that rounded parameter values can explain
TRIALS, SEED = 12, 0
SMALL_GAP = f"The gap is under {CLOSE:.0%}, which rounded parameter values can explain."


@step("printed-r0", "Printed R₀")
def printed_r0(study: Study, claim: Claim) -> None:
    """Judge a printed value of R0, or a formula for it."""
    printed = study.printed["R0"]
    statement = f"$R_0 = {study._lettered(printed.latex)}$."
    if not printed.is_number:
        claim(statement, judged := _r0_formula(study, printed))
        if judged:
            study._tell("The printed R₀", in_verdict=[prose(judged.detail)])
        return
    readings = [
        (value, reading + f" at order {order:g}" * study.model.uses_order)
        for order in _orders(study)
        for reading, value, _ in _readings(study.model, order)
    ]
    stated = float(printed.text)
    fitting = [pair for pair in readings if printed.rounds(pair[0])]
    close = [(x, how) for x, how in readings if _is_close(stated, x) and (x > 1) == (stated > 1)]
    value, reading = (fitting or close or readings)[0]
    detail = f"We compute ${number(value, 8)}$ for {reading}."
    check = Worded(bool(fitting), "computed", detail, stated, value)
    claim(statement, check, check_that(True, SMALL_GAP) if close else None)
    if check:
        study._tell("The printed R₀", in_verdict=[f"The paper has ${printed.latex}$. {detail}"])


@step("printed-equilibrium", "Printed equilibrium")
def printed_equilibrium(study: Study, claim: Claim) -> None:
    """Judge printed values of some or all compartments at one equilibrium."""
    printed: dict[str, Printed] = study.printed["equilibrium"]
    model, orders, of = study.model, _orders(study), ""
    if study._shares:
        model, orders, of = study._shares.model, [1.0], " of the shares"
    pairs = (f"{symbol(name)[:-1]} = {study._lettered(x.latex)}$" for name, x in printed.items())
    statement = f"There is an equilibrium{of} with {', '.join(pairs)}."
    found = [(q, k, point) for q in orders for k, point in enumerate(equilibria(model, q))]
    if study._kind == "outbreak":  # Any state free of infection may be at rest.
        state = found[0][2].state | _stated(printed, model, study.order, found[0][2])
        if is_at_rest(model, state, study.order):
            claim(statement, check_that(True, "Every rate computed there vanishes.", None, state))
            return
    require(found, "No equilibrium was found to compare it with.")
    order, k, point = min(found, key=lambda x: _misfit(printed, model, x[0], x[2]))
    stated = _stated(printed, model, order, point)
    computed = {name: point.state[name] for name in stated}
    require(stated, "Those compartments only keep count, so they may have any value at rest.")
    wrong = [name for name in stated if not printed[name].agrees(stated[name], computed[name])]
    where = label(k, point) + f" at order {order:g}" * model.uses_order
    detail = f"The nearest equilibrium is {where}, with {inline(computed, 8)}."
    if wrong:
        detail += f" The paper has {inline({name: stated[name] for name in wrong}, 8)}."
    check: Check = Worded(not wrong, "computed", detail, stated, computed)
    if not wrong and not all(x.is_number for x in printed.values()):
        check = _equilibrium_formulas(printed, model, order, check)
    close = all(printed[x].is_number and _is_close(stated[x], computed[x]) for x in wrong)
    claim(statement, check, check_that(True, SMALL_GAP) if wrong and close else None)
    if check:  # The report gives the findings of the other verdicts itself.
        study._tell("The printed equilibrium", in_verdict=[prose(check.detail)])


def _orders(study: Study) -> list[float]:
    return [*dict.fromkeys([*study._common_orders, 1.0])] if study.model.uses_order else [1.0]


def _is_close(stated: float, computed: float) -> bool:
    return abs(stated - computed) <= CLOSE * abs(computed)


def _readings(model: Model, order: float) -> Iterator[tuple[str, float, Any]]:
    """Yield what a paper may mean by R0: its name, its value, and its formula if it has one."""
    formula = None
    with suppress(ValueError):
        formula = r0_formula(model)
    found = [("$R_0$", r0(model, order), formula)]
    if len(several := strains(model, order)) > 1:
        found += [(f"the number of {symbol(x.name)} alone", x.number, x.formula) for x in several]
    with suppress(ValueError):
        shares = proportions(model, order)
        found.append(("the threshold of the infected share", r0(shares, order), None))
    yield from found
    for name, value, formula in found:
        # With a vector, many papers count the step there and back as one generation.
        if formula is not None and any(_is_root(x) for x in sympy.Mul.make_args(formula)):
            yield f"the square of {name}", value**2, formula**2


def _is_root(factor: sympy.Expr) -> bool:
    return bool(factor.is_Pow and factor.exp.is_Rational and factor.exp.q == 2)


def _other_values(model: Model) -> Iterator[Model]:
    """Yield the model with lower values, so that shares stay below 1; sizes stay as they are."""
    sizes = [model.expression(text) for text in model.disease_free.values()]
    fixed = [float(size) for size in sizes if size.is_number and size != 1]
    random = np.random.default_rng(SEED)
    for _ in range(TRIALS):
        values = {
            name: x if any(math.isclose(x, size) for size in fixed) else x * random.uniform(0.75, 1)
            for name, x in model.parameters.items()
        }
        yield model.with_parameters(**values)


def _r0_formula(study: Study, printed: Printed) -> Check:
    model, order = study.model, _orders(study)[0]
    given, ours = printed.value(model, order), r0(model, order)
    readings = {name: formula for name, _, formula in _readings(model, order)}
    tried, apart = 0, None
    for other in (model, *_other_values(model)):
        try:
            values = {name: value for name, value, _ in _readings(other, order)}
            stated = printed.value(other, order)
        except ValueError:
            continue
        tried += 1
        readings = {
            name: formula
            for name, formula in readings.items()
            if math.isclose(stated, values.get(name, math.nan), rel_tol=1e-7)
        }
        if not readings:
            apart = other, stated, values["$R_0$"]
            break
    if apart is None:
        name, formula = next(iter(readings.items()))
        with suppress(ValueError):
            point = next_generation(model).disease_free
            states = {model.symbols[name]: x for name, x in point.items()}
            written = printed.expression(model).xreplace(healthy_formulas(model) | states)
            if formula is not None and check_identity(written, formula).evidence == "symbolic":
                detail = f"It equals {name} for all parameter values."
                return Worded(True, "symbolic", detail, given, ours)
        detail = f"It equals {name} at the given values, and at each other set that was tried."
        return Worded(True, "sampled", detail, given, ours, samples=tried, seed=SEED)
    other, stated, value = apart
    where = "At the given values" if other is model else f"At {inline(other.parameters, 4)}"
    detail = f"{where} it gives ${number(stated)}$, and $R_0$ is ${number(value)}$."
    if _same_threshold(printed, model, order):
        detail += (
            " Yet it is 1 wherever we found $R_0 = 1$, as happens when other terms count as new "
            "infections. Set new_infections to the paper's."
        )
        return Worded(None, "computed", detail, given, ours)
    return Worded(False, "counterexample", detail, given, ours, dict(other.parameters))


def _same_threshold(printed: Printed, model: Model, order: float) -> bool:
    """Tell whether the formula is 1 wherever scaling one parameter brings R0 to 1."""
    results = []
    for name, value in model.parameters.items():

        def scaled(power: float, name: str = name, value: float = value) -> Model:
            return model.with_parameters(**{name: value * 10**power})

        for end in (-4, -1, 1, 4):
            with suppress(ValueError):
                at = scaled(brentq(lambda x: quiet_r0(scaled(x), order) - 1, 0, end))
                if math.isclose(quiet_r0(at, order), 1):
                    results.append(math.isclose(printed.value(at, order), 1, rel_tol=1e-7))
    return bool(results) and all(results)


def _stated(
    printed: dict[str, Printed], model: Model, order: float, point: Any
) -> dict[str, float]:
    """Return the printed values; a formula may refer to other compartments at `point`."""
    names = [name for name in printed if name not in point.counters]
    return {name: printed[name].value(model, order, point.state) for name in names}


def _misfit(printed: dict[str, Printed], model: Model, order: float, point: Any) -> float:
    gaps = (
        abs(x - point.state[name]) / (abs(x) + abs(point.state[name]))
        for name, x in _stated(printed, model, order, point).items()
        if not printed[name].agrees(x, point.state[name])
    )
    return sum(gap if math.isfinite(gap) else 1 for gap in gaps)


def _equilibrium_formulas(
    printed: dict[str, Printed], model: Model, order: float, here: Check
) -> Check:
    """Go on from formulas that are right at the given values, to others."""
    formulas = {name: x for name, x in printed.items() if not x.is_number or float(x.text) == 0}
    if formulas.keys() == set(model.states):
        with suppress(ValueError):
            known = healthy_formulas(model)
            point = {
                model.symbols[k]: x.expression(model).xreplace(known) for k, x in printed.items()
            }
            for _ in formulas:  # One may be written in terms of another.
                point = {state: x.xreplace(point) for state, x in point.items()}
            rates = [rate.xreplace(point) for rate in model.expressions.values()]
            if check_identity(rates, [0] * len(rates)).evidence == "symbolic":
                detail = f"{here.detail} The formulas make every rate 0, for all parameter values."
                return replace(here, evidence="symbolic", detail=detail)
    tried = 0
    for other in _other_values(model):
        with suppress(ValueError):
            points = equilibria(other, order)
            nearest = min(points, key=lambda x: _misfit(formulas, other, order, x))
            stated = _stated(formulas, other, order, nearest)
            if not _misfit(formulas, other, order, nearest):
                tried += 1
            # Where it does not exist, a formula is negative or has no value.
            elif points.complete and all(x >= 0 for x in stated.values()):
                detail = (
                    f"It is right at the given values only. At {inline(other.parameters, 4)} it "
                    f"gives {inline(stated)}, which is no equilibrium."
                )
                return replace(here, holds=False, evidence="counterexample", detail=detail)
    if not tried:
        return here
    detail = f"{here.detail} The formulas also hold at other parameter values."
    return replace(here, evidence="sampled", detail=detail, samples=tried, seed=SEED)
