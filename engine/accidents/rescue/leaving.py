"""Leaving the installation in an accident: by boat or raft, into the sea, or with a bridge that falls."""

import math
import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ....agents.abandonment.procedure import NOWHERE, Abandonment, Procedure
from ....agents.hazards import Hazards
from ....agents.site import Station
from ....agents.walker import Cues, State
from ....core.arrays import Floats, Ints
from ....core.triples import triple
from ....geometry.routing.network import CLOSED_PACE_FACTOR
from ...physics.ingress import sea_death_probability, weather_band
from ..effects.fire import Failure
from ..people.escape import FRAME_S, NO_STATION, PLACE, Escape
from ..people.personnel import Crew, Personnel
from .stations import Limits, StationSite, StationState

# From a station in the open, the sea is better than this many seconds on floor that heat has closed.
_BEARABLE_S = 60.0


@dataclass(frozen=True)
class Rescue:
    """See the study's [evacuation] keys, whose names most of these are."""

    stations: Sequence[Station]
    sites: Sequence[StationSite]
    limits: Limits
    procedure: Procedure
    success: Mapping[str, Sequence[float]]  # by kind of boat and band of weather
    # Where the study gives a chance of death on leaving, it replaces the launch and the rescue.
    given_by_boat: Sequence[float | None]
    given_by_sea: Sequence[float | None]  # by station, and last for anywhere else
    launch_in_heat_factor: float
    launch_in_smoke_factor: float
    failed_launch_fatality: float
    boat_fatality: float
    fall_fatality: float
    first_pickup_s: Sequence[float]
    next_pickup_s: float
    drowning: Sequence[float]
    survival_s: tuple[float, float]
    raft_protection: float
    breached_refuge_s: float


def station_draws(luck: int | None, station: Station, count: int) -> Floats:
    """Draws that follow the station's tag, so that adding a station changes no other's.

    None gives medians.
    """
    if luck is None:
        return np.full(count, 0.5)
    return np.random.default_rng([luck, zlib.crc32(station.tag.encode())]).random(count)


class Leaving:
    """Plays the abandonment out, and is the harm of it. `escape` then holds everyone's whole track."""

    def __init__(
        self, rescue: Rescue, personnel: Personnel, crew: Crew, escape: Escape, hazards: Hazards,
        states: Sequence[StationState], wind_m_s: float, luck: int | None,
    ) -> None:  # fmt: skip
        self._rescue, self._personnel, self._crew, self._hazards = rescue, personnel, crew, hazards
        self._states, self._band, self._luck = states, weather_band(wind_m_s), luck
        self.escape, self._at = escape, escape.station.copy()
        # By person: when they leave a station, and when and where they arrive.
        self.walks: dict[int, list[tuple[float, float, int]]] = {}

    def play(
        self, death_s: Floats, alarm_s: float, over_s: float, end_s: float, failures: Sequence[Failure]
    ) -> None:
        """`death_s` is when each would die if everyone stayed at their muster station."""
        rescue, outlooks = self._rescue, [state.outlook for state in self._states]
        done = self.abandonment = Abandonment(
            rescue.stations, outlooks, rescue.procedure, self, over_s=over_s, end_s=end_s
        )
        weights = np.array([kind.weight for kind in self._crew.kinds], np.float64)
        done.run(self.escape.station, self.escape.muster_s, weights, death_s, alarm_s)
        self.leaves_s, self.means = done.away_s.copy(), done.means.copy()
        for failure in failures:
            there = np.isin(self.escape.at(failure.time_s)[:, PLACE], failure.target.drops)
            alive = (failure.time_s <= death_s) | np.isfinite(done.set_off_s)
            falls = there & alive & (failure.time_s <= self.leaves_s)
            self.leaves_s[falls], self.means[falls] = failure.time_s, "collapse"
        self.picked_up_s, self.risk = np.full(len(weights), np.nan), np.zeros(len(weights))
        self._pick_up(weights)
        self.dies = self._crew.draws["sea"] < self.risk
        burnt = any(one.indoors and one.indoors.burnt_through_s < math.inf for one in self._states)
        self.changes_anything = burnt or bool(np.isfinite(np.minimum(self.leaves_s, done.set_off_s)).any())

    def _pick_up(self, weights: Floats) -> None:
        """One rescue craft takes people from the water in the order in which they entered it."""
        rescue, first_s, free_s = self._rescue, self._rescue.first_pickup_s[self._band], 0.0
        for person in np.argsort(self.leaves_s, kind="stable")[: np.isfinite(self.leaves_s).sum()].tolist():
            means, station, left_s = self.means[person], self._at[person], self.leaves_s[person]
            given = (rescue.given_by_boat if means in ("lifeboat", "raft") else rescue.given_by_sea)[
                NOWHERE if means == "collapse" else station
            ]
            if means == "failed launch" or given is not None:
                self.risk[person] = 1.0 if means == "failed launch" else given
            elif means == "lifeboat":
                self.risk[person] = rescue.boat_fatality
            else:
                self.picked_up_s[person] = max(left_s + first_s, free_s)
                free_s = self.picked_up_s[person] + rescue.next_pickup_s * weights[person]
                shelter = rescue.raft_protection if means == "raft" else 1.0
                afloat_s, drowning = self.picked_up_s[person] - left_s, rescue.drowning[self._band]
                risk = sea_death_probability(afloat_s / shelter, drowning / shelter, *rescue.survival_s)
                self.risk[person] = 1 - (1 - risk) * (1 - rescue.fall_fatality * (means == "collapse"))

    def _feet(self, persons: Ints, now_s: float) -> tuple[Ints, Floats]:
        positions = np.ascontiguousarray(self.escape.at(now_s, persons)[:, :PLACE])
        navmesh = self._personnel.site.network.navmesh
        polygons = navmesh.polygons_at(positions)
        for row in np.flatnonzero(polygons < 0):
            floor = np.flatnonzero(self._rescue.stations[self._at[persons[row]]].polygons)
            polygons[row] = floor[np.linalg.norm(navmesh.centres[floor] - positions[row], axis=1).argmin()]
            positions[row] = navmesh.centres[polygons[row]]
        return polygons, positions

    def ways_s(self, persons: Ints, station: int, now_s: float) -> Floats:
        site = self._personnel.site
        closures = frozenset(one.closure for one in self._hazards.closed(now_s))
        field = site.fields.to((site.stations[station],), closures)
        ways_s = site.network.times(field, *self._feet(persons, math.inf))
        can_jump = np.array([not site.stations[one].refuge for one in self._at[persons]])
        return np.where(can_jump & (ways_s > _BEARABLE_S * CLOSED_PACE_FACTOR), np.inf, ways_s)

    def walk(self, persons: Ints, stations: Ints, now_s: float) -> tuple[Ints, Floats]:
        every, from_s = self._personnel.site.stations, math.ceil(now_s / FRAME_S) * FRAME_S
        walkers = [
            replace(
                self._crew.kinds[person],
                polygon=int(polygon), at=triple(position), start_s=0.0, cues=Cues(from_s), tasks=(),
                choices=((every[station],), (every[self._at[person]],)),
            )
            for person, station, polygon, position in zip(
                persons, stations, *self._feet(persons, from_s), strict=True
            )
        ]  # fmt: skip
        legs = self._personnel.simulate(walkers, self._hazards, from_s=from_s)
        self.escape = self.escape.then(persons, legs)
        for person, leg in zip(persons.tolist(), legs, strict=True):
            self.walks.setdefault(person, []).append((from_s, leg.muster_s, leg.station))
        self._at[persons] = [NOWHERE if leg.station == NO_STATION else leg.station for leg in legs]
        return self._at[persons], np.array([leg.muster_s for leg in legs])

    def launch_chance(self, station: int, now_s: float) -> float:
        rescue, state = self._rescue, self._states[station]
        if rescue.given_by_boat[station] is not None:
            return 1.0
        in_heat = rescue.launch_in_heat_factor if state.hot.at(now_s) else 1.0
        in_smoke = rescue.launch_in_smoke_factor if state.smoky.at(now_s) else 1.0
        return rescue.success[rescue.stations[station].boat][self._band] * in_heat * in_smoke

    def launches(self, station: int, now_s: float) -> bool:
        return bool(
            station_draws(self._luck, self._rescue.stations[station], 2)[1]
            < self.launch_chance(station, now_s)
        )

    def survives_failed_launch(self, person: int, station: int) -> bool:
        draw = station_draws(self._luck, self._rescue.stations[station], 3 + person)[-1]
        return bool(draw >= self._rescue.failed_launch_fatality)

    def strikes(self, crew: Crew, escape: Escape, until_s: Floats) -> Iterator[tuple[str, Floats]]:
        for means in sorted(set(self.means[self.dies])):
            cause = {"failed launch": "lifeboat", "raft": "sea"}.get(means, means)
            yield cause, np.where(self.dies & (self.means == means), self.leaves_s, np.inf)
        for state in self._states:
            if (indoors := state.indoors) and indoors.burnt_through_s < math.inf:
                time_s = indoors.burnt_through_s + self._rescue.breached_refuge_s
                yield "heat dose", np.where(escape.at(time_s)[:, PLACE] == indoors.place, time_s, np.inf)

    def chances_by_sector(self) -> float:
        return 0.0


@dataclass(frozen=True)
class StillTrapped:
    """Whoever is still cut off when the accident ends is not counted as saved."""

    end_s: float

    def strikes(self, crew: Crew, escape: Escape, until_s: Floats) -> Iterator[tuple[str, Floats]]:
        lost = [
            track.start_s < np.inf
            and (track.station == NO_STATION or any(state == State.TRAPPED for _, state in track.states[-1:]))
            for track in escape.tracks
        ]
        yield "trapped", np.where(lost, self.end_s, np.inf)

    def chances_by_sector(self) -> float:
        return 0.0
