"""Names for the array types that all packages share."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]
# A structured array. Kernels take a few of these, because every array argument costs a reference count.
Records = NDArray[Any]
# One number, or one for each sample.
Value = float | Floats
