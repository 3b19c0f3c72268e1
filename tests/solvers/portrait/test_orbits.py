from dataclasses import replace

import numpy as np
import pytest
from cases import CASES, answered, fault, holds
from models import overshoot
from scipy.integrate import quad, solve_ivp

import ratetip
from ratetip import Model
from ratetip._model.model import system_of
from ratetip._solvers.portrait.run import orbit_run
from ratetip._status import Status

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
FOLD = 2 / 27**0.5


def case_model(name, **changes):
    keys = next(case["model"] for case in CASES if case.get("name") == name and case["call"] == "critical_rate")
    return Model(**keys).with_parameters(**changes)


def assert_within(found, name, exact, most):
    """The error is honest, and small."""
    assert not (np.abs(found[name] - exact) > found[f"{name}_error"]).any()
    assert found[f"{name}_error"].max() < most
    np.testing.assert_array_equal(np.isnan(found[name]), np.isnan(exact))


def test_the_prototype_tips_by_its_rate():
    found = ratetip.orbits(replace(ratetip.prototype(1.5), tipped="x > 2"))
    lam = found.forcing.values
    assert (found.attrs["mechanism"], found.tips, found.status) == ("rate", 1, Status.ok)
    assert_within(found, "equilibrium", [-lam - 1, -lam + 1], 1e-11)
    assert_within(found, "followed_state", -lam - 1, 1e-9)
    assert_within(found, "threshold", [lam * np.nan, lam * 0 + 2], 1e-11)
    np.testing.assert_array_equal(found.stable, [lam * 0 + 1, lam * 0])
    assert np.isnan([found.t_fold, found.t_hopf]).all()

    def f(t, x):
        return (x + 1.5 * (np.tanh(2.25 * t) + 1)) ** 2 - 1

    def meets(t, x):
        return x[0] - 2

    meets.terminal = True
    peer = solve_ivp(f, (-10, 10), [-1], "DOP853", events=meets, rtol=1e-13, atol=1e-13, dense_output=True)
    assert_within(found, "t_tipped", peer.t[-1], 1e-7)
    before = found.sel(t=slice(None, peer.t[-1]))
    assert_within(before, "orbit", peer.sol(before.t)[0], 1e-6)


def test_at_the_critical_rate_the_separatrix_is_a_straight_line_in_lam():
    found = ratetip.orbits(ratetip.prototype(4 / 3 - 1e-3))
    assert (found.attrs["mechanism"], found.tips) == ("noise", 0)
    middle = found.sel(t=slice(0, None), side=1)
    np.testing.assert_allclose(middle.separatrix, -middle.forcing / 3 - 1, atol=1e-3)
    assert found.separatrix.sel(side=-1).isnull().all()


@pytest.mark.parametrize("tipped", ["x > 0.5", None])
@pytest.mark.parametrize(("height", "mechanism"), [(0.52, "noise"), (0.8, "bifurcation")])
def test_an_overshoot_passes_a_fold(height, mechanism, tipped):
    found = ratetip.orbits(overshoot(f"{height} * exp(-(0.4*t)^2)", tipped=tipped))
    assert found.attrs["mechanism"] == mechanism
    assert_within(found, "t_fold", -np.sqrt(np.log(height / FOLD)) / 0.4, 1e-7)
    assert_within(found, "forcing_at_fold", FOLD, 1e-8)
    np.testing.assert_array_equal(found.equilibrium.count("branch"), np.where(found.forcing < FOLD, 3, 1))
    np.testing.assert_array_equal(found.stable == 1, np.abs(found.equilibrium) > 3**-0.5)
    assert np.abs(found.equilibrium - found.equilibrium**3 + found.forcing).max() < 1e-13
    assert np.abs(found.equilibrium.diff("t")).max() < 0.05
    if mechanism == "bifurcation" and tipped is None:
        assert_within(found, "t_tipped", found.t_fold, 1e-5)


def test_a_threshold_may_be_crossed_by_tracking_and_may_move():
    found = ratetip.orbits(Model("lam - x", "t/10", x0=0, t_span=(0, 50), tipped="abs(x) > 3 - t/20"))
    assert found.attrs["mechanism"] == "threshold"
    assert_within(found, "threshold", np.outer([-1, 1], 3 - found.t / 20), 1e-11)
    assert found.t_tipped == pytest.approx(3.1 / 0.15, abs=1e-7)


def test_equilibria_on_a_wall_on_a_jump_and_on_every_scale_are_found_and_poles_are_not():
    def at_start(drift, x0, **keys):
        found = ratetip.orbits(Model(drift, x0=x0, t_span=(0, 1), **keys), dt=0.5).isel(t=0)
        return dict(zip(np.round(found.equilibrium.values, 9), found.stable.values, strict=True))

    assert at_start("x*(x - 1e-5)*(1 - x)", 1, bounds={"x": [0, None]}) == {0: 1, 1e-5: 0, 1: 1}
    assert at_start("sqrt(x) - x", 1) == {0: 0, 1: 1}
    assert at_start("(x - 1)*(2 - x)", 2, bounds={"x": [0, 5]}) == {0: 1, 1: 0, 2: 1}
    assert at_start("0.2 - sign(x - 1)", 1) == {1: 1}
    assert at_start("(1 - x)/(x + 1.03)", 1) == {1: 1}
    assert at_start("-x*exp(-x^2)", 0) == {0: 1}


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize("extra", [{}, {"y": "x^2 - y"}])
def test_the_followed_state_takes_the_orbits_branch_of_a_pitchfork(side, extra):
    start = {"x": 0.1 * side} | dict.fromkeys(extra, 0)
    found = ratetip.orbits(
        Model({"x": "lam*x - x^3"} | extra, "t/10 - 0.503", x0=start, t_span=(0, 30), tipped="x > 9")
    )
    followed = found.followed_state.sel(component="x") if extra else found.followed_state
    np.testing.assert_allclose(followed * abs(followed), side * np.maximum(found.forcing, 0), atol=1e-8)
    assert np.isnan(found.t_fold)


def test_a_system_meets_a_hopf_point_and_then_a_fold():
    # The Bogdanov-Takens normal form: u = -sqrt(-lam) has the trace 0.5 + u.
    drift, start = {"u": "v", "v": "lam + 0.5*v + u^2 + u*v"}, {"u": -1, "v": 0}
    keys = {"tipped": "u > 2", "definitions": {"w": "u^2"}, "observe": ["w"]}
    found = ratetip.orbits(Model(drift, "t/50 - 1", x0=start, t_span=(0, 61), **keys))
    assert_within(found, "t_hopf", 37.5, 1e-5)
    assert_within(found, "t_fold", 50, 1e-5)
    assert found.attrs["mechanism"] == "bifurcation"
    before = found.sel(t=slice(0, 49.9))
    root = np.sqrt(-before.forcing.values)
    assert_within(before, "followed_state", [-root, 0 * root, root**2], 1e-8)
    assert_within(before.sel(component="u"), "equilibrium", [-root, root], 1e-8)
    np.testing.assert_array_equal(before.stable.sel(branch=0, t=[37, 38]), [1, 0])


@pytest.mark.parametrize(("height", "fold"), [(0.3, np.nan), (0.5, 2)])
def test_a_system_is_followed_across_a_jump_of_the_forcing(height, fold):
    drift = {"u": "u - u^3 + lam", "v": "u - v"}
    found = ratetip.orbits(Model(drift, f"{height}*heaviside(t - 2)", x0={"u": -1, "v": -1}, t_span=(0, 5)), dt=1 / 3.4)
    assert found.t_fold == pytest.approx(fold, abs=1e-7, nan_ok=True)
    last = np.roots([-1, 0, 1, height]).min().real if np.isnan(fold) else np.nan
    np.testing.assert_allclose(found.followed_state[:, -1], last)
    assert found.attrs["mechanism"] == "unknown"


@pytest.mark.parametrize(
    ("name", "changes", "mechanism"),
    [
        ("compost bomb", {"v": 0.08}, "noise"),
        ("compost bomb", {"v": 0.09}, "rate"),
        ("plants and herbivores", {"r": 0.05}, "rate"),
        ("three-box AMOC", {"Tp": 400}, "rate"),
        ("three-box AMOC", {"H1": 0.5}, "bifurcation"),
    ],
)
def test_published_systems_tip_as_their_authors_say(name, changes, mechanism):
    found = ratetip.orbits(case_model(name, **changes))
    assert (found.attrs["mechanism"], found.status) == (mechanism, Status.ok)


def test_a_chaotic_orbit_is_flagged():
    drift = {"x": "10*(y - x)", "y": "x*(28 - z) - y", "z": "x*y - 8/3*z"}
    with pytest.warns(UserWarning, match="sensitive_orbit"):
        found = ratetip.orbits(Model(drift, x0={"x": 1, "y": 1, "z": 20}, t_span=(0, 60), start="x0"))
    np.testing.assert_allclose(
        np.sort(found.equilibrium.sel(component="x", t=30)), np.array([-1, 0, 1]) * 72**0.5, atol=1e-9
    )
    assert not found.stable.any()


def test_a_failure_names_its_cause_and_keeps_the_shapes():
    results = [
        orbit_run(system_of(Model(drift, x0=1, t_span=(0, 5), start="x0", tipped="x > 9")))
        for drift in ("-x", "-1 - sqrt(x)", "-1 - x^2")
    ]
    assert [one["status"] for one in results] == [Status.ok, Status.drift_not_finite, Status.runs_away]
    assert len({tuple(sorted((name, np.shape(value)) for name, value in one.items())) for one in results}) == 1


def test_an_orbit_that_rounding_has_put_on_an_unstable_state_is_flagged():
    drift = {"u": "(u - 1)*(lam - (u - 1)^2)", "v": "u - v"}
    with pytest.warns(UserWarning, match="sensitive_orbit"):
        ratetip.orbits(Model(drift, "tanh(t/100)", x0={"u": 1.1, "v": 1}, t_span=(-500, 900)), dt=10)


@pytest.mark.parametrize(
    ("drift", "tipped", "walls", "when"),
    [
        ("0.3 - x", "x < 0.3", {}, np.nan),
        ("-50*x", "x <= 0", {"x": [0, None]}, np.nan),
        ("-x", "x < 1e-20", {}, np.log(1e20)),
        ("-sqrt(x)", "x <= 0", {}, 2),
        ("-sqrt(x)", "x <= 0", {"x": [0, None]}, 2),
    ],
)
def test_tending_to_a_threshold_is_not_reaching_it(drift, tipped, walls, when):
    found = ratetip.orbits(Model(drift, x0=1, t_span=(0, 90), start="x0", tipped=tipped, bounds=walls), dt=9)
    assert found.t_tipped == pytest.approx(when, abs=1e-5, nan_ok=True)


@pytest.mark.parametrize("name", ["an asymptote", "a power grid that blows up after it tips"])
def test_cases_that_are_easy_to_get_wrong(name):
    found = answered(fault(name))
    holds(fault(name), found)
    assert found.status == Status.ok
    assert ratetip.plot(found).axes


_WALLS = {"bounds": {"x": [0, None]}}


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(
    ("drift", "x0", "tipped", "keys", "when"),
    [
        ("-x", -1e-20, "x >= 0", {}, np.nan),
        ("-x", 1e20, "x <= 0", _WALLS, np.nan),
        ("-x", 1, "x <= 0", {"tipped_at": "end"}, np.nan),
        ("1 - exp(x)", 1, "x <= 0", {}, np.nan),
        ("0.001 - x", 1, "x <= 0.001", {}, np.nan),
        ({"x": "y - x", "y": "-2*y"}, {"x": 1, "y": 1}, "x <= 0", _WALLS, np.nan),
        ({"x": "y - x", "y": "x - y"}, {"x": 1, "y": 0}, "x <= y", {}, np.nan),
        ("-x - heaviside(t - 900)", 1, "x <= 0", {}, 900),
        ("-sign(x)", 1, "x <= 0", {}, 1),
        ("0.2 - sign(x - 3)", 4, "x <= 3", {}, 1.25),
        ("3 - x - heaviside(x - 9)", 4, "x <= 3", {}, np.nan),
        ("-x", 1, "x < 1e-200", {}, np.log(1e200)),
    ],
)
def test_neither_underflow_nor_rounding_tips_an_orbit_in_a_long_span(drift, x0, tipped, keys, when):
    found = ratetip.orbits(Model(drift, x0=x0, t_span=(0, 2000), start="x0", tipped=tipped, **keys), dt=200)
    assert found.t_tipped == pytest.approx(when, abs=1e-6, nan_ok=True)
    assert found.tips == np.isfinite(when)


@pytest.mark.filterwarnings("error::UserWarning")
def test_growth_away_from_the_threshold_is_followed_for_decades_and_may_turn():
    found = ratetip.orbits(Model("(0.1 - t/1e4)*x", x0=100, t_span=(0, 3000), start="x0", tipped="x < 10"), dt=50)
    np.testing.assert_allclose(found.orbit[:40], 100 * np.exp(0.1 * found.t - 5e-5 * found.t**2)[:40], rtol=1e-8)
    assert_within(found, "t_tipped", 1000 + np.sqrt(1e6 + 2e4 * np.log(10)), 1e-5)
    assert_within(found.sel(side=-1), "threshold", 10, 1e-9)


def test_a_verdict_that_stands_is_kept_when_the_steps_run_out(monkeypatch):
    monkeypatch.setattr("ratetip._solvers.orbits.stepping._MAX_VALUES", 3000)
    for level, tips, when in ((0.5, 1, np.pi / 6), (2, np.nan, np.nan)):
        model = Model({"x": "y", "y": "-x"}, x0={"x": 0, "y": 1}, t_span=(0, 1e6), start="x0", tipped=f"x > {level}")
        with pytest.warns(UserWarning, match="orbit_not_resolved"):
            found = ratetip.orbits(model, dt=1e5)
        np.testing.assert_allclose([found.tips, found.t_tipped], [tips, when], atol=1e-9)


def test_a_well_that_splits_under_an_orbit_at_rest_has_no_fold():
    with pytest.warns(UserWarning, match="depends_on_t_span"):
        found = ratetip.orbits(Model("lam*(x - 0.3) - (x - 0.3)^3", "t/10 - 1", x0=0.3, t_span=(0, 30)), dt=5)
    assert found.tips == 0
    assert np.isnan(found.t_fold)
    assert abs(found.followed_state[-1] - 0.3) == pytest.approx(np.sqrt(2))


def test_a_variable_that_starts_at_zero_and_all_but_dies_out_comes_back_on_time():
    keys = {"x0": 0, "start": "x0", "t_span": (0, 100), "tipped": "x > 1"}
    found = ratetip.orbits(Model("lam*x + max(0, 1 - t)", "t/10 - 4", **keys), dt=10)
    seeded = quad(lambda t: (1 - t) * np.exp(4 * t - t**2 / 20), 0, 1)[0]
    assert abs(found.t_tipped - 40 - np.sqrt(1600 - 20 * np.log(seeded))) <= 3 * found.t_tipped_error < 1e-4
