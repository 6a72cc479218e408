"""What a notebook calls to give its verdicts and hand over its figures."""

from __future__ import annotations

import base64
import inspect
import math
import os
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from ..proofs.checks import Check
from . import figures as figure_files
from .claims import Claim, as_checks, headlines, legend, tally, verdict_table
from .output import KEPT, output_folder, show
from .scenarios import Scenario, describe
from .sentences import compare, inline, listed, number
from .steps.prover import Prover
from .text import escape, prose

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ..models.model import Model

Data = TypeVar("Data")
FIGURE_NUMBER = re.compile(r"[\w-][\w.-]{0,63}", re.ASCII)
SCREEN_DPI, FILE_DPI = 100, 150


class Paper(Prover):
    """The claims and figures of one notebook.

    Each is shown where it is made, and is kept in that output's metadata, from which
    ``fraclib reproduce`` writes its report. Run by hand, a notebook writes no file.

    Text is shown literally, but for formulas between dollar signs.

    Parameters
    ----------
    name : str
        The notebook's name.

    Attributes
    ----------
    claims : dict
        The claims so far, by id. Each has a ``verdict``.
    scenarios : dict
        The scenarios so far, by name.

    Examples
    --------
    >>> import fraclib
    >>> paper = fraclib.Paper("circle")
    >>> paper.claim("pi", "Page 1", "22/7 is 3.14.", fraclib.check_value("3.14", 22 / 7))
    Page 1 (pi): holds
    """

    listed = staticmethod(listed)

    def __init__(self, name: str) -> None:
        super().__init__()
        self.name = name
        self.claims: dict[str, Claim] = {}
        self._figures: set[str] = set()
        self._proved: dict[str, str] = {}  # each paragraph of a proof, and the claim that shows it
        self.scenarios: dict[str, Scenario] = {}
        self._summaries: list[tuple[Any, bool]] = []

    def claim(
        self,
        id: str,
        source: str,
        statement: str,
        checks: Check | Iterable[Check],
        repair: Check | Iterable[Check] | None = None,
        note: str = "",
        *,
        instead: Check | Iterable[Check] | None = None,
        headline: str = "",
    ) -> None:
        """Work out the verdict on a claim from its checks, and show it.

        A false check gives "corrected" when the whole repair holds, "undetermined" when the
        repair is undecided, and "fails" otherwise. With none false, a check whose hypothesis is
        not met gives "does not apply", an undecided one "undetermined", and all true "holds".
        A cross-check counts only when it is false.

        Parameters
        ----------
        id : str
            A short name, such as ``"thm3.1"``.
        source : str
            Where the paper says it, such as ``"Theorem 3.1"``.
        statement : str
            What it says, in a sentence.
        checks : Check or list of Check
            Checks of the claim as printed.
        repair : Check or list of Check, optional
            Checks of the mended claim.
        note : str, optional
            A remark to show beneath.
        instead : Check or list of Check, optional
            Checks of a different statement, shown beside a claim that fails. They cannot save it.
        headline : str, optional
            Marks one of the findings that matter most, and says why in a sentence.
        """
        for role, text in {
            "id": id,
            "source": source,
            "statement": statement,
            "note": note,
            "headline": headline,
        }.items():
            if not isinstance(text, str):
                raise TypeError(f"a claim's {role} must be text, not {type(text).__name__}")
        if id in self.claims and output_folder():  # By hand, a cell may be run again.
            raise ValueError(f"two claims have the id {id!r}")
        mended = () if repair is None else as_checks(repair, f"the repair of {id!r}")
        other = () if instead is None else as_checks(instead, f"what holds instead of {id!r}")
        as_printed = as_checks(checks, f"the check of {id!r}")
        as_printed, mended = self._once(id, as_printed), self._once(id, mended)
        claim = Claim(id, source, statement, as_printed, mended, note, other, headline)
        self.claims[id] = claim
        shown = {
            "text/markdown": claim.markdown(self._steps),
            "text/plain": f"{source} ({id}): {claim.verdict}",
        }
        self._steps = []
        show(shown, metadata={"fraclib": {"claims": claim.record()}})
        for handle, differences in self._summaries:
            handle.update(self._summary(differences), raw=True)

    def _once(self, id: str, checks: tuple[Check, ...]) -> tuple[Check, ...]:
        """Leave out the proofs that an earlier claim has shown, as in a corollary's checks."""
        kept = []
        for check in checks:
            owners = {self._proved.setdefault(part, id) for part in check.proof.split("\n\n")}
            repeats = check.proof and id not in owners and not any(check is s for s in self._steps)
            kept.append(replace(check, proof="") if repeats else check)
        return tuple(kept)

    def claim_value(
        self,
        id: str,
        source: str,
        statement: str,
        printed: Mapping[str, str],
        computed: Any,
        *,
        slip: tuple[str, Any] | None = None,
        within: float | None = None,
        repair: Check | Iterable[Check] | None = None,
        **options: Any,
    ) -> None:
        """Judge printed numbers, which are typed once. A repair must account for them.

        Parameters
        ----------
        id, source, statement : str
            As for `claim`. ``{}`` in the statement stands for the printed values.
        printed : dict of str to str
            The paper's digits by name, such as ``{"$R_0$": "0.9532"}``.
        computed : float or sequence of float
        slip : (str, float or sequence of float), optional
            What went wrong, as the start of a sentence, and the values which that gives:
            ``("Leaving out the death rate gives", 4.0)``. They must round to the printed ones.
        within : float, optional
            The relative gap to allow instead, from the values of `slip` or else from `computed`.
        repair : Check or list of Check, optional
            Checks that the conclusion stands. It needs `slip` or `within`.
        **options
            `note`, `instead` and `headline`, as for `claim`.
        """
        if not isinstance(printed, Mapping) or {*map(type, printed.values())} != {str}:
            raise TypeError('printed must give the digits by name, as in {"$R_0$": "0.9532"}')
        mended = None
        if slip or within:
            lead, values = slip or ("The gap is small: we compute", computed)
            others = () if repair is None else as_checks(repair, f"the repair of {id!r}")
            mended = [compare(printed, values, within, lead), *others]
        elif repair is not None:
            raise ValueError(f"the repair of {id!r} would suit any number: give slip= or within=")
        values = listed(f"{name} = {text}" for name, text in printed.items())
        check = compare(printed, computed, None, "We compute")
        self.claim(id, source, statement.replace("{}", values), check, mended, **options)

    def say(self, text: str) -> None:
        """Show Markdown prose, whose numbers and conclusions can then come from the run."""
        text = inspect.cleandoc(text)
        show({"text/markdown": text, "text/plain": text})

    def values(self, model: Model, default: Model, y0: Mapping[str, float]) -> None:
        """Show the values of this run, which a reader misses when the code is folded.

        Parameters
        ----------
        model : Model
        default : Model
            The same model at the paper's values. Any difference is shown in bold.
        y0 : dict of str to float
            The start.
        """
        now, before = model.parameters, default.parameters
        changes = [
            f"{inline({name: value})} in place of ${number(before[name])}$"
            for name, value in now.items()
            if not math.isclose(value, before[name], rel_tol=1e-9)
        ]
        changed = f" **Changed: {listed(changes)}.**" if changes else ""
        start = dict(zip(model.states, model.state_vector(y0), strict=True))
        self.say(f"This run has {inline(now)}. It starts from {inline(start)}.{changed}")

    def scenario(
        self,
        name: str,
        model: Model,
        y0: Any,
        t_span: tuple[float, float],
        orders: float | Sequence[float] = 1.0,
        operator: str = "caputo",
        *,
        unit: str = "people",
        time_unit: str = "days",
        **options: Any,
    ) -> Scenario:
        """Declare a run that the paper is about, for ``fraclib compare`` and `load_paper`.

        Its R0, equilibria and peaks are recorded, and ``fraclib reproduce`` writes its curves.

        Parameters
        ----------
        name : str
            Such as ``"Figure 3"``. It must not depend on the parameters.
        model, y0, t_span, operator, **options
            As for `Model.solve`.
        orders : float or sequence of float
        unit, time_unit : str
            For the axes of plots.

        Returns
        -------
        Scenario
            With ``runs``, the solutions by order, and ``solve(order)`` for any other.
        """
        if name in self.scenarios and output_folder():
            raise ValueError(f"two scenarios have the name {name!r}")
        start = dict(zip(model.states, model.state_vector(y0).tolist(), strict=True))
        each = tuple(dict.fromkeys(np.ravel(orders).tolist()))
        scenario = Scenario(name, model, start, t_span, each, operator, unit, time_unit, options)
        self.scenarios[name] = scenario
        if kept := KEPT.get():
            kept.scenarios[name] = scenario
            return scenario
        record = scenario.record() | {"curves": f"scenario{len(self.scenarios)}.csv"}
        if folder := output_folder():
            folder.mkdir(exist_ok=True)
            (folder / record["curves"]).write_bytes(scenario.curves().encode())
        text = describe(record)
        shown = {"text/markdown": prose(text), "text/plain": text}
        show(shown, metadata={"fraclib": {"scenarios": record}})
        return scenario

    def figure(self, number: str | int, figure: Figure, caption: str) -> None:
        """Show a figure above its caption.

        Under ``fraclib reproduce`` this also writes ``fig<number>`` in each format asked for,
        and the plotted numbers as ``fig<number>.csv``.

        Parameters
        ----------
        number : str or int
            The paper's own number, such as ``"4.2"``, or a short name for one that it lacks.
        figure : matplotlib.figure.Figure
        caption : str
        """
        from matplotlib import pyplot
        from matplotlib.figure import Figure

        number = str(number)
        if not FIGURE_NUMBER.fullmatch(number):
            raise ValueError(f"{number!r} goes in a file name: use letters, digits, '.' and '-'")
        if not isinstance(figure, Figure):
            raise TypeError(f"expected a matplotlib Figure, not {type(figure).__name__}")
        if kept := KEPT.get():
            kept.figures[number] = figure, caption
            return
        figure_files.freeze_layout(figure)
        if folder := output_folder():
            if number in self._figures:
                raise ValueError(f"two figures have the number {number!r}")
            folder.mkdir(exist_ok=True)
            for file_format in os.environ.get("FRACLIB_FORMATS", "png").split(","):
                content = figure_files.render(figure, file_format, FILE_DPI)
                (folder / f"fig{number}.{file_format}").write_bytes(content)
            (folder / f"fig{number}.csv").write_bytes(figure_files.plotted_numbers(figure).encode())
        self._figures.add(number)
        picture = base64.b64encode(figure_files.render(figure, "png", SCREEN_DPI)).decode()
        pyplot.close(figure)  # Or pyplot shows it again when the cell ends.
        record = {"id": number, "caption": caption, "ranges": figure_files.data_ranges(figure)}
        shown = {"image/png": picture, "text/plain": f"Figure {number}"}
        show(shown, metadata={"fraclib": {"figures": record}})
        show({"text/markdown": caption_text(record), "text/plain": caption})

    def case_data(
        self, load: Callable[[], Data], figures: Sequence[str] = (), claims: Sequence[str] = ()
    ) -> Data | None:
        """Return ``load()``, or None when the case counts cannot be had.

        The notebook and the report then say what is left out and how to supply the counts.

        Parameters
        ----------
        load : callable
            Reads the counts, and may raise `fraclib.DataUnavailable`.
        figures, claims : sequence of str
            The numbers of the figures and the ids of the claims that need the counts.
        """
        from ..data.jhu import DataUnavailable

        if isinstance(figures, str) or isinstance(claims, str):
            raise TypeError("figures and claims must be lists, as in figures=['2', '9']")
        try:
            return load()
        except DataUnavailable as error:
            record = {"figures": [str(number) for number in figures], "claims": list(claims)}
            message = missing_text(record | {"advice": str(error)})
            if kept := KEPT.get():
                kept.missing.append(str(error))
            show(
                {"text/markdown": f"**Case counts are missing.** {escape(message)}"}
                | {"text/plain": f"Case counts are missing. {message}"},
                metadata={"fraclib": {"missing": {"id": str(record), "text": message, **record}}},
            )
            return None

    def summary(self, differences: bool = False) -> None:
        """Show the table of verdicts.

        It keeps up with later claims, so it can stand at the top of a notebook.

        Parameters
        ----------
        differences : bool
            List only the claims that are corrected, fail or are undetermined.
        """
        if handle := show(self._summary(differences), display_id=True):
            self._summaries.append((handle, differences))

    def _summary(self, differences: bool) -> dict[str, str]:
        records = [claim.record() for claim in self.claims.values()]
        if differences:
            records = [r for r in records if r["verdict"] not in ("holds", "does not apply")]
        if not records:
            waiting = "Verdicts appear here as the cells below run."
            return {"text/plain": "No claim differs." if self.claims else waiting}
        count = f"{tally(records)}."
        parts = [count, verdict_table(records, in_notebook=True)]
        if not differences:
            parts.append(legend(records))
            if most := headlines(records, in_notebook=True):
                parts.insert(0, f"**What matters most**\n\n{most}")
        return {"text/markdown": "\n\n".join(parts), "text/plain": count}


def caption_text(figure: dict[str, Any]) -> str:
    """Return the caption of a recorded figure as Markdown."""
    name = figure["id"].lstrip("_-")
    title = f"Figure {name}" if name == figure["id"] else f"Figure “{name}”"
    return f"**{escape(title)}.** {prose(figure['caption'])}"


def missing_text(missing: dict[str, Any]) -> str:
    """Say what is left out for want of case counts, and how to supply them."""
    parts = [f"Figure {number}" for number in missing["figures"]]
    parts += [f"claim {id}" for id in missing["claims"]]
    return f"Left out: {', '.join(parts) or 'the steps that use them'}. {missing['advice']}"
