"""The leak frequency of an activity, corrected for how the work is done (Zhen's equations 11 and 12)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..faulttrees.diagram import compile_tree
from ..faulttrees.tree import Event, FaultTree


@dataclass(frozen=True)
class Influence:
    """A risk influencing factor at the lowest level of an event's hierarchy of factors."""

    event: str
    tag: str
    name: str
    weight: float  # its own weight times the weights of the groups above it
    status: float  # 1 is the industry's average
    best_status: float


@dataclass(frozen=True)
class Assessment:
    """A maintenance activity: how often it is done, how it can leak, and what influences that."""

    operations_per_year: float
    tree: FaultTree  # the initiating event and the failure of every barrier, at industry averages
    influences: Sequence[Influence]

    def correction(self, event: str) -> float:
        """Return the factor on an event's average probability, without unit.

        It is 1 if nothing influences it.

        event: the event's tag.

        Range: the weights of the event's factors should sum to 1.
        Source: Zhen, Vinnem, Peng and Huang, equation 12.
        """
        terms = [factor.weight * factor.status for factor in self.influences if factor.event == event]
        return sum(terms) if terms else 1.0

    def probability(self, name: str, *, corrected: bool = True) -> float:
        """Return the probability of an event or a gate in one operation, from 0 to 1.

        name: the tag of the event or gate.
        corrected: False gives the result at the industry's averages.

        Range: independent events. A corrected probability is capped at 1.
        Source: Zhen, Vinnem, Peng and Huang, equation 11. Gates are exact here, whereas the paper adds the
            inputs of an OR gate.
        """
        events = {}
        for tag, event in self.tree.events.items():
            correction = self.correction(tag) if corrected else 1.0
            events[tag] = Event(min(1.0, (event.probability or 0.0) * correction))
        diagram = compile_tree(replace(self.tree, top=name))
        # The probabilities are constant, so any time will do.
        return float(diagram.probability(events, times_s=np.zeros(1))[0])

    def leaks_per_year(self, *, corrected: bool = True) -> float:
        """Return the leak frequency of the activity, per year.

        corrected: False gives the result at the industry's averages.

        Range: as for `probability`.
        Source: Zhen, Vinnem, Peng and Huang, equations 11 and 12, with the top event's probability times
            the operations a year.
        """
        return self.operations_per_year * self.probability(self.tree.top, corrected=corrected)

    def leaks_saved_per_year(self) -> dict[str, float]:
        """Return, for each factor, the leaks per year that are avoided if it reaches the industry's best.

        The factor is improved under every event that it influences.

        Range: one factor at a time. The savings of several factors cannot be added.
        Source: the difference between two results of `leaks_per_year`.
        """
        now = self.leaks_per_year()
        saved = {}
        for name in dict.fromkeys(factor.name for factor in self.influences):
            improved = [
                replace(factor, status=min(factor.status, factor.best_status))
                if factor.name == name
                else factor
                for factor in self.influences
            ]
            saved[name] = now - replace(self, influences=improved).leaks_per_year()
        return saved
