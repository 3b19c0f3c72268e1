from dataclasses import replace

import numpy as np
import pytest
from cases import cases, solve
from models import mirrored, overshoot, pulses, rescaled
from scipy.integrate import quad
from scipy.optimize import minimize_scalar

import ratetip
from ratetip import Model
from ratetip._model.model import system_of
from ratetip._solvers.paths.optimum import likeliest_paths
from ratetip._status import Status

MODEL = ratetip.prototype()


@cases("optimal_path")
def test_reference(case):
    path = solve(case)
    assert path.status == 0
    assert abs(path.m) < 1e-8
    for name, expected in case["expect"].items():
        assert path[name] == pytest.approx(expected, abs=1e-5)
        assert abs(path[name] - expected) <= 3 * path[f"{name}_error"] + 5e-8  # seven decimals are given


def test_the_stored_path_has_the_stated_action_and_crossing():
    path = ratetip.optimal_path(MODEL, 0.008, 4, y=1.5)
    system, t, x = system_of(MODEL), path.time.values, path.x.values
    middle_t, middle_x, h = (t[1:] + t[:-1]) / 2, (x[1:] + x[:-1]) / 2, np.diff(t)
    p = np.diff(x) / h - system.f(middle_x, middle_t)
    assert -np.sum(h * (p**2 / 0.032 + system.f(middle_x, middle_t, 1) / 2)) == pytest.approx(float(path.M), abs=2e-3)
    assert (x[0], x[-1], t[0], t[-1]) == (-1, 4, -10, path.T_end)
    assert path.t_threshold == pytest.approx(1.5527, abs=5e-5)


def test_continuation_gives_what_a_fresh_start_gives():
    """The jumps are long, so that pseudo-arclength steps are needed in D and in epsilon."""
    points = [(system_of(ratetip.prototype(epsilon)), D) for epsilon, D in ((1.3, 0.1), (1.3, 2e-4), (0.9, 0.01))]
    for point, continued in zip(points, likeliest_paths(points, 4), strict=True):
        (fresh,) = likeliest_paths([point], 4)
        for name in ("T_end", "M", "t_cross"):
            assert continued[name] == pytest.approx(fresh[name], abs=3e-6)


def test_sequences_become_dimensions_in_the_order_given():
    paths = ratetip.optimal_path(MODEL, [0.05, 0.008], 4, y=[1, 2])
    assert (paths.x.dims, paths.t_threshold.dims, paths.T_end.dims) == (("D", "s"), ("D", "y"), ("D",))
    np.testing.assert_allclose(paths.T_end, [1.4315586, 1.9383496], atol=1e-6)


@pytest.mark.parametrize(
    ("model", "time", "origin", "length"), [(mirrored(), 1, 0, -1), (rescaled(), 1000, 1850, 1e-3)]
)
def test_units_and_direction_do_not_matter(model, time, origin, length):
    path = ratetip.optimal_path(model, 0.008 * length**2 / time, 4 * length, y=1.5 * length)
    plain = ratetip.optimal_path(MODEL, 0.008, 4, y=1.5)
    assert float(path.M) == pytest.approx(float(plain.M), abs=1e-6)
    for name in ("T_end", "t_cross", "t_threshold"):
        assert (path[name] - origin) / time == pytest.approx(float(plain[name]), abs=2e-6)


def test_two_equal_pulses_give_two_paths_their_separation_apart():
    paths = ratetip.optimal_paths(pulses(0.52, 0.52), 0.01, 0.5)
    np.testing.assert_allclose(paths.T_end, [3.0388991, 33.0388991], atol=1e-6)
    single = float(ratetip.indicators(overshoot(), 0.01, -3, 0.5).escape_probability)
    np.testing.assert_allclose(paths.window_probability, [single, (1 - single) * single], rtol=1e-3)


@pytest.mark.parametrize(("heights", "likeliest"), [((0.45, 0.52), 1), ((0.52, 0.45), 0), ((0.4, 0.52, 0.35), 1)])
def test_the_optimal_path_is_that_of_the_likeliest_window(heights, likeliest):
    model = pulses(*heights)
    paths = ratetip.optimal_paths(model, 0.01, 0.5)
    assert paths.status.values.tolist() == [0] * len(heights)
    assert ((paths.window_start < paths.T_end) & (paths.T_end < paths.window_end)).all()
    assert ratetip.optimal_path(model, 0.01, 0.5).T_end == pytest.approx(3.0388991 + 30 * likeliest, abs=1e-6)


def test_a_path_ends_where_it_first_reaches_x_T():
    """Each period also has a higher maximum of M, whose path rests in the upper well and then falls back to x_T."""
    paths = ratetip.optimal_paths(overshoot("0.3 * sin(t/2)", (0, 40)), 0.03, 0.5)
    assert (paths.x.isel(s=slice(-1)) < 0.5).all()
    assert paths.sizes["mode"] == 3
    assert paths.T_end[2] - paths.T_end[1] == pytest.approx(4 * np.pi, abs=1e-6)


@pytest.mark.parametrize("ramp", ["min(1, max(0, t/2.58))", "(t*heaviside(t) - (t - 2.58)*heaviside(t - 2.58))/2.58"])
def test_errors_hold_across_the_corners_of_a_ramp(ramp):
    """The path rests before the ramp, so the first time changes nothing but the mesh."""
    drift, forcing = "lam - x*(1 + 6.2*(1 - x)^2)", f"1.1 + 0.257 * {ramp}"
    models = (Model(drift, forcing, x0=0.24, t_span=(t0, 30), settle=True) for t0 in (-12, -13.1, -14.7, -17))
    paths = [ratetip.optimal_path(model, 3e-4, 0.85) for model in models]
    assert np.ptp([path.T_end for path in paths]) <= 2 * max(path.T_end_error for path in paths) < 1e-7


@pytest.mark.parametrize(("height", "width", "D"), [(0.6531, 1.24, 0.168), (0.8, 2, 0.05)])
def test_a_linear_drift_has_its_closed_form(height, width, D):
    """M is the exponent of the Gaussian transition density, plus half the time taken."""

    def M(T):
        mean = quad(lambda t: height / np.cosh(t / width) * np.exp(t - T), -13, T, epsabs=1e-13)[0]
        return -((2 - mean) ** 2) / (2 * D * -np.expm1(-2 * (T + 13))) + (T + 13) / 2

    best = minimize_scalar(lambda T: -M(T), (0, 1, 2.5), tol=1e-10)
    path = ratetip.optimal_path(Model("lam - x", f"{height}*sech(t/{width})", x0=0, t_span=(-13, 28)), D, 2)
    assert (path.T_end, path.M) == pytest.approx((best.x, -best.fun), abs=1e-6)


def test_a_ripple_of_the_solver_is_no_window():
    """The flux rises steadily from the start, but is so faint there that a pass gives it a peak."""
    paths = ratetip.optimal_paths(overshoot("0.141 * (1 + tanh(0.377*t))", (-30, 40), settle=True), 0.024, 0.39)
    assert paths.sizes["mode"] == 1


@pytest.mark.parametrize(("epsilon", "D"), [(1.5, 0.008), (2, 0.0006)])
def test_above_the_critical_rate_there_is_a_path_but_no_crossing(epsilon, D):
    path = ratetip.optimal_path(ratetip.prototype(epsilon), D, 4, y=1.5)
    assert path.status == 0
    assert 0 < path.T_end < 1.9
    assert np.isnan([path.t_cross, path.t_threshold]).all()


def test_a_path_that_does_not_exist_says_why():
    still = ratetip.optimal_path(overshoot("0"), 0.05, 0.5)
    assert still.status == Status.no_optimum
    assert still.x.isnull().all()
    kinked = Model("lam - x*abs(1 - x)", "0.15 + 0.12*exp(-t^2/16)", x0=0.2, t_span=(-20, 40))
    assert ratetip.optimal_path(kinked, 0.001, 1.1).status == Status.drift_not_smooth
    assert ratetip.optimal_path(kinked, 0.001, 0.95).status == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"D": 0.01, "x_T": -4}, "wrong side"),
        ({"D": 0.01, "x_T": -1}, "must lie beyond"),
        ({"D": [0.01, -1], "x_T": 4}, "D must be positive"),
        ({"D": [], "x_T": 4}, "D must be a number or"),
        ({"D": 0.01, "x_T": 4, "y": -1}, "opposite sides"),
    ],
)
def test_bad_input_names_its_cause(arguments, message):
    with pytest.raises(ValueError, match=message):
        ratetip.optimal_path(MODEL, **arguments)


@pytest.mark.parametrize("x0", [-1.5, -0.5, 0.2])
def test_the_start_inside_the_well_has_no_bearing_on_the_timing(x0):
    path = ratetip.optimal_path(replace(MODEL, x0=x0), 0.008, 4)
    assert path.T_end == pytest.approx(1.9383496, abs=1e-5)
