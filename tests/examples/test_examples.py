"""Each example runs at a point or two of its grid, and agrees there with its page and with a plain calculation."""

import re
from decimal import Decimal

import numpy as np
import pytest
import yaml
from benchmarks.examples import FIGURES, tutorial_config
from benchmarks.uncertainty import by_hand, random_members
from examples import plain
from studies import ROOT, run_here

import ratetip
from ratetip._cli.init import examples, init
from ratetip._config.layers import read_layer

_STANDARD_ERRORS = 3.5
_SAMPLED_TOL = 0.05  # a sixth of the work that the pages' 2% takes


class Example:
    """A study as `ratetip init` writes it, with some axes and keys replaced."""

    def __init__(self, name, folder, grid, **keys):
        init(folder, name)
        path, output = folder / "config.yaml", folder / "results"
        self.config = read_layer(path)
        small = self.config | keys | {"output": str(output), "grid": self.config.get("grid", {}) | grid}
        path.write_text(yaml.safe_dump(small, sort_keys=False))
        self.found = {key: dataset.squeeze() for key, dataset in run_here(path).items()}
        self.summary = self.found["summary"]
        self.numbers = re.findall(r"-?\d+\.?\d*(?:e-\d+)?", (ROOT / f"docs/examples/{name}.md").read_text("utf-8"))
        assert [key for key, dataset in self.found.items() if dataset.status.any()] == []

    def quotes(self, text, value, error=0):
        """The page has the number `text`, which is `value` rounded. A sampled one has an error, as has the page's."""
        assert text in self.numbers
        rounding = 0.5 * 10.0 ** Decimal(text).as_tuple().exponent
        assert float(value) == pytest.approx(float(text), abs=rounding + _STANDARD_ERRORS * 1.1 * float(error))

    def has_probability(self, text, check=None):
        value, error = float(self.summary.escape_probability), float(self.summary.escape_probability_error)
        self.quotes(text, value, error)
        if check:
            assert value == pytest.approx(check[0], abs=_STANDARD_ERRORS * np.hypot(error, check[1]))


def assert_critical(value, model_at, within=1e-5):
    assert [model_at(float(value) * (1 + side * within)).tips() for side in (-1, 1)] == [False, True]


def test_every_example_has_a_test_a_page_and_an_image():
    assert set(examples()) == set(FIGURES) - {"tutorial"}
    for name in examples():
        assert f"test_{name.replace('-', '_')}" in globals()
        page = (ROOT / f"docs/examples/{name}.md").read_text("utf-8")
        assert f"--example {name}\n" in page
        assert f"(../images/{name}.png)" in page


def test_harvesting(tmp_path):
    study = Example("harvesting", tmp_path, {"A": 0.11, "D": 0.002})
    study.quotes("1.44", 100 * study.summary.escape_probability)
    share, error = plain.harvesting(0.11).probability(0.002, dt=0.1, n=10_000)
    assert study.summary.escape_probability == pytest.approx(share, abs=_STANDARD_ERRORS * error)
    study.quotes("8.58", study.summary.t_mean)
    study.quotes("0.1089", study.summary.critical_value.sel(probability=0.01))
    study.quotes("0.1263", study.summary.critical_value.sel(probability=0.5))
    study.quotes("0.1293", study.summary.critical_noise_free_value)
    assert_critical(study.summary.critical_noise_free_value, plain.harvesting)


def test_sea_ice(tmp_path):
    study = Example("sea-ice", tmp_path, {"trend": 0.5, "D": 2}, tol=0.01)
    study.has_probability("0.787", plain.sea_ice(0.5).probability(2, dt=0.01, n=1000))
    study.quotes("29.74", study.summary.t_tipped)
    assert study.summary.t_tipped == pytest.approx(plain.sea_ice(0.5).orbit().t_events[0][0], abs=1e-4)
    steady = ratetip.Model(**study.config["model"] | {"parameters": {"trend": 0}, "t_span": (0, 8)})
    study.quotes("-26.16", ratetip.orbits(steady).orbit[-1])


def test_safe_overshoot(tmp_path):
    study = Example("safe-overshoot", tmp_path, {"height": 0.01, "duration": 10})
    longest = study.summary.critical_noise_free_value
    study.quotes("15.23", longest)
    study.quotes("3.13", study.summary.critical_value)
    assert 0.01 * longest**2 == pytest.approx(4 / np.sqrt(3), rel=6e-3)
    assert_critical(longest, lambda duration: plain.safe_overshoot(0.01, duration))


def test_overshoot(tmp_path):
    study = Example("overshoot", tmp_path, {"A": [0.52, 0.64], "D": 0.01})
    assert study.summary.tips.values.tolist() == [0, 1]
    study.quotes("27.7", 100 * study.summary.escape_probability[0])
    study.quotes("2.13", study.summary.t_peak[0])
    study.quotes("0.376", study.summary.critical_value)
    study.quotes("0.588", study.summary.critical_noise_free_value)
    assert_critical(study.summary.critical_noise_free_value, plain.overshoot)


def test_cessi(tmp_path):
    study = Example("cessi", tmp_path, {"A": 0.2, "D": 0.002})
    study.quotes("16.0", 100 * study.summary.escape_probability)
    study.quotes("12.4", study.summary.t_variance_onset)
    study.quotes("17.1", study.summary.t_peak)
    study.quotes("1.29622", study.summary.forcing_at_fold)
    study.quotes("0.241", study.summary.critical_value)
    assert_critical(study.summary.critical_value, plain.cessi, within=1e-3)  # the table is coarser than its formula


def test_two_pulses(tmp_path):
    study = Example("two-pulses", tmp_path, {"B": 0.5, "gap": 30, "D": 0.01})
    paths = study.found["all_paths"]
    assert paths.T_end.diff("mode").item() == pytest.approx(30, abs=1e-6)
    study.quotes("0.202", paths.window_probability[0])
    study.quotes("0.161", paths.window_probability[1])


def test_ramp_shapes(tmp_path):
    study = Example("ramp-shapes", tmp_path, {"rate": 0.9, "D": 0.02})
    assert study.summary.scenario.values.tolist() == ["tanh", "error function", "arctangent", "straight line"]
    for shape, (peak, cross) in enumerate(
        [("1.23", "-0.025"), ("1.24", "-0.019"), ("1.16", "-0.083"), ("1.24", "-0.005")]
    ):
        study.quotes(peak, study.summary.delay_peak[shape])
        study.quotes(cross, study.summary.delay_cross[shape])


def test_amoc(tmp_path):
    study = Example("amoc", tmp_path, {"height": 0.38, "hold": 300}, tol=_SAMPLED_TOL)
    study.has_probability("0.54", plain.amoc(0.38, 300).probability(0.5, dt=4, n=4000))
    study.quotes("13.6", study.found["orbits"].orbit.sel(component="overturning")[0])
    study.quotes("340.635", study.summary.critical_value)
    assert_critical(study.summary.critical_value, lambda hold: plain.amoc(0.38, hold))


def test_euler_steps_of_a_year_give_the_published_hold_of_the_amoc():
    def tips(hold):
        model = plain.amoc(0.38, hold)
        x = model.start()
        for year in range(3000):
            x = x + model.drift(year, *x)
        return model.margin(3000, *x) > 0

    assert [tips(337.335), tips(337.345)] == [False, True]


def test_compost_bomb(tmp_path):
    study = Example("compost-bomb", tmp_path, {"v": 0.08, "D": 0.02}, tol=_SAMPLED_TOL)
    study.has_probability("0.053", plain.compost_bomb(0.08).probability(0.02, dt=0.02, n=2000))
    study.quotes("0.0321", study.summary.action)
    study.quotes("0.088483", study.summary.critical_value)
    assert_critical(study.summary.critical_value, plain.compost_bomb)


def test_herbivores(tmp_path):
    study = Example("herbivores", tmp_path, {"r": 0.04, "D": 5e-6}, tol=_SAMPLED_TOL)
    study.has_probability("0.35", plain.herbivores(0.04).probability(5e-6, dt=0.5, n=2000))
    study.quotes("0.043156", study.summary.critical_value)
    assert_critical(study.summary.critical_value, plain.herbivores)


def test_red_noise(tmp_path):
    study = Example("red-noise", tmp_path, {"epsilon": 1.25, "tau": 3}, tol=_SAMPLED_TOL)
    study.has_probability("0.24", plain.red_noise(1.25, 3).probability(0.008, dt=0.02, n=4000))
    study.quotes("0.002021", study.summary.action)
    white = ratetip.Model("(x + lam)^2 - 1", "1.5 * (tanh(1.875*t) + 1)", x0=-1, t_span=(-10, 10), tipped="x > 2")
    study.quotes("0.3623", ratetip.tipping(white, 0.008).escape_probability)


def test_four_elements(tmp_path):
    study = Example("four-elements", tmp_path, {}, scenarios={"high": {"parameters": {"peak": 2.5}}})
    run, count = study.found["uncertainty"], 40_000
    study.quotes("0.32", run.escape_probability, run.escape_probability_error)
    for text, name, place in (
        ("0.17", "first_probability", 1),
        ("0.15", "first_probability", 3),
        ("0.55", "total_order", 1),
        ("0.50", "total_order", 3),
    ):
        study.quotes(text, run[name][place], run[f"{name}_error"][place])
    shares = by_hand(random_members(count))[1:]
    errors = np.hypot(run.event_probability_error, np.sqrt(shares / count))
    assert (abs(run.event_probability - shares) <= _STANDARD_ERRORS * errors).all()


def test_the_tutorials_config_gives_what_its_python_does(tmp_path):
    config = yaml.safe_load(tutorial_config())
    config |= {"output": str(tmp_path / "results"), "grid": config["grid"] | {"width": 20, "height": 0.15}}
    (tmp_path / "config.yaml").write_text(yaml.safe_dump(config))
    summary = run_here(tmp_path / "config.yaml")["summary"].squeeze()
    page = " ".join((ROOT / "docs/tutorial.md").read_text("utf-8").split())
    assert f"{summary.escape_probability:.1%} tip, on average at t = {summary.t_mean:.1f}" in page
    assert f"of {summary.critical_noise_free_value:.3f}, and is safe only up to {summary.critical_value:.3f}" in page


def test_from_record(tmp_path):
    high = {"high": {"parameters": {"peak": 1.8}}}
    fit = read_layer(ROOT / "config/examples/from-record.yaml")["fit"] | {"draws": 400}
    study = Example("from-record", tmp_path, {}, scenarios=high, fit=fit, tol=_SAMPLED_TOL)
    fitted, forecast = study.found["fit"], study.found["forecast"]
    assert (fitted.lower < [0.5, 2, 0.01]).all() and (fitted.upper > [0.5, 2, 0.01]).all()
    for text, name in (("2.16", "estimate"), ("1.85", "lower"), ("2.61", "upper")):
        study.quotes(text, fitted[name].sel(parameter="critical"))
    study.quotes("0.161", forecast.escape_probability, forecast.escape_probability_error)
