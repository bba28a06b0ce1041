"""The course of one muster: people decide what is due, and the kernels move them to the next decision."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Ints, Records
from ..geometry.navmesh.walking import in_sight
from ..geometry.routing.network import Closure
from .decisions import Decider
from .hazards import Hazards, Impairment
from .journey import Journey
from .movement.bodies import LOG, STANDING, WALKING
from .movement.flow_limits import FLOW_LIMIT, LANE
from .movement.ground import Ground, Guidance, Queues, Ticks
from .movement.stepping import LOG_ROWS_PER_STEP, advance
from .site import Site
from .surroundings import Surroundings
from .walker import State, Walker

# Fridolf's reduction of walking speed in smoke (second-hand).
_SLOWING_PER_M = 0.34
_CLEAR_FROM_M = 3.0
_LOOK_EVERY_S = 0.5
# People count as stuck when nobody has come nearer their goal for this long.
_STUCK_AFTER_S = 120.0
_LONGEST_STRETCH_S = 30.0
# The kernel's log holds at least this many rows, and this many steps of everyone.
_LEAST_LOG_ROWS = 2048
_LEAST_LOG_STEPS = 4
_ROUNDING_TICKS = 1e-6


@dataclass(frozen=True)
class Clock:
    """How a muster is stepped, and for how long."""

    step_s: float = 0.1
    frame_s: float = 0.5  # between trajectory samples, a whole number of steps; 0 for none
    limit_s: float = 7200.0
    steering: bool = True
    alone: bool = False  # each walks as if nobody else were there, so nobody waits at a ladder
    from_s: float = 0.0

    def tick_of(self, time_s: float) -> int:
        return math.floor(time_s / self.step_s + _ROUNDING_TICKS)


@dataclass
class _Stretch:
    """The time from one round of decisions to the next. A pause within it changes nothing."""

    end_tick: int
    movers: Ints  # those who walk or climb at its start
    log_rows: int = 0


class Muster:
    """Everyone's journeys on one clock. The same walkers, hazards and decisions give the same muster."""

    def __init__(self, site: Site, walkers: Sequence[Walker], hazards: Hazards, clock: Clock) -> None:
        self.site, self.hazards, self.clock = site, hazards, clock
        self.running = True
        self._ticks = Ticks(clock.step_s, round(clock.frame_s / clock.step_s), clock.steering)
        self._around = Surroundings(site, walkers, self._ticks, clock.tick_of(clock.from_s))
        self.bodies, self.journal = self._around.bodies, self._around.journal
        self.people = [Journey(self._around, index, walker) for index, walker in enumerate(walkers)]
        self._log = np.empty(max(_LEAST_LOG_ROWS, _LEAST_LOG_STEPS * LOG_ROWS_PER_STEP * len(walkers)), LOG)
        self._ground = _clear_ground(site)
        self._queues = _empty_queues(site, clock)
        self._rims: dict[Impairment, Records] = {}
        self._next_change_s = clock.from_s
        self._next_look_s = math.inf
        self._stretch: _Stretch | None = None

    def begin(self, deciders: Sequence[Decider]) -> None:
        blocked = self.site.network.inside(_barriers(self.hazards.closed(self.clock.from_s)))
        for person, decider in zip(self.people, deciders, strict=True):
            person.begin(decider, blocked=bool(blocked[person.walker.polygon]))

    @property
    def now_s(self) -> float:
        return self._around.tick * self.clock.step_s

    @property
    def arrived(self) -> int:
        return int((self.bodies["mode"] < STANDING).sum())

    def run_for(self, ticks: int) -> None:
        """The clock goes on even if the muster ends."""
        pause_tick = self._around.tick + ticks
        while self.running and self._around.tick < pause_tick:
            self.step(pause_tick)
        self._around.tick = pause_tick

    def step(self, pause_tick: int | None = None) -> None:
        """Go on to the next decision, or to `pause_tick` if that comes first."""
        if self._stretch is None or self._ask_when_to_go():
            self._decide()
            self._stretch = self._next_stretch()
        if self._stretch is None:
            self._end()
            return
        until_tick = min(self._stretch.end_tick, self._tick_at(self._around.questions.next_s))
        self._pass_time(self._stretch, until_tick if pause_tick is None else min(until_tick, pause_tick))

    def _decide(self) -> None:
        """Decide now what is due within the next tick, so that nobody crosses an edge that closes in it."""
        around = self._around
        while self._next_change_s < around.horizon_s:
            self._meet_hazards(self._next_change_s)
        if self._next_look_s < around.horizon_s:
            self._look_around(self.now_s)
        self._ask_when_to_go()
        while due := around.wakings.take_due(around.horizon_s):
            for index in self._nearest_first(list(due)):
                self.people[index].wake(due[index])
        while around.seats.newly_full:
            around.seats.newly_full = False
            for person in self.people:
                person.reconsider(self.now_s)

    def _ask_when_to_go(self) -> bool:
        """Returns whether any answer is not the usual one, which was planned for."""
        unplanned = False
        while due := self._around.questions.take_due(self._around.horizon_s):
            for index, time_s in due.items():
                unplanned |= self.people[index].decide_when_to_go(time_s)
        return unplanned

    def _nearest_first(self, indices: list[int]) -> list[int]:
        """In a crowd the nearest to a station choose first, since they will be first in its queues."""
        if not self.clock.steering or len(indices) == 1:
            return indices
        bodies = self.bodies[indices]
        positions = np.column_stack([bodies[axis] for axis in "xyz"])
        times_s = self.site.times_to_muster_s(bodies["polygon"], positions)
        return [indices[rank] for rank in np.argsort(times_s, kind="stable")]

    def _next_stretch(self) -> _Stretch | None:
        """None if the time is up, or nothing more can happen."""
        if self.now_s >= self.clock.limit_s:
            return None
        around = self._around
        due_s = min(self._next_change_s, around.wakings.next_s)
        movers = np.flatnonzero(self.bodies["mode"] >= WALKING)
        if len(movers):
            end_s = min(due_s, self._next_look_s, self.now_s + _LONGEST_STRETCH_S)
            return _Stretch(self._tick_at(end_s), movers)
        anyone_due = min(around.wakings.next_s, around.questions.next_s) < math.inf
        if anyone_due or (due_s < self.clock.limit_s and self._hazards_could_move_anyone()):
            return _Stretch(self._tick_at(due_s), movers)
        return None

    def _hazards_could_move_anyone(self) -> bool:
        return any(person.state == State.TRAPPED or person.stays for person in self.people)

    def _end(self) -> None:
        time_is_up = self.now_s >= self.clock.limit_s
        for person in self.people:
            outside = person.station is None and person.state != State.TRAPPED
            if person.stays or (time_is_up and outside):
                person.give_up(self.now_s)
        self.running = False

    def _tick_at(self, time_s: float) -> int:
        return max(self._around.tick + 1, self.clock.tick_of(min(time_s, self.clock.limit_s)))

    def _pass_time(self, stretch: _Stretch, until_tick: int) -> None:
        if len(stretch.movers):
            self._move(stretch, until_tick)
        else:
            self._around.tick = until_tick
        eventful = np.flatnonzero(self.bodies["event"])
        if len(eventful) == 0 and self._around.tick == until_tick < stretch.end_tick:
            return
        self._stretch = None
        for index in eventful[np.argsort(self.bodies["event_s"][eventful], kind="stable")]:
            self.people[index].respond(self.now_s)
        if len(stretch.movers):
            self._give_up_if_stuck(stretch)

    def _move(self, stretch: _Stretch, until_tick: int) -> None:
        """The kernel stops sooner if someone has an event, or its log is full."""
        fields, around = self.site.fields, self._around
        guidance = Guidance(fields.ways, fields.pace, fields.goal)
        log = self._log[stretch.log_rows :]
        around.tick, rows = advance(
            self.bodies, self._ground, guidance, self._queues, log, self._ticks, around.tick, until_tick
        )
        if rows:
            self.journal.add_rows(log[:rows])
            stretch.log_rows += rows

    def _give_up_if_stuck(self, stretch: _Stretch) -> None:
        # A queue that waits for its next turn is not stuck, however slow it is.
        alive_s = max(self.bodies["progress_s"][stretch.movers].max(), self._queues.bottleneck_free_s.max())
        if self.now_s - alive_s > _STUCK_AFTER_S:
            for index in np.flatnonzero(self.bodies["mode"] >= WALKING):
                self.people[index].give_up(self.now_s)

    def _meet_hazards(self, now_s: float) -> None:
        network, around = self.site.network, self._around
        closed = frozenset(self.hazards.closed(now_s))
        if closed != around.closed:
            newly_closed = network.inside(_barriers(closed - around.closed))
            for index in np.flatnonzero(newly_closed[self.bodies["polygon"]]):
                self.people[index].flee(now_s)
            around.closed = closed
            toll = network.tolls([impairment.closure for impairment in closed])
            self._ground = self._ground._replace(toll=toll)
        visibility_m = self.hazards.visibility_m(now_s)
        self._ground.smoke_slowing[:] = (
            0.0 if visibility_m is None else _SLOWING_PER_M * np.maximum(0, _CLEAR_FROM_M - visibility_m)
        )
        told = frozenset(impairment for impairment in closed if impairment.announced_s <= now_s)
        for person in self.people:
            # If a closure was announced, its end is announced too. A trapped person forgets any closure
            # that has ended, because they keep trying to get out.
            remembered = {
                impairment
                for impairment in person.believed_closed
                if impairment in closed or (impairment.announced_s > now_s and person.state != State.TRAPPED)
            }
            person.believe(told | remembered, now_s)
        self._next_change_s = self.hazards.next_change_s(now_s)
        self._look_around(now_s)

    def _look_around(self, now_s: float) -> None:
        """Correct the belief of each person who is wrong about a closure and can see it."""
        self._next_look_s = math.inf
        for person in self.people:
            wrong = person.believed_closed ^ self._around.closed
            if wrong and person.station is None:
                self._next_look_s = now_s + max(_LOOK_EVERY_S, self.clock.step_s)
                seen = {impairment for impairment in wrong if self._sees(person, impairment)}
                person.believe(person.believed_closed ^ seen, now_s)

    def _sees(self, person: Journey, impairment: Impairment) -> bool:
        if person.polygon in impairment.closure.polygons:
            return True
        network, rim = self.site.network, self._rim(impairment)
        x, y, _ = person.position
        return in_sight(
            network.navmesh.polygons, network.edges, self._ground.toll, person.polygon, x, y, rim,
            impairment.sight_m,
        )  # fmt: skip

    def _rim(self, impairment: Impairment) -> Records:
        if impairment not in self._rims:
            network = self.site.network
            edges = network.rim(impairment.closure)
            self._rims[impairment] = network.edges[edges[edges < len(network.navmesh.edges)]]
        return self._rims[impairment]


def _barriers(impairments: Iterable[Impairment]) -> list[Closure]:
    """The closures that nobody may enter."""
    return [impairment.closure for impairment in impairments if not impairment.closure.soft]


def _clear_ground(site: Site) -> Ground:
    network = site.network
    no_smoke = np.zeros(len(network.navmesh))
    return Ground(
        network.navmesh.polygons, network.edges, network.nodes, network.first_nodes,
        site.place_of, network.toll, no_smoke, network.top_speed_m_s,
    )  # fmt: skip


def _empty_queues(site: Site, clock: Clock) -> Queues:
    flow_limits = site.flow_limits if clock.steering else np.empty(0, FLOW_LIMIT)
    lanes = site.lanes if clock.steering else np.empty(0, LANE)
    return Queues(
        ladder_free_s=np.zeros(0 if clock.alone else len(site.network.ladders)),
        flow_limits=flow_limits,
        bottleneck_free_s=np.full(flow_limits["bottleneck"].max(initial=0) + 1, -np.inf),
        lanes=lanes,
        # Lanes come in pairs, one for each direction, and the last in use can be the first of its pair.
        lane_used_s=np.full(lanes["lane"].max(initial=0) + 2, -np.inf),
    )
