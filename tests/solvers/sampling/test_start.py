"""The stationary start, and sampling beside walls that no `bounds` name."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import beta, kstest, norm

import ratetip
from ratetip import Model
from ratetip._model.model import system_of
from ratetip._solvers.sampling.ensemble.ensemble import SPLIT, ensemble_of, run_through
from ratetip._solvers.sampling.ensemble.start import Basin, start_of
from ratetip._status import Status, Unsolved

COUNT = 4096


def ensemble(D, drift, x0, t_span=(0, 2), **keys):
    return ensemble_of(system_of(Model(drift, x0=x0, t_span=t_span, **keys)), D, 0)


def started(one):
    particles = one.particles(COUNT)
    run_through(one.opening(SPLIT, False), particles, np.random.default_rng(1))
    return particles.x


def assert_mean(values, exact):
    assert abs(values.mean() - exact) < 4 * values.std() / np.sqrt(values.size)


def in_the_left_well(function, D):
    """A mean under the double well's density."""
    total, mass = (
        quad(lambda x, f=f: f(x) * np.exp((x**2 / 2 - x**4 / 4) / D), -4, 0)[0] for f in (function, np.ones_like)
    )
    return total / mass


@pytest.mark.parametrize(("unit", "place"), [(100, 0), (1e-20, 0), (-1e20, 5e20)])
def test_one_variable_starts_in_its_singular_density_between_two_walls(unit, place):
    keys = {"noise": f"{unit}*sqrt(z*(1 - z))", "definitions": {"z": f"(x - {place})/{unit}"}}
    start = start_of(system_of(Model(f"{unit}*(0.3 - z)", x0=place + 0.3 * unit, t_span=(0, 1), **keys)), 0.8)
    normal = np.linspace(-2.5, 2.5, 11)
    z = (start(np.sign(unit) * normal) - place) / unit
    np.testing.assert_allclose(beta(0.3 / 0.8, 0.7 / 0.8).cdf(z), norm.cdf(normal), rtol=1e-3)
    assert not start.is_cut


@pytest.mark.parametrize(("a", "b", "c", "time"), [(1e-20, 1e20, 1, 1), (1e20, 1e-20, 1e-20, 1e-20), (1, 1, 1, 1e20)])
def test_a_system_starts_alike_in_any_units(a, b, c, time):
    """y follows x, and z, which has no noise, a square that the linearised well does not see."""
    drift = {"x": f"{a}*(X - X^3)", "y": f"{b}*(X - 2*Y)", "z": f"{c}*((X + 1)^2 - Z)"}
    x, y, z = started(
        ensemble(
            0.08,
            {name: f"{text}/{time}" for name, text in drift.items()},
            {"x": -a, "y": -b / 2, "z": 0},
            (0, 2 * time),
            noise={"x": a / time**0.5, "y": b / time**0.5},
            definitions={"X": f"x/{a}", "Y": f"y/{b}", "Z": f"z/{c}"},
            tipped="X > 0.5",
        )
    )
    assert_mean(x / a, in_the_left_well(lambda x: x, 0.08))
    assert_mean((x / a + 1) ** 2, in_the_left_well(lambda x: (x + 1) ** 2, 0.08))
    assert_mean(y / b, in_the_left_well(lambda x: x / 2, 0.08))
    assert (z / c).mean() == pytest.approx(in_the_left_well(lambda x: (x + 1) ** 2, 0.08), rel=0.1)


@pytest.mark.parametrize("rate", [1e-3, 1e-9])
@pytest.mark.parametrize("turn", [0.0, 0.6])
def test_a_slow_gaussian_mode_costs_no_settling(rate, turn):
    c, s = np.cos(turn), np.sin(turn)
    one = ensemble(
        0.05,
        {"u": f"{c}*f - {s}*h", "v": f"{s}*f + {c}*h"},
        {"u": -c, "v": -s},
        noise={"u": [c, -s * rate**0.5], "v": [s, c * rate**0.5]},
        definitions={"x": f"{c}*u + {s}*v", "y": f"{c}*v - {s}*u", "f": "x - x^3", "h": f"-{rate}*y"},
        tipped="x > 0.5",
    )
    assert len(one.settling.t) < 10
    x, y = np.array([[c, s], [-s, c]]) @ started(one)
    assert_mean(x, in_the_left_well(lambda x: x, 0.05))
    assert kstest(y, norm(0, 0.05**0.5).cdf).pvalue > 1e-3


def test_a_fast_variable_settles_wherever_a_slow_one_holds_it():
    keys = {"noise": {"x": 0.1, "y": 1e-3}, "tipped": "x > 30"}
    x, y = started(ensemble(1, {"x": "y^2 - x", "y": "-1e-6*y"}, {"x": 0, "y": 0}, **keys))
    assert kstest(y, norm.cdf).pvalue > 1e-3
    assert kstest(x - y**2, norm(0, 0.1).cdf).pvalue > 1e-3


def test_a_slow_variable_that_is_not_gaussian_settles_or_is_named():
    keys = {"x0": {"x": 0, "y": 0}, "noise": {"x": 1}, "tipped": "x > 9"}
    assert_mean(started(ensemble(0.3, {"x": "-x", "y": "0.03*(x^2 - y)"}, **keys))[1], 0.3)
    with pytest.raises(Unsolved, match=r"y relaxes in a time of 1e\+06") as caught:
        ensemble(0.3, {"x": "-x", "y": "1e-6*(x^2 - y)"}, **keys)
    assert caught.value.status == Status.settles_too_slowly


@pytest.mark.parametrize("end", [2, 1e-3])
def test_a_stiff_system_starts_with_the_variance_of_its_fast_mode(end):
    """Also where t_span is so short that its own steps follow that mode."""
    keys = {"noise": {"x": 1, "y": 1e3}, "tipped": "x > 0.5"}
    one = ensemble(0.05, {"x": "x - x^3", "y": "1e6*(x - y)"}, {"x": -1, "y": -1}, (0, end), **keys)
    assert len(one.settling.t) < 50
    x, y = started(one)
    assert_mean(x, in_the_left_well(lambda x: x, 0.05))
    assert_mean((y - x) ** 2, 0.05)


def test_a_slow_variable_settles_under_fast_red_noise():
    drift = {"x": "0.01*(x - x^3) + 100*y", "y": "-1000*y"}
    x, _ = started(ensemble(0.04, drift, {"x": -1, "y": 0}, noise={"y": 1}, tipped="x > 0.5"))
    assert_mean(x, in_the_left_well(lambda x: x, 0.04))
    assert_mean((x + 1) ** 2, in_the_left_well(lambda x: (x + 1) ** 2, 0.04))


@pytest.mark.parametrize("rate", [1, 1e-6])
@pytest.mark.parametrize(
    ("drift", "noise", "tipped", "weak", "strong"),
    [
        ("x - x^3", 1, "x < -0.5", 0.025, 0.05),
        ("1 - x", 1, "x > 2", 0.045, 0.1),
        ("x*(1 - x)", "sqrt(x)", "x <= 0", 0.03, 0.07),
    ],
)
def test_a_system_is_cut_where_its_one_variable_is(drift, noise, tipped, weak, strong, rate):
    for D in (weak, strong):
        keys = {"noise": {"x": noise, "y": rate**0.5}, "tipped": tipped}
        one = ensemble(D, {"x": drift, "y": f"-{rate}*y"}, {"x": 1, "y": 0}, **keys)
        is_cut = Basin(one.system, one.settling, one.start).is_cut(np.random.default_rng(0))
        alone = ensemble(D, drift, 1, noise=noise, tipped=tipped).start
        assert is_cut == alone.is_cut == (strong == D)


def test_a_sampled_system_warns_of_its_cut_start():
    model = Model({"x": "x - x^3", "y": "x - 2*y"}, x0={"x": -1, "y": -0.5}, t_span=(0, 1), tipped="x > 0.5")
    with pytest.warns(UserWarning, match="start_is_cut"):
        ratetip.tipping(model, 0.1, 0.1, dt=0.5)


def test_the_tail_at_a_soft_barrier_is_filled():
    """The span is so short that only those tip which start near the barrier, where the flow is four times slower."""
    drift, keys = "2*x*(1 - x)*(x - 0.25) - lam*x", {"forcing": "0.17*(1 + tanh(5*t - 4))", "t_span": (0, 2.3)}
    alone = ratetip.tipping(Model(drift, noise="sqrt(x)", x0=1, tipped="x < 0.11", **keys), 0.014)
    model = Model({"x": drift, "y": "-2*y"}, noise={"x": "sqrt(x)"}, x0={"x": 1, "y": 0}, tipped="x < 0.11", **keys)
    run = ratetip.tipping(model, 0.014, 0.05, dt=0.23)
    assert abs(run.escape_probability - alone.escape_probability) < 3.5 * run.escape_probability_error


def test_the_tail_is_filled_though_a_slow_variable_makes_the_rounds_long():
    keys = {"t_span": (0, 2), "tipped": "abs(x) > 1"}
    alone = ratetip.tipping(Model("-x", x0=0, **keys), 0.03)
    run = ratetip.tipping(
        Model({"x": "-x", "y": "0.03*(tanh(3*x) - y)"}, x0={"x": 0, "y": 0}, **keys), 0.03, 0.05, dt=1
    )
    for name in ("escape_probability", "t_mean"):
        assert abs(run[name] - alone[name]) < 3.5 * run[f"{name}_error"]


def test_the_whole_well_of_a_predator_is_in_its_basin():
    """At a fixed number of prey the predator has no well of its own, which is no barrier."""
    drift, noise = {"N": "N*(2 - N - P)", "P": "P*(N - 1)"}, {"N": "sqrt(N)", "P": "sqrt(P)"}
    one, random = ensemble(0.003, drift, {"N": 1, "P": 1}, noise=noise, tipped="P <= 0"), np.random.default_rng(0)
    assert Basin(one.system, one.settling, one.start).holds(one.start(random.normal(size=(2, COUNT))), random).all()


@pytest.mark.filterwarnings("ignore:start_is_cut")
@pytest.mark.parametrize(
    ("drift", "noise", "x0", "tipped", "D"),
    [
        ("0.02*x*(100 - x)/100", "sqrt(x*(100 - x))", 30, "x >= 100", 0.2),
        ("1.5*x*(1 - x/40) - x", "sqrt(1.5*x*(1 - x/40) + x)", 5, "x <= 0", 0.5),
        ("2 + 30*x^2/(400 + x^2) - x", "sqrt(2 + 30*x^2/(400 + x^2) + x)", 3, "x > 20", 1.5),
    ],
    ids=["a frequency in per cent", "an epidemic in counts", "a gene switch"],
)
def test_walls_that_no_bounds_name(drift, noise, x0, tipped, D):
    model = Model(drift, noise=noise, x0=x0, start="x0", t_span=(0, 10), tipped=tipped)
    run, solved = ratetip.tipping(model, D, 0.03, method="sampling", dt=5), ratetip.tipping(model, D, dt=5)
    assert (run.status, solved.status) == (0, 0)
    for name in ("escape_probability", "t_mean"):
        assert abs(run[name] - solved[name]) < 3.5 * run[f"{name}_error"]


def test_an_epidemic_with_correlated_noise_dies_out_as_a_branching_process_does():
    """Among so many susceptibles I is Feller's diffusion, with the growth rate 0.5 and g^2 = 2.5 I."""
    model = Model(
        {"S": "-new", "I": "new - I", "R": "I"},
        definitions={"new": "1.5*S*I/1e8"},
        noise={"S": ["-sqrt(new)", 0], "I": ["sqrt(new)", "-sqrt(I)"], "R": [0, "sqrt(I)"]},
        x0={"S": 1e8, "I": 3, "R": 0},
        start="x0",
        t_span=(0, 4),
        tipped="I <= 0",
    )
    run = ratetip.tipping(model, 0.5, 0.02, dt=2)
    exact = np.exp(-3 * 0.5 / (0.5 * 2.5) / -np.expm1(-0.5 * 4))
    assert run.status == 0 and abs(run.escape_probability - exact) < 3.5 * run.escape_probability_error
