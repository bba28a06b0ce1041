"""How fast the wind and the fans change the air of some cells."""

import numpy as np

from ...core.arrays import Flags, Floats
from ..physics.constants import HOUR_S
from .on_mesh import MeshDispersion


def air_changes_per_hour(dispersion: MeshDispersion, cells: Flags, wind_m_s: Floats) -> float:
    """All the air that enters the cells, over their volume. Air that leaves and comes back counts again."""
    air = dispersion.air
    # The last entry is for the air outside the grid.
    inside = np.append(cells, False)
    # By face: 1 if its direction leads into the cells, -1 if it leads out, and 0 if it is not on their rim.
    entering = inside[air.faces["high"]].astype(np.int64) - inside[air.faces["low"]]
    rim = np.flatnonzero(entering)
    flow = sum(speed * air.wind(direction).flow_m3_s[rim] for direction, speed in air.blend(wind_m_s))
    fresh_m3_s = np.maximum(flow * entering[rim], 0).sum() + dispersion.graph.fan_m3_s[cells].sum()
    return float(HOUR_S * fresh_m3_s / air.cells["volume_m3"][cells].sum())
