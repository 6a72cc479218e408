"""Set up the compiled solvers, run them, and collect what they leave."""

from __future__ import annotations

import math
import warnings
from bisect import bisect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from . import arguments as check
from .arguments import Floats, Form
from .cores.collocation import Collocation
from .cores.fixed import FixedStep
from .events import EventLog
from .solution import Unresolved

MAX_FIXED_STEPS = 10_000_000
MAX_STATES_WITH_SEVERAL_ORDERS = 100
TIGHTEST_RTOL = 1e-13
# The share of the span, after the start or a breakpoint, from which dense output is accurate.
RESOLUTION = 1e-6
# If something happens sooner than that, the share of the time until it does.
RESOLUTION_OF_A_TURN = 1e-3
# Closer still to the start, the first step's error has not faded. From this size on it is flagged.
UNFADED_ERROR = 0.01
# At order 1, an infected state is followed this far below the default atol from the start.
INFECTED_DEPTH = 1e-90
# A state that can grow out of a trough is followed down to this size at order 1. With memory it
# cannot fall nearly as far, and its atol is the default times TROUGH_DEPTH_WITH_MEMORY.
DEEPEST_TROUGH = 1e-280
TROUGH_DEPTH_WITH_MEMORY = 1e-8
# A fixed step is flagged from this error on, as a share of a state's largest value. The check is
# an adaptive solve at CHECK_RTOL, compared at about CHECK_POINTS times at most.
COARSE_ERROR = 0.01
CHECK_RTOL = 1e-5
CHECK_POINTS = 2000

_NO_TIMES = np.empty(0)


class Problem(NamedTuple):
    """A compiled right-hand side, and what else is known of it."""

    system: Any
    names: tuple[str, ...]
    args: tuple[Any, ...] = ()
    evaluate: Callable[[str, Floats, Floats], Floats] | None = None
    # The times within a span at which the right-hand side switches.
    switches: Callable[[float, float], list[float]] | None = None
    # At how many even times to look for forcing, besides t_eval. None if time plays no part.
    probes: int | None = 0
    infected: tuple[str, ...] = ()
    # Advice on a run that stalled, from the solution so far; or None, for the usual advice.
    diagnose: Callable[[Any], str | None] | None = None


class Control(NamedTuple):
    """The options of the adaptive method, as the user gave them."""

    rtol: float
    atol: ArrayLike | None = None
    breakpoints: ArrayLike | None = None
    first_step: float | None = None
    max_step: float | None = None


@dataclass(slots=True)
class Run:
    """How far a solver came, the solution up to there, and any reason to doubt it."""

    failure: str | None
    reached: float
    steps: int
    first: list[float]
    interpolate: Callable[[Floats], Floats]
    own_times: Callable[[], Floats]
    events: EventLog | None = None
    doubt: str | None = None
    # The states that could grow while below their atol, and whether they had fallen there.
    regrown: Mapping[int, bool] = field(default_factory=dict)
    unresolved: Unresolved | None = None


def run_adaptive(
    problem: Problem,
    span: tuple[float, float],
    y0: list[float],
    form: Form,
    times: Floats | None,
    control: Control,
    events: Any = None,
) -> Run:
    """Solve by collocation."""
    length, powers, floor = span[1] - span[0], form[2], _floor(y0)
    if len(y0) > MAX_STATES_WITH_SEVERAL_ORDERS and len(set(powers)) > 1:
        raise ValueError(
            f"With several orders the limit is {MAX_STATES_WITH_SEVERAL_ORDERS} states"
        )
    rtol, atol, breakpoints, first_step, max_step = control
    limits = _step_limits(first_step, max_step, length, problem.probes is not None)
    rtol = _check_rtol(rtol)
    atols = [rtol * floor] * len(y0) if atol is None else _check_atol(atol, len(y0))
    given = [] if breakpoints is None else check.as_vector(breakpoints, "breakpoints").tolist()
    given += problem.switches(*span) if problem.switches else []
    edges = _edges(*span, given) if given else list(span)
    outputs = _NO_TIMES if times is None else times
    probes = _NO_TIMES if problem.probes is None else outputs
    if problem.probes:
        probes = np.sort(np.append(outputs, np.linspace(*span, problem.probes)), kind="stable")

    def once(atols: list[float], resolution: float) -> Run:
        log = None if events is None else EventLog(events, problem.args, span[0])
        solver = Collocation(
            problem.system, y0, form, length, rtol, atols, floor, resolution, *limits, outputs,
            probes, log and log.scan,
        )  # fmt: skip
        return _collect(solver, y0, edges, log, resolution)

    def attempt(atols: list[float]) -> Run:
        resolution, scanned = RESOLUTION * length, times is None or events is not None
        run = once(atols, resolution)
        while not run.failure and (soon := _too_soon(run, edges, resolution, scanned)):
            finer = once(atols, RESOLUTION_OF_A_TURN * soon)
            if finer.failure:
                break
            run, resolution = finer, RESOLUTION_OF_A_TURN * soon
        if (power := max(powers)) < 1 and run.steps:  # An error fades as distance^(power - 1).
            share = (min(rtol, UNFADED_ERROR**2) / UNFADED_ERROR) ** (1 / (1 - power))
            run.unresolved = Unresolved(run.interpolate, edges, resolution, share, outputs)
        return run

    # Without memory an infection dies away exponentially, and the next wave grows from what is
    # left. Follow it down, unless round-off in the equations forbids that.
    run = None
    if atol is None and problem.infected and 1 in powers:
        deep = [
            size * (INFECTED_DEPTH if power == 1 and name in problem.infected else 1)
            for size, power, name in zip(atols, powers, problem.names, strict=True)
        ]
        run = attempt(deep)
        run, atols = (None, atols) if run.failure else (run, deep)
    run = run or attempt(atols)
    if not run.regrown:
        return run
    deepest = [
        rtol * (DEEPEST_TROUGH if power == 1 else floor * TROUGH_DEPTH_WITH_MEMORY)
        for power in powers
    ]
    return _follow_troughs(attempt, run, atols, deepest, problem.names)


def _too_soon(run: Run, edges: list[float], resolution: float, scanned: bool) -> float:
    """Return how soon after an edge something happens, if that is within `resolution`, or else 0.

    In a vast span, an event or a whole outbreak can pass before the solver takes any care. The
    outbreak matters if the run is `scanned` as a whole, for its own points or for events.
    """
    pieces, delays = cast(Any, run.interpolate), []
    if run.events:
        delays += [t - edges[bisect(edges, t) - 1] for found in run.events.times for t in found]
    if scanned:
        delays.append(pieces.hidden_turn(resolution))
        # A first step of many units of time may hide even the turn.
        if resolution > 1 and (first := pieces.node_times(0)[0] - edges[0]) > 1:
            delays.append(first)
    return min((delay for delay in delays if 0 < delay < resolution), default=0)


def _follow_troughs(
    attempt: Callable[[list[float]], Run],
    run: Run,
    atols: list[float],
    deepest: list[float],
    names: Sequence[str],
) -> Run:
    """Solve again, with the least atol for the states whose errors could grow into a wave."""
    while deeper := [i for i in run.regrown if atols[i] > deepest[i]]:
        atols = [deepest[i] if i in deeper else size for i, size in enumerate(atols)]
        again = attempt(atols)
        if again.failure and not run.failure:
            break
        run = again
    if lost := [names[i] for i, fallen in run.regrown.items() if fallen or i in deeper]:
        run.doubt = (
            f"{', '.join(lost)} became too small for floating point to follow, and could then grow "
            "again, so any later wave may be mistimed or missing. Add a small inflow of cases, or "
            "at order 1 solve for the logarithm."
        )
    return run


def run_fixed(
    problem: Problem,
    span: tuple[float, float],
    y0: list[float],
    form: Form,
    method: str,
    step: float | None,
    events: Any = None,
) -> Run:
    """Solve by one of the fixed-step schemes."""
    if step is None:
        raise ValueError(f"method={method!r} needs a fixed step, such as step=0.1")
    count = (span[1] - span[0]) / check.as_positive(step, "step")
    limit = min(MAX_FIXED_STEPS, check.MAX_VALUES // len(y0))
    if count > limit:
        raise ValueError(
            f"step={step:g} needs {count:.3g} steps, and the limit for this system is {limit:,}. "
            "Try a larger step, or method='collocation'."
        )
    grid = np.linspace(*span, max(1, math.ceil(count * (1 - 1e-12))) + 1)
    log = None if events is None else EventLog(events, problem.args, span[0])
    solver = FixedStep(problem.system, y0, form, method, grid, _floor(y0))

    def watch(k: int) -> bool:
        line = partial(_linear, grid[k - 1 : k + 1], solver.path[k - 1 : k + 1])
        return log is not None and log.scan(line, [float(grid[k])])

    failure, steps = solver.run(log and watch)
    grid, path = grid[: steps + 1], solver.path[: steps + 1]
    reached = float(grid[-1]) if log is None or log.stop is None else log.stop
    return Run(
        failure, reached, steps, solver.start.tolist(), partial(_linear, grid, path), grid.copy, log
    )


def coarseness(
    problem: Problem, y0: list[float], form: Form, method: str, run: Run, times: Floats
) -> str | None:
    """Say so if a fixed-step run is visibly wrong at its output times."""
    grid = run.own_times()
    span, step = (float(grid[0]), run.reached), grid[1] - grid[0]
    # As published, Toufik-Atangana leaves out the jump at the start.
    times = times[times > span[0]]
    times = times[:: -1 - len(times) // CHECK_POINTS][::-1].copy()
    if not times.size or (len(y0) > MAX_STATES_WITH_SEVERAL_ORDERS and len(set(form[2])) > 1):
        return None
    other = run_adaptive(problem, span, y0, form, times, Control(CHECK_RTOL))
    source = "method='collocation'"
    if other.failure:
        other, source = run_fixed(problem, span, y0, form, method, 2 * step), "twice the step"
    if other.failure or (other.steps == run.steps and source == "twice the step"):
        return f"step={step:g} could not be checked: neither collocation nor twice the step works."
    sizes = abs(other.interpolate(other.own_times())).max(axis=1)
    errors = abs(run.interpolate(times) - other.interpolate(times)).max(axis=1)
    errors /= np.maximum(sizes, CHECK_RTOL * _floor(y0) / COARSE_ERROR)
    if errors.max() <= COARSE_ERROR:
        return None
    return (
        f"step={step:g} is too coarse: {problem.names[errors.argmax()]} differs by "
        f"{errors.max():.1%} of its largest value from the result of {source}. "
        "Try a smaller step."
    )


def _floor(y0: list[float]) -> float:
    """Return the size below which a state is negligible: less than one case, even as a share."""
    return max(1e-100, 0.01 * min(map(abs, filter(None, [1.0, *y0]))))


def _check_rtol(rtol: float) -> float:
    rtol = check.as_positive(rtol, "rtol")
    if rtol >= 1:
        raise ValueError(f"rtol must be below 1, not {rtol:g}")
    if rtol < TIGHTEST_RTOL:
        warnings.warn(f"rtol={rtol:g} is beyond round-off; using {TIGHTEST_RTOL:g}", stacklevel=5)
    return max(rtol, TIGHTEST_RTOL)


def _check_atol(atol: ArrayLike, states: int) -> list[float]:
    atols = check.per_state(atol, "atol", states)
    if not 0 <= min(atols) <= max(atols) < math.inf:
        raise ValueError(f"atol must be finite and not negative, but is {atol!r:.80}")
    return atols


def _step_limits(
    first_step: float | None, max_step: float | None, length: float, uses_time: bool
) -> tuple[float, float]:
    if max_step is None:
        max_step = length / 16 if uses_time else length
    max_step = length if max_step == math.inf else check.as_positive(max_step, "max_step")
    if max_step < 2e-6 * length:
        raise ValueError(f"max_step={max_step:g} would pass the limit of a million steps")
    first_step = length if first_step is None else check.as_positive(first_step, "first_step")
    return max(first_step, 1e-100 * length), max_step


def _edges(start: float, end: float, breakpoints: list[float]) -> list[float]:
    """Cut the span at the breakpoints, merging those that only rounding keeps apart."""
    edges = [start]
    for time in sorted(breakpoints):
        gap = 1e-14 * max(abs(time), 1e-6 * (end - start))
        if edges[-1] + gap < time < end - gap:
            edges.append(time)
    return [*edges, end]


def _collect(
    solver: Any, y0: list[float], edges: list[float], log: EventLog | None, resolution: float
) -> Run:
    failure, reached, regrown = solver.run(edges)
    pieces = solver.pieces
    if not pieces.count:
        start = np.array(edges[:1])
        return Run(
            failure, reached, 0, y0, partial(_linear, start, np.array([y0])), start.copy, log
        )

    own_times = partial(_own_times, pieces, edges[0], reached, resolution)
    end = reached if log is None or log.stop is None else log.stop
    return Run(failure, end, pieces.count, pieces.first(), pieces, own_times, log, None, regrown)


def _own_times(pieces: Any, start: float, end: float, resolution: float) -> Floats:
    return np.unique(np.concatenate([[start], pieces.node_times(resolution)[:-1], [end]]))


def _linear(grid: Floats, path: Floats, times: Floats) -> Floats:
    return np.array([np.interp(times, grid, values) for values in path.T])
