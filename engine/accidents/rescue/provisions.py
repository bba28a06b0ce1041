"""What an installation has for saving its people: stations, boats, a procedure and a rescue craft.

Most names are those of the study's [evacuation] keys.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ....agents.abandonment.procedure import Procedure
from ....agents.site import Station
from .limits import Limits
from .stations import StationSite


@dataclass(frozen=True)
class Boats:
    """How often a launch works, and how many die in it."""

    success: Mapping[str, Sequence[float]]  # by kind of boat and band of weather
    # By station. Where the study gives a chance of death, it replaces the launch and the rescue.
    given_fatality: Sequence[float | None]
    launch_in_heat_factor: float
    launch_in_smoke_factor: float
    failed_launch_fatality: float
    boat_fatality: float


@dataclass(frozen=True)
class Sea:
    """How people fare in the water or on a raft. Some figures are by band of weather."""

    given_fatality: Sequence[float | None]  # by station, and last for anywhere else
    fall_fatality: float
    first_pickup_s: Sequence[float]
    next_pickup_s: float
    drowning: Sequence[float]
    survival_s: tuple[float, float]
    raft_protection: float


@dataclass(frozen=True)
class Rescue:
    """`stations` and `sites` are in the same order."""

    stations: Sequence[Station]
    sites: Sequence[StationSite]
    limits: Limits
    procedure: Procedure
    boats: Boats
    sea: Sea
    breached_refuge_s: float
