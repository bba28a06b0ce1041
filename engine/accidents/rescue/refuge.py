"""The air inside a refuge, and when the refuge is lost."""

import math
from dataclasses import dataclass

import numpy as np

from ....core.arrays import Flags, Floats
from ...dispersion.protocols import Points
from ...physics.ingress import inside_concentration
from ...physics.poison import OXYGEN_PCT
from ...physics.smoke import smoke_gases
from ..effects.totals import NOTICED_VISIBILITY_M
from ..sources.leak_course import noticed_share
from .exposure import Exposure, Loss, Readings, foul_air_per_s
from .limits import Limits

# Air leaks in on the windward side, so the worst part of the walls counts. Assumed.
_WINDWARD_SHARE = 0.25
_NO_TIME_S = 1e-9


@dataclass(frozen=True)
class Refuge:
    """A closed room with fans and dampers. The names are those of a station's keys in the study."""

    intakes: Points
    air_changes_per_hour: float
    ventilation_per_hour: float
    damper_s: float
    damper_failure: float
    shuts_on_alarm: bool


@dataclass(frozen=True)
class Indoors:
    """The air in a refuge at each time, and what becomes of the refuge."""

    place: int
    times_s: Floats
    gas: Floats
    smoke_kg_m3: Floats
    shut_s: float
    loss: Loss
    worst_share: Floats  # of any of its limits
    burnt_through_s: float


class BesetRefuge:
    """A refuge in an accident: what its intakes draw, what is at its walls, and when they give way."""

    def __init__(
        self, refuge: Refuge, place: int, at_walls: Readings, exposure: Exposure, limits: Limits
    ) -> None:
        self._refuge, self._place, self._exposure, self._limits = refuge, place, exposure, limits
        self._at_walls, times_s = at_walls, exposure.times_s
        self.gas_drawn = self._smoke_drawn = np.zeros((len(times_s), 1))
        if self._has_intakes:
            self.gas_drawn, self._smoke_drawn = (
                exposure.gas(refuge.intakes),
                exposure.smoke_kg_m3(refuge.intakes),
            )
        heated_s = exposure.summed(at_walls.heat_w_m2.max(axis=1) >= limits.refuge_heat_kw_m2 * 1000)
        # By cause and time, the share of the limit that is used up. At 1 the walls are open.
        self._breaches: dict[str, Floats] = {
            "collapse": np.where(times_s >= exposure.fields.fallen_s(place), 1.0, 0.0),
            "blast": np.where(times_s >= at_walls.first_blast_s(limits.refuge_blast_bar, np.max), 1.0, 0.0),
            "heat": heated_s / max(limits.refuge_heat_s, _NO_TIME_S),
        }
        self._breached: Flags = np.logical_or.reduce([share >= 1 for share in self._breaches.values()])

    @property
    def _has_intakes(self) -> bool:
        return len(self._refuge.intakes.cells) > 0

    def indoors(self, alarm_s: float, *, dampers_work: bool) -> Indoors:
        exposure, limits = self._exposure, self._limits
        shut_s = self._shut_s(alarm_s, dampers_work)
        gas = self._inside(self.gas_drawn, self._at_walls.gas, shut_s)
        smoke_kg_m3 = self._inside(self._smoke_drawn, self._at_walls.smoke_kg_m3, shut_s)
        _, co2_pct, oxygen_pct = smoke_gases(smoke_kg_m3)
        by_smoke = [
            exposure.summed(foul_air_per_s(gas, smoke_kg_m3)) / limits.refuge_fed,
            co2_pct / limits.refuge_co2_pct,
            (OXYGEN_PCT - oxygen_pct) / (OXYGEN_PCT - limits.refuge_oxygen_pct),
            limits.refuge_visibility_m / exposure.fields.smoke.visibility_m(smoke_kg_m3),
        ]
        by_air = {
            "gas": gas * limits.refuge_used_per_gas(exposure.fields.vapour),
            "smoke": np.max(by_smoke, axis=0),
        }
        lost_to = {cause: share >= 1 for cause, share in self._breaches.items()}
        # Air that comes in through a breach is not the cause.
        lost_to |= {cause: (share >= 1) & ~self._breached for cause, share in by_air.items()}
        return Indoors(
            place=self._place,
            times_s=exposure.times_s,
            gas=gas,
            smoke_kg_m3=smoke_kg_m3,
            shut_s=shut_s,
            loss=exposure.first_loss(lost_to),
            worst_share=np.max([*self._breaches.values(), *by_air.values()], axis=0),
            burnt_through_s=exposure.first_s(lost_to["heat"]),
        )

    def _shut_s(self, alarm_s: float, dampers_work: bool) -> float:
        """A refuge with no intakes is shut from the start."""
        if not self._has_intakes:
            return 0.0
        if not dampers_work:
            return math.inf
        fields = self._exposure.fields
        in_gas = self.gas_drawn >= noticed_share(fields.vapour)
        in_smoke = fields.smoke.visibility_m(self._smoke_drawn) < NOTICED_VISIBILITY_M
        sensed_s = self._exposure.first_s(np.asarray((in_gas | in_smoke).any(axis=1)))
        return (min(sensed_s, alarm_s) if self._refuge.shuts_on_alarm else sensed_s) + self._refuge.damper_s

    def _inside(self, at_intakes: Floats, at_walls: Floats, shut_s: float) -> Floats:
        """Of gas or smoke. After a breach, the air inside is that at the walls."""
        refuge = self._refuge
        windward_points = max(1, round(_WINDWARD_SHARE * at_walls.shape[1]))
        leaking = np.sort(at_walls, axis=1)[:, -windward_points:].mean(axis=1)
        open_per_hour = max(refuge.ventilation_per_hour, refuge.air_changes_per_hour)
        inside = inside_concentration(
            self._exposure.times_s, at_intakes.mean(axis=1), leaking, shut_s, open_per_hour,
            refuge.air_changes_per_hour,
        )  # fmt: skip
        return np.where(self._breached, leaking, inside)
