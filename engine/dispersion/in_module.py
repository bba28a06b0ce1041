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
_LOWER, _UPPER = len(_LEVELS) - 1, len(_LEVELS)
_SMALLEST_CLOUD_M3 = 0.01


class ModuleDispersion:
    name = "module"

    def locate(self, positions: Floats) -> Points:
        return Points(positions, np.zeros(len(positions), np.int64))

    def gas(self, leak: GasLeak) -> "_Box":
        return _Box(leak)

    def smoke(self, wind_m_s: Floats, from_s: float, faintest_kg_m3: float) -> "_Smoke":
        return _Smoke(wind_m_s, [from_s], [()])

    def air_m_s(self, leak: GasLeak, positions: Floats) -> Floats:
        box = _Box(leak)
        return np.tile(box.axes[0] * box.speed_m_s, (len(positions), 1))


class _Box:
    """On the module's own axes: downwind from its upwind end, across, and up from the leak's floor."""

    is_enclosed = False

    def __init__(self, leak: GasLeak) -> None:
        assert leak.module
        self._module = module = leak.module
        wind = math.hypot(*leak.wind_m_s)
        cosine = float(leak.wind_m_s @ module.axis) / wind
        self.speed_m_s = ventilation_m_s(wind, math.acos(max(-1.0, min(1.0, cosine))), module.openness)
        x, y = module.axis * math.copysign(1.0, cosine)
        self.axes = np.array([[x, y, 0.0], [-y, x, 0.0], [0.0, 0.0, 1.0]])
        self._origin = (
            np.array([*module.centre, leak.floor_m]) - np.array([*module.size_m[:2], 0]) / 2 @ self.axes
        )
        self._at, self._module_m3 = triple(self._local(leak.at)), math.prod(module.size_m)
        vapour = leak.vapour
        self.levels = np.append(_LEVELS * vapour.lower_limit, vapour.upper_limit)
        self._kg_m3 = self.levels * gas_density(AMBIENT_PA, AIR_TEMPERATURE_K, vapour.molar_mass_kg_mol)
        self._largest_m3 = self._module_m3 * np.array([*[np.inf] * _LOWER, REMEMBERED_CAP, UPPER_LIMIT_CAP])
        self._caps_m3 = self._module_m3 * np.array([*[np.inf] * _LOWER, LOWER_LIMIT_CAP, UPPER_LIMIT_CAP])
        self._remembered_m3 = np.zeros(len(self.levels))
        self.times_s, self.history_m3 = [0.0], [self._remembered_m3.copy()]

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
        inside, least_m3 = self._module.zone.contains(positions), np.full(len(positions), np.inf)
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
        middle = np.reshape(cloud_box(lean_m3, self._module.size_m, self._at), (3, 2)).mean(axis=1)
        centre, yes = middle @ self.axes + self._origin, np.ones(1, np.bool_)

        def holds(points: Points) -> Flags:
            return self.least_m3(points.positions) <= lean_m3

        # The box knows nothing of the model, so it is taken to be bare and between decks.
        return BurningCloud(
            flammable_m3,
            centre,
            holds,
            centre[None],
            np.array([flammable_m3]),
            np.zeros(1),
            np.zeros(1),
            yes,
            yes,
        )

    def balance_kg(self) -> dict[str, float]:
        return {}


@dataclass(frozen=True)
class _BoxGauge:
    """A point reads the level of the smallest box that holds it."""

    box: _Box
    least_m3: Floats

    def _reading(self, volumes_m3: Floats) -> Floats:
        return np.asarray(((volumes_m3 >= self.least_m3[:, None]) * self.box.levels).max(axis=-1))

    def now(self) -> Floats:
        return self._reading(self.box.history_m3[-1])

    def at(self, times_s: Floats) -> Floats:
        history = np.transpose(self.box.history_m3)
        return self._reading(
            np.stack([np.interp(times_s, self.box.times_s, one) for one in history], axis=-1)
        )

    def peak(self, until_s: float) -> Floats:
        frames = max(1, int(np.searchsorted(self.box.times_s, until_s, side="right")))
        return self._reading(np.max(self.box.history_m3[:frames], axis=0))


@kernel
def _grow(
    volumes_m3: Floats, rate_kg_s: float, step_s: float, kg_m3: Floats, speed: float, largest: Floats
) -> None:
    for level in range(len(volumes_m3)):
        volumes_m3[level] = cloud_volume_m3(
            volumes_m3[level], rate_kg_s, step_s, kg_m3[level], speed, largest[level]
        )


@kernel
def _least_volumes(module: Triple, leak: Triple, positions: Floats) -> Floats:
    """A larger cloud holds every smaller one, so each position has a least volume, found by halving."""
    least = np.empty(len(positions))
    for row in range(len(positions)):
        x, y, z = positions[row, 0], positions[row, 1], positions[row, 2]
        low, high = 0.0, module[0] * module[1] * module[2] * 1.001
        for _ in range(20):
            x0, x1, y0, y1, z0, z1 = cloud_box((low + high) / 2, module, leak)
            inside = x0 <= x <= x1 and y0 <= y <= y1 and z0 <= z <= z1
            low, high = (low, (low + high) / 2) if inside else ((low + high) / 2, high)
        least[row] = high
    return least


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
        return sum(
            (
                plume_kg_m3(positions - one.at, one.fuel_kg_s, self.smoke.wind_m_s, max(1.0, one.radius_m))
                for one in self.smoke.sources[step]
            ),
            np.zeros(len(positions)),
        )

    def now(self) -> Floats:
        return self._in_step(-1)

    def at(self, times_s: Floats) -> Floats:
        steps = np.minimum(np.searchsorted(self.smoke.times_s, times_s), len(self.smoke.times_s) - 1)
        if steps.ndim != 1:
            return np.squeeze(
                np.array([self._in_step(step) for step in steps.ravel().tolist()]), () if steps.ndim else 0
            )
        smoke = np.zeros(len(steps))
        for step in np.unique(steps).tolist():
            smoke[steps == step] = self._in_step(step, steps == step)
        return smoke

    def peak(self, until_s: float) -> Floats:
        """When the fire is largest."""
        steps = self.smoke.sources[: max(1, int(np.searchsorted(self.smoke.times_s, until_s, side="right")))]
        return self._in_step(int(np.argmax([sum(one.fuel_kg_s for one in step) for step in steps])))
