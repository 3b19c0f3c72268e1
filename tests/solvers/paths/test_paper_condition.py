"""The paper's integral m, from its own variables and z equations, is our -H and the slope of -M."""

import numpy as np
import pytest
import sympy
from scipy.integrate import simpson, solve_bvp

import ratetip
from ratetip._model.model import system_of
from ratetip._solvers.paths.continuation import Condition, correct, reach, remeshed
from ratetip._solvers.paths.mesh import sample
from ratetip._solvers.paths.steps import fixed, three_steps

D, X_T, T0 = 0.05, 4.0, -10.0
x, t = sympy.symbols("x t")
LAM = 1.5 * (sympy.tanh(1.875 * t) + 1)
U = -(x**3) / 3 - LAM * x**2 + (1 - LAM**2) * x
V_S = U.diff(x) ** 2 / (4 * D) - U.diff(x, 2) / 2 - U.diff(t) / (2 * D)
G = 2 * D * V_S.diff(x)
U_t, V, V_t, g, g_x, g_t = (sympy.lambdify((x, t), e) for e in (U.diff(t), V_S, V_S.diff(t), G, G.diff(x), G.diff(t)))


def papers_m(system, path):
    """Equations (z ODE) and (integral condition), with the terms from the explicit time dependence restored."""
    span, s = path.T_end - T0, np.linspace(0, 1, 4001)

    def equations(s, state):
        (x1, x2, z1, z2), time = state, T0 + s * span
        force = g(x1, time)
        return np.array(
            [x2 * span, force * span, x2 + z2 * span, force + (g_x(x1, time) * z1 + g_t(x1, time) * s) * span]
        )

    def ends(first, last):
        return np.array([first[0] + 1, last[0] - X_T, first[2], last[2]])

    x1, p = sample(path.t, path.u, T0 + s * span).T
    guess = np.array([x1, p + system.f(x1, T0 + s * span), 0 * s, 0 * s])
    solved = solve_bvp(equations, ends, s, guess, tol=1e-7, max_nodes=200_000)
    assert solved.success
    s = np.linspace(0, 1, 200_001)
    (x1, x2, z1, z2), time = solved.sol(s), T0 + s * span
    varied = ((x2 * z2 + g(x1, time) * z1) / (2 * D) + V_t(x1, time) * s) * span
    return simpson(U_t(X_T, path.T_end) / (2 * D) + x2**2 / (4 * D) + V(x1, time) + varied, x=s)


@pytest.mark.parametrize("shift", [-0.5, 0, 1])
def test_three_forms_of_m_agree(shift):
    system = system_of(ratetip.prototype())
    branch, optimum = fixed(system, D, X_T), three_steps(system, D, X_T, 5.0).optimum

    def ending(T_end):
        return correct(branch, remeshed(branch, reach(branch, optimum, T_end), 1e-8), Condition.FIXED_END, 0.1)

    path = ending(optimum.T_end + shift)
    slope = (ending(path.T_end + 5e-4).M - ending(path.T_end - 5e-4).M) / 1e-3
    assert [papers_m(system, path), -slope] == pytest.approx([-path.H, -path.H], abs=2e-5)
    assert np.sign(np.round(-path.H, 4)) == np.sign(shift)
