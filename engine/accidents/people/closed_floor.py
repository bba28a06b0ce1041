"""An accident as people know it: floor that they shun for gas or smoke, or that heat or collapse has
closed."""

import copy
import math
from bisect import bisect_right
from collections.abc import Sequence
from functools import partial
from itertools import pairwise

import numpy as np

from ....agents.hazards import Blockages, Impairment
from ....agents.muster import Clock
from ....agents.site import Station
from ....core.arrays import Floats, Ints
from ....geometry.navmesh.mesh import NavMesh
from ....geometry.routing.network import Closure
from ....geometry.sectors import SECTOR_M
from ....geometry.sight import behind_wall
from ...dispersion.protocols import Gas
from ...physics.harm import BEARABLE_W_M2, DOSE_EXPONENT, LETHAL_FLUX_W_M2, SCORCHING_DOSE
from ..effects.fire import Fire
from ..effects.smoke import FireSmoke
from ..plant import CHEST_M, Plant
from ..sampling.sampler import Release
from ..sources.leak_course import ROARING_KG_S, noticed_share

# Below this, half a minute does no harm.
LEAST_MAPPED_W_M2 = 3000.0
_FIRE_SEEN_FROM_M = 60.0
# The closed floor is drawn again when the fire has grown by this factor.
_GROWTH = 3.0
_MOST_STAGES = 3
# And when it has shrunk by this factor.
_DECAY = 5.0
# People do not choose a new way more often than this. A shorter stage is joined to the one before.
_SHORTEST_STAGE_S = 30.0
# A sector is judged by its hottest spot, which may be this far from its middle.
_MARGIN_M = SECTOR_M / math.sqrt(2)
_SLOWING_VISIBILITY_M = 3.0
# People walk this many metres to avoid one metre of thin gas, of dangerous gas or the leak itself, and of
# thick smoke. So whoever is in the gas leaves it by the shortest way, across or against the wind. Assumed.
_THIN_GAS, _THICK_GAS, _THICK_SMOKE = 5.0, 25.0, 10.0
_THICK_OVER_NOTICED = 2.5
# To come out on the right side, people walk this much longer through a refuge that is lost.
_THROUGH_REFUGE_S = 120.0


def closure_by_heat(fluxes_w_m2: Floats, threshold_w_m2: float) -> Closure:
    """From each polygon's flux. Its harm is the rate of thermal dose."""
    closed = np.flatnonzero(fluxes_w_m2 >= threshold_w_m2)
    return Closure(
        closed,
        harm=(fluxes_w_m2[closed] / threshold_w_m2) ** DOSE_EXPONENT,
        bearable_s=SCORCHING_DOSE / threshold_w_m2**DOSE_EXPONENT,
        core=Closure(closed[fluxes_w_m2[closed] >= LETHAL_FLUX_W_M2]),
    )


class AccidentHazards:
    """Arrays by sector have one more entry, for polygons that are in none."""

    def __init__(self, plant: Plant, release: Release, blockages: Blockages, navmesh: NavMesh) -> None:
        self._navmesh = navmesh
        self._plant, self._release = plant, release
        self.impairments = list(blockages.impairments)
        self._blockages, self._scripted = Blockages(self.impairments), len(self.impairments)
        count = len(plant.sectors.points) + 1
        self.closed_s = np.full(count, np.inf)
        self.troubled_from_s, self.troubled_until_s = np.full(count, np.inf), np.full(count, -np.inf)
        self.first_fluxes_w_m2 = np.zeros(count - 1)
        self.out_s = 0.0
        self._smoke_s: list[float] = []
        self._visibility_m = np.empty((0, count))

    def _trouble(self, sectors: Ints, from_s: float | Floats, until_s: float) -> None:
        self.troubled_from_s[sectors] = np.minimum(self.troubled_from_s[sectors], from_s)
        self.troubled_until_s[sectors] = np.maximum(self.troubled_until_s[sectors], until_s)

    def _shun(self, tag: str, detours: Floats, from_s: float, until_s: float) -> None:
        if detours.any() and from_s < until_s:
            by_polygon = np.append(detours, 0.0)[self._plant.sectors.of_polygon]
            polygons = np.flatnonzero(by_polygon)
            closure = Closure(polygons, soft=True, harm=by_polygon[polygons])
            self.impairments.append(Impairment(tag, closure, from_s, until_s, from_s))
            self._trouble(np.flatnonzero(detours), from_s, until_s)

    def add_gas(self, gas: Gas, until_s: float) -> None:
        """People hear the leak and know the wind, so they keep out of the floor that its gas will cover."""
        plant, release = self._plant, self._release
        over_noticed = gas.gauge(plant.breathed).peak(until_s) / noticed_share(release.source.vapour)
        detours = np.where(over_noticed >= _THICK_OVER_NOTICED, _THICK_GAS, _THIN_GAS * (over_noticed >= 1))
        chests = plant.sectors.points + CHEST_M
        near = np.flatnonzero(np.linalg.norm(chests - release.at, axis=1) <= plant.settings.keep_away_m)
        near = near[~behind_wall(plant.shields.steel(), 0.0, release.at, chests[near])]
        detours[near if release.rate_kg_s >= ROARING_KG_S else []] = _THICK_GAS
        self._shun("gas", detours, 0.0, until_s)

    def add_smoke(self, smoke: FireSmoke) -> None:
        gauge, times_s = smoke.field.gauge(self._plant.breathed), smoke.field.times_s
        if not (gauge.peak(math.inf) >= smoke.thickness_kg_m3(_SLOWING_VISIBILITY_M)).any():
            return
        history = gauge.at(np.array(times_s)[:, None])
        thick_s = smoke.first_thicker_s(history, _SLOWING_VISIBILITY_M)
        thick = np.flatnonzero((history >= smoke.thickness_kg_m3(_SLOWING_VISIBILITY_M)).any(axis=1))
        if not len(thick):
            return
        # Each frame holds from the middle of the step that leads to it.
        self._smoke_s = [
            (times_s[max(k - 1, 0)] + times_s[k]) / 2
            for k in range(thick[0], min(thick[-1] + 2, len(times_s)))
        ]
        shown = history[thick[0] : thick[0] + len(self._smoke_s)]
        self._visibility_m = smoke.visibility_m(np.pad(shown, ((0, 0), (0, 1))))
        until_s = self._smoke_s[-1] if thick[-1] + 1 < len(times_s) else math.inf
        self._shun("smoke", _THICK_SMOKE * np.isfinite(thick_s), float(thick_s.min()), until_s)

    def add_fire(self, fire: Fire, place_of: Ints) -> None:
        sectors, settings, power = (
            self._plant.sectors,
            self._plant.settings,
            fire.by_step("power_w").sum(axis=0),
        )
        self.out_s = float(fire.times_s[np.flatnonzero(power)[-1]]) + fire.step_s if power.any() else 0.0
        ends_s = np.append(fire.times_s, math.inf)
        threshold, told_s = settings.impairment_kw_m2 * 1000, math.inf
        hottest, before_w = np.zeros(len(self.closed_s)), 0.0
        for first, peak, end in _stages(fire, power):
            from_s, least = float(fire.times_s[first]), min(LEAST_MAPPED_W_M2, threshold / 2)
            failed = any(from_s - fire.step_s < one.time_s <= from_s for one in fire.failures)
            shrinks = power[peak] < before_w and not failed
            rows = np.flatnonzero(hottest >= least) if shrinks else np.arange(len(sectors.points))
            fluxes = fire.fluxes_around_w_m2(peak, sectors.points[rows] + CHEST_M, least, _MARGIN_M)
            fluxes *= fire.deluge_factors(from_s)[rows]
            if first == 0:
                self.first_fluxes_w_m2 = fluxes[0]
            hottest, before_w = np.zeros(len(hottest)), power[peak]
            hottest[rows] = fluxes[1]
            if (closed := hottest >= threshold).any():
                self.closed_s[closed] = np.minimum(self.closed_s[closed], from_s)
                told_s = max(from_s, min(told_s, from_s + settings.announced_after_s))
                closure, heat = (
                    closure_by_heat(hottest[sectors.of_polygon], threshold),
                    partial(self._heat, fire, peak),
                )
                self.impairments.append(
                    Impairment("fire", closure, from_s, float(ends_s[end]), told_s, _FIRE_SEEN_FROM_M, heat)
                )
        for failure in fire.failures:
            if failure.target.drops:
                closure = Closure(np.flatnonzero(np.isin(place_of, failure.target.drops)))
                fallen = np.unique(sectors.of_polygon[closure.polygons])
                self.closed_s[fallen] = np.minimum(self.closed_s[fallen], failure.time_s)
                self.impairments.append(
                    Impairment(failure.target.tag, closure, failure.time_s, math.inf, failure.time_s)
                )
        ever = np.flatnonzero(np.isfinite(self.closed_s))
        self._trouble(ever, self.closed_s[ever], math.inf)

    def _heat(self, fire: Fire, step: int, polygons: Ints) -> Floats:
        """At each polygon's hottest corner, since someone may stop anywhere on it."""
        navmesh = self._navmesh
        edges = np.flatnonzero(np.isin(navmesh.edges["polygon"], polygons))
        corners, row = np.unique(navmesh.corners[edges], return_inverse=True)
        fluxes = fire.fluxes_w_m2(step, navmesh.vertices[corners] + CHEST_M, BEARABLE_W_M2)
        hottest = np.zeros(len(navmesh))
        np.maximum.at(hottest, navmesh.edges["polygon"][edges], fluxes[row])
        return np.asarray(hottest[polygons] / BEARABLE_W_M2)

    def without(self, refuges: Sequence[tuple[Station, float]]) -> "AccidentHazards":
        """A copy in which each refuge is closed from its time on, so that nobody makes for it."""
        other = copy.copy(self)
        other.troubled_from_s, other.troubled_until_s = (
            self.troubled_from_s.copy(),
            self.troubled_until_s.copy(),
        )
        closing = []
        for station, lost_s in refuges:
            closure = Closure(np.flatnonzero(station.polygons), bearable_s=_THROUGH_REFUGE_S)
            closing.append(Impairment(station.tag, closure, lost_s, math.inf, lost_s))
            other._trouble(np.unique(self._plant.sectors.of_polygon[closure.polygons]), lost_s, math.inf)
        other._blockages = Blockages([*self.impairments, *closing])
        return other

    def cut_off_at(self, time_s: float) -> bool:
        """Whether the accident itself still closes any floor at a time, or when people stop being
        followed."""
        own = self.impairments[self._scripted :]
        return any(not one.closure.soft and one.until_s >= min(time_s, Clock.limit_s) for one in own)

    def next_change_s(self, after_s: float) -> float:
        stage = bisect_right(self._smoke_s, after_s)
        smoke_s = self._smoke_s[stage] if stage < len(self._smoke_s) else math.inf
        return min(smoke_s, self._blockages.next_change_s(after_s))

    def closed(self, now_s: float) -> Sequence[Impairment]:
        return self._blockages.closed(now_s)

    def visibility_m(self, now_s: float) -> Floats | None:
        stage = bisect_right(self._smoke_s, now_s) - 1
        return None if stage < 0 else np.asarray(self._visibility_m[stage][self._plant.sectors.of_polygon])


def _stages(fire: Fire, power: Floats) -> list[tuple[int, int, int]]:
    """Each stage's first step, the step within it at which the fire is largest, and its end."""
    if not power.any():
        return []
    so_far, to_come = np.maximum.accumulate(power), np.maximum.accumulate(power[::-1])[::-1]
    growing = np.ceil(np.log(np.maximum(so_far, 1e-9) / power.max()) / math.log(_GROWTH) - 1e-9)
    dying = np.ceil(np.log(np.maximum(to_come, 1e-9) / power.max()) / math.log(_DECAY) - 1e-9)
    level = np.maximum(growing, -_MOST_STAGES) + 100 * dying
    firsts = {int(power.astype(bool).argmax())}
    for step in (np.flatnonzero(np.diff(level)) + 1).tolist():
        if (step - max(firsts)) * fire.step_s >= _SHORTEST_STAGE_S or not to_come[step]:
            firsts.add(step)
    firsts |= {min(int(fire.times_s.searchsorted(f.time_s)), len(power) - 1) for f in fire.failures}
    bounds = [*sorted(firsts), len(power)]
    return [(a, a + int(power[a:b].argmax()), b) for a, b in pairwise(bounds) if power[a:b].any()]
