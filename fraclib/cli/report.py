"""The pages and tables made from what notebooks recorded.

Each function takes `notebooks.record` results by notebook name.
"""

import json
import textwrap
from collections.abc import Mapping
from typing import Any
from urllib.parse import quote

from ..papers.claims import MEANINGS, evidence_legend, headlines, tally, verdict_table
from ..papers.paper import caption_text
from ..papers.sentences import listed
from ..papers.text import escape, prose, table

Records = Mapping[str, Mapping[str, Any]]
GENERATED = "<!-- Written by fraclib from the notebooks; edits here are lost. -->"
LONGEST_VALUE = 80  # characters


def claims_json(records: Records) -> str:
    """Return the content of ``claims.json``."""
    order = "source", "statement", "verdict", "evidence", "printed", "computed", "count", "seed"
    claims = [
        {"paper": name} | {key: claim[key] for key in ("id", *order) if key in claim}
        for name, record in records.items()
        for claim in record["claims"]
    ]
    return json.dumps({"format": 1, "claims": claims}, indent=1, allow_nan=False) + "\n"


def report(records: Records) -> str:
    """Return the content of ``report.md``."""
    parts = [GENERATED, "# Reproduction report"]
    parts += [
        f"**{escape(name)} ran with other values than its own:** {escape(changes_text(changes))}"
        for name, record in records.items()
        if (changes := record.get("changes"))
    ]
    parts += [_overview(records), _legend()]
    for name, record in records.items():
        parts.append(_heading(name, record))
        if failure := record.get("failure"):
            earlier = " What follows is from an earlier run." if "notebook" in record else ""
            parts.append(f"**The last run did not complete.** It {escape(failure)}{earlier}")
        if "notebook" in record:
            link = f"[{escape(record['notebook'])}](notebooks/{quote(record['notebook'])})"
            given = "; ".join(f"{key} = {value!r}" for key, value in record["parameters"].items())
            given = "the values named above" if record.get("changes") else given
            parts.append(f"Executed as {link}, with {escape(given) or 'its defaults'}.")
        parts += [f"**Case counts are missing.** {escape(m['text'])}" for m in record["missing"]]
        if kept := record.get("kept"):
            parts.append(
                f"**Not from this run:** {escape(', '.join(kept))} in figures/{escape(name)}. "
                "They were edited, committed or in use, so they were left as they were."
            )
        parts += [headlines(record["claims"]), *_verdicts(record)]
        parts += [passage["text"] for passage in record.get("passages", ())]
        places = {
            file: quote(f"figures/{name}/{record.get('renamed', {}).get(file, file)}")
            for file in record["files"]
        }
        parts += [f"[{escape(file)}]({places[file]})" for file in places if file.endswith(".tex")]
        for figure in record["figures"]:
            links = {
                kind: places[file]
                for file in places
                for stem, _, kind in [file.rpartition(".")]
                if stem == f"fig{figure['id']}"
            }
            if "png" in links:
                parts.append(f"![Figure {figure['id']}]({links['png']})")
            files = ", ".join(f"[{kind}]({link})" for kind, link in links.items())
            parts.append(f"{caption_text(figure)} ({files})")
    return "\n\n".join(filter(None, parts)) + "\n"


def changes_text(changes: Mapping[str, Any]) -> str:
    """Name changed parameters, as in "beta2 = 0.0002 in place of 0.00013."."""
    # A whole model would fill the screen, and its notebook shows it typeset.
    bulky = [name for name, (old, new) in changes.items() if old in ({}, []) or _is_long(new)]
    phrases = [
        f"{name} = {_short(new)}"
        + ("" if old is None or isinstance(old, dict) else f" in place of {_short(old)}")
        for name, (old, new) in changes.items()
        if name not in bulky
    ]
    return "; ".join([f"your {listed(bulky)}"] * bool(bulky) + phrases) + "."


def _is_long(value: Any) -> bool:
    return len(str(value)) > LONGEST_VALUE or "\n" in str(value)


def _short(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.10g}"
    return textwrap.shorten(str(value), LONGEST_VALUE, placeholder=" ...")


def findings(records: Records) -> str:
    """Return the content of ``docs/findings.md``."""
    caveat = (
        "Each verdict is computed by the paper's notebook at its default parameters. We read "
        "machine-extracted copies of the papers, so a slip in one symbol may be the extraction's."
    )
    parts = [GENERATED, "# Findings", "## What matters most", _foremost(records)]
    parts += ["## All the verdicts", caveat, _overview(records), _legend()]
    for name, record in records.items():
        link = f"[{escape(name)}.ipynb](../notebooks/papers/{name}.ipynb)"
        parts += [_heading(name, record), f"The checks are in {link}."]
        parts += [headlines(record["claims"]), *_verdicts(record)]
    return "\n\n".join(filter(None, parts)) + "\n"


def _foremost(records: Records) -> str:
    """List each paper's gravest finding among those that it marks as a headline."""
    gravity = {"fails": 2, "corrected": 1}
    lines = []
    for name, record in records.items():
        if marked := [claim for claim in record["claims"] if claim.get("headline")]:
            claim = max(marked, key=lambda claim: gravity.get(claim["verdict"], 0))
            link = f"[{escape(name)}](../notebooks/papers/{name}.ipynb)"
            lines.append(f"- {link}, {headlines([claim]).removeprefix('- ')}")
    return "\n".join(lines)


def gallery(records: Records) -> str:
    """Return the content of ``figures/README.md``."""
    origin = (
        "Each figure is rebuilt from the paper's captions and text, under the paper's own number. "
        "`fraclib reproduce --format png,pdf,svg` writes them with the plotted numbers as CSV."
    )
    parts = [GENERATED, "# Figures", origin]
    for name, record in records.items():
        parts.append(_heading(name, record))
        for figure in record["figures"]:
            parts += [
                f"![Figure {figure['id']}]({name}/fig{figure['id']}.png)",
                caption_text(figure),
            ]
    return "\n\n".join(parts) + "\n"


def counts(records: Records) -> list[list[str]]:
    """Return a header, and for each notebook its number of each verdict and of figures."""
    given = {claim["verdict"] for record in records.values() for claim in record["claims"]}
    columns = [verdict for verdict in MEANINGS if verdict in given]
    rows = [["notebook", *columns, "figures"]]
    for name, record in records.items():
        verdicts = [claim["verdict"] for claim in record["claims"]]
        rows.append([name, *(str(verdicts.count(v)) for v in columns), str(len(record["figures"]))])
    return rows


def total(records: Records) -> str:
    """Count the verdicts of all notebooks, in a phrase."""
    return tally([claim for record in records.values() for claim in record["claims"]])


def _overview(records: Records) -> str:
    header, *rows = counts(records)
    cells = [[escape(cell) for cell in row] for row in rows]
    return f"{total(records)}.\n\n{table([title.capitalize() for title in header], cells)}"


def _legend() -> str:
    rows = [[f"**{verdict}**", meaning] for verdict, meaning in MEANINGS.items()]
    return f"{table(['Verdict', 'Meaning'], rows)}\n\n{evidence_legend()}"


def _heading(name: str, record: Mapping[str, Any]) -> str:
    # The title is a heading of the notebook, so it is Markdown already.
    return f"## {escape(name)}: {record['title']}".removesuffix(": ")


def _verdicts(record: Mapping[str, Any]) -> list[str]:
    parts = [verdict_table(record["claims"])] if record["claims"] else []
    for claim in record["claims"]:
        if claim["verdict"] in ("corrected", "fails", "undetermined"):
            heading = f"{prose(claim['source'])} ({escape(claim['id'])}): {claim['verdict']}"
            parts += [f"**{heading}**", claim["findings"]]
    return parts
