"""What the blasts and the heat make fail next."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ..fields import Fields
from ..targets import Failure, Target

# Steel loses its strength under this much, and its endurance counts only such time.
_DAMAGING_W_M2 = 37_500.0


def next_failures(fields: Fields, targets: Sequence[Target], foretold: Sequence[Failure]) -> list[Failure]:
    """The earliest failures of those that still stand. They can change all that comes after them."""
    failed = {failure.target for failure in fields.failures}
    standing = [target for target in targets if target not in failed]
    coming = [*_by_load(fields, standing), *(failure for failure in foretold if failure.target not in failed)]
    first_s = min((failure.time_s for failure in coming), default=np.inf)
    return list({failure.target: failure for failure in coming if failure.time_s == first_s}.values())


def _by_load(fields: Fields, standing: Sequence[Target]) -> list[Failure]:
    if not standing:
        return []
    by_blast = _by_blast(fields, standing)
    if by_blast and by_blast[0].time_s <= min(fields.heat.onsets_s, default=np.inf):
        return by_blast
    by_fire = _by_fire(fields, standing)
    return by_blast if by_blast and not (by_fire and by_fire[0].time_s < by_blast[0].time_s) else by_fire


def _by_blast(fields: Fields, targets: Sequence[Target]) -> list[Failure]:
    """All that the first blast to break anything breaks."""
    lows, highs = [target.low for target in targets], [target.high for target in targets]
    for blast in fields.blasts:
        pressures_pa = fields.overpressure_pa(blast, np.clip(blast.origins[0], lows, highs))
        failures = [
            Failure(target, blast.time_s, "blast")
            for target, pressure_pa in zip(targets, pressures_pa, strict=True)
            if pressure_pa >= target.blast_pa
        ]
        if failures:
            return failures
    return []


def _by_fire(fields: Fields, targets: Sequence[Target]) -> list[Failure]:
    """The first whose endurance runs out, if any does."""
    heat, deluge = fields.heat, fields.deluge
    lows, highs = np.array([target.low for target in targets]), np.array([target.high for target in targets])
    endurances_s = np.array([target.endurance_s for target in targets])
    cooled = np.array([target.tag in deluge.cooled for target in targets])
    exposed_s = np.zeros(len(targets))
    for first, end in pairwise([*np.flatnonzero(heat.differs).tolist(), len(heat.times_s)]):
        times_s, steps_s = heat.times_s[first:end], heat.steps_s[first:end]
        fluxes_w_m2 = heat.fluxes_on_boxes_w_m2(lows, highs, times_s[0], _DAMAGING_W_M2)
        if fluxes_w_m2.max() < _DAMAGING_W_M2:
            continue
        # These have a row for each step, and a column for each target.
        factors = np.where(cooled & (times_s[:, None] >= deluge.from_s), deluge.heat_factor, 1.0)
        damaged = fluxes_w_m2 * factors >= _DAMAGING_W_M2
        so_far_s = np.cumsum(np.vstack([exposed_s, damaged * steps_s[:, None]]), axis=0)
        failing = damaged & (so_far_s[1:] >= endurances_s)
        if failing.any():
            step = failing.any(axis=1).argmax()
            fails_s = np.where(failing[step], times_s[step] + endurances_s - so_far_s[step], np.inf)
            return [Failure(targets[int(fails_s.argmin())], float(fails_s.min()), "fire")]
        exposed_s = so_far_s[-1]
    return []
