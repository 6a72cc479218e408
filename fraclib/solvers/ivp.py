"""Solve a fractional initial value problem."""

import math
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import arguments as check
from ._collocation import RESOLUTION, Collocation
from ._fixed import FixedStep
from ._systems import FunctionSystem
from .arguments import Floats
from .solution import Solution, SolverError

METHODS = ("collocation", "pece", "trapezoid", "toufik-atangana")
MAX_FIXED_STEPS = 10_000_000
MAX_VALUES = 100_000_000
MAX_STATES_WITH_SEVERAL_ORDERS = 100
TIGHTEST_RTOL = 1e-13

_ADVICE = {
    "not finite": "the right-hand side is NaN or infinite there. Look for a division by zero, or "
    "a root or logarithm of a negative number.",
    "no jump": "this operator makes the solution jump there, to a root of y = y0 + a f(y), and no "
    "root is joined to the current state. Try an order nearer 1, smaller rates or 'caputo'.",
    "step vanished": "the step shrank to nothing. The solution may blow up there, or the "
    "right-hand side may turn NaN or jump. Check the equations, end the span earlier, or name a "
    "jump in breakpoints.",
    "too many steps": "at this pace it would pass the limit of a million steps, or of 1e8 stored "
    "values. The right-hand side may be noisy or switch back and forth. Try a smooth switch, a "
    "shorter span or a looser rtol.",
    "unstable": "the scheme went unstable, or the solution blows up or turns NaN. Try a smaller "
    "step, or method='collocation', which is safe on stiff problems.",
    "no root": "the implicit step has no solution, so the solution may blow up or turn NaN there. "
    "Try a smaller step, or method='collocation'.",
}
_NO_TIMES = np.empty(0)


class _Run(NamedTuple):
    failure: str | None
    reached: float
    steps: int
    first: Floats
    interpolate: Callable[[Floats], Floats]
    own_times: Callable[[], Floats]


def solve(
    fun: Callable[..., ArrayLike],
    t_span: ArrayLike,
    y0: ArrayLike,
    order: ArrayLike = 1.0,
    *,
    operator: str = "caputo",
    normalization: float = 1.0,
    method: str = "collocation",
    step: float | None = None,
    t_eval: ArrayLike | None = None,
    rtol: float = 1e-8,
    atol: ArrayLike | None = None,
    breakpoints: ArrayLike | None = None,
    max_step: float | None = None,
    args: Sequence[Any] | None = None,
    jac: Callable[..., ArrayLike] | ArrayLike | None = None,
) -> Solution:
    """Solve D^order y = fun(t, y), in the manner of `scipy.integrate.solve_ivp`.

    Parameters
    ----------
    fun : callable
        ``fun(t, y, *args)`` returns one value per state.
    t_span : (float, float)
        The start, where the memory begins, and the end.
    y0 : array_like
        The initial values.
    order : float or array_like
        In (0, 1]: one number, or one per state.
    operator : {"caputo", "abc", "cf"}
        Caputo, Atangana-Baleanu-Caputo or Caputo-Fabrizio.
    normalization : float
        The value B(order) of "abc" and "cf".
    method : {"collocation", "pece", "trapezoid", "toufik-atangana"}
        Collocation is adaptive and safe on stiff problems. The others need `step`, and ignore the
        tolerances and breakpoints.
    step : float, optional
        The fixed step. It is shortened just enough to divide the span.
    t_eval : array_like, optional
        Sorted output times. By default, the solver's own points.
    rtol, atol : float
        The error allowed in a step is ``atol + rtol * abs(y)``. `atol` may hold one value per
        state. By default it is ``rtol / 100``, times the smallest non-zero initial value if that
        is below 1.
    breakpoints : array_like, optional
        Times at which `fun` jumps. Those outside the span are ignored.
    max_step : float, optional
        The longest adaptive step. By default a sixteenth of the span, where `fun` may depend on t.
    args : tuple, optional
        Further arguments of `fun` and `jac`.
    jac : callable or array_like, optional
        The Jacobian ``jac(t, y, *args)``, or a constant one. By default, finite differences.

    Returns
    -------
    Solution
        With times ``t``, states ``y`` of shape (states, times), and dense output ``sol(t)``.

    Raises
    ------
    ValueError, TypeError
        If an argument, or what `fun` returns, is not valid.
    SolverError
        If the end cannot be reached. It carries the solution so far.

    Examples
    --------
    Relaxation of order 1/2 has the solution exp(t) erfc(sqrt(t)):

    >>> sol = solve(lambda t, y: -y, (0, 1), 1.0, order=0.5)
    >>> round(float(sol(1.0)[0]), 8)
    0.42758358
    """
    if not callable(fun):
        hint = " Call model.solve(t_span, y0) instead." if hasattr(fun, "solve") else ""
        raise TypeError(f"fun must be a function fun(t, y), not a {type(fun).__name__}.{hint}")
    if not isinstance(args, tuple | list | None):
        raise TypeError(f"args must be a tuple, such as args=({args!r},)")
    start = check.as_vector(y0, "y0")
    if not 0 < len(start) <= check.MAX_STATES:
        raise ValueError(f"y0 has {len(start):,} states; the limits are 1 and {check.MAX_STATES}")
    return integrate(
        FunctionSystem(fun, len(start), tuple(args or ()), jac),
        t_span,
        start,
        order,
        tuple(f"y{index}" for index in range(len(start))),
        None,
        (),
        True,
        operator=operator,
        normalization=normalization,
        method=method,
        step=step,
        t_eval=t_eval,
        rtol=rtol,
        atol=atol,
        breakpoints=breakpoints,
        max_step=max_step,
    )


def integrate(
    system: Any,
    t_span: ArrayLike,
    y0: Floats,
    order: ArrayLike,
    names: tuple[str, ...],
    evaluate: Callable[[str, Floats, Floats], Floats] | None,
    switches: Sequence[float],
    uses_time: bool,
    /,
    *,
    operator: str = "caputo",
    normalization: float = 1.0,
    method: str = "collocation",
    step: float | None = None,
    t_eval: ArrayLike | None = None,
    rtol: float = 1e-8,
    atol: ArrayLike | None = None,
    breakpoints: ArrayLike | None = None,
    max_step: float | None = None,
    **unknown: Any,
) -> Solution:
    """Solve a compiled system: the path that `solve` and `Model.solve` share."""
    if unknown:
        choices = ", ".join(integrate.__kwdefaults__ or ())
        raise TypeError(f"solve has no option {next(iter(unknown))!r}. The options are: {choices}")
    start, end = check.check_span(t_span)
    orders = check.check_orders(order, len(y0))
    operator = check.check_choice(operator, "operator", check.OPERATORS)
    method = check.check_choice(method, "method", METHODS)
    form = check.volterra_form(operator, orders, check.as_positive(normalization, "normalization"))
    times = None if t_eval is None else check.check_times(t_eval, start, end)
    if times is not None and len(times) * len(y0) > MAX_VALUES:
        raise ValueError(f"t_eval asks for more than the limit of {MAX_VALUES:,} values")
    values = y0.tolist()
    rtol, atols = _tolerances(rtol, atol, values)
    if breakpoints is not None:
        switches = [*switches, *check.as_vector(breakpoints, "breakpoints").tolist()]

    if method != "collocation":
        run = _run_fixed(system, values, form, method, _grid(start, end, step, method, len(y0)))
    elif step is not None:
        raise ValueError("step is for the fixed-step methods, such as method='pece'")
    else:
        if len(y0) > MAX_STATES_WITH_SEVERAL_ORDERS and len(set(form[2])) > 1:
            raise ValueError(
                f"With several orders the limit is {MAX_STATES_WITH_SEVERAL_ORDERS} states"
            )
        if max_step is None:
            max_step = (end - start) / (16 if uses_time else 1)
        max_step = check.as_positive(min(max_step, end - start), "max_step")
        if max_step < 2e-6 * (end - start):
            raise ValueError(f"max_step={max_step:g} would pass the limit of a million steps")
        outputs = _NO_TIMES if times is None else times
        solver = Collocation(system, values, form, end - start, rtol, atols, max_step, outputs)
        run = _run_adaptive(solver, y0, _edges(start, end, switches))

    if times is None:
        times = run.own_times()
    elif run.failure:
        times = times[times <= run.reached]
    solution = Solution(
        t=times,
        y=run.interpolate(times),
        names=names,
        order=orders[0] if len(set(orders)) == 1 else tuple(orders),
        operator=operator,
        method=method,
        jump=run.first - y0,
        steps=run.steps,
        nfev=system.evaluations,
        t_span=(start, run.reached),
        _interpolate=run.interpolate,
        _evaluate=evaluate,
    )
    if run.failure:
        message = f"The solve stopped at t = {run.reached:.6g}: {_ADVICE[run.failure]}"
        raise SolverError(message, run.reached, solution)
    return solution


def _tolerances(rtol: float, atol: ArrayLike | None, y0: list[float]) -> tuple[float, list[float]]:
    rtol = check.as_positive(rtol, "rtol")
    if rtol >= 1:
        raise ValueError(f"rtol must be below 1, not {rtol:g}")
    if rtol < TIGHTEST_RTOL:
        warnings.warn(f"rtol={rtol:g} is beyond round-off; using {TIGHTEST_RTOL:g}", stacklevel=4)
        rtol = TIGHTEST_RTOL
    if atol is None:
        # One case in a population of 40 million, given as a share, still has to be resolved.
        atol = 0.01 * rtol * min([1.0, *(abs(value) for value in y0 if value)])
    atols = check.per_state(atol, "atol", len(y0))
    if not 0 <= min(atols) <= max(atols) < math.inf:
        raise ValueError(f"atol must be finite and not negative, but is {atol!r:.80}")
    return rtol, atols


def _edges(start: float, end: float, breakpoints: Sequence[float]) -> list[float]:
    """Cut the span at the breakpoints, merging those that only rounding keeps apart."""
    edges = [start]
    for time in sorted(breakpoints):
        gap = 1e-14 * max(abs(time), 1e-6 * (end - start))
        if edges[-1] + gap < time < end - gap:
            edges.append(time)
    return [*edges, end]


def _run_adaptive(solver: Any, y0: Floats, edges: list[float]) -> _Run:
    failure, reached = solver.run(edges)
    pieces, start = solver.pieces, np.array(edges[:1])
    if not pieces.count:
        return _Run(failure, reached, 0, y0, partial(_linear, start, y0[None]), lambda: start)

    def own_times() -> Floats:
        nodes = pieces.node_times(RESOLUTION * (edges[-1] - edges[0]))
        passed = [edge for edge in edges if edge < reached] + [reached]
        # A segment's last node is its edge up to rounding: keep the edge itself.
        after = np.array(passed)[
            np.searchsorted(passed, nodes).clip(1, len(passed) - 1) - [[1], [0]]
        ]
        return np.union1d(nodes[abs(after - nodes).min(axis=0) > 1e-14 * abs(nodes)], passed)

    return _Run(failure, reached, pieces.count, pieces(start)[:, 0], pieces, own_times)


def _grid(start: float, end: float, step: float | None, method: str, states: int) -> Floats:
    if step is None:
        raise ValueError(f"method={method!r} needs a fixed step, such as step=0.1")
    count = (end - start) / check.as_positive(step, "step")
    limit = min(MAX_FIXED_STEPS, MAX_VALUES // states)
    if count > limit:
        raise ValueError(
            f"step={step:g} needs {count:.3g} steps, and the limit for this system is {limit:,}. "
            "Try a larger step, or method='collocation'."
        )
    return np.linspace(start, end, max(1, math.ceil(count * (1 - 1e-12))) + 1)


def _run_fixed(system: Any, y0: list[float], form: Any, method: str, grid: Floats) -> _Run:
    floor = 0.01 * min([1.0, *(abs(value) for value in y0 if value)])
    solver = FixedStep(system, y0, form, method, grid, [floor] * len(y0))
    failure, steps = solver.run()
    grid, path = grid[: steps + 1], solver.path[: steps + 1]
    interpolate = partial(_linear, grid, path)
    return _Run(failure, float(grid[-1]), steps, solver.start, interpolate, grid.copy)


def _linear(grid: Floats, path: Floats, times: Floats) -> Floats:
    return np.array([np.interp(times, grid, values) for values in path.T])
