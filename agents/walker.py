"""What is known of a person before a muster starts, and the states that they go through."""

import math
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

from .site import Goal, Station


class State(StrEnum):
    """What a person is doing, or what has become of them, as the result tables name it."""

    WORKING = "working"
    SECURING = "securing"
    ESCAPING = "escaping"
    MUSTERED = "mustered"
    AT_SEA = "sea"
    TRAPPED = "trapped"
    STUCK = "stuck"
    DEAD = "dead"
    AWAY = "away"


@dataclass(frozen=True)
class Task:
    """Something that a person does at a place, before they muster."""

    goal: Goal
    duration_s: float


class Cues(NamedTuple):
    """What a person notices where they start.

    In a drill, everyone is alerted at once and nobody is in danger.
    """

    alerted_s: float = 0.0  # by the alarm, or by a leak nearby
    endangered_s: float = math.inf  # by a roaring leak, gas, smoke, heat or blast


_DRILL = Cues()


@dataclass(frozen=True, slots=True)
class Walker:
    """Who someone is and where they start. `weight` is the number of persons they count for."""

    polygon: int
    at: tuple[float, float, float]
    origin: str
    weight: float
    start_s: float  # after being alerted
    speed_m_s: float
    up_speed_m_s: float
    down_speed_m_s: float
    radius_m: float
    profile: str = ""
    climbs_ladders: bool = True
    station: Station | None = None
    tasks: tuple[Task, ...] = ()
    cues: Cues = _DRILL
    own_delay: bool = False  # the study gives this person a delay, which holds in accidents too

    # After the muster: the stations to make for, best first. Seats in their boats are booked elsewhere.
    choices: tuple[tuple[Station, ...], ...] = ()
