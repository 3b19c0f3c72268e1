"""Why a point has no result. The numbers are stored in datasets, so they never change."""

from enum import IntEnum


class Status(IntEnum):
    ok = 0
    tips_without_noise = 1
    tolerance_not_reached = 2
    too_rare = 3
    drift_not_finite = 4
    no_optimum = 5
    continuation_failed = 6
    drift_not_smooth = 7
    crashed = 8

    @property
    def explanation(self) -> str:
        """The cause and the remedy, for a person."""
        return _EXPLANATIONS[self]


_EXPLANATIONS = {
    Status.ok: "solved to the tolerance",
    Status.tips_without_noise: (
        "the noise-free orbit itself tips and takes the threshold with it; "
        "a domain run (x_start, x_end) gives the probability"
    ),
    Status.tolerance_not_reached: "the tolerance was not reached within the cap on work; raise tol or D",
    Status.too_rare: "the escape probability is below 1e-30; raise D or bring the threshold nearer",
    Status.drift_not_finite: (
        "the drift is infinite or undefined where the solver needs it; move the boundaries or the threshold"
    ),
    Status.no_optimum: ("M has no maximum in T_end for this window of escape; lengthen t_span, lower D or move x_T"),
    Status.continuation_failed: "the branch of paths could not be followed this far; bring x_T nearer",
    Status.drift_not_smooth: (
        "the path crosses a kink of the drift, where its equations do not hold; "
        "round the kink off, as in sqrt(x^2 + 1e-4) for abs(x)"
    ),
    Status.crashed: "the solver raised an error; the job's log has it",
}


class Unsolved(Exception):
    """Raised inside a solver to give a point up. It reaches the caller as `status`, with NaN values."""

    def __init__(self, status: Status) -> None:
        super().__init__(status.explanation)
        self.status = status
