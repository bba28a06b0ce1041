"""One release's cloud in its module: how large it is, and where."""

import math
from functools import cached_property

import numpy as np

from ...core.arrays import Flags, Floats
from ...core.kernels import kernel
from ..physics.clouds import (
    LOWER_LIMIT_CAP,
    REMEMBERED_CAP,
    UPPER_LIMIT_CAP,
    cloud_box,
    cloud_volumes_m3,
    ventilation_m_s,
)
from ..physics.constants import AIR_TEMPERATURE_K, AMBIENT_PA
from ..physics.release import gas_density
from .releases import Release

_DETECTED_SHARE_OF_LIMIT = 0.2
_PERSON_HEIGHT_M = 1.8


class Ventilation:
    """The module's own axes: downwind from its upwind end, across, and up from the leak's floor."""

    def __init__(self, release: Release) -> None:
        module = release.source.module
        self.size_m = module.size_m
        wind = math.hypot(*release.wind_m_s)
        cosine = float(release.wind_m_s @ module.axis) / wind
        self.speed_m_s = ventilation_m_s(wind, math.acos(max(-1.0, min(1.0, cosine))), module.openness)
        x, y = module.axis * math.copysign(1.0, cosine)
        self.axes = np.array([[x, y, 0.0], [-y, x, 0.0], [0.0, 0.0, 1.0]])
        self._origin = (
            np.array([*module.centre, release.floor_m])
            - np.array([self.size_m[0] / 2, self.size_m[1] / 2, 0]) @ self.axes
        )
        along, across, up = self.local(release.at).tolist()
        self.leak = along, across, up

    def local(self, points: Floats) -> Floats:
        """A point in a recess of the area counts as on the module's side."""
        inside: Floats = np.minimum(
            np.maximum((points - self._origin) @ self.axes.T, [0, 0, -np.inf]), [*self.size_m[:2], np.inf]
        )
        return inside

    def world(self, points: Floats) -> Floats:
        return np.asarray(points @ self.axes + self._origin)


class Cloud:
    def __init__(
        self, release: Release, ventilation: Ventilation, bounds_s: Floats, gas_kg_s: Floats
    ) -> None:
        self.bounds_s, self._gas_kg_s, self._ventilation = bounds_s, gas_kg_s, ventilation
        source = release.source
        self._module_m3 = source.module.volume_m3
        density = float(gas_density(AMBIENT_PA, AIR_TEMPERATURE_K, source.molar_mass_kg_mol))
        self._lower, self._upper = (density * limit for limit in source.flammable_limits)

    def _above(self, gas_kg_m3: float, largest_m3: float) -> Floats:
        return cloud_volumes_m3(
            self._gas_kg_s, self.bounds_s[1], gas_kg_m3, self._ventilation.speed_m_s, largest_m3
        )

    @cached_property
    def above_lower_limit_m3(self) -> Floats:
        return np.minimum(
            self._above(self._lower, REMEMBERED_CAP * self._module_m3), LOWER_LIMIT_CAP * self._module_m3
        )

    @cached_property
    def flammable_m3(self) -> Floats:
        return np.maximum(
            0.0, self.above_lower_limit_m3 - self._above(self._upper, UPPER_LIMIT_CAP * self._module_m3)
        )

    def footprints_m2(self, volumes_m3: Floats) -> Floats:
        return np.maximum(volumes_m3 ** (2 / 3), volumes_m3 / self._ventilation.size_m[2])

    def detected_s(self, detectors: Floats) -> Floats:
        """When a fifth of the lower limit reaches each; infinite if never."""
        volumes = self._above(_DETECTED_SHARE_OF_LIMIT * self._lower, math.inf)
        return _first_inside(
            volumes,
            self.bounds_s,
            self._ventilation.size_m,
            self._ventilation.leak,
            self._ventilation.local(detectors),
        )

    def box(self, time_s: float) -> Floats:
        """The low and the high corner, in the module's axes, of what is above the lower limit."""
        volume = float(np.interp(time_s, self.bounds_s, self.above_lower_limit_m3))
        return np.array(cloud_box(volume, self._ventilation.size_m, self._ventilation.leak)).reshape(3, 2).T

    def touches(self, feet: Floats, time_s: float) -> Flags:
        (low, high), local = self.box(time_s), self._ventilation.local(feet)
        return np.asarray(((local >= low - [0, 0, _PERSON_HEIGHT_M]) & (local <= high)).all(axis=1))


@kernel
def _first_inside(
    volumes: Floats,
    times_s: Floats,
    module: tuple[float, float, float],
    leak: tuple[float, float, float],
    points: Floats,
) -> Floats:
    """A larger cloud holds every smaller one, so each point has a least volume, found by halving."""
    reached_s = np.full(len(points), np.inf)
    largest = volumes.max()
    for index in range(len(points)):
        x, y, z = points[index, 0], points[index, 1], min(module[2], max(0.0, points[index, 2]))
        low, high = 0.0, 2 * min(largest, module[0] * module[1] * module[2] * 1.001)
        for _ in range(24):
            x0, x1, y0, y1, z0, z1 = cloud_box((low + high) / 2, module, leak)
            inside = x0 <= x <= x1 and y0 <= y <= y1 and z0 <= z <= z1
            low, high = (low, (low + high) / 2) if inside else ((low + high) / 2, high)
        if 0 < high <= largest:
            step = int((volumes >= high).argmax())
            share = (high - volumes[step - 1]) / (volumes[step] - volumes[step - 1])
            reached_s[index] = times_s[step - 1] + share * (times_s[step] - times_s[step - 1])
    return reached_s
