"""The fit of a study, which its forecasts, and all scenarios and points that agree over the record, make only once."""

import fcntl
import hashlib
import pickle
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from ratetip._fitting.forecast import forecast_run
from ratetip._fitting.run import fit_run
from ratetip._fitting.unknowns import Surface
from ratetip._types import Floats, Result

_SAME = 0.01  # of the log-likelihood; a forcing's future bears on where the steps fall


def fit_once(surface: Surface, draws: int, seed: int, folder: Path) -> Result:
    """The jobs that share `folder` have the same settings. The first fits, and those with the same problem wait."""
    likelihood, unknowns = surface.likelihood, surface.unknowns
    with np.errstate(all="ignore"):
        problem = likelihood.t, likelihood.x, likelihood.features(unknowns.values(unknowns.guess))
    path = folder / f"{hashlib.sha256(np.concatenate(problem).tobytes()).hexdigest()[:16]}.fit"
    with _turn(path.with_suffix(".lock")):
        try:
            result, heights = pickle.loads(path.read_bytes())
        except (OSError, EOFError, pickle.UnpicklingError):
            result = fit_run(surface, draws, seed)
            with suppress(OSError):
                path.write_bytes(pickle.dumps((result, _heights(surface, result))))
            return result
    # Models that agree at the guess may differ at other values, as where a fitted rate reaches a scenario's cap.
    is_same = np.allclose(_heights(surface, result), heights, rtol=0, atol=_SAME)
    return dict(result) if is_same else fit_run(surface, draws, seed)


def forecast_once(surface: Surface, draws: int, seed: int, folder: Path, **settings: Any) -> Result:
    fitted = fit_once(surface, draws, seed, folder)
    return forecast_run(surface.likelihood.system, surface.unknowns.names, fitted, seed=seed, **settings)


def _heights(surface: Surface, result: Result) -> Floats:
    """The log-likelihood at the estimate, and at the draws in which a parameter is least or greatest."""
    likelihood, unknowns, draws = surface.likelihood, surface.unknowns, result["draws"]
    outermost = draws[np.append(draws.argmin(axis=0), draws.argmax(axis=0))] if np.isfinite(draws).any() else ()
    points = (unknowns.values(unknowns.coordinates(one)) for one in (result["estimate"], *outermost))
    return np.array([likelihood.terms(values, likelihood.plan(values, 0)).sum() for values in points])


@contextmanager
def _turn(path: Path) -> Iterator[None]:
    """Where the file system has no locks, nobody waits."""
    with ExitStack() as stack:
        with suppress(OSError):
            fcntl.flock(stack.enter_context(path.open("w")), fcntl.LOCK_EX)
        yield
