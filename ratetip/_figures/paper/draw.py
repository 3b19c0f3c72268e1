"""The job that draws the paper's figures."""

from pathlib import Path

from ratetip._figures.paper import deterministic, escape, plane, steps, warning
from ratetip._figures.sheet import use_style
from ratetip._paper.catalogue import FIGURES
from ratetip._paper.results import Results
from ratetip._study.plan import Plan

# Each figure is drawn by the function of its name.
DRAWERS = {
    name: getattr(module, name)
    for name in FIGURES
    for module in (deterministic, warning, escape, steps, plane)
    if hasattr(module, name)
}


def draw(plan: Plan, into: Path) -> None:
    use_style()
    results = Results.read(plan.output, plan.config)
    for name in FIGURES:
        DRAWERS[name](results).save(into / "figures", name)
