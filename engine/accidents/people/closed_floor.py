"""An accident as people know it: floor that they shun for gas or smoke, or that heat or a collapse closes."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from ....agents.hazards import Blockages, Impairment
from ....agents.muster import Clock
from ....agents.site import Site, Station
from ....core.arrays import Floats, Ints
from ....geometry.routing.network import Closure
from ....geometry.sight import behind_wall
from ..case import Case
from ..fields import Fields
from ..sources.leak_course import noticed_share
from ..sources.source import ROARING_KG_S
from ..topsides import CHEST_M
from .hot_floor import hot_floor

_SLOWING_VISIBILITY_M = 3.0
# People walk this many metres to avoid one metre of thin gas, of dangerous gas or the leak itself, and of
# thick smoke. So whoever is in the gas leaves it by the shortest way, across or against the wind. Assumed.
_THIN_GAS, _THICK_GAS, _THICK_SMOKE = 5.0, 25.0, 10.0
_THICK_OVER_NOTICED = 2.5
# To come out on the right side, people walk this much longer through a refuge that is lost.
_THROUGH_REFUGE_S = 120.0


@dataclass(frozen=True)
class Wariness:
    """What people keep away from, and when they are told. The names are the study's [accidents] keys."""

    keep_away_m: float
    impairment_kw_m2: float
    announced_after_s: float


class _Trouble(NamedTuple):
    """Some sectors, and when the accident could change someone's way there."""

    sectors: Ints
    from_s: float | Floats
    until_s: float


class _Shunned(NamedTuple):
    """Floor that people cross only if the way round is much longer."""

    tag: str
    detours: Floats  # by sector: metres that are walked to avoid one metre of it
    from_s: float
    until_s: float


class _Haze(NamedTuple):
    """Frames of thick smoke."""

    from_s: Sequence[float] = ()
    visibility_m: Floats = np.empty((0, 0))  # by frame and sector


@dataclass(frozen=True, eq=False)
class ClosedFloor:
    """The agents' `Hazards`. Arrays by sector have one more entry, for polygons that are in none."""

    sector_of: Ints  # by polygon
    scripted: Sequence[Impairment]  # the study's own blockages
    by_accident: Sequence[Impairment]
    closed_s: Floats  # by sector: when heat or a collapse first closes it
    first_fluxes_w_m2: Floats
    troubles: Sequence[_Trouble]
    haze: _Haze
    lost_refuges: Sequence[Impairment] = ()

    def without(self, stations: Sequence[Station], closed_s: Sequence[float]) -> Self:
        """The same, with each station closed from its time on, so that nobody makes for it."""
        lost, troubles = [], list(self.troubles)
        for station, lost_s in zip(stations, closed_s, strict=True):
            if lost_s == math.inf:
                continue
            closure = Closure(np.flatnonzero(station.polygons), bearable_s=_THROUGH_REFUGE_S)
            lost.append(Impairment(station.tag, closure, lost_s, math.inf, lost_s))
            troubles.append(_Trouble(np.unique(self.sector_of[closure.polygons]), lost_s, math.inf))
        return replace(self, lost_refuges=lost, troubles=troubles)

    @cached_property
    def troubled_s(self) -> tuple[Floats, Floats]:
        """By sector: from when, and until when, the accident could change someone's way there."""
        from_s, until_s = np.full(len(self.closed_s), np.inf), np.full(len(self.closed_s), -np.inf)
        for trouble in self.troubles:
            from_s[trouble.sectors] = np.minimum(from_s[trouble.sectors], trouble.from_s)
            until_s[trouble.sectors] = np.maximum(until_s[trouble.sectors], trouble.until_s)
        return from_s, until_s

    def cut_off_at(self, time_s: float) -> bool:
        """Whether the accident still closes any floor at a time, or when people stop being followed."""
        time_s = min(time_s, Clock.limit_s)
        return any(not impaired.closure.soft and impaired.until_s >= time_s for impaired in self.by_accident)

    @cached_property
    def _blockages(self) -> Blockages:
        return Blockages([*self.scripted, *self.by_accident, *self.lost_refuges])

    def next_change_s(self, after_s: float) -> float:
        frame = bisect_right(self.haze.from_s, after_s)
        smoke_s = self.haze.from_s[frame] if frame < len(self.haze.from_s) else math.inf
        return min(smoke_s, self._blockages.next_change_s(after_s))

    def closed(self, now_s: float) -> Sequence[Impairment]:
        return self._blockages.closed(now_s)

    def visibility_m(self, now_s: float) -> Floats | None:
        frame = bisect_right(self.haze.from_s, now_s) - 1
        return None if frame < 0 else np.asarray(self.haze.visibility_m[frame][self.sector_of])


def closed_floor(
    fields: Fields, case: Case, site: Site, blockages: Blockages, wariness: Wariness
) -> ClosedFloor:
    """`blockages` are the study's own."""
    sector_of = fields.topsides.sectors.of_polygon
    impairments: list[Impairment] = []
    troubles: list[_Trouble] = []

    def shun(floor: _Shunned) -> None:
        if floor.detours.any() and floor.from_s < floor.until_s:
            detours = np.append(floor.detours, 0.0)[sector_of]
            closure = Closure(np.flatnonzero(detours), soft=True, harm=detours[detours != 0])
            impairments.append(Impairment(floor.tag, closure, floor.from_s, floor.until_s, floor.from_s))
            troubles.append(_Trouble(np.flatnonzero(floor.detours), floor.from_s, floor.until_s))

    shun(_for_gas(fields, case, wariness.keep_away_m))

    hot = hot_floor(
        fields, site.network.navmesh, wariness.impairment_kw_m2 * 1000, wariness.announced_after_s
    )
    impairments += hot.impairments
    closed_s = hot.closed_s.copy()
    for failure in fields.failures:
        if failure.target.drops:
            closure = Closure(np.flatnonzero(np.isin(site.place_of, failure.target.drops)))
            fallen = np.unique(sector_of[closure.polygons])
            closed_s[fallen] = np.minimum(closed_s[fallen], failure.time_s)
            impairments.append(
                Impairment(failure.target.tag, closure, failure.time_s, math.inf, failure.time_s)
            )
    ever_closed = np.flatnonzero(np.isfinite(closed_s))
    troubles.append(_Trouble(ever_closed, closed_s[ever_closed], math.inf))

    haze = _Haze()
    if thick_smoke := _for_smoke(fields):
        smoky, haze = thick_smoke
        shun(smoky)
    return ClosedFloor(
        sector_of, blockages.impairments, impairments, closed_s, hot.first_fluxes_w_m2, troubles, haze
    )


def _for_gas(fields: Fields, case: Case, keep_away_m: float) -> _Shunned:
    """People hear the leak and know the wind, so they keep out of the floor that its gas will cover."""
    topsides, release = fields.topsides, case.release
    over_noticed = fields.gas.gauge(topsides.breathed).peak(case.ignition_s) / noticed_share(fields.vapour)
    detours = np.where(
        over_noticed >= _THICK_OVER_NOTICED, _THICK_GAS, np.where(over_noticed >= 1, _THIN_GAS, 0)
    )
    if release.rate_kg_s >= ROARING_KG_S:
        chests = topsides.sectors.points + CHEST_M
        near = np.flatnonzero(np.linalg.norm(chests - release.at, axis=1) <= keep_away_m)
        detours[near[~behind_wall(fields.steel, 0.0, release.at, chests[near])]] = _THICK_GAS
    return _Shunned("gas", detours, 0.0, case.ignition_s)


def _for_smoke(fields: Fields) -> tuple[_Shunned, _Haze] | None:
    """None if smoke never slows anyone."""
    smoke = fields.smoke
    gauge, times_s = smoke.gauge(fields.topsides.breathed), smoke.times_s
    if not smoke.may_hide(gauge, _SLOWING_VISIBILITY_M):
        return None
    history_kg_m3 = gauge.at(times_s[:, None])
    is_thick = history_kg_m3 >= smoke.thickness_kg_m3(_SLOWING_VISIBILITY_M)
    thick_frames = np.flatnonzero(is_thick.any(axis=1))
    if not len(thick_frames):
        return None
    clears = thick_frames[-1] + 1 < len(times_s)
    frames = np.arange(thick_frames[0], thick_frames[-1] + (2 if clears else 1))
    # Each frame holds from the middle of the step that leads to it.
    from_s = ((times_s[np.maximum(frames - 1, 0)] + times_s[frames]) / 2).tolist()
    haze = _Haze(from_s, smoke.visibility_m(np.pad(history_kg_m3[frames], ((0, 0), (0, 1)))))
    detours = np.where(is_thick.any(axis=0), _THICK_SMOKE, 0.0)
    return _Shunned("smoke", detours, from_s[0], from_s[-1] if clears else math.inf), haze
