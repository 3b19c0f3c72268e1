"""Claims about the system without noise."""

from collections.abc import Iterator

from ratetip._paper.claims.verdict import Claim, Value, at_most, near
from ratetip._paper.results import Results

_EXACT = 1e-6  # the margin for a statement that is meant exactly
_RAMP = slice(-2, 2)  # holds all but 0.1% of the ramp
_SENSITIVITY = 1e3  # a bound on dx/d(epsilon) there; errors grow at most as fast as at the saddle, exp(2t)


def claims(results: Results) -> Iterator[Claim]:
    critical = Value.of(results.orbits, "critical_rate")
    yield Claim("Critical rate", "4/3", "least ε at which the orbit tips", critical, near(4 / 3, _EXACT))

    orbit = results.orbits.sel(epsilon=critical.value, method="nearest").sel(t=_RAMP)
    distance = float(abs(orbit["orbit"] + orbit["lam"] / 3 + 1).max(skipna=False))
    yield Claim(
        "Connecting orbit",
        "is the line x = -λ/3 - 1",
        "greatest distance from it for t in [-2, 2], at our critical rate",
        Value(distance, _SENSITIVITY * critical.error),
        at_most(1e-4),
    )

    orbits = results.without_noise()
    step = float(orbits["t"][1] - orbits["t"][0])
    closest = float((orbits["separatrix"] - orbits["orbit"]).idxmin("t"))
    yield Claim(
        "Closest encounter",
        "the manifolds are closest at t = 0",
        "time of least distance",
        Value(closest, step / 2),
        near(0, step),
    )
