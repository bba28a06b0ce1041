"""What burns from ignition on: each hole's jet or spray, and its pool."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ....core.arrays import Flags, Floats
from ....core.triples import triple
from ....geometry.sight import Steel, free_shares
from ...dispersion.protocols import GasLeak, SmokeSource
from ...physics.constants import AMBIENT_PA
from ...physics.flames import atomised_share
from ...physics.smoke import GAS_SOOT_YIELD, LIQUID_SOOT_YIELD
from ..plant import Inventory, Plant, Target
from ..sampling.sampler import Release
from ..sources.detection import Alarm, Response
from ..sources.discharge import Discharge, Hole, discharge
from .flame_shapes import NO_FLAME, Flames, joined, shape_numbers
from .jet_fire import jet_fire, open_flame
from .pool_fire import pool_areas_m2, pool_fire
from .radiation import heat_fluxes
from .spill import LEAST_DEPTH_M, Spill, spill

# Deluge runs on all floor that has it, within this distance of the leak.
_DELUGED_WITHIN_M = 20.0
# A fire is out below this rate. A leak that starts smaller burns down to a tenth of its first rate.
_SMALLEST_FIRE_KG_S = 0.005
# A spray that strikes steel at once still burns this share of its liquid. The rest rains out. Assumed.
_LEAST_SPRAYED_SHARE = 0.2
# Of liquid that runs off into the sea, this share burns on its way, as a flame at the hole. Assumed.
_RUNNING_FIRE_SHARE = 0.2
_WIND_READ_AT_M = 10.0


@dataclass(frozen=True)
class Failure:
    target: Target
    time_s: float
    by: str


@dataclass(frozen=True)
class _Outlet:
    hole: Hole
    at: Floats
    direction: Floats


def _least_burning_kg_s(release: Release) -> float:
    return min(_SMALLEST_FIRE_KG_S, release.rate_kg_s / 10)


class Fire:
    """`flames` has a row for each jet and each pool, and a column for each step from ignition."""

    def __init__(
        self,
        plant: Plant,
        release: Release,
        leak: GasLeak,
        response: Response,
        ignition_s: float,
        end_s: float,
    ) -> None:
        self._plant, self._release, self._leak, self._response = plant, release, leak, response
        self.step_s = plant.settings.step_s
        steps = max(1, math.ceil((end_s - ignition_s) / self.step_s))
        self._bounds_s: Floats = ignition_s + self.step_s * np.arange(steps + 1, dtype=np.float64)
        self.times_s = self._bounds_s[:-1]
        self.steel: Steel = plant.shields.steel(np.full(len(plant.targets) + 1, np.inf))
        self.failures: list[Failure] = []
        self.deluge_s = math.inf
        self._deluged = plant.deluged & (
            np.linalg.norm(plant.sectors.points - release.at, axis=1) <= _DELUGED_WITHIN_M
        )
        self.flames = joined([], steps)
        self.kinds: list[str] = []  # by row
        self.runs_off = False  # some liquid finds no plate to lie on
        self.discharges: dict[Inventory, Discharge] = {}
        self._outlets = [_Outlet(Hole(release.source, release.hole_m, 0.0), release.at, release.direction)]

    def burn(self, alarm: Alarm, steps: int | None = None) -> None:
        """Work out the flames of all outlets so far, given when the alarm comes. `steps` cuts them short."""
        fires: list[tuple[str, Flames]] = []
        bounds_s = self._bounds_s[: steps and steps + 1]
        for inventory in dict.fromkeys(outlet.hole.source.inventory for outlet in self._outlets):
            outlets = [outlet for outlet in self._outlets if outlet.hole.source.inventory is inventory]
            times_s = (
                self._response.isolated_s(inventory, alarm),
                self._response.blowdown_s(alarm),
                bounds_s[-1],
            )
            flow = self.discharges[inventory] = discharge(inventory, [one.hole for one in outlets], *times_s)
            for number, outlet in enumerate(outlets):
                fires += self._fires_of(outlet, flow, number, bounds_s)
        self.kinds, self.flames = (
            [kind for kind, _ in fires],
            joined([one for _, one in fires], len(bounds_s) - 1),
        )

    def _air_m_s(self, at: Floats) -> Floats:
        """Gas drifts even in a calm, but a flame does not lean."""
        release = self._release
        air_m_s = self._plant.dispersion.air_m_s(self._leak, at[None])[0]
        return np.asarray(air_m_s * math.hypot(*release.wind_m_s) / math.hypot(*release.drift_m_s))

    def _fires_of(
        self, outlet: _Outlet, flow: Discharge, number: int, bounds_s: Floats
    ) -> Iterator[tuple[str, Flames]]:
        source, times_s, at = outlet.hole.source, bounds_s[:-1], triple(outlet.at)
        gas, liquid = (
            flow.mean_rates_kg_s(kg[number], bounds_s).clip(0) for kg in (flow.gas_kg, flow.liquid_kg)
        )
        pressures_pa = np.interp(times_s, flow.times_s, flow.pressure_pa)
        aim, spray = (triple(outlet.direction), triple(self._air_m_s(outlet.at))), np.zeros(len(times_s))
        if liquid.any():
            length_m = open_flame(
                source.fuel, 0.0, float(liquid.max()), float(pressures_pa.max()) / AMBIENT_PA, *aim
            ).length_m
            # Drops that have burnt for half the flame's length no longer rain out.
            free = free_shares(
                self.steel, self._opened_s(outlet), outlet.at[None], outlet.direction[None] * length_m / 2
            )
            spray = (
                liquid * atomised_share(pressures_pa - AMBIENT_PA) * max(_LEAST_SPRAYED_SHARE, float(free[0]))
            )
        spilt_kg = float(np.interp(times_s[0], flow.times_s, flow.liquid_kg[number]))
        spilt_kg *= 1 - self._plant.settings.liquid_flash_share
        if spilt_kg > 0 or (liquid > spray).any():
            pool, running_off = self._pool(outlet, times_s, spilt_kg, liquid - spray)
            if pool:
                yield "pool fire", pool
            if running_off.any():
                self.runs_off = True
                aim = aim if (gas + spray).any() else ((0.0, 0.0, 1.0), aim[1])
                spray = spray + running_off
        shape_of = shape_numbers(gas + spray, _least_burning_kg_s(self._release), times_s, self.steel.gone_s)
        if shape_of.max() != NO_FLAME:
            flames = jet_fire(
                self.steel, times_s, shape_of, source.fuel, gas, spray, pressures_pa / AMBIENT_PA, at, *aim
            )
            flames.shapes["smoky_kg_s"] *= source.smoky
            first = int((shape_of != NO_FLAME).argmax())
            yield "spray fire" if spray[first] > gas[first] else "jet flame", flames

    def _opened_s(self, outlet: _Outlet) -> float:
        return max(outlet.hole.opens_s, float(self.times_s[0]))

    def _pool(
        self, outlet: _Outlet, times_s: Floats, spilt_kg: float, inflow_kg_s: Floats
    ) -> tuple[Flames | None, Floats]:
        """The pool, if any, and the liquid that it cannot hold which burns at the hole, in kg/s."""
        source = outlet.hole.source
        density, angle_rad = (
            source.inventory.liquid_kg_m3,
            math.atan2(outlet.direction[1], outlet.direction[0]),
        )
        feeding = spilt_kg / density, inflow_kg_s / density, self.step_s, source.burning_kg_m2_s / density
        all_m3 = (spilt_kg + inflow_kg_s.sum() * self.step_s) / density
        unbounded_m2 = pool_areas_m2(
            np.array([0, all_m3]), np.array([0, all_m3 / LEAST_DEPTH_M]), *feeding
        ).max()
        most_m2 = min(source.largest_pool_m2, float(unbounded_m2))
        if most_m2 <= 0:
            return None, _RUNNING_FIRE_SHARE * inflow_kg_s
        floor: Spill = spill(
            self.steel, self._opened_s(outlet), triple(outlet.at), angle_rad, most_m2, all_m3
        )
        held_kg_s = len(floor.squares) * floor.pitch_m**2 * source.burning_kg_m2_s
        running_off = _RUNNING_FIRE_SHARE * floor.runs_off * (inflow_kg_s - held_kg_s).clip(0)
        if not len(floor.squares):
            return None, running_off
        feeding = feeding[0], feeding[1] - running_off / density, *feeding[2:]
        table_m2 = np.minimum(np.arange(len(floor.squares) + 1) * floor.pitch_m**2, most_m2)
        areas_m2 = pool_areas_m2(np.append(0.0, floor.needs_m3), table_m2, *feeding)
        least_m2 = _least_burning_kg_s(self._release) / source.burning_kg_m2_s
        base = np.add(floor.squares[0], [0, 0, 0.05])
        rise = np.array([[0, 0, min(_WIND_READ_AT_M, 2 * math.sqrt(most_m2))]])
        free = free_shares(self.steel, self._opened_s(outlet), base[None], rise)[0]
        air_m_s = self._air_m_s(base + rise[0] * (1.0 if free == 1 else free / 2)) * [1, 1, 0]
        flames = pool_fire(
            self.steel, times_s, shape_numbers(areas_m2, least_m2, times_s, self.steel.gone_s), floor,
            areas_m2, source.burning_kg_m2_s, source.fuel.heat_j_kg, source.smoky, triple(air_m_s), angle_rad,
        )  # fmt: skip
        return flames, running_off

    def by_step(self, column: str) -> Floats:
        """A column of the shapes, by fire and step."""
        return np.asarray(np.append(self.flames.shapes[column], 0.0)[self.flames.shape_of])

    @property
    def burning(self) -> Flags:
        """By step."""
        return np.asarray((self.flames.shape_of != NO_FLAME).any(axis=0))

    def first_step(self) -> int | None:
        burning = self.burning
        return int(burning.argmax()) if burning.any() else None

    def fluxes_w_m2(self, step: int, points: Floats, least_w_m2: float) -> Floats:
        """Without deluge."""
        return np.asarray(self.fluxes_around_w_m2(step, points, least_w_m2, 0.0)[0])

    def fluxes_around_w_m2(self, step: int, points: Floats, least_w_m2: float, margin_m: float) -> Floats:
        """Two rows: at each point, and the most within a margin of it."""
        return heat_fluxes(self.flames, self.steel, self.times_s[step], step, points, least_w_m2, margin_m)

    def start_deluge(self, time_s: float) -> None:
        self.deluge_s = time_s if self._deluged.any() else math.inf

    def deluge_factors(self, time_s: float) -> Floats:
        """The share of the heat that is left on each sector, and last off them."""
        wet = np.append(self._deluged, False) & (time_s >= self.deluge_s) & (self.deluge_s < math.inf)
        return np.where(wet, self._plant.settings.deluge_radiation_factor, 1.0)

    def cooled_s(self, target: Target) -> float:
        """Deluge cools equipment, and not walls or supports."""
        near = math.dist((target.low + target.high) / 2, self._release.at) <= _DELUGED_WITHIN_M
        return self.deluge_s if near and target.source and target.source.deluge else math.inf

    def soot_yield(self) -> float:
        smoky = self.by_step("smoky_kg_s").sum() / self.by_step("burning_kg_s").sum()
        return float(GAS_SOOT_YIELD + smoky * (LIQUID_SOOT_YIELD - GAS_SOOT_YIELD))

    def smoke_sources(self, from_s: float, until_s: float) -> list[SmokeSource]:
        first = max(0, int(self.times_s.searchsorted(from_s, side="right")) - 1)
        burning_kg_s, sources = np.append(self.flames.shapes["burning_kg_s"], 0.0), []
        for row in self.flames.shape_of[:, first : max(first + 1, int(self.times_s.searchsorted(until_s)))]:
            if fuel_kg_s := float(burning_kg_s[row].mean()):
                tongue = self.flames.tongues[self.flames.shapes[row[burning_kg_s[row].argmax()]]["middle"]]
                at = np.array([tongue[axis] + tongue[f"d{axis}"] / 2 for axis in "xyz"])
                radius_m = float(max(tongue["to_radius_m"], tongue["bulk_m"]))
                sources.append(
                    SmokeSource(at, fuel_kg_s, fuel_kg_s * self._release.source.fuel.heat_j_kg, radius_m)
                )
        return sources

    def fail(self, failure: Failure, alarm: Alarm) -> None:
        target = failure.target
        self.failures.append(failure)
        if target.carries is not None:
            return
        self.steel.gone_s[1 + self._plant.targets.index(target)] = failure.time_s
        if target.source:
            hole = Hole(target.source, target.source.largest_hole_m, failure.time_s)
            self._outlets.append(_Outlet(hole, (target.low + target.high) / 2, self._release.direction))
        self.burn(alarm)
