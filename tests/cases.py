"""Converged results from separate solvers, in reference.json."""

import json
from pathlib import Path

import pytest

import ratetip

CASES = json.loads(Path(__file__).with_name("reference.json").read_text())


def cases(call):
    """A decorator that runs a test on each reference case of the function `call`."""
    chosen = [case for case in CASES if case["call"] == call]
    names = [
        "-".join(f"{name}={value}" for name, value in {**case["model"]["parameters"], **case["args"]}.items())
        for case in chosen
    ]
    return pytest.mark.parametrize("case", chosen, ids=names)


def solve(case, **options):
    return getattr(ratetip, case["call"])(ratetip.Model(**case["model"]), **case["args"], **options)
