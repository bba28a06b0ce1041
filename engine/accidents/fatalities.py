"""Who dies, when and of what. What each person can survive is drawn before the accident."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...agents.site import Station
from ...core.arrays import Flags, Floats, Ints, Records
from ...core.kernels import kernel
from ...geometry.sight import STACK_SIZE
from ..physics.harm import DOSE_EXPONENT, LETHAL_FLUX_W_M2, fatal_dose
from .cloud import Cloud
from .fire import Fire, Flash
from .impairment import CHEST_M
from .personnel import FRAME_S, NO_STATION, PLACE, Crew, Escape
from .plant import Plant
from .radiation import changes, heat_flux
from .releases import Release

CAUSES = ("flash fire", "blast", "flame", "heat dose", "collapse", "sea", "lifeboat")
FLASH, BLAST, FLAME_CONTACT, DOSE, COLLAPSE, SEA, LIFEBOAT = range(len(CAUSES))
SURVIVED = -1
# Less than this does no harm however long it lasts.
_HARMLESS_W_M2 = 1000.0


@dataclass(frozen=True)
class Rescue:
    """The chances of death on leaving: by each station, and after a fall into the sea."""

    stations: Sequence[Station]
    fatality: Floats
    after_fall: float


@dataclass(frozen=True)
class Fatalities:
    cause: Ints
    death_s: Floats
    dose: Floats  # (W/m2)^(4/3) s
    leaves_s: Floats  # when they are off the installation

    def strike(self, whom: Flags, time_s: float | Floats, cause: int) -> None:
        """The earliest cause counts."""
        dies = whom & (time_s < self.death_s)
        self.cause[dies] = cause
        self.death_s[dies] = np.broadcast_to(time_s, dies.shape)[dies]


def find_fatalities(
    plant: Plant, release: Release, cloud: Cloud, flash: Flash | None, fire: Fire,
    crew: Crew, escape: Escape, rescue: Rescue, station_impaired_s: Floats,
) -> Fatalities:  # fmt: skip
    persons, ignition_s, area = len(crew.spots), float(fire.times_s[0]), release.source.module.place
    fatalities = Fatalities(
        np.full(persons, SURVIVED), np.full(persons, np.inf), np.zeros(persons), np.full(persons, np.inf)
    )
    by_sea, risk = _leave(plant, fire, escape, rescue, station_impaired_s, fatalities)
    if flash:
        where, aboard = escape.at(ignition_s), fatalities.leaves_s > ignition_s
        fatalities.strike(
            aboard & (where[:, PLACE] == area) & cloud.touches(where[:, :PLACE], ignition_s),
            ignition_s,
            FLASH,
        )
        lethal = crew.blast_draw < fire.blast_deaths(
            flash, where[:, :PLACE] + CHEST_M, where[:, PLACE].astype(np.int64)
        )
        fatalities.strike(aboard & lethal, ignition_s, BLAST)
    _burn(
        fatalities.cause,
        fatalities.death_s,
        fatalities.dose,
        fatalities.leaves_s,
        fatal_dose(crew.heat_draw),
        escape.rows,
        escape.first,
        escape.count,
        escape.from_s,
        fire.flames,
        fire.times_s,
        fire.step_s,
        area,
        fire.deluge_s,
        plant.settings.deluge_radiation_factor,
        *fire.geometry,
    )
    for cause in (COLLAPSE, SEA, LIFEBOAT):
        fatalities.strike((by_sea == cause) & (crew.sea_draw < risk), fatalities.leaves_s, cause)
    return fatalities


def _leave(
    plant: Plant, fire: Fire, escape: Escape, rescue: Rescue, impaired_s: Floats, fatalities: Fatalities
) -> tuple[Ints, Floats]:
    """Set when each leaves the installation, and return by what means and at what risk.

    People at a sea station jump on arrival. A secondary station launches its boat if anything burns,
    and a primary station once it is impaired.
    """
    means, risk = np.full(len(escape.station), SURVIVED), np.zeros(len(escape.station))
    first = fire.first_step()
    for number in set(escape.station.tolist()) - {NO_STATION} if first is not None else ():
        role, there = rescue.stations[number].role, escape.station == number
        decided_s = impaired_s[number] if role == "primary" else fire.times_s[first]
        fatalities.leaves_s[there] = np.maximum(escape.muster_s[there], decided_s) + (
            0.0 if role == "sea" else plant.settings.launch_s
        )
        means[there], risk[there] = SEA if role == "sea" else LIFEBOAT, rescue.fatality[number]
    for failure in fire.failures:
        if failure.target.carries is not None:
            falls = (escape.at(failure.time_s)[:, PLACE] == failure.target.carries) & (
                failure.time_s < fatalities.leaves_s
            )
            fatalities.leaves_s[falls], means[falls], risk[falls] = (
                failure.time_s,
                COLLAPSE,
                rescue.after_fall,
            )
    return means, risk


@kernel
def _burn(
    cause: Ints,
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
    deluged_place: int,
    deluge_s: float,
    deluge_factor: float,
    boxes: Records,
    faces: Records,
    gone_s: Floats,
) -> None:
    """Collect each person's dose along their track."""
    stack = np.empty(STACK_SIZE, np.int64)
    last_frame, flux = np.full(len(cause), -1.0), np.zeros(len(cause))
    for step, time_s in enumerate(times_s):
        anew = changes(flames, times_s, gone_s, step)
        for person in range(len(cause)):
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
            felt = flux[person] * (
                deluge_factor if time_s >= deluge_s and rows[row, PLACE] == deluged_place else 1.0
            )
            if felt >= LETHAL_FLUX_W_M2:
                cause[person], death_s[person] = FLAME_CONTACT, time_s
            elif felt > 0:
                rate = felt**DOSE_EXPONENT
                if dose[person] + rate * step_s >= fatal[person]:
                    cause[person], death_s[person] = DOSE, time_s + (fatal[person] - dose[person]) / rate
                dose[person] += rate * step_s
