"""Checks put into words, so that each line of evidence makes sense alone."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np

from ..models.latex import symbol_latex
from ..proofs.checks import Check, check_that, check_value

WEAKEST_FIRST = ("sampled", "computed", "counterexample", "certificate", "symbolic")


class Worded(Check):
    """A check whose detail says all that a reader needs, so that no values are added to it."""

    @classmethod
    def of(cls, check: Check, detail: str) -> "Worded":
        """Return `check` with another detail."""
        kept = {field.name: getattr(check, field.name) for field in fields(Check)}
        return replace(cls(**kept), detail=detail.strip())


def strength(check: Check) -> int:
    """Rank a check by its evidence, from 0 for the weakest."""
    return WEAKEST_FIRST.index(check.evidence)


def deciding(checks: Sequence[Check]) -> list[Check]:
    """Return the checks that settle what `checks` say together.

    These are the false ones, else those that do not apply, else the undecided, else all. A
    cross-check counts only when it is false, or when there is no other kind.
    """
    proper = [check for check in checks if not check.cross_check] or list(checks)
    return (
        [check for check in (*proper, *checks) if check.applies and check.holds is False]
        or [check for check in proper if not check.applies]
        or [check for check in proper if check.holds is None]
        or proper
    )


def combine(checks: Sequence[Check]) -> Check:
    """Return the first check that does not hold, or else the weakest, with the proofs of all."""
    found = deciding(checks)
    if not found[0]:
        return found[0]
    proofs = dict.fromkeys(check.proof for check in found if check.proof)
    return replace(min(found, key=strength), proof="\n\n".join(proofs))


def headed(what: str, check: Check) -> Check:
    """Say at the head of a proof which of several statements it proves."""
    heading = f"**{what[0].upper()}{what[1:]}:** "
    return replace(check, proof=heading + check.proof) if check.proof else check


def as_check(outcome: Any) -> Check:
    """Return a check as it is, and make one of True, False, or None for undecided."""
    if isinstance(outcome, Check):
        return outcome
    return Check(None, "computed", "") if outcome is None else check_that(outcome, "")


def worded(sentence: str, check: Check, where: str = "") -> Check:
    """Return `check` with `sentence` as its detail, and what it found if it does not hold."""
    sentence = sentence.strip().rstrip(".")
    if check:
        numbers = check.detail if check.printed is not None and not where else ""
        return Worded.of(check, f"{sentence}{where}. {numbers}")
    outcome = "is undecided" if check.holds is None else "is false"
    outcome = outcome if check.applies else "does not apply"
    return Worded.of(check, f"{sentence}. This {outcome}{where}. {check.detail}")


def across(sentence: str, test: Callable[[Any], Any], cases: Iterable[Any]) -> Check:
    """Run `test` on each case, given by name or as a list of orders, and word the outcome."""
    if isinstance(cases, Mapping):
        named, one, several = {str(name): case for name, case in cases.items()}, "for", "for"
    else:
        named, one, several = {f"{order:g}": order for order in cases}, "at order", "at orders"
    results = {name: as_check(test(case)) for name, case in named.items()}
    results = {name: check for name, check in results.items() if check.applies}
    if not results:
        untried = f"Not tried, as no case here meets the hypothesis: “{sentence.rstrip('.')}”."
        return Worded.of(Check.not_applicable(""), untried)
    if len(results) > 1:
        results = {name: headed(f"{one} {name}", check) for name, check in results.items()}
    check = combine(list(results.values()))
    if check:  # One case's values and proof would pass for those of all.
        names = list(results)
        if len(names) > 1:
            check = replace(check, printed=None, computed=None)
            check = replace(check, proof=check.proof if check.evidence == "symbolic" else "")
    else:
        names = [name for name, result in results.items() if result is check][:1]
    where = f"{several if len(names) > 1 else one} {listed(names)}"
    return worded(sentence, check, f" ({where})" if check else f" {where}")


def compare(printed: Mapping[str, str], computed: Any, rtol: float | None, lead: str) -> Check:
    """Compare printed numbers with computed ones, and say so by name after `lead`."""
    texts, values = list(printed.values()), np.ravel(computed).tolist()
    single = len(texts) == 1 and len(values) == 1
    check = check_value(*((texts[0], values[0]) if single else (texts, values)), rtol=rtol)
    parts = []
    for (name, text), value in zip(printed.items(), values, strict=True):
        digits = len(text.lower().partition("e")[0].replace(".", "").lstrip("-−0"))
        shown = f"{name} = {value:.{max(digits + 1, 4)}g}"
        if check_value(text, value):
            parts.append(f"{shown}, as printed")
        else:
            gap = f", {abs(float(text.replace('−', '-')) / value - 1):.2%} off" if value else ""
            parts.append(f"{shown}, where the paper has {text}{gap if rtol else ''}")
    allowed = f" We allow {100 * rtol:g}%." if rtol else ""
    return Worded.of(check, f"{lead} {'; '.join(parts)}.{allowed}")


def listed(items: Iterable[Any]) -> str:
    """Write a list as in "0.5, 0.7 and 0.9"."""
    *first, last = [f"{x:.4g}" if isinstance(x, float) else str(x) for x in items] or ["none"]
    return f"{', '.join(first)} and {last}" if first else last


def number(value: float, digits: int = 6) -> str:
    """Return a number in LaTeX, with a power of ten where it needs one."""
    text = f"{value:.0f}" if 10**digits <= abs(value) < 1e9 else f"{value + 0.0:.{digits}g}"
    return re.sub(r"e\+?(-?)0*(\d+)$", r" \\cdot 10^{\1\2}", text)


def inline(values: Mapping[str, float], digits: int = 6) -> str:
    """Write values by name, each as an inline formula."""
    return ", ".join(f"${symbol_latex(name)} = {number(x, digits)}$" for name, x in values.items())
