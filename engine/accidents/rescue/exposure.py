"""An accident's fields as stations read them: at some points, on one list of times."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ....core.arrays import Flags, Floats, Ints
from ...dispersion.protocols import Points
from ...physics.constants import PA_PER_BAR
from ...physics.harm import BEARABLE_W_M2
from ...physics.poison import fed_per_s
from ...physics.smoke import smoke_gases
from ..fields import Fields

# Steps are the study's for this long after anything new begins, and otherwise coarse.
_FINE_FOR_S, _COARSE_STEP_S = 600.0, 10.0


class Loss(NamedTuple):
    """When something is lost, and to what. By default it never is."""

    time_s: float = math.inf
    cause: str = ""


class Readings(NamedTuple):
    """Each array has a row for each time, and a column for each point."""

    gas: Floats
    smoke_kg_m3: Floats
    heat_w_m2: Floats  # without deluge
    blasts_bar: Sequence[tuple[float, Floats]]  # each blast's time, and its pressure at each point

    def first_blast_s(self, limit_bar: float, of_points: Callable[[Floats], float]) -> float:
        """When a blast first reaches a limit. `of_points` makes one pressure of those at all points."""
        times_s = (time_s for time_s, bars in self.blasts_bar if of_points(bars) >= limit_bar)
        return min(times_s, default=math.inf)


class Exposure:
    """Readings are kept, for other studies that share the accident."""

    def __init__(self, fields: Fields) -> None:
        self.fields, end_s = fields, fields.end_s
        fine_s = [onset_s + np.arange(0.0, _FINE_FOR_S, fields.step_s) for onset_s in fields.onsets_s]
        coarse_s = np.arange(0.0, end_s, _COARSE_STEP_S)
        times_s = np.unique(
            np.concatenate([*fine_s, fields.heat.early_changes_s(_FINE_FOR_S), coarse_s, [end_s]])
        )
        self.times_s: Floats = times_s[times_s <= end_s]
        self._steps_s = np.diff(self.times_s, append=end_s)
        self._read: dict[bytes, Readings] = {}

    def at(self, points: Points) -> Readings:
        fields, positions = self.fields, points.positions
        if (key := positions.tobytes()) not in self._read:
            self._read[key] = Readings(
                gas=self.gas(points),
                smoke_kg_m3=self.smoke_kg_m3(points),
                heat_w_m2=fields.heat.history_w_m2(positions, self.times_s, BEARABLE_W_M2),
                blasts_bar=[
                    (blast.time_s, fields.overpressure_pa(blast, positions) / PA_PER_BAR)
                    for blast in fields.blasts
                ],
            )
        return self._read[key]

    def gas(self, points: Points) -> Floats:
        gauge, until_s = self.fields.gas.gauge(points), self.fields.gas_until_s
        readings = np.zeros((len(self.times_s), len(points.cells)))
        if gauge.peak(until_s).any():
            followed = self.times_s <= until_s
            readings[followed] = gauge.at(self.times_s[followed, None])
        return readings

    def smoke_kg_m3(self, points: Points) -> Floats:
        smoke = self.fields.smoke
        if not smoke.clouds:
            return np.zeros((len(self.times_s), len(points.cells)))
        frames_s = smoke.times_s
        history = smoke.gauge(points).at(frames_s[:, None])
        return np.column_stack([np.interp(self.times_s, frames_s, column) for column in history.T])

    def deluge_factors(self, sectors: Ints) -> Floats:
        """By time. Deluge counts only if it covers all these sectors."""
        return np.asarray(self.fields.deluge_factors(np.unique(sectors), self.times_s[:, None]).max(axis=1))

    def summed(self, rates_per_s: Floats | Flags) -> Floats:
        """By time, to the end of that time's step."""
        return np.asarray(np.cumsum(rates_per_s * self._steps_s))

    def first_s(self, holds: Flags) -> float:
        return float(self.times_s[holds.argmax()]) if holds.any() else math.inf

    def first_loss(self, causes: Mapping[str, Flags]) -> Loss:
        losses = (Loss(self.first_s(holds), cause) for cause, holds in causes.items() if holds.any())
        return min(losses, default=Loss())


def foul_air_per_s(gas: Floats, smoke_kg_m3: Floats) -> Floats:
    """The rate of the dose that makes people helpless at 1, from smoke and from air that gas drives out."""
    co_ppm, co2_pct, oxygen_pct = smoke_gases(smoke_kg_m3)
    return fed_per_s(co_ppm, co2_pct, oxygen_pct * (1 - gas))
