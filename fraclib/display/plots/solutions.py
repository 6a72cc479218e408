"""Plot solutions against time."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import cycle
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import Locator, MaxNLocator

from ...solvers.solution import Solution
from ..labels import drawable, name_label, time_label
from ..style import (
    DASHES,
    GREY,
    LEVEL,
    Panels,
    add_legend,
    color,
    ink,
    line_style,
    new_figure,
    styled,
)

if TYPE_CHECKING:
    from ...analysis.stability import Equilibrium


Group = str | Sequence[str]
MARKERS = "<DsP*"
VISIBLE_CHANGE = 0.01  # of a curve's range


def plot_solutions(
    solutions: Solution | Mapping[Any, Solution] | Iterable[Solution],
    show: str | Sequence[Group] | Mapping[str, Group] | None = None,
    *,
    together: bool = False,
    equilibrium: Equilibrium | Mapping[Any, Any] | None = None,
    levels: Mapping[str, Any] | None = None,
    unit: str | None = None,
    time_unit: str | None = "days",
    logx: bool = False,
    logy: bool = False,
    split: float | None = None,
    columns: int | None = None,
    title: str | None = None,
    ax: Panels | None = None,
) -> Figure:
    """Plot one or several solutions, with a panel for each compartment.

    Parameters
    ----------
    solutions : Solution, mapping or sequence
        One solution, ``{label: solution}``, or a list, which is labelled by order.
    show : str, sequence or mapping, optional
        Compartments or expressions such as ``"I + A"``, or ``{panel title: expression}``.
        A list in place of one, as in ``["S", ["E", "I"]]``, shares a panel. The default is
        every compartment.
    together : bool
        Draw everything in one panel.
    equilibrium : Equilibrium or mapping, optional
        Levels to mark: an equilibrium, ``{state: value}``, or one of these for each label.
    levels : mapping, optional
        Further values to mark at the right edge, such as those that a paper prints:
        ``{legend entry: {compartment: value}}``. Compartments may be left out.
    unit, time_unit : str, optional
        For the axis labels, such as ``"people"`` and ``"days"``.
    logx, logy : bool
        Use a log scale, leaving out values that are not positive.
    split : float, optional
        Give the times up to this one the first half of the axis, to show a short outbreak
        beside a long approach to rest.
    columns : int, optional
        Panels in each row.
    title : str, optional
    ax : matplotlib.axes.Axes or an array of them, optional
        One for each panel, or a single one for everything.

    Returns
    -------
    matplotlib.figure.Figure
    """
    keyed = _keyed(solutions)
    labels = [_solution_label(key, solution) for key, solution in keyed.items()]
    if show is None:
        show = next(iter(keyed.values())).names
    panels, names = _panels(show, together or (ax is not None and np.size(np.array(ax)) == 1))
    # Where quantities share a panel, colour tells the quantity and dash the solution.
    grouped = any(len(group) > 1 for _, group in panels)
    one_each = isinstance(equilibrium, Mapping) and not any(
        isinstance(value, Real) for value in equilibrium.values()
    )
    points: Any = equilibrium if one_each else dict.fromkeys(keyed, equilibrium)
    if unknown := [key for key in points if key not in keyed]:
        raise ValueError(f"equilibrium has the label {unknown[0]!r}, but no solution does")
    marks = _marks(levels or {}, next(iter(keyed.values())), names)
    span = min(x.t[0] for x in keyed.values()), max(x.t[-1] for x in keyed.values())
    if split is not None and (logx or not span[0] < split < span[1]):
        raise ValueError(
            f"split must be a time between {span[0]:g} and {span[1]:g}, and cannot go with logx"
        )

    with styled(ax):
        figure, axes = new_figure(len(panels), columns, ax=ax)
        legend: dict[str, Artist] = {}
        keys: dict[str, Artist] = {}
        curves = []
        # A compartment keeps its colour from one figure to the next.
        states = list(next(iter(keyed.values())).names)
        palette = states if set(names) <= set(states) else list(names)
        for panel, (heading, group) in zip(axes, panels, strict=True):
            for text in group:
                name, row = names[text], palette.index(text)
                resting: dict[float, Any] = {}
                for k, (key, solution) in enumerate(keyed.items()):
                    style = line_style(row if grouped else k)
                    if grouped and len(keyed) > 1:
                        style["linestyle"] = DASHES[k % len(DASHES)]
                        keys[labels[k]] = Line2D([], [], color=GREY, linestyle=style["linestyle"])
                    label = ", ".join(filter(None, [name * (grouped or not labels[k]), labels[k]]))
                    (line,) = panel.plot(solution.t, solution[text], label=label, **style)
                    curves.append(line)
                    if grouped or labels[k]:
                        legend.setdefault(name if grouped else labels[k], line)
                    if points.get(key) is not None:
                        level = _level(solution, text, points[key])
                        resting[level] = style["color"] if one_each or grouped else ink()
                for level, shade in resting.items():
                    if level > (0 if logy else -np.inf):
                        panel.axhline(level, color=shade, label="equilibrium", **LEVEL)
                        keys["equilibrium"] = Line2D([], [], color=ink(), **LEVEL)
                for marker, (label, values) in zip(cycle(MARKERS), marks.items()):
                    if values.get(text, np.nan) > (0 if logy else -np.inf):
                        look: dict[str, Any] = {"marker": marker, "mfc": "white", "ls": "none"}
                        shade = color(row) if grouped else ink()
                        [mark] = panel.plot(span[1], values[text], color=shade, label=label, **look)
                        # Marks at one level nest, or the last would hide the others.
                        later = [values.get(other) for other in group[group.index(text) + 1 :]]
                        size = (1.4 + later.count(values[text])) * mark.get_markersize()
                        mark.set(clip_on=False, in_layout=False, zorder=3, ms=size)
                        keys[label] = Line2D([], [], color=ink(), **look)
            panel.set_xlabel(time_label(time_unit))
            if len(group) > 1:
                panel.set_ylabel(drawable(unit or "value"))
            else:
                panel.set_ylabel(name_label(group[0]) + (f" ({drawable(unit)})" if unit else ""))
            if heading:
                panel.set_title(heading)
            if logy:
                panel.set_yscale("log", nonpositive="mask")
        for panel in axes:
            if logx:
                _log_time(panel, curves)
            elif split is not None:
                keys["change of time scale"] = _split_time(panel, span[0], split, span[1])
        add_legend(
            axes,
            legend | dict(sorted(keys.items(), key=lambda x: x[0] not in labels)),
            ax is not None,
        )
        if title:
            (axes[0].set_title if ax is not None and len(axes) == 1 else figure.suptitle)(
                drawable(title)
            )
    return figure


def _panels(show: Any, together: bool) -> tuple[list[tuple[str, list[str]]], dict[str, str]]:
    """Return each panel's title and expressions, and each expression's name in the legend."""
    if isinstance(show, Mapping):
        given = [(drawable(title), group) for title, group in show.items()]
    else:
        given = [("", group) for group in ([show] if isinstance(show, str) else show)]
    panels = [(title, [group] if isinstance(group, str) else list(group)) for title, group in given]
    if not panels or not all(group for _, group in panels):
        raise ValueError("show names nothing to plot")
    names = {
        text: title if title and len(group) == 1 else name_label(text)
        for title, group in panels
        for text in group
    }
    return [("", list(names))] if together and len(panels) > 1 else panels, names


def _marks(levels: Mapping[str, Any], solution: Solution, shown: Collection[str]) -> dict[str, Any]:
    """Check the levels to mark, and return them under their legend entries."""
    marks = {}
    for label, point in levels.items():
        values = getattr(point, "state", point)
        if not isinstance(values, Mapping):
            raise TypeError('levels must be like {"printed": {"S": 375, "I": 118}}')
        if unknown := [name for name in values if name not in (*solution.names, *shown)]:
            raise ValueError(f"levels has {unknown[0]!r}, which is not a compartment or a panel")
        marks[drawable(str(label))] = {name: float(value) for name, value in values.items()}
    return marks


def _log_time(panel: Axes, curves: Sequence[Line2D]) -> None:
    """Use a log axis that starts where a curve first moves, not at the solver's tiny first step."""
    panel.set_xscale("log", nonpositive="mask")
    panel.xaxis.set_major_formatter("{x:g}")
    moving = []
    for t, y in (np.asarray(curve.get_data()) for curve in curves):
        moved = (abs(y - y[0]) > VISIBLE_CHANGE * np.ptp(y)) & (t > 0)
        moving += [(t[moved][0], t[-1])] if moved.any() else []
    if moving and (start := np.min(moving)) < (end := np.max(moving)):
        panel.set_xlim(start, end * (end / start) ** 0.02)


def _split_time(panel: Axes, start: float, split: float, end: float) -> Artist:
    """Give each side of `split` half of the axis, on a scale of its own; shade the later."""
    early, late = split - start, end - split
    panel.set_xscale(
        "function",
        functions=(
            lambda t: (t - split) / np.where(t < split, early, late),
            lambda x: split + x * np.where(x < 0, early, late),
        ),
    )
    panel.set_xlim(start - 0.04 * early, end + 0.04 * late)
    panel.xaxis.set_major_locator(_SplitTicks(start, split, end))
    panel.xaxis.set_major_formatter("{x:g}")
    # Shading is no curve, so it is neither taken for one nor exported as one.
    return panel.axvspan(split, end + 0.04 * late, color=GREY, alpha=0.1, linewidth=0, zorder=0)


class _SplitTicks(Locator):
    """The split, and round times on each side of it as far as there is room."""

    def __init__(self, start: float, split: float, end: float) -> None:
        self.start, self.split, self.end = start, split, end

    def __call__(self) -> list[float]:
        room = self.axis.get_tick_space()  # type: ignore[union-attr]
        ticks = [self.split]
        for far in (self.start, self.end):
            side = MaxNLocator(max(room // 3, 2), steps=[1, 2, 2.5, 5, 10])
            for tick in side.tick_values(*sorted((self.split, far))):
                if (0.3 if room > 5 else 0.7) <= (tick - self.split) / (far - self.split) <= 1:
                    ticks.append(tick)
        return sorted(ticks)


def _keyed(solutions: Any) -> dict[Any, Solution]:
    if isinstance(solutions, Solution):
        return {"": solutions}
    if not isinstance(solutions, Iterable):
        raise TypeError(f"Expected a Solution or several, not {type(solutions).__name__}")
    values = list(solutions.values() if isinstance(solutions, Mapping) else solutions)
    if not values:
        raise ValueError("There are no solutions to plot")
    for value in values:
        if not isinstance(value, Solution):
            raise TypeError(f"Expected a Solution, not {type(value).__name__}")
    if isinstance(solutions, Mapping):
        return dict(solutions)
    by_order = {solution.order: solution for solution in values}
    return (
        by_order
        if len(by_order) == len(values)
        else {f"solution {k}": solution for k, solution in enumerate(values, start=1)}
    )


def _solution_label(key: Any, solution: Solution) -> str:
    text = f"{key:g}" if isinstance(key, float) else drawable(str(key))
    return f"order {text}" if key == solution.order else text


def _level(solution: Solution, text: str, point: Any) -> float:
    """Evaluate a state or an expression at an equilibrium."""
    state = getattr(point, "state", point)
    if not isinstance(state, Mapping):
        raise TypeError("equilibrium must be one Equilibrium, or values by name")
    state = {**state, **dict.fromkeys(getattr(point, "counters", ()), np.nan)}
    if text in state:
        return float(state[text])
    if missing := [name for name in solution.names if name not in state]:
        raise ValueError(f"The equilibrium lacks a value for {', '.join(missing)}")
    y = np.array([[state[name]] for name in solution.names], dtype=float)
    return float(replace(solution, t=solution.t[-1:], y=y)[text][0])
