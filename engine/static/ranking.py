"""Close each passage in turn, muster again, and rank the passages by what their loss does."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...agents.hazards import Blockages, Impairment
from ...agents.model import Clock, MusterModel
from ...agents.records.manning import Manning
from ...agents.records.outcomes import moves_of, muster_time_s, persons_in
from ...agents.site import ROLES, Site
from ...agents.walker import State, Walker
from ...core.arrays import Batch
from ...geometry.routing.network import Closure
from ..frequencies.ignition import Timing
from .exposure import exposure
from .pll import Lethality

_ORDER = [
    "persons_trapped",
    "persons_diverted",
    "muster_time_added_s",
    "pll_added_per_year",
    "longest_delay_s",
    "worst_detour_s",
    "floor_trapped_m2",
]
_LOSS = np.dtype([(name, "f8") for name in (*_ORDER, "muster_time_s")])


@dataclass(frozen=True)
class _Outcome:
    muster_s: list[float]
    role: list[int]
    muster_time_s: float
    pll: float


class Ranking:
    """Measures the effect of losing each passage. It closes when the leak starts, and everyone is told."""

    def __init__(
        self,
        site: Site,
        walkers: Sequence[Walker],
        hazards: Blockages,
        clock: Clock,
        matrix_step_s: float,
        risk: tuple[Mapping[str, Lethality], Timing] | None,
    ) -> None:
        self._site, self._walkers, self._hazards = site, walkers, hazards
        self._clock, self._matrix_step_s, self._risk = clock, matrix_step_s, risk
        self._floor = np.flatnonzero(site.connected)
        self._lasting = frozenset(one.closure for one in hazards.impairments if math.isinf(one.until_s))
        self._base = self._outcome(self._muster())

    def _muster(self, *lost: Impairment) -> MusterModel:
        model = MusterModel(
            self._site, self._walkers, Blockages([*self._hazards.impairments, *lost]), self._clock
        )
        model.run()
        return model

    def _outcome(self, model: MusterModel) -> _Outcome:
        pll = math.nan
        if self._risk:
            manning = Manning.in_even_steps(moves_of(model), self._site.places, self._matrix_step_s)
            pll = float(exposure(manning, self._risk[1]).pll(self._risk[0]))
        roles = [ROLES.index(person.station.role) if person.station else -1 for person in model.people]
        return _Outcome([person.muster_s for person in model.people], roles, muster_time_s(model), pll)

    def _anywhere(self, lost: Closure) -> tuple[float, float]:
        """Return the longest detour in s from any position, and the floor area in m2 left with no route.

        All floor counts, manned or not. An area's farthest position is midway between its exits, so a
        person there is hardly delayed when one exit is lost. That person alone would hide the loss.
        """
        site = self._site
        floor = self._floor[~site.network.inside([lost, *self._lasting])[self._floor]]
        centres = site.network.navmesh.centres[floor]
        before, after = (
            site.times_to_muster_s(floor, centres, closed)
            for closed in (self._lasting, self._lasting | {lost})
        )
        routed = np.isfinite(after)
        trapped_m2 = site.network.navmesh.polygons["area"][floor[np.isfinite(before) & ~routed]].sum()
        return float(np.max(after[routed] - before[routed], initial=0.0)), float(trapped_m2)

    def __call__(self, numbers: range) -> Batch:
        site, base = self._site, self._base
        rows = []
        for number in numbers:
            lost = Impairment("lost", site.passages.all[number].closure(site.network))
            model = self._muster(lost)
            now = self._outcome(model)
            diverted = sum(
                w.weight
                for w, was, role in zip(self._walkers, base.role, now.role, strict=True)
                if role > was >= 0
            )
            delay_s = np.fmax.reduce(np.subtract(now.muster_s, base.muster_s), initial=0.0)
            trapped = persons_in(model, State.TRAPPED, State.STUCK)
            rows.append(
                (
                    trapped,
                    diverted,
                    now.muster_time_s - base.muster_time_s,
                    now.pll - base.pll,
                    delay_s,
                    *self._anywhere(lost.closure),
                    now.muster_time_s,
                )
            )
        return {"losses": np.array(rows, _LOSS)}


def criticality(names: pd.DataFrame, batches: Sequence[Batch]) -> pd.DataFrame:
    losses = pd.DataFrame(np.concatenate([np.empty(0, _LOSS), *(batch["losses"] for batch in batches)]))
    losses = (
        losses.round(
            dict.fromkeys(_ORDER[:2], 9)
            | dict.fromkeys(("muster_time_added_s", *_ORDER[4:], "muster_time_s"), 1)
        )
        + 0.0
    )
    # Of passages that do the same harm, the narrowest is the likeliest to be lost.
    table = pd.concat([names, losses], axis=1).sort_values(
        [*_ORDER, "width_m"], ascending=[False] * len(_ORDER) + [True], kind="stable", ignore_index=True
    )
    table.insert(0, "rank", np.arange(1, len(table) + 1))
    return table
