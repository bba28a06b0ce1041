"""The Mesa model of a muster. A step runs the kernels up to the next decision."""

import heapq
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import mesa
import numpy as np

from ..geometry.arrays import Records
from ..geometry.walking import in_sight
from .bodies import BODY, LOG, STANDING, WALKING
from .hazards import Hazards, Impairment
from .locomotion import LOG_ROWS_PER_STEP, advance
from .necks import NECK
from .person import Person, State, Walker
from .site import Site, Station

# Fridolf's reduction of walking speed in smoke (second-hand).
_SLOWING_PER_M = 0.34
_CLEAR_FROM_M = 3.0
_LOOK_EVERY_S = 0.5
# Nobody at all has come nearer their goal for this long.
_STUCK_AFTER_S = 120.0
_LONGEST_STEP_S = 30.0


@dataclass(frozen=True)
class Clock:
    step_s: float = 0.1
    frame_s: float = 0.5  # between trajectory samples, a whole number of steps; 0 for none
    limit_s: float = 7200.0
    steering: bool = True


class MusterModel(mesa.Model):  # type: ignore[misc]
    """Given the walkers and the hazards, a run is deterministic."""

    def __init__(self, site: Site, walkers: Sequence[Walker], hazards: Hazards, clock: Clock) -> None:
        super().__init__(rng=0)
        site.fields.trim()
        self.site, self.hazards, self.clock = site, hazards, clock
        self.tick = 0
        self.bodies: Records = _bodies(site, walkers)
        self.states: list[tuple[int, float, State]] = []
        self._ticks_per_frame = round(clock.frame_s / clock.step_s)
        self._logs: list[bytes] = []  # joining bytes is far quicker than joining records
        self._noted: list[tuple[float, float, float, float, int, int, int, int]] = []
        self._buffer = np.empty(max(2048, 4 * LOG_ROWS_PER_STEP * len(walkers)), LOG)
        self._wakings: list[tuple[float, int]] = []
        self._admitted = dict.fromkeys(site.stations, 0.0)
        self._heaviest = max((walker.weight for walker in walkers), default=0.0)
        self._limited = any(station.capacity < math.inf for station in site.stations)
        self._station_filled = False
        self._ladder_free_s = np.zeros(len(site.network.ladders))
        self._necks = site.necks if clock.steering else np.empty(0, NECK)
        self._neck_free_s = np.zeros(2 * len(site.passages.all) if clock.steering else 0)
        self._closed: frozenset[Impairment] = frozenset()
        self._rims: dict[Impairment, Records] = {}
        self._toll = site.network.toll
        self._smoke_slowing = np.zeros(len(site.network.navmesh))
        self._next_change_s = 0.0
        self._next_look_s = math.inf
        self.people = [Person(self, index, walker) for index, walker in enumerate(walkers)]
        # Mesa 3.3 keeps every model alive in this table.
        getattr(mesa.Agent, "_ids", {}).pop(self, None)
        for person in self.people:
            self._note_row(person, 0.0, -1)
        self.agents.do("begin")

    @property
    def now_s(self) -> float:
        return self.tick * self.clock.step_s

    def run(self, on_progress: Callable[[int, int], None] | None = None) -> None:
        while self.running:
            self.step()
            if on_progress:
                on_progress(int((self.bodies["mode"] < STANDING).sum()), len(self.people))

    def step(self) -> None:
        step_s = self.clock.step_s
        # What falls due within the coming tick is decided now, so that nobody crosses a closed edge.
        horizon_s = (self.tick + 1) * step_s - 1e-9
        while self._next_change_s < horizon_s:
            self._meet_hazards(self._next_change_s)
        if self._next_look_s < horizon_s:
            self._look_around(self.now_s)
        while self._wakings and self._wakings[0][0] < horizon_s:
            time_s, index = heapq.heappop(self._wakings)
            self.people[index].set_off(time_s)
        while self._station_filled:
            self._station_filled = False
            self.agents.do("reconsider", self.now_s)
        due_s = min(self._next_change_s, self._wakings[0][0] if self._wakings else math.inf)
        moving = self.bodies["mode"] >= WALKING
        if self.now_s >= self.clock.limit_s:
            self._give_up([p for p in self.people if p.station is None and p.state != State.TRAPPED])
            self.running = False
        elif moving.any():
            self._move(min(due_s, self._next_look_s, self.now_s + _LONGEST_STEP_S))
            if self.now_s - self.bodies["progress_s"][moving].max() > _STUCK_AFTER_S:
                self._give_up(
                    [self.people[index] for index in np.flatnonzero(self.bodies["mode"] >= WALKING)]
                )
        elif self._wakings or (
            due_s < self.clock.limit_s and any(p.state == State.TRAPPED for p in self.people)
        ):
            self.tick = self._tick_at(due_s)
        else:
            self.running = False

    def _tick_at(self, time_s: float) -> int:
        return max(self.tick + 1, math.floor(min(time_s, self.clock.limit_s) / self.clock.step_s + 1e-6))

    def _move(self, until_s: float) -> None:
        network, fields = self.site.network, self.site.fields
        self.tick, rows = advance(
            self.bodies, network.navmesh.polygons, network.edges, network.nodes, network.first_nodes,
            self.site.place_of, fields.ways, fields.pace, fields.goal, self._toll, self._smoke_slowing,
            self._ladder_free_s, self._necks, self._neck_free_s,
            self._buffer, self.tick, self._tick_at(until_s), self.clock.step_s,
            self._ticks_per_frame, self.clock.steering,
        )  # fmt: skip
        if rows:
            self._logs.append(self._buffer[:rows].tobytes())
        eventful = np.flatnonzero(self.bodies["event"])
        for index in eventful[np.argsort(self.bodies["event_s"][eventful], kind="stable")]:
            self.people[index].respond(self.now_s)

    def _give_up(self, people: Sequence[Person]) -> None:
        for person in people:
            person.give_up(self.now_s)

    def _meet_hazards(self, now_s: float) -> None:
        network = self.site.network
        closed = frozenset(self.hazards.closed(now_s))
        if closed != self._closed:
            self._closed = closed
            self._toll = network.tolls([impairment.closure for impairment in closed])
        visibility_m = self.hazards.visibility_m(now_s)
        self._smoke_slowing[:] = (
            0.0 if visibility_m is None else _SLOWING_PER_M * np.maximum(0, _CLEAR_FROM_M - visibility_m)
        )
        told = frozenset(impairment for impairment in closed if impairment.announced_s <= now_s)
        for person in self.people:
            # A reopening is announced if the closing was. Someone trapped keeps trying anyway.
            still = {
                one
                for one in person.believed_closed
                if one in closed or (one.announced_s > now_s and person.state != State.TRAPPED)
            }
            person.believe(told | still, now_s)
        self._next_change_s = self.hazards.next_change_s(now_s)
        self._look_around(now_s)

    def _look_around(self, now_s: float) -> None:
        """Whoever is wrong about a closure, and can see it, learns the truth."""
        network = self.site.network
        self._next_look_s = math.inf
        for person in self.people:
            wrong = person.believed_closed ^ self._closed
            if not wrong or person.station is not None:
                continue
            self._next_look_s = now_s + max(_LOOK_EVERY_S, self.clock.step_s)
            polygon, x, y = int(person.body["polygon"]), float(person.body["x"]), float(person.body["y"])
            seen = {
                one
                for one in wrong
                if polygon in one.closure.polygons
                or in_sight(
                    network.navmesh.polygons,
                    network.edges,
                    self._toll,
                    polygon,
                    x,
                    y,
                    self._rim(one),
                    one.sight_m,
                )
            }
            person.believe(person.believed_closed ^ seen, now_s)

    def _rim(self, impairment: Impairment) -> Records:
        if impairment not in self._rims:
            network = self.site.network
            edges = network.rim(impairment.closure)
            self._rims[impairment] = network.edges[edges[edges < len(network.navmesh.edges)]]
        return self._rims[impairment]

    def impairments_at(self, edge: int) -> frozenset[Impairment]:
        return frozenset(one for one in self._closed if edge in self.site.network.rim(one.closure))

    def wake(self, person: Person, time_s: float) -> None:
        heapq.heappush(self._wakings, (time_s, person.index))

    def has_room(self, station: Station, person: Person) -> bool:
        return self._admitted[station] + person.walker.weight <= station.capacity + 1e-9

    def with_room(self, stations: tuple[Station, ...], person: Person) -> tuple[Station, ...]:
        return tuple(one for one in stations if self.has_room(one, person)) if self._limited else stations

    def admit(self, person: Person, station: Station, now_s: float) -> None:
        self._admitted[station] += person.walker.weight
        self._station_filled |= self._admitted[station] + self._heaviest > station.capacity + 1e-9
        self.note_place(person, now_s, self.site.places.index(station.tag))
        self.note_halt(person)

    def note(self, person: Person, time_s: float, state: State) -> None:
        self.states.append((person.index, time_s, state))

    def note_place(self, person: Person, time_s: float, place: int | None = None) -> None:
        place = int(self.site.place_of[person.body["polygon"]]) if place is None else place
        if place != person.body["place"]:
            person.body["place"] = place
            self._note_row(person, time_s, -1)

    def note_halt(self, person: Person) -> None:
        """The kernel samples only those who move, so a stop is entered for the next frame."""
        if self._ticks_per_frame:
            frame = -(-self.tick // self._ticks_per_frame)
            self._note_row(person, self.now_s, frame)

    def _note_row(self, person: Person, time_s: float, frame: int) -> None:
        body = person.body
        self._noted.append(
            (time_s, body["x"], body["y"], body["z"], person.index, body["place"], frame, body["polygon"])
        )

    def log(self) -> Records:
        """Every sample and change of place, by person and time."""
        rows = np.frombuffer(b"".join([*self._logs, np.array(self._noted, LOG).tobytes()]), LOG)
        return rows.take(np.lexsort((rows["time_s"], rows["person"])))


def _bodies(site: Site, walkers: Sequence[Walker]) -> Records:
    bodies = np.zeros(len(walkers), BODY)
    if walkers:
        columns = zip(
            *((*w.at, w.polygon, w.radius_m, w.speed_m_s, w.up_speed_m_s, w.down_speed_m_s) for w in walkers),
            strict=True,
        )
        for name, values in zip(
            ("x", "y", "z", "polygon", "radius", "speed", "speed_up", "speed_down"), columns, strict=True
        ):
            bodies[name] = values
    bodies["place"], bodies["mode"], bodies["heading_x"] = site.place_of[bodies["polygon"]], STANDING, 1.0
    return bodies
