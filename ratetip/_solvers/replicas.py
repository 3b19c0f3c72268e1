"""Standard errors from independent replicas, for any function of their mean.

Beside the mean there is a row for each replica, which is the mean moved so far towards that replica that the rows'
spread is the standard error. To first order that holds for anything computed row by row. Unlike the jackknife's, the
moves are as large as the error, so it holds for a quantile too.
"""

import math
from typing import Any

import numpy as np

from ratetip._types import Floats


def perturbed(replicas: Floats) -> Floats:
    """From a row for each replica: their mean, and then its perturbations."""
    mean = replicas.mean(axis=0, keepdims=True)
    return np.concatenate([mean, mean + (replicas - mean) / math.sqrt(max(len(replicas) - 1, 1))])


def standard_error(rows: Floats) -> Floats:
    """Of any function of the rows that `perturbed` gives."""
    return rows[1:].std(axis=0)


def significant(value: Any, error: Any) -> Any:
    """As much of a value as stands out from its error."""
    return np.sqrt(np.nan_to_num(np.maximum(np.square(value) - np.square(error), 0), posinf=0))
