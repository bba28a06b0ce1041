"""The second stage: from ignition on. What explodes and burns, the alarm, the deluge, and what fails."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .case import Case
from .effects.burner import Burn, Burner
from .effects.escalation import next_failures
from .effects.hazards import Hazard, Trigger, effects_of
from .effects.kinds import Deluge, Effect, begins_s
from .effects.smoke import smoke_of
from .fields import Fields
from .plant import Plant
from .sources.detection import Alarm, Response
from .sources.leak_course import Leak
from .sources.source import Discharge, Orders
from .targets import Failure

_SEEN_BY_DETECTOR_W_M2 = 50.0
# Deluge runs on all floor that has it, within this distance of the leak.
_DELUGED_WITHIN_M = 20.0


@dataclass(frozen=True)
class Burning:
    """What the second stage gives, beside the effects that it adds to the fields."""

    alarm: Alarm
    discharge: Discharge  # of the supply that leaks first
    runs_off: bool  # some liquid finds no plate to lie on
    effects_too_late: int = 0  # they would begin after the accident's end, and are left out


def ignite(fields: Fields, plant: Plant, hazards: Sequence[Hazard], case: Case, leak: Leak) -> Burning:
    """Add all that follows ignition to the fields.

    The alarm and each failure change the flames that come after them, so those are worked out again.
    """
    response, burner = case.response, Burner(fields, case, leak.jet)
    foretold: list[Failure] = []  # by a hazard. Heat or a blast may still come first
    too_late: list[Effect] = []

    def set_off(trigger: Trigger) -> None:
        for effect in effects_of(hazards, trigger):
            # A failure can come within the last step, and so just after the end. What it does at once counts.
            if begins_s(effect, trigger.time_s) > max(case.end_s, trigger.time_s):
                too_late.append(effect)
            elif isinstance(effect, Failure):
                foretold.append(effect)
            else:
                fields.add(effect)

    def again(earlier: Burn, orders: Orders) -> Burn:
        revised = burner.burn(orders)
        fields.revise(earlier.fire, revised.fire)
        return revised

    # The first step is enough to find the alarm, unless the fire starts later.
    burn = burner.burn(response.orders(leak.alarm), first_step_only=True)
    fields.add(burn.fire)
    if leak.cloud is None and not burn.fire.power_w.any():
        burn = again(burn, response.orders(leak.alarm))
        if not burn.fire.power_w.any():
            return Burning(leak.alarm, burn.discharge, burn.runs_off)
    set_off(Trigger(plant, case.release, case.ignition_s, cloud=leak.cloud))

    alarm = _alarm(fields, response, leak.alarm)
    deluge = _deluge(plant, case, called_s=max(fields.first_flare_s, alarm.time_s))
    if "deluge" not in response.failed and deluge.wet.any():
        fields.add(deluge)
    burn = again(burn, response.orders(alarm))

    while failures := next_failures(fields, plant.targets, foretold):
        fields.add(*failures)
        for failure in failures:
            set_off(Trigger(plant, case.release, failure.time_s, failure=failure))
        if any(failure.target.carries is None for failure in failures):
            burn = again(burn, response.orders(alarm))

    if burn.fire.power_w.any():
        fields.add(smoke_of(burn.fire, plant.topsides, case, fields.step_s))
    return Burning(alarm, burn.discharge, burn.runs_off, len(too_late))


def _alarm(fields: Fields, response: Response, by_gas: Alarm) -> Alarm:
    """A fire is always noticed in the end. Flame detectors see it when it starts, or never."""
    alarms = [by_gas, response.by_person(fields.first_flare_s)]
    detectors = response.safety.detectors["flame"].points.positions
    if by_gas.time_s > fields.first_flare_s:
        starts_s = np.array(fields.heat.starts_s).reshape(-1, 1)
        seen = fields.heat.fluxes_w_m2(detectors, starts_s, _SEEN_BY_DETECTOR_W_M2) >= _SEEN_BY_DETECTOR_W_M2
        alarms.append(response.vote("flame", np.where(seen, starts_s, np.inf).min(axis=0, initial=np.inf)))
    return min(alarms)


def _deluge(plant: Plant, case: Case, called_s: float) -> Deluge:
    """It is called once there are both a fire and an alarm. It cools equipment, and not walls or supports."""
    safety, leak_at = plant.safety, case.release.at
    near = np.linalg.norm(plant.topsides.sectors.points - leak_at, axis=1) <= _DELUGED_WITHIN_M
    cooled = frozenset(
        target.tag
        for target in plant.targets
        if target.source
        and target.source.area.deluge
        and math.dist(target.middle, leak_at) <= _DELUGED_WITHIN_M
    )
    wet = np.append(safety.has_deluge & near, False)
    return Deluge(wet, called_s + safety.deluge_s, safety.deluge_radiation_factor, cooled)
