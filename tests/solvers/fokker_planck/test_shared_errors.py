"""Errors that every pass could make alike, so that no comparison of two would show them."""

import numpy as np
import pytest
from scipy.stats import norm

import ratetip
from ratetip import Model
from ratetip._model.model import system_of
from ratetip._solvers.fokker_planck.tipping import tipping_probability

pytestmark = pytest.mark.filterwarnings("error")


def test_the_mesh_takes_up_a_jump_of_the_drift_at_once():
    box = "0.064*heaviside(6.7 - abs(t - 182.6))"
    run = ratetip.tipping(Model("lam", box, x0=0, start="x0", t_span=(0, 390), tipped="x > 1", tipped_at="end"), 0.48)
    assert run.escape_probability == pytest.approx(norm.sf(1, 0.064 * 13.4, np.sqrt(0.96 * 390)), rel=1e-6)


def test_a_slow_ramp_that_ends_within_rounding_of_the_last_time():
    model = Model("lam - x", "min(t/(2e4 - 2e-11), 1)", x0=0, t_span=(0, 2e4), tipped="x > 3")
    assert ratetip.tipping(model, 0.04, dt=2e3)["mean"].values[-1] == pytest.approx(1 - 1 / 2e4, abs=1e-8)


def test_the_outflow_of_a_long_step_after_a_jump():
    """The rate is steady within the box but for a few relaxation times, and nil outside it."""
    keys = {"x0": -1, "tipped": "x > 0.66"}
    box = Model("x - x^3 + lam", "0.19*heaviside(21000 - abs(t - 146600))", t_span=(0, 3e5), **keys)
    rate = ratetip.tipping(Model("x - x^3 + 0.19", t_span=(0, 100), **keys), 0.006).escape_rate.values[-1]
    assert tipping_probability(system_of(box), 0.006, 0.1)[0] == pytest.approx(-np.expm1(-42000 * rate), rel=1e-3)


def test_a_well_whose_bottom_is_all_but_on_a_wall():
    run = ratetip.tipping(Model("1e-16 - x", bounds=[0, None], x0=0, t_span=(0, 2), tipped="x > 5"), 0.5)
    assert run.status == 0
    np.testing.assert_allclose(run["mean"], 1 / np.sqrt(np.pi), rtol=1e-5)


def test_ripples_that_let_mass_in_at_the_far_boundary_count_as_error():
    model = Model("0.3 - x", noise="sqrt(x*(1 - x))", x0=0.3, start="x0", t_span=(0, 11000), tipped="x > 0.94")
    run, finer = (ratetip.tipping(model, 0.056, tol, dt=1100) for tol in (1e-3, 1e-4))
    for name in ("escape_probability", "t_mean", "t_quantile"):
        assert np.all(abs(run[name] - finer[name]) <= 2 * run[f"{name}_error"]), name


def test_a_peak_of_the_rate_on_a_corner_is_at_that_time():
    model = Model("lam - x", "heaviside(1 - abs(t - 2))", x0=0, t_span=(0, 5), tipped="x > 1.5")
    assert ratetip.tipping(model, 0.05).t_peak == pytest.approx(3, abs=1e-9)


def test_the_variance_at_the_last_time_under_slow_forcing():
    keys = {"forcing": "1.2*sin(pi*t/2200)^2", "noise": "1 + lam/2", "x0": -1, "start": "x0", "tipped": "x > 2"}
    ends, goes_on = (
        ratetip.tipping(Model("(x + lam)^2 - 1", t_span=(0, end), **keys), 0.019, dt=310).isel(t=10)
        for end in (3100, 3410)
    )
    assert abs(ends.variance - goes_on.variance) <= 2 * (ends.variance_error + goes_on.variance_error)


def test_what_the_risk_misses_of_the_forward_probability_is_in_its_error():
    ramp = "0.93*(1 + tanh((t - 378.4)/35))/2"
    model = Model("0.41/x - lam*x", ramp, x0=1, start="x0", t_span=(0, 650), tipped="x < 0.4")
    start, forward = ratetip.risk(model, 0.0081, dt=13).isel(t=0), ratetip.tipping(model, 0.0081, dt=65)
    start = start.sel(position=1, method="nearest")  # all that tip do so long after they have forgotten this
    assert abs(start.risk - forward.escape_probability) <= 2 * start.risk_error
