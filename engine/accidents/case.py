"""What is settled before an accident starts."""

import math
from dataclasses import dataclass, replace
from typing import Self

from ...agents.behaviour import Behaviour
from ...core.seeds import Streams
from .people.personnel import Crew
from .sources.detection import Response
from .sources.source import Release


@dataclass(frozen=True)
class Case:
    """All that is drawn or chosen before an accident is played. The same case gives the same accident."""

    release: Release
    response: Response
    crew: Crew
    ignition_s: float  # infinite if the leak never ignites
    end_s: float
    chosen: bool = False  # a design accident, which is played in finer steps
    luck: Streams | None = None  # for the draws at the stations; None takes the median of each
    dampers_fail: bool = False

    @property
    def ignites(self) -> bool:
        return self.ignition_s < math.inf

    def with_behaviour(self, behaviour: Behaviour) -> Self:
        return replace(self, crew=replace(self.crew, behaviour=behaviour))
