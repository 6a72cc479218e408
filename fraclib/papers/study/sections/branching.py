"""The steps that follow the equilibria as a parameter or the order changes."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ....analysis.branches import Bifurcation, bifurcation, bifurcation_values
from ....display.plots import plot_bifurcation
from ....proofs.checks import Check, check_that
from ...sentences import number
from ...text import table
from ..steps import Claim, require, step
from ..wording import symbol
from .resting import NO_REST
from .threshold import NO_PARAMETERS

if TYPE_CHECKING:
    from ..study import Study

CHANGES = {
    "fold": "Fold: two equilibria meet and vanish",
    "hopf": "Hopf point: a pair of eigenvalues crosses the edge of the sector",
    "exchange": "Two branches cross",
}


@step("bifurcation", "Bifurcation")
def along_parameter(study: Study, claim: Claim) -> None:
    """Draw the diagram, list its special points, and judge whether it is forward."""
    chosen = study._varied or ("order" if not study.model.parameters else None)
    require(study._varied or study.model.parameters or study.model.uses_order, NO_PARAMETERS)
    diagram = _follow(study, chosen, study._ends or None)
    name = symbol(diagram.parameter)
    caption = f"Equilibria{' of the shares' * bool(study._of)} against {name}"
    caption += f", at order {study.order:g}" * (diagram.parameter != "order")
    caption += "".join(f"; $R_0 = 1$ at {value:.6g}" for value in diagram.thresholds)
    study.paper.figure(6, plot_bifurcation(diagram), f"{caption}.")
    _list_changes(study, diagram)
    if diagram.folds:  # A branch may bend back by less than a step of the grid.
        diagram = diagram.refined()
    claim(f"As {name} varies, no endemic equilibrium exists while $R_0 < 1$.", _is_forward(diagram))


@step("order-bifurcation", "Bifurcation in the order")
def along_order(study: Study, _: Claim) -> None:
    """Draw the equilibria against the order."""
    figure = plot_bifurcation(_follow(study, "order", None))
    study.paper.figure(7, figure, "Equilibria against the order.")


def _follow(study: Study, name: str | None, ends: tuple[float, ...] | None) -> Bifurcation:
    require(study._kind not in NO_REST, NO_REST.get(study._kind, ""))
    order = None if name == "order" else study.order
    values = bifurcation_values(study.model, name, order, ends) if name else None
    return bifurcation(study.model, name, values, order, operator=study.operator.name)


def _list_changes(study: Study, diagram: Bifurcation) -> None:
    orders = [None] if diagram.parameter == "order" else sorted({*study._common_orders, 1.0})
    found: dict[tuple[str, float], list[str]] = {}
    for order in orders:
        for change in diagram.changes(order):
            where = found.setdefault((change.kind, float(f"{change.value:.6g}")), [])
            where += [] if order is None or f"{order:g}" in where else [f"{order:g}"]
    rows = [
        [f"${number(value)}$", _event(diagram, kind, value), ", ".join(where)]
        for (kind, value), where in sorted(found.items(), key=lambda item: item[0][1])
    ]
    name, (low, high) = symbol(diagram.parameter), map(number, diagram.values[[0, -1]])
    parts = [f"The equilibria were followed as {name} goes from ${low}$ to ${high}$."]
    if not any(kind in ("fold", "hopf") for kind, _ in found):
        parts.append("No fold or Hopf point was found.")
    if critical := diagram.critical_order:
        parts.append(f"Below the Caputo order {critical:.4g}, this range has no Hopf point.")
    listing = table([name, "What happens", "At orders"], rows) if rows else ""
    study._tell("Bifurcations", " ".join(parts), listing)


def _event(diagram: Bifurcation, kind: str, value: float) -> str:
    if kind != "exchange" or not np.isclose(diagram.thresholds, value, rtol=1e-5, atol=0).any():
        return CHANGES[kind]
    after = diagram.r0[diagram.values > value * (1 + 1e-5)][:1]
    side = "above" if (after > 1).all() else "below"
    return f"$R_0 = 1$: the disease-free point is unstable just {side} this value"


def _is_forward(diagram: Bifurcation) -> Check:
    require(np.isfinite(diagram.r0).any(), "Without $R_0$, the diagram gets no verdict.")
    below = diagram.r0 < 1 - 1e-9
    require(below.any(), "$R_0$ is nowhere below 1 in this range, so the diagram gets no verdict.")
    endemic = [x for branch in diagram.branches for x, point in branch.items() if point.endemic]
    if (back := below & np.isin(diagram.values, endemic)).any():
        k = np.where(back, diagram.r0, np.inf).argmin()
        where = f"{symbol(diagram.parameter)} is ${number(diagram.values[k], 4)}$"
        return check_that(False, f"There is one where {where} and $R_0 = {diagram.r0[k]:.4g}$.")
    return check_that(True, f"None was found at the {below.sum()} values where $R_0 < 1$.")
