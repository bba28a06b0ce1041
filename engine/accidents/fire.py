"""What burns from ignition on, what that makes fail, and what follows from it."""

import math
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats, Records
from ...core.kernels import kernel
from ...geometry.sight import STACK_SIZE, Steel
from ..dispersion.protocols import SmokeSource
from ..physics.constants import AMBIENT_PA
from ..physics.smoke import GAS_SOOT_YIELD, LIQUID_SOOT_YIELD
from .detection import Alarm, Response
from .discharge import Discharge, Hole, discharge
from .explosion import Explosion
from .plant import Inventory, Plant, Target
from .radiation import FLAME, changes, heat_flux, heat_fluxes, jet_flames, pool_flames
from .releases import Release

# Steel loses its strength under this much, and its endurance counts only such time.
_DAMAGING_W_M2 = 37_500.0
# Deluge runs on all floor that has it, within this distance of the leak.
_DELUGED_WITHIN_M = 20.0
_EXPOSED_TARGET = np.dtype(
    [("low", "f8", (3,)), ("high", "f8", (3,)), ("endurance_s", "f8"), ("cooled_s", "f8")]
)


@dataclass(frozen=True)
class Failure:
    target: Target
    time_s: float
    by: str


@dataclass(frozen=True)
class _Outlet:
    hole: Hole
    at: Floats
    floor_m: float
    direction: Floats


class Fire:
    """`flames` has a row for each jet and each pool, and a column for each step from ignition."""

    def __init__(
        self,
        plant: Plant,
        release: Release,
        air_m_s: Floats,
        response: Response,
        ignition_s: float,
        end_s: float,
    ) -> None:
        self._plant, self._release, self._response = plant, release, response
        self._ventilation_m_s = air_m_s[:2] + 1e-6 * release.towards
        self.step_s = plant.settings.step_s
        self._bounds_s: Floats = ignition_s + self.step_s * np.arange(
            max(1, math.ceil((end_s - ignition_s) / self.step_s)) + 1, dtype=np.float64
        )
        self.times_s = self._bounds_s[:-1]
        self.gone_s = np.full(len(plant.targets) + 1, np.inf)
        self.failures: list[Failure] = []
        self.deluge_s = math.inf
        self._deluged = plant.deluged & (
            np.linalg.norm(plant.sectors.points - release.at, axis=1) <= _DELUGED_WITHIN_M
        )
        self.steel: Steel = plant.shields.steel(self.gone_s)
        self.flames: Records = np.zeros((0, len(self.times_s)), FLAME)
        self.is_pool: list[bool] = []
        self.discharges: dict[Inventory, Discharge] = {}
        self._outlets = [
            _Outlet(Hole(release.source, release.hole_m, 0.0), release.at, release.floor_m, release.direction)
        ]

    @property
    def geometry(self) -> tuple[Records, Records, Floats]:
        return self._plant.shields.boxes, self._plant.shields.faces, self.gone_s

    def burn(self, alarm: Alarm) -> None:
        """Work out the flames of all outlets so far, given when the alarm comes."""
        rows, self.is_pool = [], []
        for inventory in dict.fromkeys(outlet.hole.source.inventory for outlet in self._outlets):
            outlets = [outlet for outlet in self._outlets if outlet.hole.source.inventory is inventory]
            isolated_s, blowdown_s = (
                self._response.isolated_s(inventory, alarm),
                self._response.blowdown_s(alarm),
            )
            flow = discharge(
                inventory, [outlet.hole for outlet in outlets], isolated_s, blowdown_s, self._bounds_s[-1]
            )
            self.discharges[inventory] = flow
            for number, outlet in enumerate(outlets):
                rows += self._flames_of(outlet, flow, number)
        self.flames = rows[0] if len(rows) == 1 else np.concatenate(rows)

    def _flames_of(self, outlet: _Outlet, flow: Discharge, number: int) -> list[Records]:
        source, rates = outlet.hole.source, flow.rates_kg_s(number, self._bounds_s)
        rows = []
        if source.gas_share > 0:
            rows.append(np.zeros((1, len(rates)), FLAME))
            self.is_pool.append(False)
            jet_flames(
                rows[-1][0],
                self.times_s,
                rates * source.gas_share,
                np.interp(self.times_s, flow.times_s, flow.pressure_pa) / AMBIENT_PA,
                outlet.at,
                outlet.direction,
                self._ventilation_m_s,
                source.temperature_k,
                source.vapour.molar_mass_kg_mol,
                source.heat_capacity_ratio,
                source.heat_of_combustion_j_kg,
                *self.geometry,
            )
        if source.gas_share < 1:
            rows.append(np.zeros((1, len(rates)), FLAME))
            self.is_pool.append(True)
            liquid = 1 - source.gas_share
            spilt_kg = float(np.interp(self.times_s[0], flow.times_s, flow.released_kg[number])) * liquid
            pool_flames(
                rows[-1][0],
                self.times_s,
                self.step_s,
                rates * liquid,
                spilt_kg * (1 - self._plant.settings.liquid_flash_share),
                np.array([outlet.at[0], outlet.at[1], outlet.floor_m]),
                source.inventory.liquid_kg_m3,
                self._plant.burning_rate_kg_m2_s,
                source.largest_pool_m2,
                *self.geometry,
            )
        return rows

    def first_step(self) -> int | None:
        burning = self.flames["power_w"].any(axis=0)
        return int(burning.argmax()) if burning.any() else None

    def fluxes_w_m2(self, step: int, points: Floats, least_w_m2: float) -> Floats:
        """Without deluge."""
        return heat_fluxes(self.flames, step, points, least_w_m2, *self.geometry, self.times_s[step])

    def start_deluge(self, time_s: float) -> None:
        self.deluge_s = time_s if self._deluged.any() else math.inf

    def deluge_factors(self, time_s: float) -> Floats:
        """The share of the heat that is left on each sector, and last off them."""
        wet = np.append(self._deluged, False) & (time_s >= self.deluge_s) & (self.deluge_s < math.inf)
        return np.where(wet, self._plant.settings.deluge_radiation_factor, 1.0)

    def soot_yield(self) -> float:
        burnt = self.flames["burning_kg_s"].sum(axis=1)
        return float(burnt @ np.where(self.is_pool, LIQUID_SOOT_YIELD, GAS_SOOT_YIELD) / burnt.sum())

    def smoke_sources(self, from_s: float, until_s: float) -> list[SmokeSource]:
        first = max(0, int(self.times_s.searchsorted(from_s, side="right")) - 1)
        flames = self.flames[:, first : max(first + 1, int(self.times_s.searchsorted(until_s)))]
        sources = []
        for row in flames:
            if fuel_kg_s := float(row["burning_kg_s"].mean()):
                flame = row[row["burning_kg_s"].argmax()]
                at = np.array([flame[axis] + 0.7 * flame["met"] * flame[f"u{axis}"] for axis in "xyz"])
                heat_w = fuel_kg_s * self._release.source.heat_of_combustion_j_kg
                sources.append(SmokeSource(at, fuel_kg_s, heat_w, float(flame["tip_radius"])))
        return sources

    def escalate(self, alarm: Alarm, explosion: Explosion | None) -> None:
        """Let targets fail, earliest first. A failure changes only what comes after it."""
        standing, lit_s = list(self._plant.targets), float(self.times_s[0])
        while explosion and standing:
            nearest = np.clip(
                explosion.cloud.centre, [one.low for one in standing], [one.high for one in standing]
            )
            pressures_pa = explosion.overpressure_pa(nearest, self.steel, lit_s)
            broken = [
                one
                for one, pressure_pa in zip(standing, pressures_pa, strict=True)
                if pressure_pa >= one.blast_pa
            ]
            if not broken:
                break
            # A wall that fails no longer shields what is behind it.
            for target in broken:
                self._fail(Failure(target, lit_s, "blast"), alarm)
                standing.remove(target)
        while standing:
            # Deluge cools equipment, and not walls or supports.
            cooled_s = [
                self.deluge_s
                if one.source
                and one.source.deluge
                and math.dist((one.low + one.high) / 2, self._release.at) <= _DELUGED_WITHIN_M
                else math.inf
                for one in standing
            ]
            exposed = np.array(
                [
                    (t.low, t.high, t.endurance_s, cooled)
                    for t, cooled in zip(standing, cooled_s, strict=True)
                ],
                _EXPOSED_TARGET,
            )
            fails_s = _failure_times(
                self.flames,
                self.times_s,
                self.step_s,
                exposed,
                self._plant.settings.deluge_radiation_factor,
                *self.geometry,
            )
            if math.isinf(fails_s.min()):
                return
            self._fail(Failure(standing.pop(int(fails_s.argmin())), float(fails_s.min()), "fire"), alarm)

    def _fail(self, failure: Failure, alarm: Alarm) -> None:
        target = failure.target
        self.failures.append(failure)
        if target.carries is not None:
            return
        self.gone_s[1 + self._plant.targets.index(target)] = failure.time_s
        if target.source:
            hole = Hole(target.source, target.source.largest_hole_m, failure.time_s)
            self._outlets.append(
                _Outlet(hole, (target.low + target.high) / 2, target.floor_m, self._release.direction)
            )
        self.burn(alarm)


@kernel
def _failure_times(
    flames: Records,
    times_s: Floats,
    step_s: float,
    exposed: Records,
    deluge_factor: float,
    boxes: Records,
    faces: Records,
    gone_s: Floats,
) -> Floats:
    """When fire makes the first of the targets fail; infinite for the others."""
    stack = np.empty(STACK_SIZE, np.int64)
    fails_s = np.full(len(exposed), np.inf)
    fluxes, exposed_s = np.zeros(len(exposed)), np.zeros(len(exposed))
    for step, time_s in enumerate(times_s):
        anew = changes(flames, times_s, gone_s, step)
        for index in range(len(exposed)):
            target = exposed[index]
            low, high = target["low"], target["high"]
            if anew:
                fluxes[index] = 0.0
                for fire in range(flames.shape[0]):
                    flame = flames[fire, step]
                    for along in (0.0, 0.5 * flame["free"], flame["free"]):
                        x = min(high[0], max(low[0], flame["x"] + along * flame["ux"]))
                        y = min(high[1], max(low[1], flame["y"] + along * flame["uy"]))
                        z = min(high[2], max(low[2], flame["z"] + along * flame["uz"]))
                        flux = heat_flux(
                            flames, step, x, y, z, _DAMAGING_W_M2 / 2, boxes, faces, gone_s, time_s, stack
                        )
                        fluxes[index] = max(fluxes[index], flux)
            if fluxes[index] * (deluge_factor if time_s >= target["cooled_s"] else 1.0) >= _DAMAGING_W_M2:
                if exposed_s[index] + step_s >= target["endurance_s"]:
                    fails_s[index] = time_s + target["endurance_s"] - exposed_s[index]
                exposed_s[index] += step_s
        if fails_s.min() < np.inf:
            break
    return fails_s
