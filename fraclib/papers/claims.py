"""Claims, and the verdicts that follow from their checks."""

import functools
import math
import re
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..proofs.checks import Check
from .sentences import Worded, combine, deciding
from .text import escape, formula, prose, table

MEANINGS = {
    "holds": "True as printed.",
    "corrected": "The conclusion stands after a stated repair to a number, formula or proof step.",
    "fails": "False as printed, shown by a computed value or a counterexample.",
    "undetermined": "The paper gives too little to decide, or no check could.",
    "does not apply": "The hypothesis is not met at these parameters.",
}
EVIDENCE = {
    "symbolic": "Exact, for all parameter values.",
    "certificate": "True at all states, for given parameter values.",
    "computed": "Worked out at given values.",
    "sampled": "A search found no counterexample, which is no proof.",
    "counterexample": "One case in which the claim is false.",
}
COLOURS = {"holds": "#007A59", "corrected": "#0072B2", "fails": "#B84A00"}
GREY = "#666666"
LONGEST_FORMULA = 240  # characters of LaTeX that still fit in a line
LONGEST_OPEN_PROOF = 700  # characters; a longer proof is folded
PROOF_SUMMARY = '<summary style="margin: 0 0 1em 1.2em; color: #666666">Show the proof</summary>'


@dataclass(frozen=True)
class Claim:
    """What a paper says, with the checks of it and of its repair."""

    id: str
    source: str
    statement: str
    checks: tuple[Check, ...]
    repair: tuple[Check, ...] = ()
    note: str = ""
    instead: tuple[Check, ...] = ()
    headline: str = ""

    @property
    def verdict(self) -> str:
        """One of the keys of `MEANINGS`."""
        check = deciding(self.checks)[0]
        if not check.applies:
            return "does not apply"
        if check.holds is not False:
            return "holds" if check.holds else "undetermined"
        if not self.repair or not (mended := deciding(self.repair)[0]).applies:
            return "fails"
        return {True: "corrected", False: "fails", None: "undetermined"}[mended.holds]

    def record(self) -> dict[str, Any]:
        """Return the claim as plain data, with the evidence of the checks that decide it."""
        # One false check refutes a claim; one that holds is only as sure as its weakest check.
        witness = combine(self.checks)
        candidates = self.checks if witness else deciding(self.checks)
        valued = next(
            (check for check in candidates if check.printed is not None),
            next((check for check in candidates if check.computed is not None), witness),
        )
        record = {
            "id": self.id,
            "source": self.source,
            "statement": self.statement,
            "verdict": self.verdict,
            "evidence": witness.evidence,
            "printed": json_value(valued.printed),
            "computed": json_value(valued.computed),
        }
        if witness.evidence == "sampled":
            record |= {"count": json_value(witness.samples), "seed": json_value(witness.seed)}
        if self.verdict == "corrected":
            record["repair_evidence"] = combine(self.repair).evidence
        if self.headline:
            record["headline"] = self.headline
        return record | {"findings": self._findings}

    def markdown(self, shown: Sequence[Check] = ()) -> str:
        """Return the verdict and its evidence. True steps that were `shown` are only counted."""
        heading = f"{badge(self.verdict)} **{prose(self.source)}** ({escape(self.id)})"
        edge = f"border-left: 4px solid {COLOURS.get(self.verdict, GREY)}; padding-left: 0.8em"
        opening = f'<div id="{anchor(self.id)}" style="{edge}">'
        return "\n\n".join([opening, heading, self._body(shown), "</div>"])

    @functools.cached_property
    def _findings(self) -> str:
        return self._body(())

    def _body(self, shown: Sequence[Check]) -> str:
        parts = [f"**The claim.** {prose(self.statement)}", *_lines(self.checks, shown)]
        refuted = deciding(self.checks)[0].holds is False and self.verdict != "does not apply"
        if self.repair and refuted:
            parts += ["**The repair.**", *_lines(self.repair, shown, "the repair")]
        if self.instead and self.verdict == "fails":
            parts += ["**What holds instead.**", *_lines(self.instead, shown)]
        remarks = {"Why it matters": self.headline, "Note": self.note}
        parts += [f"**{title}.** {prose(text)}" for title, text in remarks.items() if text]
        return "\n\n".join(parts)


def as_checks(checks: Any, role: str) -> tuple[Check, ...]:
    """Return one check, or several, as a tuple; refuse anything typed in their place."""
    several = isinstance(checks, Iterable) and not isinstance(checks, str | Mapping)
    found = tuple(checks) if several else (checks,)
    found = tuple(c for one in found for c in (one if isinstance(one, list | tuple) else [one]))
    for check in found:
        if not isinstance(check, Check):
            raise TypeError(
                f"{role} must be a Check or a list of them, not {type(check).__name__}; "
                "fraclib.check_that(condition, detail) makes one"
            )
    if not found:
        raise ValueError(f"{role} is empty, so there is nothing to give a verdict on")
    return found


def json_value(value: Any) -> Any:
    """Return ``value`` as strict JSON holds it; a formula, infinity or NaN becomes text."""
    if isinstance(value, np.ndarray | np.generic) or getattr(value, "is_Matrix", False):
        value = value.tolist()
    if getattr(value, "is_Number", False):
        value = float(value)
    if isinstance(value, complex):
        return (
            json_value(value.real)
            if value.imag == 0
            else [json_value(value.real), json_value(value.imag)]
        )
    if isinstance(value, float):
        # Ten digits leave out the last bits, which differ from one processor to the next.
        return float(f"{value:.10g}") if math.isfinite(value) else str(value)
    if value is None or isinstance(value, int | str):
        return value
    if hasattr(value, "items"):
        return {str(key): json_value(entry) for key, entry in value.items()}
    return [json_value(entry) for entry in value] if isinstance(value, Iterable) else str(value)


def badge(verdict: str) -> str:
    """Return a verdict as a coloured label."""
    style = f"background-color: {COLOURS.get(verdict, GREY)}; color: white; padding: 1px 6px"
    return f'<span style="{style}; white-space: nowrap">**{verdict}**</span>'


def tally(records: Sequence[Mapping[str, Any]]) -> str:
    """Count verdicts, as in "9 claims: 6 hold, 3 corrected"."""
    verdicts = [record["verdict"] for record in records]
    plural = {"holds": "hold", "fails": "fail", "does not apply": "do not apply"}
    counts = [
        f"{count} {plural.get(verdict, verdict) if count > 1 else verdict}"
        for verdict in MEANINGS
        if (count := verdicts.count(verdict))
    ]
    return f"{len(verdicts)} claim{'s' * (len(verdicts) != 1)}: {', '.join(counts) or 'none'}"


def anchor(id: str) -> str:
    """Return the name by which a link finds a claim's verdict in its notebook."""
    return "claim-" + re.sub(r"[^A-Za-z0-9.-]", lambda other: f"_{ord(other[0]):x}", id)


def verdict_table(records: Sequence[Mapping[str, Any]], in_notebook: bool = False) -> str:
    """Return one row for each claim. In a notebook the table is narrower, and links to each."""
    rows = []
    for record in records:
        verdict, statement = record["verdict"], prose(record["statement"])
        evidence = "" if verdict == "does not apply" else record["evidence"]
        if "repair_evidence" in record:
            evidence += f"; repair {record['repair_evidence']}"
        if in_notebook:
            rows.append([f"{_link(record)}. {statement}", f"{badge(verdict)}<br>{evidence}"])
        else:
            rows.append([prose(record["source"]), statement, f"**{verdict}**", evidence])
    header = ["Claim", "Verdict"] if in_notebook else ["Where", "Claim", "Verdict", "Evidence"]
    return table(header, rows)


def legend(records: Sequence[Mapping[str, Any]]) -> str:
    """Explain the verdicts and the kinds of evidence that a table of `records` has."""
    used = {r.get(key) for r in records for key in ("verdict", "evidence", "repair_evidence")}
    return f"**The verdicts.** {_defined(MEANINGS, used)}\n\n{evidence_legend(used)}"


def evidence_legend(used: Container[Any] = EVIDENCE) -> str:
    """Explain the kinds of evidence that are `used`."""
    return (
        f"**The evidence.** {_defined(EVIDENCE, used)} A claim that holds is listed under the "
        "weakest step of its proof. A *cross-check* is a second opinion: it could refute a claim, "
        "but is no part of its proof."
    )


def _defined(terms: Mapping[str, str], used: Container[Any]) -> str:
    return " ".join(
        f"*{word.capitalize()}*: {text[0].lower()}{text[1:]}"
        for word, text in terms.items()
        if word in used
    )


def headlines(records: Sequence[Mapping[str, Any]], in_notebook: bool = False) -> str:
    """Return a list of the findings that matter most, each with why it does."""
    return "\n".join(
        f"- {_link(record) if in_notebook else prose(record['source'])} "
        f"(**{record['verdict']}**). {prose(record['headline'])}"
        for record in records
        if record.get("headline")
    )


def evidence_text(check: Check, display: bool = False) -> str:
    """Return a check as a marked sentence and its proof.

    `display` is for a step of a proof: a long formula is set apart, and exactness goes unsaid.
    """
    if not check.applies:
        return f"– {prose(check.detail)}"
    mark = {True: "✓", False: "✗", None: "?"}[check.holds]
    detail, kind = prose(check.detail, display), str(check.evidence)
    if not isinstance(check, Worded):
        # A check of printed numbers has quoted both already.
        values = {"printed": _value(check.printed), "computed": _value(check.computed)}
        if "computed" not in check.detail.lower():
            detail += "".join(f" The {k} value is {v}." for k, v in values.items() if v)
    if check.evidence == "sampled" and check.samples:
        kind += f": {check.samples:,} points, seed {check.seed}"
    proof = check.proof
    # A worded check gives its reason, so the machine's proof would only interrupt it.
    if len(proof) > (0 if isinstance(check, Worded) else LONGEST_OPEN_PROOF):
        proof = f"<details>{PROOF_SUMMARY}\n\n{proof}\n\n</details>"
    label = f" *({'cross-check, ' * check.cross_check}{kind})*"
    if display and kind == "symbolic" and not check.cross_check:
        label = ""
    if detail.endswith("$$\n\n"):  # The label goes before a closing formula, not below it.
        words, _, equation = detail.rstrip().rpartition("\n\n")
        return f"**{mark}** {words.rstrip()}{label}\n\n{equation}\n\n{proof}".strip()
    return f"**{mark}** {detail}{label}\n\n{proof}".strip()


def _link(record: Mapping[str, Any]) -> str:
    # Sphinx would take a Markdown link for a reference of its own, and not find it.
    return f'<a href="#{anchor(record["id"])}">{prose(record["source"])}</a>'


def _lines(checks: Sequence[Check], shown: Sequence[Check], of: str = "the argument") -> list[str]:
    steps = [c for c in checks if c and not c.cross_check and any(c is step for step in shown)]
    others = [check for check in checks if not any(check is step for step in steps)]
    if steps:
        detail = f"The {len(steps)} steps of {of} that are marked ✓ above hold."
        detail = detail if len(steps) > 1 else f"The step of {of} that is marked ✓ above holds."
        others.insert(0, Worded(True, combine(steps).evidence, detail))
    return list(dict.fromkeys(map(evidence_text, others)))


def _value(value: Any) -> str:
    """Return a printed or computed value as Markdown; nothing where it is too long to read."""
    if hasattr(value, "free_symbols") and not getattr(value, "is_Number", False):
        from ..models.symbolic import to_latex

        latex = to_latex(value)
        return formula(latex) if len(latex) <= LONGEST_FORMULA else ""
    match json_value(value):
        case None:
            return ""
        case float(number):
            return f"{number:.6g}"
        case list(entries):
            return f"({', '.join(map(_value, entries))})" if len(entries) <= 12 else ""
        case dict(entries):
            return ", ".join(f"{prose(name)} = {_value(entry)}" for name, entry in entries.items())
        case other:
            return prose(str(other))
