"""The steps that write: the model as understood, the theorems, and a LaTeX document."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from ....proofs.checks import Check
from ....proofs.theorems import prove_theorems
from ....solvers.operators import TITLES
from ...output import output_folder
from ...sentences import Worded, inline, listed
from ...text import escape
from ..steps import Claim, step
from ..wording import aligned, displayed, symbols

if TYPE_CHECKING:
    from ..study import Study

SEVERAL = "That is a statement about one disease, and this model has several strains or diseases."
LONG_LINE = 300  # characters of LaTeX that may be wider than the page
PREAMBLE = r"""\documentclass{article}
\usepackage[margin=2cm]{geometry}
\usepackage{amsmath, amssymb, amsthm, graphicx}
\newtheorem{theorem}{Theorem}
\begin{document}"""


def describe(study: Study) -> None:
    """Show the equations and the values, to be compared with their source."""
    model = study.model
    study._displays["The model"] = model.latex()
    facts = []
    if model.parameters:
        study._displays["The parameters"] = aligned(model.parameters)
        facts.append(f"The parameters are {inline(model.parameters)}.")
    if unused := [name for name in model.parameters if name not in model.structure.uses]:
        facts.append(f"**The equations do not use {symbols(unused)}.**")
    if model.structure.has_bare_pi:
        facts.append("**pi has no value, and was taken as 3.14159.** If it is a rate, give it one.")
    if model.infected:
        facts.append(f"Infected: {symbols(model.infected)}.")
    if study.y0:
        facts.append(f"The start is {inline(study.y0)}.")
    if model.disease_free and not study._given_model.disease_free:
        sizes = ", ".join(f"{name} = {size}" for name, size in model.disease_free.items())
        facts.append(
            f"The population is closed, so y0 gives the disease-free point: {escape(sizes)}."
        )
    facts.append(f"The derivative is the {study.operator.title} one.")
    if named := sorted(study._given_model._operators - {"caputo", study.operator.name}):
        titles = listed(TITLES[name] for name in named)
        facts.append(
            f"**The pasted equations name {titles}: set `operator: {named[0]}` for that.**"
        )
    study._tell("The model, as it was understood", displayed(model.latex()), " ".join(facts))


@step("diagram", "Diagram")
def diagram(study: Study, _: Claim) -> None:
    """Draw the flow diagram."""
    study.paper.figure(1, study.model.diagram(), "The compartments and their flows.")


@step("theorems", "Theorems")
def theorems(study: Study, _claim: Claim) -> None:
    """Give each theorem a verdict, and keep its LaTeX."""
    for theorem in prove_theorems(study.model, study.order):
        check, note = theorem.check, " ".join(theorem.hypotheses)
        if check.holds is False and theorem.id.startswith("endemic") and len(study._strains) > 1:
            check = Check.not_applicable(f"{SEVERAL} {check.detail}")
        if check:  # The report gives the findings of the other verdicts itself.
            text, _, verdict = theorem._repr_markdown_().rpartition("\n\n")
            study._tell(theorem.title, text, in_verdict=[verdict])
            check, note = Worded.of(replace(check, proof=""), check.detail), ""
        study._claim(theorem.id, theorem.title, theorem.statement, check, note=note)
        if check.applies:
            study._theorems[theorem.id] = theorem.latex()


def document(study: Study) -> str:
    """Return the displays and theorems as one document, and write it if there is a folder."""
    parts = [
        f"\\paragraph{{{title}}}\n\\begin{{equation}}\n{_fitted(formula)}\n\\end{{equation}}"
        for title, formula in study._displays.items()
    ]
    text = "\n\n".join([PREAMBLE, *parts, *study._theorems.values(), "\\end{document}\n"])
    if folder := output_folder():
        folder.mkdir(exist_ok=True)
        (folder / "paper.tex").write_bytes(text.encode())
        content = "these formulas, and the theorems with their proofs"
        study._tell("LaTeX", f"`fraclib reproduce` writes {content}, to `paper.tex`.")
    return text


def _fitted(formula: str) -> str:
    if max(map(len, formula.splitlines())) < LONG_LINE:
        return formula
    width = r"\ifdim\width>0.9\linewidth 0.9\linewidth\else\width\fi"
    return f"\\resizebox{{{width}}}{{!}}{{$\n{formula}\n$}}"
