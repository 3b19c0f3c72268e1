import numpy as np
import pytest
from cases import cases, solve
from scipy.special import ndtr

import ratetip
from ratetip import Model

TOL = 0.04


def deviation(run, name, exact, uncertainty=0.0):
    return np.max(np.abs(run[name].values - exact) / np.hypot(run[f"{name}_error"].values, uncertainty))


@cases("tipping")
def test_reference_case(case):
    start, end = case["model"]["t_span"]
    run = solve(case, method="sampling", tol=TOL, dt=(end - start) / 20)
    assert run.status == 0
    assert run.escape_probability_error <= TOL * run.escape_probability
    for name, exact in case["expect"].items():
        assert deviation(run, name, exact, case["uncertainty"][name]) < 3.5


def double_well(forcing, t_span):
    return Model({"x": "x - x^3 + lam"}, forcing, x0={"x": -1}, t_span=t_span, tipped="x > 0.7")


RAMP = "1.5*(tanh(1.575*t) + 1)"


@pytest.mark.parametrize(
    ("model", "D"),
    [
        pytest.param(Model("(x + lam)^2 - 1", RAMP, x0=-1, t_span=(-6, 10), tipped="x > 2"), 3.7e-4, id="1e-12"),
        pytest.param(double_well("0.3*exp(-(t/3)^2) + 0.47*exp(-((t - 12)/1.2)^2)", (-7, 20)), 0.004, id="two windows"),
        pytest.param(Model("-x", x0=0, t_span=(0, 5), tipped="abs(x - 0.01) > 1"), 0.022, id="both tails at the start"),
    ],
)
def test_rare_tipping_and_all_its_times(model, D):
    """The last quantile is of those that linger on the separatrix, which a careless guide gives up."""
    run, solved = ratetip.tipping(model, D, 0.02, method="sampling", dt=0.5), ratetip.tipping(model, D, dt=0.5)
    assert solved.escape_probability < 1e-5
    for name in ("escape_probability", "t_mean", "t_quantile"):
        assert deviation(run, name, solved[name].values, solved[f"{name}_error"].values) < 3.5


def test_the_few_that_tip_long_before_a_pulse_are_sought():
    """They are 1% of all, and move the mean time by several errors."""
    forcing = "0.85*exp(-((t - 12)/0.63)^2)"
    model = Model("(lam - 1)*x - x^3 + 0.05", forcing, x0=0, t_span=(0, 18), tipped="abs(x) > 0.62")
    runs = [ratetip.tipping(model, 0.013, 0.1, method="sampling", dt=9, seed=seed) for seed in (0, 1)]
    early = 1 - ratetip.tipping(model, 0.013, dt=9).survival.sel(t=9)
    assert all(0.6 < (1 - run.survival.sel(t=9)) / early < 1.6 for run in runs)


def demographic(drift, x0, tipped, end, noise="sqrt(x)", **keys):
    return Model(drift, x0=x0, noise=noise, t_span=(0, end), tipped=tipped, **keys)


@pytest.mark.filterwarnings("ignore:start_is_cut")
@pytest.mark.parametrize(
    ("model", "D"),
    [
        pytest.param(demographic("x*(1-x)/2", 0.2, "x <= 0", 30, "sqrt(x*(1-x))", start="x0"), 0.1, id="fixation"),
        pytest.param(demographic("0.24", 1, "x <= 0", 3, start="x0"), 0.3, id="extinction despite immigration"),
        pytest.param(demographic("0.015 - x", 0.015, "x > 0.6", 4, bounds=(0, None)), 0.3, id="a singular start"),
        pytest.param(demographic("x*(1 - x)", 1, "x <= 0", 10), 0.03, id="rare extinction from the well"),
        pytest.param(demographic("0", 0.3, "x > 1", 2, start="x0", calculus="stratonovich"), 0.3, id="Stratonovich"),
    ],
)
def test_walls_on_which_the_noise_dies(model, D):
    run, solved = ratetip.tipping(model, D, 0.02, method="sampling", dt=1), ratetip.tipping(model, D)
    assert (run.status, solved.status) == (0, 0)
    for name in ("escape_probability", "t_mean"):
        assert deviation(run, name, float(solved[name])) < 3.5


def test_twenty_variables_end_in_a_gaussian_tail():
    names = [f"x{i}" for i in range(20)]
    tipped = f"{' + '.join(names)} > sqrt(20)"
    model = Model(
        {x: f"-{x}" for x in names},
        x0=dict.fromkeys(names, 0),
        start="x0",
        t_span=(0, 2),
        tipped=tipped,
        tipped_at="end",
    )
    exact = ndtr(-1 / np.sqrt(-0.05 * np.expm1(-4)))
    assert deviation(ratetip.tipping(model, 0.05, TOL, dt=1), "escape_probability", exact) < 3.5


def test_a_system_starts_with_the_true_tail_of_its_well():
    """In so short a time only those near the barrier tip, and a Gaussian would have next to none there."""
    system = Model({"x": "x - x^3", "y": "x - 2*y"}, x0={"x": -1, "y": -0.5}, t_span=(0, 3), tipped="x > 0.5")
    exact = ratetip.tipping(Model("x - x^3", x0=-1, t_span=(0, 3), tipped="x > 0.5"), 0.03).escape_probability
    assert deviation(ratetip.tipping(system, 0.03, TOL, dt=1), "escape_probability", float(exact)) < 3.5


@pytest.mark.filterwarnings("ignore:start_is_cut")
def test_a_system_beside_extinction_starts_as_its_one_variable_would():
    drift, noise = {"x": "x*(1 - x)", "y": "x - 2*y"}, {"x": "sqrt(x)", "y": 1}
    run = ratetip.tipping(demographic(drift, {"x": 1, "y": 0.5}, "x <= 0", 5, noise), 0.06, TOL, dt=1)
    exact = ratetip.tipping(demographic("x*(1 - x)", 1, "x <= 0", 5), 0.06).escape_probability
    assert deviation(run, "escape_probability", float(exact)) < 3.5
