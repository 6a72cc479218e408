"""The part of `Paper` that makes checks and shows them as the steps of a proof."""

from __future__ import annotations

import sys
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ...proofs.checks import Check
from ..claims import evidence_text
from ..output import show
from ..sentences import Worded, across, as_check, combine, worded

if TYPE_CHECKING:
    from ...models.model import Model
    from .algebra import Algebra

LONG_RUN = 1e8  # The gap closes like t^-order, so a long run lasts until t^order is this large.
ARRIVED = 0.01  # the share of the way that may be left


class Prover:
    """Makes checks from sentences and formulas."""

    def __init__(self) -> None:
        self._algebra: Algebra | None = None
        self._notation: dict[str, str] = {}
        self._steps: list[Check] = []  # shown since the last claim

    def algebra(
        self,
        model: Model,
        notation: Mapping[str, str] | None = None,
        *,
        f: Any = None,
        states: Iterable[Any] | None = None,
    ) -> Algebra:
        r"""Say which equations the formulas of later steps are about.

        Parameters
        ----------
        model : Model
        notation : dict, optional
            LaTeX for names, such as ``{"order": r"\alpha", "S0": "S^0"}``. For a function,
            ``#1`` stands for its first argument. It adds to the notation so far.
        f, states : sequence, optional
            Right-hand sides and states to use in place of the model's, such as a subsystem's.

        Returns
        -------
        Algebra
            With ``states``, ``f``, ``jacobian``, ``symbols(names)``, ``slope(V)``,
            ``at(formula, point)``, ``number(formula)`` and ``are_equilibria(points)``.
        """
        from .algebra import Algebra

        # Python reads names in this normal form.
        self._notation |= {unicodedata.normalize("NFKC", k): v for k, v in (notation or {}).items()}
        self._algebra = Algebra(model, f, states)
        return self._algebra

    def check(self, sentence: str, test: Any, **options: Any) -> Check:
        """Make a check that reads as a sentence. It takes the same arguments as `step`."""
        return self._check(sentence, test, _variables(), **options)

    def step(self, sentence: str, test: Any, **options: Any) -> Check:
        r"""Make a check, and show it as a step of a proof.

        Parameters
        ----------
        sentence : str
            What is true if the check holds. A formula is put at its ``{}``, or else at its end.
        test : str, Check, list of Check, bool, None or callable
            Text is a relation in Python's syntax, such as ``"Dq(N) == Λ - μ*N"``, which is
            typeset as typed and checked for all positive values. Its names are the notebook's
            or the model's. None is undecided. A callable is run on each case of `over`.
        over : dict or sequence of float, optional
            Cases by name, or orders. With none, the check does not apply.
        given : str, dict or list, optional
            Hypotheses, such as ``"R0 < 1 and 0 <= p <= 1"``. They may be equations.
        cross_check : bool, optional
            Whether this is a second opinion, which can refute a claim but not weaken its proof.
        evidence : str, optional
            "counterexample" marks a condition that is false because of one.
        computed : optional
            A value to record with the claim.
        **options
            Those of `fraclib.check_inequality`.

        Examples
        --------
        >>> import fraclib
        >>> from sympy.abc import x
        >>> step = fraclib.Paper("squares").step("Expanding gives", "(x + 1)^2 == x^2 + 2*x + 1")
        true (symbolic): Expanding gives $\left(x + 1\right)^{2} = x^{2} + 2\,x + 1$.
        """
        check = self._check(sentence, test, _variables(), **options)
        self._steps.append(check)
        show({"text/markdown": evidence_text(check, display=True), "text/plain": repr(check)})
        return check

    def _check(
        self,
        sentence: str,
        test: Any,
        variables: Mapping[str, Any],
        *,
        over: Iterable[Any] | None = None,
        cross_check: bool = False,
        evidence: str | None = None,
        computed: Any = None,
        **options: Any,
    ) -> Check:
        if options and not isinstance(test, str):
            raise TypeError(f"{', '.join(options)} can only go with a relation given as text")
        if (over is None) == callable(test):
            raise TypeError("over= and a function of one case go together")
        if evidence not in (None, "counterexample"):
            raise ValueError('evidence can only be "counterexample"; other kinds must be earned')
        if isinstance(test, str):
            from .relations import Reader, parse
            from .typesetting import typeset

            tree = parse(test)
            latex = f"${typeset(tree, self._notation).strip()}$"
            sentence = sentence.replace("{}", latex) if "{}" in sentence else f"{sentence} {latex}"
            test = Reader(variables, self._algebra, self._notation).check(tree, **options)
            order = self._notation.get("order", "q")
            test = replace(test, proof=test.proof.replace(r"\mathrm{order}", f"{order} "))
        if over is not None:
            check = across(sentence, test, over)
        elif isinstance(test, list | tuple):
            check = worded(sentence, combine([as_check(part) for part in test]))
        else:
            check = worded(sentence, as_check(test))
        if evidence and check.holds is False:
            check = replace(check, evidence="counterexample")
        if computed is not None:
            check = replace(check, computed=computed)
        return check.as_cross_check() if cross_check else check

    @staticmethod
    def limit(model: Model, y0: Any, order: float, **options: Any) -> dict[str, float]:
        """Return the states by name after a very long run. `options` go to `Model.solve`."""
        times = [0.01, LONG_RUN ** (1 / max(order, 0.1))]  # The first resolves the outbreak.
        end = model.solve((0, times[-1]), y0, order, t_eval=times, **options).y[:, -1]
        return dict(zip(model.states, end.tolist(), strict=True))

    @classmethod
    def arrives(
        cls, model: Model, point: Any, starts: Iterable[Any], order: float, **options: Any
    ) -> Check:
        """Check that long runs from `starts` cover 99% of the way to an equilibrium.

        A run that does not is undecided, as it might still arrive. The check is false only when
        the run has come to another equilibrium, and that one is stable.
        """
        from ...analysis.equilibrium.steady_states import equilibria

        def left(target: Any, start: Any, end: Any) -> float:
            goal, first, last = map(model.state_vector, (target, start, end))
            return float(np.linalg.norm(last - goal) / (np.linalg.norm(first - goal) or 1))

        checks: list[Check] = []
        for start in starts:
            end = cls.limit(model, start, order, **options)
            share = left(getattr(point, "state", point), start, end)
            holds: bool | None = True
            if not share < ARRIVED:
                operator = options.get("operator", "caputo"), options.get("normalization", 1.0)
                stable = [p for p in equilibria(model, order) if p.is_stable(order, *operator)]
                elsewhere = any(left(p.state, start, end) < ARRIVED * share / 100 for p in stable)
                holds = False if elsewhere else None
            detail = f"A long run ends with {share:.1%} of the way left."
            checks.append(Worded(holds, "computed", detail))
        return combine(checks)


def _variables() -> dict[str, Any]:
    """Return the variables of the code that called our caller."""
    frame = sys._getframe(2)
    return {**frame.f_globals, **frame.f_locals}
