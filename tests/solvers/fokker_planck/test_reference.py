import numpy as np
import pytest
from cases import CASES, cases, solve

import ratetip


@cases("escape")
def test_escape(case):
    run, expected = solve(case), case["expect"]
    assert run.status == 0
    assert run.t_peak == pytest.approx(expected["t_peak"], abs=2e-3)
    for name in ("escape_probability", "peak_escape_rate"):
        assert run[name] == pytest.approx(expected[name], rel=1e-3, abs=0)
    assert run.escape_rate.min() >= 0
    np.testing.assert_allclose(run.escape_density, run.escape_rate * run.survival)
    assert run.escape_density.integrate("t") == pytest.approx(expected["escape_probability"], rel=1e-3, abs=0)


@cases("indicators")
def test_indicators(case):
    run, expected = solve(case).sel(t=case["at_t"]), case["expect"]
    assert run.status == 0
    assert run.escape_probability == pytest.approx(expected["escape_probability"], rel=1e-3)
    np.testing.assert_allclose(run.variance, expected["variance"], rtol=1e-3)
    np.testing.assert_allclose(run.decay_rate, expected["decay_rate"], rtol=5e-3)


@pytest.mark.parametrize("tol", [1e-2, 1e-4, 1e-6])
@pytest.mark.parametrize("call", ["escape", "indicators"])
def test_each_tolerance_is_met_and_the_estimate_covers_the_error(call, tol):
    case = next(case for case in CASES if case["call"] == call)
    run = solve(case, tol=tol).sel(t=case.get("at_t", 0))
    for name, expected in case["expect"].items():
        known = max(case["relative_uncertainty"][name], 1.5e-7) * np.abs(expected)  # or its printed digits
        assert np.all(abs(run[name] - expected) <= 3 * run[f"{name}_error"] + known), name
        assert np.all(run[f"{name}_error"] <= tol * run[name]), name


def test_the_rate_before_the_ramp_is_near_kramers():
    run = ratetip.escape(ratetip.prototype(), D=0.1, y=3)
    assert run.kramers_rate == pytest.approx(np.exp(-4 / 0.3) / np.pi, rel=1e-10)
    assert run.escape_rate.sel(t=-4) == pytest.approx(5.0e-7, abs=0.05e-7)
