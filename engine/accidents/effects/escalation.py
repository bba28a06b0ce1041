"""What a blast or a fire makes fail, earliest first. A failure changes only what comes after it."""

import math

import numpy as np

from ....core.arrays import Floats, Records
from ....core.kernels import inner_kernel, kernel
from ....core.triples import Triple, length_of, plus
from ....geometry.sight import Steel
from ..plant import Plant
from ..sources.detection import Alarm
from .explosion import Explosion
from .fire import Failure, Fire
from .flame_shapes import NO_FLAME, Flames
from .radiation import changes, heat_flux, room_for
from .tongues import offset_of, start_of

# Steel loses its strength under this much, and its endurance counts only such time.
_DAMAGING_W_M2 = 37_500.0
_EXPOSED = np.dtype([("low", "f8", (3,)), ("high", "f8", (3,)), ("endurance_s", "f8"), ("cooled_s", "f8")])


def escalate(plant: Plant, fire: Fire, alarm: Alarm, explosion: Explosion | None) -> None:
    standing, lit_s = list(plant.targets), float(fire.times_s[0])
    while explosion and standing:
        nearest = np.clip(
            explosion.cloud.centre, [one.low for one in standing], [one.high for one in standing]
        )
        pressures_pa = explosion.overpressure_pa(nearest, fire.steel, lit_s)
        broken = [one for one, pa in zip(standing, pressures_pa, strict=True) if pa >= one.blast_pa]
        if not broken:
            break
        # A wall that fails no longer shields what is behind it.
        for target in broken:
            fire.fail(Failure(target, lit_s, "blast"), alarm)
            standing.remove(target)
    while standing:
        exposed = np.array([(t.low, t.high, t.endurance_s, fire.cooled_s(t)) for t in standing], _EXPOSED)
        fails_s = _failure_times(
            fire.flames,
            fire.steel,
            fire.times_s,
            fire.step_s,
            exposed,
            plant.settings.deluge_radiation_factor,
        )
        if math.isinf(fails_s.min()):
            return
        fire.fail(Failure(standing.pop(int(fails_s.argmin())), float(fails_s.min()), "fire"), alarm)


@inner_kernel
def _nearest(low: Floats, high: Floats, at: Triple) -> Triple:
    return (
        min(high[0], max(low[0], at[0])),
        min(high[1], max(low[1], at[1])),
        min(high[2], max(low[2], at[2])),
    )


@inner_kernel
def _hottest_w_m2(
    flames: Flames, steel: Steel, now_s: float, step: int, low: Floats, high: Floats, rays: Floats
) -> float:
    """On a box, tried at the spot that is nearest to each tongue of flame close by."""
    most = 0.0
    for number in flames.shape_of[:, step]:
        if number == NO_FLAME:
            continue
        shape = flames.shapes[number]
        damaging_m = math.sqrt(shape["power_w"] / (4 * math.pi * _DAMAGING_W_M2))
        for tongue in flames.tongues[shape["first"] : shape["end"]]:
            middle = plus(start_of(tongue), offset_of(tongue), 0.5)
            spot = _nearest(low, high, middle)
            extent_m = length_of(offset_of(tongue)) / 2 + max(tongue["to_radius_m"], tongue["bulk_m"])
            if length_of(plus(spot, middle, -1.0)) < damaging_m + extent_m:
                most = max(
                    most, heat_flux(flames, steel, now_s, step, spot, _DAMAGING_W_M2 / 2, 0.0, rays)[0]
                )
                if most >= shape["engulfed_w_m2"]:
                    return most
    return most


@kernel
def _failure_times(
    flames: Flames, steel: Steel, times_s: Floats, step_s: float, exposed: Records, deluge_factor: float
) -> Floats:
    """When fire makes the first of the targets fail; infinite for the others."""
    fails_s, rays, failed = np.full(len(exposed), np.inf), room_for(flames), False
    fluxes, exposed_s = np.zeros(len(exposed)), np.zeros(len(exposed))
    for step, time_s in enumerate(times_s):
        anew = changes(flames, step)
        for index in range(len(exposed)):
            target = exposed[index]
            if anew:
                fluxes[index] = _hottest_w_m2(
                    flames, steel, time_s, step, target["low"], target["high"], rays
                )
            if fluxes[index] * (deluge_factor if time_s >= target["cooled_s"] else 1.0) >= _DAMAGING_W_M2:
                if exposed_s[index] + step_s >= target["endurance_s"]:
                    fails_s[index], failed = time_s + target["endurance_s"] - exposed_s[index], True
                exposed_s[index] += step_s
        if failed:
            break
    return fails_s
