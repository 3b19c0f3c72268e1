import re
import sys

import pytest
from studies import command, write_config

import ratetip
from ratetip._cli import init
from ratetip._cli.main import main


@pytest.mark.parametrize("arguments", [["--help"], ["--version"], ["run", "--help"]])
def test_help_and_version_import_nothing_slow(tmp_path, arguments):
    printed = command(sys.executable, "-X", "importtime", "-m", "ratetip", *arguments, cwd=tmp_path)
    imported = {line.split("|")[-1].strip() for line in printed.splitlines()}
    assert "ratetip._cli.main" in imported
    assert not imported & {"numpy", "snakemake", "pydantic", "yaml"}
    assert ("usage:" if "--help" in arguments else ratetip.__version__) in printed


def test_init_then_check_counts_points_and_jobs_and_writes_nothing_more(tmp_path, monkeypatch, capsys):
    assert main(["init", str(tmp_path / "my study")]) == 0
    monkeypatch.chdir(tmp_path / "my study")
    assert main(["check"]) == 0
    printed = capsys.readouterr().out
    assert "config.yaml is valid" in printed
    assert "escape: 1320 points (11 epsilon x 40 D x 3 y)" in printed
    assert "3520 to solve in" in printed
    assert [path.name for path in (tmp_path / "my study").iterdir()] == ["config.yaml"]


def test_init_overwrites_nothing(tmp_path, capsys):
    (tmp_path / "config.yaml").write_text("mine")
    assert main(["init", str(tmp_path)]) == 1
    assert "exists already" in capsys.readouterr().err
    assert (tmp_path / "config.yaml").read_text() == "mine"


def test_init_copies_an_example_with_its_table(tmp_path, monkeypatch, capsys):
    write_config(tmp_path, "ocean.yaml", model={"tables": {"f": {"file": "flux.csv"}}})
    (tmp_path / "flux.csv").write_text("0,1\n1,2\n")
    monkeypatch.setattr(init, "EXAMPLES", tmp_path)
    assert main(["init", str(tmp_path / "new"), "--example", "ocaen"]) == 1
    assert "did you mean 'ocean'" in capsys.readouterr().err
    assert main(["init", str(tmp_path / "new"), "--example", "ocean"]) == 0
    assert (tmp_path / "new/config.yaml").read_text() == (tmp_path / "ocean.yaml").read_text()
    assert (tmp_path / "new/flux.csv").read_text() == "0,1\n1,2\n"


def test_check_tells_what_is_skipped_renamed_or_unused(tmp_path, capsys):
    config = write_config(tmp_path, model={"forcing": "m * tanh(t) + m"}, grid={"m": [1, 1.1, 1.2]}, batch_size=2)
    assert main(["check", str(config)]) == 0
    printed = capsys.readouterr().out
    for expected in ("3 to solve in 2 jobs", "paths (x_T)", "called parameter_m", "parameter lam_max"):
        assert expected in printed


def test_a_missing_config_is_one_line(tmp_path, capsys):
    assert main(["check", str(tmp_path / "no.yaml")]) == 1
    assert capsys.readouterr().err.splitlines() == [
        f"ratetip: cannot read the config {tmp_path / 'no.yaml'}: No such file or directory"
    ]


def test_check_says_what_it_read_of_a_table_and_estimates_time_and_space(tmp_path, capsys):
    rows = [f"{name},{t},{-99 if t == 0 else lam}" for name, lam in (("low", 1), ("high", 2)) for t in range(-10, 11)]
    (tmp_path / "runs.csv").write_text("\n".join(["scenario,year,flux", *rows, "high,10,4"]))
    table = {"file": "runs.csv", "where": {"scenario": "high"}, "missing": -99, "repeats": "mean", "sheet": 1}
    config = write_config(tmp_path, model={"forcing": "f(t) - 2", "parameters": {}, "tables": {"f": table}})
    # The gap's warning must not depend on the caller: a Snakefile has no name.
    assert eval("main(words)", {"__name__": None, "main": main, "words": ["check", str(config)]}) == 0
    printed = capsys.readouterr().out
    assert re.search(r"table f: .*flux.*year.* 20 rows, t from -10 to 10, values from 2 to 3\n +1 gap", printed)
    assert re.search(r"Time: roughly \d+ s.*\nSpace: roughly \d+ MB", printed)


def test_check_refuses_an_output_that_a_run_could_not_write(tmp_path, capsys):
    (tmp_path / "results").write_text("a file")
    assert main(["check", str(write_config(tmp_path))]) == 1
    assert "results is no folder; choose another output" in capsys.readouterr().err
