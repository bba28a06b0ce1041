"""One accident: what is drawn for it, how it unfolds, and what becomes of the people."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ...agents.walker import Cues
from ...core.arrays import Floats, Ints
from .effects.explosion import Explosion
from .effects.fire import Fire
from .effects.smoke import FireSmoke
from .people.closed_floor import AccidentHazards
from .people.escape import PLACE, Escape
from .people.fatalities import STAGES, Fatalities, Harm
from .people.personnel import Crew
from .rescue.leaving import Leaving
from .rescue.stations import Exposure, StationState
from .sampling.sampler import Release
from .sources.detection import Alarm, Response
from .sources.discharge import Discharge
from .sources.leak_course import LeakCourse

_AT_ONCE_S = 3.0


@dataclass(frozen=True)
class Case:
    """All that is drawn or chosen before an accident is played."""

    release: Release
    response: Response
    crew: Crew
    ignition_s: float
    end_s: float
    chosen: bool = False  # a design accident, which is played in finer steps
    luck: int | None = None  # seeds the draws at the stations; None takes the median of each
    dampers_fail: bool = False


@dataclass(frozen=True)
class Outcome:
    cues: Sequence[Cues]
    hazards: AccidentHazards
    escape: Escape
    harms: Sequence[Harm]
    fatalities: Fatalities
    stations: Sequence[StationState]
    leaving: Leaving
    exposure: Exposure
    muster: Escape  # as if nobody left their station
    closed_s: Floats  # by station: when a refuge is lost, and nobody makes for it any more

    def stages(self, ignition_s: float) -> Ints:
        """For each of the dead, an index into STAGES."""
        death_s, leaving = self.fatalities.death_s, self.leaving
        start_s = np.array([track.start_s for track in self.escape.tracks], np.float64)
        refuges = [one.indoors.place for one in self.stations if one.indoors]
        indoors = np.isin(self.escape.at(np.nan_to_num(death_s, posinf=0.0))[:, PLACE], refuges) & (
            death_s < leaving.leaves_s
        )
        in_stage = {
            "rescue": (death_s >= leaving.leaves_s)
            & np.isin(leaving.means, ("lifeboat", "raft", "sea"))
            & leaving.dies,
            "evacuation": (death_s >= leaving.abandonment.set_off_s) & ~indoors,
            "refuge": death_s >= self.escape.muster_s,
            "immediate": (death_s <= start_s)
            | ((death_s >= ignition_s) & (death_s <= ignition_s + _AT_ONCE_S)),
        }
        return np.select(
            list(in_stage.values()), [STAGES.index(one) for one in in_stage], STAGES.index("escape")
        )


@dataclass
class Accident:
    case: Case
    course: LeakCourse
    alarm: Alarm
    discharge: Discharge
    volumes_m3: list[tuple[float, float]] = field(
        default_factory=list
    )  # time and flammable volume, if told in full
    explosion: Explosion | None = None
    fire: Fire | None = None
    smoke: FireSmoke | None = None
    gas_until_s: float = 0.0  # what the gas does after this counts for nothing
    outcome: Outcome | None = None  # None if nobody could be harmed

    @property
    def is_breathed(self) -> bool:
        """Whether its gas can harm people without burning."""
        return (
            self.case.chosen or self.case.release.source.vapour.h2s_share > 0 or self.course.gas.is_enclosed
        )
