"""Tables of members, members that are no valid models, and bad input."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import ratetip
from ratetip._cautions import Caution
from ratetip._model.model import system_of
from ratetip._solvers.uncertainty.laws import Members, independent
from ratetip._solvers.uncertainty.run import uncertainty_run

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

LINE = ratetip.Model("mu", None, {"mu": 0.3, "a": 2}, x0=0, start="x0", t_span=(0, 5), tipped="x > a")
FOLD = ratetip.Model("x^2 - b", None, {"b": 1}, x0=-1, t_span=(0, 50), tipped="x > 3")
UNIT = {"uniform": [0, 1]}


def test_a_table_keeps_its_correlations_and_each_row_is_run_once():
    mu = np.linspace(0.1, 1, 10)
    table = pd.DataFrame({"mu": mu, "a": mu * np.where(mu > 0.75, 3, 6)})
    for given in (
        table,
        xr.Dataset.from_dataframe(table),
        xr.Dataset({"draws": xr.DataArray(table, dims=("member", "parameter"))}),
    ):
        result = ratetip.uncertainty(LINE, given)
        assert (result.members, result.escape_probability) == (10, pytest.approx(0.3))
        np.testing.assert_allclose([result.t_mean, *result.t_quantile], 3, rtol=1e-6)


def test_members_may_begin_later_at_their_own_states():
    D = np.array([0.1, 0.5])
    result = uncertainty_run(system_of(LINE), Members(("mu", "D"), [0 * D, D], np.array([[1.5, 0.0]]), since=3.0))
    expected = np.mean(2 * stats.norm.sf(np.array([0.5, 2]) / np.sqrt(4 * D)))
    assert result["t"][0] == 3
    assert abs(result["escape_probability"] - expected) <= 4 * result["escape_probability_error"]


def test_members_with_no_well_are_counted():
    with pytest.warns(UserWarning, match="odd_members.*25% have no well"):
        result = ratetip.uncertainty(FOLD, pd.DataFrame({"b": [-1, 0.7, 1, 2]}))
    assert (result.no_well_share, result.escape_probability) == (0.25, 0.25)
    assert result.t_mean == pytest.approx(np.arctan(3) + np.pi / 4, abs=1e-3)


def test_members_that_are_tipped_at_the_start_are_counted():
    with pytest.warns(UserWarning, match="odd_members.*25% are tipped at the start"):
        result = ratetip.uncertainty(LINE, {"a": {"uniform": [-1, 3]}})
    assert result.survival[0] == pytest.approx(0.75, abs=1e-3)
    assert result.escape_probability == pytest.approx(2.5 / 4, abs=1e-3)


@pytest.mark.parametrize(
    "drift", ["sqrt(a)", "sqrt(4*heaviside(a) + 0.01 - x*heaviside(-a))"], ids=["at once", "later"]
)
def test_members_that_fail_add_to_the_error(drift):
    model = ratetip.Model(drift, None, {"a": 1}, x0=0, start="x0", t_span=(0, 5), tipped="x > 0.1")
    with pytest.warns(UserWarning, match="odd_members.*25% failed"):
        result = ratetip.uncertainty(model, pd.DataFrame({"a": [-1, 1, 2, 3]}))
    assert result.caution & Caution.odd_members
    assert (result.failed_share, result.escape_probability, result.escape_probability_error) == (0.25, 0.75, 0.25)


def test_threads_do_not_change_the_result():
    one, two = (uncertainty_run(system_of(LINE), independent({"mu": UNIT}), 0.5, threads=n) for n in (1, 2))
    np.testing.assert_array_equal(one["survival_quantile"], two["survival_quantile"])
    np.testing.assert_array_equal(one["survival"], two["survival"])


@pytest.mark.parametrize(
    ("parameters", "options", "message"),
    [
        ({"mu": {"unifrom": [0, 1]}}, {}, "unknown distribution 'unifrom'; did you mean 'uniform'"),
        ({"muu": UNIT}, {}, "no parameter 'muu'; did you mean 'mu'"),
        ({"mu": {"uniform": [1, 0]}}, {}, "wrong way round"),
        ({"mu": {"triangular": [0, 2, 1]}}, {}, "wrong way round"),
        ({"mu": {"normal": [1, -1]}}, {}, "sd of .* is negative"),
        ({"mu": {"lognormal": [0, 1]}}, {}, "for positive values"),
        ({"mu": {"normal": [1]}}, {}, r"normal takes \[mean, sd\]"),
        ({"mu": [0, 1]}, {}, "mu needs one distribution"),
        ({"mu": stats.norm}, {}, "frozen"),
        ({}, {}, "no parameter is uncertain"),
        (["mu"], {}, "must map names to distributions"),
        ({"D": {"normal": [0.1, 0.01]}}, {}, "D must be positive"),
        ({"D": UNIT}, {"D": 0.1}, "both given and uncertain"),
        (pd.DataFrame({"mu": [1, np.nan]}), {}, "no finite number in row 2"),
        (pd.DataFrame({"mu": ["fast"]}), {}, "numbers only"),
        (pd.DataFrame({"mu": [1, 2]}), {"sensitivity": True}, "independent"),
    ],
)
def test_bad_input_is_named(parameters, options, message):
    with pytest.raises(ValueError, match=message):
        ratetip.uncertainty(LINE, parameters, **options)
