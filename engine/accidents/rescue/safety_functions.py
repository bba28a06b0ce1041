"""Which main safety functions an accident takes away: a refuge, an area's ways out, a boat, or its bounds."""

import heapq
import math
from collections.abc import Iterator

import numpy as np

from ....core.arrays import Flags, Floats, Ints, Records
from ....core.kernels import kernel
from ....geometry.zones import Places
from ..accident import Accident, Outcome
from ..people.escape import PLACE
from ..simulation import Simulator

FUNCTIONS = ("refuge", "escape", "evacuation", "escalation")
LOSS_CAUSES = ("gas", "smoke", "heat", "blast", "collapse", "fire")
CAUSES_OF = {
    "refuge": ("gas", "smoke", "heat", "blast", "collapse"),
    "escape": ("gas", "smoke", "heat", "collapse"),
    "evacuation": ("gas", "smoke", "heat", "blast", "collapse"),
    "escalation": ("fire", "blast"),
}
# `place` is the station or area. `own_area` marks the loss of the ways out of the area that leaks.
LOSS = np.dtype(
    [(name, "i4") for name in ("accident", "function", "place", "cause")]
    + [("own_area", "?"), ("chance", "f8")]
)
_Lost = Iterator[tuple[str, int, str, float]]


def places_with_no_way(simulator: Simulator) -> Flags:
    """By place: whether most of its floor has no way to any station, even with no accident."""
    site, sectors = simulator.personnel.site, simulator.plant.sectors
    standing = [one.closure for one in simulator.personnel.blockages.closed(0.0) if math.isinf(one.until_s)]
    has_way = site.network.reaching(site.at_station, site.network.tolls(standing))
    walked = sectors.of_polygon < len(sectors.points)
    floor_m2 = site.network.navmesh.polygons["area"] * (walked & ~site.network.inside(standing))
    without, whole = (np.bincount(site.place_of, floor_m2 * own, len(site.places)) for own in (~has_way, 1.0))
    return np.asarray(2 * without > whole)


class SafetyFunctions:
    def __init__(self, simulator: Simulator, places: Places) -> None:
        self._simulator, self._places, site = simulator, places, simulator.personnel.site
        navmesh, self._areas = site.network.navmesh, len(site.places) - 1 - len(site.stations)
        standing = [
            one.closure for one in simulator.personnel.blockages.closed(0.0) if math.isinf(one.until_s)
        ]
        # Each open edge is listed under the polygon that it leads into.
        edges = site.network.edges[np.isfinite(site.network.tolls(standing))]
        edges = edges[np.argsort(edges["beyond"], kind="stable")]
        self._from, self._first = (
            edges["polygon"].copy(),
            edges["beyond"].searchsorted(np.arange(len(navmesh) + 1)),
        )
        dry = [one.polygons for one in site.stations if one.role != "sea"] or [site.at_station]
        self._goal: Flags = np.logical_or.reduce(dry)
        self._floor_m2 = navmesh.polygons["area"]
        open_s = _latest_ways(self._from, self._first, self._goal, np.full(len(navmesh), np.inf))[0]
        self._area_of = np.where(open_s > 0, places.of(navmesh.centres), -1)

    def losses(self, number: int, accident: Accident) -> Records:
        rows = []
        if outcome := accident.outcome:
            leak_area = accident.case.release.source.place
            found = *self._stations(outcome), *self._ways_out(accident, outcome), *self._escalation(accident)
            rows = [
                (
                    number,
                    FUNCTIONS.index(function),
                    place,
                    LOSS_CAUSES.index(cause),
                    function == "escape" and place == leak_area,
                    chance,
                )
                for function, place, cause, chance in found
                if chance > 0
            ]
        return np.array(rows, LOSS)

    def _stations(self, outcome: Outcome) -> _Lost:
        rescue = self._simulator.rescue
        launched_s = {one.station: one.time_s for one in outcome.leaving.abandonment.launches}
        # A boat that is not launched must last as long as people may wait for it.
        needed_s = max(site.endurance_s for site in rescue.sites)
        for number, (site, state) in enumerate(zip(rescue.sites, outcome.stations, strict=True)):
            for loss, chance in state.chances:
                if loss.time_s <= site.endurance_s:
                    yield "refuge", site.place, loss.cause, chance
            if rescue.stations[number].boat and state.in_the_open.time_s <= launched_s.get(number, needed_s):
                yield "evacuation", site.place, state.in_the_open.cause, 1.0

    def _ways_out(self, accident: Accident, outcome: Outcome) -> _Lost:
        """An area has lost its ways out once most of its floor has none that is unimpaired."""
        causes, times_s = zip(*self._impaired_s(accident, outcome).items(), strict=True)
        impaired_s = np.min(times_s, axis=0)
        if np.isinf(impaired_s).all():
            return
        cut_s, barrier = _latest_ways(self._from, self._first, self._goal, impaired_s)
        cut = np.isfinite(cut_s) & (self._area_of >= 0) & (self._area_of < self._areas)
        for area in np.unique(self._area_of[cut]).tolist():
            own = np.flatnonzero(self._area_of == area)
            own = own[np.argsort(cut_s[own], kind="stable")]
            floor_m2 = np.cumsum(self._floor_m2[own])
            middle = own[floor_m2.searchsorted(floor_m2[-1] / 2)]
            if math.isinf(time_s := float(cut_s[middle])):
                continue
            escape, death_s = outcome.escape, outcome.fatalities.death_s
            exposed = (escape.muster_s > time_s) & (death_s >= time_s) & (outcome.leaving.leaves_s >= time_s)
            if (self._places.of(escape.at(time_s)[exposed, :PLACE]) == area).any():
                yield "escape", area, causes[int(np.argmin([one[barrier[middle]] for one in times_s]))], 1.0

    def _impaired_s(self, accident: Accident, outcome: Outcome) -> dict[str, Floats]:
        """By cause and polygon. Once impaired, floor stays so."""
        plant, rescue = self._simulator.plant, self._simulator.rescue
        place_of, never = self._simulator.personnel.site.place_of, np.full(len(plant.sectors.points), np.inf)
        gas_s, smoke_s, limits = never.copy(), never, rescue.limits
        gauge = accident.course.gas.gauge(plant.breathed)
        barring = limits.barring_share(accident.case.release.source.vapour)
        if (gauge.peak(accident.gas_until_s) >= barring).any():
            times_s = np.array([one for one in accident.course.gas.times_s if one <= accident.gas_until_s])
            barred = gauge.at(times_s[:, None]) >= barring
            gas_s = np.where(barred.any(axis=0), times_s[np.maximum(barred.argmax(axis=0) - 1, 0)], np.inf)
        if (smoke := accident.smoke) and limits.visibility_m:
            gauge = smoke.field.gauge(plant.breathed)
            if (gauge.peak(math.inf) >= smoke.thickness_kg_m3(limits.visibility_m)).any():
                history = gauge.at(np.array(smoke.field.times_s)[:, None])
                smoke_s = smoke.first_thicker_s(history, limits.visibility_m)
        by_sector = {"heat": outcome.hazards.closed_s[:-1], "gas": gas_s, "smoke": smoke_s}
        impaired_s = {"collapse": np.full(len(place_of), np.inf)} | {
            cause: np.append(own, np.inf)[plant.sectors.of_polygon] for cause, own in by_sector.items()
        }
        for failure in reversed(accident.fire.failures if accident.fire else ()):
            impaired_s["collapse"][np.isin(place_of, failure.target.drops)] = failure.time_s
        for state in outcome.stations:
            if indoors := state.indoors:
                for cause in ("gas", "smoke"):
                    lost_s = (
                        indoors.loss.time_s if (indoors.loss.cause == "gas") == (cause == "gas") else np.inf
                    )
                    impaired_s[cause][place_of == indoors.place] = lost_s
        return impaired_s

    def _escalation(self, accident: Accident) -> _Lost:
        """The first failure of a wall, or of equipment or a support of another area."""
        area = accident.case.release.source.place
        for failure in accident.fire.failures if accident.fire else ():
            target = failure.target
            if (target.source.place if target.source else target.carries) != area:
                yield "escalation", area, failure.by, 1.0
                return


@kernel
def _latest_ways(origins: Ints, first: Ints, goal: Flags, impaired_s: Floats) -> tuple[Floats, Ints]:
    """Until when each polygon has an unimpaired way to the goal, and the polygon that then closes it.

    The time is -1 where there never is a way.
    """
    until_s, barrier = np.full(len(goal), -1.0), np.arange(len(goal))
    heap = [(-impaired_s[polygon], polygon) for polygon in np.flatnonzero(goal)]
    until_s[goal] = impaired_s[goal]
    heapq.heapify(heap)
    while heap:
        _, polygon = heapq.heappop(heap)
        for origin in origins[first[polygon] : first[polygon + 1]]:
            if until_s[origin] < 0:
                until_s[origin] = min(until_s[polygon], impaired_s[origin])
                if until_s[polygon] <= impaired_s[origin]:
                    barrier[origin] = barrier[polygon]
                heapq.heappush(heap, (-until_s[origin], origin))
    return until_s, barrier
