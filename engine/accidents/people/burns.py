"""The harm of heat: the dose that each person collects along their track."""

from collections.abc import Iterator

import numpy as np

from ....core.arrays import Flags, Floats, Ints
from ....core.kernels import kernel
from ...physics.harm import (
    BEARABLE_W_M2,
    DOSE_EXPONENT,
    LETHAL_FLUX_W_M2,
    HeatCriterion,
    fatal_dose,
    heat_death_probability,
)
from ..fields import Fields
from ..topsides import CHEST_M
from .escape import FRAME_S, SECTOR, Escape
from .fatalities import MAP_EXPOSURE_S
from .personnel import Crew

# A stay is some steps through which one person keeps still, and the heat stays the same. The columns:
_PERSON, _FIRST_STEP, _END_STEP, _ON_SECTOR = range(4)


class Burns:
    """A flux above the lethal one kills at once, as a flame. A lower one kills by its dose."""

    def __init__(self, fields: Fields, criterion: HeatCriterion, first_fluxes_w_m2: Floats) -> None:
        """The fluxes are by sector, and are for the risk map."""
        self._fields, self._criterion, self._first_w_m2 = fields, criterion, first_fluxes_w_m2
        self._followed: dict[Escape, tuple[Floats, Flags]] = {}

    def strikes(self, crew: Crew, escape: Escape, until_s: Floats) -> Iterator[tuple[str, Floats]]:
        if escape not in self._followed:
            self._followed[escape] = self._follow(crew, escape)
        death_s, in_flame = self._followed[escape]
        yield "flame", np.where(in_flame, death_s, np.inf)
        yield "heat dose", np.where(in_flame, np.inf, death_s)

    def _follow(self, crew: Crew, escape: Escape) -> tuple[Floats, Flags]:
        fields, heat = self._fields, self._fields.heat
        is_deluged = heat.times_s >= fields.deluge.from_s
        differs = heat.differs | np.diff(is_deluged, prepend=False)
        stays, feet = _stays(escape.rows, escape.first, escape.count, escape.from_s, heat.times_s, differs)
        from_s = heat.times_s[stays[:, _FIRST_STEP]]
        fluxes_w_m2 = heat.fluxes_w_m2(feet + CHEST_M, from_s, BEARABLE_W_M2)
        fluxes_w_m2 *= fields.deluge_factors(stays[:, _ON_SECTOR], from_s)
        fatal_doses = np.asarray(fatal_dose(crew.draws["heat"], self._criterion), np.float64)
        return _deaths(stays, fluxes_w_m2, heat.times_s, heat.steps_s, fatal_doses)

    def chances_by_sector(self) -> Floats:
        fluxes_w_m2 = self._first_w_m2
        by_dose = heat_death_probability(fluxes_w_m2**DOSE_EXPONENT * MAP_EXPOSURE_S, self._criterion)
        return np.where(fluxes_w_m2 >= LETHAL_FLUX_W_M2, 1.0, by_dose)


@kernel
def _stays(
    rows: Floats, first_rows: Ints, row_counts: Ints, from_s: Floats, times_s: Floats, differs: Flags
) -> tuple[Ints, Floats]:
    """Everyone's stays in order, and where their feet are in each. The first four are an `Escape`'s."""
    most = len(from_s) * len(times_s)
    stays, feet, count = np.empty((most, 4), np.int64), np.empty((most, 3)), 0
    for person in range(len(from_s)):
        last = (np.inf, 0.0, 0.0, 0.0)
        for step, time_s in enumerate(times_s):
            frame = min(max((time_s - from_s[person]) / FRAME_S, 0.0), row_counts[person] - 1.0)
            row, share = first_rows[person] + int(frame), frame - int(frame)
            following = row + 1 if share > 0 else row
            x = rows[row, 0] + share * (rows[following, 0] - rows[row, 0])
            y = rows[row, 1] + share * (rows[following, 1] - rows[row, 1])
            z = rows[row, 2] + share * (rows[following, 2] - rows[row, 2])
            if differs[step] or (x, y, z, rows[row, SECTOR]) != last:
                last = (x, y, z, rows[row, SECTOR])
                feet[count, 0], feet[count, 1], feet[count, 2] = x, y, z
                stays[count, _PERSON], stays[count, _FIRST_STEP] = person, step
                stays[count, _ON_SECTOR] = int(rows[row, SECTOR])
                count += 1
            stays[count - 1, _END_STEP] = step + 1
    return stays[:count], feet[:count]


@kernel
def _deaths(
    stays: Ints, fluxes_w_m2: Floats, times_s: Floats, steps_s: Floats, fatal_doses: Floats
) -> tuple[Floats, Flags]:
    """When each person dies, and whether it is in a flame."""
    death_s = np.full(len(fatal_doses), np.inf)
    in_flame = np.zeros(len(fatal_doses), np.bool_)
    doses = np.zeros(len(fatal_doses))
    for stay, flux_w_m2 in enumerate(fluxes_w_m2):
        person, first_step = stays[stay, _PERSON], stays[stay, _FIRST_STEP]
        if flux_w_m2 < BEARABLE_W_M2 or death_s[person] < np.inf:
            continue
        if flux_w_m2 >= LETHAL_FLUX_W_M2:
            death_s[person], in_flame[person] = times_s[first_step], True
            continue
        rate = flux_w_m2**DOSE_EXPONENT
        for step in range(first_step, stays[stay, _END_STEP]):
            if doses[person] + rate * steps_s[step] >= fatal_doses[person]:
                death_s[person] = times_s[step] + (fatal_doses[person] - doses[person]) / rate
                break
            doses[person] += rate * steps_s[step]
    return death_s, in_flame
