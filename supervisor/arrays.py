"""Names for the arrays that run through the cycle."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.intp]
Mask = NDArray[np.bool_]


def clip(value: Floats, low: Floats | float, high: Floats | float) -> Floats:
    """`np.clip`, at a third of its cost on small arrays."""
    return np.minimum(np.maximum(value, low), high)


def some(values: Mask | Integers | Floats) -> bool:
    """`any`, at a quarter of its cost on small arrays."""
    return bool(np.count_nonzero(values))


def sum_by(group: Integers, value: Floats | Mask, count: int) -> Floats:
    """The sum of `value` within each of `count` groups."""
    return np.bincount(group, value, count).astype(np.float64, copy=False)


def smoothing(elapsed: Floats | float, filter_time: Floats | float) -> Floats:
    """The share of a gap that a first-order filter closes; exact for any time step."""
    share: Floats = -np.expm1(-elapsed / filter_time)
    return share
