"""The kinds of effect that can be added to an accident's fields. Every hazard is made of these."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from ....core.arrays import Flags, Floats
from ...dispersion.protocols import Gas, Points, Smoke
from ..targets import Failure

# A cone of flame is a row: x, y and z of both ends, and then the radius at each.
CONE_COLUMNS = 8
_AROUND = np.array([(0, 0, 0), (1, 0, 0), (-1, 0, 0), (0, 1, 0), (0, -1, 0)], np.float64)
# The corners of a box, the middles of its edges and faces, and its centre, as shares of its size.
_ON_A_BOX = np.array(list(product((0.0, 0.5, 1.0), repeat=3)))


class FireStart(NamedTuple):
    """A fire, as the log tells of it."""

    time_s: float
    name: str  # such as "jet flame"
    size_m: float  # at its largest
    is_round: bool  # the size is a diameter, and not a length


class HeatSource(ABC):
    """Anything that radiates. It is never asked about a time before its first change.

    A source must give the two attributes and the first three methods. The others work from those.
    """

    # When it appears, and each time at which its heat differs. Its last state holds for ever.
    changes_s: Floats
    # All that it radiates, from each of those times on. Zero while it is out.
    power_w: Floats

    @abstractmethod
    def fluxes_w_m2(self, positions: Floats, times_s: Floats, least_w_m2: float) -> Floats:
        """At each position, at that position's time. Less than `least_w_m2` may be given as zero."""

    @abstractmethod
    def cones(self, time_s: float) -> Floats:
        """Its flames, for the pictures."""

    @abstractmethod
    def fires(self) -> Sequence[FireStart]:
        """Its fires, for the log."""

    def fluxes_around_w_m2(
        self, positions: Floats, time_s: float, least_w_m2: float, margin_m: float
    ) -> Floats:
        """Two rows: at each position, and the most within a margin of it on the same level."""
        fluxes = self._at_spots(positions[:, None] + margin_m * _AROUND, time_s, least_w_m2)
        return np.array([fluxes[:, 0], fluxes.max(axis=1)])

    def fluxes_on_boxes_w_m2(self, lows: Floats, highs: Floats, time_s: float, wanted_w_m2: float) -> Floats:
        """The most on each box. It need be right only where it may reach `wanted_w_m2`."""
        cones, lows, highs = self.cones(time_s), lows[:, None], highs[:, None]
        nearest_to_flames = np.clip((cones[:, :3] + cones[:, 3:6]) / 2, lows, highs)
        spots = np.concatenate([lows + _ON_A_BOX * (highs - lows), nearest_to_flames], axis=1)
        return np.asarray(self._at_spots(spots, time_s, 0.0).max(axis=1))

    def _at_spots(self, spots: Floats, time_s: float, least_w_m2: float) -> Floats:
        positions = spots.reshape(-1, 3)
        fluxes = self.fluxes_w_m2(positions, np.full(len(positions), time_s), least_w_m2)
        return fluxes.reshape(spots.shape[:-1])


@dataclass(frozen=True, eq=False)
class Blast:
    """A wave of pressure."""

    time_s: float
    peak_pa: float
    # Its centre, and then other points of it. A wall shields only what it hides from them all.
    origins: Floats
    in_the_open_pa: Callable[[Floats], Floats]  # at some positions, if no wall were in the way
    shielding_factor: float = 1.0  # on the pressure behind a wall
    cloud_m3: float | None = None  # if it comes from a burning cloud
    congestion_assumed: bool = False


@dataclass(frozen=True)
class FlashFire:
    """A flame that runs through a cloud."""

    time_s: float
    holds: Callable[[Points], Flags]


@dataclass(frozen=True)
class GasCloud:
    """The leak's vapour in the air."""

    field: Gas
    origin: Floats


@dataclass(frozen=True)
class SmokeCloud:
    """Burnt fuel in the air, and the kg of soot in each kg of it."""

    field: Smoke
    soot_yield: float


@dataclass(frozen=True, eq=False)
class Deluge:
    """Water spray. It lessens the heat on the floor that it covers, and on the equipment that it cools."""

    wet: Flags  # by sector, and last for what is on no sector
    from_s: float = math.inf
    heat_factor: float = 1.0
    cooled: frozenset[str] = frozenset()  # the targets' tags


Effect = HeatSource | Blast | FlashFire | GasCloud | SmokeCloud | Deluge | Failure


def begins_s(effect: Effect, trigger_s: float) -> float:
    """A cloud or a spray has times of its own, and counts from its trigger."""
    if isinstance(effect, HeatSource):
        return float(effect.changes_s[0])
    return effect.time_s if isinstance(effect, Blast | FlashFire | Failure) else trigger_s
