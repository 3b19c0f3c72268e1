"""The check of a path's end point against the model."""

import math
from typing import Any

from ratetip._checks import finite
from ratetip._model.system import System


def end_point(system: System, x_T: Any) -> float:
    x_T, well = finite("x_T", x_T), system.well
    direction = x_T - system.x0
    if direction * (x_T - well.bottom) <= 0:
        raise ValueError(
            f"x_T = {x_T:g} must lie beyond x0 = {system.x0:g} and the bottom of its well, on the tipping side"
        )
    if math.isinf(well.barrier(direction)) and math.isfinite(barrier := well.barrier(-direction)):
        raise ValueError(
            f"x_T = {x_T:g} is on the wrong side of x0 = {system.x0:g}: the well has no barrier that way; "
            f"choose x_T beyond the one at {barrier:.4g}"
        )
    return x_T
