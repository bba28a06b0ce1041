"""An accident's gas, smoke, flames, heat and wind at any moment, as PyVista meshes in world coordinates."""

import io
import math
from typing import Any

import numpy as np
import pyvista as pv

from ...core.arrays import Floats
from ...geometry.navmesh.mesh import NavMesh
from ...geometry.solids import tube
from ...study.tables.accidents.effects import LEVELS_PER_DOUBLING, SURFACE_LEVEL
from . import meshes

# The fainter surface of the gas, as a share of the lower flammable limit.
FAINT_GAS = 0.2
_ARROW_S = 0.6


class Effects:
    def __init__(self, data: bytes) -> None:
        self._stored: dict[str, Any] = dict(np.load(io.BytesIO(data)))
        self.leak: Floats = self._stored["leak"]
        self._floor = NavMesh(
            *(self._stored[f"floor_{name}"] for name in ("vertices", "corners", "starts", "stair"))
        )

    def frame(self, time_s: float) -> int:
        return min(int(self._stored["times_s"].searchsorted(time_s - 0.01)), len(self._stored["times_s"]) - 1)

    def surface(self, name: str, time_s: float, share: float = 1.0) -> pv.PolyData:
        """Round the gas or the smoke, at a share of the concentration at which it is usually drawn."""
        level = SURFACE_LEVEL + LEVELS_PER_DOUBLING * math.log2(share)
        if name not in self._stored or (values := self._stored[name][self.frame(time_s)]).max() < level:
            return pv.PolyData()
        low, high = self._stored[f"{name}_box"]
        # An empty layer all round closes the surface.
        spacing, values = (high - low) / (np.array(values.shape) - 1), np.pad(values, 1)
        grid = pv.ImageData(dimensions=values.shape, spacing=tuple(spacing))
        found: pv.PolyData = grid.contour(
            [level], values.ravel(order="F").astype(float), compute_normals=True
        )
        found.clear_data()
        found.points = found.points.astype(np.float64) + low - spacing
        return found

    def flames(self, time_s: float) -> pv.PolyData:
        cones = self._stored["flames"][self.frame(time_s)]
        tubes = [tube(row[:3], row[3:6], row[6], row[7], sides=16) for row in cones if row[7] > 0]
        return meshes.surface(np.concatenate([np.empty((0, 3, 3)), *tubes]))

    def heat(self, time_s: float) -> pv.PolyData:
        heat = self._stored["heat_kw_m2"][self.frame(time_s)].astype(np.float32)[
            self._stored["sector_of_polygon"]
        ]
        return meshes.floor(self._floor, heat > 1, value=heat)

    def wind(self) -> pv.PolyData:
        """Arrows at head height, which show where the air goes in a little over half a second."""
        arrows = []
        for at, velocity in zip(self._stored["wind_at"], self._stored["wind_m_s"], strict=True):
            speed = float(np.linalg.norm(velocity))
            reach = velocity / max(speed, 1e-6) * min(2.6, 0.5 + _ARROW_S * speed)
            if speed > 1e-3:
                shaft, head = (
                    tube(at - reach / 2, at, 0.06, sides=4),
                    tube(at, at + reach / 2, 0.25, 0.01, sides=4),
                )
                arrows.append((np.concatenate([shaft, head]), speed))
        triangles = np.concatenate([np.empty((0, 3, 3)), *(arrow for arrow, _ in arrows)])
        return meshes.surface(
            triangles, value=np.repeat([speed for _, speed in arrows], [len(one) for one, _ in arrows])
        )
