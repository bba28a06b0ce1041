"""Who is on board in an accident, where, and which way each goes.

Everyone's position is drawn afresh for each accident. Those whom the accident touches are simulated as Mesa
agents. The others follow a ready-made track: the way that a lone agent walks from their patch of floor.
With a user's class of person, everyone is simulated.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ....agents.behaviour import USUAL, Behaviour, decides_as_usual
from ....agents.hazards import Blockages, Hazards
from ....agents.model import simulate_muster
from ....agents.muster import Clock, Muster
from ....agents.records.tracks import frames_of
from ....agents.site import Site
from ....agents.walker import Cues, State, Walker
from ....core.arrays import Flags, Floats, Ints
from ....core.seeds import Streams
from ....core.triples import triple
from ....geometry.navmesh.scatter import Scatter
from ....geometry.sectors import Sectors
from ...uncertainty.distributions import Distribution
from .escape import FRAME_S, NO_STATION, Escape, Track

HARMS = ("heat", "blast", "sea", "poison")
_RESPONSE_TIMES = 1024
_TYPICAL_POSITIONS = 16
NO_GROUP = -1
# So that chances which add up to 1 leave none for being away, whatever the rounding.
_ROUNDED_UP = 1 + 1e-12
# So that a triangle with no area still has its place.
_LEAST_AREA = 1e-30


@dataclass(frozen=True)
class Group:
    """People who start on one piece of floor."""

    triangles: Floats
    places: Ints  # of each triangle
    # Equally likely, and spread evenly over the speeds and profiles. Their positions do not count.
    kinds: Sequence[Walker]


@dataclass(frozen=True)
class Duty:
    """One person, who is in one of several groups or, with what chance is left, not on board."""

    role: int
    groups: Sequence[int]
    chances: Sequence[float]
    resting: bool = False


@dataclass(frozen=True)
class Crew:
    """Those on board in one accident. Every field but the last three has an entry for each person."""

    kinds: Sequence[Walker]
    groups: Ints  # NO_GROUP where no ready-made track will do
    polygons: Ints
    positions: Floats
    origins: Ints
    roles: Ints
    delays_s: Floats  # from being alerted to the first step
    resting: Flags
    # By harm. Each is even from 0 to 1, and a person dies once their chance of death passes it.
    draws: dict[str, Floats] = field(default_factory=dict)
    shift: int = 0
    behaviour: Behaviour = USUAL

    def __len__(self) -> int:
        return len(self.kinds)


@dataclass(frozen=True)
class _Shift:
    cumulative: Floats  # by duty and choice
    groups: Ints  # the same; NO_GROUP for not on board
    roles: Ints
    resting: Flags


class Presence(NamedTuple):
    """The mean number of persons of one role who are in one place."""

    role: int
    place: int
    persons: float


class _Start(NamedTuple):
    """Everyone who starts here can follow the same ready-made track."""

    group: int
    sector: int


class Personnel:
    """Draws the crew of each accident, and finds their tracks to the stations."""

    def __init__(
        self,
        site: Site,
        sectors: Sectors,
        groups: Sequence[Group],
        shifts: Sequence[Sequence[Duty]],
        responses: tuple[Distribution, Distribution],
        blockages: Blockages,
        *,
        steering: bool,
    ) -> None:
        """`responses` are the times to secure work and to wake. `blockages` are the study's own."""
        self.site, self.blockages = site, blockages
        self._sectors, self._steering, self._groups = sectors, steering, groups
        self._shifts = [_tabulate(duties) for duties in shifts]
        self._scatter = Scatter(site.network.navmesh, [group.triangles for group in groups])
        self._origins = np.concatenate([np.empty(0, np.int64), *(group.places for group in groups)])
        self._varies = np.array([len(set(group.kinds)) > 1 for group in groups], np.bool_)
        shares = (np.arange(_RESPONSE_TIMES) + 0.5) / _RESPONSE_TIMES
        self._securing_s, self._waking_s = (response.quantile(shares) for response in responses)
        self._ready: dict[_Start, Track] = {}
        seats = min((station.capacity for station in site.choices()[0]), default=math.inf)
        self.short_of_seats = any(station.capacity < math.inf for station in site.stations)
        # Queues, timed blockages and too few seats make each person's route depend on the others.
        self._always_simulate = steering or bool(blockages.impairments) or seats < max(map(len, shifts))

    def _mean_persons(self) -> Iterator[tuple[int, int, float]]:
        """A role, a group and the mean number of persons, for every way that someone can be on board."""
        for shift in self._shifts:
            chances = np.diff(np.nan_to_num(shift.cumulative, posinf=0.0), axis=1, prepend=0.0)
            for duty, choice in zip(*np.nonzero(shift.groups != NO_GROUP), strict=True):
                persons = float(chances[duty, choice]) / len(self._shifts)
                yield int(shift.roles[duty]), int(shift.groups[duty, choice]), persons

    def expected(self) -> list[Presence]:
        """An entry for every way that someone can be on board."""
        shares = []
        for group in self._groups:
            sides = group.triangles[:, 1:] - group.triangles[:, :1]
            areas = np.bincount(group.places, np.abs(np.cross(sides[:, 0], sides[:, 1])[:, 2]) + _LEAST_AREA)
            shares.append([(int(place), areas[place] / areas.sum()) for place in np.flatnonzero(areas)])
        return [
            Presence(role, place, persons * share)
            for role, group, persons in self._mean_persons()
            for place, share in shares[group]
        ]

    def typical_positions(self) -> tuple[Floats, Floats]:
        """Some positions, and the mean number of persons that each stands for."""
        persons = np.zeros(len(self._groups))
        for _, group, mean in self._mean_persons():
            persons[group] += mean
        groups = np.repeat(np.arange(len(persons)), _TYPICAL_POSITIONS)
        # The first draw picks triangles evenly, and the other two give the middle of each.
        draws = np.full((len(groups), 3), 1 / 3)
        draws[:, 0] = (np.arange(len(groups)) % _TYPICAL_POSITIONS + 0.5) / _TYPICAL_POSITIONS
        _, _, positions = self._scatter.draw(groups, draws)
        return positions, persons[groups] / _TYPICAL_POSITIONS

    def crew(self, streams: Streams) -> Crew:
        number = int(streams.of("shift").random() * len(self._shifts))
        shift = self._shifts[number]
        duties = len(shift.roles)
        choices = (streams.of("whereabouts").random((duties, 1)) >= shift.cumulative).sum(axis=1)
        groups = shift.groups[np.arange(duties), choices]
        aboard = groups != NO_GROUP
        groups, resting = groups[aboard], shift.resting[aboard]

        def draws(kind: str, *each: int) -> Floats:
            # Those who are away draw too, so that nobody's luck depends on who else is on board.
            return streams.of(kind).random((duties, *each)).compress(aboard, axis=0)

        triangles, polygons, positions = self._scatter.draw(groups, draws("position", 3))
        kinds = [
            self._groups[group].kinds[int(draw * len(self._groups[group].kinds))]
            for group, draw in zip(groups.tolist(), draws("profile").tolist(), strict=True)
        ]
        return Crew(
            kinds=kinds,
            groups=np.where(self._varies[groups], NO_GROUP, groups),
            polygons=polygons,
            positions=positions,
            origins=self._origins[triangles],
            roles=shift.roles[aboard],
            delays_s=self.delays_s(kinds, resting, draws("delay")),
            resting=resting,
            draws={harm: draws(f"harm by {harm}") for harm in HARMS},
            shift=number,
        )

    def delays_s(self, kinds: Sequence[Walker], resting: Flags, draws: Floats) -> Floats:
        rank = (draws * _RESPONSE_TIMES).astype(np.int64)
        usual_s = np.where(resting, self._waking_s[rank], self._securing_s[rank])
        return np.where([kind.own_delay for kind in kinds], [kind.start_s for kind in kinds], usual_s)

    def escape(
        self, crew: Crew, cues: Sequence[Cues], hazards: Hazards, troubled: tuple[Floats, Floats]
    ) -> Escape:
        """`troubled` is by sector: from when, and until when, the accident could change someone's way
        there."""
        tracks = self._untouched(crew, cues, troubled)
        simulated = [person for person in range(len(crew)) if person not in tracks]
        walkers = [
            replace(
                crew.kinds[person],
                polygon=int(crew.polygons[person]),
                at=triple(crew.positions[person]),
                start_s=float(crew.delays_s[person]),
                cues=cues[person],
            )
            for person in simulated
        ]
        tracks |= zip(simulated, self.simulate(walkers, hazards, behaviour=crew.behaviour), strict=True)
        return Escape([tracks[person] for person in range(len(crew))])

    def _untouched(
        self, crew: Crew, cues: Sequence[Cues], troubled: tuple[Floats, Floats]
    ) -> dict[int, Track]:
        """By person, the ready-made tracks of those for whom the accident changes nothing."""
        if self._always_simulate or not decides_as_usual(crew.behaviour.person_class):
            return {}
        sectors = self._sectors.of_polygon[crew.polygons].tolist()
        starts_s = [
            cue.alerted_s + delay_s for cue, delay_s in zip(cues, crew.delays_s.tolist(), strict=True)
        ]
        # Danger that comes after someone has left their position is no cue to them.
        calm = {
            person: _Start(group, sectors[person])
            for person, group in enumerate(crew.groups.tolist())
            if group != NO_GROUP and cues[person].endangered_s >= starts_s[person]
        }
        self._make_ready(set(calm.values()) - self._ready.keys())
        tracks = {}
        from_s, until_s = troubled
        for person, start in calm.items():
            ready, start_s = self._ready[start], starts_s[person]
            # Someone who is never alerted has nothing to decide.
            if start_s == math.inf or not ready.meets(from_s - start_s, until_s - start_s):
                tracks[person] = ready.starting(crew.positions[person], start_s)
        return tracks

    def _make_ready(self, starts: set[_Start]) -> None:
        wanted = sorted(starts)
        walkers = [
            replace(
                self._groups[group].kinds[0],
                polygon=int(self._sectors.polygons[sector]),
                at=triple(self._sectors.points[sector]),
                weight=0.0,
                start_s=0.0,
            )
            for group, sector in wanted
        ]
        self._ready |= zip(wanted, self.simulate(walkers, Blockages(), alone=True), strict=True)

    def simulate(
        self,
        walkers: Sequence[Walker],
        hazards: Hazards,
        *,
        alone: bool = False,
        from_s: float = 0.0,
        behaviour: Behaviour = USUAL,
    ) -> list[Track]:
        """`from_s` is a whole number of frames."""
        if not walkers:
            return []
        steering = self._steering and not alone
        clock = Clock(
            step_s=Clock.step_s if steering else FRAME_S,
            frame_s=FRAME_S,
            limit_s=from_s + Clock.limit_s,
            steering=steering,
            alone=alone,
            from_s=from_s,
        )
        muster = simulate_muster(self.site, walkers, hazards, clock, behaviour)
        states: list[list[tuple[float, State]]] = [[] for _ in walkers]
        for index, time_s, state in muster.journal.states:
            states[index].append((time_s - from_s, state))
        return [
            Track(
                rows=rows,
                from_s=from_s,
                start_s=math.inf if person.stays else person.start_s,
                muster_s=person.muster_s if person.station else math.inf,
                station=self.site.stations.index(person.station) if person.station else NO_STATION,
                states=states[person.index],
                simulated=not alone,
                dropped_work=person.dropped_work,
            )
            for person, rows in zip(muster.people, self._rows(muster), strict=True)
        ]

    def _rows(self, muster: Muster) -> list[Floats]:
        """The rows of each person's track."""
        log = muster.journal.log()
        log["frame"][log["frame"] >= 0] -= round(muster.clock.from_s / FRAME_S)
        last_frames = np.zeros(len(muster.people), np.int64)
        np.maximum.at(last_frames, log["person"], log["frame"])
        frames = frames_of(log, last_frames)
        columns = [frames[name] for name in ("x", "y", "z", "place")]
        rows = np.column_stack([*columns, self._sectors.of_polygon[frames["polygon"]]])
        return np.split(rows, np.cumsum(last_frames + 1)[:-1])


def _tabulate(duties: Sequence[Duty]) -> _Shift:
    width = max((len(duty.groups) for duty in duties), default=0) + 1
    cumulative = np.full((len(duties), width), np.inf)
    groups = np.full((len(duties), width), NO_GROUP)
    for row, duty in enumerate(duties):
        cumulative[row, : len(duty.chances)] = np.cumsum(duty.chances) * _ROUNDED_UP
        groups[row, : len(duty.groups)] = duty.groups
    roles = np.array([duty.role for duty in duties], np.int64)
    resting = np.array([duty.resting for duty in duties], np.bool_)
    return _Shift(cumulative, groups, roles, resting)
