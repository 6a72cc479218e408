"""Names and numbers as a study writes them, in Markdown and in LaTeX."""

from collections.abc import Iterable, Mapping
from typing import Any

from ...models.latex import symbol_latex
from ..sentences import listed, number


def symbol(name: str) -> str:
    """Return a name as an inline formula; the order is named in words."""
    return "the order" if name == "order" else f"${symbol_latex(name)}$"


def symbols(names: Iterable[str]) -> str:
    """List names as in "$E$ and $I$"."""
    return listed(map(symbol, names))


def aligned(values: Mapping[str, float]) -> str:
    """Write values by name as an ``aligned`` block, three to a row."""
    pairs = [f"{symbol_latex(name)} &= {number(x)}" for name, x in values.items()]
    rows = [" & ".join(pairs[k : k + 3]) for k in range(0, len(pairs), 3)]
    return "\\begin{aligned}\n" + " \\\\\n".join(rows) + "\n\\end{aligned}"


def displayed(latex: str) -> str:
    """Return a formula on lines of its own, for Markdown."""
    return f"$$\n{latex}\n$$"


def label(index: int, point: Any) -> str:
    """Name an equilibrium by its place in the list, as in "P1 (endemic)"."""
    return f"P{index}" + {True: " (endemic)", False: " (disease-free)", None: ""}[point.endemic]


def fixed_values(point: Any) -> dict[str, float]:
    """Return an equilibrium's state without the counters, which may have any value."""
    return {name: x for name, x in point.state.items() if name not in point.counters}
