"""The harms of flash fires and of blasts."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ....core.arrays import Floats
from ...physics.harm import blast_death_probability
from ..effects.kinds import Blast, FlashFire
from ..fields import Fields
from ..rescue.refuge import Indoors
from ..topsides import CHEST_M, HEAD_M
from .escape import PLACE, Escape
from .personnel import Crew

_KNEE_M = np.array([0.0, 0.0, 0.5])
_BODY_M = (_KNEE_M, (_KNEE_M + HEAD_M) / 2, HEAD_M)
# Where the chance of death is less than this even in the open, the risk map looks for no wall.
_NOTABLE_CHANCE = 1e-4


@dataclass(frozen=True)
class InFlashFire:
    """It kills whoever is in the cloud. In a refuge, the air inside decides."""

    fields: Fields
    flash_fire: FlashFire
    refuges: Sequence[Indoors]

    def strikes(self, crew: Crew, escape: Escape, until_s: Floats) -> Iterator[tuple[str, Floats]]:
        time_s = self.flash_fire.time_s
        rows = escape.at(time_s)
        bodies = np.concatenate([rows[:, :PLACE] + height_m for height_m in _BODY_M])
        in_cloud = self.flash_fire.holds(self.fields.topsides.dispersion.locate(bodies))
        caught = np.asarray(in_cloud.reshape(len(_BODY_M), -1).any(axis=0))
        for refuge in self.refuges:
            is_flammable = np.interp(time_s, refuge.times_s, refuge.gas) >= self.fields.vapour.lower_limit
            caught[rows[:, PLACE] == refuge.place] = is_flammable
        yield "flash fire", np.where(caught, time_s, np.inf)

    def chances_by_sector(self) -> Floats:
        return self.flash_fire.holds(self.fields.topsides.breathed).astype(np.float64)


@dataclass(frozen=True)
class InBlast:
    """It kills whoever gets more pressure than they can survive."""

    fields: Fields
    blast: Blast

    def _chances(self, feet: Floats) -> Floats:
        return blast_death_probability(self.fields.overpressure_pa(self.blast, feet + CHEST_M))

    def strikes(self, crew: Crew, escape: Escape, until_s: Floats) -> Iterator[tuple[str, Floats]]:
        dies = crew.draws["blast"] < self._chances(escape.at(self.blast.time_s)[:, :PLACE])
        yield "blast", np.where(dies, self.blast.time_s, np.inf)

    def chances_by_sector(self) -> Floats:
        feet = self.fields.topsides.sectors.points
        chances = blast_death_probability(self.blast.in_the_open_pa(feet + CHEST_M))
        notable = chances > _NOTABLE_CHANCE
        chances[notable] = self._chances(feet[notable])
        return chances
