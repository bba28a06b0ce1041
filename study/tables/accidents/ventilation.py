"""The ventilation of each area, in air changes an hour."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ....engine.accidents.sampling.winds import WindSector
from ....engine.accidents.sources.source import blowing_towards
from ....engine.dispersion.on_mesh import MeshDispersion
from ....engine.dispersion.protocols import Points
from ....engine.dispersion.ventilation import air_changes_per_hour
from ....geometry.air.cells import OUTSIDE, centres_of
from ...site.installation import Installation


class Wind(NamedTuple):
    """One wind, and its share of the time."""

    from_deg: float
    speed_m_s: float
    share: float


def mean_winds(rose: Sequence[WindSector]) -> list[Wind]:
    """The mean of each sector of the wind rose."""
    shares = np.diff([sector.share_so_far for sector in rose], prepend=0.0).tolist()
    return [
        Wind(sector.from_deg, sector.mean_m_s, share)
        for sector, share in zip(rose, shares, strict=True)
        if share > 0
    ]


def ventilation_table(
    installation: Installation, breathed: Points, dispersion: MeshDispersion, winds: Sequence[Wind]
) -> pd.DataFrame:
    """Air that is sealed off from every floor, such as that inside equipment, is left out."""
    air, rows = dispersion.air, []
    lived_in = np.isin(air.pockets[:-1], air.pockets[[*breathed.cells.tolist(), OUTSIDE]])
    centres = air.world(centres_of(air.cells))
    for area in installation.study.areas:
        cells = installation.shapes.zones[area.tag].contains(centres) & lived_in
        if not cells.any():
            rows.append((area.tag, 0.0, *[math.nan] * 4))
            continue
        changes = [
            air_changes_per_hour(dispersion, cells, speed * blowing_towards(from_deg))
            for from_deg, speed, _ in winds
        ]
        worst, mean = int(np.argmin(changes)), np.average(changes, weights=[share for _, _, share in winds])
        rows.append((area.tag, air.cells["volume_m3"][cells].sum(), mean, changes[worst], *winds[worst][:2]))
    columns = ["air_changes_per_hour", "lowest_air_changes_per_hour", "lowest_from_deg", "lowest_wind_m_s"]
    return pd.DataFrame(rows, columns=["area", "air_m3", *columns]).round(2)
