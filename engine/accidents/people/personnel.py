"""Who is on board in an accident, where, and which way each goes.

Everyone's position is drawn afresh for each accident. Those whom the accident touches are simulated as Mesa
agents. The others follow a ready-made track: the way that a lone agent walks from their patch of floor.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ....agents.hazards import Blockages, Hazards
from ....agents.model import simulate_muster
from ....agents.muster import Clock
from ....agents.records.tracks import frames_of
from ....agents.site import Site
from ....agents.walker import Cues, State, Walker
from ....core.arrays import Flags, Floats, Ints
from ....core.triples import triple
from ....geometry.navmesh.scatter import Scatter
from ....geometry.sectors import Sectors
from ...uncertainty.distributions import Distribution
from .escape import FRAME_S, NO_STATION, Escape, Track

HARMS = ("heat", "blast", "sea", "poison")
_RESPONSE_TIMES = 1024
_TYPICAL_POSITIONS = 16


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
    """Those on board in one accident. Every field but the last two has an entry for each person."""

    kinds: Sequence[Walker]
    groups: Ints  # -1 where no ready-made track will do
    polygons: Ints
    positions: Floats
    origins: Ints
    roles: Ints
    delays_s: Floats  # from being alerted to the first step
    resting: Flags
    # By harm. Each is even from 0 to 1, and a person dies once their chance of death passes it.
    draws: dict[str, Floats] = field(default_factory=dict)
    shift: int = 0

    def __len__(self) -> int:
        return len(self.kinds)


@dataclass(frozen=True)
class _Shift:
    cumulative: Floats  # by duty and choice
    groups: Ints  # the same; -1 for not on board
    roles: Ints
    resting: Flags


class Personnel:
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
        self.site, self.blockages, self._sectors, self._steering = site, blockages, sectors, steering
        self._groups, self._shifts = groups, [_tabulate(duties) for duties in shifts]
        self._scatter = Scatter(site.network.navmesh, [group.triangles for group in groups])
        self._origins = np.concatenate([np.empty(0, np.int64), *(group.places for group in groups)])
        self._varies = np.array([len(set(group.kinds)) > 1 for group in groups], np.bool_)
        shares = (np.arange(_RESPONSE_TIMES) + 0.5) / _RESPONSE_TIMES
        self._securing_s, self._waking_s = (response.quantile(shares) for response in responses)
        self._ready: dict[tuple[int, int], Track] = {}
        seats = min((station.capacity for station in site.choices()[0]), default=math.inf)
        self.short_of_seats = any(station.capacity < math.inf for station in site.stations)
        # Queues, timed blockages and too few seats make each person's route depend on the others.
        self._always_simulate = steering or bool(blockages.impairments) or seats < max(map(len, shifts))

    def _mean_persons(self) -> list[tuple[int, int, float]]:
        """(role, group, mean persons) for every way that someone can be on board."""
        return [
            (int(shift.roles[duty]), int(shift.groups[duty, k]), float(chances[duty, k]) / len(self._shifts))
            for shift in self._shifts
            for chances in [np.diff(np.nan_to_num(shift.cumulative, posinf=0.0), axis=1, prepend=0.0)]
            for duty, k in zip(*np.nonzero(shift.groups >= 0), strict=True)
        ]

    def expected(self) -> list[tuple[int, int, float]]:
        """(role, place, mean persons) for every way that someone can be on board."""
        shares = []
        for group in self._groups:
            sides = group.triangles[:, 1:] - group.triangles[:, :1]
            areas = np.bincount(group.places, np.abs(np.cross(sides[:, 0], sides[:, 1])[:, 2]) + 1e-30)
            shares.append([(int(place), areas[place] / areas.sum()) for place in np.flatnonzero(areas)])
        return [
            (role, place, persons * share)
            for role, group, persons in self._mean_persons()
            for place, share in shares[group]
        ]

    def typical_positions(self) -> tuple[Floats, Floats]:
        """Some positions, and the mean number of persons that each stands for."""
        persons = np.zeros(len(self._groups))
        for _, group, mean in self._mean_persons():
            persons[group] += mean
        groups = np.repeat(np.arange(len(persons)), _TYPICAL_POSITIONS)
        draws = np.full((len(groups), 3), 1 / 3)
        draws[:, 0] = (np.arange(len(groups)) % _TYPICAL_POSITIONS + 0.5) / _TYPICAL_POSITIONS
        return self._scatter.draw(groups, draws)[2], persons[groups] / _TYPICAL_POSITIONS

    def crew(self, rng: np.random.Generator) -> Crew:
        number = int(rng.random() * len(self._shifts))
        shift = self._shifts[number]
        draws = rng.random((len(shift.roles), 6 + len(HARMS)))
        groups = shift.groups[np.arange(len(draws)), (draws[:, :1] >= shift.cumulative).sum(axis=1)]
        aboard = groups >= 0
        groups, resting, draws = groups[aboard], shift.resting[aboard], draws[aboard]
        _, kind_draw, response_draw, *_ = draws.T
        triangles, polygons, positions = self._scatter.draw(groups, np.ascontiguousarray(draws[:, 3:6]))
        kinds = [
            self._groups[group].kinds[int(draw * len(self._groups[group].kinds))]
            for group, draw in zip(groups.tolist(), kind_draw.tolist(), strict=True)
        ]
        return Crew(
            kinds,
            np.where(self._varies[groups], -1, groups),
            polygons,
            positions,
            self._origins[triangles],
            shift.roles[aboard],
            self.delays_s(kinds, resting, response_draw),
            resting,
            dict(zip(HARMS, draws[:, 6:].T, strict=True)),
            number,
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
        sectors = self._sectors.of_polygon[crew.polygons]
        keys = list(zip(crew.groups.tolist(), sectors.tolist(), strict=True))
        calm = [
            k
            for k, (group, _) in enumerate(keys)
            if group >= 0 and cues[k].endangered_s == math.inf and not self._always_simulate
        ]
        self._make_ready({keys[k] for k in calm} - self._ready.keys())
        tracks: dict[int, Track] = {}
        from_s, until_s = troubled
        for k in calm:
            ready, start_s = self._ready[keys[k]], cues[k].alerted_s + float(crew.delays_s[k])
            # Someone who is never alerted has nothing to decide.
            if not (np.isfinite(start_s) and ready.meets(from_s - start_s, until_s - start_s)):
                tracks[k] = ready.starting(crew.positions[k], start_s)
        chosen = [k for k in range(len(crew)) if k not in tracks]
        walkers = [
            replace(
                crew.kinds[k],
                polygon=int(crew.polygons[k]),
                at=triple(crew.positions[k]),
                start_s=float(crew.delays_s[k]),
                cues=cues[k],
            )
            for k in chosen
        ]
        tracks |= zip(chosen, self.simulate(walkers, hazards), strict=True)
        return Escape([tracks[k] for k in range(len(crew))])

    def _make_ready(self, keys: set[tuple[int, int]]) -> None:
        wanted = sorted(keys)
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
        self, walkers: Sequence[Walker], hazards: Hazards, *, alone: bool = False, from_s: float = 0.0
    ) -> list[Track]:
        """`from_s` is a whole number of frames."""
        if not walkers:
            return []
        steering = self._steering and not alone
        clock = Clock(0.1 if steering else FRAME_S, FRAME_S, from_s + Clock.limit_s, steering, alone, from_s)
        model = simulate_muster(self.site, walkers, hazards, clock)
        log = model.journal.log()
        log["frame"][log["frame"] >= 0] -= round(from_s / FRAME_S)
        last = np.zeros(len(walkers), np.int64)
        np.maximum.at(last, log["person"], log["frame"])
        frames = frames_of(log, last)
        rows = np.column_stack(
            [
                *(frames[name] for name in ("x", "y", "z", "place")),
                self._sectors.of_polygon[frames["polygon"]],
            ]
        )
        states: list[list[tuple[float, State]]] = [[] for _ in walkers]
        for person, time_s, state in model.journal.states:
            states[person].append((time_s - from_s, state))
        return [
            Track(
                own,
                from_s,
                person.start_s,
                person.muster_s if person.station else math.inf,
                self.site.stations.index(person.station) if person.station else NO_STATION,
                states[person.index],
                simulated=not alone,
                dropped_work=person.dropped_work,
            )
            for person, own in zip(model.people, np.split(rows, np.cumsum(last + 1)[:-1]), strict=True)
        ]


def _tabulate(duties: Sequence[Duty]) -> _Shift:
    width = max((len(duty.groups) for duty in duties), default=0) + 1
    cumulative, groups = np.full((len(duties), width), np.inf), np.full((len(duties), width), -1)
    for row, duty in enumerate(duties):
        cumulative[row, : len(duty.chances)] = np.cumsum(duty.chances) * (1 + 1e-12)
        groups[row, : len(duty.groups)] = duty.groups
    roles, resting = (
        np.array([one.role for one in duties], np.int64),
        np.array([one.resting for one in duties], np.bool_),
    )
    return _Shift(cumulative, groups, roles, resting)
