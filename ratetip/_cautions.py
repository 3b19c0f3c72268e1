"""Why a valid number could be misread. The bits are stored in datasets, so they never change."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from enum import IntFlag

_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)


class Caution(IntFlag):
    far_loss = 1
    left_and_returned = 2
    depends_on_t_span = 4
    end_time_not_typical = 8
    start_is_cut = 16
    few_samples = 32
    more_roots = 64
    below_resolution = 128
    step_bias = 256
    tips_without_noise = 512
    constant_stretch = 1024
    runs_away = 2048
    sensitive_orbit = 4096
    too_many_roots = 8192
    cannot_be_reached = 1 << 14
    heavy_tail = 1 << 15
    odd_members = 1 << 17
    rare_noise_unseen = 1 << 18
    open_interval = 1 << 19
    rests_on_prior = 1 << 23
    cycle_left_in = 1 << 24
    several_maxima = 1 << 25
    poor_fit = 1 << 26
    noise_jumps = 1 << 22
    event_in_doubt = 1 << 30

    @property
    def explanation(self) -> str:
        """The cause and the remedy, for a person."""
        return ". ".join(_EXPLANATIONS[flag] for flag in self)


_EXPLANATIONS = {
    Caution.far_loss: (
        "the far boundary has taken realisations that could have tipped, so the probability is too low; "
        "move x_start away, or use `tipping`, with `bounds` where the drift is undefined beyond a wall"
    ),
    Caution.left_and_returned: (
        "the noise-free orbit leaves its well and comes back, which counts as tipping; "
        "to count only where it ends, give the model `tipped` and tipped_at: end"
    ),
    Caution.depends_on_t_span: (
        "the outcome is not yet decided at the last time, so the value belongs to this t_span; lengthen it to compare"
    ),
    Caution.end_time_not_typical: (
        "T_end lies outside the central 90% of arrivals, so it is not the time of tipping; `tipping` gives that"
    ),
    Caution.start_is_cut: (
        "the noise is so strong that the first density reaches the edge of its well or `tipped`, and is cut there; "
        "consider start: x0"
    ),
    Caution.few_samples: "some values rest on few realisations or samples, so their errors are uncertain too",
    Caution.more_roots: "the outcome changes more than once in the bracket; `critical_rates` gives every change",
    Caution.below_resolution: "the probability is too small to resolve, and is given as 0 with its bound as the error",
    Caution.cannot_be_reached: (
        "`tipped` cannot be reached, as it holds nowhere between the walls that confine the realisations (`bounds`, "
        "or where the noise vanishes), so the probability is 0; move `tipped` or the wall"
    ),
    Caution.heavy_tail: (
        "the density has so heavy a tail that states beyond any mesh or sample bear on its moments, which may be far "
        "larger than given, or infinite. The probability and the times hold"
    ),
    Caution.odd_members: (
        "some members are not valid models. Those with no well start at x0, those tipped at the start count as tipped, "
        "and those that fail count as not tipped and add to the error; see no_well_share, tipped_at_start_share and "
        "failed_share, and narrow the parameters' ranges if this is not meant"
    ),
    Caution.rare_noise_unseen: (
        "the risk was found in the parameters' tails, and too few realisations were run to see the noise tip an "
        "ordinary member as rarely as that, so it may be higher than its error allows; `tipping` gives one member's"
    ),
    Caution.step_bias: "the bias of the time step could not be held below the standard error; see step_bias",
    Caution.tips_without_noise: "the noise-free orbit itself tips, so it needs no noise and the action is 0",
    Caution.constant_stretch: "the indicators are NaN where the series is constant over a window",
    Caution.cycle_left_in: (
        "the series has a seasonal or other regular cycle, which the indicators take for variance and memory; "
        "`season` takes it off"
    ),
    Caution.sensitive_orbit: (
        "the noise-free orbit is so sensitive, as in chaos or on resting long at an unstable state, that rounding "
        "bears on the result; see its error, and use `tipping`, as any noise will change it"
    ),
    Caution.noise_jumps: (
        "the noise is discontinuous in the state, and the drift between the calculi of Ito and Stratonovich that its "
        "jump adds is left out, so the values may be wrong; smooth it, as in (1 + tanh(x/0.01))/2 for heaviside(x)"
    ),
    Caution.event_in_doubt: (
        "the probability of an event, or of its being first, is missing or could be misread; `event_status` and "
        "`event_caution` say why. The other values hold"
    ),
    Caution.open_interval: (
        "the record does not close an interval, whose end is then infinite or the prior's; report it as a one-sided "
        "bound, and not the estimate alone"
    ),
    Caution.rests_on_prior: (
        "the draws of a parameter, and any forecast from them, rest on its prior and not on the record; give it a "
        "prior that you can defend, and try another. A flat one is cut off where the profile levels off"
    ),
    Caution.several_maxima: (
        "the likelihood has several maxima of like height, and the intervals span them; see maximum_estimate, and "
        "choose one by a prior"
    ),
    Caution.poor_fit: (
        "the residuals show that the model does not describe the record, so its intervals and forecasts are too "
        "sure; look at `plot`, and consider measurement_noise, a season, or another drift or noise"
    ),
    Caution.too_many_roots: "the outcome changes more often in the bracket than is listed; narrow it",
    Caution.runs_away: (
        "some realisations run off to infinity, and the moments leave them out from then on; far_loss gives their share"
    ),
}


def warn(caution: int, detail: str = "") -> None:
    """A `remark` for each flag."""
    for flag in Caution(int(caution)):
        remark(f"{flag.name}: {flag.explanation}{f' ({detail})' if detail else ''}")


def remark(text: str) -> None:
    """Give a UserWarning at the line of the user's own code, unless remarks are being `collected`."""
    if (remarks := _collected.get()) is not None:
        remarks.append(text)
        return
    frame, level = sys._getframe(), 1
    while frame.f_back and str(frame.f_globals.get("__name__")).partition(".")[0] in ("ratetip", "dataclasses"):
        frame, level = frame.f_back, level + 1
    warnings.warn(text, stacklevel=level)


@contextmanager
def collected() -> Iterator[list[str]]:
    """Gather this thread's remarks in a list. `warnings.catch_warnings` would take those of every thread."""
    token = _collected.set(remarks := list[str]())
    try:
        yield remarks
    finally:
        _collected.reset(token)
