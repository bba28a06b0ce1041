"""The harms of a burning cloud and of a fire's heat."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ....core.arrays import Floats, Records
from ....core.kernels import kernel
from ....geometry.sight import Steel
from ...dispersion.protocols import BurningCloud
from ...physics.harm import (
    BEARABLE_W_M2,
    DOSE_EXPONENT,
    LETHAL_FLUX_W_M2,
    blast_death_probability,
    fatal_dose,
    heat_death_probability,
)
from ..effects.explosion import Explosion
from ..effects.fire import Fire
from ..effects.flame_shapes import Flames
from ..effects.radiation import changes, heat_flux, room_for
from ..plant import CHEST_M, HEAD_M, Plant
from ..rescue.stations import Indoors
from .escape import FRAME_S, PLACE, SECTOR, Escape
from .fatalities import MAP_EXPOSURE_S
from .personnel import Crew

_BURN = np.dtype(
    [(name, "f8") for name in ("fatal", "from_s", "death_s")]
    + [("first", "i8"), ("count", "i8"), ("in_flame", "?")],
    align=True,
)
_KNEE_M = np.array([0.0, 0.0, 0.5])


@dataclass(frozen=True)
class FlashFire:
    """It kills whoever is in the cloud."""

    plant: Plant
    cloud: BurningCloud
    time_s: float
    refuges: Sequence[Indoors]
    lower_limit: float

    def strikes(self, crew: Crew, escape: Escape, until_s: Floats) -> Iterator[tuple[str, Floats]]:
        feet = escape.at(self.time_s)[:, :PLACE]
        body = np.concatenate([feet + height for height in (_KNEE_M, (_KNEE_M + HEAD_M) / 2, HEAD_M)])
        inside = np.asarray(self.cloud.holds(self.plant.dispersion.locate(body)).reshape(3, -1).any(axis=0))
        for one in self.refuges:
            indoors = escape.at(self.time_s)[:, PLACE] == one.place
            inside[indoors] = np.interp(self.time_s, one.times_s, one.gas) >= self.lower_limit
        yield "flash fire", np.where(inside, self.time_s, np.inf)

    def chances_by_sector(self) -> Floats:
        return self.cloud.holds(self.plant.breathed).astype(np.float64)


@dataclass(frozen=True)
class Blast:
    plant: Plant
    explosion: Explosion
    steel: Steel
    time_s: float

    def _chances(self, feet: Floats) -> Floats:
        return blast_death_probability(
            self.explosion.overpressure_pa(feet + CHEST_M, self.steel, self.time_s)
        )

    def strikes(self, crew: Crew, escape: Escape, until_s: Floats) -> Iterator[tuple[str, Floats]]:
        dies = crew.draws["blast"] < self._chances(escape.at(self.time_s)[:, :PLACE])
        yield "blast", np.where(dies, self.time_s, np.inf)

    def chances_by_sector(self) -> Floats | float:
        feet = self.plant.sectors.points
        chances = blast_death_probability(self.explosion.in_the_open_pa(feet + CHEST_M))
        notable = chances > 1e-4
        chances[notable] = self._chances(feet[notable])
        return chances


class Heat:
    def __init__(self, plant: Plant, fire: Fire, first_fluxes_w_m2: Floats) -> None:
        """The fluxes are by sector."""
        self._criterion, self._fire, self._first_w_m2 = plant.settings.heat_criterion, fire, first_fluxes_w_m2
        self._followed: dict[Escape, Records] = {}

    def _burns(self, crew: Crew, escape: Escape) -> Records:
        if escape not in self._followed:
            fire, burns = self._fire, np.zeros(len(crew), _BURN)
            burns["fatal"] = fatal_dose(crew.draws["heat"], self._criterion)
            burns["first"], burns["count"], burns["from_s"] = escape.first, escape.count, escape.from_s
            burns["death_s"] = np.inf
            _burn(
                burns,
                escape.rows,
                fire.flames,
                fire.steel,
                fire.times_s,
                fire.step_s,
                fire.deluge_s,
                fire.deluge_factors(np.inf),
            )
            self._followed[escape] = burns
        return self._followed[escape]

    def strikes(self, crew: Crew, escape: Escape, until_s: Floats) -> Iterator[tuple[str, Floats]]:
        burns = self._burns(crew, escape)
        yield "flame", np.where(burns["in_flame"], burns["death_s"], np.inf)
        yield "heat dose", np.where(burns["in_flame"], np.inf, burns["death_s"])

    def chances_by_sector(self) -> Floats:
        fluxes = self._first_w_m2
        by_dose = heat_death_probability(fluxes**DOSE_EXPONENT * MAP_EXPOSURE_S, self._criterion)
        return np.where(fluxes >= LETHAL_FLUX_W_M2, 1.0, by_dose)


@kernel
def _burn(
    burns: Records, rows: Floats, flames: Flames, steel: Steel, times_s: Floats, step_s: float,
    deluge_s: float, deluge_factors: Floats,
) -> None:  # fmt: skip
    """Collect each person's dose along their track."""
    rays = room_for(flames)
    anew = np.array([changes(flames, step) for step in range(len(times_s))])
    for person in range(len(burns)):
        # A loop over the records themselves would give copies.
        burn = burns[person]
        last, flux, dose = (np.inf, 0.0, 0.0), 0.0, 0.0
        for step, time_s in enumerate(times_s):
            frame = min(max((time_s - burn["from_s"]) / FRAME_S, 0.0), burn["count"] - 1.0)
            row = burn["first"] + int(frame)
            share = frame - int(frame)
            following = row + (share > 0)
            x = rows[row, 0] + share * (rows[following, 0] - rows[row, 0])
            y = rows[row, 1] + share * (rows[following, 1] - rows[row, 1])
            z = rows[row, 2] + share * (rows[following, 2] - rows[row, 2]) + CHEST_M[2]
            if anew[step] or (x, y, z) != last:
                last = x, y, z
                flux = heat_flux(flames, steel, time_s, step, (x, y, z), BEARABLE_W_M2, 0.0, rays)[0]
            if flux < BEARABLE_W_M2:
                continue
            felt = flux * (deluge_factors[int(rows[row, SECTOR])] if time_s >= deluge_s else 1.0)
            if felt >= LETHAL_FLUX_W_M2:
                burn["in_flame"], burn["death_s"] = True, time_s
                break
            rate = felt**DOSE_EXPONENT * (felt >= BEARABLE_W_M2)
            if dose + rate * step_s >= burn["fatal"]:
                burn["death_s"] = time_s + (burn["fatal"] - dose) / rate
                break
            dose += rate * step_s
