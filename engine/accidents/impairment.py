"""A fire as the hazards that people know: floor closed by heat or collapse, and smoke."""

import math
from bisect import bisect_right
from itertools import pairwise

import numpy as np

from ...agents.hazards import Blockages, Impairment
from ...core.arrays import Flags, Floats, Ints
from ...geometry.routing.network import Closure
from ..physics.harm import DOSE_EXPONENT, LETHAL_FLUX_W_M2
from ..physics.smoke import GAS_SOOT_YIELD, LIQUID_SOOT_YIELD, optical_density_per_m, visibility_m
from .fire import Fire
from .plant import Plant
from .releases import Release

CHEST_M = np.array([0.0, 0.0, 1.2])
# Below this, half a minute does no harm.
LEAST_MAPPED_W_M2 = 3000.0
_FIRE_SEEN_FROM_M = 60.0
# The closed floor is drawn again when the fire has grown by this factor.
_GROWTH = 2.0
_MOST_STAGES = 6
_DYING_SHARE = 0.02
_SLOWING_VISIBILITY_M = 3.0


def closure_by_heat(fluxes_w_m2: Floats, threshold_w_m2: float) -> Closure:
    """From each polygon's flux. Its harm is the rate of thermal dose."""
    closed = np.flatnonzero(fluxes_w_m2 >= threshold_w_m2)
    return Closure(
        closed,
        harm=(fluxes_w_m2[closed] / threshold_w_m2) ** DOSE_EXPONENT,
        core=Closure(closed[fluxes_w_m2[closed] >= LETHAL_FLUX_W_M2]),
    )


class FireHazards:
    """Floor that heat has closed stays closed until the fire has all but died."""

    def __init__(self, plant: Plant, release: Release, fire: Fire, place_of: Ints) -> None:
        self._plant, self._release, self._fire = plant, release, fire
        sectors, settings = plant.sectors, plant.settings
        self.impairments: list[Impairment] = []
        # By sector, and last for polygons in none: from when it is closed.
        self.closed_s = np.full(len(sectors.points) + 1, np.inf)
        self.first_fluxes_w_m2 = np.zeros(len(sectors.points))
        self._smoke_s: list[float] = []
        self._smoke_steps: list[int] = []
        self._visibility: dict[int, Floats] = {}
        power = fire.flames["power_w"].sum(axis=0)
        burning = np.flatnonzero(power > _DYING_SHARE * power.max())
        self.out_s = float(fire.times_s[burning[-1]]) + fire.step_s if len(burning) else 0.0
        until_s = self.out_s if len(burning) and burning[-1] + 1 < len(power) else math.inf
        stages, threshold = [], settings.impairment_kw_m2 * 1000
        hottest = np.zeros(len(self.closed_s))
        for first, peak in self._stages(power):
            fluxes = fire.fluxes_w_m2(
                peak, sectors.points + CHEST_M, min(LEAST_MAPPED_W_M2, threshold / 2), sectors.place
            )
            from_s = float(fire.times_s[first])
            if first == 0:
                self.first_fluxes_w_m2 = fluxes
            self._smoke_s.append(from_s)
            self._smoke_steps.append(peak)
            before, hottest = hottest, np.maximum(hottest, np.append(fluxes, 0.0))
            newly = (before < threshold) & (hottest >= threshold)
            deadlier = (before < LETHAL_FLUX_W_M2) & (hottest >= LETHAL_FLUX_W_M2)
            if (newly | deadlier).any() and from_s < until_s:
                self.closed_s[newly] = from_s
                stages.append((from_s, closure_by_heat(hottest[sectors.of_polygon], threshold)))
        for (from_s, closure), end_s in zip(
            stages, [*(start for start, _ in stages[1:]), until_s], strict=False
        ):
            told_s = max(from_s, stages[0][0] + settings.announced_after_s)
            self.impairments.append(Impairment("fire", closure, from_s, end_s, told_s, _FIRE_SEEN_FROM_M))
        for failure in fire.failures:
            if (place := failure.target.carries) is not None:
                fallen = np.append(sectors.place == place, False)
                self.closed_s[fallen] = np.minimum(self.closed_s[fallen], failure.time_s)
                closure = Closure(np.flatnonzero(place_of == place))
                self.impairments.append(
                    Impairment(failure.target.tag, closure, failure.time_s, math.inf, failure.time_s)
                )
        self._blockages = Blockages(self.impairments)

    def _stages(self, power: Floats) -> list[tuple[int, int]]:
        """Each stage's first step, and the step within it at which the fire is largest."""
        if not power.any():
            return []
        times_s = self._fire.times_s
        doublings = np.log(np.maximum(np.maximum.accumulate(power), 1e-9) / power.max()) / math.log(_GROWTH)
        level = np.maximum(np.ceil(doublings - 1e-9), -_MOST_STAGES)
        firsts = {int(power.astype(bool).argmax()), *(np.flatnonzero(np.diff(level)) + 1).tolist()}
        firsts |= {min(int(times_s.searchsorted(f.time_s)), len(power) - 1) for f in self._fire.failures}
        bounds = [*sorted(firsts), len(power)]
        return [(a, a + int(power[a:b].argmax())) for a, b in pairwise(bounds) if power[a:b].any()]

    def polygons(self, sectors: Flags) -> Ints:
        return np.flatnonzero(sectors[self._plant.sectors.of_polygon])

    def shun_leak(self, near: Flags) -> None:
        """Until it ignites, people give the leak itself a wide berth. They cannot see its cloud."""
        closure = Closure(self.polygons(near), soft=True)
        self.impairments.append(Impairment("leak", closure, 0.0, float(self._fire.times_s[0])))

    def smoky(self) -> Flags:
        """The sectors where smoke slows people at its thickest."""
        if not self._smoke_steps:
            return np.zeros(len(self.closed_s), np.bool_)
        peak = max(self._smoke_steps, key=lambda step: self._fire.flames["power_w"][:, step].sum())
        return self._visibility_at(peak) < _SLOWING_VISIBILITY_M

    def _visibility_at(self, step: int) -> Floats:
        if step not in self._visibility:
            points = self._plant.sectors.points + CHEST_M
            density = np.zeros(len(points))
            for flame, is_pool in zip(self._fire.flames[:, step], self._fire.is_pool, strict=True):
                soot_kg_s = flame["burning_kg_s"] * (LIQUID_SOOT_YIELD if is_pool else GAS_SOOT_YIELD)
                middle = [flame[axis] + flame["free"] / 2 * flame[f"u{axis}"] for axis in "xyz"]
                density += optical_density_per_m(
                    points - middle, soot_kg_s, self._release.wind_m_s, max(1.0, flame["tip_radius"])
                )
            self._visibility[step] = visibility_m(np.append(density, 0.0))
        return self._visibility[step]

    def next_change_s(self, after_s: float) -> float:
        smoke_s = min(
            (time_s for time_s in (*self._smoke_s, self.out_s) if time_s > after_s), default=math.inf
        )
        return min(smoke_s, self._blockages.next_change_s(after_s))

    def closed(self, now_s: float) -> list[Impairment]:
        return list(self._blockages.closed(now_s))

    def visibility_m(self, now_s: float) -> Floats | None:
        stage = bisect_right(self._smoke_s, now_s) - 1
        if stage < 0 or now_s >= self.out_s:
            return None
        return self._visibility_at(self._smoke_steps[stage])[self._plant.sectors.of_polygon]
