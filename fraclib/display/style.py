"""The one style of all figures, and the pieces that every plot starts from."""

import io
import math
from collections.abc import Mapping
from contextlib import AbstractContextManager
from typing import Any

import matplotlib
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from PIL import Image

# Okabe and Ito's colour-blind-safe palette, without its yellow, which fades on white.
COLORS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
BLUE, RED, GREEN, PURPLE, ORANGE, SKY, BLACK = COLORS
GREY = "#666666"
DASHES: tuple[Any, ...] = (
    "-",
    (0, (4.5, 1.5)),
    (0, (5, 1.3, 1, 1.3)),
    (0, (1.2, 1.2)),
    (0, (9, 1.8)),
    (0, (4, 1.2, 1, 1.2, 1, 1.2)),
    (0, (2.4, 2)),
)

STYLE: dict[Any, Any] = {
    # Both fonts come with matplotlib, so figures match from one machine to the next.
    "font.family": ["STIXGeneral", "DejaVu Sans"],
    "font.size": 11.5,
    "mathtext.fontset": "stix",
    "text.usetex": False,
    "axes.prop_cycle": cycler(color=COLORS, linestyle=DASHES),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#444444",
    "axes.titlesize": 12,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.xmargin": 0.02,
    "axes.formatter.limits": (-4, 6),
    "axes.formatter.useoffset": False,
    "axes.formatter.use_mathtext": True,
    "grid.color": "#EBEBEB",
    "grid.linewidth": 0.7,
    "lines.linewidth": 1.7,
    "lines.markersize": 5,
    "xtick.labelsize": 10.5,
    "ytick.labelsize": 10.5,
    "legend.fontsize": 11,
    "legend.frameon": False,
    "legend.handlelength": 2.8,
    "figure.figsize": (6.4, 3.8),
    "figure.dpi": 110,
    "figure.titlesize": 13,
    "figure.constrained_layout.use": True,
    "savefig.dpi": 150,
}


def use_style() -> None:
    """Give your own matplotlib figures the look of fraclib's.

    This changes ``matplotlib.rcParams``. The ``plot_*`` functions do not need it.
    """
    matplotlib.rcParams.update(STYLE)


def styled() -> AbstractContextManager[None]:
    """Apply the style for the length of a ``with`` block."""
    return matplotlib.rc_context(STYLE)


class StyledFigure(Figure):
    """A figure that pyplot does not track, so a notebook shows it once and then frees it."""

    def draw(self, renderer: RendererBase) -> None:
        """Draw in the style, as matplotlib makes its ticks only now."""
        with styled():
            super().draw(renderer)

    def _repr_png_(self) -> bytes:
        # IPython learns to show a plain Figure only once pyplot has been used.
        full, small = io.BytesIO(), io.BytesIO()
        self.savefig(full, format="png", dpi=self.dpi)
        # A palette more than halves what a saved notebook has to hold.
        Image.open(full).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE).save(small, "png")
        return small.getvalue()


def new_figure(
    panels: int = 1,
    columns: int | None = None,
    size: tuple[float, float] | None = None,
    ax: Axes | None = None,
) -> tuple[Figure, list[Axes]]:
    """Return a figure with a grid of panels, or the figure of `ax` if that is given."""
    if ax is not None:
        if panels != 1:
            raise ValueError(f"ax= holds one panel, but this plot has {panels}")
        figure = ax.get_figure(root=True)
        assert figure is not None
        return figure, [ax]
    columns = min(panels, columns or (2 if panels == 4 else 3 if panels <= 9 else 4))
    rows = math.ceil(panels / columns)
    if size is None and panels > 1:
        size = (min(1.4 + 2.9 * columns, 11), 0.5 + 2.45 * rows)
    with styled():
        figure = StyledFigure(figsize=size)
        return figure, [figure.add_subplot(rows, columns, k + 1) for k in range(panels)]


def line_style(index: int) -> dict[str, Any]:
    """Return the colour and dash of a plot's line number `index`; no pair repeats below 49."""
    turn, position = divmod(index, len(COLORS))
    return {"color": COLORS[position], "linestyle": DASHES[(position + turn) % len(DASHES)]}


def add_legend(figure: Figure, entries: Mapping[str, Artist], ax: Axes | None = None) -> None:
    """Put a legend below the panels, where it hides nothing, or else inside the caller's `ax`."""
    if not entries:
        return
    if ax is not None:
        ax.legend(entries.values(), entries)
        return
    for most in range(len(entries), 0, -1):
        columns = math.ceil(len(entries) / math.ceil(len(entries) / most))
        legend = figure.legend(
            entries.values(), entries, loc="outside lower center", ncols=columns, columnspacing=1.4
        )
        if columns == 1 or legend.get_window_extent().width < 0.98 * figure.bbox.width:
            return
        legend.remove()
