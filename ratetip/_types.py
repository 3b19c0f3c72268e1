"""Type names shared across the package."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

# What a solver returns: numbers and arrays under the names listed in `_variables.py`.
Result = dict[str, Any]
