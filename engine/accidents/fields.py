"""What it is like at any point and time of one accident, whatever made it so.

Every effect is added here. Harm, cues, closed floor, stations, targets, safety functions, probes and pictures
read this and nothing else, so an effect that is added reaches them all.
"""

import math
from dataclasses import replace
from typing import assert_never

import numpy as np

from ...core.arrays import Floats, Ints
from ...geometry.sight import behind_wall
from ..dispersion.protocols import Vapour
from .effects.kinds import Blast, Deluge, Effect, FlashFire, GasCloud, HeatSource, SmokeCloud
from .effects.totals import Concentration, TotalHeat, TotalSmoke
from .targets import Failure
from .topsides import Topsides

# Less pressure than this harms nothing, so no wall is looked for.
_NEGLIGIBLE_PA = 500.0


class Fields:
    """The gas, smoke, heat, blasts, flash fires, deluge and failures of one accident."""

    def __init__(self, topsides: Topsides, vapour: Vapour, step_s: float, end_s: float) -> None:
        self.topsides = topsides
        self.vapour = vapour
        self.step_s, self.end_s = step_s, end_s
        self.gas = Concentration()
        self.gas_origins: list[Floats] = []
        self.gas_until_s = end_s  # what the gas does after this counts for nothing
        self.gas_is_breathed = True  # whether it can harm people without burning
        self.smoke = TotalSmoke()
        self.heat = TotalHeat((), step_s, end_s)
        self.blasts: list[Blast] = []  # the earliest first
        self.flash_fires: list[FlashFire] = []
        self.deluge = Deluge(wet=np.zeros(len(topsides.sectors.points) + 1, np.bool_))
        self.failures: list[Failure] = []
        self.steel = topsides.intact_steel()  # it knows when each part is gone

    def add(self, *effects: Effect) -> None:
        for effect in effects:
            match effect:
                case GasCloud():
                    self.gas = Concentration([*self.gas.clouds, effect.field])
                    self.gas_origins.append(effect.origin)
                case SmokeCloud():
                    soot_yield = max(self.smoke.soot_yield, effect.soot_yield)
                    self.smoke = TotalSmoke([*self.smoke.clouds, effect.field], soot_yield)
                case HeatSource():
                    self.heat = replace(self.heat, sources=[*self.heat.sources, effect])
                case Blast():
                    self.blasts = sorted([*self.blasts, effect], key=lambda blast: blast.time_s)
                case FlashFire():
                    self.flash_fires.append(effect)
                case Deluge():
                    self.deluge = effect
                case Failure():
                    self._fail(effect)
                case _:
                    assert_never(effect)

    def _fail(self, failure: Failure) -> None:
        self.failures.append(failure)
        # A support's box holds the deck that it carries, which goes on shielding.
        if failure.target.carries is None:
            self.steel.gone_s[failure.target.steel_number] = failure.time_s

    def revise(self, old: HeatSource, new: HeatSource) -> None:
        """Put a source that was worked out again in the place of the first."""
        self.heat = replace(
            self.heat, sources=[new if known is old else known for known in self.heat.sources]
        )

    @property
    def first_flare_s(self) -> float:
        """When anything first burns or explodes. It is infinite if nothing does."""
        bangs_s = [effect.time_s for effect in self.blasts] + [effect.time_s for effect in self.flash_fires]
        return min([*self.heat.starts_s, *bangs_s], default=math.inf)

    @property
    def peak_pa(self) -> float:
        """Of the strongest blast, at its source."""
        return max((blast.peak_pa for blast in self.blasts), default=0.0)

    @property
    def burnt_cloud_m3(self) -> float:
        """The largest flammable cloud that was lit."""
        return max((blast.cloud_m3 or 0.0 for blast in self.blasts), default=0.0)

    @property
    def onsets_s(self) -> list[float]:
        """The times at which something new begins, after which things change fast."""
        blasts_s = [blast.time_s for blast in self.blasts]
        return [0.0, *self.heat.onsets_s, *blasts_s, *(failure.time_s for failure in self.failures)]

    @property
    def over_s(self) -> float:
        """When the accident has died down."""
        return self.heat.out_s if self.heat.sources else self.gas_until_s

    def deluge_factors(self, sectors: Ints, times_s: Floats | float) -> Floats:
        """The share of the heat that is left on some sectors. The number after the last is for none."""
        deluge = self.deluge
        return np.where(deluge.wet[sectors] & (times_s >= deluge.from_s), deluge.heat_factor, 1.0)

    def overpressure_pa(self, blast: Blast, positions: Floats) -> Floats:
        """It is lower behind a wall or deck that still stands."""
        pressures_pa = blast.in_the_open_pa(positions)
        if blast.shielding_factor < 1:
            shielded = np.flatnonzero(pressures_pa > _NEGLIGIBLE_PA)
            for origin in blast.origins:
                shielded = shielded[behind_wall(self.steel, blast.time_s, origin, positions[shielded])]
            pressures_pa[shielded] *= blast.shielding_factor
        return pressures_pa

    def fallen_s(self, place: int) -> float:
        """When the support of an area or a station fails."""
        times_s = (failure.time_s for failure in self.failures if place in failure.target.drops)
        return min(times_s, default=math.inf)
