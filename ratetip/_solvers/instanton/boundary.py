"""Where a path meets the boundary of `tipped`, and how the noise behaves there."""

from dataclasses import replace

import numpy as np

from ratetip._brackets import first_change
from ratetip._solvers.instanton.path import Path, Vanishing

_DISTANCES = np.array([1e-5, 1e-6])  # of the way to the boundary, at which the powers of f and g are measured
_SLIGHT = 0.01  # a smaller power is 0


def at_boundary(path: Path, gap: float) -> Path | None:
    """Cut where it enters `tipped` for the last time, or short of that if the noise vanishes there.

    `gap` is a typical size of the margin. None if no finite action leads across there.
    """
    cut = _cut(path, 0.0)
    power = _power_of_action(cut, gap) if path.cost else 1.0
    if power > 1 - _SLIGHT:
        return cut
    if power < _SLIGHT:
        return None
    return replace(_cut(path, -gap * path.dynamics.softness ** (1 / power)), vanishing=Vanishing(power, gap))


def _power_of_action(path: Path, gap: float) -> float:
    """The action from a distance d of the boundary goes as d to this power, near the end of `path`.

    Across the boundary let g go as d^a, and f as d^b. To move costs the integral of 1 / g, and to do so against the
    drift that of f / g^2.
    """
    system, t, normal = path.system, path.T_end, path.normal
    inwards = normal * path.dynamics.scales**2 / np.sum((normal * path.dynamics.scales) ** 2)
    x = path.x[-1, :, None] - np.outer(inwards, path.miss + gap * _DISTANCES)
    g = np.linalg.norm(np.tensordot(normal, system.values("noise", x, t), 1), axis=0)
    f = normal @ system.values("drift", x, t) + system.values("margin_t", x, t)
    a, b = np.nan_to_num(np.diff(np.log(np.abs([g, f])))[:, 0] / np.diff(np.log(_DISTANCES)))
    if a < _SLIGHT or (f[-1] > 0 and b < _SLIGHT and a > 1 - _SLIGHT):  # the drift alone carries it across
        return 1.0
    return float(np.round(min(1 - a, 1 + b - 2 * a) if f[-1] < 0 else 1 - a, 3))


def _cut(path: Path, level: float) -> Path:
    outside = path.dynamics.values("margin", path.x.T, path.t) < level
    k = len(outside) - 1 - int(np.argmax(outside[::-1]))
    if k == len(path.u):
        return path

    def has_arrived(t: np.ndarray) -> np.ndarray:
        return ~(path.dynamics.values("margin", np.moveaxis(path.state(t), -1, 0), t) < level)

    end = first_change(has_arrived, path.t[k], path.t[k + 1])[1]
    return path.on(np.append(path.t[: k + 1], end))
