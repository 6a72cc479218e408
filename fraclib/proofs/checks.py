"""The outcome of checking a claim, and the checks of numbers, identities and plain facts."""

from __future__ import annotations

import html
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal, InvalidOperation
from typing import Any, Literal, Self, get_args

import numpy as np

Evidence = Literal["symbolic", "certificate", "computed", "sampled", "counterexample"]


@dataclass(frozen=True, repr=False)
class Check:
    """What a check found, and how strong its evidence is.

    A check is true in an ``if`` only when it applies and holds.

    Attributes
    ----------
    holds : bool or None
        None when the check could not decide.
    evidence : {"symbolic", "certificate", "computed", "sampled", "counterexample"}
        "symbolic" covers all parameter values, and "certificate" all states at the given
        parameters. "sampled" means only that a search found no counterexample.
    detail : str
        What was found, in a sentence or two.
    printed, computed : optional
        The values that were compared.
    counterexample : dict, optional
        Values, by name, at which the claim is false.
    samples, seed : int, optional
        The size and seed of the search, where there was one.
    applies : bool
        False when the claim's hypothesis is not met at these parameters.
    proof : str
        The steps of an exact proof, as Markdown with ``$...$``. Empty when there is none.
    cross_check : bool
        True for a check that can refute a claim, but does not weaken the evidence of its proof.
    """

    holds: bool | None
    evidence: Evidence
    detail: str
    printed: Any = None
    computed: Any = None
    counterexample: dict[str, float] | None = None
    samples: int | None = None
    seed: int | None = None
    applies: bool = True
    proof: str = ""
    cross_check: bool = False

    def __post_init__(self) -> None:
        if self.evidence not in get_args(Evidence):
            raise ValueError(f"evidence must be one of {get_args(Evidence)}, not {self.evidence!r}")
        if self.holds is not None:
            object.__setattr__(self, "holds", _truth(self.holds))

    @staticmethod
    def not_applicable(reason: str) -> Check:
        """Stand in for the check of a theorem whose hypothesis is not met."""
        return Check(None, "computed", reason, applies=False)

    def labelled(self, label: str) -> Self:
        """Return this check with `label` before its detail, to tell the steps of a proof apart."""
        return replace(self, detail=f"{label}. {self.detail}")

    def as_cross_check(self) -> Self:
        """Return this check marked as a cross-check, such as a simulation beside a proof."""
        return replace(self, cross_check=True)

    def __bool__(self) -> bool:
        return self.applies and self.holds is True

    def _heading(self) -> str:
        if not self.applies:
            return "does not apply"
        outcome = {True: "true", False: "false", None: "undecided"}[self.holds]
        if self.evidence == "sampled" and self.samples:
            return f"{outcome} (sampled: {self.samples:,} points, seed {self.seed})"
        return f"{outcome} ({self.evidence})"

    def __repr__(self) -> str:
        return f"{self._heading()}: {self.detail}"

    def _banner(self) -> str:
        colour = {True: "#009E73", False: "#D55E00", None: "#999999"}[
            self.holds if self.applies else None
        ]
        return (
            f'<div style="border-left: 3px solid {colour}; padding: 0.1em 0.7em; margin: 0.2em 0">'
            f"<b>{self._heading().capitalize()}.</b> {html.escape(self.detail)}</div>"
        )

    def _repr_html_(self) -> str | None:
        return None if self.proof else self._banner()  # Front ends prefer HTML to Markdown.

    def _repr_markdown_(self) -> str | None:
        return f"{self._banner()}\n\n{self.proof}" if self.proof else None


def check_that(condition: Any, detail: str, printed: Any = None, computed: Any = None) -> Check:
    """Record a fact that was computed.

    Parameters
    ----------
    condition : bool
        The outcome, such as ``len(points) == 2``. Reduce an array with ``.all()`` first.
    detail : str
        What was tested.
    printed, computed : optional
        Values to show beside the verdict.
    """
    return Check(_truth(condition), "computed", detail, printed, computed)


def check_value(printed: Any, computed: Any, *, rtol: float | None = None) -> Check:
    """Compare printed numbers with computed ones.

    Parameters
    ----------
    printed : str, float, or a sequence of them
        Text such as ``"0.9532"`` agrees when the computed value rounds to it. A float has no
        printed digits, so it must agree to `rtol`.
    computed : float or sequence of float
    rtol : float, optional
        A relative tolerance to use in place of the printed digits; 1e-9 for floats.

    Examples
    --------
    >>> check_value("3.14", 22 / 7).holds, check_value("3.1416", 22 / 7).holds
    (True, False)
    """
    single = np.ndim(printed) == 0
    claims = [printed] if single else list(printed)
    values = [float(value) for value in np.ravel(computed)]
    if len(claims) != len(values) or not claims:
        raise ValueError(f"got {len(claims)} printed and {len(values)} computed values")
    numbers, margins = zip(*(_read_printed(claim, rtol) for claim in claims), strict=True)
    agree = all(abs(n - v) <= m for n, v, m in zip(numbers, values, margins, strict=True))
    shown = [claim if isinstance(claim, str) else f"{float(claim):.8g}" for claim in claims]
    verb = "Printed" if isinstance(claims[0], str) else "Expected"
    detail = f"{verb} {_listed(shown)}; computed {_listed([f'{v:.8g}' for v in values])}."
    if single:
        return Check(agree, "computed", detail, numbers[0], values[0])
    return Check(agree, "computed", detail, list(numbers), values)


def check_identity(left: Any, right: Any) -> Check:
    """Check that two SymPy expressions, matrices or lists are equal for all positive values.

    The difference is expanded exactly. Where that does not give 0, or would take too long, the
    sides are compared at seeded points from 1e-12 to 1e12, in 120-digit arithmetic. That gives a
    counterexample, or else the evidence is "sampled" and not "symbolic".

    A symbol that was declared negative, or an integer, stays so. An undefined function such as
    ``Phi(S, C)`` stands for any function. A float is trusted to nine digits, and sides that hold
    floats earn at most a "certificate".

    Examples
    --------
    >>> from sympy.abc import x
    >>> check_identity((x**2 - 1) / (x + 1), x - 1).evidence
    'symbolic'
    """
    from ..algebra import identities  # Loads SymPy.

    pairs = identities.paired_entries(left, right)
    rounded = identities.has_rounded_numbers(*(side for pair in pairs for side in pair))
    proved = Check(True, "certificate" if rounded else "symbolic", "Both sides are equal.")

    def is_proved(cautious: bool) -> bool:
        gaps = (a - b for a, b in pairs)
        return all(identities.is_zero(x, cautious) or identities.is_zero_by_cases(x) for x in gaps)

    if is_proved(cautious=True):
        return proved
    samples, seed = 48, 0
    compared = 0
    for point, a, b, tolerance in identities.sample_sides(pairs, samples, seed):
        compared += 1
        if abs(a - b) > tolerance:
            where = f"At {describe(point)} the" if point else "The"
            detail = f"{where} left side is {_number(a)} and the right side {_number(b)}."
            if _number(a) == _number(b):
                detail += f" They differ by {float(abs(a - b)):.2g}."
            return Check(False, "counterexample", detail, counterexample=point)
    if is_proved(cautious=False):
        return proved
    if compared < samples * len(pairs) / 2:
        return Check(None, "computed", "The sides could neither be expanded nor evaluated.")
    detail = "The sides agree wherever they were compared."
    return Check(True, "sampled", detail, samples=compared // len(pairs), seed=seed)


def describe(values: Mapping[str, float]) -> str:
    """Write values by name, as in ``S = 990, I = 10``."""
    return ", ".join(f"{name} = {value:.7g}" for name, value in values.items())


def _number(value: Any) -> str:
    number = complex(value)
    return f"{number if number.imag else number.real:.10g}"


def _listed(items: Sequence[str]) -> str:
    return items[0] if len(items) == 1 else f"({', '.join(items)})"


def _truth(condition: Any) -> bool:
    """Refuse what is merely truthy, such as a list of failed checks."""
    is_sympy_truth = getattr(condition, "is_Boolean", False) and condition.is_Atom
    if not (isinstance(condition, bool | np.bool_ | Check) or is_sympy_truth):
        raise TypeError(f"the condition must be True or False, not {type(condition).__name__}")
    return bool(condition)


def _read_printed(claim: Any, rtol: float | None) -> tuple[float, float]:
    """Return a printed number, and how far from it a value may lie."""
    if not isinstance(claim, str):
        return float(claim), abs(float(claim)) * (1e-9 if rtol is None else rtol)
    try:
        digits = Decimal(claim.replace("\N{MINUS SIGN}", "-"))
    except InvalidOperation:
        digits = Decimal("NaN")
    if not digits.is_finite():
        raise ValueError(f"{claim!r} is not a number; write it like '0.9532' or '5.5e-5'")
    number = float(digits)
    if rtol is not None:
        return number, abs(number) * rtol
    return number, 0.5 * 10.0 ** int(digits.as_tuple().exponent) + 4 * math.ulp(number)
