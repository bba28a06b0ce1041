"""What burns from ignition on: each hole's jet or spray, and its pool."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ....core.arrays import Floats
from ....core.triples import Triple, triple
from ....geometry.sight import free_shares
from ...dispersion.protocols import GasLeak
from ...physics.constants import AMBIENT_PA
from ...physics.flames import atomised_share
from ..case import Case
from ..fields import Fields
from ..sources.source import Discharge, Hole, Orders
from .fire import Fire, NamedFlames
from .flame_shapes import NO_FLAME, Flames, shape_numbers
from .jet_fire import jet_fire, open_flame
from .pool_fire import pool_areas_m2, pool_fire
from .spill import LEAST_DEPTH_M, Spill, spill
from .totals import even_steps_s

# A fire is out below this rate. A leak that starts smaller burns down to a tenth of its first rate.
_SMALLEST_FIRE_KG_S, _FIRST_OVER_LAST_RATE = 0.005, 10
# A spray that strikes steel at once still burns this share of its liquid. The rest rains out. Assumed.
_LEAST_SPRAYED_SHARE = 0.2
# Of liquid that runs off into the sea, this share burns on its way, as a flame at the hole. Assumed.
_RUNNING_FIRE_SHARE = 0.2
# A pool's flame leans in the wind at this height, or lower if the pool is small or under steel.
_WIND_READ_AT_M = 10.0
_OVER_POOL_M = np.array([0.0, 0.0, 0.05])
_UP = (0.0, 0.0, 1.0)
_LEVEL = np.array([1, 1, 0])


@dataclass(frozen=True)
class Burn:
    """The fire of all holes, and the flow behind the first."""

    fire: Fire
    discharge: Discharge
    runs_off: bool  # some liquid finds no plate to lie on


class _Outlet(NamedTuple):
    hole: Hole
    at: Floats


class _Feed(NamedTuple):
    """What leaves one hole. The arrays are by step."""

    times_s: Floats
    gas_kg_s: Floats
    liquid_kg_s: Floats
    pressures_pa: Floats
    spilt_kg: float  # before the first step


class Burner:
    """Works out the flames of the leak, and of all equipment that has failed so far.

    Every jet points the way that the first does.
    """

    def __init__(self, fields: Fields, case: Case, jet: GasLeak) -> None:
        self._fields, self._steel, self._release, self._jet = fields, fields.steel, case.release, jet
        self._bounds_s = even_steps_s(case.ignition_s, case.end_s, fields.step_s)
        self._least_kg_s = min(_SMALLEST_FIRE_KG_S, case.release.rate_kg_s / _FIRST_OVER_LAST_RATE)
        self._bearing_rad = math.atan2(case.release.direction[1], case.release.direction[0])

    def burn(self, orders: Orders, *, first_step_only: bool = False) -> Burn:
        bounds_s = self._bounds_s[:2] if first_step_only else self._bounds_s
        parts: list[NamedFlames] = []
        flows, runs_off = [], False
        for outlets in self._outlets_by_supply():
            holes = [outlet.hole for outlet in outlets]
            flow = holes[0].source.discharge(holes, orders, bounds_s[-1])
            flows.append(flow)
            for number, outlet in enumerate(outlets):
                flames, overflows = self._flames_of(outlet, _feed(flow, number, holes[number], bounds_s))
                parts += flames
                runs_off |= overflows
        heat_j_kg = self._release.source.fluid.fuel.heat_j_kg
        return Burn(Fire(parts, bounds_s[:-1], self._steel, heat_j_kg), flows[0], runs_off)

    def _outlets_by_supply(self) -> list[list[_Outlet]]:
        """The leak comes first."""
        outlets = [_Outlet(self._release.hole, self._release.at)]
        for failure in self._fields.failures:
            if source := failure.target.source:
                hole = Hole(source, source.largest_hole_m, failure.time_s)
                outlets.append(_Outlet(hole, failure.target.middle))
        by_supply: dict[Hashable, list[_Outlet]] = {}
        for outlet in outlets:
            by_supply.setdefault(outlet.hole.source.supply, []).append(outlet)
        return list(by_supply.values())

    def _air_m_s(self, at: Floats) -> Floats:
        """Gas drifts even in a calm, but a flame does not lean."""
        release = self._release
        air_m_s = self._fields.topsides.dispersion.air_m_s(self._jet, at[None])[0]
        return np.asarray(air_m_s * math.hypot(*release.wind_m_s) / math.hypot(*release.drift_m_s))

    def _lit_s(self, outlet: _Outlet) -> float:
        return max(outlet.hole.opens_s, float(self._bounds_s[0]))

    def _free_share(self, outlet: _Outlet, start: Floats, way: Floats) -> float:
        """How much of a way is free of steel when an outlet is lit."""
        return float(free_shares(self._steel, self._lit_s(outlet), start[None], way[None])[0])

    def _flames_of(self, outlet: _Outlet, feed: _Feed) -> tuple[list[NamedFlames], bool]:
        """Its pool and its jet, if it has them, and whether any liquid runs off."""
        fluid, times_s, gas_kg_s = outlet.hole.source.fluid, feed.times_s, feed.gas_kg_s
        direction, air_m_s = triple(self._release.direction), triple(self._air_m_s(outlet.at))
        spray_kg_s = self._spray_kg_s(outlet, feed, air_m_s)
        parts, runs_off = [], False
        if feed.spilt_kg > 0 or (feed.liquid_kg_s > spray_kg_s).any():
            pool, running_off_kg_s = self._pool(outlet, feed, feed.liquid_kg_s - spray_kg_s)
            if pool:
                parts.append(NamedFlames("pool fire", pool, is_round=True))
            runs_off = bool(running_off_kg_s.any())
            if runs_off and not (gas_kg_s + spray_kg_s).any():
                direction = _UP
            spray_kg_s = spray_kg_s + running_off_kg_s
        shape_of = shape_numbers(gas_kg_s + spray_kg_s, self._least_kg_s, times_s, self._steel.gone_s)
        if shape_of.max() != NO_FLAME:
            flames = jet_fire(
                self._steel, times_s, shape_of, fluid.fuel, gas_kg_s, spray_kg_s,
                feed.pressures_pa / AMBIENT_PA, triple(outlet.at), direction, air_m_s,
            )  # fmt: skip
            if not fluid.smoky:
                flames.shapes["smoky_kg_s"] = 0.0
            first = int((shape_of != NO_FLAME).argmax())
            name = "spray fire" if spray_kg_s[first] > gas_kg_s[first] else "jet flame"
            parts.append(NamedFlames(name, flames, is_round=False))
        return parts, runs_off

    def _spray_kg_s(self, outlet: _Outlet, feed: _Feed, air_m_s: Triple) -> Floats:
        """The liquid that burns as drops."""
        if not feed.liquid_kg_s.any():
            return np.zeros(len(feed.times_s))
        direction = self._release.direction
        largest = open_flame(
            outlet.hole.source.fluid.fuel, 0.0, float(feed.liquid_kg_s.max()),
            float(feed.pressures_pa.max()) / AMBIENT_PA, triple(direction), air_m_s,
        )  # fmt: skip
        # Drops that have burnt for half the flame's length no longer rain out.
        free_share = self._free_share(outlet, outlet.at, direction * largest.length_m / 2)
        atomised_kg_s = feed.liquid_kg_s * atomised_share(feed.pressures_pa - AMBIENT_PA)
        return np.asarray(atomised_kg_s * max(_LEAST_SPRAYED_SHARE, free_share))

    def _pool(self, outlet: _Outlet, feed: _Feed, inflow_kg_s: Floats) -> tuple[Flames | None, Floats]:
        """The pool, if any, and the liquid that it cannot hold which burns at the hole, in kg/s."""
        source, step_s = outlet.hole.source, self._fields.step_s
        fluid, density_kg_m3 = source.fluid, source.fluid.liquid_kg_m3
        spilt_m3, inflow_m3_s = feed.spilt_kg / density_kg_m3, inflow_kg_s / density_kg_m3
        burning_m_s = fluid.burning_kg_m2_s / density_kg_m3
        all_m3 = (feed.spilt_kg + inflow_kg_s.sum() * step_s) / density_kg_m3
        on_endless_plate_m2 = pool_areas_m2(
            np.array([0, all_m3]), np.array([0, all_m3 / LEAST_DEPTH_M]), spilt_m3, inflow_m3_s, step_s,
            burning_m_s,
        )  # fmt: skip
        most_m2 = min(source.area.largest_pool_m2, float(on_endless_plate_m2.max()))
        if most_m2 <= 0:
            return None, _RUNNING_FIRE_SHARE * inflow_kg_s

        floor = spill(self._steel, self._lit_s(outlet), triple(outlet.at), self._bearing_rad, most_m2, all_m3)
        held_kg_s = len(floor.squares) * floor.pitch_m**2 * fluid.burning_kg_m2_s
        running_off_kg_s = _RUNNING_FIRE_SHARE * floor.runs_off * (inflow_kg_s - held_kg_s).clip(0)
        if not len(floor.squares):
            return None, running_off_kg_s

        wetted_m2 = np.minimum(np.arange(len(floor.squares) + 1) * floor.pitch_m**2, most_m2)
        areas_m2 = pool_areas_m2(
            np.append(0.0, floor.needs_m3), wetted_m2, spilt_m3,
            inflow_m3_s - running_off_kg_s / density_kg_m3, step_s, burning_m_s,
        )  # fmt: skip
        least_m2 = self._least_kg_s / fluid.burning_kg_m2_s
        flames = pool_fire(
            self._steel, feed.times_s, shape_numbers(areas_m2, least_m2, feed.times_s, self._steel.gone_s),
            floor, areas_m2, fluid.burning_kg_m2_s, fluid.fuel.heat_j_kg, fluid.smoky,
            self._wind_over(outlet, floor, most_m2), self._bearing_rad,
        )  # fmt: skip
        return flames, running_off_kg_s

    def _wind_over(self, outlet: _Outlet, floor: Spill, area_m2: float) -> Triple:
        """Under steel, it is the wind halfway up."""
        base = floor.squares[0] + _OVER_POOL_M
        rise = np.array([0, 0, min(_WIND_READ_AT_M, 2 * math.sqrt(area_m2))])
        free_share = self._free_share(outlet, base, rise)
        return triple(self._air_m_s(base + rise * (1.0 if free_share == 1 else free_share / 2)) * _LEVEL)


def _feed(flow: Discharge, number: int, hole: Hole, bounds_s: Floats) -> _Feed:
    """Of one hole of a discharge."""
    times_s = bounds_s[:-1]
    leaked_kg = float(np.interp(times_s[0], flow.times_s, flow.liquid_kg[number]))
    return _Feed(
        times_s=times_s,
        gas_kg_s=flow.mean_rates_kg_s(flow.gas_kg[number], bounds_s).clip(0),
        liquid_kg_s=flow.mean_rates_kg_s(flow.liquid_kg[number], bounds_s).clip(0),
        pressures_pa=np.interp(times_s, flow.times_s, flow.pressure_pa),
        spilt_kg=leaked_kg * (1 - hole.source.fluid.flash_share),
    )
