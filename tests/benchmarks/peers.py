"""The escape probability from [-6, 2] at epsilon = 1.25, D = 0.008, by PyDDM and by py-pde."""

import logging

import numpy as np

D = 0.008


def _drift(x, t):
    return (x + 1.5 * (np.tanh(1.875 * t) + 1)) ** 2 - 1


def _start(x):
    density = np.where(x < 1, np.exp(np.minimum(x**3 / 3 - x - 2 / 3, 0) / D), 0)
    return density / density.sum()


def by_pyddm(dx, dt):
    """Its compiled implicit solver. Its domain is [-4, 4] and its clock starts at 0."""
    import pyddm

    class Drift(pyddm.Drift):
        name, required_parameters = "ramp", ()

        def get_drift(self, x, t, **_):
            return _drift(x - 2, t - 10)

    class Start(pyddm.InitialCondition):
        name, required_parameters = "well", ()

        def get_IC(self, x, dx, **_):
            return _start(x - 2)

    pyddm.set_log_level(logging.ERROR)
    noise, bound = pyddm.NoiseConstant(noise=np.sqrt(2 * D)), pyddm.BoundConstant(B=4)
    model = pyddm.Model(drift=Drift(), noise=noise, bound=bound, IC=Start(), dx=dx, dt=dt, T_dur=20)
    return model.solve().prob("correct")


def py_pde(cells):
    """A function that solves it, so that a second call reuses the compiled stepper."""
    import pde

    grid = pde.CartesianGrid([[-6, 2]], cells)
    x = grid.axes_coords[0]
    # Central differences inside. A wall's flux is all outflow, as the boundary layer is far thinner than a cell.
    equation = pde.PDE(
        {"P": f"{D} * laplace(P) - d_dx(((x + 1.5*(tanh(1.875*t) + 1))**2 - 1) * P)"},
        bc={"x-": {"value": 0}, "x+": {"derivative": 0}},
    )
    start = pde.ScalarField(grid, _start(x) / grid.discretization[0])
    stepper = pde.solvers.RungeKuttaSolver(equation, adaptive=True, tolerance=1e-5)
    step = None

    def solve():
        nonlocal step
        step = step or stepper.make_stepper(start, dt=1e-4)
        state = start.copy()
        step(state, -10.0, 10.0)
        return 1 - float(state.integral)

    return solve
