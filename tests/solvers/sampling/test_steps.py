"""Models in which the ordinary realisation's step is too long for the one that tips."""

import numpy as np
import pytest
from cases import answered, fault, holds, solve
from scipy.special import ndtr

import ratetip
from ratetip import Model
from ratetip._model.model import system_of
from ratetip._solvers.sampling.ensemble.ensemble import ensemble_of
from ratetip._solvers.sampling.stepping.dynamics import dynamics_of
from ratetip._solvers.sampling.stepping.integrate import Particles, Steps, advance
from ratetip._solvers.sampling.stepping.random import stream


@pytest.mark.parametrize(
    ("name", "tol"),
    [
        ("a drift that is steep near the threshold", 0.01),
        ("early times in a long span, sampled", 0.03),
        ("a narrow tipped set", 0.02),
        ("bounds that meet", 0.01),
    ],
)
def test_case(name, tol):
    case = fault(name)
    holds(case, answered(case | {"args": case["args"] | {"method": "sampling", "tol": tol}}))


def test_geometric_growth_has_its_times_and_warns_of_its_moments():
    with pytest.warns(UserWarning, match="heavy_tail"):
        holds(case := fault("geometric growth"), solve(case, method="sampling"))


def test_halved_steps_follow_the_same_brownian_path():
    """y is the noise itself. One step of x' = -20 x is unstable, so x is right only if the step was halved."""
    noise, start = {"x": [1], "y": [1]}, {"x": 0, "y": 0}
    model = Model({"x": "-20*x", "y": "0"}, noise=noise, x0=start, start="x0", t_span=(0, 1), tipped="y > 1e9")
    dynamics, ends = dynamics_of(system_of(model), 0.5)._replace(weights=np.array([1.0, 1e-9])), []
    for tolerance in (np.inf, 0.2):
        particles = Particles.at(np.zeros((2, 256)))
        advance(dynamics, Steps(np.array([0.0, 1.0]), np.zeros(2), np.full(2, -1), tolerance), particles, stream(0))
        ends.append(particles.x)
    (whole_x, whole_y), (x, y) = ends
    np.testing.assert_allclose(y, whole_y, atol=1e-12)
    assert whole_x.var() > 1e3 and x.var() == pytest.approx(1 / 40, rel=0.3)


def test_a_narrow_barrier_is_not_stepped_over():
    model = Model("-10*exp(-((x - 0.7)/0.04)^2)", x0=0, start="x0", t_span=(0, 1), tipped="x > 1")
    run, solved = ratetip.tipping(model, 0.5, 0.1, method="sampling", dt=0.5), ratetip.tipping(model, 0.5)
    assert solved.escape_probability < 0.6 * 2 * ndtr(-1)  # of that without the barrier
    assert abs(run.escape_probability - solved.escape_probability) < 3.5 * run.escape_probability_error


@pytest.mark.parametrize(("fast", "is_stiff"), [("-1e4*x", True), ("1e4*(x^2 - 1)", False)])
def test_a_fast_mode_is_left_to_the_stiff_scheme_only_if_it_cannot_tip(fast, is_stiff):
    keys = {"noise": {"x": 100, "y": 1}, "x0": {"x": -1.0 * (not is_stiff), "y": 0}, "start": "x0", "t_span": (0, 0.5)}
    model = Model({"x": fast, "y": "-y"}, tipped="x > 10", **keys)
    grid = ensemble_of(system_of(model), 0.1, 0).grid
    assert grid.dynamics.stiff == is_stiff
    assert (np.diff(grid.t).max() > 2e-4) == is_stiff


def test_the_variance_allows_for_the_few_that_are_on_their_way():
    """Two in a thousand make most of the variance while they leave, and a sample often holds none of them."""
    model = Model("(x + lam)^2 - 1", "1.5*(tanh(1.7*t) + 1)", x0=-1, t_span=(-6, 8), tipped="x > 2")
    run, solved = ratetip.tipping(model, 0.001, 0.05, method="sampling", dt=0.1), ratetip.tipping(model, 0.001, dt=0.1)
    assert abs(run.variance / solved.variance - 1).max() > 0.3
    assert (abs(run.variance - solved.variance) < 4 * run.variance_error).all()


def test_a_threshold_that_jumps_over_most_of_the_ensemble():
    """They tip at one instant, so the rate is 0 on both sides of its peak."""
    model = Model("-x", "4*heaviside(t - 3)", x0=0, t_span=(0, 5), tipped="x + lam > 3.9")
    run = ratetip.tipping(model, 0.01, 0.05, method="sampling", dt=0.5)
    assert run.survival.sel(t=2.5) == 1 and run.survival.sel(t=3.5) < ndtr(-1)
    assert [run.t_peak, run.t_quantile.sel(quantile=0.75)] == pytest.approx([3, 3])


def test_the_error_of_a_mean_holds_the_bias_of_the_step():
    """Ito's noise has no mean, but long steps of Stratonovich's form give it one."""
    model = Model("-0.3", noise={"x": [0.8, "0.6*cos(x)"]}, x0=0, start="x0", t_span=(0, 2000), tipped="x > 1")
    run = ratetip.tipping(model, 0.15, 0.1, method="sampling", dt=1000)
    assert abs(run["mean"].diff("t")[-1] + 300) < 4 * run.mean_error[1:].sum()


def test_noise_that_grows_along_a_straight_way():
    """Without noise any step is exact. The time's variance is 2 D / v^3 times the integral of g^2, which is 19 / 12."""
    model = Model("0.1", noise="1 + x/2", x0=0, start="x0", t_span=(0, 1e4), tipped="x > 1")
    late = ratetip.tipping(model, 1e-6, 0.1, method="sampling", dt=1e3).sel(quantile=0.9)
    assert abs(late.t_quantile - 10 - 1.28155 * np.sqrt(2e-3 * 19 / 12)) < 3.5 * late.t_quantile_error < 0.01


def test_a_threshold_just_before_a_wall_where_the_noise_dies():
    """In u = 2 sqrt(x) it is a Brownian motion."""
    model = Model("0", noise="sqrt(x)", calculus="stratonovich", x0=1, start="x0", t_span=(0, 10), tipped="x < 0.03")
    run = ratetip.tipping(model, 0.25, 0.03, method="sampling", dt=5)
    exact = 2 * ndtr(-(2 - 2 * np.sqrt(0.03)) / np.sqrt(5))
    assert abs(run.escape_probability - exact) < 3.5 * run.escape_probability_error


def test_halving_ends_under_any_noise():
    """No noise makes this common, so the search for one goes on until the threshold is in reach of every step."""
    model = Model("0.08 - x", noise="sqrt(x)", x0=0.08, start="x0", t_span=(0, 3), tipped="x > 2", tipped_at="end")
    run, solved = ratetip.tipping(model, 0.2, 0.1, method="sampling", dt=1), ratetip.tipping(model, 0.2, dt=1)
    assert abs(run.escape_probability - solved.escape_probability) < 3.5 * run.escape_probability_error


def test_the_few_that_tip_against_the_drift_early_in_a_long_span():
    model = Model("0.25/x", x0=1, start="x0", t_span=(0, 80), tipped="x < 0.4")
    run, solved = ratetip.tipping(model, 0.011, 0.03, method="sampling", dt=8), ratetip.tipping(model, 0.011, dt=8)
    assert abs(run.escape_probability - solved.escape_probability) < 3.5 * run.escape_probability_error


def test_a_sample_that_has_missed_a_lognormal_tail_warns():
    model = Model("0.1*x", noise="x", x0=1, start="x0", t_span=(0, 2), tipped="x < 0.3")
    for seed in range(5):
        with pytest.warns(UserWarning, match="heavy_tail"):
            ratetip.tipping(model, 0.3, 0.03, method="sampling", dt=0.2, seed=seed)
