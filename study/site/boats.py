"""Which boat each station has, and how long each step of abandonment takes."""

import math

from ...agents.abandonment.procedure import Procedure
from ..input.schema.muster_keys import Station
from ..input.schema.study_file import StudyFile


def boat_of(station: Station, study: StudyFile) -> str:
    """Empty for none. A refuge has a boat of its own only if the study says so, or has no other."""
    if station.boat:
        return "" if station.boat == "none" else station.boat
    if station.seats is not None:
        return "raft" if station.role == "sea" else "davit"
    elsewhere = any(
        one.boat != "none" and (one.boat or one.seats is not None or not (one.refuge or one.role == "sea"))
        for one in study.muster_stations
        if one is not station
    )
    return "" if station.role == "sea" or (station.refuge and elsewhere) else "davit"


def seats_of(station: Station) -> float:
    return next((one for one in (station.seats, station.capacity) if one is not None), math.inf)


def procedure_of(study: StudyFile) -> Procedure:
    keys = study.evacuation
    return Procedure(
        keys.headcount_s,
        keys.longest_headcount_s,
        keys.decision_s,
        study.accidents.launch_s,
        keys.longest_wait_s,
    )
