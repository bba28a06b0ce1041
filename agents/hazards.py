"""What people can know of hazards. Scripted blockages and simulated fires both implement this protocol."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

from ..core.arrays import Floats, Ints
from ..geometry.routing.network import Closure


@dataclass(frozen=True, eq=False)
class Impairment:
    """A closure with its times. Until it is announced, people learn of it only by seeing it."""

    tag: str
    closure: Closure
    from_s: float = 0.0
    until_s: float = math.inf
    announced_s: float = 0.0
    sight_m: float = 10.0
    # Of a fire: the heat on any polygons, as a multiple of what can be borne for long.
    heat: Callable[[Ints], Floats] | None = None


class Hazards(Protocol):
    """The closed floor and the smoke of one muster, over time."""

    def next_change_s(self, after_s: float) -> float:
        """Return when closures or visibility next change, or a closure is announced; infinite if never."""

    def closed(self, now_s: float) -> Sequence[Impairment]: ...

    def visibility_m(self, now_s: float) -> Floats | None:
        """Return the visibility on each polygon in m, or None if the air is clear."""


@dataclass(frozen=True)
class Blockages:
    """Hazards that are closures at set times, in clear air."""

    impairments: Sequence[Impairment] = ()

    def next_change_s(self, after_s: float) -> float:
        times = (
            time
            for impairment in self.impairments
            for time in (impairment.from_s, impairment.announced_s, impairment.until_s)
        )
        return min((time for time in times if time > after_s), default=math.inf)

    def closed(self, now_s: float) -> Sequence[Impairment]:
        return [
            impairment for impairment in self.impairments if impairment.from_s <= now_s < impairment.until_s
        ]

    def visibility_m(self, now_s: float) -> Floats | None:
        return None
