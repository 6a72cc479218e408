"""Figures that need no fit, each beside its whole notebook."""

from .problems import ratio_row
from .startup import command

# The variant notebook is the quickest, so start-up weighs most in its figures.
FIGURES = [("carrier", "4.3"), ("variant", "1"), ("variant", "threshold")]


def measure():
    for paper, figure in FIGURES:
        turns = [(command("figure", paper, figure), command("reproduce", paper)) for _ in range(3)]
        label = f"`fraclib figure {paper} {figure}` / `fraclib reproduce {paper}`"
        yield ratio_row(label, *map(min, zip(*turns, strict=True)))
