"""Random numbers. One seed decides everything, whatever the number of workers."""

from enum import IntEnum

import numpy as np


class Purpose(IntEnum):
    """Each purpose has random numbers of its own. Changing a value here changes results."""

    MUSTER = 0
    ACCIDENT = 1
    LATTICE_SHIFTS = 2
    SAMPLES = 3
    SOBOL_INDICES = 4
    DECISIONS_IN_MUSTER = 5
    DESIGN_ACCIDENT = 6
    EVACUATION = 7
    DECISIONS_IN_ACCIDENT = 8


def generator(seed: int, purpose: Purpose, *numbers: int) -> np.random.Generator:
    """The random numbers of one run, replicate or accident, which depend on no other."""
    return np.random.default_rng([seed, int(purpose), *numbers])
