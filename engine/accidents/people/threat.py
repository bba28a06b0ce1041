"""The third stage: what the fields mean to people. What they notice, where they cannot go, and what kills."""

from collections.abc import Sequence
from dataclasses import dataclass

from ....agents.walker import Cues
from ..case import Case
from ..fields import Fields
from ..rescue.exposure import Exposure
from ..rescue.harms import StillTrapped
from ..rescue.refuge import Indoors
from .breathing import BreathedGas, BreathedSmoke
from .burns import Burns
from .closed_floor import ClosedFloor
from .fatalities import Harm
from .harms import InBlast, InFlashFire


@dataclass(frozen=True)
class Threat:
    """It does not depend on what the stations are like, so studies that differ only there can share it."""

    floor: ClosedFloor
    cues: Sequence[Cues]
    burns: Burns
    exposure: Exposure


def harms_of(fields: Fields, case: Case, threat: Threat, refuges: Sequence[Indoors]) -> list[Harm]:
    """All that can kill on board. Of two that strike someone at the same time, the first is the cause."""
    harms: list[Harm] = [InFlashFire(fields, flash_fire, refuges) for flash_fire in fields.flash_fires]
    harms += [InBlast(fields, blast) for blast in fields.blasts]
    if fields.heat.sources:
        harms.append(threat.burns)
    if fields.gas_is_breathed:
        harms.append(BreathedGas(fields, refuges))
    if fields.smoke.clouds:
        harms.append(BreathedSmoke(fields, refuges))
    if threat.floor.cut_off_at(case.end_s) and not case.chosen:
        harms.append(StillTrapped(case.end_s))
    return harms
