import numpy as np
import pytest
from scipy.integrate import quad

import ratetip
from ratetip import Model
from ratetip._model.model import system_of
from ratetip._solvers.paths.collocation import K
from ratetip._solvers.paths.continuation import Condition, Path, correct, follow
from ratetip._solvers.paths.mesh import sample
from ratetip._solvers.paths.steps import fixed, three_steps


def at_rest(t):
    return Path(t, np.zeros((len(t), K + 1, 2)))


def test_orders_of_convergence_on_a_linear_drift():
    """For f = -x the path from 0 to 1 is sinh(t) / sinh(T), with p = exp(t) / sinh(T)."""
    branch, errors = fixed(system_of(Model("-x", "0", x0=0, t_span=(0, 20))), 0.1, 1.0), []
    times = np.linspace(0, 12, 999)
    for intervals in (4, 8):
        path = correct(branch, at_rest(np.linspace(0, 12, intervals + 1)), Condition.FIXED_END, 10)
        at_nodes = np.abs(path.u[:, 0, 0] - np.sinh(path.t) / np.sinh(12)).max()
        errors.append([at_nodes, np.abs(sample(path.t, path.u, times)[:, 0] - np.sinh(times) / np.sinh(12)).max()])
    at_nodes, between = np.log2(np.divide(*errors))
    assert at_nodes == pytest.approx(2 * K, abs=1.2)
    assert between == pytest.approx(K + 1, abs=1.2)
    assert float(path.M) == pytest.approx(6 - np.expm1(24) / np.sinh(12) ** 2 / 0.8, abs=1e-7)


def test_folds_are_passed_and_counted():
    """Round trips from 0 in a fixed well, whose duration against their height is an S-shaped quadrature."""
    D = 20.0

    def duration(height):
        def energy(x):
            return (1 - np.exp(x)) ** 2 / 2 - D * np.exp(x)

        return quad(lambda s: 4 * height * s / np.sqrt(2 * (energy(height * (1 - s * s)) - energy(height))), 0, 1)[0]

    branch = fixed(system_of(Model("1 - exp(x)", "0", x0=0, t_span=(0, 5))), D, 0.0)
    start = correct(branch, at_rest(np.linspace(0, 0.1, 5)), Condition.FIXED_END, 10)
    paths = list(follow(branch, start, 0.6))
    heights = [sample(path.t, path.u, np.array([path.T_end / 2]))[0, 0] for path in paths]
    np.testing.assert_allclose([path.T_end for path in paths], list(map(duration, heights)), rtol=1e-3)
    turns = np.count_nonzero(np.diff(np.sign(np.diff([duration(h) for h in np.linspace(0.05, heights[-1], 200)]))))
    assert paths[-1].folds == turns == 2
    # Between the folds the path is a saddle of the action.
    assert all(path.conjugate_points == path.folds % 2 for path in paths)


def test_the_three_steps_reach_the_papers_last_end_time():
    steps = three_steps(system_of(ratetip.prototype()), 0.05, 4.0, 20.0, [0.0, 1.0])
    np.testing.assert_allclose([(path.u[-1, 0, 0], path.T_end) for path in steps.stops], [(0, -9), (1, -9)], atol=1e-9)
    assert [steps.branch[-1].T_end, steps.branch[-1].M] == pytest.approx([20, -11.0396], abs=5e-5)
    assert np.count_nonzero(np.diff(np.sign([path.H for path in steps.branch]))) == 1
    assert steps.optimum.T_end == pytest.approx(1.4315586, abs=1e-5)
    assert max(path.M for path in steps.branch) < steps.optimum.M
