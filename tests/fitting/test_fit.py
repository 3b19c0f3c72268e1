"""`fit`, `forecast` and `compare_fits` against known answers, and what they say of bad input."""

import json
import warnings
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from fitting import truth
from scipy import optimize, signal, stats

import ratetip
from ratetip._cautions import Caution
from ratetip._fitting import adequacy, once
from ratetip._fitting.problem import surface_of
from ratetip._fitting.run import fit_run
from ratetip._model.model import system_of

HERE = Path(__file__).parent
CASES = {case["name"]: case for case in json.loads((HERE / "cases.json").read_text())}
FITS = [name for name, case in CASES.items() if case["call"] == "fit"]
DRIFT = ratetip.Model("-mu", None, {"mu": 0.1}, x0=5, start="x0", t_span=(0, 70), tipped="x < -2")
WELL = ratetip.Model("k*(mu - x)", None, {"k": 1, "mu": 0.1}, x0=0, t_span=(0, 400), tipped="x > 4")


def quietly(function, *arguments, **keywords):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return function(*arguments, **keywords)


def cautions(result):
    return Caution(int(result.caution))


def record_of(case):
    return ratetip.read_table(HERE / case["record"])


def linear_record(n, spacing=0.5, noise=0.0, seed=2, **keys):
    random = np.random.default_rng(seed)
    t = truth.times(random, n, spacing)
    return truth.series(t, truth.Linear(1, 0.5, **keys).record(t, random, noise))


@pytest.fixture(scope="module")
def decline():
    case = CASES["a decline of unknown speed"]
    return ratetip.fit(ratetip.Model(**case["model"]), record_of(case), **case["args"])


@pytest.mark.parametrize("name", FITS)
def test_cases(name):
    case = CASES[name]
    result = quietly(ratetip.fit, ratetip.Model(**case["model"]), record_of(case), **case["args"], draws=0)
    assert result.status == 0 and not cautions(result) & ~Caution.poor_fit
    for key, expected in case["expect"].items():
        variable, _, parameter = key.partition("@")
        if parameter:
            found = result[variable].sel(parameter=parameter)
            assert abs(found - expected) < min(0.1 * case["standard_error"][parameter], 0.03 * expected), key
        else:
            assert abs(result[variable] - expected) < result.log_likelihood_error + 1e-3 < 0.051


def test_a_normal_posterior_and_its_forecast(decline):
    """The speed of Brownian motion with drift has a normal likelihood."""
    x, error = decline.record.values, np.sqrt(2 * 0.02 / 40)
    speed = stats.norm((x[0] - x[-1]) / 40, error)
    found = [float(decline[name][0]) for name in ("lower", "estimate", "upper")]
    assert found == pytest.approx(speed.ppf([0.025, 0.5, 0.975]), abs=0.02 * error)
    assert stats.kstest(decline.draws[:, 0], speed.cdf).statistic < 0.01
    assert decline.residual.values == pytest.approx((np.diff(x) + speed.mean()) / 0.2, abs=0.02)
    result = ratetip.forecast(DRIFT, decline)
    expected = CASES["a decline of unknown speed"]["expect"]["escape_probability"]
    assert abs(result.escape_probability - expected) < 3 * result.escape_probability_error < 0.025
    assert not cautions(result) and result.t[0] == 40
    early = result.state_quantile.sel(t_fan=45, method="nearest")
    ahead = float(early.t_fan) - 40
    law = stats.norm(x[-1] - speed.mean() * ahead, np.sqrt(0.04 * ahead + (error * ahead) ** 2))
    assert early.values == pytest.approx(law.ppf(early["quantile"]), abs=0.06)
    for one in (decline, result):
        assert len(ratetip.plot(one).axes) >= 2


def test_a_saved_fit_serves_as_members_and_for_a_scenario(decline, tmp_path):
    decline.to_netcdf(tmp_path / "fit.nc")
    saved = xr.load_dataset(tmp_path / "fit.nc")
    halted = ratetip.Model("-lam*heaviside(40 - t)", "mu", {"mu": 0}, x0=5, start="x0", t_span=(0, 70), tipped="x < 0")
    result = ratetip.forecast(halted, saved, tol=0.03)
    assert (result.forcing == saved.estimate.item()).all()
    expected = 2 * stats.norm.sf(float(saved.record[-1]) / np.sqrt(0.04 * 30))
    assert abs(result.escape_probability - expected) < 4 * result.escape_probability_error
    members = ratetip.uncertainty(DRIFT, saved, tol=0.03)
    assert members.escape_probability == pytest.approx(float((saved.draws > 0.1).mean()), abs=0.03)


def test_the_posterior_of_the_noise_is_skewed_as_it_should_be():
    record = truth.series(np.arange(14), np.cumsum(np.random.default_rng(0).normal(size=14)))
    result = ratetip.fit(DRIFT.with_parameters(mu=0), record, ["D"], D=30, draws=1000)
    law = stats.invgamma(13 / 2 - 1, scale=np.square(np.diff(record)).sum() / 4)
    assert stats.kstest(result.draws[:, 0], law.cdf).statistic < 0.03


def test_the_forecast_starts_from_the_filtered_state():
    record = linear_record(60, noise=0.5)
    result = quietly(
        ratetip.fit,
        WELL.with_parameters(mu=0),
        record,
        {"D": {"uniform": [0.499, 0.501]}},
        D=0.5,
        measurement_noise=0.5,
        draws=1000,
    )
    *_, mean, variance = truth.Linear(1, 0.5).kalman(record.t.values, record.values, 0.5)
    assert result.last_state.mean() == pytest.approx(mean, abs=0.05)
    assert result.last_state.var() == pytest.approx(variance, rel=0.15)


def test_what_the_record_does_not_fix_is_the_priors():
    late = ratetip.Model(
        "-mu - c*max(t - 50, 0)", None, {"mu": 0.1, "c": 0}, x0=5, start="x0", t_span=(0, 70), tipped="x < -2"
    )
    with pytest.warns(UserWarning) as given:
        result = ratetip.fit(
            late,
            record_of(CASES["a decline of unknown speed"]),
            {"mu": None, "c": {"uniform": [0, 0.02]}},
            D=0.02,
            draws=1000,
        )
    assert sorted(str(one.message).partition(":")[0] for one in given) == ["open_interval", "rests_on_prior"]
    assert [float(result[end][1]) for end in ("lower", "upper")] == [0, 0.02]
    assert stats.kstest(result.draws[:, 1], stats.uniform(0, 0.02).cdf).statistic < 0.08
    with pytest.warns(UserWarning, match=r"rests_on_prior.*\(c\)"):
        ratetip.forecast(late, result, tol=0.1)


def test_an_end_that_the_record_does_not_fix_is_infinite():
    """A time scale may be endless if the record is a random walk."""
    model = ratetip.Model("-x/tau", None, {"tau": 10}, x0=0, t_span=(0, 100))
    record = truth.series(np.arange(60), np.cumsum(np.random.default_rng(4).normal(size=60)))
    slope = -(np.diff(record) @ record.values[:-1]) / np.square(record.values[:-1]).sum()
    assert 0 < slope < 1 / np.linalg.norm(record.values[:-1]) * 1.5
    result = quietly(ratetip.fit, model, record, ["tau"], D=0.5, draws=0)
    assert 0 < result.lower < result.estimate and result.upper == np.inf and Caution.open_interval in cautions(result)
    assert "tau with the sign of its guess" in result.comment


def profile_root(log_likelihood, top, start, k, place):
    """Of twice the fall from `top`, with the parameter k held at `place`."""
    found = optimize.minimize(
        lambda p: -log_likelihood(*np.insert(p, k, place)), np.delete(start, k), method="Nelder-Mead"
    )
    return np.sqrt(2 * (top + found.fun))


def test_intervals_on_a_ridge_that_leads_to_infinity():
    """The record fixes only c = a / tau well. In a and c the model is a regression, and c must be positive."""
    t = np.arange(100.0)
    x = np.append(0, np.cumsum(np.random.default_rng(3).normal(0.5, 1, 99)))
    middle = t[:-1] + 0.5
    model = ratetip.Model("a/tau + a*(t - 50)/100", None, {"a": 1, "tau": 3}, x0=0, start="x0", t_span=(0, 100))
    result = quietly(ratetip.fit, model, truth.series(t, x), ["D", "a", "tau"], D=1, draws=0)

    def exact(D, a, c):
        return stats.norm.logpdf(np.diff(x), abs(c) * np.sign(a) + a * (middle - 50) / 100, np.sqrt(2 * D)).sum()

    (D, a, tau), top = result.estimate.values, float(result.log_likelihood)
    assert result.status == 0 and top == pytest.approx(exact(D, a, a / tau), abs=0.01)
    for k, end in ((0, result.lower[0]), (0, result.upper[0]), (1, result.upper[1])):
        assert profile_root(exact, top, [D, a, a / tau], k, float(end)) == pytest.approx(1.96, abs=0.03)
    assert result.lower[1] == result.lower[2] == result.prior_lower[2] == 0 and Caution.open_interval in cautions(
        result
    )


def test_samples_that_are_independent_leave_the_rate_and_the_noise_open():
    result = quietly(ratetip.fit, WELL, linear_record(60, spacing=6), ["k", "D"], D=1, draws=0)
    assert result.status == 0 and np.isinf(result.upper).all() and (result.lower > 0).all()


def test_a_gap_of_very_many_relaxation_times():
    linear, t = truth.Linear(1, 0.5), np.arange(100) / 2 + 1e5 * (np.arange(100) > 50)
    x = linear.record(t, np.random.default_rng(0))
    result = quietly(ratetip.fit, linear.model(t[-1]), truth.series(t, x), ["k"], D=0.5, draws=0)
    best = optimize.minimize_scalar(lambda k: -truth.Linear(k, 0.5).kalman(t, x)[0], bounds=(0.1, 5))
    assert result.estimate == pytest.approx(best.x, abs=0.01)
    assert result.residual.values == pytest.approx(truth.Linear(best.x, 0.5).kalman(t, x)[1], abs=0.03)


def test_several_maxima_are_reported():
    model = ratetip.Model("a^2 - x", None, {"a": -0.5}, x0=0, t_span=(0, 100))
    record = linear_record(100) + 4
    result = quietly(ratetip.fit, model, record, ["a"], D=0.5, draws=500)
    assert Caution.several_maxima in cautions(result) and result.lower < result.estimate < 0 < result.upper
    assert result.maximum_estimate.values.ravel() == pytest.approx([-2, 2], abs=0.1)
    assert (result.draws > 0).mean() == pytest.approx(0.5, abs=0.1)


def test_a_guess_that_is_far_out():
    record = linear_record(200)
    result = quietly(ratetip.fit, WELL.with_parameters(k=100, mu=-30), record, ["k", "mu", "D"], D=1e-3, draws=0)
    line = stats.linregress(record[:-1], record[1:])
    assert result.estimate.values[:2] == pytest.approx(
        [-2 * np.log(line.slope), line.intercept / (1 - line.slope)], abs=0.01
    )


def test_the_time_of_a_step():
    linear = truth.Linear(1, 0.5, step=6, when=20.13)
    record, guess = linear_record(60, step=6, when=20.13), linear.model(50).with_parameters(when=12)
    result = quietly(ratetip.fit, guess, record, ["when"], D=0.5, draws=0)
    assert result.log_likelihood > linear.kalman(record.t.values, record.values)[0]
    assert 19.5 < result.lower < 20.13 < result.upper < 20.5


def test_a_model_that_does_not_fit_is_cautioned():
    with pytest.warns(UserWarning, match="poor_fit.*correlated in time"):
        ratetip.fit(WELL, linear_record(300, A=4, w=1), ["k", "D"], D=1, draws=0)


@pytest.mark.parametrize("memory, drift", [(0.5, 0), (1, 0.3)], ids=["in a well", "a random walk"])
def test_the_residuals_tests_raise_few_false_alarms(memory, drift):
    residuals = np.random.default_rng(0).normal(size=(100, 150))
    states = signal.lfilter([0, 1], [1, -memory], residuals + drift)
    alarms = [
        bool(adequacy.failures(adequacy.p_values(z - z.mean(), x))) for z, x in zip(residuals, states, strict=True)
    ]
    assert np.mean(alarms) <= 0.04


def test_a_comparison_follows_wilks_law_where_that_holds(decline):
    """With and without a drift, twice the ratio is chi-square with one degree of freedom."""
    still = ratetip.Model("0", x0=5, start="x0", t_span=(0, 70))
    record = truth.series(decline.t_record, decline.record + 0.055 * decline.t_record)
    fitted, null = (
        ratetip.fit(*one, D=0.02, draws=0) for one in ((DRIFT, record, ["mu", "D"]), (still, record, ["D"]))
    )
    result = ratetip.compare_fits(DRIFT, fitted, still, null, n=19)
    assert stats.kstest(2 * result.null_ratio, stats.chi2(1).cdf).pvalue > 0.01
    assert abs(result.p_value - stats.chi2.sf(2 * result.log_likelihood_ratio, 1)) < 3 * result.p_value_error
    assert ratetip.plot(result).axes
    with pytest.raises(ValueError, match="different records"):
        ratetip.compare_fits(DRIFT, decline, still, null)
    with pytest.raises(ValueError, match="not a fit of the model"):
        ratetip.compare_fits(DRIFT, fitted, DRIFT.with_parameters(mu=3), null)


def test_scenarios_share_a_fit_only_if_they_agree_over_the_record(tmp_path, monkeypatch):
    """All agree at the guess, but at the estimate the lowest cap is reached."""
    fits, record = [], record_of(CASES["a decline of unknown speed"])
    monkeypatch.setattr(once, "fit_run", lambda *arguments: fits.append(fit_run(*arguments)) or fits[-1])

    def estimate(cap):
        capped = ratetip.Model(f"-min(mu*t, {cap})", None, {"mu": 1e-3}, x0=5, start="x0", t_span=(0, 70))
        surface = surface_of(system_of(capped), record.t.values, record.values, ["mu"], 0.02, 0)
        return once.fit_once(surface, 0, 0, tmp_path)["estimate"]

    assert estimate(1) == estimate(2) and len(fits) == 1
    assert estimate(0.1) != estimate(1) and len(fits) == 2


def model(drift, **keys):
    return ratetip.Model(drift, None, {"a": 1, "b": 2}, **{"x0": 0.1, "start": "x0", "t_span": (0, 100)} | keys)


RECORD = linear_record(40)
BAD = {
    "outside t_span": (model("-a*x", t_span=(1, 100)), RECORD, ["a"]),
    "beyond the wall at 0": (model("-a*x", bounds=(0, None)), RECORD, ["a"]),
    "on the wall at 0, where the noise": (model("a - x", noise="sqrt(x)"), abs(RECORD), ["a"]),
    "'A' is no parameter.*did you mean 'a'": (model("-a*x"), RECORD, ["A"]),
    "too few samples: 6": (model("-a*x"), RECORD[:6], ["a"]),
    "too few samples: 1": (model("-a*x"), RECORD[:1], ["a"]),
    "cannot tell a and b apart": (model("-a*b*x"), RECORD, ["a", "b", "D"]),
    "cannot tell b and D apart": (model("-a*x", noise="b"), RECORD, ["a", "b", "D"]),
    "'b' changes neither": (model("-a*x + b*max(t - 50, 0)"), RECORD, ["a", "b"]),
    "model of one variable": (model({"x": "-a*x", "y": "x - y"}, x0={"x": 0, "y": 0}), RECORD, ["a"]),
    "the drift jumps": (model("-a*sign(x)"), RECORD, ["a"]),
    "'b' moves the wall": (model("-a*x", noise="sqrt(x + b)"), RECORD, ["b"]),
    "record is constant": (model("-a*x"), 0 * RECORD, ["a"]),
    "must be a list of the names": (model("-a*x"), RECORD, []),
    "needs one distribution": (model("-a*x"), RECORD, {"a": 1.5}),
    "takes one record": (model("-a*x"), xr.concat([RECORD, RECORD], "site"), ["a"]),
}


@pytest.mark.parametrize("message", BAD)
def test_bad_input_is_named(message):
    with pytest.raises(ValueError, match=message):
        ratetip.fit(*BAD[message], D=0.5)


def test_a_forecast_that_cannot_be_made_says_why(decline):
    ended = ratetip.Model("-mu", None, {"mu": 0.1}, x0=5, start="x0", t_span=(0, 40), tipped="x < -2")
    for message, arguments in {
        "reach beyond it": (ended, decline),
        "result of `fit`": (DRIFT, RECORD),
        "no draws": (DRIFT, decline.isel(member=[])),
        "'mu' is no parameter": (model("-a*x", tipped="x > 1"), decline),
    }.items():
        with pytest.raises(ValueError, match=message):
            ratetip.forecast(*arguments)
