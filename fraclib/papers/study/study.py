"""A model, its start and its orders, with a method for each part of a paper about it."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ...analysis.equilibrium.closed_population import close_population
from ...analysis.equilibrium.steady_states import equilibria
from ...analysis.kinds import model_kind, proportions
from ...analysis.reproduction.strains import Strain, strains
from ...analysis.sensitivity import check_ranges
from ...models.latex import order_name, symbol_latex
from ...models.start import start_of
from ...solvers.arguments import as_positive
from ...solvers.operators import Operator
from ...solvers.solution import SolverError
from ..output import show
from .printed_values import read_printed
from .sections import branching, courses, resting, threshold, write_up
from .sections import printed as printed_steps
from .settings import read_bifurcation, read_orders

if TYPE_CHECKING:
    from ...models.model import Model
    from ...solvers.solution import Solution
    from ..paper import Paper
    from .settings import Order


class Study:
    """The claims, figures and theorems that a paper on an epidemic model usually has.

    Each method is one step, which hands its verdicts and figures to `paper`. The steps can be taken
    in any order, or alone. One that does not suit the model says why, and raises nothing.

    Parameters
    ----------
    paper : Paper
    model : Model
    y0 : mapping or sequence, optional
        The start. An entry may be a formula in the parameters.
    t_end : float
    orders : sequence
        Each is one order, or a list or mapping with one for each compartment.
    operator : {"caputo", "abc", "cf"}
    time_unit : str
    printed : mapping, optional
        A paper's values as text, such as ``{"R0": "2.38", "equilibrium": {"I": "35.1"}}``. Each may
        be a formula.
    ranges : mapping, optional
        As for `fraclib.sensitivity`.
    bifurcation_parameter : str, optional
    bifurcation_range : (float, float), optional
    step_seconds : float
        The processor time after which a step is given up.

    Attributes
    ----------
    model : Model
        For a closed population, it has the disease-free point that `y0` gives.
    y0 : dict of str to float
    order : float
        For results that need a single order: the first that all compartments share, or else 1.

    Examples
    --------
    >>> import fraclib
    >>> sis = fraclib.Model("I' = b(1 - I)I - gI", {"b": 0.3, "g": 0.1}, infected=["I"])
    >>> fraclib.Study(fraclib.Paper("sis"), sis, printed={"R0": "b/g"}).check_printed()
    Printed R₀ (printed-r0): holds
    It equals $R_0$ for all parameter values.
    """

    def __init__(
        self,
        paper: Paper,
        model: Model,
        y0: Any = None,
        t_end: float = 200,
        orders: Any = (0.7, 0.85, 1.0),
        *,
        operator: str = "caputo",
        time_unit: str = "days",
        printed: Mapping[str, Any] | None = None,
        ranges: Mapping[str, Sequence[float]] | None = None,
        bifurcation_parameter: str = "",
        bifurcation_range: Sequence[float] = (),
        step_seconds: float = 120,
    ) -> None:
        self.paper, self.operator, self.time_unit = paper, Operator(operator.lower()), time_unit
        self.t_span = 0.0, as_positive(t_end, "t_end")
        self.step_seconds = as_positive(step_seconds, "step_seconds")
        self.orders = read_orders(model, orders)
        self._common_orders = [q for q in self.orders if isinstance(q, float)] or [1.0]
        self.order = self._common_orders[0]
        self.printed = read_printed(model, printed or {})
        self.ranges = check_ranges(model, ranges) if ranges else {}
        self._varied, self._ends = read_bifurcation(model, bifurcation_parameter, bifurcation_range)
        self._given_model, self._given_y0 = model, y0
        has_start = y0 is not None and (np.isscalar(y0) or len(y0))
        self.y0 = start_of(model, y0, self.order) if has_start else {}
        self.model = close_population(model, self.y0, self.order) if self.y0 else model
        self._prefix = self._of = ""  # added to the ids and titles of claims
        self._warned: set[str] = set()
        self._reasons: dict[str, str] = {}  # the first step that each reason left out
        self._displays: dict[str, str] = {}  # LaTeX, by heading
        self._theorems: dict[str, str] = {}  # the LaTeX of each theorem
        self._lyapunov: Any = None  # the proof and its equilibrium, once found
        self._points: dict[float, Any] = {}
        self._runs: dict[Order, tuple[Solution | None, str]] = {}

    def describe(self) -> None:
        """Show the equations as they were understood, the values, and the flow diagram."""
        write_up.describe(self)
        write_up.diagram(self)

    def solutions(self) -> None:
        """Check that no compartment can turn negative, and solve at each order."""
        courses.positivity(self)
        courses.solutions(self)

    def scenario(self) -> None:
        """Declare the runs that reach the end with `Paper.scenario`, for ``fraclib compare``."""
        courses.scenario(self)

    def reproduction_number(self) -> None:
        """Derive R0 and its routes, test it as a threshold, and give each strain its number."""
        threshold.formula(self)
        threshold.threshold(self)
        threshold.invasion(self)

    def outbreak(self) -> None:
        """Give the peak, final size and herd-immunity threshold of a model without births."""
        courses.outbreak_size(self)

    def sensitivity(self) -> None:
        """Draw the elasticities of R0 and, over `ranges`, partial rank correlations."""
        threshold.elasticities(self)
        if self.ranges:
            courses.correlations(self)

    def equilibria(self) -> None:
        """Find the equilibria, and compare their number with R0."""
        self._with_shares(resting.at_rest, resting.endemic)

    def local_stability(self) -> None:
        """Judge each equilibrium at each order, and draw its eigenvalues."""
        self._with_shares(resting.local_stability, resting.sectors)

    def global_stability(self) -> None:
        """Look for a Lyapunov function around the stable equilibrium, and draw it along runs."""
        self._with_shares(resting.lyapunov)
        resting.descent(self._shares if self._shares and self._shares._lyapunov else self)

    def bifurcation(self) -> None:
        """Follow the equilibria along a parameter, and give the folds and Hopf points."""
        self._with_shares(branching.along_parameter)
        if self.model.uses_order and self._varied != "order":
            branching.along_order(self)

    def theorems(self) -> None:
        """Prove the usual theorems for all parameter values, or else judge them at these."""
        write_up.theorems(self)

    def check_printed(self) -> None:
        """Give a verdict on each value in `printed`."""
        if "R0" in self.printed:
            printed_steps.printed_r0(self)
        if "equilibrium" in self.printed:
            printed_steps.printed_equilibrium(self)

    def latex(self) -> str:
        """Return a LaTeX document of what the steps so far have found.

        Under ``fraclib reproduce`` it is also written beside the figures, as ``paper.tex``.
        """
        return write_up.document(self)

    # What the steps share.

    @cached_property
    def _kind(self) -> str:
        """Return "endemic", "outbreak" or "growing"; the first where that cannot be told."""
        with suppress(ValueError):
            return model_kind(self.model, self.order)
        return "endemic"

    @cached_property
    def _strains(self) -> list[Strain]:
        with suppress(ValueError):
            return strains(self.model, self.order)
        return []

    @cached_property
    def _shares(self) -> Study | None:
        """Return the study of a growing population's shares, whose equations hold at order 1."""
        if self._kind != "growing":
            return None
        model = proportions(self.model, 1.0)
        start = np.array([self.y0.get(name, 0) for name in model.states])
        y0 = (start / start.sum()).tolist() if start.any() else None
        shares = Study(self.paper, model, y0, self.t_span[1], 1.0, time_unit=self.time_unit)
        shares.step_seconds, shares._displays = self.step_seconds, self._displays
        shares._varied, shares._ends = (
            ("", ()) if self._varied == "order" else (self._varied, self._ends)
        )
        shares._kind, shares._prefix, shares._of = "endemic", "shares-", " (shares, order 1)"
        return shares

    def _with_shares(self, *steps: Callable[[Study], None]) -> None:
        for study in filter(None, (self, self._shares)):
            for step in steps:
                step(study)

    def _claim(self, id: str, title: str, *verdict: Any, **options: Any) -> None:
        self.paper.claim(self._prefix + id, title + self._of, *verdict, **options)

    @property
    def _at_order(self) -> str:
        return f" at order {self.order:g}" if self.model.uses_order else ""

    def _equilibria(self, order: Order | None = None) -> Any:
        key = order if isinstance(order, float) and self.model.uses_order else self.order
        if key not in self._points:
            self._points[key] = equilibria(self.model, key)
        return self._points[key]

    def _run(self, order: Order) -> tuple[Solution | None, str]:
        """Return the solution, or the part of it before a breakdown, with the cause of that."""
        if order not in self._runs:
            try:
                run = self.model.solve(self.t_span, self.y0, order, operator=self.operator.name)
                self._runs[order] = run, ""
            except SolverError as error:
                self._runs[order] = error.solution, str(error)
        return self._runs[order]

    def _tell(self, title: str, *parts: str, in_verdict: Sequence[str] = ()) -> None:
        """Show Markdown that the report repeats under `title`, with what a verdict shows here."""
        text = "\n\n".join(filter(None, parts))
        title += self._of
        whole = "\n\n".join(filter(None, [text, *in_verdict]))
        passage = {"id": title, "text": f"### {title}\n\n{whole}"}
        show(
            {"text/markdown": text, "text/plain": whole},
            metadata={"fraclib": {"passages": passage}},
        )

    def _lettered(self, latex: str) -> str:
        """Return LaTeX with the letter that the equations use for the order."""
        return latex.replace(symbol_latex("order"), symbol_latex(order_name(self.model.structure)))
