"""A person: the Mesa agent that decides where to go."""

import math

import mesa

from ..geometry.routing.network import Closure
from .hazards import Impairment
from .movement.bodies import ABSENT, ARRIVED, BLOCKED, CLIMBING, NOTHING, STANDING, WALKING
from .site import Goal, Station
from .surroundings import Surroundings
from .walker import State, Walker

_REACTION_S = 3.0


class Person(mesa.Agent):
    def __init__(self, model: mesa.Model, surroundings: Surroundings, index: int, walker: Walker) -> None:
        super().__init__(model)
        self.index = index
        self.walker = walker
        self.body = surroundings.bodies[index]
        self._around = surroundings
        self.state = State.WORKING
        self.believed_closed: frozenset[Impairment] = frozenset()
        self.station: Station | None = None
        self.start_s = 0.0
        self.wakes_s = math.inf
        self.dropped_work = False
        self.muster_s = math.nan
        self.skipped_tasks: list[str] = []
        self._tasks = list(walker.tasks)
        self._goals: tuple[Goal, ...] = ()
        self._choices = walker.choices or surroundings.site.choices(walker.station)
        self._room_needed = 0.0 if walker.choices else walker.weight

    def begin(self, blocked: bool) -> None:
        """Someone with no task who is at their station is mustered now, if it has room and is not
        `blocked`."""
        here = self._around.site.station_at(self.walker.polygon)
        wanted = self._choices[0]
        if (
            here
            and not blocked
            and here in wanted
            and not self._tasks
            and self._around.seats.has_room(here, self._room_needed)
        ):
            self._muster(here, 0.0)
            return
        self._decide_when_to_go()

    def _decide_when_to_go(self) -> None:
        """Secure the work after the alarm, unless there is danger here. Then drop it, and any task too."""
        alerted_s, endangered_s = self.walker.cues
        self.start_s = min(alerted_s + self.walker.start_s, endangered_s + _REACTION_S)
        if self.start_s < alerted_s + self.walker.start_s:
            self.dropped_work = True
            self.skipped_tasks += [task.goal.tag for task in self._tasks]
            self._tasks.clear()
        if self.start_s < math.inf:
            self._wake_at(self.start_s)

    def _wake_at(self, time_s: float) -> None:
        self.wakes_s = time_s
        self._around.wake(self.index, time_s)

    def flee(self, now_s: float) -> None:
        """Their own floor has closed. Whoever is still at work drops it."""
        if self.state in (State.WORKING, State.SECURING) and now_s + _REACTION_S < self.wakes_s:
            self.start_s, self.dropped_work = min(self.start_s, now_s + _REACTION_S), True
            self._wake_at(now_s + _REACTION_S)

    def set_off(self, now_s: float) -> None:
        self.body["go_s"] = now_s
        self._choose_way(now_s)

    def believe(self, closed: frozenset[Impairment], now_s: float) -> None:
        if closed != self.believed_closed:
            self.believed_closed = closed
            self.reconsider(now_s)

    def reconsider(self, now_s: float) -> None:
        # A person on a ladder chooses a new route only after leaving it.
        free = self.body["mode"] != CLIMBING and self.body["event"] == NOTHING
        if free and self.state in (State.ESCAPING, State.TRAPPED):
            self.set_off(max(now_s, self.body["go_s"]))

    def respond(self, now_s: float) -> None:
        """Act on the event that the kernel reported."""
        event, self.body["event"] = self.body["event"], NOTHING
        if event == BLOCKED:
            self.believed_closed |= self._around.impairments_at(int(self.body["barrier"]))
        else:
            now_s = float(self.body["event_s"])
        if event == ARRIVED and self._turned_away():
            for key in ("x", "y", "z", "polygon"):
                self.body[key] = self.body[f"before_{key}"]
        self.set_off(now_s)

    def give_up(self, now_s: float) -> None:
        self._stop(State.STUCK, now_s)

    def _turned_away(self) -> bool:
        here = self._around.site.station_at(int(self.body["polygon"]))
        return (
            here is not None
            and here in self._goals
            and not self._around.seats.has_room(here, self._room_needed)
        )

    def _choose_way(self, now_s: float) -> None:
        site, polygon = self._around.site, int(self.body["polygon"])
        self._around.journal.note_place(self.index, now_s, int(site.place_of[polygon]))
        closures = frozenset(impairment.closure for impairment in self.believed_closed)
        in_turn = site.ladders_last(closures | site.off_routes, self.walker.climbs_ladders)
        closures = in_turn[-1] - site.off_routes
        caught_in = [closure for closure in closures if not closure.soft and polygon in closure.polygons]
        if caught_in and self._gets_out(polygon, closures, min(one.bearable_s for one in caught_in), now_s):
            return
        while self._tasks:
            task = self._tasks[0]
            if any(task.goal.polygons[one.polygons].any() for one in closures if one.soft):
                self.skipped_tasks.append(self._tasks.pop(0).goal.tag)
                continue
            slot = site.fields.slot((task.goal,), self._first_open((task.goal,), in_turn))
            if site.fields.goal[slot, polygon]:
                self._stop(State.SECURING, now_s)
                self._wake_at(now_s + self._tasks.pop(0).duration_s)
                return
            if site.fields.leads_from(slot, polygon):
                self._walk((task.goal,), slot, State.ESCAPING, now_s)
                return
            self.skipped_tasks.append(self._tasks.pop(0).goal.tag)
        for group in self._choices:
            stations = self._around.seats.with_room(group, self._room_needed)
            if not stations:
                continue
            closed = self._first_open(stations, in_turn)
            slot = site.fields.slot(stations, closed)
            if site.fields.goal[slot, polygon] and (here := site.station_at(polygon)):
                self._muster(here, now_s)
                return
            if site.fields.leads_from(slot, polygon):
                if choice := self._around.queue_choice:
                    slot = choice.field(self.index, self.body, stations, closed, now_s)
                self._walk(stations, slot, State.ESCAPING, now_s)
                return
        shade = self._around.shade.field(self.believed_closed, polygon)
        if (
            shade is not None
            and site.fields.leads_from(shade, polygon)
            and not site.fields.goal[shade, polygon]
        ):
            self._walk((), shade, State.TRAPPED, now_s)
        else:
            self._stop(State.TRAPPED, now_s)

    def _first_open(self, goals: tuple[Goal, ...], in_turn: list[frozenset[Closure]]) -> frozenset[Closure]:
        fields, polygon = self._around.site.fields, int(self.body["polygon"])
        return next(
            (one for one in in_turn[:-1] if fields.leads_from(fields.slot(goals, one), polygon)), in_turn[-1]
        )

    def _gets_out(self, polygon: int, closures: frozenset[Closure], bearable_s: float, now_s: float) -> bool:
        """Leave closed floor towards a station if that is not much worse, and otherwise by the shortest
        way."""
        fields = self._around.site.fields
        goals = self._choices[0] if self.walker.choices else tuple(self._around.site.stations)
        slot, state = fields.way_out(goals, closures), State.ESCAPING
        exposed_s = fields.exposure_s(slot, self.body)
        if exposed_s > bearable_s:
            nearest = fields.way_out((), closures)
            if exposed_s > fields.exposure_s(nearest, self.body) + bearable_s:
                slot, state = nearest, State.TRAPPED
        if fields.leads_from(slot, polygon):
            self._walk((), slot, state, now_s)
        return fields.leads_from(slot, polygon)

    def _walk(self, goals: tuple[Goal, ...], slot: int, state: State, now_s: float) -> None:
        body, self._goals = self.body, goals
        body["mode"], body["field"], body["aim"] = WALKING, slot, -1
        body["best_s"], body["progress_s"] = math.inf, now_s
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
        around.journal.note_place(self.index, now_s, around.site.places.index(station.tag))
        around.journal.note_halt(self.index, around.tick)

    def _become(self, state: State, now_s: float) -> None:
        if state != self.state:
            self.state = state
            self._around.journal.note_state(self.index, now_s, state)
