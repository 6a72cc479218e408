"""Solve a fractional initial value problem."""

import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import arguments as check
from .arguments import Floats, Form
from .cores.systems import FunctionSystem
from .events import Event
from .operators import Operator, check_orders
from .runs import Control, Problem, Run, coarseness, run_adaptive, run_fixed
from .solution import Solution, SolverError

METHODS = ("collocation", "pece", "trapezoid", "toufik-atangana")

_ADVICE = {
    "not finite": "the right-hand side is NaN or infinite there. Look for a division by zero, or "
    "a root or logarithm of a negative number.",
    "no jump": "this operator makes the solution jump there, to a root of y = y0 + a f(y), and no "
    "root is joined to the current state. Try an order nearer 1, smaller rates or 'caputo'.",
    "step vanished": "the step shrank to nothing. The solution may blow up there, or the "
    "right-hand side may turn NaN or jump. Check the equations, end the span earlier, or name a "
    "jump in breakpoints. Smooth any switch on the state, as (1 + tanh((y - level)/width))/2.",
    "too many steps": "at this pace it would pass the limit of a million steps, or of 1e8 stored "
    "values. The right-hand side may be noisy or switch back and forth. Try a shorter span, a "
    "looser rtol or a smooth switch, such as (1 + tanh((y - level)/width))/2.",
    "unstable": "the scheme is unstable or far too coarse, or the solution blows up or turns NaN. "
    "Try a smaller step, or method='collocation', which is safe on stiff problems.",
    "no root": "the implicit step has no solution, so the solution may blow up or turn NaN there. "
    "Try a smaller step, or method='collocation'.",
}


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
    events: Event | Iterable[Event] | None = None,
    first_step: float | None = None,
    dense_output: bool = True,
    vectorized: bool = False,
    **unknown: Any,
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
        tolerances and breakpoints. They warn if a state is off by over 1% of its largest value.
    step : float, optional
        The fixed step. It is shortened just enough to divide the span.
    t_eval : array_like, optional
        Sorted output times. By default, the solver's own points. `fun` is also checked at these
        times, so a pulse that covers one of them is never stepped over.
    rtol, atol : float
        The error allowed in a step is ``atol + rtol * abs(y)``. `atol` may hold one value per
        state. By default it is ``rtol / 100``, times the smallest non-zero initial value if that
        is below 1. It is tightened for a state that could grow again from below it.
    breakpoints : array_like, optional
        Times at which `fun` jumps. Those outside the span are ignored.
    max_step : float, optional
        The longest adaptive step. By default a sixteenth of the span, where `fun` may depend on t.
    args : tuple, optional
        Further arguments of `fun`, `jac` and `events`.
    jac : callable or array_like, optional
        The Jacobian ``jac(t, y, *args)``, or a constant one. Finite differences are the default,
        and take over if it proves far too large.
    events : callable or list of callables, optional
        Functions ``event(t, y, *args)`` whose zeros are wanted, in ``t_events`` and ``y_events``.
        As in SciPy, each may have the attributes ``terminal`` and ``direction``.
    first_step : float, optional
        The longest first step. It is never over a millionth of the span.
    dense_output : bool
        Accepted as in SciPy. There always is dense output.
    vectorized : bool
        If true, `fun` is given y as a column, of shape (states, 1).
    **unknown
        Any other option is refused, with a list of these.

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

    Warns
    -----
    RuntimeWarning
        If a fixed step is too coarse, or a trough is too deep for floating point.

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
    extra = tuple(args or ())
    system = FunctionSystem(partial(_on_column, fun) if vectorized else fun, len(start), extra, jac)
    return integrate(
        Problem(system, tuple(f"y{index}" for index in range(len(start))), extra),
        t_span,
        start.tolist(),
        order,
        operator=operator,
        normalization=normalization,
        method=method,
        step=step,
        t_eval=t_eval,
        rtol=rtol,
        atol=atol,
        breakpoints=breakpoints,
        max_step=max_step,
        events=events,
        first_step=first_step,
        **unknown,
    )


def _on_column(fun: Callable[..., ArrayLike], t: float, y: Floats, *args: Any) -> ArrayLike:
    return fun(t, y[:, None], *args)


def integrate(
    problem: Problem,
    t_span: ArrayLike,
    y0: list[float],
    order: ArrayLike,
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
    events: Event | Iterable[Event] | None = None,
    first_step: float | None = None,
    dense_output: bool = True,
    vectorized: bool = False,
    **unknown: Any,
) -> Solution:
    """Check the options and solve: the path that `solve` and `Model.solve` share."""
    if unknown:
        choices = ", ".join(integrate.__kwdefaults__ or ())
        raise TypeError(f"solve has no option {next(iter(unknown))!r}. The options are: {choices}")
    span = check.check_span(t_span)
    usual = type(order) is type(normalization) is float and type(operator) is str
    find_form: Any = _remembered_form if usual else _form
    name, orders, form = find_form(operator, normalization, order, len(y0))
    method = check.check_choice(method, "method", METHODS)
    times = None if t_eval is None else check.check_times(t_eval, *span)
    if times is not None and len(times) * len(y0) > check.MAX_VALUES:
        raise ValueError(f"t_eval asks for more than the limit of {check.MAX_VALUES:,} values")
    if events is not None and isinstance(events, Iterable):
        events = list(events)  # A run may be repeated, and an iterator cannot be.

    if method != "collocation":
        run = run_fixed(problem, span, y0, form, method, step, events)
    elif step is None:
        control = Control(rtol, atol, breakpoints, first_step, max_step)
        run = run_adaptive(problem, span, y0, form, times, control, events)
    else:
        raise ValueError("step is for the fixed-step methods, such as method='pece'")

    if times is None:
        times = run.own_times()
        if run.reached < times[-1]:
            times = np.append(times[times < run.reached], run.reached)
    elif run.reached < span[1]:
        times = times[times <= run.reached]
    solution = Solution(
        times,
        run.interpolate(times),
        problem.names,
        orders,
        name,
        method,
        np.zeros(len(y0)) if run.first == y0 else np.subtract(run.first, y0),
        run.steps,
        problem.system.evaluations,
        (span[0], run.reached),
        run.interpolate,
        problem.evaluate,
        _unresolved=run.unresolved,
        **_events(run),
    )
    if run.failure:
        stalled = run.failure in ("step vanished", "too many steps", "no jump", "no root")
        advice = stalled and problem.diagnose and problem.diagnose(solution)
        message = f"The solve stopped at t = {run.reached:.6g}: {advice or _ADVICE[run.failure]}"
        raise SolverError(message, run.reached, replace(solution, status=-1, message=message))
    if method != "collocation":
        run.doubt = coarseness(problem, y0, form, method, run, times)
    if run.doubt:
        warnings.warn(run.doubt, RuntimeWarning, stacklevel=3)
    if run.unresolved and solution.t_events:
        run.unresolved.warn(np.concatenate(solution.t_events), stacklevel=3)
    return solution


def _form(
    operator: str, normalization: float, order: Any, states: int
) -> tuple[str, float | tuple[float, ...], Form]:
    """Return the operator's name, the order or orders, and a, b and p for each state."""
    orders = check_orders(order, states)
    derivative = Operator(operator, normalization)
    forms = {value: derivative.form(value) for value in set(orders)}
    form = tuple(map(list, zip(*map(forms.__getitem__, orders), strict=True)))
    return derivative.name, orders[0] if len(forms) == 1 else tuple(orders), form


_remembered_form = lru_cache(maxsize=128)(_form)


def _events(run: Run) -> dict[str, Any]:
    """Return what a `Solution` says of the events."""
    if run.events is None:
        return {}
    times = [np.array(found, dtype=float) for found in run.events.times]
    report = {"t_events": times, "y_events": [run.interpolate(found).T for found in times]}
    if run.events.stop is None:
        return report
    return report | {"status": 1, "message": "A terminal event ended the solve."}
