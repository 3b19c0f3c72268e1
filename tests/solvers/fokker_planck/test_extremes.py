"""Narrow sets, thresholds that meet, heavy tails, long spans, weak noise and walls where the noise dies."""

import numpy as np
import pytest
from cases import answered, fault, holds
from scipy.integrate import quad
from scipy.special import gammaincc
from scipy.stats import invgamma, norm

import ratetip
from ratetip import Model

pytestmark = pytest.mark.filterwarnings("error")


def from_point(drift, tipped, end, x0=0, **keys):
    return Model(drift, x0=x0, start="x0", t_span=(0, end), tipped=tipped, **keys)


def passage(drift, distance, D, t):
    """The probability that Brownian motion with a drift has gone `distance` by `t`."""
    spread = np.sqrt(2 * D * t)
    image = drift * distance / D + norm.logcdf((-distance - drift * t) / spread)
    return norm.cdf((drift * t - distance) / spread) + np.exp(image)


def assert_covered(run, name, exact):
    assert np.all(abs(run[name] - exact) <= 4 * run[f"{name}_error"] + 1e-12 * abs(exact)), name
    np.testing.assert_allclose(run[name], exact, rtol=2e-3, atol=1e-7)


@pytest.mark.parametrize(
    "name",
    [
        "bounds that meet",
        "very weak noise",
        "risk beside a wall where the noise dies",
        "a heavy tail",
        "a heavy stationary tail",
        "geometric growth",
        "a narrow tipped set",
        "early times in a long span",
        "steady escape",
    ],
)
def test_cases(name):
    holds(fault(name), answered(fault(name)))


def test_a_slow_ramp():
    case = fault("a slow ramp, sampled")
    holds(case, answered(case | {"args": {"D": case["args"]["D"], "dt": case["args"]["dt"]}}))


@pytest.mark.parametrize(
    ("tipped", "distance", "unit"),
    [
        ("abs(x - 1.3) <= 0", 1.3, 1),
        ("(x + 1.3)^2 < 1e-10", 1.3 - 1e-5, 1),
        ("x^2 - 2.6*x + 1.689999 < 0", 1.299, 1),
        ("exp(-((x - 1.3)/1e-9)^2) > 0.5", 1.3, 1),
        ("heaviside(x - 1.3)*heaviside(1.30001 - x) > 0.5", 1.3, 1),
        ("max(1e-5 - abs(x - 1.3), x - 3) > 0", 1.3 - 1e-5, 1),
        ("abs(x - 1.3e-12) < 1e-16", 1.2999, 1e-12),
        ("abs(x - 1.3e12) < 1e8", 1.2999, 1e12),
    ],
)
def test_a_narrow_set_is_a_threshold(tipped, distance, unit):
    run = ratetip.tipping(from_point("0", tipped, 1), 0.5 * unit**2).isel(t=slice(1, None))
    assert_covered(run, "survival", 1 - passage(0, distance, 0.5, run.t))


def test_a_narrow_set_that_sweeps_over_the_orbit_keeps_the_survivors_on_their_side():
    run = ratetip.tipping(from_point("0", "abs(x - 1.3 + t) < 1e-4", 2), 0.05)
    assert_covered(run, "escape_probability", passage(1, 1.2999, 0.05, 2))
    assert_covered(run.sel(side=1), "threshold", 1.2999 - run.t)


@pytest.mark.parametrize(
    "model",
    [
        from_point("3.8", "abs(x - 3*t) > 1.5*(1 - t/2)", 3),
        from_point("-0.8", "abs(x) > 1.5*abs(1 - t/2)", 3),  # they part again
        from_point("0.8", "abs(x) > 1.5*(1 - t/2)", 2500),
    ],
)
def test_thresholds_that_meet_do_so_in_any_frame(model):
    assert_covered(ratetip.tipping(model, 0.5), "t_mean", fault("bounds that meet")["expect"]["t_mean"])


def test_a_deadline_takes_all_that_are_left():
    run = ratetip.tipping(from_point("0.3", "max(x - 1, t - 1) > 0", 2), 0.1)
    assert_covered(run, "t_mean", 1 - quad(lambda t: passage(0.3, 1, 0.1, t), 0, 1)[0])


def test_a_threshold_that_meets_a_wall_takes_all():
    assert_covered(
        ratetip.tipping(from_point("0", "x > 1 - t", 2, 0.2, bounds=[0, None]), 0.1), "escape_probability", 1
    )


def test_the_moments_of_geometric_growth():
    mu, D, x0 = 0.1, 0.03, -1e-9
    run = ratetip.tipping(from_point(f"{mu}*x", f"x > {x0 / 2}", 200, x0, noise="x"), D).isel(t=slice(1, None))
    mass, first, second = (
        x0**k * np.exp(k * (mu + (k - 1) * D) * run.t) * (1 - passage(D - mu - 2 * k * D, np.log(2), D, run.t))
        for k in range(3)
    )
    assert_covered(run, "survival", mass)
    assert_covered(run, "mean", first / mass)
    assert_covered(run, "variance", second / mass - (first / mass) ** 2)


def test_growth_beyond_any_mesh_keeps_its_probability_and_says_so():
    with pytest.warns(UserWarning, match="runs_away|heavy_tail"):
        run = ratetip.tipping(from_point("0.2*x", "x < 10", 3000, 100, noise="x"), 0.1)
    assert_covered(run, "escape_probability", 0.1)
    assert run.variance[-1].isnull()


def test_a_drift_that_overflows_far_down_its_slope_is_a_runaway():
    """The second is the first in asinh(x)."""
    keys, g = {"tipped_at": "end", "calculus": "stratonovich"}, "1/sqrt(1 + sinh(x)^2)"
    with pytest.warns(UserWarning, match="runs_away"):
        plain = ratetip.tipping(from_point("x^2 - 1", "x > 2", 3, **keys), 0.3, dt=1)
    with pytest.warns(UserWarning, match="runs_away"):
        bent = ratetip.tipping(from_point(f"(sinh(x)^2 - 1)*{g}", "sinh(x) > 2", 3, noise=g, **keys), 0.3, dt=1)
    assert_covered(bent, "escape_probability", float(plain.escape_probability))


def test_an_infinite_variance_is_not_given():
    with pytest.warns(UserWarning, match="heavy_tail"):
        run = ratetip.tipping(Model("1 - x", noise="x", x0=1, t_span=(0, 2), tipped="x < 0.2", tipped_at="end"), 1.3)
    assert_covered(run, "escape_probability", invgamma.cdf(0.2, 1 + 1 / 1.3, scale=1 / 1.3))
    assert_covered(run, "mean", 1)
    assert run.variance.isnull().all()


@pytest.mark.parametrize(
    ("drift", "noise", "D", "end", "variance"),
    [("-x", "sqrt(1 + x^2)", 0.7, 5, 7 / 3), ("-x/(1 + x^2)", "1", 0.28, 5, 1.75), ("-x", "1", 1, 1e-3, 1)],
)
def test_a_stationary_start_has_its_whole_tail(drift, noise, D, end, variance):
    run = ratetip.tipping(Model(drift, noise=noise, x0=0, t_span=(0, end), tipped="x > 3", tipped_at="end"), D)
    assert_covered(run, "variance", variance)


def test_early_times_keep_their_digits_in_any_span():
    run = ratetip.tipping(from_point("0", "x > 1", 1e10), 0.5)
    assert_covered(run, "t_peak", fault("early times in a long span")["expect"]["t_peak"])
    assert_covered(run, "t_quantile", norm.isf(run["quantile"] * passage(0, 1, 0.5, 1e10) / 2) ** -2)


def steady_rate(D):
    """The inverse of the mean time in which x' = x^2 - 1 passes from -1 to 3."""

    def inner(y):
        return quad(lambda z: np.exp((y - y**3 / 3 - z + z**3 / 3) / D), -4, y, points=[-1], epsrel=1e-11, epsabs=0)[0]

    return D / quad(inner, -1, 3, points=[1], epsrel=1e-10, epsabs=0)[0]


@pytest.mark.parametrize(("D", "end"), [(0.03, 1e12), (0.04, 1e15)])
def test_steady_escape_over_any_span(D, end):
    run = ratetip.tipping(Model("x^2 - 1", x0=-1, t_span=(0, end), tipped="x > 3"), D).isel(t=slice(1, None))
    rate = steady_rate(D)
    assert_covered(run, "survival", np.exp(-rate * run.t))
    assert_covered(run, "escape_density", rate * np.exp(-rate * run.t))


def test_an_early_pulse_counts_as_much_in_a_long_span():
    short, long = (
        ratetip.tipping(
            Model("x^2 - 1 + lam", "0.9*exp(-(t - 6)^2)", x0=-1, t_span=(0, end), tipped="x > 3"), 0.03, tol
        )
        for end, tol in ((50, 1e-5), (1e9, 1e-3))
    )
    assert_covered(long, "escape_probability", float(short.escape_probability) + 1e9 * steady_rate(0.03))


def test_very_weak_noise_leaves_an_unstable_state_at_a_known_time():
    run = ratetip.tipping(from_point("x", "abs(x) > 1", 40), 1e-16)
    assert_covered(run, "t_mean", (np.euler_gamma + np.log(2 / 1e-16)) / 2)


@pytest.mark.parametrize("drift", [0.029, 0.02, -0.01])
def test_the_risk_of_extinction_of_a_squared_bessel_process(drift):
    run = ratetip.risk(from_point(f"{drift}", "x <= 0", 3, 0.1, noise="sqrt(x)"), 0.03).isel(t=slice(None, -1))
    exact = gammaincc(1 - drift / 0.03, run.position.values / 0.03 / (3 - run.t.values[:, None]))
    assert (abs(run.risk - exact) <= 4 * run.risk_error + 1e-12).all()


@pytest.mark.parametrize("tipped_at", ["first", "end"])
def test_every_estimate_has_an_error(tipped_at):
    model = from_point("0", "x > 1", 1, tipped_at=tipped_at)
    for run in (ratetip.tipping(model, 0.5, dt=0.05, density=True), ratetip.risk(model, 0.5)):
        exact = {"status", "caution", "forcing"}
        assert {name for name in run if not name.endswith("_error") and f"{name}_error" not in run} <= exact


def test_the_error_of_the_density_covers_it():
    run = ratetip.tipping(from_point("0", "x > 1", 1), 0.5, dt=0.05, density=True).isel(t=slice(1, None))
    x, spread = run.position.values, np.sqrt(run.t.values[:, None])
    assert (abs(run.density - norm.pdf(x, 0, spread) + norm.pdf(x, 2, spread)) <= 4 * run.density_error).all()


@pytest.mark.parametrize("call", [ratetip.tipping, ratetip.risk])
def test_a_pole_of_the_drift_is_a_wall(call):
    """The distance of Brownian motion in three dimensions from a point."""
    k = np.pi / 2 * np.arange(1, 50)
    stays = np.sum(-2 * np.cos(2 * k) * np.sin(k) / k * np.exp(-(k**2) / 2))
    assert_covered(call(from_point("1/(x - 3)", "x < 1", 1, 2), 0.5), "escape_probability", 1 - stays)


def test_a_kink_in_the_noise_costs_the_risk_no_digits():
    """In u = 2 log(1 + |x| / 2) the noise is plain."""
    run = ratetip.risk(from_point("0", "abs(x) > 1", 1, noise="1 + abs(x)/2", calculus="stratonovich"), 0.16)
    distances = 2 * np.log(1.5) * np.array([1, 3, 5])
    assert_covered(run, "escape_probability", 2 * passage(0, distances, 0.16, 1) @ [1, -1, 1])
    assert run.escape_probability_error < 1e-5


def test_the_decay_rate_holds_up_to_a_step_between_two_output_times():
    model = Model("-lam*x", "1 + heaviside(t - 7.701)", x0=0, t_span=(0, 16), tipped="x > 1", tipped_at="end")
    run = ratetip.tipping(model, 0.02, dt=0.032).sel(t=slice(0.1, 7.7))
    assert_covered(run, "decay_rate", -np.expm1(-0.032) / 0.032)


def test_a_threshold_that_jumps_past_the_mean_takes_most_at_that_time():
    run = ratetip.tipping(Model("-x", "4*heaviside(t - 3)", x0=0, t_span=(0, 5), tipped="x + lam > 3.9"), 0.01)
    assert_covered(run.sel(quantile=[0.05, 0.5, 0.75]), "t_quantile", 3)
    assert_covered(run.sel(t=slice(0.1, 2.99)), "decay_rate", -np.expm1(-run.lag) / run.lag)


def test_a_threshold_that_jumps_leaves_the_errors_of_the_times_small():
    run = ratetip.tipping(from_point("-x", "x + lam > 1.1", 8, forcing="heaviside(t - 3)"), 0.1)
    assert run.t_quantile_error.max() < 0.1


def test_ripples_after_the_first_outflow_are_no_peak():
    assert ratetip.tipping(Model("-x - lam", "3*tanh(3*t)", x0=0, t_span=(0, 10), tipped="x > 1"), 0.05).t_peak.isnull()


def test_ripples_at_the_far_boundary_do_not_hide_a_rare_escape_from_survival():
    keys = {"forcing": "0.18*heaviside(t - 11.13)", "noise": "1 + min(abs(x), 2)/2", "calculus": "stratonovich"}
    run = ratetip.tipping(from_point("x - x^3 + lam", "x > -0.12", 19, x0=-1, **keys), D=0.0031, dt=0.19)
    assert 0 < run.escape_probability < 1e-8
    assert 1 - run.survival.values[-1] == pytest.approx(float(run.escape_probability), rel=1e-6, abs=0)


def test_all_tip_long_before_the_first_lag_ends():
    run = ratetip.tipping(from_point("-0.3", "abs(x) > 1", 6800), D=0.00021, dt=68)
    assert run.status == 0
    assert_covered(run, "t_mean", 1 / 0.3)


def test_lags_from_a_quiet_stretch_follow_the_runaway_after_a_step():
    model = from_point("x^2 - 1 + lam", "x > 2.8", 38, x0=-1, forcing="1.6*heaviside(t - 28.39)", tipped_at="end")
    with pytest.warns(UserWarning, match="runs_away"):
        run = ratetip.tipping(model, D=0.0067, dt=3.8)
    assert run.status == 0
    assert_covered(run, "escape_probability", 1.0)
    before = run.sel(t=slice(0, 28))  # the barrier is 200 D high, so none tip
    assert np.all(1 - before.survival <= before.survival_error)


@pytest.mark.parametrize("foot", [0, 1e-17, 1e-8])
def test_a_remote_barrier_does_not_hide_the_walls(foot):
    """The foot of the pulse puts one at about 1 / foot."""
    pulse = f"{foot} + 2.3*exp(-((t - 5.52)/0.86)^2)"
    model = Model("0.3 - x + lam*x*(1 - x)", pulse, noise="sqrt(x*(1 - x))", x0=0.3, t_span=(0, 7.4), tipped="x > 0.73")
    solved, sampled = ratetip.tipping(model, 0.019), ratetip.tipping(model, 0.019, 0.03, method="sampling", dt=1)
    assert abs(solved.escape_probability - sampled.escape_probability) < 3.5 * sampled.escape_probability_error
