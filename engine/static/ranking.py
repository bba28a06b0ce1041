"""Close each passage in turn, muster again, and rank the passages by what their loss does."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...agents.behaviour import Behaviour
from ...agents.hazards import Blockages, Impairment
from ...agents.model import simulate_muster
from ...agents.muster import Clock, Muster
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
# Figures are rounded before they are ranked, so that rounding error breaks no tie.
_DECIMALS = {
    **dict.fromkeys(("persons_trapped", "persons_diverted"), 9),
    **dict.fromkeys(("muster_time_s", "muster_time_added_s", "longest_delay_s", "worst_detour_s"), 1),
    "floor_trapped_m2": 1,
}
_NO_ROLE = -1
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
        behaviour: Behaviour,
        matrix_step_s: float,
        risk: tuple[Mapping[str, Lethality], Timing] | None,
    ) -> None:
        self._site, self._walkers, self._hazards = site, walkers, hazards
        self._clock, self._matrix_step_s, self._risk = clock, matrix_step_s, risk
        self._behaviour = behaviour
        self._floor = np.flatnonzero(site.connected)
        self._lasting = frozenset(
            blockage.closure for blockage in hazards.impairments if math.isinf(blockage.until_s)
        )
        self._base = self._outcome(self._muster())

    def _muster(self, *lost: Impairment) -> Muster:
        hazards = Blockages([*self._hazards.impairments, *lost])
        return simulate_muster(self._site, self._walkers, hazards, self._clock, self._behaviour)

    def _outcome(self, muster: Muster) -> _Outcome:
        pll = math.nan
        if self._risk:
            lethalities, timing = self._risk
            manning = Manning.in_even_steps(moves_of(muster), self._site.places, self._matrix_step_s)
            pll = float(exposure(manning, timing).pll(lethalities))
        roles = [ROLES.index(person.station.role) if person.station else _NO_ROLE for person in muster.people]
        return _Outcome([person.muster_s for person in muster.people], roles, muster_time_s(muster), pll)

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
        rows = np.zeros(len(numbers), _LOSS)
        for row, number in zip(rows, numbers, strict=True):
            lost = Impairment("lost", site.passages.all[number].closure(site.network))
            muster = self._muster(lost)
            outcome = self._outcome(muster)
            row["persons_trapped"] = persons_in(muster, State.TRAPPED, State.STUCK)
            row["persons_diverted"] = sum(
                walker.weight
                for walker, before, after in zip(self._walkers, base.role, outcome.role, strict=True)
                if after > before > _NO_ROLE
            )
            row["muster_time_s"] = outcome.muster_time_s
            row["muster_time_added_s"] = outcome.muster_time_s - base.muster_time_s
            row["pll_added_per_year"] = outcome.pll - base.pll
            row["longest_delay_s"] = np.fmax.reduce(np.subtract(outcome.muster_s, base.muster_s), initial=0.0)
            row["worst_detour_s"], row["floor_trapped_m2"] = self._anywhere(lost.closure)
        return {"losses": rows}


def criticality(names: pd.DataFrame, batches: Sequence[Batch]) -> pd.DataFrame:
    losses = pd.DataFrame(np.concatenate([np.empty(0, _LOSS), *(batch["losses"] for batch in batches)]))
    # Adding zero turns -0.0 into 0.0.
    losses = losses.round(_DECIMALS) + 0.0
    # Of passages that do the same harm, the narrowest is the likeliest to be lost.
    table = pd.concat([names, losses], axis=1).sort_values(
        [*_ORDER, "width_m"], ascending=[False] * len(_ORDER) + [True], kind="stable", ignore_index=True
    )
    table.insert(0, "rank", np.arange(1, len(table) + 1))
    return table
