"""A model, a record and what is to be fitted, checked against each other. Each fault is a ValueError."""

import reprlib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from ratetip._brackets import first_change
from ratetip._checks import D_FROM_SIGMA, finite, noise_strength, suggestion
from ratetip._fitting.likelihood.law import Coefficients
from ratetip._fitting.likelihood.record import Likelihood
from ratetip._fitting.unknowns import NOISES, Surface, Unknowns
from ratetip._model.system import System
from ratetip._solvers.uncertainty.laws import distribution
from ratetip._solvers.walls import SIDES, Boundary, boundaries
from ratetip._types import Floats

_SAMPLES_EACH, _FEWEST = 3, 5  # a record needs the first for each parameter, and the second besides
_NUDGE = 1e-5  # of a parameter's size, in a central difference of the coefficients
_ALIKE = 1e-7  # the least singular value of their scaled slopes, below which parameters act as one
_PROBED = 400  # samples at which the coefficients are compared


def priors_of(system: System, parameters: Any) -> dict[str, Any]:
    """By name, a frozen distribution, or None for a flat prior."""
    if system.size > 1:
        raise ValueError(
            f"fit takes a model of one variable, which the record measures, and this one has {system.size} "
            f"({', '.join(system.names)}); reduce it to one equation"
        )
    parameters = [parameters] if isinstance(parameters, str) else parameters
    names = list(parameters) if isinstance(parameters, Iterable) else []
    if not names or not all(isinstance(name, str) for name in names):
        raise ValueError(
            f"parameters must be a list of the names to fit, or a mapping from each to its prior, not "
            f"{reprlib.repr(parameters)}"
        )
    for name in names:
        if name not in (known := [*system.parameters, *NOISES]):
            remedy = D_FROM_SIGMA if name == "sigma" else suggestion(name, known)
            raise ValueError(f"'{name}' is no parameter of the model, so it cannot be fitted; {remedy}")
        if names.count(name) > 1:
            raise ValueError(f"parameters names '{name}' twice")
    given = parameters if isinstance(parameters, Mapping) else {}
    return {
        name: None if given.get(name) is None or given[name] == "flat" else _prior(name, given[name]) for name in names
    }


def _prior(name: str, given: Any) -> Any:
    prior = distribution(name, given)
    if not hasattr(prior, "logpdf") or not prior.ppf(0.25) < prior.ppf(0.75):
        raise ValueError(f"the prior of '{name}' must be continuous and have a width; to fix it, leave it out")
    if name in NOISES and prior.median() <= 0:
        raise ValueError(f"the prior of '{name}' lies mostly below 0, where a noise cannot be; use lognormal")
    return prior


def surface_of(
    system: System,
    t: Floats,
    x: Floats,
    parameters: Any,
    D: Any,
    measurement_noise: Any,
    estimates: Mapping[str, float] | None = None,
) -> Surface:
    """With the `estimates` of an earlier fit as the guess, its parameters are known to be told apart."""
    priors = priors_of(system, parameters)
    if clashes := [name for name in NOISES if name in system.parameters]:
        raise ValueError(f"the model has a parameter '{clashes[0]}', which is also the name of a noise; rename it")
    given = {"D": noise_strength(D), "measurement_noise": finite("measurement_noise", measurement_noise)}
    if given["measurement_noise"] < 0:
        raise ValueError(f"measurement_noise is a standard deviation, so it cannot be {given['measurement_noise']:g}")
    _check_record(system, t, x, len(priors))
    given = {**system.parameters, **given, **(estimates or {})}
    unknowns = Unknowns(priors, given, x, _divisors(system, t, x, given, priors))
    ends = boundaries(system, given["D"])[0]
    _check_walls(system, ends, t, x, unknowns)
    _check_continuous(system, t, x, unknowns)
    _check_walls_stay(system, ends, unknowns)
    timing = _timing(system, unknowns)
    if estimates is None:
        _check_identifiable(system, t, np.clip(x, ends[0].place, ends[1].place), unknowns, timing)
    return Surface(Likelihood(system, ends, t, x, timing), unknowns)


def _check_record(system: System, t: Floats, x: Floats, fitted: int) -> None:
    if len(t) < (needed := _FEWEST + _SAMPLES_EACH * fitted):
        raise ValueError(f"the record has too few samples: {len(t)}, where fitting {fitted} parameters needs {needed}")
    if t[0] < system.t0 or t[-1] > system.t1:
        raise ValueError(
            f"the record runs from t = {t[0]:.10g} to {t[-1]:.10g}, outside t_span ({system.t0:.10g} to "
            f"{system.t1:.10g}); widen t_span, or give the record's times in the model's units"
        )
    if not np.ptp(x):
        raise ValueError(f"the record is constant at {x[0]:g}, so it says nothing of the drift or the noise")


@np.errstate(all="ignore")
def _divisors(system: System, t: Floats, x: Floats, given: Mapping[str, float], names: Iterable[str]) -> list[str]:
    """Those of the parameters at whose 0 the model is undefined throughout the record, such as a time scale."""

    def is_defined(values: Mapping[str, float]) -> bool:
        return bool(np.isfinite(Coefficients(system, values).as_typed(x, t)).all(axis=0).any())

    return [name for name in names if not is_defined({**given, name: 0.0})] if is_defined(given) else []


def _check_walls(system: System, ends: tuple[Boundary, Boundary], t: Floats, x: Floats, unknowns: Unknowns) -> None:
    (name,), is_exact = system.names, not (unknowns.given["measurement_noise"] or unknowns.is_square.any())
    for side, end in zip(SIDES, ends, strict=True):
        beyond = side * (x - end.place)
        (wrong,) = np.nonzero((beyond > 0) | ((beyond == 0) & (end.order > 0)))
        if len(wrong) > (0 if is_exact else len(x) - 2):
            k, what = wrong[0], "wall" if end.is_wall else "edge of the model"
            raise ValueError(
                f"the record has {name} = {x[k]:g} at t = {t[k]:.10g}, {'beyond' if beyond[k] else 'on'} the {what} at "
                f"{end.place:g}{'' if beyond[k] else ', where the noise vanishes'}; correct the sample or the wall"
                + ", or allow for measurement_noise"
                * is_exact
            )


def _nudged(system: System, name: str) -> System:
    with suppress(ValueError):
        return system.with_parameters({name: system.parameters[name] * (1 + _NUDGE) + _NUDGE**2})
    return system


def _check_walls_stay(system: System, ends: tuple[Boundary, Boundary], unknowns: Unknowns) -> None:
    for name in set(unknowns.names) & set(system.program.noise_parameters):
        for before, after in zip(ends, boundaries(_nudged(system, name), unknowns.given["D"])[0], strict=True):
            if before.is_wall and after.is_wall and not np.isclose(before.place, after.place, rtol=1e-9, atol=0):
                raise ValueError(f"'{name}' moves the wall at {before.place:g}, so it cannot be fitted; fix it")


def _timing(system: System, unknowns: Unknowns) -> list[str]:
    """The fitted parameters that move a corner of the forcing."""
    names = [name for name in unknowns.names if name in system.parameters and len(system.corners)]
    moved = ((name, _nudged(system, name).corners) for name in names)
    rounding = 1e-13 * max(abs(system.t0), abs(system.t1))
    return [
        name for name, at in moved if at.shape != system.corners.shape or np.abs(at - system.corners).max() > rounding
    ]


@np.errstate(all="ignore")
def _check_continuous(system: System, t: Floats, x: Floats, unknowns: Unknowns) -> None:
    """A jump puts a delta function into the density of a step, which no lattice holds."""
    model, jumps = Coefficients(system, unknowns.values(unknowns.guess)), ["noise"] * system.noise_jumps
    states = np.linspace(x.min(), x.max(), _PROBED)

    def has_left(piece: float, time: float, x: Floats) -> np.ndarray:
        return model.piece(x, time) != piece

    for time in t[[1, len(t) // 2, -1]] if system.has_kinks else ():
        pieces, drift = model.piece(states, time), model.as_typed(states, time)[1]
        for k in np.flatnonzero(pieces[1:] != pieces[:-1]):
            edge = first_change(partial(has_left, pieces[k], time), states[k], states[k + 1])[0]
            across = np.ptp(model.as_typed(edge + np.array([-1e-9, 1e-9]) * np.ptp(x), time)[1])
            jumps += ["drift"] * bool(across > 1e-3 * np.nanmax(np.abs(drift)))
    if jumps:
        raise ValueError(
            f"the {jumps[0]} jumps with {system.names[0]}, and fit needs it continuous; smooth the step over about the "
            "distance between samples, as in tanh(x/0.1) for sign(x)"
        )


@np.errstate(all="ignore")
def _check_identifiable(system: System, t: Floats, x: Floats, unknowns: Unknowns, timing: list[str]) -> None:
    """Parameters with flat priors must change the drift or the noise along the record, each in a way of its own.

    A guess may be special, as where a factor is 0, so a fault must also show at a point near it. The time of a step
    acts at one instant only, so parameters of `timing` are not checked.
    """
    (checked,) = np.nonzero(unknowns.is_flat & ~unknowns.is_square & ~np.isin(unknowns.names, timing))
    some = np.unique(np.linspace(0, len(t) - 2, _PROBED).astype(np.int64))
    random = np.random.default_rng(0)
    times, states = t[some] + random.random(len(some)) * np.diff(t)[some], (x[some] + x[some + 1]) / 2

    def coefficients(u: Floats) -> Floats:
        model = Coefficients(system, unknowns.values(u))
        g, f, _ = model.as_typed(states, times)
        return np.append(f * np.sqrt(np.diff(t)[some] / unknowns.given["D"]) / loudness, np.log(model.D * g * g))

    def alike(u: Floats) -> list[str]:
        moves = np.diag(_NUDGE * unknowns.sizes(u))[checked]
        slopes = np.nan_to_num([coefficients(u + move) - coefficients(u - move) for move in moves], posinf=0, neginf=0)
        norms = np.linalg.norm(slopes, axis=1, keepdims=True)
        if not norms.all():
            return [unknowns.names[checked[np.argmin(norms)]]]
        vectors, sizes, _ = np.linalg.svd(slopes / norms, full_matrices=False)
        return [unknowns.names[k] for k in checked[np.abs(vectors[:, -1]) > 1e-3]] if sizes[-1] < _ALIKE else []

    loudness = Coefficients(system, unknowns.values(unknowns.guess)).noise(states, times)
    if not len(checked) or not (names := alike(unknowns.guess)):
        return
    if not alike(unknowns.guess + unknowns.sizes(unknowns.guess) * random.uniform(0.01, 0.03, len(unknowns.names))):
        return
    if len(names) == 1:
        raise ValueError(
            f"'{names[0]}' changes neither the drift nor the noise during the record, so the record cannot fix it; "
            "leave it out, give it a prior, or guess a value at which it matters"
        )
    raise ValueError(
        f"the record cannot tell {', '.join(names[:-1])} and {names[-1]} apart, as they act on the drift and the "
        "noise only in one combination; fix one of them, or give it a prior"
    )
