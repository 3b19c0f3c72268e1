"""The likelihood against closed forms: each must be right to 0.05, and within the error that it states."""

import numpy as np
import pytest
from fitting import truth
from scipy import stats

import ratetip
from ratetip._fitting.run import PROMISED


@pytest.fixture
def random():
    return np.random.default_rng(1)


def check(model, t, x, D, exact, noise=0.0, residuals=None):
    likelihood, values = truth.likelihood_of(model, t, x, D, noise)
    found, error = likelihood.refine(values, PROMISED)
    assert abs(found - exact) <= error + 1e-4 and error <= PROMISED
    if residuals is not None:
        assert likelihood.residuals(values) == pytest.approx(residuals, abs=0.03)
    return likelihood, values


LINEAR = {
    "dense": (truth.Linear(1, 0.5), 1e-3, False, 0),
    "sparse": (truth.Linear(1, 0.5), 8, False, 0),
    "uneven": (truth.Linear(1, 0.5), 1, True, 0),
    "uneven and noisy": (truth.Linear(1, 0.5), 1, True, 0.3),
    "dense and very noisy": (truth.Linear(1, 0.5), 0.01, False, 1),
    "forced, dense and very noisy": (truth.Linear(1, 0.5, A=1), 0.003, False, 1),
    "hundreds of relaxations apart": (truth.Linear(1, 0.5), 300, False, 0),
    "barely noisy": (truth.Linear(1, 0.5), 1, True, 1e-3),
    "forced within each interval": (truth.Linear(1, 0.5, A=3, w=4), 1, True, 0),
    "forced and noisy": (truth.Linear(1, 0.5, A=2, w=0.5), 0.7, True, 0.4),
    "forced far beyond its noise": (truth.Linear(1, 1e-3, A=3, w=1), 0.5, False, 0),
    "a step between samples": (truth.Linear(1, 0.1, step=5, when=20.13), 0.5, False, 0),
    "other units": (truth.Linear(1e-7, 1e5), 5e6, False, 2e5),
}


@pytest.mark.parametrize("linear, spacing, uneven, noise", LINEAR.values(), ids=LINEAR)
def test_linear_models_against_kalmans_filter(linear, spacing, uneven, noise, random):
    t = truth.times(random, 200, spacing, uneven)
    x = linear.record(t, random, noise)
    exact, residuals, mean, variance = linear.kalman(t, x, noise)
    likelihood, values = check(linear.model(t[-1]), t, x, linear.D, exact, noise, residuals)
    _, states, mass = likelihood.filtered(values)
    assert np.average(states, weights=mass) == pytest.approx(mean, abs=0.02 * noise)
    assert np.average((states - mean) ** 2, weights=mass) == pytest.approx(variance, rel=0.03)


@pytest.mark.parametrize("noise", [0, 0.1])
def test_an_outlier_and_a_long_gap(noise, random):
    linear, t = truth.Linear(1, 0.5), truth.times(random, 100, 0.5)
    t[50:] += 60
    x = linear.record(t, random, noise)
    x[20] += 8
    check(linear.model(t[-1]), t, x, 0.5, linear.kalman(t, x, noise)[0], noise)


# A term that is 0 but holds t keeps the model from the shortcut for those without forcing.
BOTH_WAYS = pytest.mark.parametrize("idle", ["", " + 1e-30*t"], ids=["modes", "bridges"])


@BOTH_WAYS
@pytest.mark.parametrize("D", [0.05, 0.8, 2.5], ids=["far from the wall", "near it", "reaching it"])
@pytest.mark.parametrize("side", [1, -1])
def test_square_root_noise(D, side, idle, random):
    t = truth.times(random, 150, 0.5)
    x = truth.square_root_record(t, random, 1, 1, D)
    law = stats.ncx2(**truth.square_root_law(x[:-1], 0.5, 1, 1, D))
    model = ratetip.Model(f"{side} - x{idle}", noise=f"sqrt({side}*x)", x0=side, t_span=(0, 100))
    likelihood, values = check(model, t, side * x, D, law.logpdf(x[1:]).sum())
    assert stats.norm.cdf(side * likelihood.residuals(values)) == pytest.approx(law.cdf(x[1:]), abs=0.01)


@BOTH_WAYS
@pytest.mark.parametrize("side", [1, -1])
def test_a_drift_against_a_reflecting_wall(side, idle, random):
    t = truth.times(random, 200, 0.5, uneven=True)
    x = truth.reflected_record(t, random, -0.7, 0.5)
    bounds = (2, None) if side > 0 else (None, 2)
    model = ratetip.Model(f"-0.7*{side}{idle}", bounds=bounds, x0=2 + side, start="x0", t_span=(0, t[-1]))
    check(model, t, 2 + side * x, 0.5, np.log(truth.reflected_density(x[:-1], x[1:], np.diff(t), -0.7, 0.5)).sum())


@BOTH_WAYS
def test_two_walls(idle, random):
    t, x, n = truth.times(random, 60, 0.2), random.random(60), np.arange(1, 30)[:, None] * np.pi
    density = 1 + 2 * (np.cos(n * x[1:]) * np.cos(n * x[:-1]) * np.exp(-0.5 * 0.2 * n**2)).sum(axis=0)
    model = ratetip.Model(f"0{idle}", bounds=(0, 1), x0=0.5, start="x0", t_span=(0, 20))
    check(model, t, x, 0.5, np.log(density).sum())


@BOTH_WAYS
@pytest.mark.parametrize("calculus", ["ito", "stratonovich"])
def test_noise_in_proportion_over_many_decades(calculus, idle, random):
    t = truth.times(random, 100, 1, uneven=True)
    growth, spread = (0.4 - 0.1 * (calculus == "ito")) * np.diff(t), np.sqrt(0.2 * np.diff(t))
    x = np.exp(np.append(0, np.cumsum(random.normal(growth, spread))))
    model = ratetip.Model(f"0.4*x{idle}", noise="x", calculus=calculus, x0=1, start="x0", t_span=(0, t[-1]))
    check(model, t, x, 0.1, (stats.norm.logpdf(np.diff(np.log(x)), growth, spread) - np.log(x[1:])).sum())


def test_noise_that_changes_with_state_and_time(random):
    """X = sinh(a Y) / a, where a depends on time and Y is Brownian motion."""
    t = truth.times(random, 60, 0.3)
    y, a = np.cumsum(random.normal(0, np.sqrt(0.3), 60)), 0.5 + 0.2 * np.sin(t)
    model = ratetip.Model(
        "0.2*cos(t)/a * (asinh(a*x)/a * g - x)", {"a": "0.5 + 0.2*sin(t)"}, definitions={"g": "sqrt(1 + (a*x)^2)"},
        noise="g", calculus="stratonovich", x0=0, start="x0", t_span=(0, 20),
    )  # fmt: skip
    exact = stats.norm.logpdf(np.diff(y), 0, np.sqrt(0.3)) - np.log(np.cosh(a * y)[1:])
    check(model, t, np.sinh(a * y) / a, 0.5, exact.sum())


def test_a_drift_with_a_kink(random):
    """Far apart, samples are independent, and their law is two halves of normal ones."""
    x = np.abs(random.normal(size=15)) * np.where(random.random(15) < 2 / 3, 1, -0.5)
    model = ratetip.Model("-2.5*x + 1.5*abs(x)", x0=0.1, start="x0", t_span=(0, 1e3))
    exact = stats.norm.logpdf(x[1:] * np.where(x[1:] > 0, 1, 2)) + np.log(4 / 3)
    likelihood, values = truth.likelihood_of(model, 12.0 * np.arange(15), x, 1)
    found, error = likelihood.refine(values, PROMISED)
    assert abs(found - exact.sum()) <= min(error, PROMISED)


def test_measurement_noise_at_a_wall_agrees_both_ways(random):
    t = truth.times(random, 100, 0.5)
    x = truth.square_root_record(t, random, 1, 1, 1.5) + 0.2 * random.normal(size=100)
    assert x.min() < 0
    # A plain filter, on cells whose masses come from the exact law.
    edges = np.linspace(0, np.sqrt(x.max() + 2), 300) ** 2
    centres = (edges[1:] + edges[:-1]) / 2
    moves = np.diff(stats.ncx2.cdf(edges[:, None], **truth.square_root_law(centres, 0.5, 1, 1, 1.5)), axis=0)
    mass, exact = stats.norm.pdf(x[0], centres, 0.2) * np.diff(edges), 0.0
    for sample in x[1:]:
        mass = stats.norm.pdf(sample, centres, 0.2) * (moves @ mass) / mass.sum()
        exact += np.log(mass.sum())
    for idle in ("", " + 1e-30*t"):
        model = ratetip.Model(f"1 - x{idle}", noise="sqrt(x)", x0=1, t_span=(0, 100))
        likelihood, values = truth.likelihood_of(model, t, x, 1.5, 0.2)
        assert likelihood.refine(values, PROMISED)[0] == pytest.approx(exact, abs=0.02)
