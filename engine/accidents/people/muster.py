"""The fifth stage: everyone makes for a station, and some die on the way."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ....agents.walker import Cues
from ..rescue.stations import StationSite
from .closed_floor import ClosedFloor
from .escape import Escape
from .fatalities import Fatalities, Harm, find_fatalities
from .personnel import Crew, Personnel

_MOST_SEATINGS = 4


@dataclass(frozen=True)
class Muster:
    """The tracks and the deaths, as if nobody ever left their station."""

    escape: Escape
    fatalities: Fatalities


def muster(
    personnel: Personnel,
    crew: Crew,
    cues: Sequence[Cues],
    floor: ClosedFloor,
    sites: Sequence[StationSite],
    harms: Sequence[Harm],
) -> Muster:
    """Those who die on the way take no seat. That can change where the others go, so they walk again."""
    seated = crew
    for _ in range(_MOST_SEATINGS):
        escape = personnel.escape(seated, cues, floor, floor.troubled_s)
        # Nobody waits in the doorway of a refuge.
        for number, site in enumerate(sites):
            if site.refuge:
                escape = escape.settled(number, site.spots)
        fatalities = find_fatalities(harms, seated, escape)
        if not personnel.short_of_seats:
            break
        unseated = (fatalities.death_s < escape.muster_s) & np.isfinite(escape.muster_s)
        kinds = [
            replace(kind, weight=0.0) if is_unseated else kind
            for kind, is_unseated in zip(crew.kinds, unseated, strict=True)
        ]
        if kinds == list(seated.kinds):
            break
        seated = replace(seated, kinds=kinds)
    return Muster(escape, fatalities)
