"""Who is on board in an accident, where, and which way each goes.

Every starting spot has a ready-made track: the way a lone agent walks when nothing is in the way. Only
those whose track the accident touches are simulated again.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...agents.hazards import Blockages, Hazards
from ...agents.model import Clock, MusterModel
from ...agents.site import Site
from ...agents.tracks import frames_of
from ...agents.walker import State, Walker
from ...core.arrays import Flags, Floats, Ints
from ...geometry.sectors import Sectors
from ..uncertainty.distributions import Distribution

FRAME_S = 1.0
# Columns of a track, after x, y and z.
PLACE, SECTOR = 3, 4
NO_STATION = -1


@dataclass(frozen=True)
class Duty:
    """One person, who is in one of several groups of spots or, with what chance is left, not on board."""

    role: int
    groups: Sequence[int]
    chances: Sequence[float]
    resting: bool = False


@dataclass(frozen=True)
class Crew:
    spots: Ints
    roles: Ints
    delays_s: Floats  # from the alarm, or from noticing, to the first step
    resting: Flags
    # Each is drawn evenly from 0 to 1. A person dies once their chance of death passes it.
    heat_draw: Floats
    blast_draw: Floats
    sea_draw: Floats
    shift: int


@dataclass
class Escape:
    """Person k is at `rows[first[k] + (t - from_s[k]) / FRAME_S]`, held within their `count[k]` rows."""

    rows: Floats
    first: Ints
    count: Ints
    from_s: Floats
    start_s: Floats
    muster_s: Floats
    station: Ints
    simulated: Flags
    states: list[tuple[int, float, State]]

    def at(self, time_s: float | Floats) -> Floats:
        frame = np.clip((time_s - self.from_s) / FRAME_S, 0, self.count - 1)
        whole = frame.astype(np.int64)
        here, following = (
            self.rows[self.first + whole],
            self.rows[self.first + np.minimum(whole + 1, self.count - 1)],
        )
        here[:, :PLACE] += (frame - whole)[:, None] * (following - here)[:, :PLACE]
        return np.asarray(here)

    def frames(self) -> tuple[Ints, Floats]:
        """For each row: whose it is, and its time."""
        person = np.repeat(np.arange(len(self.count)), self.count)
        return person, self.from_s[person] + (np.arange(len(person)) - self.first[person]) * FRAME_S


class Personnel:
    def __init__(
        self,
        site: Site,
        sectors: Sectors,
        groups: Sequence[Sequence[Walker]],
        shifts: Sequence[Sequence[Duty]],
        responses: tuple[Distribution, Distribution],
        blockages: Blockages,
        *,
        steering: bool,
    ) -> None:
        """`responses` are the times to secure work and to wake. `blockages` are the study's own."""
        self.site, self._sectors, self.blockages = site, sectors, blockages
        self._steering = steering
        self.walkers = [replace(walker, weight=1.0) for group in groups for walker in group]
        self._group_bounds = np.cumsum([0, *map(len, groups)])
        self._shifts = [self._tabulate(duties) for duties in shifts]
        self._response_tables = [response.quantile((np.arange(1024) + 0.5) / 1024) for response in responses]
        self._ready = self._simulate(
            [replace(w, weight=0.0, start_s=0.0) for w in self.walkers], Blockages(), steering=False
        )
        self.origins = self._ready.rows[self._ready.first, PLACE].astype(np.int64)
        self.starts = self._ready.rows[self._ready.first]
        seats = min((station.capacity for station in site.choices()[0]), default=math.inf)
        # Queues, timed blockages and too few seats make each person's route depend on the others.
        self._always_simulate = steering or bool(blockages.impairments) or seats < max(map(len, shifts))

    def _tabulate(self, duties: Sequence[Duty]) -> tuple[Floats, Ints, Ints, Flags]:
        width = max((len(duty.groups) for duty in duties), default=0) + 1
        cumulative, groups = np.full((len(duties), width), np.inf), np.full((len(duties), width), -1)
        for row, duty in enumerate(duties):
            cumulative[row, : len(duty.chances)] = np.cumsum(duty.chances) * (1 + 1e-12)
            groups[row, : len(duty.groups)] = duty.groups
        return (
            cumulative,
            groups,
            np.array([p.role for p in duties], np.int64),
            np.array([p.resting for p in duties], np.bool_),
        )

    def expected(self) -> list[tuple[int, int, float]]:
        """(role, place, mean persons) for every way that someone can be on board."""
        rows = []
        for cumulative, groups, roles, _ in self._shifts:
            for duty, column in zip(*np.nonzero(groups >= 0), strict=True):
                chance = cumulative[duty, column] - (cumulative[duty, column - 1] if column else 0.0)
                first, end = self._group_bounds[groups[duty, column] : groups[duty, column] + 2]
                places, counts = np.unique(self.origins[first:end], return_counts=True)
                rows += [
                    (int(roles[duty]), int(p), chance * n / (end - first) / len(self._shifts))
                    for p, n in zip(places, counts, strict=True)
                ]
        return rows

    def crew(self, rng: np.random.Generator) -> Crew:
        shift = int(rng.random() * len(self._shifts))
        cumulative, groups, roles, resting = self._shifts[shift]
        draws = rng.random((len(roles), 6))
        group = groups[np.arange(len(roles)), (draws[:, :1] >= cumulative).sum(axis=1)]
        aboard = group >= 0
        group, resting = group[aboard], resting[aboard]
        _, spot_draw, response_draw, heat_draw, blast_draw, sea_draw = draws[aboard].T
        first, end = self._group_bounds[group], self._group_bounds[group + 1]
        securing_s, waking_s = self._response_tables
        rank = (response_draw * len(securing_s)).astype(np.int64)
        delays_s = np.where(resting, waking_s[rank], securing_s[rank])
        spots = first + (spot_draw * (end - first)).astype(np.int64)
        return Crew(spots, roles[aboard], delays_s, resting, heat_draw, blast_draw, sea_draw, shift)

    def undisturbed(self, crew: Crew, start_s: Floats) -> Escape:
        ready, spots = self._ready, crew.spots
        count = ready.count[spots]
        first = np.cumsum(count) - count
        rows = ready.rows[np.repeat(ready.first[spots] - first, count) + np.arange(count.sum())]
        muster_s = np.where(ready.muster_s[spots] == 0, 0.0, start_s + ready.muster_s[spots])
        return Escape(
            rows,
            first,
            count,
            start_s.copy(),
            start_s,
            muster_s,
            ready.station[spots],
            np.zeros(len(spots), np.bool_),
            [],
        )

    def disturbed(self, crew: Crew, planned: Escape, touched: Flags, hazards: Hazards) -> Escape:
        """Simulate as Mesa agents those whom the accident touches."""
        chosen = np.flatnonzero((touched | self._always_simulate) & np.isfinite(planned.start_s))
        if not len(chosen):
            return planned
        walkers = [replace(self.walkers[crew.spots[k]], start_s=float(planned.start_s[k])) for k in chosen]
        again = self._simulate(walkers, hazards, steering=self._steering)
        count, owner = planned.count.copy(), planned.frames()[0]
        count[chosen] = again.count
        merged = replace(
            planned, count=count, first=np.cumsum(count) - count, rows=np.empty((count.sum(), SECTOR + 1))
        )
        merged.simulated[chosen] = True
        fresh = np.repeat(merged.simulated, count)
        merged.rows[fresh], merged.rows[~fresh] = again.rows, planned.rows[~merged.simulated[owner]]
        merged.from_s[chosen], merged.muster_s[chosen], merged.station[chosen] = (
            0.0,
            again.muster_s,
            again.station,
        )
        merged.states = [(int(chosen[k]), time_s, state) for k, time_s, state in again.states]
        return merged

    def _simulate(self, walkers: Sequence[Walker], hazards: Hazards, *, steering: bool) -> Escape:
        model = MusterModel(
            self.site, walkers, hazards, Clock(0.1 if steering else FRAME_S, FRAME_S, steering=steering)
        )
        model.run()
        log = model.journal.log()
        last = np.zeros(len(walkers), np.int64)
        np.maximum.at(last, log["person"], log["frame"])
        frames = frames_of(log, last)
        rows = np.column_stack(
            [
                frames["x"],
                frames["y"],
                frames["z"],
                frames["place"],
                self._sectors.of_polygon[frames["polygon"]],
            ]
        )
        muster_s = np.array(
            [math.inf if person.station is None else person.muster_s for person in model.people]
        )
        stations = [
            NO_STATION if person.station is None else self.site.stations.index(person.station)
            for person in model.people
        ]
        zeros = np.zeros(len(walkers))
        return Escape(
            rows,
            np.cumsum(last + 1) - last - 1,
            last + 1,
            zeros,
            zeros,
            muster_s,
            np.array(stations, np.int64),
            zeros == 0,
            model.journal.states,
        )
