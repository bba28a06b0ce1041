"""Which main safety functions an accident takes away: a refuge, an area's ways out, a boat, or its bounds."""

import heapq
import math
from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from ....core.arrays import Flags, Floats, Ints, Records
from ....core.kernels import kernel
from ....geometry.routing.network import Closure
from ....geometry.zones import Places
from ..accident import Accident, Outcome
from ..fields import Fields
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


class _Lost(NamedTuple):
    function: str
    place: int
    cause: str
    chance: float = 1.0


def _standing_closures(simulator: Simulator) -> list[Closure]:
    """The study's blockages that are there from the start, and never clear."""
    blockages = simulator.personnel.blockages.closed(0.0)
    return [blockage.closure for blockage in blockages if math.isinf(blockage.until_s)]


def places_with_no_way(simulator: Simulator) -> Flags:
    """By place: whether most of its floor has no way to any station, even with no accident."""
    site, sectors = simulator.personnel.site, simulator.plant.topsides.sectors
    standing = _standing_closures(simulator)
    has_way = site.network.reaching(site.at_station, site.network.tolls(standing))
    walked = (sectors.of_polygon < len(sectors.points)) & ~site.network.inside(standing)
    floor_m2 = np.where(walked, site.network.navmesh.polygons["area"], 0.0)
    whole_m2 = np.bincount(site.place_of, floor_m2, len(site.places))
    cut_off_m2 = np.bincount(site.place_of, np.where(has_way, 0.0, floor_m2), len(site.places))
    return np.asarray(2 * cut_off_m2 > whole_m2)


class SafetyFunctions:
    """Judges each accident of a study. What is the same for all of them is worked out once."""

    def __init__(self, simulator: Simulator, places: Places) -> None:
        site, navmesh = simulator.personnel.site, simulator.personnel.site.network.navmesh
        self._rescue, self._places, self._place_of = simulator.rescue, places, site.place_of
        self._areas = len(site.places) - 1 - len(site.stations)
        # Each open edge is listed under the polygon that it leads into.
        edges = site.network.edges[np.isfinite(site.network.tolls(_standing_closures(simulator)))]
        edges = edges[np.argsort(edges["beyond"], kind="stable")]
        self._origins = edges["polygon"].copy()
        self._first_edges = edges["beyond"].searchsorted(np.arange(len(navmesh) + 1))
        dry = [station.polygons for station in site.stations if station.role != "sea"] or [site.at_station]
        self._goal: Flags = np.logical_or.reduce(dry)
        self._floor_m2 = navmesh.polygons["area"]
        open_s, _ = _latest_ways(self._origins, self._first_edges, self._goal, np.full(len(navmesh), np.inf))
        self._area_of = np.where(open_s > 0, places.of(navmesh.centres), -1)

    def losses(self, number: int, accident: Accident) -> Records:
        rows = []
        if outcome := accident.outcome:
            fields, leak_area = accident.fields, accident.case.release.source.area.place
            for lost in chain(
                self._stations(outcome), self._ways_out(fields, outcome), _escalation(fields, leak_area)
            ):
                if lost.chance > 0:
                    function, cause = FUNCTIONS.index(lost.function), LOSS_CAUSES.index(lost.cause)
                    in_leak_area = lost.function == "escape" and lost.place == leak_area
                    rows.append((number, function, lost.place, cause, in_leak_area, lost.chance))
        return np.array(rows, LOSS)

    def _stations(self, outcome: Outcome) -> Iterator[_Lost]:
        rescue = self._rescue
        launched_s = {launch.station: launch.time_s for launch, _ in outcome.departures.launches}
        # A boat that is not launched must last as long as people may wait for it.
        needed_s = max(site.endurance_s for site in rescue.sites)
        for number, (site, state) in enumerate(zip(rescue.sites, outcome.stations, strict=True)):
            for loss, chance in state.chances:
                if loss.time_s <= site.endurance_s:
                    yield _Lost("refuge", site.place, loss.cause, chance)
            if rescue.stations[number].boat and state.in_the_open.time_s <= launched_s.get(number, needed_s):
                yield _Lost("evacuation", site.place, state.in_the_open.cause)

    def _ways_out(self, fields: Fields, outcome: Outcome) -> Iterator[_Lost]:
        """An area has lost its ways out once most of its floor has none that is unimpaired.

        That counts only if someone is still in the area then.
        """
        by_cause_s = self._impaired_s(fields, outcome)
        impaired_s = np.min(list(by_cause_s.values()), axis=0)
        if np.isinf(impaired_s).all():
            return
        cut_s, barrier_of = _latest_ways(self._origins, self._first_edges, self._goal, impaired_s)
        is_cut = np.isfinite(cut_s) & (self._area_of >= 0) & (self._area_of < self._areas)
        escape, death_s, leaves_s = outcome.escape, outcome.fatalities.death_s, outcome.departures.leaves_s
        for area in np.unique(self._area_of[is_cut]).tolist():
            polygons = np.flatnonzero(self._area_of == area)
            polygons = polygons[np.argsort(cut_s[polygons], kind="stable")]
            floor_m2 = np.cumsum(self._floor_m2[polygons])
            median = polygons[floor_m2.searchsorted(floor_m2[-1] / 2)]
            if math.isinf(time_s := float(cut_s[median])):
                continue
            exposed = (escape.muster_s > time_s) & (death_s >= time_s) & (leaves_s >= time_s)
            if (self._places.of(escape.at(time_s)[exposed, :PLACE]) == area).any():
                at_barrier_s = {cause: times_s[barrier_of[median]] for cause, times_s in by_cause_s.items()}
                yield _Lost("escape", area, min(at_barrier_s, key=at_barrier_s.__getitem__))

    def _impaired_s(self, fields: Fields, outcome: Outcome) -> dict[str, Floats]:
        """By cause and polygon. Once impaired, floor stays so."""
        limits, place_of = self._rescue.limits, self._place_of
        by_sector_s = {
            "heat": outcome.threat.floor.closed_s[:-1],
            "gas": _barred_by_gas_s(fields, limits.barring_share(fields.vapour)),
            "smoke": _barred_by_smoke_s(fields, limits.visibility_m),
        }
        impaired_s = {"collapse": np.full(len(place_of), np.inf)}
        for failure in reversed(fields.failures):
            impaired_s["collapse"][np.isin(place_of, failure.target.drops)] = failure.time_s
        for cause, times_s in by_sector_s.items():
            impaired_s[cause] = np.append(times_s, np.inf)[fields.topsides.sectors.of_polygon]
        # A refuge's floor lasts as long as the refuge. Any loss but that to gas is put down to smoke.
        for state in outcome.stations:
            if indoors := state.indoors:
                inside = place_of == indoors.place
                impaired_s["gas"][inside] = impaired_s["smoke"][inside] = np.inf
                impaired_s["gas" if indoors.loss.cause == "gas" else "smoke"][inside] = indoors.loss.time_s
        return impaired_s


def _barred_by_gas_s(fields: Fields, barring_share: float) -> Floats:
    """By sector: the start of the step in which the gas first reaches that share."""
    gauge = fields.gas.gauge(fields.topsides.breathed)
    if not (gauge.peak(fields.gas_until_s) >= barring_share).any():
        return np.full(len(fields.topsides.sectors.points), np.inf)
    times_s = fields.gas.times_s[fields.gas.times_s <= fields.gas_until_s]
    barred = gauge.at(times_s[:, None]) >= barring_share
    return np.where(barred.any(axis=0), times_s[np.maximum(barred.argmax(axis=0) - 1, 0)], np.inf)


def _barred_by_smoke_s(fields: Fields, seen_m: float) -> Floats:
    """By sector. A limit of zero means that smoke bars nothing."""
    gauge = fields.smoke.gauge(fields.topsides.breathed)
    if seen_m and fields.smoke.may_hide(gauge, seen_m):
        return fields.smoke.first_thicker_s(gauge, seen_m)
    return np.full(len(fields.topsides.sectors.points), np.inf)


def _escalation(fields: Fields, leak_area: int) -> Iterator[_Lost]:
    """The first failure of a wall, or of equipment or a support of another area."""
    for failure in fields.failures:
        target = failure.target
        if (target.source.area.place if target.source else target.carries) != leak_area:
            yield _Lost("escalation", leak_area, failure.by)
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
