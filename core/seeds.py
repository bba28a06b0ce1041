"""Random numbers. One seed decides everything, whatever the number of workers."""

from dataclasses import dataclass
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


def generator(seed: int, purpose: Purpose, *numbers: int) -> np.random.Generator:
    """The random numbers of one run, replicate or accident, which depend on no other."""
    return np.random.default_rng([seed, int(purpose), *numbers])


@dataclass(frozen=True)
class Streams:
    """The random numbers of one sampled accident. Each kind of draw has a name, and so a stream of its own.

    A new kind of draw, or more draws of one kind, therefore moves no other. Changing a name changes results.
    """

    seed: int
    accident: int

    def of(self, kind: str) -> np.random.Generator:
        # numpy takes zeros at the end of a short key for nothing, so the name's length is part of the key.
        name = kind.encode()
        return generator(self.seed, Purpose.ACCIDENT, self.accident, len(name), int.from_bytes(name))
