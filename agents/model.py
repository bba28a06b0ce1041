"""The Mesa model of a muster. A step runs the kernels up to the next decision."""

import heapq
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import mesa
import numpy as np

from ..core.arrays import Records
from ..geometry.navmesh.walking import in_sight
from .hazards import Hazards, Impairment
from .movement.bodies import LOG, STANDING, WALKING
from .movement.flow_limits import FLOW_LIMIT, LANE
from .movement.ground import Ground, Guidance, Queues, Ticks
from .movement.stepping import LOG_ROWS_PER_STEP, advance
from .person import Person
from .site import Site
from .surroundings import Surroundings
from .walker import State, Walker

# Fridolf's reduction of walking speed in smoke (second-hand).
_SLOWING_PER_M = 0.34
_CLEAR_FROM_M = 3.0
_LOOK_EVERY_S = 0.5
# People count as stuck when nobody has come nearer their goal for this long.
_STUCK_AFTER_S = 120.0
_LONGEST_STEP_S = 30.0


@dataclass(frozen=True)
class Clock:
    step_s: float = 0.1
    frame_s: float = 0.5  # between trajectory samples, a whole number of steps; 0 for none
    limit_s: float = 7200.0
    steering: bool = True
    alone: bool = False  # each walks as if nobody else were there, so nobody waits at a ladder
    from_s: float = 0.0


class MusterModel(mesa.Model):
    """Given the walkers and the hazards, a run is deterministic."""

    def __init__(self, site: Site, walkers: Sequence[Walker], hazards: Hazards, clock: Clock) -> None:
        super().__init__(rng=0)
        site.fields.trim()
        self.site, self.hazards, self.clock = site, hazards, clock
        self._ticks = Ticks(clock.step_s, round(clock.frame_s / clock.step_s), clock.steering)
        self._around = Surroundings(site, walkers, self._ticks)
        self._around.tick = math.floor(clock.from_s / clock.step_s + 1e-6)
        self.bodies, self.journal = self._around.bodies, self._around.journal
        self._buffer = np.empty(max(2048, 4 * LOG_ROWS_PER_STEP * len(walkers)), LOG)
        network = site.network
        self._ground = Ground(
            network.navmesh.polygons, network.edges, network.nodes, network.first_nodes,
            site.place_of, network.toll, np.zeros(len(network.navmesh)), network.top_speed_m_s,
        )  # fmt: skip
        limits = site.flow_limits if clock.steering else np.empty(0, FLOW_LIMIT)
        lanes = site.lanes if clock.steering else np.empty(0, LANE)
        self._queues = Queues(
            np.zeros(0 if clock.alone else len(network.ladders)),
            limits,
            np.full(limits["bottleneck"].max(initial=0) + 1, -np.inf),
            lanes,
            np.full(lanes["lane"].max(initial=0) + 2, -np.inf),
        )
        self._rims: dict[Impairment, Records] = {}
        self._next_change_s = clock.from_s
        self._next_look_s = math.inf
        self.people = [Person(self, self._around, index, walker) for index, walker in enumerate(walkers)]
        # Mesa 3.3 keeps every model alive in this table.
        getattr(mesa.Agent, "_ids", {}).pop(self, None)
        blocked = network.inside(one.closure for one in hazards.closed(clock.from_s) if not one.closure.soft)
        for person in self.people:
            person.begin(bool(blocked[person.walker.polygon]))

    @property
    def now_s(self) -> float:
        return self._around.tick * self.clock.step_s

    def run(self, on_progress: Callable[[int, int], None] | None = None) -> None:
        while self.running:
            self.step()
            if on_progress:
                on_progress(int((self.bodies["mode"] < STANDING).sum()), len(self.people))

    def step(self) -> None:
        step_s = self.clock.step_s
        # Decide now what is due within the next tick, so that nobody crosses an edge that closes in it.
        horizon_s = (self._around.tick + 1) * step_s - 1e-9
        while self._next_change_s < horizon_s:
            self._meet_hazards(self._next_change_s)
        if self._next_look_s < horizon_s:
            self._look_around(self.now_s)
        while self._around.wakings and self._around.wakings[0][0] < horizon_s:
            for person in self._waking(horizon_s):
                person.set_off(person.wakes_s)
        while self._around.seats.newly_full:
            self._around.seats.newly_full = False
            self.agents.do("reconsider", self.now_s)
        wakings = self._around.wakings
        while wakings and wakings[0][0] != self.people[wakings[0][1]].wakes_s:
            heapq.heappop(wakings)
        due_s = min(self._next_change_s, self._around.wakings[0][0] if self._around.wakings else math.inf)
        moving = self.bodies["mode"] >= WALKING
        if self.now_s >= self.clock.limit_s:
            self._give_up([p for p in self.people if p.station is None and p.state != State.TRAPPED])
            self.running = False
        elif moving.any():
            self._move(min(due_s, self._next_look_s, self.now_s + _LONGEST_STEP_S))
            # A queue that waits for its next turn is not stuck, however slow it is.
            alive_s = max(self.bodies["progress_s"][moving].max(), self._queues.bottleneck_free_s.max())
            if self.now_s - alive_s > _STUCK_AFTER_S:
                self._give_up(
                    [self.people[index] for index in np.flatnonzero(self.bodies["mode"] >= WALKING)]
                )
        elif self._around.wakings or (
            due_s < self.clock.limit_s and any(p.state == State.TRAPPED for p in self.people)
        ):
            self._around.tick = self._tick_at(due_s)
        else:
            self.running = False

    def _waking(self, horizon_s: float) -> list[Person]:
        """In a crowd the nearest to a station choose first, since they will be first in its queues."""
        due = []
        while self._around.wakings and self._around.wakings[0][0] < horizon_s:
            time_s, index = heapq.heappop(self._around.wakings)
            due += [index] * (time_s == self.people[index].wakes_s)
        if self.clock.steering and len(due) > 1:
            bodies = self.bodies[due]
            times_s = self.site.times_to_muster_s(
                bodies["polygon"], np.column_stack([bodies[axis] for axis in "xyz"])
            )
            due = [due[k] for k in np.argsort(times_s, kind="stable")]
        return [self.people[index] for index in due]

    def _tick_at(self, time_s: float) -> int:
        return max(
            self._around.tick + 1, math.floor(min(time_s, self.clock.limit_s) / self.clock.step_s + 1e-6)
        )

    def _move(self, until_s: float) -> None:
        fields, around = self.site.fields, self._around
        guidance = Guidance(fields.ways, fields.pace, fields.goal)
        around.tick, rows = advance(
            self.bodies, self._ground, guidance, self._queues, self._buffer,
            self._ticks, around.tick, self._tick_at(until_s),
        )  # fmt: skip
        if rows:
            self.journal.add_rows(self._buffer[:rows])
        eventful = np.flatnonzero(self.bodies["event"])
        for index in eventful[np.argsort(self.bodies["event_s"][eventful], kind="stable")]:
            self.people[index].respond(self.now_s)

    def _give_up(self, people: Sequence[Person]) -> None:
        for person in people:
            person.give_up(self.now_s)

    def _meet_hazards(self, now_s: float) -> None:
        network = self.site.network
        closed = frozenset(self.hazards.closed(now_s))
        if closed != self._around.closed:
            newly = network.inside(
                one.closure for one in closed - self._around.closed if not one.closure.soft
            )
            for index in np.flatnonzero(newly[self.bodies["polygon"]]):
                self.people[index].flee(now_s)
            self._around.closed = closed
            self._ground = self._ground._replace(toll=network.tolls([one.closure for one in closed]))
        visibility_m = self.hazards.visibility_m(now_s)
        self._ground.smoke_slowing[:] = (
            0.0 if visibility_m is None else _SLOWING_PER_M * np.maximum(0, _CLEAR_FROM_M - visibility_m)
        )
        told = frozenset(impairment for impairment in closed if impairment.announced_s <= now_s)
        for person in self.people:
            # If a closure was announced, its end is announced too. A trapped person forgets any closure
            # that has ended, because they keep trying to get out.
            still = {
                one
                for one in person.believed_closed
                if one in closed or (one.announced_s > now_s and person.state != State.TRAPPED)
            }
            person.believe(told | still, now_s)
        self._next_change_s = self.hazards.next_change_s(now_s)
        self._look_around(now_s)

    def _look_around(self, now_s: float) -> None:
        """Correct the belief of each person who is wrong about a closure and can see it."""
        network = self.site.network
        self._next_look_s = math.inf
        for person in self.people:
            wrong = person.believed_closed ^ self._around.closed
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
                    self._ground.toll,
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
