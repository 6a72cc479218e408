"""Plot a Lyapunov function along solutions, and its Caputo derivative against the bound."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike, NDArray

from ...solvers.calculus import caputo_derivative
from ..labels import drawable, name_label, time_label
from ..style import Panels, add_legend, ink, line_style, new_figure, styled

if TYPE_CHECKING:
    from ...analysis.stability import Equilibrium
    from ...models.model import Model

Along = Callable[[NDArray[np.float64]], NDArray[np.float64]]
DECADES_SHOWN = 5


def plot_lyapunov(
    model: Model,
    function: Any,
    point: Equilibrium | Mapping[str, float],
    y0: Mapping[str, float] | ArrayLike,
    t_span: tuple[float, float] = (0, 100),
    orders: Sequence[float] | None = None,
    *,
    time_unit: str | None = "days",
    name: str = "V",
    order_name: str = "q",
    ax: Panels | None = None,
) -> Figure:
    """Plot V along Caputo solutions, and for each order its derivative against ``∇V·f``.

    For convex V the Caputo derivative is at most ``∇V·f``, with equality at order 1. Below
    order 1, a negative derivative keeps V under its first value but need not make it monotone.

    Parameters
    ----------
    model : Model
    function : str, sympy.Expr or the result of `fraclib.find_lyapunov`
        V. In text, ``S_star`` is the value of ``S`` at `point`.
    point : Equilibrium or mapping
    y0 : mapping or sequence
        The start, at which V must be finite.
    t_span : (float, float)
    orders : sequence of float, optional
        The default is 0.6, 0.8 and 1. Where the equations use ``order``, the equilibrium moves
        with it, so the default is the order that `point` was found for.
    time_unit : str, optional
    name, order_name : str
        The letters for the function and the order, such as ``"L_1"`` and ``"alpha"``.
    ax : array of matplotlib.axes.Axes, optional
        One for V, and one for each order.

    Returns
    -------
    matplotlib.figure.Figure
    """
    own_order = getattr(point, "order", None) if model.uses_order else None
    if orders is None:
        orders = [own_order] if own_order else [0.6, 0.8, 1.0]
    orders = np.atleast_1d(orders).tolist()
    if not orders:
        raise ValueError("orders is empty")
    formula = _formula(model, function)

    v, q = (name_label(letter).strip("$") for letter in (name, order_name))
    rate, limit = drawable(f"$D^{{{q}}} {v}$"), drawable(rf"bound $\nabla {v} \cdot f$")

    with styled(ax):
        figure, (overview, *panels) = new_figure(1 + len(orders), ax=ax)
        thickness = rcParams["lines.linewidth"]
        for k, (order, panel) in enumerate(zip(orders, panels, strict=True)):
            centre = _point_at(model, point, order)
            if own_order not in (None, order) and hasattr(function, "proved"):
                from ...proofs.certificates import find_lyapunov

                formula_here = _formula(model, find_lyapunov(model, centre))
            else:
                formula_here = formula
            value, bound = _along(model, formula_here, centre, y0, t_span, order)
            elapsed = (t_span[1] - t_span[0]) * np.linspace(0, 1, 241) ** 2
            heights = value(elapsed)
            if not np.isfinite(heights).all():
                raise ValueError(
                    f"V is not finite along the solution of order {order:g}. A compartment "
                    "under a logarithm must start above 0."
                )
            t, style = t_span[0] + elapsed, line_style(k)
            overview.plot(t, heights, label=f"order {order:g}", **style)
            with warnings.catch_warnings():
                # The joins between the solver's steps cost digits that no plot could show.
                warnings.filterwarnings("ignore", "f is rough")
                derivative = caputo_derivative(value, elapsed[1:], order)
            panel.plot(t[1:], derivative, "-", color=style["color"], lw=1.3 * thickness, label=rate)
            (dashes,) = panel.plot(
                t, bound(elapsed), "--", color=ink(), lw=0.6 * thickness, label=limit
            )
            panel.set(title=drawable(f"order ${q}$ = {order:g}"), ylabel=rate)
            _fit_scale(panel)
        overview.set(title=f"{name_label(name)} along solutions", ylabel=name_label(name))
        low, high = overview.dataLim.intervaly
        if -1e-9 * high <= low < 0.01 * high:
            overview.set_yscale("log", nonpositive="mask")
            overview.set_ylim(max(low, 1e-6 * high) / 1.5, 1.5 * high)
        for panel in (overview, *panels):
            panel.set_xlabel(time_label(time_unit))
        legend = {str(line.get_label()): line for line in (*overview.lines, dashes)}
        add_legend([overview, *panels], legend, ax is not None)
    return figure


def _formula(model: Model, function: Any) -> sympy.Expr:
    if hasattr(function, "proved"):
        if function.function is None:
            raise ValueError("find_lyapunov found no function here, so there is none to plot")
        function = function.function
    stars = [f"{state}_star" for state in model.states]
    if isinstance(function, str):
        return model.expression(function, extra=stars)
    if not isinstance(function, sympy.Expr):
        raise TypeError(f"V must be text or a SymPy expression, not {type(function).__name__}")
    if unknown := {x.name for x in function.free_symbols} - {*model.symbols, *stars}:
        raise ValueError(f"V uses names that the model lacks: {', '.join(sorted(unknown))}")
    return function.xreplace({x: sympy.Symbol(x.name, real=True) for x in function.free_symbols})


def _point_at(model: Model, point: Any, order: float) -> Any:
    """Return the equilibrium at `order` that has the same compartments occupied as `point`."""
    if not model.uses_order or getattr(point, "order", None) in (None, order):
        return point
    from ...analysis.equilibrium.steady_states import equilibria

    for other in equilibria(model, order=order):
        if all((other.state[name] > 0) == (point.state[name] > 0) for name in model.states):
            return other
    raise ValueError(f"This equilibrium does not exist at order {order:g}")


def _along(
    model: Model, formula: sympy.Expr, point: Any, y0: Any, t_span: Any, order: float
) -> tuple[Along, Along]:
    """Return V and ∇V·f as functions of the time since the start."""
    centre = model.state_vector(getattr(point, "state", point))
    stars = [sympy.Symbol(f"{state}_star", real=True) for state in model.states]
    formula = formula.xreplace(dict(zip(stars, centre, strict=True)) | model.values(order))
    formula = sympy.Add(formula)
    states = [model.symbols[state] for state in model.states]
    value, gradient = (
        sympy.lambdify(states, what, dummify=True)
        for what in (formula, [formula.diff(state) for state in states])
    )
    # The quadrature samples the very first moments, but gives them next to no weight.
    solution = replace(model.solve(t_span, y0, order=order, rtol=1e-9), _unresolved=None)
    start, end = t_span

    def height(elapsed: NDArray[np.float64]) -> NDArray[np.float64]:
        with np.errstate(all="ignore"):
            return value(*solution(np.minimum(start + elapsed, end))) + 0 * elapsed

    def bound(elapsed: NDArray[np.float64]) -> NDArray[np.float64]:
        t = np.minimum(start + elapsed, end)
        y = solution(t)
        rates = model.rhs(y, t, order)
        return np.sum([a * b for a, b in zip(gradient(*y), rates, strict=True)], axis=0)

    return height, bound


def _fit_scale(panel: Axes) -> None:
    """Fit the scale to the rates, which can fall by decades, and whose sign matters."""
    rates = np.concatenate([line.get_ydata() for line in panel.lines])
    low, high = np.nanmin(rates), np.nanmax(rates)
    reach = max(-low, high, 1e-300)
    panel.axhline(0, color="#888888", linewidth=0.7, linestyle="-", zorder=1)
    # A log scale of under two decades may have a single tick.
    if np.nanmin(abs(rates)) > reach / 100 or low == high:
        panel.update_datalim([(0, 0)], updatex=False)
        panel.autoscale_view()
        return
    linear = 10 ** (np.ceil(np.log10(reach)) - DECADES_SHOWN)
    panel.set_yscale("symlog", linthresh=linear, linscale=0.8)
    panel.set_ylim(
        1.5 * low if low < 0 else low / 1.5,
        high / 1.5 if high < -linear else max(1.5 * high, 0.3 * linear),
    )
