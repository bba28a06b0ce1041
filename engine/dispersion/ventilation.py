"""How fast the wind and the fans change the air of some cells."""

import numpy as np

from ...core.arrays import Flags, Floats
from .on_mesh import MeshDispersion


def air_changes_per_hour(dispersion: MeshDispersion, cells: Flags, wind_m_s: Floats) -> float:
    """All the air that enters the cells, over their volume. Air that leaves and comes back counts again."""
    air, inside = dispersion.air, np.append(cells, False)
    entering = inside[air.faces["high"]].astype(np.int64) - inside[air.faces["low"]]
    rim = np.flatnonzero(entering)
    flow = sum(speed * air.wind(direction).flow_m3_s[rim] for direction, speed in air.blend(wind_m_s))
    fresh_m3_s = np.maximum(flow * entering[rim], 0).sum() + dispersion.graph.fan_m3_s[cells].sum()
    return float(3600 * fresh_m3_s / air.cells["volume_m3"][cells].sum())
