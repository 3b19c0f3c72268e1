import math

import pytest
import xarray as xr

from ratetip._paper.claims.verdict import Claim, Value, Verdict, about, at_most, extreme, rounds_to


@pytest.mark.parametrize(
    ("ours", "criterion", "verdict"),
    [
        (Value(1.46, 1e-3), rounds_to("1.5"), Verdict.agrees),
        (Value(1.44, 1e-3), rounds_to("1.5"), Verdict.differs),
        (Value(1.44, 1e-3), about("1.5"), Verdict.agrees),
        (Value(1.61, 1e-3), about("1.5"), Verdict.differs),
        (Value(0.99, 0.02), at_most(1), Verdict.undecided),
        (Value(1.01, 0.02), at_most(1), Verdict.undecided),
        (Value(math.nan, 0), at_most(1), Verdict.untested),
        (Value(0, math.nan), at_most(1), Verdict.untested),
    ],
)
def test_a_verdict_holds_across_the_whole_error(ours, criterion, verdict):
    assert Claim("", "", "", ours, criterion).verdict is verdict


def test_a_value_has_the_digits_that_its_error_allows():
    assert str(Value(0.3664159, 2e-4)) == "0.3664 ± 0.0002"
    assert str(Value(4 / 3, 1e-10)) == "1.333333 ± 5e-07"


def test_the_error_of_a_maximum_covers_an_uncertain_rival():
    assert extreme(xr.DataArray([1.0, 0.75]), xr.DataArray([0.0, 0.5])) == (1.0, 0.25)
