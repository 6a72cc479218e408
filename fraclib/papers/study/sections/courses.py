"""The steps that follow solutions: positivity, runs, the size of an outbreak, sensitivity."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ....analysis.kinds import outbreak
from ....analysis.sensitivity import sensitivity
from ....display.plots import plot_sensitivity, plot_solutions
from ....proofs.bounds import check_positivity
from ....proofs.checks import check_that
from ...sentences import number
from ...text import escape, table
from ..settings import order_text
from ..steps import Claim, require, step
from ..wording import symbol, symbols

if TYPE_CHECKING:
    from ..study import Study

NO_START = "Give y0, the start."
EXPLODES = 1e9  # growth by this factor needs a log scale


@step("positivity", "Positivity")
def positivity(study: Study, claim: Claim) -> None:
    """Judge whether a compartment can be driven below 0."""
    claim(
        "No compartment is drained while it is empty.", check_positivity(study.model, study.order)
    )


@step("solutions", "Solutions")
def solutions(study: Study, claim: Claim) -> None:
    """Solve at each order, and draw what was solved."""
    require(study.y0, NO_START)
    runs, checks = {}, []
    for order in study.orders:
        run, failure = study._run(order)
        ending = f": {failure}" if failure else " reaches the end."
        checks.append(check_that(not failure, f"Order {order_text(order)}{ending}"))
        if run is not None and len(run.t) > 1:
            runs[f"order{'s' * isinstance(order, tuple)} {order_text(order)}"] = run
    if runs:
        explodes = any(x.y.max() > EXPLODES * max(1, *study.y0.values()) for x in runs.values())
        logy = explodes and all((run.y[:, -1] > 0).all() for run in runs.values())
        figure = plot_solutions(runs, time_unit=study.time_unit, logy=logy)
        study.paper.figure(2, figure, f"Solutions with the {study.operator.title} derivative.")
    statement = f"At each order, the solution from y0 can be followed to t = {study.t_span[1]:g}."
    claim(statement, checks)


@step("scenario", "Scenario")
def scenario(study: Study, _: Claim) -> None:
    """Declare the runs that reach the end."""
    if orders := [q for q in study._common_orders if study.y0 and not study._run(q)[1]]:
        run = study.y0, study.t_span, orders, study.operator.name
        study.paper.scenario("Your model", study.model, *run, unit="", time_unit=study.time_unit)


@step("outbreak", "Outbreak")
def outbreak_size(study: Study, claim: Claim) -> None:
    """Give the peak and the final size at order 1 and at the study's orders."""
    if study._kind != "outbreak":
        return
    require(study.y0, NO_START)
    model, found, checks = study.model, {}, []
    for order in dict.fromkeys([*study._common_orders, 1.0]):
        found[order] = size = outbreak(model, study.y0, order, operator=study.operator.name)
        if (run := study._run(order)[0]) is None:
            continue
        times = np.union1d(run.t, np.clip(size.peak_time, run.t[0], run.t[-1]))
        top = run(times)[np.isin(model.states, model.infected)].sum(axis=0).max()
        if size.peak_time <= run.t[-1]:
            agrees, verb = np.isclose(top, size.peak, rtol=1e-3, atol=0), "peaks at"
        else:
            agrees, verb = top <= size.peak * (1 + 1e-3), "ends before the peak, at most at"
        values = {"peak": size.peak, "peak_time": size.peak_time, "final_size": size.final_size}
        detail = f"The computed run at order {order:g} {verb} {top:.6g}."
        checks.append(check_that(agrees, detail, computed=values))
    header = ["Order", "Peak", f"Time of the peak ({escape(study.time_unit)})", "Final size"]
    rows = [
        [f"{order:g}", *(f"${number(x, 5)}$" for x in (size.peak, size.peak_time, size.final_size))]
        + [f"{100 * x:.4g}%" for x in (size.attack_rate, size.herd_immunity)]
        for order, size in found.items()
    ]
    study._tell(
        "The outbreak",
        "Nothing renews the susceptibles, so the model describes one outbreak. The peak is that of "
        f"the sum of {symbols(model.infected)}. The final size is the limit of the count of new "
        "infections. Below order 1 that count can overshoot and settles slowly, so a run can end "
        "far from it. The attack rate is its share of those susceptible at the start. An outbreak "
        "cannot begin if the immune share is above the herd-immunity threshold.",
        table([*header, "Attack rate", "Herd immunity"], rows),
    )
    size = found[study.order]
    claim(
        f"At order {study.order:g}, the infected peak at ${number(size.peak, 5)}$ when "
        f"$t = {number(size.peak_time, 5)}$, and the final size is ${number(size.final_size, 5)}$.",
        checks,
    )


@step("sensitivity", "Sensitivity")
def correlations(study: Study, _: Claim) -> None:
    """Rank the inputs in `ranges`, with the order among them."""
    orders, ranges = study._common_orders, dict(study.ranges)
    if study.y0 and len(orders) > 1:
        ranges.setdefault("order", (min(orders), max(orders)))
    run = (study.t_span, study._given_y0) if study.y0 else (None, None)
    result = sensitivity(
        study._given_model, ranges, run[0], run[1], order=study.order, operator=study.operator.name
    )
    cells = result.table()
    rows = [
        [symbol(name), " to ".join(f"${number(x)}$" for x in ranges[name]), *row]
        for name, *row in cells.itertuples()
    ]
    study._tell(
        "Sensitivity",
        f"Partial rank correlations, with 95% bootstrap intervals, from a Latin hypercube of "
        f"{len(result.inputs)} samples. Near +1 or −1, the output rises or falls steadily with "
        "that input. An interval that holds 0 shows no steady effect."
        + f" The outbreak is measured by the sum of {symbols(study.model.infected)}."
        * bool(study.y0),
        table(["Input", "Range", *(x.replace("R0", "$R_0$") for x in cells)], rows),
    )
    caption = "Partial rank correlations over the given ranges."
    figure = plot_sensitivity(result)
    if len(figure.axes) > 1:
        caption += " The map has $R_0$ over its two most influential inputs, the rest as given."
    study.paper.figure(8, figure, caption)
