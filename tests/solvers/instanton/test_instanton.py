import numpy as np
import pytest
from cases import CASES, answered, cases, fault, holds, solve
from scipy.integrate import solve_ivp
from scipy.special import erf

import ratetip
from ratetip import Model
from ratetip._model.model import system_of

NAMED = {case.get("name"): case["model"] for case in CASES if case["call"] == "tipping"}


def assert_action(result, right, uncertainty=0.0):
    assert result.status == 0
    assert abs(result.action - right) <= min(1e-5 * right, 3 * result.action_error + uncertainty)


@cases("instanton")
def test_cases(case):
    assert_action(solve(case), case["expect"]["action"], case["uncertainty"]["action"])


_WELL = {"drift": "-x", "x0": 0, "t_span": (0, 2), "tipped": "x > 1"}
_RING = "(x^2 + y^2 - 1)*(4 - x^2 - y^2)/4"
CLOSED_FORMS = {
    "a linear well": (_WELL, 0.5 / (1 - np.exp(-4))),
    "the nearer of two sides": (_WELL | {"drift": "-0.2 - x", "t_span": (0, 20), "tipped": "abs(x) > 1"}, 0.32),
    "tipped at the end": (NAMED["ends tipped, returns allowed"], (1 - np.exp(-2)) ** 2 / 8 / (1 - np.exp(-4))),
    "noise that vanishes at extinction": (NAMED["extinction with demographic noise"], 0.5 / np.expm1(1.5)),
    "a barrier, and the end of a very long span": (
        {"drift": "-sin(x)", "x0": 0, "t_span": (0, 4e5), "tipped": "x > 4", "tipped_at": "end"},
        2,
    ),
    "friction times the barrier, with noise in the velocity alone": (
        {"drift": {"x": "v", "v": "x - x^3 - v/2"}, "noise": {"v": 1}, "x0": {"x": -1, "v": 0}}
        | {"t_span": (0, 60), "tipped": "x > 0.5"},
        0.125,
    ),
    "other units, and stiff": (
        {"drift": {"a": "(a - a^3/1e12)/1e5", "b": "-b/100"}, "noise": {"a": 1e6, "b": 1e-7}, "x0": {"a": -1e6, "b": 0}}
        | {"t_span": (1e6, 4e6), "tipped": "a > 0"},
        0.25e-5,
    ),
    "from a stable cycle over an unstable one": (
        {"drift": {"x": f"y - x*{_RING}", "y": f"-x - y*{_RING}"}, "x0": {"x": 1, "y": 0}, "start": "x0"}
        | {"t_span": (0, 15), "tipped": "x^2 + y^2 > 5"},
        9 / 16,
    ),
}


@pytest.mark.parametrize("name", CLOSED_FORMS)
def test_closed_forms(name):
    keys, right = CLOSED_FORMS[name]
    assert_action(ratetip.instanton(Model(**keys)), right)


def test_the_noise_drives_the_path_and_pays_the_action():
    model = Model(**NAMED["harvesting with environmental noise"])
    found, system = ratetip.instanton(model), system_of(model)
    time, u = found.time.values, found.noise.values[0]

    def slope(t, x):
        return system.values("drift", x, t) + system.values("noise", x, t)[:, 0] * np.interp(t, time, u)

    orbit = solve_ivp(slope, time[[0, -1]], system.origin, t_eval=time, rtol=1e-8, atol=1e-10, max_step=0.5)
    np.testing.assert_allclose(orbit.y[0], found.x, atol=1e-3)
    assert found.x[-1] == pytest.approx(0.2, abs=1e-5)
    assert np.trapezoid(u**2 / 4, time) == pytest.approx(float(found.action), rel=1e-4)
    for shift in (-0.5, 0.5):
        assert ratetip.instanton(model, found.T_end + shift).action > found.action + 3 * found.action_error
    assert found.T_end_error < 0.01


def test_the_likelier_of_two_windows_is_found_whichever_comes_first():
    def pulses(first, second):
        forcing = f"{first}*exp(-(0.4*t)^2) + {second}*exp(-(0.4*(t - 30))^2)"
        return ratetip.instanton(Model("x - x^3 + lam", forcing, x0=-1, t_span=(-15, 45), tipped="x > -0.3"))

    early, late = pulses(0.32, 0.31), pulses(0.31, 0.32)
    assert_action(late, float(early.action), float(early.action_error))
    assert abs(late.T_end - early.T_end - 30) <= 3 * (late.T_end_error + early.T_end_error) < 0.01


def test_the_best_end_may_be_at_a_jump_of_the_forcing():
    model = Model("lam - x", "0.5*heaviside(7 - t)*heaviside(t - 5)", x0=0, t_span=(0, 20), tipped="x > 1")
    found = ratetip.instanton(model)
    assert_action(found, (1 + np.expm1(-2) / 2) ** 2 / 2 / (1 - np.exp(-14)))
    assert float(found.T_end) == pytest.approx(7, abs=1e-5)


def test_a_short_pulse_that_linearising_overlooks_is_found_in_a_long_span():
    drift, forcing = "lam - x^3 - x/10", "0.62*heaviside(0.2 - abs(t - 0.8))"
    keys = {"noise": "sqrt(1 + x^2/4)", "x0": 0, "start": "x0", "tipped": "x > 1"}
    short = ratetip.instanton(Model(drift, forcing, t_span=(0, 2), **keys), 1)
    long = ratetip.instanton(Model(drift, forcing, t_span=(0, 2e4), **keys))
    assert_action(long, float(short.action), float(short.action_error))


def test_the_least_minimum_need_not_have_the_cheapest_seed():
    model = Model("1/x - lam*x", "0.43*t", x0=1, start="x0", t_span=(0, 1.3), tipped="x < 0.4")
    free, last = ratetip.instanton(model), ratetip.instanton(model, 1.3)
    assert_action(free, float(last.action), float(last.action_error))


def test_a_repelling_jump_is_crossed_when_the_pulse_helps_most():
    """Up to the jump the system is linear, and beyond it the drift does the rest."""
    t = np.linspace(0.5, 2.9, 100_001)
    mean = 0.48 * 0.2 * np.sqrt(np.pi) * np.exp(1.64 - t) * (erf((t - 1.68) / 0.4) + erf(1.68 / 0.4))
    right = np.min((1 - mean) ** 2 / 2 / -np.expm1(-2 * t))
    drift, forcing = "2*heaviside(x - 1) - x + lam", "0.48*exp(-((t - 1.6)/0.4)^2)"
    found = ratetip.instanton(Model(drift, forcing, x0=0, start="x0", t_span=(0, 3.4), tipped="x > 1.5"))
    assert abs(found.action - right) <= 3 * found.action_error < 1e-3 * right


def test_the_action_vanishes_as_the_square_of_the_distance_from_the_critical_rate():
    def action(short):
        forcing = f"1.5*(tanh(2*{1 - short}*t) + 1)"
        return ratetip.instanton(Model("(x + lam)^2 - 1", forcing, x0=-1, t_span=(-12, 20), tipped="x > 2")).action

    assert action(1e-5) / action(1e-6) == pytest.approx(100, rel=1e-4)


def test_an_end_time_that_does_not_matter_has_a_wide_error():
    found = ratetip.instanton(Model("x - x^3", x0=-1, t_span=(0, 100), tipped="x > 0.5"))
    assert found.T_end + found.T_end_error >= 100


def test_an_orbit_that_tips_by_itself_has_no_action():
    with pytest.warns(UserWarning, match="tips_without_noise"):
        found = ratetip.instanton(Model("2 - x", x0=0, start="x0", t_span=(0, 5), tipped="x > 1"))
    assert found.action == 0
    assert abs(found.T_end - np.log(2)) <= 3 * found.T_end_error < 1e-5


@pytest.mark.parametrize("name", ["at a wall", "to extinction", "from a ramped cycle"])
def test_cases_that_are_easy_to_get_wrong(name):
    holds(fault(f"an instanton {name}"), answered(fault(f"an instanton {name}")))


def started(drift, x0, end, tipped, **keys):
    return Model(drift, x0=x0, t_span=(0, end), start="x0", tipped=tipped, **keys)


SINGULAR = {
    "waiting on a wall, in small units": (
        started("1e-13", 0, 1.5e4, "x < -4e-10", noise="1e-12", bounds=(None, 0), tipped_at="end"),
        40,
    ),
    "sliding along a wall": (
        started({"x": "-1", "y": "-y*(1 + x)"}, {"x": 0, "y": 0}, 20, "y > 1", bounds={"x": [0, None]}),
        0.5,
    ),
    "extinction that is all but sure": (started("-x/2", 20, 20, "x <= 0", noise="sqrt(x)"), 10 / np.expm1(10)),
    "noise that vanishes as another power": (started("0*x", -1, 2, "x >= 0", noise="(-x)^0.25"), 2 / 9),
    "a step of the forcing at the first time": (started("0.5*heaviside(t) - x", 0, 30, "x > 1"), 0.125),
    "growth without bound": (started("0.1*x", 100, 1e4, "x < 10", noise="x"), 0.1 * np.log(10)),
}


@pytest.mark.parametrize("name", SINGULAR)
def test_walls_jumps_and_vanishing_noise(name):
    model, right = SINGULAR[name]
    assert_action(ratetip.instanton(model), right)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (started({"x": "-x", "y": "-y"}, {"x": 0, "y": 0}, 5, "x > 1", noise={"y": 1}), "out_of_reach"),
        (started("-x", 0, 10, "x < -2", bounds=(-1, None)), "out_of_reach"),
        (started("0.1*x", 20, 100, "x <= 0", noise="x"), "out_of_reach"),
        (started("1 - x", 1, 20, "x <= 0", noise="sqrt(x)"), "out_of_reach"),
        (started("-x", 1, 1000, "x <= 0", noise="sqrt(x)"), "minimum_not_found.*all but tips"),
    ],
)
def test_failures_give_their_cause(model, message):
    with pytest.warns(UserWarning, match=message):
        assert np.isnan(ratetip.instanton(model).action)


def test_bad_requests_are_refused():
    with pytest.raises(ValueError, match="within t_span"):
        ratetip.instanton(Model(**_WELL), 6)
    with pytest.raises(ValueError, match="what counts as tipping"):
        ratetip.instanton(ratetip.prototype())
