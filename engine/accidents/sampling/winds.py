"""The wind rose, and one wind drawn from it."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from typing import NamedTuple

from ....core.arrays import Floats
from ..sources.source import blowing_towards


class WindSector(NamedTuple):
    """Winds from one range of directions. Their speeds follow Weibull's distribution."""

    from_deg: float
    width_deg: float
    share_so_far: float  # of the time, with all sectors before it
    scale_m_s: float
    shape: float

    @property
    def mean_m_s(self) -> float:
        return self.scale_m_s * math.gamma(1 + 1 / self.shape)


def draw_wind(
    rose: Sequence[WindSector], sector_draw: float, veer_draw: float, speed_draw: float
) -> tuple[float, Floats]:
    """Its speed in m/s, and the way that it blows. The draws are even from 0 to 1."""
    row = bisect_left(rose, sector_draw, key=lambda sector: sector.share_so_far)
    sector = rose[min(row, len(rose) - 1)]
    speed_m_s = sector.scale_m_s * (-math.log1p(-speed_draw)) ** (1 / sector.shape)
    return speed_m_s, blowing_towards(sector.from_deg + (veer_draw - 0.5) * sector.width_deg)
