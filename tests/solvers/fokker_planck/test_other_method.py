"""Against central differences on a fixed grid, extrapolated from two sizes."""

import numpy as np
import pytest
from scipy.linalg import solve_banded

import ratetip
from ratetip import Model
from ratetip._model.model import system_of


def plain(model, D, x_start, x_end, cells, steps, lag_steps):
    """By Crank-Nicolson: the escape probability, and the last mean, variance and autocorrelation."""
    system = system_of(model)
    x, h = np.linspace(x_start, x_end, cells + 1, retstep=True)
    x, (times, dt) = x[1:-1], np.linspace(system.t0, system.t1, steps + 1, retstep=True)
    f = system.f(x, system.t0)
    level = np.cumsum(np.append(0, f[1:] + f[:-1])) * h / (2 * D)
    inside = (x > system.well.lower) & (x < system.well.upper)
    density = np.exp(np.where(inside, level - level[inside].max(), -np.inf))
    fields, escaped = (density / density.sum())[:, None], 0.0
    for step, t in enumerate(times[:-1]):
        if step == steps - lag_steps:
            fields = fields * x[:, None] ** np.arange(3)
        f = system.f(x, t + dt / 2)
        down, up = D / h**2 - f / (2 * h), D / h**2 + f / (2 * h)
        middle = solve_banded((1, 1), [-dt / 2 * down, 1 + dt / 2 * (up + down), -dt / 2 * up], fields)
        fields, escaped = 2 * middle - fields, escaped + dt * up[-1] * middle[-1, 0]
    now, once, twice = (fields / fields[:, 0].sum()).T
    mean, variance = now @ x, now @ x**2 - (now @ x) ** 2
    correlation = (once @ x - mean * once.sum()) / np.sqrt(variance * (twice.sum() - once.sum() ** 2))
    return np.array([escaped, mean, variance, correlation])


@pytest.mark.parametrize(
    ("drift", "forcing", "x0", "D", "x_start", "x_end"),
    [
        ("x - x^3 + lam", "0.6*exp(-(t - 5)^2/4)", -1, 0.012, -2, 1.25),  # a second well inside the domain
        ("(x + lam)^2 - 1", "1.5*(1 + tanh(3*(t - 7.5)))", -1, 0.05, -6, 0.5),  # above the critical rate
        ("lam - sin(x)", "-1.4*exp(-(t - 6)^2/4)", 0, 0.06, 2.5, -4),  # downwards
        ("x*(1 - x/10) - lam*x^2/(1 + x^2)", "2 + 2*exp(-(t - 6)^2/4)", 7.3, 0.02, 10, 1.5),  # grazing
    ],
)
def test_domain_runs_agree(drift, forcing, x0, D, x_start, x_end):
    model = Model(drift, forcing, x0=x0, t_span=(0, 10), settle=True)
    run = ratetip.indicators(model, D, x_start, x_end, lag=0.5, tol=1e-4).isel(t=-1)
    coarse, fine = (plain(model, D, x_start, x_end, 1500 * k, 1000 * k, 50 * k) for k in (1, 2))
    ours = [float(run[name]) for name in ("escape_probability", "mean", "variance", "autocorrelation")]
    assert ours == pytest.approx((4 * fine - coarse) / 3, rel=1e-4)
