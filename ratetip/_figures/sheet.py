"""A page of lettered panels. Its margins are fixed in inches, so drawing it needs no layout pass."""

import math
import textwrap
from pathlib import Path
from string import ascii_lowercase
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ratetip._figures.catalogue import FORMATS

STYLE: Any = {
    "font.size": 8,
    "axes.titlesize": 7,
    "axes.titley": 1.0,
    "axes.linewidth": 0.6,
    "axes.formatter.useoffset": False,
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "lines.linewidth": 1.2,
    "lines.markersize": 3,
    "legend.fontsize": 7,
    "legend.frameon": False,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "mathtext.default": "regular",  # one font, because embedding each takes as long as drawing two panels
    "savefig.dpi": 200,
}
# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, SKY, GREEN, RED, ORANGE = "#0072b2", "#56b4e9", "#009e73", "#d55e00", "#e69f00"

_CELL_WIDTH = 3.6  # two make a journal's page
_LEFT, _BELOW, _ABOVE = 0.64, 0.42, 0.32
_RIGHT, _KEY = 0.15, 0.88  # without and with room for a legend or a colour bar
_LEGEND_ROW = 0.18
_TITLE_CHARACTERS = 44


def use_style() -> None:
    """Ours, whatever the user's matplotlibrc says: it might ask for LaTeX, or for a layout engine."""
    mpl.rcdefaults()
    mpl.rcParams.update(STYLE)


class Sheet:
    """`count` panels in rows of two. With `keys` each has room at its right for a legend or a colour bar."""

    def __init__(self, count: int, *, keys: bool = False, legend_rows: int = 0, height: float = 1.7) -> None:
        self._columns = min(count, 2)
        cell = _BELOW + height + _ABOVE
        rows = math.ceil(count / self._columns)
        width, total = self._columns * _CELL_WIDTH, rows * cell + legend_rows * _LEGEND_ROW
        self.figure = Figure((width, total))
        self._legend_rows = legend_rows
        self.panels: list[Axes] = []
        inner = _CELL_WIDTH - _LEFT - (_KEY if keys else _RIGHT)
        for k in range(count):
            row, column = divmod(k, self._columns)
            left, bottom = column * _CELL_WIDTH + _LEFT, (rows - 1 - row) * cell + _BELOW
            self.panels.append(self.figure.add_axes((left / width, bottom / total, inner / width, height / total)))
            if count > 1:
                letter = ascii_lowercase[k % 26] * (1 + k // 26)
                self.figure.text((left - 0.6) / width, (bottom + height + 0.1) / total, f"({letter})", size=9)

    def legend(self, **style: Any) -> None:
        """One legend for every labelled curve, above the panels, where it hides nothing."""
        found: dict[str, Any] = {}
        for ax in self.panels:
            handles, labels = ax.get_legend_handles_labels()
            found |= dict(zip(labels, handles, strict=True))
        if found:
            columns = math.ceil(len(found) / self._legend_rows)
            self.figure.legend(
                list(found.values()),
                list(found),
                loc="upper center",
                ncols=columns,
                borderaxespad=0.2,
                **style,
            )

    def save(self, folder: Path, name: str) -> None:
        folder.mkdir(exist_ok=True)
        for suffix in FORMATS:
            undated = {"CreationDate": None} if suffix == "pdf" else None  # so that a rerun gives the same file
            self.figure.savefig(folder / f"{name}.{suffix}", metadata=undated)


def title(ax: Axes, text: str) -> None:
    """Wrapped after its commas, so that no value is parted from its name."""
    glued = text.replace(" ", "\N{NO-BREAK SPACE}").replace(",\N{NO-BREAK SPACE}", ", ")
    ax.set_title(textwrap.fill(glued, _TITLE_CHARACTERS, break_long_words=False, break_on_hyphens=False))


def note(ax: Axes, text: str) -> None:
    """Say why a panel is blank."""
    ax.text(0.5, 0.5, text, transform=ax.transAxes, ha="center", va="center", color="0.4")
    ax.tick_params(which="both", left=False, bottom=False, labelleft=False, labelbottom=False)


def key(ax: Axes, heading: str) -> None:
    """A legend in the room at the right of the panel."""
    ax.legend(
        title=heading,
        loc="upper left",
        bbox_to_anchor=(1.02, 1),
        borderaxespad=0,
        borderpad=0,
        handlelength=1,
        handletextpad=0.4,
        alignment="left",
    )
