"""The leak frequency of an activity, corrected for how the work is done (Zhen's equations 11 and 12)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..faulttrees.diagram import compile_tree
from ..faulttrees.tree import Event, FaultTree


@dataclass(frozen=True)
class Influence:
    """A risk influencing factor at the foot of an event's hierarchy."""

    event: str
    tag: str
    name: str
    weight: float  # through the whole hierarchy
    status: float  # 1 is the industry's average
    best_status: float


@dataclass(frozen=True)
class Assessment:
    operations_per_year: float
    tree: FaultTree  # the initiating event and the failure of every barrier, at industry averages
    influences: Sequence[Influence]

    def correction(self, event: str) -> float:
        own = [one.weight * one.status for one in self.influences if one.event == event]
        return sum(own) if own else 1.0

    def probability(self, name: str, *, corrected: bool = True) -> float:
        """Of an event or a gate. A corrected probability is held at 1."""
        events = {
            tag: Event(min(1.0, (event.probability or 0.0) * (self.correction(tag) if corrected else 1.0)))
            for tag, event in self.tree.events.items()
        }
        return float(compile_tree(replace(self.tree, top=name)).probability(events, np.zeros(1))[0])

    def leaks_per_year(self, *, corrected: bool = True) -> float:
        return self.operations_per_year * self.probability(self.tree.top, corrected=corrected)

    def leaks_saved_per_year(self) -> dict[str, float]:
        """By raising each factor to the industry's best, under every event that it influences."""
        now = self.leaks_per_year()
        saved = {}
        for name in dict.fromkeys(one.name for one in self.influences):
            improved = [
                replace(one, status=min(one.status, one.best_status)) if one.name == name else one
                for one in self.influences
            ]
            saved[name] = now - replace(self, influences=improved).leaks_per_year()
        return saved
