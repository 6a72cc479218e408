"""The steps about R0: its formula, its test as a threshold, strains and elasticities."""

from __future__ import annotations

from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.sparse.csgraph import connected_components

from ....analysis.equilibrium.disease_free import core_of
from ....analysis.reproduction.number import next_generation, r0, r0_formula, r0_routes
from ....analysis.reproduction.written import r0_written
from ....display.plots import plot_elasticities
from ....models.symbolic import to_latex
from ....proofs.checks import Check, check_that
from ...claims import LONGEST_FORMULA
from ...output import show
from ...sentences import number
from ...text import table
from ..steps import Claim, require, step
from ..wording import displayed, label, symbol, symbols

if TYPE_CHECKING:
    from ....models.model import Model
    from ..study import Study

NO_PARAMETERS = "The model has no parameters."


@step("r0-formula", "Formula for R₀")
def formula(study: Study, claim: Claim) -> None:
    """Give R0 in the user's names and by route, and compare its formula with its value."""
    model, order = study.model, study.order
    value, parts = r0(model, order), []
    written = None
    with suppress(ValueError):
        written = r0_written(model, order)
        study._displays["The reproduction number"] = shown = study._lettered(written.latex())
        parts.append(displayed(shown))
    if len(routes := r0_routes(model, order)) > 1 and not (parts and r"\mathcal{R}_{" in parts[0]):
        rows = [[symbol(name), f"${number(route.value)}$"] for name, route in routes.items()]
        parts.append(table(["Route: infections caused by", "Its part"], rows))
    if model.uses_order:
        each = [[f"{q:g}", f"${number(r0(model, q))}$"] for q in study._common_orders]
        parts.append(table(["Order", "$R_0$"], each))
    study._tell("The reproduction number", f"$R_0 = {number(value)}${study._at_order}.", *parts)

    with suppress(ValueError):
        matrices = study._lettered(next_generation(model)._repr_latex_())
        show({"text/latex": matrices, "text/plain": "The matrices F and V"})
    written_out = r0_formula(model)
    agrees = np.isclose(complex(written_out.xreplace(model.values(order))), value)
    check = check_that(agrees, "It gives the computed spectral radius.", computed=written_out)
    short = "R_0 = " + study._lettered(to_latex(written.formula if written else written_out))
    fits = len(short) < LONGEST_FORMULA and not (written and written.where)
    below = "$R_0$ has the closed form that is given under “The reproduction number”."
    claim(f"${short}$." if fits else below, check)


@step("r0", "Threshold")
def threshold(study: Study, claim: Claim) -> None:
    """Compare R0 with the growth rate of a small outbreak, which knows nothing of F and V."""
    model, order = study.model, study.order
    value = r0(model, order)
    core = core_of(model)
    point = core.before_infection(core.values(model, order))
    healthy = dict.fromkeys(model.states, 0.0) | dict(zip(core.names, point, strict=True))
    infected = [name for name in model.infected if name in core.names]
    checks = [_agrees(value, model, healthy, infected, order)]
    statement = f"$R_0 = {number(value)}${study._at_order}, so a small outbreak {_fate(value)}."
    if study._shares:
        shares = study._shares.model
        relative, healthy = r0(shares, 1.0), study._shares._equilibria()[0].state
        checks.append(_agrees(relative, shares, healthy, shares.infected, 1.0))
        statement += (
            f" The population has no size at rest, and the infected share has its own threshold "
            f"number, ${number(relative)}$: at order 1 a small share {_fate(relative)}."
        )
        study._displays["The shares at order 1"] = shares.latex()
        study._tell(
            "The shares of the population",
            "The population changes in proportion to itself, so its shares have equations "
            "of their own. These rest on the quotient rule, so hold at order 1 only. In results "
            f"marked “shares”, $R_0$ means their threshold number, ${number(relative)}$.",
            displayed(shares.latex()),
        )
    claim(statement, checks)


@step("strains", "Strains")
def invasion(study: Study, claim: Claim) -> None:
    """Give each strain's own number, and its invasion number where others are at rest."""
    model, found = study.model, study._strains
    if len(found) < 2:
        return
    require(points := study._equilibria(), "No non-negative equilibrium was found.")
    rows, checks = [], []
    for strain in found:
        name = symbol(strain.name)
        rows.append([name, "P0 (disease-free)", f"${number(strain.number)}$"])
        cases = [(strain.number, points[0])]
        for entry in strain.invasion:
            k = min(range(len(points)), key=lambda k: _distance(points[k], entry.point))
            where = f"{label(k, points[k])}, with {symbols(entry.residents)}"
            rows.append([name, where, f"${number(entry.number)}$"])
            cases.append((entry.number, entry.point))
        for value, point in cases:
            among = _with_coinfections(model, point, strain.compartments, study.order)
            checks.append(_agrees(value, model, point.state, among, study.order).labelled(name))
    study._tell(
        "Strains or diseases",
        "Each is named by a compartment: "
        + "; ".join(f"{symbol(x.name)} stands for {symbols(x.compartments)}" for x in found)
        + ". Its number in a population free of disease is its own $R_0$. At an equilibrium of "
        "others it is an invasion number. Above 1, a few cases of it multiply there.",
        table(["Strain", "Arriving at", "Number"], rows),
    )
    numbers = {strain.name: strain.number for strain in found}
    each = ", ".join(f"${number(x)}$ for {symbol(name)}" for name, x in numbers.items())
    overall = check_that(
        np.isclose(max(numbers.values()), r0(model, study.order)),
        "The largest number computed is $R_0$.",
        computed=numbers,
    )
    claim(f"Each strain has a threshold number of its own: {each}.", [overall, *checks])


@step("elasticities", "Elasticities")
def elasticities(study: Study, _: Claim) -> None:
    """Draw the elasticities of R0."""
    require(study.model.parameters, NO_PARAMETERS)
    figure = plot_elasticities(study.model, study.order)
    caption = f"Elasticities of $R_0${study._at_order}"
    if len(study._strains) > 1:
        strongest = max(study._strains, key=lambda strain: strain.number)
        caption += f", which at these values is the number of {symbol(strongest.name)}"
    study.paper.figure(3, figure, f"{caption}.")


def _side(value: float) -> int:
    return int(np.sign(round(value - 1, 9)))


def _fate(value: float) -> str:
    return {1: "grows", 0: "is on the threshold", -1: "dies out"}[_side(value)]


def _agrees(value: float, model: Model, state: Any, among: Any, order: float) -> Check:
    """Check that the compartments `among` grow at `state` just when `value` is above 1."""
    rows = [model.states.index(name) for name in among]
    growth = np.linalg.eigvals(model.jacobian(state, order=order)[np.ix_(rows, rows)]).real.max()
    detail = f"The growth rate computed from the Jacobian is {growth:.4g}."
    product = _side(value) * growth
    return Check(product > 0 if product else None, "computed", detail, computed=value)


def _with_coinfections(model: Model, point: Any, own: tuple[str, ...], order: float) -> list[str]:
    """Return the compartments, empty at `point`, that feed a strain's own and are fed by them."""
    empty = [name for name in model.infected if point.state[name] == 0]
    rows = [model.states.index(name) for name in empty]
    links = model.jacobian(point.state, order=order)[np.ix_(rows, rows)] != 0
    group = dict(zip(empty, connected_components(links, connection="strong")[1], strict=True))
    return [name for name in empty if group[name] in map(group.get, own)]


def _distance(first: Any, second: Any) -> float:
    return sum(abs(first.state[name] - second.state[name]) for name in first.state)
