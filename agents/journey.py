"""One person's way through a muster: it puts their decisions into effect, and steers their body."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..geometry.routing.network import Closure
from .decisions import Decider, Way, ask_station, ask_way
from .departure import REACTION_S, Departure
from .hazards import Impairment
from .movement.bodies import ABSENT, ARRIVED, BLOCKED, CLIMBING, NOTHING, STANDING, WALKING
from .site import Goal, Station
from .surroundings import Surroundings
from .walker import State, Walker

_NO_AIM = -1
# The closures with which to look for a way, in turn.
_Attempts = Sequence[frozenset[Closure]]


class _Plan(NamedTuple):
    stations: Sequence[tuple[Station, ...]]  # groups, the best first
    way: Way


class Journey:
    """What one person is doing and believes. `index` is their row among the bodies."""

    _decider: Decider

    def __init__(self, surroundings: Surroundings, index: int, walker: Walker) -> None:
        self.index = index
        self.walker = walker
        self.body = surroundings.bodies[index]
        self.departure = Departure(walker)
        self.state = State.WORKING
        self.believed_closed: frozenset[Impairment] = frozenset()
        self.wanted_station = walker.station
        self.station: Station | None = None
        self.start_s = 0.0
        self.muster_s = math.nan
        self.dropped_work = False
        self.skipped_tasks: list[str] = []
        self.skipped_areas: list[str] = []  # of those that they chose to pass
        self._around = surroundings
        self._site = surroundings.site
        self._started = False
        self._plan: _Plan | None = None
        self._tasks = list(walker.tasks)
        self._passed_areas: set[str] = set()
        self._goals: tuple[Goal, ...] = ()
        self._room_needed = 0.0 if walker.choices else walker.weight

    @property
    def polygon(self) -> int:
        return int(self.body["polygon"])

    @property
    def position(self) -> tuple[float, float, float]:
        return float(self.body["x"]), float(self.body["y"]), float(self.body["z"])

    @property
    def origin(self) -> str:
        return self._site.places[int(self._site.place_of[self.walker.polygon])]

    @property
    def area(self) -> str:
        return self._site.places[int(self._site.place_of[self.polygon])]

    @property
    def in_danger(self) -> bool:
        return self.departure.danger_s < self._around.horizon_s and self.departure.danger_s <= self.start_s

    @property
    def stays(self) -> bool:
        """Whether they have not set off, by a decision of their own."""
        return not (self._started or self.departure.is_usual)

    def walking_times_s(self) -> dict[str, float]:
        site = self._site
        closures = frozenset(known.closure for known in self.believed_closed if not known.closure.soft)
        attempts = site.ladders_last(closures | site.off_routes, self.walker.climbs_ladders)
        times_s = {}
        for station in site.stations:
            field = site.fields.to((station,), self._first_open((station,), attempts))
            route = site.network.route(field, self.polygon, np.array(self.position))
            times_s[station.tag] = route.time_s if route else math.inf
        return times_s

    def begin(self, decider: Decider, *, blocked: bool) -> None:
        """Someone who is at their station with nothing to do is mustered now, unless it is `blocked`."""
        self._decider = decider
        here = self._site.station_at(self.polygon)
        if here and not blocked and not self._tasks:
            plan = self._make_plan()
            has_room = self._around.seats.has_room(here, self._room_needed)
            if here in plan.stations[0] and has_room and not plan.way.via:
                self._muster(here, 0.0)
                return
        self._note_departure()

    def decide_when_to_go(self, now_s: float) -> bool:
        """Returns whether the muster may now go otherwise than by the usual rule."""
        was_usual = self.departure.is_usual
        self.departure.decide(self._decider, now_s)
        self._note_departure()
        return not (was_usual and self.departure.is_usual)

    def _note_departure(self) -> None:
        self.start_s = self.departure.start_s
        self._around.wakings[self.index] = self.start_s
        self._around.questions[self.index] = self.departure.next_question_s

    def flee(self, now_s: float) -> None:
        """Their own floor has closed. Whoever is at a task drops it, and whoever is at work decides anew."""
        wakings, questions = self._around.wakings, self._around.questions
        if self.state == State.WORKING and now_s < self.departure.danger_s:
            self.departure.endanger(now_s)
            questions[self.index] = now_s
        elif self.state == State.SECURING and now_s + REACTION_S < wakings[self.index]:
            self.dropped_work = True
            wakings[self.index] = now_s + REACTION_S

    def wake(self, now_s: float) -> None:
        """Leave their work, or go on after a task."""
        if not self._started:
            self._started = True
            self._around.questions[self.index] = math.inf
            self.dropped_work = self.departure.drops_work
            while self._tasks and self.departure.drops_tasks:
                self._skip_task()
        self._go_on(now_s)

    def believe(self, closed: frozenset[Impairment], now_s: float) -> None:
        if closed != self.believed_closed:
            self.believed_closed = closed
            self.reconsider(now_s)

    def reconsider(self, now_s: float) -> None:
        self._plan = None
        # A person on a ladder chooses a new route only after leaving it.
        free = self.body["mode"] != CLIMBING and self.body["event"] == NOTHING
        if free and self.state in (State.ESCAPING, State.TRAPPED):
            self._go_on(max(now_s, self.body["go_s"]))

    def respond(self, now_s: float) -> None:
        """Act on the event that the kernel reported."""
        event = self.body["event"]
        self.body["event"] = NOTHING
        if event == BLOCKED:
            self.believed_closed |= self._around.impairments_at(int(self.body["barrier"]))
            self._plan = None
        else:
            now_s = float(self.body["event_s"])
        if event == ARRIVED and self._turned_away():
            self._plan = None
            for key in ("x", "y", "z", "polygon"):
                self.body[key] = self.body[f"before_{key}"]
        self._go_on(now_s)

    def give_up(self, now_s: float) -> None:
        self._stop(State.STUCK, now_s)

    def _turned_away(self) -> bool:
        here = self._site.station_at(self.polygon)
        return (
            here is not None
            and here in self._goals
            and not self._around.seats.has_room(here, self._room_needed)
        )

    def _make_plan(self) -> _Plan:
        stations = self.walker.choices or self._site.choices(self.walker.station)
        chosen = ask_station(self._decider, self._site)
        self.wanted_station = chosen or self.walker.station
        return _Plan([(chosen,), *stations] if chosen else stations, ask_way(self._decider, self._site))

    def _go_on(self, now_s: float) -> None:
        """Take the first of these that can be done: get off closed floor, do a task, pass an area, muster."""
        site = self._site
        self.body["go_s"] = now_s
        self._around.journal.note_place(self.index, now_s, int(site.place_of[self.polygon]))
        plan = self._plan = self._plan or self._make_plan()
        believed = frozenset(impairment.closure for impairment in self.believed_closed)
        shunned = site.off_routes | {site.avoiding(tag) for tag in plan.way.avoid}
        attempts = site.ladders_last(believed | shunned, self.walker.climbs_ladders)
        closures = attempts[-1] - shunned
        if not (
            self._leaves_closed_floor(closures, now_s)
            or self._goes_to_task(closures, attempts, now_s)
            or self._goes_to_area(plan.way.via, attempts, now_s)
            or self._goes_to_station(plan.stations, attempts, now_s)
        ):
            self._seek_shade(now_s)

    def _leaves_closed_floor(self, closures: frozenset[Closure], now_s: float) -> bool:
        """Towards a station if that is not much worse, and otherwise by the shortest way."""
        fields, polygon = self._site.fields, self.polygon
        caught_in = [closure for closure in closures if not closure.soft and polygon in closure.polygons]
        if not caught_in:
            return False
        bearable_s = min(closure.bearable_s for closure in caught_in)
        goals = self.walker.choices[0] if self.walker.choices else tuple(self._site.stations)
        slot, state = fields.way_out(goals, closures), State.ESCAPING
        exposed_s = fields.exposure_s(slot, self.body)
        if exposed_s > bearable_s:
            nearest = fields.way_out((), closures)
            if exposed_s > fields.exposure_s(nearest, self.body) + bearable_s:
                slot, state = nearest, State.TRAPPED
        if not fields.leads_from(slot, polygon):
            return False
        self._walk((), slot, state, now_s)
        return True

    def _goes_to_task(self, closures: frozenset[Closure], attempts: _Attempts, now_s: float) -> bool:
        fields = self._site.fields
        while self._tasks:
            goal = self._tasks[0].goal
            if not any(goal.polygons[closure.polygons].any() for closure in closures if closure.soft):
                slot = fields.slot((goal,), self._first_open((goal,), attempts))
                if fields.goal[slot, self.polygon]:
                    self._stop(State.SECURING, now_s)
                    self._around.wakings[self.index] = now_s + self._tasks.pop(0).duration_s
                    return True
                if fields.leads_from(slot, self.polygon):
                    self._walk((goal,), slot, State.ESCAPING, now_s)
                    return True
            self._skip_task()
        return False

    def _skip_task(self) -> None:
        self.skipped_tasks.append(self._tasks.pop(0).goal.tag)

    def _goes_to_area(self, tags: Sequence[str], attempts: _Attempts, now_s: float) -> bool:
        fields = self._site.fields
        for tag in tags:
            if tag not in self._passed_areas and tag != self.area:
                goals = (self._site.floor_of(tag),)
                slot = fields.slot(goals, self._first_open(goals, attempts))
                if fields.leads_from(slot, self.polygon):
                    self._walk(goals, slot, State.ESCAPING, now_s)
                    return True
                self.skipped_areas.append(tag)
            self._passed_areas.add(tag)
        return False

    def _goes_to_station(
        self, groups: Sequence[tuple[Station, ...]], attempts: _Attempts, now_s: float
    ) -> bool:
        fields, polygon = self._site.fields, self.polygon
        for group in groups:
            stations = self._around.seats.with_room(group, self._room_needed)
            if not stations:
                continue
            closures = self._first_open(stations, attempts)
            slot = fields.slot(stations, closures)
            if fields.goal[slot, polygon] and (here := self._site.station_at(polygon)):
                self._muster(here, now_s)
                return True
            if fields.leads_from(slot, polygon):
                if choice := self._around.queue_choice:
                    slot = choice.field(self.index, self.body, stations, closures, now_s)
                self._walk(stations, slot, State.ESCAPING, now_s)
                return True
        return False

    def _seek_shade(self, now_s: float) -> None:
        fields, polygon = self._site.fields, self.polygon
        slot = self._around.shade.field(self.believed_closed, polygon)
        if slot is not None and fields.leads_from(slot, polygon) and not fields.goal[slot, polygon]:
            self._walk((), slot, State.TRAPPED, now_s)
        else:
            self._stop(State.TRAPPED, now_s)

    def _first_open(self, goals: tuple[Goal, ...], attempts: _Attempts) -> frozenset[Closure]:
        fields = self._site.fields
        for closures in attempts[:-1]:
            if fields.leads_from(fields.slot(goals, closures), self.polygon):
                return closures
        return attempts[-1]

    def _walk(self, goals: tuple[Goal, ...], slot: int, state: State, now_s: float) -> None:
        self._goals = goals
        self.body["mode"] = WALKING
        self.body["field"] = slot
        self.body["aim"] = _NO_AIM
        self.body["best_s"] = math.inf
        self.body["progress_s"] = now_s
        self._become(state, now_s)

    def _stop(self, state: State, now_s: float) -> None:
        self.body["mode"] = STANDING
        self._around.journal.note_halt(self.index, self._around.tick)
        self._become(state, now_s)

    def _muster(self, station: Station, now_s: float) -> None:
        self.station, self.muster_s = station, now_s
        self._stop(State.AT_SEA if station.role == "sea" else State.MUSTERED, now_s)
        self.body["mode"] = ABSENT
        around = self._around
        around.seats.take(station, self._room_needed)
        around.journal.note_place(self.index, now_s, self._site.places.index(station.tag))
        around.journal.note_halt(self.index, around.tick)

    def _become(self, state: State, now_s: float) -> None:
        if state != self.state:
            self.state = state
            self._around.journal.note_state(self.index, now_s, state)
