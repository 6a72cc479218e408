"""What a solve returns, and what a failed one raises."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .arguments import Floats, as_floats, check_inside
from .radau import NODES

if TYPE_CHECKING:
    import pandas as pd


@dataclass
class Unresolved:
    """The moments after the start and each breakpoint in which a run may be visibly wrong.

    They last a `share` of the time to the first of `outputs`, or of `resolution` if that is less.
    A first step that reaches beyond that was held to a small error, and leaves no such moment.
    """

    pieces: Any
    edges: list[float]
    resolution: float
    share: float
    outputs: Floats

    @cached_property
    def moments(self) -> list[tuple[float, float]]:
        """The origin and length of each. Most runs have none."""
        origins, nodes = np.array(self.edges[:-1]), self.pieces.node_times(0)
        cared = np.append(self.outputs, np.inf)[np.searchsorted(self.outputs, origins, "right")]
        lengths = self.share * np.minimum(cared - origins, self.resolution)
        first_end = nodes.take(np.searchsorted(nodes, origins) + len(NODES) - 1, mode="clip")
        crude = first_end - origins < lengths
        return list(zip(origins[crude], lengths[crude], strict=True))

    def warn(self, times: Floats, stacklevel: int) -> None:
        """Warn if one of `times` lies in such a moment."""
        for origin, length in self.moments:
            if ((origin < times) & (times - origin < length)).any():
                warnings.warn(
                    f"A time within {length:.2g} of the start or a breakpoint is too soon for so "
                    "long a span, and the result there may be wrong. Shorten the span, or put "
                    "such a time in t_eval.",
                    RuntimeWarning,
                    stacklevel=stacklevel + 1,
                )
                return


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """A solved system. Call it, as ``sol(12.5)``, for the states at any time of the span.

    Attributes
    ----------
    t : ndarray
        The output times: `t_eval`, or else the solver's own points.
    y : ndarray
        The states, of shape (states, times). After a jump at the start, y(0+) is shown.
    names : tuple of str
        The names of the states: a model's own, or y0, y1, ...
    order : float or tuple of float
        The order, or one per state if they differ.
    operator, method : str
        As given to the solver.
    jump : ndarray
        y(0+) - y0. It is zero for Caputo, and for ABC and Caputo-Fabrizio only if f(y0) = 0.
    steps : int
        The number of accepted steps.
    nfev : int
        The number of points at which the right-hand side was evaluated.
    t_span : (float, float)
        The span that was solved.
    t_events, y_events : list of ndarray, or None
        For each of the `events`, its times, and the states there with shape (times, states).
    status : int
        As in SciPy: 0 at the end of the span, 1 after a terminal event, and -1 in the solution
        that a `SolverError` carries.
    message : str
        The same in words.
    """

    t: Floats
    y: Floats
    names: tuple[str, ...]
    order: float | tuple[float, ...]
    operator: str
    method: str
    jump: Floats
    steps: int
    nfev: int
    t_span: tuple[float, float]
    _interpolate: Callable[[Floats], Floats]
    _evaluate: Callable[[str, Floats, Floats], Floats] | None = field(default=None)
    # Pickles in format 1 lack these, and take the defaults.
    t_events: list[Floats] | None = None
    y_events: list[Floats] | None = None
    status: int = 0
    message: str = "The solver reached the end of the span."
    _unresolved: Unresolved | None = None

    @property
    def success(self) -> bool:
        """Whether the solve ended as asked. One that does not raises `SolverError`."""
        return self.status >= 0

    @property
    def sol(self) -> "Solution":
        """The dense output, under SciPy's name: ``sol.sol(t)`` is ``sol(t)``."""
        return self

    def __call__(self, t: ArrayLike) -> Floats:
        """Return the states at `t`, with shape (states,) for one time or (states, times)."""
        times = as_floats(t, "t")
        if times.size:
            check_inside(times.min(), times.max(), *self.t_span, "t")
        if self._unresolved:
            self._unresolved.warn(times, stacklevel=2)
        return self._interpolate(times.flatten()).reshape(len(self.names), *times.shape)

    def __contains__(self, name: object) -> bool:
        return name in self.names

    def __getitem__(self, name: str) -> Floats:
        """Return one state at the times `t`; for a model, any expression such as ``"I/N"``."""
        if not isinstance(name, str):
            raise TypeError(f"Index a solution by a state's name, or use sol.y[{name!r}]")
        if name in self.names:
            return self.y[self.names.index(name)]
        if self._evaluate is None:
            raise ValueError(f"{name!r} is not a state. The states are: {', '.join(self.names)}")
        return self._evaluate(name, self.y, self.t)

    def to_frame(self) -> "pd.DataFrame":
        """Return a table with a column for each state, indexed by time."""
        import pandas as pd

        return pd.DataFrame(self.y.T, index=pd.Index(self.t, name="t"), columns=list(self.names))

    def __repr__(self) -> str:
        return (
            f"<Solution for {', '.join(self.names)} on [{self.t_span[0]:g}, {self.t_span[1]:g}]: "
            f"{self.operator} of order {self.order}, {self.steps} {self.method} steps>"
        )


class SolverError(RuntimeError):
    """A solve that could not reach the end. The message names the time and what to try.

    Attributes
    ----------
    t : float
        The time that was reached.
    solution : Solution
        The solution up to that time.
    """

    def __init__(self, message: str, t: float, solution: Solution) -> None:
        super().__init__(message)
        self.t = t
        self.solution = solution

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.args[0], self.t, self.solution)
