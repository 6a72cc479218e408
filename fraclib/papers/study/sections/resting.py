"""The steps about equilibria: where they are, and whether they attract."""

from __future__ import annotations

from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from ....analysis.reproduction.number import r0
from ....display.plots import plot_lyapunov, plot_sector
from ....proofs.certificates import find_lyapunov
from ....proofs.checks import Check, check_that
from ...output import show
from ...sentences import inline, listed, number
from ...text import prose, table
from ..settings import Order, order_text
from ..steps import Claim, require, step
from ..wording import aligned, displayed, fixed_values, label
from .courses import NO_START

if TYPE_CHECKING:
    from ....models.model import Model
    from ..study import Study

MOST_SECTORS = 8
NO_REST = {
    "outbreak": "Nothing renews the susceptibles, so infection always ends, at a state that "
    "depends on the start. See the peak and the final size instead.",
    "growing": "The population has no size at rest, so only its shares have equilibria.",
}


def lasting_points(study: Study, order: Order | None = None) -> Any:
    """Return the equilibria, or leave the step out if they do not tell where solutions end."""
    require(study._kind not in NO_REST, NO_REST.get(study._kind, ""))
    require(points := study._equilibria(order), "No non-negative equilibrium was found.")
    return points


def is_at_rest(model: Model, state: dict[str, float], order: float, counters: Any = ()) -> bool:
    """Tell whether every rate is tiny beside the rates that doubling one state gives."""
    x = model.state_vector(state)
    nearby = model.rhs(x[:, None] * (1 + np.eye(len(x))), order=order)
    small = abs(model.rhs(x, order=order)) <= 1e-8 * np.nanmax(abs(nearby), axis=1)
    return bool((small | np.isin(model.states, counters)).all())


@step("equilibria", "Equilibria")
def at_rest(study: Study, _: Claim) -> None:
    """Find the equilibria, and put each back into the equations."""
    require(study._kind != "growing", NO_REST["growing"])
    require(points := study._equilibria(), "No non-negative equilibrium was found.")
    for k, point in enumerate(points):
        values, name, at = fixed_values(point), label(k, point), study._at_order
        study._displays[f"Equilibrium {name}{at}{study._of}"] = aligned(values)
        holds = is_at_rest(study.model, point.state, study.order, point.counters)
        check = check_that(holds, "Every rate computed there vanishes.", computed=values)
        present = {name: x for name, x in values.items() if x}
        brief = present and len(values) - len(present) > 2
        where = f"{inline(present)}, and the rest are 0" if brief else inline(values)
        statement = f"{name} is at rest{at}: {where}."
        if study._of:
            growth = study.model.evaluate([*study.model.definitions][-1], point.state, order=1.0)
            statement += f" The population's rate of growth there is ${number(growth)}$."
        study._claim(f"equilibrium-{k}", "Equilibria", statement, check)


@step("endemic", "Endemic equilibrium")
def endemic(study: Study, claim: Claim) -> None:
    """Judge whether R0 alone settles the number of endemic equilibria."""
    value, points = r0(study.model, study.order), lasting_points(study)
    count, expected = sum(bool(point.endemic) for point in points), value > 1 + 1e-9
    detail = f"$R_0 = {number(value)}$, and the number of endemic equilibria is {count}."
    # A search that finds too few may have missed one.
    holds = count == expected if points.complete or count >= expected else None
    check = Check(holds, "computed", f"{detail} {points.method}")
    claim("There is one endemic equilibrium if $R_0 > 1$, and none otherwise.", check)


@step("local-stability", "Local stability")
def local_stability(study: Study, claim: Claim) -> None:
    """Judge each equilibrium at each order."""
    lasting_points(study)
    checks, rows = [], []
    for order in study.orders:
        kinds = {label(*pair): x for pair, x in _stabilities(study, order).items()}
        said = ", ".join(f"{name} is {kind}" for name, kind in kinds.items())
        stable, where = [*kinds.values()].count("stable"), f"Order {order_text(order)}"
        with suppress(ValueError):
            if study.model.uses_order and isinstance(order, float):
                where += f", where $R_0 = {number(r0(study.model, order))}$"
        holds = None if "undecided" in kinds.values() and stable < 2 else stable == 1
        checks.append(Check(holds, "computed", f"{where}: {said or 'there is no equilibrium'}."))
        rows.append([order_text(order), said or "There is no equilibrium"])
    points = study._equilibria()
    turning = [
        f"{label(k, point)} is stable below the critical order {point.critical_order:.4g}, and "
        "unstable above it."
        for k, point in enumerate(points)
        if 1e-6 < point.critical_order < 1
        and not study.model.uses_order
        and study.operator.name == "caputo"
    ]
    summary = table(["Order", "Local stability"], rows)
    study._tell(
        "Equilibria and their stability", *turning, in_verdict=[prose(points.method), summary]
    )
    claim("At each order, exactly one equilibrium is stable.", checks)


@step("sector", "Matignon's sector")
def sectors(study: Study, _: Claim) -> None:
    """Draw the eigenvalues of each equilibrium."""
    order, operator = study.order, study.operator.name
    for k, point in enumerate(study._equilibria()[:MOST_SECTORS]):
        show({"text/html": point._repr_html_(), "text/plain": repr(point)})
        if point.eigenvalues.size and np.isfinite(point.eigenvalues).all():
            caption = f"{label(k, point)} is {point.stability(order, operator)} at order {order:g}."
            caption += " It is a point of the shares." * bool(study._of)
            study.paper.figure(f"4.{k}", plot_sector(point, order, operator=operator), caption)


@step("lyapunov", "Global stability")
def lyapunov(study: Study, claim: Claim) -> None:
    """Look for a Lyapunov function around the stable equilibrium."""
    points, order = lasting_points(study), study.order
    stable = [pair for pair, kind in _stabilities(study, order).items() if kind == "stable"]
    require(stable, f"No equilibrium is stable at order {order:g}.")
    statement = (
        f"The stable equilibrium{study._at_order} has a Lyapunov function at all positive states."
    )
    k, point = stable[0]
    inner = [
        label(j, x) for j, x in enumerate(points) if j != k and min(fixed_values(x).values()) > 0
    ]
    if len(stable) > 1:
        names = listed(label(*pair) for pair in stable)
        claim(
            statement, check_that(False, f"{names} are each stable, so the start decides the end.")
        )
    elif inner:
        detail = f"A solution that starts at {inner[0]} stays there, and never reaches P{k}."
        claim(statement, check_that(False, detail))
    elif not (proof := find_lyapunov(study.model, point, order)).check:
        claim(statement, Check(None, "computed", proof.check.detail))
    else:
        study._lyapunov = proof, point
        study._displays[f"The Lyapunov function at {label(k, point)}{study._of}"] = proof.latex()
        found = f"At {label(k, point)}. {prose(proof.check.detail)}"
        study._tell("The Lyapunov function", in_verdict=[displayed(proof.latex()), found])
        claim(statement, proof.check.labelled(f"At {label(k, point)}"))


@step("descent", "V along solutions")
def descent(study: Study, _: Claim) -> None:
    """Draw the Lyapunov function along solutions."""
    require(study._lyapunov, "No Lyapunov function was found.")
    require(study.y0, NO_START)
    proof, point = study._lyapunov
    inside = {name: x or 1e-3 * point.state[name] for name, x in study.y0.items()}  # V has logs.
    orders = [study.order] if study.model.uses_order else study._common_orders
    along = inside, study.t_span, orders
    figure = plot_lyapunov(study.model, proof, point, *along, time_unit=study.time_unit)
    study.paper.figure(5, figure, "$V$ along Caputo solutions, and its derivative under the bound.")


def _stabilities(study: Study, order: Order) -> dict[tuple[int, Any], str]:
    points = enumerate(study._equilibria(order))
    return {(k, point): point.stability(order, study.operator.name) for k, point in points}
