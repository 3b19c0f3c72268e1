import pickle

import numpy as np
import pytest
import xarray as xr
from models import overshoot

import ratetip
from ratetip import Model
from ratetip._model.model import system_of

GOOD = {"drift": "x - x^3 + lam", "forcing": "a*t", "parameters": {"a": 0.01}, "x0": -1, "t_span": (0, 10)}


def table(t, values):
    return xr.DataArray(np.array(values, float), [("t", np.array(t, float))], attrs={"source": "my.csv"})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"x0": 0}, "x0 = 0 lies in no well"),
        ({"drift": "x^2 - 1", "x0": 2}, "no well"),
        ({"drift": "1/(1 - x)", "x0": 0}, "no well"),
        ({"x0": float("nan")}, "x0 must be a finite number"),
        ({"t_span": (1, 1)}, "must end after it starts"),
        ({"t_span": 5}, "a first and a last time"),
        ({"parameters": {"a": float("inf")}}, "parameter a must be a finite number"),
        ({"parameters": {"a": 1, "x": 2}}, "'x' is taken"),
        ({"forcing": "sqrt(5 - t)"}, "forcing is infinite or undefined at t = 5"),
        ({"units": {"time": "s"}}, "units takes"),
        ({"forcing": "s(t)", "tables": {"s": table([0, 5], [0, 0])}}, r"outside the table 's' \(my.csv\)"),
        ({"forcing": "s(t)", "tables": {"s": table([0, 0, 10], [0, 1, 0])}}, "the time 0 twice"),
        ({"forcing": "s(t)", "tables": {"s": [1, 2]}}, "must be a DataArray"),
    ],
)
def test_mistakes_are_named(change, message):
    with pytest.raises(ValueError, match=message):
        Model(**GOOD | change)


def test_a_rough_guess_settles_only_if_asked():
    rough = GOOD | {"x0": -0.2}
    assert system_of(Model(**rough)).x0 == -0.2
    assert system_of(Model(**rough, settle=True)).x0 == pytest.approx(-1, abs=1e-14)


@pytest.mark.parametrize("length", [1e-9, 1, 1e12])
@pytest.mark.parametrize("nudge", [0, 1e-200, 1e-52, 1e-17, 1e-11])
def test_barriers_are_found_at_any_scale_when_the_well_is_near_zero(length, nudge):
    model = Model("lam - sin(x/L)", nudge, {"L": length}, x0=0, t_span=(0, 1))
    well = system_of(model).well
    np.testing.assert_allclose(np.array(well[:3]) / length, [0, -np.pi, np.pi], atol=1e-10)


def test_a_well_is_found_where_the_forcing_is_below_the_rounding_of_the_drift():
    well = system_of(Model("1 - exp(x) + lam", 1e-20, x0=0, t_span=(0, 1))).well
    assert (well.bottom, well.decay_rate) == pytest.approx((0, 1), abs=1e-14)


def test_a_model_survives_pickling_and_is_not_changed_by_its_copies():
    model = ratetip.prototype(1.1)
    other = pickle.loads(pickle.dumps(model.with_parameters(epsilon=1.2)))
    assert (model.parameters["epsilon"], other.parameters["epsilon"]) == (1.1, 1.2)
    assert system_of(other).lam(0.5) == pytest.approx(1.5 * (np.tanh(0.9) + 1))
    with pytest.raises(ValueError, match="did you mean 'epsilon'"):
        model.with_parameters(epsilom=1)


def test_tables_pass_through_their_rows_without_overshoot():
    random = np.random.default_rng(0)
    t, values = np.cumsum(random.uniform(0.01, 1, 30)), random.choice([0, 0.1, 0.3], 30)
    system = system_of(overshoot("s(t)", (t[0], t[-1]), tables={"s": table(t, values)}))
    np.testing.assert_allclose(system.lam(t), values, atol=1e-15)
    between = system.lam(np.linspace(t[:-1], t[1:], 50))
    assert (between <= np.maximum(values[:-1], values[1:]) + 1e-15).all()
    assert (between >= np.minimum(values[:-1], values[1:]) - 1e-15).all()


def test_output_times_are_those_a_person_types():
    t = system_of(ratetip.prototype()).output_times()
    assert t.tolist() == [k / 100 for k in range(-1000, 1001)]
