"""A person: the Mesa agent that decides where to go."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import StrEnum
from typing import TYPE_CHECKING

import mesa

from .bodies import ABSENT, ARRIVED, BLOCKED, CLIMBING, NOTHING, STANDING, WALKING
from .hazards import Impairment
from .site import Goal, Station

if TYPE_CHECKING:
    from .model import MusterModel


class State(StrEnum):
    WORKING = "working"
    SECURING = "securing"
    ESCAPING = "escaping"
    MUSTERED = "mustered"
    AT_SEA = "sea"
    TRAPPED = "trapped"
    STUCK = "stuck"
    DEAD = "dead"


@dataclass(frozen=True)
class Task:
    goal: Goal
    duration_s: float


@dataclass(frozen=True, slots=True)
class Walker:
    """Who someone is and where they start. `weight` is the number of persons they count for."""

    polygon: int
    at: tuple[float, float, float]
    origin: str
    weight: float
    start_s: float
    speed_m_s: float
    up_speed_m_s: float
    down_speed_m_s: float
    radius_m: float
    profile: str = ""
    climbs_ladders: bool = True
    station: Station | None = None
    tasks: tuple[Task, ...] = ()
    alarm_s: float = math.inf  # from then until `start_s` they secure their work


class Person(mesa.Agent):  # type: ignore[misc]
    model: MusterModel

    def __init__(self, model: MusterModel, index: int, walker: Walker) -> None:
        super().__init__(model)
        self.index = index
        self.walker = walker
        self.body = model.bodies[index]
        self.state = State.WORKING
        self.believed_closed: frozenset[Impairment] = frozenset()
        self.station: Station | None = None
        self.muster_s = math.nan
        self.skipped_tasks: list[str] = []
        self._tasks = list(walker.tasks)
        self._goals: tuple[Goal, ...] = ()

    def begin(self) -> None:
        """At the leak: whoever is already at the station they would go to has mustered."""
        here = self.model.site.station_at(self.walker.polygon)
        wanted = self.model.site.choices(self.walker.station)[0]
        if here and here in wanted and not self._tasks and self.model.has_room(here, self):
            self._muster(here, 0.0)
            return
        if self.walker.alarm_s < self.walker.start_s:
            self.model.note(self, self.walker.alarm_s, State.SECURING)
        self.model.wake(self, self.walker.start_s)

    def set_off(self, now_s: float) -> None:
        self.body["go_s"] = now_s
        self._choose_way(now_s)

    def believe(self, closed: frozenset[Impairment], now_s: float) -> None:
        if closed != self.believed_closed:
            self.believed_closed = closed
            self.reconsider(now_s)

    def reconsider(self, now_s: float) -> None:
        # Someone on a ladder thinks again at its end.
        free = self.body["mode"] != CLIMBING and self.body["event"] == NOTHING
        if free and self.state in (State.ESCAPING, State.TRAPPED):
            self.set_off(max(now_s, self.body["go_s"]))

    def respond(self, now_s: float) -> None:
        """Act on the event that the kernel reported."""
        event, self.body["event"] = self.body["event"], NOTHING
        if event == BLOCKED:
            self.believed_closed |= self.model.impairments_at(int(self.body["barrier"]))
        else:
            now_s = float(self.body["event_s"])
        if event == ARRIVED and self._turned_away():
            for key in ("x", "y", "z", "polygon"):
                self.body[key] = self.body[f"before_{key}"]
        self.set_off(now_s)

    def give_up(self, now_s: float) -> None:
        self._stop(State.STUCK, now_s)

    def _turned_away(self) -> bool:
        here = self.model.site.station_at(int(self.body["polygon"]))
        return here is not None and here in self._goals and not self.model.has_room(here, self)

    def _choose_way(self, now_s: float) -> None:
        site, polygon = self.model.site, int(self.body["polygon"])
        self.model.note_place(self, now_s)
        closures = frozenset(impairment.closure for impairment in self.believed_closed)
        if not self.walker.climbs_ladders:
            closures |= {site.ladders}
        if any(polygon in closure.polygons for closure in closures if not closure.soft):
            for goals, state in ((tuple(site.stations), State.ESCAPING), ((), State.TRAPPED)):
                slot = site.fields.way_out(goals, closures)
                if site.fields.leads_from(slot, polygon):
                    self._walk((), slot, state, now_s)
                    return
        while self._tasks:
            task = self._tasks[0]
            slot = site.fields.slot((task.goal,), closures)
            if site.fields.goal[slot, polygon]:
                self._stop(State.SECURING, now_s)
                self.model.wake(self, now_s + self._tasks.pop(0).duration_s)
                return
            if site.fields.leads_from(slot, polygon):
                self._walk((task.goal,), slot, State.ESCAPING, now_s)
                return
            self.skipped_tasks.append(self._tasks.pop(0).goal.tag)
        for group in site.choices(self.walker.station):
            stations = self.model.with_room(group, self)
            if not stations:
                continue
            slot = site.fields.slot(stations, closures)
            if site.fields.goal[slot, polygon] and (here := site.station_at(polygon)):
                self._muster(here, now_s)
                return
            if site.fields.leads_from(slot, polygon):
                self._walk(stations, slot, State.ESCAPING, now_s)
                return
        self._stop(State.TRAPPED, now_s)

    def _walk(self, goals: tuple[Goal, ...], slot: int, state: State, now_s: float) -> None:
        body, self._goals = self.body, goals
        body["mode"], body["field"], body["aim"] = WALKING, slot, -1
        body["best_s"], body["progress_s"] = math.inf, now_s
        self._become(state, now_s)

    def _stop(self, state: State, now_s: float) -> None:
        self.body["mode"] = STANDING
        self.model.note_halt(self)
        self._become(state, now_s)

    def _muster(self, station: Station, now_s: float) -> None:
        self.station, self.muster_s = station, now_s
        self._stop(State.AT_SEA if station.role == "sea" else State.MUSTERED, now_s)
        self.body["mode"] = ABSENT
        self.model.admit(self, station, now_s)

    def _become(self, state: State, now_s: float) -> None:
        if state != self.state:
            self.state = state
            self.model.note(self, now_s, state)
