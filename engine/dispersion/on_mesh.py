"""Dispersion on the air grid, which is the default: the model itself, and its smoke."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats
from ...core.triples import triple
from ...geometry.air.airspace import Airspace
from ..physics.constants import AIR_DENSITY_KG_M3, AIR_HEAT_CAPACITY_J_KG_K, AIR_TEMPERATURE_K, GRAVITY_M_S2
from .mesh_gas import MeshGas
from .plume import Plume
from .protocols import GasLeak, Points, SmokeSource
from .streamers import Outflow
from .transport import Graph, graph_of

# The smoke is followed again when the fire has changed by this factor.
_REAIMED_AT = 3.0
# Of the fire's heat, the first share leaves with the smoke, and the second is still in it as it drifts.
# Assumed.
_CONVECTED_SHARE = 0.7
_KEPT_SHARE = 0.3
# The heat of combustion that makes drifting smoke light, whatever the fuel. Assumed.
_USUAL_HEAT_J_KG = 45e6
# Where a flame ends, its smoke holds this much air for each kg of fuel, and rises this fast. Assumed.
_AIR_KG_KG = 60.0
_RISING_M_S = 4.0
_AIR_HEAT_J_KG = AIR_HEAT_CAPACITY_J_KG_K * AIR_TEMPERATURE_K


class MeshDispersion:
    """The `Dispersion` that carries gas and smoke through the air grid, round the steel."""

    name = "mesh"

    def __init__(self, air: Airspace, fan_m3_s: Floats) -> None:
        """`fan_m3_s` is the clean air that mechanical ventilation brings to each cell."""
        self.air = air
        self.graph = graph_of(air.cells, air.faces, fan_m3_s)

    def locate(self, positions: Floats) -> Points:
        return Points(positions, self.air.cells_at(positions))

    def gas(self, leak: GasLeak) -> MeshGas:
        return MeshGas(self.air, self.graph, leak)

    def smoke(self, wind_m_s: Floats, from_s: float, faintest_kg_m3: float) -> "_Smoke":
        return _Smoke(self.air, self.graph, wind_m_s, from_s, faintest_kg_m3)

    def air_m_s(self, leak: GasLeak, positions: Floats) -> Floats:
        return self.air.velocities_m_s(leak.wind_m_s, self.air.cells_at(positions))


class _Smoke:
    def __init__(
        self, air: Airspace, graph: Graph, wind_m_s: Floats, from_s: float, faintest_kg_m3: float
    ) -> None:
        lightness_m3_kg = _KEPT_SHARE * _USUAL_HEAT_J_KG / _AIR_HEAT_J_KG / AIR_DENSITY_KG_M3
        self._air = air
        self.plume = Plume(air, graph, wind_m_s, from_s, faintest_kg_m3, lightness_m3_kg)
        self.times_s = self.plume.times_s
        self._flame_count = 0

    def advance(self, until_s: float, sources: Sequence[SmokeSource]) -> None:
        fuel_kg_s = sum(source.fuel_kg_s for source in sources)
        changed = fuel_kg_s and not 1 / _REAIMED_AT < self.plume.aimed_kg_s / fuel_kg_s < _REAIMED_AT
        if changed or len(sources) > self._flame_count:
            outflows = [self._outflow(source) for source in sources]
            self.plume.aim(outflows, [source.fuel_kg_s for source in sources])
            self._flame_count = len(sources)
        self.plume.advance(until_s, fuel_kg_s * (until_s - self.times_s[-1]))

    def _outflow(self, source: SmokeSource) -> Outflow:
        return Outflow(
            at=triple(self._air.local(source.at)),
            direction=(0.0, 0.0, 1.0),
            mass_kg_s=_AIR_KG_KG * source.fuel_kg_s,
            speed_m_s=_RISING_M_S,
            lift_n_s=GRAVITY_M_S2 * _CONVECTED_SHARE * source.heat_w / _AIR_HEAT_J_KG,
        )

    def gauge(self, points: Points) -> "_SmokeGauge":
        return _SmokeGauge(self.plume, points)


@dataclass(frozen=True)
class _SmokeGauge:
    plume: Plume
    points: Points

    def now(self) -> Floats:
        return self.at(np.array(self.plume.times_s[-1]))

    def at(self, times_s: Floats) -> Floats:
        return self.plume.at(self.points.cells, times_s)

    def peak(self, until_s: float) -> Floats:
        return self.plume.peak(self.points.cells, until_s)
