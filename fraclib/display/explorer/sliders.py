"""Sliders over a model's order and parameters."""

from __future__ import annotations

import base64
import html
import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import ipywidgets
from numpy.typing import ArrayLike

from ...solvers.operators import TITLES, Operator, check_order
from .dashboard import Dashboard
from .slider_results import SliderResults

if TYPE_CHECKING:
    from ...models.model import Model

MAX_PANELS = 9
Range = tuple[float, float] | None


def explore(
    model: Model,
    t_span: tuple[float, float],
    y0: Mapping[str, float] | ArrayLike,
    *,
    order: float = 0.8,
    operator: str = "caputo",
    parameters: Sequence[str] | Mapping[str, Range] | None = None,
    show: str | Sequence[str] | None = None,
    time_unit: str | None = "days",
) -> Explorer:
    """Return sliders that redraw trajectories, R0, the equilibrium and its eigenvalues.

    Make the call the last line of a cell. Without a kernel, the first picture stands in.

    Parameters
    ----------
    model : Model
    t_span : (float, float)
    y0 : mapping or sequence
    order : float
        Where the order slider starts.
    operator : {"caputo", "abc", "cf"}
        The operator that is chosen at first.
    parameters : sequence or mapping, optional
        The names that get a slider, or ``{name: (low, high)}``. The default is all of them, from
        a tenth to ten times their value; a fraction used as ``1 - p`` runs from 0 to 1.
    show : str or sequence of str, optional
        Up to nine compartments or expressions to plot. The default is the compartments, and in a
        larger model the infected ones first.
    time_unit : str, optional

    Returns
    -------
    Explorer
        A widget. ``.sliders[name]``, ``.operator`` and ``.reset()`` drive it from code;
        ``.model`` is the model as now set, ``.png`` the picture and ``.save(path)`` writes it.
    """
    order, operator = check_order(order), Operator(operator).name
    if show is None:
        chosen = sorted(model.states, key=lambda name: name not in model.infected)[:MAX_PANELS]
        show = [name for name in model.states if name in chosen]
    show = [show] if isinstance(show, str) else list(show)
    if not 1 <= len(show) <= MAX_PANELS:
        raise ValueError(f"show needs from 1 to {MAX_PANELS} names, not {len(show)}")
    if not isinstance(parameters, Mapping):
        names = [parameters] if isinstance(parameters, str) else parameters
        parameters = dict.fromkeys(model.parameters if names is None else names)

    lowest = min(0.05, order)
    steps = {"min": lowest, "max": 1, "step": _step_through(order - lowest, 0.01)}
    sliders = {"order": ipywidgets.FloatSlider(order, description="order", **steps)}
    sliders |= {name: _slider(model, name, span) for name, span in parameters.items()}
    scenes = SliderResults(model, t_span, y0, show)
    return Explorer(scenes, Dashboard(show, scenes.times, time_unit), sliders, operator)


def _slider(model: Model, name: str, span: Range) -> Any:
    """Make a parameter's slider, on a log scale if its range is positive and wide."""
    if name not in model.parameters:
        known = ", ".join(model.parameters) or "none"
        raise ValueError(f"{name!r} is not a parameter. The parameters are: {known}")
    value = model.parameters[name]
    if span is None:
        text = ";".join([*model.equations.values(), *model.definitions.values()])
        complement = re.search(rf"\(\s*1\s*-\s*{re.escape(name)}\s*\)", text)
        if value == 0 or (complement and 0 < value <= 1):
            span = (0, 1)
        else:
            span = (value / 10, value * 10) if value > 0 else (3 * value, -value)
    try:
        low, high = map(float, span)
    except (TypeError, ValueError):
        low = high = math.nan
    if not -math.inf < low < high < math.inf:
        raise ValueError(f"The range of {name} must be (low, high) with low < high, not {span!r}")
    low, high = min(low, value), max(high, value)
    looks = {"description": name, "readout_format": ".3g", "tooltip": name}
    kind, place = ipywidgets.FloatSlider, value
    if low > 0 and high > 20 * low:
        kind, (low, place, high) = ipywidgets.FloatLogSlider, map(math.log10, (low, value, high))
    step = _step_through(place - low, (high - low) / 100)
    return kind(value, min=low, max=high, step=step, **looks)


def _step_through(distance: float, usual: float) -> float:
    """Return a step near `usual` that lands on a slider's value, `distance` from its low end.

    The browser moves a value that lies between two steps, and so would change the model.
    """
    return distance / max(round(distance / usual), 1) or usual


class Explorer(ipywidgets.VBox):
    """The widget that `explore` returns."""

    def __init__(
        self, scenes: SliderResults, dashboard: Dashboard, sliders: dict[str, Any], operator: str
    ) -> None:
        self.scenes, self.dashboard, self.sliders = scenes, dashboard, sliders
        self.operator = ipywidgets.Dropdown(
            options={title: name for name, title in TITLES.items()},
            value=operator,
            description="operator",
        )
        self.picture = ipywidgets.Image(format="png", layout={"max_width": "100%"})
        self.notes = ipywidgets.HTML()
        self._starts = {control: control.value for control in [*sliders.values(), self.operator]}
        self._resetting = False
        # Called here and not only from a callback, so that an error stops a batch run.
        self.redraw()

        for control in self._starts:
            control.layout.width = "auto"
            control.observe(self.redraw, "value")
        button = ipywidgets.Button(description="Reset", layout={"margin": "2px 0 2px 24px"})
        button.on_click(lambda _: self.reset())
        order, *others = sliders.values()
        grid = {"grid_template_columns": "repeat(auto-fill, minmax(270px, 1fr))", "flex": "none"}
        scrolling = {"max_height": "200px", "overflow": "hidden auto"}
        super().__init__(
            [
                ipywidgets.GridBox([order, self.operator, button], layout=grid),
                ipywidgets.GridBox(others, layout=grid | scrolling),
                self.picture,
                self.notes,
            ],
            layout={"max_width": f"{dashboard.figure.bbox.width:.0f}px"},
        )

    @property
    def model(self) -> Model:
        """The model with the sliders' values."""
        values = {name: slider.value for name, slider in self.sliders.items() if name != "order"}
        return self.scenes.model.with_parameters(**values)

    @property
    def png(self) -> bytes:
        """The current picture."""
        return bytes(self.picture.value)

    def save(self, path: str | Path) -> None:
        """Write the current picture to a PNG file."""
        if Path(path).suffix.lower() != ".png":
            raise ValueError(f"The picture is a PNG, so its file name must end in .png: {path}")
        Path(path).write_bytes(self.png)

    def redraw(self, change: object = None) -> None:
        """Solve and draw for the controls' values."""
        if self._resetting:
            return
        self.scene = self.scenes.at(self.model, self.sliders["order"].value, self.operator.value)
        self.picture.value = self.dashboard.render(self.scene)
        self.notes.value = "<br>".join(map(html.escape, self.scene.notes))

    def reset(self) -> None:
        """Put every control back, and draw once."""
        self._resetting = True
        try:
            for control, value in self._starts.items():
                control.value = value
        finally:
            self._resetting = False
        self.dashboard.forget_scales()
        self.redraw()

    def __repr__(self) -> str:
        return f"<Sliders for {', '.join(self.sliders)}; run this in Jupyter to move them>"

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        picture = {"image/png": base64.b64encode(self.png).decode(), "text/plain": repr(self)}
        return super()._repr_mimebundle_(**options) | picture
