"""The job that draws the figures which every study has."""

from collections.abc import Callable
from pathlib import Path

from ratetip._figures import profiles, scalars, simulation
from ratetip._figures.catalogue import general_figures
from ratetip._figures.sheet import Sheet, use_style
from ratetip._study.plan import Plan

KINDS: dict[str, Callable[..., Sheet]] = {
    "escape": profiles.escape,
    "indicators": profiles.indicators,
    "paths": profiles.paths,
    "all_paths": profiles.all_paths,
    "monte_carlo": simulation.monte_carlo,
    "sections": scalars.sections,
    "maps": scalars.maps,
}


def draw(plan: Plan, into: Path) -> None:
    use_style()
    for entry in general_figures(plan.config):
        KINDS[entry.kind](plan.output, *entry.axes).save(into / "figures", entry.name)
