"""The bias of the Monte Carlo step, free of sampling noise.

The scheme's own escape probability is found by quadrature, backwards over the very steps that `simulate`
takes, and compared with the Fokker-Planck solver's.
"""

import numpy as np
from models import overshoot
from scipy.interpolate import CubicSpline

import ratetip
from ratetip._model.model import system_of
from ratetip._solvers.monte_carlo.course import STEP, plan_course, starting_points

NOISE = np.linspace(-6, 6, 97)
WEIGHTS = np.exp(-(NOISE**2) / 2) / np.exp(-(NOISE**2) / 2).sum()


def expected_probability(model, D, y):
    """What `simulate` gives for n -> infinity with the longest steps: those for a single output interval."""
    system = system_of(model)
    span = system.t1 - system.t0
    course = plan_course(system, D, y, system.output_times(span), span, STEP)

    def drift(z, k):
        x, t = course.centre[k], course.t[k]
        return course.direction * (system.f(x + course.direction * z, t) - system.f(x, t))

    # The grid is finest at the threshold, where the probability has a boundary layer.
    grid = course.threshold + (course.far - course.threshold) * np.linspace(1, 0, 400) ** 2
    z, escapes = grid[:, None], np.zeros_like  # the probability of escaping later, as a function of z
    for k in reversed(range(len(course.t) - 1)):
        h, first = course.t[k + 1] - course.t[k], drift(z, k)
        guess = z + h * first + np.sqrt(2 * D * h) * NOISE
        new = np.clip(guess + h / 2 * (drift(guess, k + 1) - first), course.far, course.threshold)
        crosses = np.exp(-(course.threshold - z) * (course.threshold - new) / (D * h))
        escapes = CubicSpline(grid, (crosses + (1 - crosses) * escapes(new)) @ WEIGHTS)
    shares, quantiles = starting_points(system, D, y)
    return np.trapezoid(escapes(quantiles), shares)


def cases():
    cessi = ratetip.Model("lam - x*(1 + 6.2*(1-x)^2)", "1.1 + 0.25*exp(-t^2/9)", x0=0.24, t_span=(-10, 20))
    return {
        "prototype, D = 0.008": (ratetip.prototype(), 0.008, 1.5),
        "prototype, D = 0.1": (ratetip.prototype(), 0.1, 1.5),
        "prototype, epsilon = 1.05, D = 0.002": (ratetip.prototype(epsilon=1.05), 0.002, 1.5),
        "overshoot of a fold": (overshoot(), 0.01, 1.2),
        "short pulse": (overshoot("16 * exp(-(t/0.03)^2)", (-3, 8)), 0.02, 1.2),
        "square pulse": (overshoot("0.5 * (sign(t) - sign(t - 1))", (-3, 8)), 0.02, 1.2),
        "Cessi's model": (cessi, 0.002, 0.5),
        "double well at rest": (overshoot("0", (0, 100)), 0.08, 1.5),
        "Ornstein-Uhlenbeck": (ratetip.Model("-x", "0", x0=0, t_span=(0, 60)), 1.0, 3.0),
        "corrugated well": (ratetip.Model("-x - 0.3*sin(20*x)", "0", x0=0, t_span=(0, 10)), 0.05, 0.6),
        "kinked drift": (ratetip.Model("abs(x) - 1", "0", x0=-1, t_span=(0, 30)), 0.3, 2.5),
    }


def table():
    yield "| model | probability | bias | standard error of a million |"
    yield "| --- | --- | --- | --- |"
    for name, case in cases().items():
        p = float(ratetip.escape(*case, tol=1e-4).escape_probability)
        yield f"| {name} | {p:.4f} | {expected_probability(*case) - p:.0e} | {np.sqrt(p * (1 - p) / 1e6):.0e} |"
