"""OPHRA's dispersion: gas is a box in the leak's area, and smoke a Gaussian plume that ignores the steel."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Flags, Floats
from ...core.kernels import kernel
from ...core.triples import Triple, triple
from ..physics.clouds import (
    LOWER_LIMIT_CAP,
    REMEMBERED_CAP,
    UPPER_LIMIT_CAP,
    cloud_box,
    cloud_volume_m3,
    ventilation_m_s,
)
from ..physics.constants import AIR_TEMPERATURE_K, AMBIENT_PA
from ..physics.release import gas_density
from ..physics.smoke import plume_kg_m3
from .protocols import BurningCloud, GasLeak, Points, SmokeSource

# There is a box for each of these multiples of the lower limit, and a last one for the upper limit.
_LEVELS = np.array([0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1.0])
_LOWER = len(_LEVELS) - 1
_UPPER = len(_LEVELS)
# Less flammable gas than this makes no flash fire. Assumed.
_SMALLEST_CLOUD_M3 = 0.01
# The search for a cloud's volume halves its range this often. It starts just above the module's volume, so
# that a corner is within it.
_HALVINGS = 20
_OVER_MODULE = 1.001
# A narrower source would give an endless concentration beside a small flame. Assumed.
_LEAST_SMOKE_RADIUS_M = 1.0


class ModuleDispersion:
    """The `Dispersion` that needs only the size and the openness of the leak's area."""

    name = "module"

    def locate(self, positions: Floats) -> Points:
        return Points(positions, np.zeros(len(positions), np.int64))

    def gas(self, leak: GasLeak) -> "_Box":
        return _Box(leak)

    def smoke(self, wind_m_s: Floats, from_s: float, faintest_kg_m3: float) -> "_Smoke":
        return _Smoke(wind_m_s, times_s=[from_s], sources=[()])

    def air_m_s(self, leak: GasLeak, positions: Floats) -> Floats:
        box = _Box(leak)
        return np.tile(box.axes[0] * box.speed_m_s, (len(positions), 1))


def _caps(at_lower_limit: float) -> Floats:
    """The largest box of each level, in module volumes. Those below the lower limit have no cap."""
    caps = np.full(len(_LEVELS) + 1, np.inf)
    caps[_LOWER] = at_lower_limit
    caps[_UPPER] = UPPER_LIMIT_CAP
    return caps


class _Box:
    """On the module's own axes: downwind from its upwind end, across, and up from the leak's floor."""

    is_enclosed = False

    def __init__(self, leak: GasLeak) -> None:
        assert leak.module
        module = leak.module
        self._module = module
        wind_m_s = math.hypot(*leak.wind_m_s)
        cosine = float(leak.wind_m_s @ module.axis) / wind_m_s
        self.speed_m_s = ventilation_m_s(wind_m_s, math.acos(max(-1.0, min(1.0, cosine))), module.openness)
        x, y = module.axis * math.copysign(1.0, cosine)
        self.axes = np.array([[x, y, 0.0], [-y, x, 0.0], [0.0, 0.0, 1.0]])
        length_m, width_m, _ = module.size_m
        middle_of_floor = np.array([*module.centre, leak.floor_m])
        self._origin = middle_of_floor - np.array([length_m, width_m, 0]) / 2 @ self.axes
        self._at = triple(self._local(leak.at))
        vapour = leak.vapour
        self.levels = np.append(_LEVELS * vapour.lower_limit, vapour.upper_limit)
        self._kg_m3 = self.levels * gas_density(AMBIENT_PA, AIR_TEMPERATURE_K, vapour.molar_mass_kg_mol)
        module_m3 = math.prod(module.size_m)
        self._largest_m3 = module_m3 * _caps(REMEMBERED_CAP)
        self._caps_m3 = module_m3 * _caps(LOWER_LIMIT_CAP)
        self._remembered_m3 = np.zeros(len(self.levels))
        self.times_s = [0.0]
        self.history_m3 = [self._remembered_m3.copy()]

    def _local(self, positions: Floats) -> Floats:
        """A position in a recess of the area counts as on the module's side."""
        return np.asarray(np.clip((positions - self._origin) @ self.axes.T, 0, self._module.size_m))

    def advance(self, until_s: float, gas_kg: float) -> None:
        step_s = until_s - self.times_s[-1]
        _grow(self._remembered_m3, gas_kg / step_s, step_s, self._kg_m3, self.speed_m_s, self._largest_m3)
        self.times_s.append(until_s)
        self.history_m3.append(np.minimum(self._remembered_m3, self._caps_m3))

    def least_m3(self, positions: Floats) -> Floats:
        """The smallest cloud that holds each position. Infinite outside the area."""
        inside = self._module.zone.contains(positions)
        least_m3 = np.full(len(positions), np.inf)
        least_m3[inside] = _least_volumes(self._module.size_m, self._at, self._local(positions[inside]))
        return least_m3

    def gauge(self, points: Points) -> "_BoxGauge":
        return _BoxGauge(self, self.least_m3(points.positions))

    def volumes_m3(self) -> tuple[float, float]:
        volumes_m3 = self.history_m3[-1]
        return float(volumes_m3[_LOWER]), max(0.0, float(volumes_m3[_LOWER] - volumes_m3[_UPPER]))

    def burn(self) -> BurningCloud | None:
        lean_m3, flammable_m3 = self.volumes_m3()
        self._remembered_m3[:] = 0.0
        self.times_s.append(float(np.nextafter(self.times_s[-1], math.inf)))
        self.history_m3.append(self._remembered_m3.copy())
        if flammable_m3 < _SMALLEST_CLOUD_M3:
            return None
        box = cloud_box(lean_m3, self._module.size_m, self._at)
        centre = np.add(box.low, box.high) / 2 @ self.axes + self._origin

        def holds(points: Points) -> Flags:
            return self.least_m3(points.positions) <= lean_m3

        # The box knows nothing of the model, so it is taken to be bare and between decks.
        return BurningCloud(
            flammable_m3=flammable_m3,
            centre=centre,
            holds=holds,
            positions=centre[None],
            volumes_m3=np.array([flammable_m3]),
            obstacle_m2_m3=np.zeros(1),
            blockage_ratio=np.zeros(1),
            roofed=np.ones(1, np.bool_),
            over_deck=np.ones(1, np.bool_),
        )

    def balance_kg(self) -> dict[str, float]:
        return {}


@dataclass(frozen=True)
class _BoxGauge:
    """A point reads the level of the smallest box that holds it."""

    box: _Box
    least_m3: Floats

    def _reading(self, volumes_m3: Floats) -> Floats:
        within = volumes_m3 >= self.least_m3[:, None]
        return np.asarray(np.where(within, self.box.levels, 0.0).max(axis=-1))

    def now(self) -> Floats:
        return self._reading(self.box.history_m3[-1])

    def at(self, times_s: Floats) -> Floats:
        by_level = np.transpose(self.box.history_m3)
        volumes_m3 = [np.interp(times_s, self.box.times_s, history_m3) for history_m3 in by_level]
        return self._reading(np.stack(volumes_m3, axis=-1))

    def peak(self, until_s: float) -> Floats:
        frames = max(1, int(np.searchsorted(self.box.times_s, until_s, side="right")))
        return self._reading(np.max(self.box.history_m3[:frames], axis=0))


@kernel
def _grow(
    volumes_m3: Floats, rate_kg_s: float, step_s: float, kg_m3: Floats, air_m_s: float, largest_m3: Floats
) -> None:
    for level in range(len(volumes_m3)):
        volumes_m3[level] = cloud_volume_m3(
            volumes_m3[level], rate_kg_s, step_s, kg_m3[level], air_m_s, largest_m3[level]
        )


@kernel
def _least_volumes(module: Triple, leak: Triple, positions: Floats) -> Floats:
    """A larger cloud holds every smaller one, so each position has a least volume, found by halving."""
    least_m3 = np.empty(len(positions))
    for row in range(len(positions)):
        x, y, z = positions[row, 0], positions[row, 1], positions[row, 2]
        too_small_m3 = 0.0
        enough_m3 = module[0] * module[1] * module[2] * _OVER_MODULE
        for _ in range(_HALVINGS):
            tried_m3 = (too_small_m3 + enough_m3) / 2
            low, high = cloud_box(tried_m3, module, leak)
            if low[0] <= x <= high[0] and low[1] <= y <= high[1] and low[2] <= z <= high[2]:
                enough_m3 = tried_m3
            else:
                too_small_m3 = tried_m3
        least_m3[row] = enough_m3
    return least_m3


@dataclass
class _Smoke:
    wind_m_s: Floats
    times_s: list[float]
    sources: list[Sequence[SmokeSource]]  # in the step that ends at each time

    def advance(self, until_s: float, sources: Sequence[SmokeSource]) -> None:
        self.times_s.append(until_s)
        self.sources.append(sources)

    def gauge(self, points: Points) -> "_PlumeGauge":
        return _PlumeGauge(self, points.positions)


@dataclass(frozen=True)
class _PlumeGauge:
    smoke: _Smoke
    positions: Floats

    def _in_step(self, step: int, chosen: Flags | slice = slice(None)) -> Floats:
        positions = self.positions[chosen]
        smoke = np.zeros(len(positions))
        for source in self.smoke.sources[step]:
            radius_m = max(_LEAST_SMOKE_RADIUS_M, source.radius_m)
            smoke += plume_kg_m3(positions - source.at, source.fuel_kg_s, self.smoke.wind_m_s, radius_m)
        return smoke

    def now(self) -> Floats:
        return self._in_step(-1)

    def at(self, times_s: Floats) -> Floats:
        steps = np.minimum(np.searchsorted(self.smoke.times_s, times_s), len(self.smoke.times_s) - 1)
        if steps.ndim == 0:
            return self._in_step(int(steps))
        if steps.ndim > 1:
            # A column of times gives a row of all the points for each.
            return np.array([self._in_step(step) for step in steps.ravel().tolist()])
        smoke = np.zeros(len(steps))
        for step in np.unique(steps).tolist():
            smoke[steps == step] = self._in_step(step, steps == step)
        return smoke

    def peak(self, until_s: float) -> Floats:
        """When the fire is largest."""
        steps = max(1, int(np.searchsorted(self.smoke.times_s, until_s, side="right")))
        fuel_kg_s = [sum(source.fuel_kg_s for source in sources) for sources in self.smoke.sources[:steps]]
        return self._in_step(int(np.argmax(fuel_kg_s)))
