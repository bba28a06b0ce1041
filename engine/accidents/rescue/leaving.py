"""The sixth stage: leaving the installation, by boat or raft, into the sea, or with a bridge that falls."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ....agents.abandonment.procedure import Abandonment, Launch
from ....agents.hazards import Hazards
from ....core.arrays import Flags, Floats
from ...physics.ingress import weather_band
from ..case import Case
from ..fields import Fields
from ..people.escape import PLACE, Escape
from ..people.muster import Muster
from ..people.personnel import Personnel
from .launches import Launcher
from .provisions import Rescue
from .sea import rescue_from_sea
from .stations import StationState
from .walks import Leg, Walks


@dataclass(frozen=True)
class Departures:
    """All that follows the muster. The arrays are by person, but for `orders_s`."""

    escape: Escape  # everyone's whole track
    legs: Mapping[int, Sequence[Leg]]  # by person
    headcount_s: float
    all_counted: bool
    orders_s: Floats  # by station: the order to abandon it
    launches: Sequence[tuple[Launch, float]]  # each with the chance that it had
    set_off_s: Floats  # from the muster station
    leaves_s: Floats  # the installation
    means: NDArray[np.object_]  # "lifeboat", "raft", "sea", "collapse", "failed launch" or ""
    picked_up_s: Floats
    dies: Flags  # in leaving, or afterwards

    @property
    def anyone_moves(self) -> bool:
        return bool(np.isfinite(np.minimum(self.leaves_s, self.set_off_s)).any())


def leave(
    fields: Fields,
    case: Case,
    alarm_s: float,
    personnel: Personnel,
    rescue: Rescue,
    states: Sequence[StationState],
    floor: Hazards,
    mustered: Muster,
) -> Departures:
    """The agents' procedure decides who goes where. Here they walk, launch, fall and are picked up."""
    band, death_s = weather_band(math.hypot(*case.release.wind_m_s)), mustered.fatalities.death_s
    weights = np.array([kind.weight for kind in case.crew.kinds], np.float64)
    walks, launcher = (
        Walks(personnel, case.crew, mustered.escape, floor),
        Launcher(rescue, states, band, case.luck),
    )
    outlooks = [state.outlook for state in states]
    done = Abandonment(
        rescue.stations,
        outlooks,
        rescue.procedure,
        _World(walks, launcher),
        over_s=fields.over_s,
        end_s=case.end_s,
    )
    done.run(mustered.escape.station, mustered.escape.muster_s, weights, death_s, alarm_s)

    leaves_s, means = done.away_s.copy(), done.means.copy()
    for failure in fields.failures:
        there = np.isin(walks.escape.at(failure.time_s)[:, PLACE], failure.target.drops)
        alive = (failure.time_s <= death_s) | np.isfinite(done.set_off_s)
        falls = there & alive & (failure.time_s <= leaves_s)
        leaves_s[falls], means[falls] = failure.time_s, "collapse"

    afloat = rescue_from_sea(rescue, band, leaves_s, means, walks.station_of, weights)
    return Departures(
        escape=walks.escape,
        legs=walks.legs,
        headcount_s=done.headcount_s,
        all_counted=done.all_counted,
        orders_s=done.orders_s,
        launches=[(launch, launcher.chance(launch.station, launch.time_s)) for launch in done.launches],
        set_off_s=done.set_off_s,
        leaves_s=leaves_s,
        means=means,
        picked_up_s=afloat.picked_up_s,
        dies=case.crew.draws["sea"] < afloat.death_chances,
    )


class _World:
    """What happens when people act, as the procedure asks for it."""

    def __init__(self, walks: Walks, launcher: Launcher) -> None:
        self.ways_s, self.walk = walks.ways_s, walks.walk
        self.launches, self.survives_failed_launch = launcher.launches, launcher.survives_failed_launch
