"""What is known of a person before a muster starts, and the states that they go through."""

from dataclasses import dataclass
from enum import StrEnum

from .site import Goal, Station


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
