"""The forward run of a model with `tipped`, and the probability that it gives."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import chain

import numpy as np

from ratetip._cautions import Caution
from ratetip._solvers.diagnosis import wall_before_tipped
from ratetip._solvers.fokker_planck.passes.refine import Wanted, pairs_of_passes
from ratetip._solvers.fokker_planck.passes.series import RAREST, UNSEEN, Pass
from ratetip._solvers.fokker_planck.problem.boundaries import SELDOM_BACK, End
from ratetip._solvers.fokker_planck.problem.domain import Region
from ratetip._solvers.fokker_planck.problem.setup import Setup
from ratetip._solvers.fokker_planck.results.comparison import Comparison
from ratetip._solvers.fokker_planck.results.estimates import shared_error
from ratetip._solvers.fokker_planck.results.heavy_tails import missing_moment
from ratetip._solvers.fokker_planck.space.element import NODES, WEIGHTS
from ratetip._status import Status, Unsolved
from ratetip._types import Floats, Result

_FAR_SHARE = 0.1  # of tol: what may be lost at a boundary that should not matter
_DEEPER, _DEEPEST = 4.0, 4000.0  # if more is lost, the boundary is moved out by so much in the potential
_UNDEFINED = {End.no_drift: Status.drift_not_finite, End.no_noise: Status.noise_not_finite}


@dataclass(frozen=True)
class Forward(Comparison):
    region: Region

    def lost_at(self, *kinds: End) -> tuple[float, float]:
        """The probability that boundaries of these kinds have taken, and its error."""
        ends = self.region.domain.ends[:: int(self.fine.setup.problem.frame.direction)]
        found = [one for one, end in zip(self.outflows, ends, strict=True) if end in kinds]
        unseen = UNSEEN * self.fine.accuracy.in_time
        return sum((lost for lost, _ in found), 0.0), sum((error + unseen for _, error in found), 0.0)

    def ends_of(self, kind: End) -> Iterator[tuple[float, Floats]]:
        """The place of each boundary of that kind, and what it has absorbed after each step."""
        domain, names = self.region.domain, ("lost_far", "lost")[:: int(self.fine.setup.problem.frame.direction)]
        return ((domain.path[1 + 2 * i, 0], self.fine.steps[names[i]]) for i in np.flatnonzero(domain.has(kind)))

    def missing_moments(self, t: Floats) -> Floats:
        """(2, times) What a tail beyond the boundaries could add to the mean and to the variance."""
        missing = np.zeros((2, len(t)))
        for place, lost in chain(self.ends_of(End.far), self.ends_of(End.runaway)):
            if self.region.equation.is_remote(place):
                missing += [missing_moment(self.fine, place, lost, power, t) for power in (1, 2)]
        return missing

    @cached_property
    def weights(self) -> dict[str, Floats]:
        """No error need be smaller than what the tail beyond the boundaries makes."""
        t, weights = self.fine.probes, super().weights
        missing = self.missing_moments(t)[1]
        if not missing.any():
            return weights
        share = np.clip(self.tol * self.fine.variance(t) / missing, 1e-100, 1)
        return {name: weight * share for name, weight in weights.items()}

    @property
    def runs_away(self) -> bool:
        """Whether enough run off to infinity to bear on the probability, or on the variance."""
        fine, (lost, error) = self.fine, self.lost_at(End.runaway)
        spread = (lost * (place - fine.mean(fine.times[-1:])) ** 2 for place, _ in self.ends_of(End.runaway))
        return lost > self.tol or (
            lost > error and any(size > self.tol * fine.steps["variance"][-1] for size in spread)
        )

    @cached_property
    def losses(self) -> Result:
        coarse, fine, (astray, _) = self.coarse, self.fine, self.lost_at(End.far, *_UNDEFINED)
        if fine.negligible:
            escaped, error = 0.0, RAREST
        elif fine.outcome is None:
            escaped, error = self.outflows[1]
        else:
            escaped = float(np.clip(fine.escaped, RAREST / 10, 1))
            error = abs(fine.escaped - coarse.escaped) + shared_error(fine, escaped) * escaped
        # Those lost on the far side were no more likely to tip than any that stayed.
        undecided = fine.survivors * fine.ended_early
        returning = np.exp(-SELDOM_BACK) * sum(self.region.equation.is_remote(x) for x, _ in self.ends_of(End.runaway))
        error += 0.0 if fine.negligible else undecided + (astray + returning) * escaped
        far, far_error = self.lost_at(End.far, End.runaway, *_UNDEFINED)
        names = "escape_probability", "escape_probability_error", "far_loss", "far_loss_error"
        return dict(zip(names, (escaped, float(error), far, far_error + undecided), strict=True))

    @property
    def outcome(self) -> Result:
        """The losses, with the cautions that bear on them."""
        equation, caution = self.region.equation, Caution.start_is_cut * self.fine.setup.start.is_cut
        if self.fine.negligible and (wall := wall_before_tipped(equation.system, equation.D)):
            return self.losses | {
                "escape_probability_error": 0.0,
                "caution": caution | Caution.cannot_be_reached,
                "detail": wall,
            }
        return self.losses | {"caution": caution | Caution.below_resolution * self.fine.negligible}


def _ends_tipped(region: Region, run: Pass) -> float:
    """The mass where `tipped` holds at the last time, with what ran off to infinity on such a side."""
    (cuts, holds), last = region.last_cuts, run.snapshots.chosen(np.array([run.snapshots.number - 1]))
    vertices = np.unique(last.elements[:, :2])
    x = np.union1d(
        vertices, cuts[np.abs(cuts[:, None] - vertices[[0, -1]]).min(axis=1) > 1e-8 * region.equation.extent(vertices)]
    )
    x = x[(x >= vertices[0]) & (x <= vertices[-1])]
    h, counts = np.diff(x), holds[np.searchsorted(cuts, (x[1:] + x[:-1]) / 2)]
    counts[[0, -1]] = np.where(region.whole.has(End.trap), holds[[0, -1]], counts[[0, -1]])
    masses = h * (last.density((x[:-1, None] + h[:, None] * NODES).ravel(), 1).reshape(len(h), -1) @ WEIGHTS)
    lost = np.array([run.far_loss, run.steps["lost"][-1]])[:: int(run.setup.problem.frame.direction)]
    return float(masses @ counts + np.maximum(lost, 0) @ (holds[[0, -1]] & region.whole.has(End.runaway)))


def _setup(region: Region, first_output: float) -> tuple[Setup, bool]:
    """Also whether tipping is possible at all."""
    domain = region.domain
    if region.equation.system.tipped_at == "end":
        cuts, holds = region.last_cuts
        setup = region.setup(domain, -1 if holds[0] else 1, first_output)
        return replace(setup, both_tails=len(cuts) > 1), bool(holds.any())
    lower, upper = map(bool, domain.has(End.threshold))
    setup = region.setup(domain, -1 if lower and not upper else 1, first_output, lower and upper)
    return replace(setup, both_tails=lower and upper, keeps_far_loss=End.runaway in domain.ends), lower or upper


def forward_pairs(region: Region, wanted: Wanted) -> Iterator[Forward]:
    """Ever finer pairs of passes, in a domain that is wide enough; until `Unsolved`."""
    while region.depth < _DEEPEST:
        setup, is_possible = _setup(region, wanted.outputs[1] - wanted.outputs[0])
        if region.equation.system.tipped_at == "end":
            wanted = wanted._replace(every_step=True, outcome=partial(_ends_tipped, region))
        for coarse, fine in pairs_of_passes(setup, wanted._replace(escape=None if is_possible else np.inf)):
            pair = Forward(coarse, fine, wanted.tol, region)
            for end, status in _UNDEFINED.items():
                if np.subtract(*pair.lost_at(end)) > _FAR_SHARE * wanted.tol:
                    raise Unsolved(status, f"beyond {region.equation.system.names[0]} = {next(pair.ends_of(end))[0]:g}")
            if np.subtract(*pair.lost_at(End.far)) > _FAR_SHARE * wanted.tol:
                break
            yield pair
        region = replace(region, depth=_DEEPER * region.depth)
    raise Unsolved(Status.runs_away)
