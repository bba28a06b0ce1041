"""Names for the array types that all packages share."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]
# A structured array. Kernels take a few of these, because every array argument costs a reference count.
Records = NDArray[Any]
Record = np.void
# What a worker returns for one batch of a long job.
Batch = dict[str, Records]
Vector = Sequence[float] | Floats
# One number, or one for each sample.
Value = float | Floats


def sum_by(groups: Ints, values: Floats, size: int) -> Floats:
    """The sum of the values in each group. numpy alone gives integers when there are none."""
    return np.bincount(groups, values, size).astype(np.float64)
