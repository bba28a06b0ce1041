"""What the people at a station know of it, as an accident goes on."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..core.arrays import Flags, Floats


@dataclass(frozen=True)
class Spells:
    """When something holds. Each flag holds from its time to the next, and nothing holds after the last."""

    times_s: Floats
    flags: Flags

    def at(self, time_s: float) -> bool:
        return self.first_s(time_s) == time_s

    def first_s(self, from_s: float = 0.0) -> float:
        row = max(0, int(self.times_s.searchsorted(from_s, side="right")) - 1)
        later = self.flags[row:]
        if from_s > self.times_s[-1] or not later.any():
            return math.inf
        return max(from_s, float(self.times_s[row + later.argmax()]))


@dataclass(frozen=True)
class Outlook:
    threatened: Spells  # it should be abandoned, in good order
    hostile: Spells  # people leave it at once, if there is a better place
    unbearable: Spells  # even the sea is better
    boat_barred: Spells

    @classmethod
    def calm(cls) -> Self:
        return cls(*[Spells(np.zeros(1), np.zeros(1, np.bool_))] * 4)
