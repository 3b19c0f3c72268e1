"""The Python in the manual runs, its links lead somewhere, and its examples run small."""

import re
import sys

import pytest
from studies import ROOT, command, datasets

PAGES = sorted([ROOT / "README.md", ROOT / "config/README.md", *ROOT.glob("docs/**/*.md")])
SMALL = {
    "overshoot": ["grid={A: [0.52, 0.64], D: 0.01}", "monte_carlo={at: {A: 0.52}, n: 2000}"],
    "cessi": ["grid={A: 0.2, D: 0.002}"],
    "two-pulses": ["grid={B: 0.5, gap: 30, D: 0.01}"],
    "ramp-shapes": ["grid={rate: 0.9, D: 0.02}"],
}


def snippets(page):
    return "\n".join(re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL))


# analysis.md needs a study's results, and has a test of its own.
@pytest.mark.parametrize("page", [page for page in PAGES if snippets(page) and page.name != "analysis.md"], ids=str)
def test_snippets_run_and_give_numbers(page, tmp_path):
    printed = command(sys.executable, "-c", snippets(page), cwd=tmp_path)
    assert re.search(r"\d", printed)
    assert "nan" not in printed.lower()


def test_links_lead_somewhere():
    links = [(page, link) for page in PAGES for link in re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8"))]
    assert len(links) > 20
    assert [(page.name, link) for page, link in links if not (page.parent / link).exists()] == []


def test_every_example_is_run_here():
    assert {path.stem for path in ROOT.glob("config/examples/*.yaml")} == set(SMALL)


@pytest.mark.parametrize("name", SMALL)
def test_an_example_runs_small_and_gives_what_its_page_says(name, tmp_path):
    command("ratetip", "init", ".", "--example", name, cwd=tmp_path)
    command("ratetip", "run", "--config", *SMALL[name], cwd=tmp_path)
    found, page = datasets(tmp_path / "results" / name), (ROOT / f"docs/examples/{name}.md").read_text(encoding="utf-8")
    summary = found["summary"].squeeze()
    assert (tmp_path / "results" / name / "figures/escape.png").is_file()
    if name == "overshoot":
        assert summary.escape_status.values.tolist() == [0, 1]
        assert abs(summary.monte_carlo_deviation[0]) < 3
        quoted = [f"{summary.escape_probability[0]:.1%}", f"t = {summary.t_peak[0]:.2f}"]
    elif name == "cessi":
        quoted = [f"at {summary.t_peak:.1f}"]
    elif name == "two-pulses":
        assert found["all_paths"].T_end.diff("mode").item() == pytest.approx(30, abs=1e-6)
        quoted = [f"{value:.3f}" for value in found["all_paths"].window_probability.values.ravel()]
    else:
        quoted = [f"| {value:.2f} |" for value in summary.delay_peak.values]
        quoted += [f"| {value:.3f} |" for value in summary.delay_cross.values]
    assert [text for text in quoted if text not in page] == []
