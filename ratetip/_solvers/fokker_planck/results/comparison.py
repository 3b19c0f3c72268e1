"""What a coarse pass and a fine one give together: the results, their errors, and whether those are small enough."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ratetip._solvers.fokker_planck.passes.series import RAREST, UNSEEN, Pass, checked
from ratetip._solvers.fokker_planck.results.estimates import (
    SHARE,
    loss,
    on_flanks,
    onset,
    peak,
    relative_error,
    settled,
    spread_out,
    survival_error,
)
from ratetip._solvers.fokker_planck.results.indicator_errors import indicator_errors
from ratetip._solvers.fokker_planck.space.state import POOL
from ratetip._types import Floats, Result

OUTFLOW = tuple(name + suffix for name in ("survival", "escape_density", "escape_rate") for suffix in ("", "_error"))
INDICATORS = ("mean", "variance", "autocorrelation", "decay_rate")

_NOISE_PEAKS = 30.0  # how far ripples in an unresolved tail may rise above `Pass.noise`
_FAR_LOSS_SCALE = 0.03  # tol is relative to this if the far loss is smaller
_MASS_BALANCE = 0.01  # of tol: what survives and what has left must add up to one within this
_GATHERED = 1e-2  # of the largest variance: tol is relative to this where a wall makes it smaller
# Of a series' error, which must cover it at all times, for the error of one time read from it.
# With all of it, the estimates of the onsets would be 40 and 100 times their errors.
_AT_ONE_TIME = {"variance": 0.5, "decay_rate": 0.2}
_SPREADING = 3.0  # relaxation times until realisations from a point have the variance that onsets are measured from


@dataclass(frozen=True)
class Comparison:
    coarse: Pass
    fine: Pass
    tol: float

    @cached_property
    def outflows(self) -> list[tuple[float, float]]:
        """The probability absorbed at the far end and at the tipping end, each with its error."""
        return [loss(name, self.coarse, self.fine) for name in ("lost_far", "lost")]

    @cached_property
    def losses(self) -> Result:
        fine, ((far, far_error), (escaped, error)) = self.fine, self.outflows
        undecided = fine.survivors if fine.ended_early else 0.0
        escaped, error = (0.0, RAREST) if fine.negligible else (escaped, error + undecided)
        return {
            "escape_probability": escaped,
            "escape_probability_error": error,
            "far_loss": far,
            "far_loss_error": far_error + UNSEEN * fine.accuracy.in_time + undecided,
        }

    @property
    def mass_holds(self) -> bool:
        return bool(self.fine.imbalance <= _MASS_BALANCE * self.tol)

    @property
    def losses_hold(self) -> bool:
        escaped, error, far, far_error = self.losses.values()
        far_error -= self.fine.survivors * self.fine.ended_early
        escape_holds = self.fine.negligible or error <= self.tol * escaped
        return escape_holds and far_error <= self.tol * max(far, _FAR_LOSS_SCALE) and self.mass_holds

    @cached_property
    def _rate(self) -> Floats:
        return self.fine.rate(self.fine.probes) + self.fine.noise

    @cached_property
    def rate_error(self) -> Floats:
        """Relative, at `fine.probes`."""
        rate, difference = self._rate, self._rate - self.fine.noise - self.coarse.rate(self.fine.probes)
        # On the steep flanks, one step's relative error says little of the next one's, but its absolute error does.
        return np.minimum(
            relative_error(difference / rate, self.coarse, self.fine),
            relative_error(difference / rate.max(), self.coarse, self.fine) * rate.max() / rate,
        )

    @property
    def rate_holds(self) -> bool:
        """Relative to its peak. Where survivors can run out, it is the flux that must, which leaves those times out."""
        fine, t = self.fine, self.fine.probes
        size = self._rate if fine.setup.follows_orbit else self._rate * fine.survival(t)
        later = t >= min(fine.times[settled(fine)], t[-1])
        least = abs(fine.escaped) / fine.setup.equation.duration  # the peak is higher, unless the first outflow is all
        worst = np.max(self.rate_error * size / np.maximum(size, max(size[later].max(), least)))
        return bool(fine.negligible or worst <= self.tol)

    def outflow(self) -> Result:
        """The series of the escape. A rate that is smaller than its error is given as zero."""
        fine, t = self.fine, self.fine.outputs
        survival, rate = fine.survival(t), fine.rate(t)
        error = np.interp(t, fine.probes, self.rate_error) * (rate + fine.noise) + _NOISE_PEAKS * fine.noise
        error += on_flanks(fine, t)
        if fine.negligible:
            rate, error = rate * 0, rate * 0 + RAREST / (t[1] - t[0])
        rate, error = np.where(rate < error, 0.0, rate), np.where(rate < error, rate + error, error)
        unsure, density = survival_error(self.coarse, fine), np.nan_to_num(rate * survival)
        density_error = np.nan_to_num(error * survival) + np.where(np.isnan(rate), abs(fine.rates[-1]), rate) * unsure
        rate[t > fine.latest] = error[t > fine.latest] = np.nan
        return dict(zip(OUTFLOW, (survival, unsure, density, density_error, rate, error), strict=True))

    @cached_property
    def peak(self) -> Result:
        found = (np.nan,) * 4 if self.fine.negligible else peak(self.coarse, self.fine, self.rate_error)
        return dict(zip(("t_peak", "t_peak_error", "peak_escape_rate", "peak_escape_rate_error"), found, strict=True))

    @cached_property
    def weights(self) -> dict[str, Floats]:
        """At `fine.probes`. The variance of a definition, or of realisations that gather on a wall, can all but vanish;
        and so can the decay rate. The errors are then held relative to larger values, of which these are the shares.
        """
        fine, share = self.fine, np.ones(len(self.fine.probes))
        if fine.component or max(fine.setup.problem.walls) >= POOL:
            variance = fine.variance(fine.probes)
            share = np.minimum(variance / (variance.max() * (1 if fine.component else _GATHERED)), 1)
        decay = np.fmin(fine.decay_rate(fine.probes) / fine.accuracy.slowest_decay, 1)
        return {"mean": np.sqrt(share), "variance": share, "decay_rate": share * decay}

    @cached_property
    def indicator_errors(self) -> dict[str, Floats]:
        return indicator_errors(self.coarse, self.fine, self.weights)

    @property
    def indicators_hold(self) -> bool:
        names = ("mean", "variance") if self.fine.component else self.indicator_errors
        return self.fine.is_constant or all(self.indicator_errors[name].max() <= self.tol for name in names)

    def indicators(self) -> Result:
        fine, t = self.fine, self.fine.outputs
        result: Result = {"mean": fine.mean(t), "variance": fine.variance(t), "decay_rate": fine.decay_rate(t)}
        errors = {name: error / self.weights[name] for name, error in self.indicator_errors.items()}
        for name, error in errors.items():
            scale = np.sqrt(result["variance"]) if name == "mean" else result[name]
            result[f"{name}_error"] = np.interp(t, fine.probes, error) * scale
        result["autocorrelation"] = 1 - fine.lag * result["decay_rate"]
        result["autocorrelation_error"] = fine.lag * result["decay_rate_error"]
        for name, values in result.items():
            values[t > fine.latest] = np.nan
            if fine.setup.from_point and name.startswith(("autocorrelation", "decay_rate")):
                values[t < t[0] + fine.lag * (1 + 1e-9)] = np.nan
        if fine.setup.from_point:
            system = fine.setup.equation.system
            result["mean"][0] = system.values("components", system.origin, t[0])[fine.component]
            result["variance"][0] = result["variance_error"][0] = result["mean_error"][0] = 0.0
        first = t[0] + _SPREADING / fine.setup.equation.system.rate * fine.setup.from_point
        for name, of, start, factor in (
            ("t_variance_onset", "variance", first, 2.0),
            ("t_decay_onset", "decay_rate", first + fine.lag, 0.5),
        ):
            found = onset(getattr(fine, of), start, factor, fine.probes, _AT_ONE_TIME[of] * errors[of])
            result[name], result[f"{name}_error"] = found
        return result

    def density(self, positions: Floats) -> Result:
        """At the output times. Its error is the largest at any position, at that time or one nearby."""
        t, skipped = self.fine.outputs, int(self.fine.setup.from_point)  # at a point it is infinite
        density, some = self.fine.snapshots_at(t).density(positions, len(t)), checked(t)[skipped:]
        density[:skipped] = 0.0
        difference = density[np.isin(t, some)] - self.coarse.snapshots_at(some).density(positions, len(some))
        error = SHARE * spread_out(t, some, np.abs(difference).max(axis=1))
        error += UNSEEN * self.fine.accuracy.in_time * density.max(axis=1)
        return {"density": np.maximum(density, 0), "density_error": np.repeat(error[:, None], len(positions), axis=1)}

    def is_accurate(self, density: Result) -> bool:
        """Relative to its largest value."""
        return bool(density["density_error"][:, 0].max() <= self.tol * density["density"].max())
