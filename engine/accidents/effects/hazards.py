"""What ignition or a failure sets off, apart from the jets and pools. A new hazard is listed here."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

from ...dispersion.protocols import BurningCloud
from ..plant import Plant
from ..sources.source import Release
from ..targets import Failure
from .explosion import explode
from .kinds import Effect, FlashFire, begins_s


@dataclass(frozen=True)
class Trigger:
    """The moment of ignition, or that of a failure."""

    plant: Plant
    release: Release
    time_s: float
    cloud: BurningCloud | None = None  # at ignition, if there is flammable gas
    failure: Failure | None = None  # None at ignition


# It is asked at each trigger, and gives the effects that follow. None of them may begin before the trigger.
Hazard = Callable[[Trigger], Iterable[Effect]]


def burning_cloud(trigger: Trigger) -> Iterator[Effect]:
    """A cloud that is lit gives a flash fire and a blast."""
    if cloud := trigger.cloud:
        yield FlashFire(trigger.time_s, cloud.holds)
        yield explode(cloud, trigger.time_s, trigger.release, trigger.plant.blast)


# It is fixed, since results record the version of the source and not what a program added to it.
HAZARDS: tuple[Hazard, ...] = (burning_cloud,)


def effects_of(hazards: Sequence[Hazard], trigger: Trigger) -> Iterator[Effect]:
    for hazard in hazards:
        for effect in hazard(trigger):
            if not begins_s(effect, trigger.time_s) >= trigger.time_s:
                raise ValueError(f"{hazard} gave an effect that begins before its trigger.")
            yield effect
