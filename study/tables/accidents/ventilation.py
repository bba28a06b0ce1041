"""The ventilation of each area, in air changes an hour."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ....engine.accidents.plant import Plant
from ....engine.accidents.sampling.sampler import blowing_towards
from ....engine.dispersion.on_mesh import MeshDispersion
from ....engine.dispersion.ventilation import air_changes_per_hour
from ....geometry.air.cells import OUTSIDE, centres_of
from ...site.installation import Installation

Wind = tuple[float, float, float]  # from degrees, m/s, and its share of the time


def mean_winds(plant: Plant) -> list[Wind]:
    """The mean of each sector of the wind rose."""
    shares = np.diff(plant.wind_rose[:, 2], prepend=0.0)
    return [
        (from_deg, scale * math.gamma(1 + 1 / shape), share)
        for (from_deg, _, _, scale, shape), share in zip(
            plant.wind_rose.tolist(), shares.tolist(), strict=True
        )
        if share > 0
    ]


def ventilation_table(
    installation: Installation, plant: Plant, dispersion: MeshDispersion, winds: Sequence[Wind]
) -> pd.DataFrame:
    """Air that is sealed off from every floor, such as that inside equipment, is left out."""
    air, rows = dispersion.air, []
    lived_in = np.isin(air.pockets[:-1], air.pockets[[*plant.breathed.cells.tolist(), OUTSIDE]])
    centres = air.world(centres_of(air.cells))
    for area in installation.study.areas:
        cells = installation.zones[area.tag].contains(centres) & lived_in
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
