"""One accident that has been played: what each of its stages gave."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Ints
from .burning import Burning
from .case import Case
from .fields import Fields
from .people.escape import PLACE, Escape
from .people.fatalities import STAGES, Fatalities, Harm
from .people.muster import Muster
from .people.threat import Threat
from .rescue.leaving import Departures
from .rescue.stations import StationState
from .sources.detection import Alarm
from .sources.leak_course import Leak
from .sources.source import Discharge

# A death this soon after ignition is immediate.
_AT_ONCE_S = 3.0


@dataclass(frozen=True)
class Outcome:
    """What becomes of the people and their stations."""

    threat: Threat
    stations: Sequence[StationState]
    harms: Sequence[Harm]
    mustered: Muster
    departures: Departures
    fatalities: Fatalities
    escape: Escape  # everyone's whole track, up to their death

    def stages(self, ignition_s: float) -> Ints:
        """For each of the dead, an index into STAGES."""
        death_s, left = self.fatalities.death_s, self.departures
        start_s = np.array([track.start_s for track in self.escape.tracks], np.float64)
        refuges = [state.indoors.place for state in self.stations if state.indoors]
        place = self.escape.at(np.nan_to_num(death_s, posinf=0.0))[:, PLACE]
        on_board = death_s < left.leaves_s
        at_ignition = (death_s >= ignition_s) & (death_s <= ignition_s + _AT_ONCE_S)
        # The first that holds is the stage.
        in_stage = {
            "rescue": ~on_board & np.isin(left.means, ("lifeboat", "raft", "sea")) & left.dies,
            "evacuation": (death_s >= left.set_off_s) & ~(np.isin(place, refuges) & on_board),
            "refuge": death_s >= self.escape.muster_s,
            "immediate": (death_s <= start_s) | at_ignition,
        }
        numbers = [STAGES.index(stage) for stage in in_stage]
        return np.select(list(in_stage.values()), numbers, STAGES.index("escape"))


@dataclass(frozen=True)
class Accident:
    """A case, what it did to the air and the steel, and what that did to the people."""

    case: Case
    fields: Fields
    leak: Leak
    burning: Burning | None  # None if the leak never ignites
    outcome: Outcome | None = None  # None if nobody could be harmed

    @property
    def alarm(self) -> Alarm:
        return self.burning.alarm if self.burning else self.leak.alarm

    @property
    def is_cut_short(self) -> bool:
        """Whether a fire still burns at its end, or something is still to come."""
        return self.fields.heat.burns_at_the_end or bool(self.burning and self.burning.effects_too_late)

    @property
    def discharge(self) -> Discharge:
        return self.burning.discharge if self.burning else self.leak.discharge
