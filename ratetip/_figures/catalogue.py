"""Which general figures a study has. The rules need their names, so this imports no plotting library."""

from collections.abc import Iterable
from typing import NamedTuple

from ratetip._study.analyses import analyses, dimension
from ratetip._study.config import Config

FORMATS = ("pdf", "png")


class Entry(NamedTuple):
    kind: str  # the function that draws it, and its caption
    axes: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return "_".join((self.kind, *self.axes))


def general_figures(config: Config) -> list[Entry]:
    """Time profiles for each analysis, cross-sections along each swept axis, and maps over pairs of them."""
    order = (*config.swept, "D", "y", "x_end")
    swept = [dimension(name) for name in order if len(config.grid.get(name, ())) > 1]
    physical = [name for name in swept if name not in ("y", "x_end")]
    # y and x_end only say where escape is measured, so they get a map only if the system has no plane.
    partners = physical[1:] or [name for name in swept[1:] if physical]
    return [
        *(Entry(name) for name in analyses(config)),
        *(Entry("sections", (name,)) for name in swept),
        *(Entry("maps", (physical[0], name)) for name in partners),
    ]


def files(names: Iterable[str]) -> list[str]:
    return [f"figures/{name}.{suffix}" for name in names for suffix in FORMATS]
