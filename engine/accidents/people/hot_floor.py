"""The floor that heat closes. It is drawn for a few stages of the fire, and not for every step."""

import math
from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ....agents.hazards import Impairment
from ....core.arrays import Floats, Ints
from ....geometry.navmesh.mesh import NavMesh
from ....geometry.routing.network import Closure
from ....geometry.sectors import SECTOR_M
from ...physics.harm import BEARABLE_W_M2, DOSE_EXPONENT, LETHAL_FLUX_W_M2, SCORCHING_DOSE
from ..effects.totals import TotalHeat
from ..fields import Fields
from ..topsides import CHEST_M

# Below this, half a minute does no harm.
_LEAST_MAPPED_W_M2 = 3000.0
_FIRE_SEEN_FROM_M = 60.0
# A new stage begins when the fire has grown or shrunk by these factors. It grows through only so many.
_GROWTH, _DECAY, _MOST_GROWING_STAGES = 3.0, 5.0, 3
# People do not choose a new way more often than this. A shorter stage is joined to the one before.
_SHORTEST_STAGE_S = 30.0
# A sector is judged by its hottest spot, which may be this far from its middle.
_MARGIN_M = SECTOR_M / math.sqrt(2)
_ROUNDING = 1e-9


class HotFloor(NamedTuple):
    """The arrays are by sector. `closed_s` has one more entry, for polygons that are in none."""

    impairments: list[Impairment]
    closed_s: Floats
    first_fluxes_w_m2: Floats  # the most in the stage with which any source appears


class _Stage(NamedTuple):
    from_s: float
    until_s: float
    peak_s: float  # when the fire is largest
    peak_w: float


def closure_by_heat(fluxes_w_m2: Floats, threshold_w_m2: float) -> Closure:
    """From each polygon's flux. Its harm is the rate of thermal dose."""
    closed = np.flatnonzero(fluxes_w_m2 >= threshold_w_m2)
    return Closure(
        closed,
        harm=(fluxes_w_m2[closed] / threshold_w_m2) ** DOSE_EXPONENT,
        bearable_s=SCORCHING_DOSE / threshold_w_m2**DOSE_EXPONENT,
        core=Closure(closed[fluxes_w_m2[closed] >= LETHAL_FLUX_W_M2]),
    )


def hot_floor(fields: Fields, navmesh: NavMesh, threshold_w_m2: float, announced_after_s: float) -> HotFloor:
    """Through each stage, the floor is as hot as when the fire is largest in it."""
    heat, sectors = fields.heat, fields.topsides.sectors
    count, least_w_m2 = len(sectors.points), min(_LEAST_MAPPED_W_M2, threshold_w_m2 / 2)
    floor = HotFloor([], np.full(count + 1, np.inf), np.zeros(count))
    hottest_w_m2, before_w, announced_s = np.zeros(count + 1), 0.0, math.inf
    for stage in _stages(fields):
        from_s = stage.from_s
        is_onset = from_s in heat.onsets_s
        is_new = is_onset or any(
            from_s - fields.step_s < failure.time_s <= from_s for failure in fields.failures
        )
        # A fire that only shrinks heats no floor that was cool.
        shrinks = stage.peak_w < before_w and not is_new
        rows = np.flatnonzero(hottest_w_m2 >= least_w_m2) if shrinks else np.arange(count)
        in_middle, around = fields.deluge_factors(rows, from_s) * heat.fluxes_around_w_m2(
            sectors.points[rows] + CHEST_M, stage.peak_s, least_w_m2, _MARGIN_M
        )
        if is_onset:
            np.maximum(floor.first_fluxes_w_m2, in_middle, out=floor.first_fluxes_w_m2)
        hottest_w_m2, before_w = np.zeros(count + 1), stage.peak_w
        hottest_w_m2[rows] = around
        if (closed := hottest_w_m2 >= threshold_w_m2).any():
            floor.closed_s[closed] = np.minimum(floor.closed_s[closed], from_s)
            announced_s = max(from_s, min(announced_s, from_s + announced_after_s))
            floor.impairments.append(
                Impairment(
                    tag="fire",
                    closure=closure_by_heat(hottest_w_m2[sectors.of_polygon], threshold_w_m2),
                    from_s=from_s,
                    until_s=stage.until_s,
                    announced_s=announced_s,
                    sight_m=_FIRE_SEEN_FROM_M,
                    heat=partial(_over_bearable, heat, navmesh, stage.peak_s),
                )
            )
    return floor


def _over_bearable(heat: TotalHeat, navmesh: NavMesh, time_s: float, polygons: Ints) -> Floats:
    """At each polygon's hottest corner, since someone may stop anywhere on it."""
    edges = np.flatnonzero(np.isin(navmesh.edges["polygon"], polygons))
    corners, corner_of_edge = np.unique(navmesh.corners[edges], return_inverse=True)
    fluxes_w_m2 = heat.fluxes_w_m2(navmesh.vertices[corners] + CHEST_M, time_s, BEARABLE_W_M2)
    hottest_w_m2 = np.zeros(len(navmesh))
    np.maximum.at(hottest_w_m2, navmesh.edges["polygon"][edges], fluxes_w_m2[corner_of_edge])
    return np.asarray(hottest_w_m2[polygons] / BEARABLE_W_M2)


def _stages(fields: Fields) -> Iterator[_Stage]:
    """Those in which anything burns. Each failure begins one, as does each source's start and end."""
    heat = fields.heat
    times_s, power_w = heat.times_s, heat.power_w
    if not power_w.any():
        return
    most_so_far_w = np.maximum.accumulate(power_w)
    most_to_come_w = np.maximum.accumulate(power_w[::-1])[::-1]
    grows = np.diff(np.maximum(_levels(most_so_far_w, _GROWTH), -_MOST_GROWING_STAGES)) != 0
    dies_down = np.diff(_levels(most_to_come_w, _DECAY)) != 0
    firsts = {int((power_w > 0).argmax())}
    for step in (np.flatnonzero(grows | dies_down) + 1).tolist():
        if times_s[step] - times_s[max(firsts)] >= _SHORTEST_STAGE_S - _ROUNDING or not most_to_come_w[step]:
            firsts.add(step)
    firsts |= {
        min(int(times_s.searchsorted(failure.time_s)), len(times_s) - 1) for failure in fields.failures
    }
    firsts |= {int(times_s.searchsorted(bound_s)) for spell in heat.spells_s for bound_s in spell}
    bounds_s = np.append(times_s, math.inf).tolist()
    for first, end in pairwise(sorted(firsts | {len(times_s)})):
        peak = first + int(power_w[first:end].argmax())
        if power_w[peak]:
            yield _Stage(bounds_s[first], bounds_s[end], bounds_s[peak], power_w[peak])


def _levels(power_w: Floats, factor: float) -> Floats:
    """0 within a factor of the largest, -1 within the next, and so on."""
    return np.asarray(
        np.ceil(np.log(np.maximum(power_w, _ROUNDING) / power_w.max()) / math.log(factor) - _ROUNDING)
    )
