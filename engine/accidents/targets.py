"""What a fire or a blast can make fail: equipment, walls and supports."""

from dataclasses import dataclass
from typing import Literal

from ...core.arrays import Floats
from .sources.source import LeakSource


@dataclass(frozen=True, eq=False)
class Target:
    """A box round something that can fail. A wall has neither a `source` nor anything that it `carries`."""

    tag: str
    steel_number: int  # the owner of its triangles in the shields
    low: Floats
    high: Floats
    endurance_s: float
    blast_pa: float
    source: LeakSource | None  # equipment: what then leaks
    carries: int | None  # a support: the place that then falls
    drops: tuple[int, ...] = ()  # that place, and the stations in it

    @property
    def middle(self) -> Floats:
        return (self.low + self.high) / 2


@dataclass(frozen=True)
class Failure:
    """When a target fails, and why."""

    target: Target
    time_s: float
    by: Literal["fire", "blast"]
