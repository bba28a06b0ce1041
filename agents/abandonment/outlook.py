"""What the people at a station know of it, as an accident goes on."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from ...core.arrays import Flags, Floats


@dataclass(frozen=True)
class Spells:
    """When something holds. Each flag holds from its time to the next, and the last for ever."""

    times_s: Floats
    flags: Flags

    @cached_property
    def _next_s(self) -> Floats:
        return np.minimum.accumulate(np.where(self.flags, self.times_s, np.inf)[::-1])[::-1]

    def at(self, time_s: float) -> bool:
        return self.first_s(time_s) == time_s

    def first_s(self, from_s: float = 0.0) -> float:
        """When it next holds; infinite if never."""
        current = max(0, int(self.times_s.searchsorted(from_s, "right")) - 1)
        return max(from_s, float(self._next_s[current]))


@dataclass(frozen=True)
class Outlook:
    """When one station is in each kind of trouble."""

    threatened: Spells  # it should be abandoned, in good order
    hostile: Spells  # people leave it at once, if there is a better place
    unbearable: Spells  # even the sea is better
    boat_barred: Spells

    @classmethod
    def calm(cls) -> Self:
        never = Spells(np.zeros(1), np.zeros(1, np.bool_))
        return cls(threatened=never, hostile=never, unbearable=never, boat_barred=never)

    def drives_out(self, time_s: float) -> bool:
        return self.hostile.at(time_s) or self.unbearable.at(time_s)
