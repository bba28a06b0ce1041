"""The harms of a burning cloud and of a fire's heat."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Flags, Floats, Ints, Records
from ...core.kernels import kernel
from ...geometry.sight import STACK_SIZE, Steel
from ..dispersion.protocols import BurningCloud
from ..physics.harm import (
    DOSE_EXPONENT,
    LETHAL_FLUX_W_M2,
    blast_death_probability,
    fatal_dose,
    heat_death_probability,
)
from .escape import FRAME_S, PLACE, SECTOR, Escape
from .explosion import Explosion
from .fatalities import MAP_EXPOSURE_S
from .fire import Fire
from .personnel import Crew
from .plant import CHEST_M, HEAD_M, Plant
from .radiation import changes, heat_flux

# Less than this does no harm however long it lasts.
_HARMLESS_W_M2 = 1000.0
_KNEE_M = np.array([0.0, 0.0, 0.5])


@dataclass(frozen=True)
class FlashFire:
    """It kills whoever is in the cloud."""

    plant: Plant
    cloud: BurningCloud
    time_s: float

    def strikes(self, crew: Crew, escape: Escape, until_s: Floats) -> Iterator[tuple[str, Floats]]:
        feet = escape.at(self.time_s)[:, :PLACE]
        body = np.concatenate([feet + height for height in (_KNEE_M, (_KNEE_M + HEAD_M) / 2, HEAD_M)])
        inside = self.cloud.holds(self.plant.dispersion.locate(body)).reshape(3, -1).any(axis=0)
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


@dataclass(frozen=True)
class Heat:
    plant: Plant
    fire: Fire
    first_fluxes_w_m2: Floats  # by sector

    def strikes(self, crew: Crew, escape: Escape, until_s: Floats) -> Iterator[tuple[str, Floats]]:
        fire, death_s, in_flame = self.fire, np.full(len(crew), np.inf), np.zeros(len(crew), np.bool_)
        _burn(
            in_flame, death_s, np.zeros(len(crew)), until_s, fatal_dose(crew.draws["heat"]),
            escape.rows, escape.first, escape.count, escape.from_s,
            fire.flames, fire.times_s, fire.step_s, fire.deluge_s, fire.deluge_factors(np.inf),
            *fire.geometry,
        )  # fmt: skip
        yield "flame", np.where(in_flame, death_s, np.inf)
        yield "heat dose", np.where(in_flame, np.inf, death_s)

    def chances_by_sector(self) -> Floats:
        fluxes = self.first_fluxes_w_m2
        return np.where(
            fluxes >= LETHAL_FLUX_W_M2, 1.0, heat_death_probability(fluxes**DOSE_EXPONENT * MAP_EXPOSURE_S)
        )


@kernel
def _burn(
    in_flame: Flags,
    death_s: Floats,
    dose: Floats,
    leaves_s: Floats,
    fatal: Floats,
    rows: Floats,
    first: Ints,
    count: Ints,
    from_s: Floats,
    flames: Records,
    times_s: Floats,
    step_s: float,
    deluge_s: float,
    deluge_factors: Floats,
    boxes: Records,
    faces: Records,
    gone_s: Floats,
) -> None:
    """Collect each person's dose along their track."""
    stack = np.empty(STACK_SIZE, np.int64)
    last_frame, flux = np.full(len(dose), -1.0), np.zeros(len(dose))
    for step, time_s in enumerate(times_s):
        anew = changes(flames, times_s, gone_s, step)
        for person in range(len(dose)):
            if time_s >= min(death_s[person], leaves_s[person]):
                continue
            frame = min(max((time_s - from_s[person]) / FRAME_S, 0.0), count[person] - 1.0)
            row = first[person] + int(frame)
            if anew or frame != last_frame[person]:
                last_frame[person], share = frame, frame - int(frame)
                following = row + (share > 0)
                x = rows[row, 0] + share * (rows[following, 0] - rows[row, 0])
                y = rows[row, 1] + share * (rows[following, 1] - rows[row, 1])
                z = rows[row, 2] + share * (rows[following, 2] - rows[row, 2]) + CHEST_M[2]
                flux[person] = heat_flux(
                    flames, step, x, y, z, _HARMLESS_W_M2, boxes, faces, gone_s, time_s, stack
                )
            felt = flux[person] * (deluge_factors[int(rows[row, SECTOR])] if time_s >= deluge_s else 1.0)
            if felt >= LETHAL_FLUX_W_M2:
                in_flame[person], death_s[person] = True, time_s
            elif felt > 0:
                rate = felt**DOSE_EXPONENT
                if dose[person] + rate * step_s >= fatal[person]:
                    death_s[person] = time_s + (fatal[person] - dose[person]) / rate
                dose[person] += rate * step_s
