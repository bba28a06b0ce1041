"""One accident, told in order of time and frame by frame."""

import io
import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from ...agents.walker import State
from ...core.arrays import Floats, Record, Records
from ...core.text import point_text
from ...engine.accidents.accident import Accident, Burning, Simulator
from ...engine.accidents.fatalities import CAUSES, SURVIVED
from ...engine.accidents.impairment import CHEST_M
from ...engine.accidents.personnel import NO_STATION, PLACE
from ...engine.accidents.radiation import side
from .muster_tables import states_at
from .results import Results

EFFECTS = "effects.npz"
_FRAME_S = 1.0
_AFTERMATH_S = 30.0
_LEAST_SHOWN_W_M2 = 1000.0
_MOST_CONES = 5


@dataclass(frozen=True)
class _Telling:
    simulator: Simulator
    accident: Accident

    def _who(self, person: int) -> str:
        personnel = self.simulator.personnel
        return (
            f"Person {person + 1} from "
            f"{personnel.site.places[personnel.origins[self.accident.crew.spots[person]]]}"
        )

    def events(self) -> Iterator[tuple[float, str]]:
        accident, release = self.accident, self.accident.release
        source, response = release.source, accident.response
        yield (
            0.0,
            (
                f"{source.section.tag} leaks {accident.rate_kg_s:.3g} kg/s of {source.section.phase} "
                f"through {release.hole_m * 1000:.0f} mm "
                f"at {point_text(release.at)} in {source.section.space.tag}. "
                f"The wind is {math.hypot(*release.wind_m_s):.1f} m/s."
            ),
        )
        if accident.alarm.time_s < math.inf:
            yield accident.alarm.time_s, f"Alarm, raised by {accident.alarm.raised_by}."
            yield (
                (
                    response.isolated_s(source.inventory, accident.alarm),
                    f"{source.inventory.tag} is isolated.",
                )
                if response.shuts_down
                else (accident.alarm.time_s, "Shutdown fails.")
            )
            if source.inventory.blowdown_kg_s.any():
                yield (
                    (response.blowdown_s(accident.alarm), "Blowdown opens.")
                    if response.blows_down
                    else (accident.alarm.time_s, "Blowdown fails.")
                )
        if accident.burning:
            yield from self._fire_events(accident.burning)
            yield from self._people_events(accident.burning)
        else:
            yield (
                float(accident.cloud.bounds_s[accident.cloud.flammable_m3.argmax()]),
                f"The flammable cloud is at its largest, {accident.cloud.flammable_m3.max():.3g} m3. "
                "It never ignites.",
            )

    def _fire_events(self, burning: Burning) -> Iterator[tuple[float, str]]:
        fire, flash, first = burning.fire, burning.flash, burning.fire.first_step()
        yield (
            self.accident.ignition_s,
            "Ignition."
            if flash or first is not None
            else "An ignition source appears, but nothing is left to burn.",
        )
        if flash:
            yield (
                self.accident.ignition_s,
                f"A flammable cloud of {flash.flammable_m3:.3g} m3 burns, with up to "
                f"{flash.overpressure_pa(flash.centre) / 1e5:.2g} bar.",
            )
        for flames, is_pool in zip(fire.flames, fire.is_pool, strict=True):
            if flames["power_w"].any():
                size = (
                    f"pool fire that grows to {2 * flames['tip_radius'].max():.1f} m across"
                    if is_pool
                    else f"jet flame up to {flames['length'].max():.0f} m long"
                )
                yield float(fire.times_s[flames["power_w"].astype(bool).argmax()]), f"A {size} starts."
        if first is not None:
            yield fire.deluge_s, "Deluge starts."
            yield (
                burning.hazards.out_s if burning.hazards.out_s <= fire.times_s[-1] else math.inf,
                "The fire has all but died.",
            )
        for failure in fire.failures:
            yield failure.time_s, f"{failure.target.tag} fails by {failure.by}."
        for station, time_s in zip(
            self.simulator.rescue.stations, burning.station_impaired_s.tolist(), strict=True
        ):
            yield time_s, f"Station {station.tag} is impaired."

    def _people_events(self, burning: Burning) -> Iterator[tuple[float, str]]:
        escape, fatalities, site = burning.escape, burning.fatalities, self.simulator.personnel.site
        for person, cause in enumerate(fatalities.cause.tolist()):
            death_s = float(fatalities.death_s[person])
            told = []
            if escape.simulated[person]:
                told += [(float(escape.start_s[person]), "sets off, and must find a way.")]
                told += [
                    (time_s, "is trapped.")
                    for who, time_s, state in escape.states
                    if (who, state) == (person, State.TRAPPED)
                ]
            if escape.station[person] != NO_STATION:
                told.append(
                    (float(escape.muster_s[person]), f"reaches {site.stations[escape.station[person]].tag}.")
                )
            yield from ((time_s, f"{self._who(person)} {what}") for time_s, what in told if time_s <= death_s)
            if cause != SURVIVED:
                yield (
                    death_s,
                    f"{self._who(person)} dies in {site.places[int(escape.at(death_s)[person, PLACE])]}: "
                    f"{CAUSES[cause]}.",
                )


def replay(simulator: Simulator, number: int) -> Results:
    """The log and the trajectories; and for pictures, the cloud, flames and heat at each of the frames."""
    accident = simulator.play(number)
    events = sorted(
        (
            (round(float(time_s), 1), text)
            for time_s, text in _Telling(simulator, accident).events()
            if time_s < math.inf
        ),
        key=lambda event: event[0],
    )
    burning, crew, personnel = accident.burning, accident.crew, simulator.personnel
    alerted_s = burning.alerted_s if burning else np.full(len(crew.spots), accident.alarm.time_s)
    escape = burning.escape if burning else personnel.undisturbed(crew, alerted_s + crew.delays_s)
    death_s = burning.fatalities.death_s if burning else np.full(len(crew.spots), np.inf)
    marks = [*np.minimum(escape.muster_s, death_s), *death_s, accident.ignition_s, 60.0]
    times_s = np.arange(0.0, max(mark for mark in marks if mark < math.inf) + _AFTERMATH_S, _FRAME_S)
    at = (
        np.array([escape.at(np.minimum(time_s, death_s)) for time_s in times_s])
        .transpose(1, 0, 2)
        .reshape(-1, PLACE + 2)
    )
    changes = [
        (k, min(a, s), State.SECURING) for k, (a, s) in enumerate(zip(alerted_s, escape.start_s, strict=True))
    ]
    changes += [(k, time_s, State.ESCAPING) for k, time_s in enumerate(escape.start_s)] + escape.states
    changes += [
        (k, escape.muster_s[k], State.AT_SEA if personnel.site.stations[s].role == "sea" else State.MUSTERED)
        for k, s in enumerate(escape.station)
        if s != NO_STATION
    ]
    changes = [change for change in changes if change[1] <= min(death_s[change[0]], times_s[-1])]
    changes += [(k, time_s, State.DEAD) for k, time_s in enumerate(death_s) if time_s < math.inf]
    persons, clock_s = np.repeat(np.arange(len(crew.spots)), len(times_s)), np.tile(times_s, len(crew.spots))
    trajectories = pd.DataFrame(
        {"person": persons + 1, "time_s": clock_s, "x": at[:, 0], "y": at[:, 1], "z": at[:, 2]}
    )
    trajectories["state"] = np.array([str(state) for state in State], object)[
        states_at(changes, persons, clock_s)
    ]
    summary = {
        "accident": number,
        "section": accident.release.source.section.tag,
        "ignition_s": accident.ignition_s if burning else None,
        "fatalities": int(np.isfinite(death_s).sum()),
    }
    origins = [personnel.site.places[place] for place in personnel.origins[crew.spots]]
    people = pd.DataFrame({"person": np.arange(1, len(origins) + 1), "origin": origins, "weight": 1.0})
    people["station"] = [personnel.site.stations[k].tag if k != NO_STATION else "" for k in escape.station]
    tables = {
        "events": pd.DataFrame(events, columns=["time_s", "event"]),
        "people": people,
        "trajectories": trajectories,
    }
    effects = io.BytesIO()
    np.savez_compressed(effects, allow_pickle=False, **_effects(simulator, accident, times_s))
    return Results(summary, tables, _attachments={EFFECTS: effects.getvalue()})


def _cones(flame: Record) -> Iterator[tuple[float, ...]]:
    """Both ends and both radii: of the flame up to what stops it, and of each tongue from there."""
    base, (ux, uy, uz) = (np.array([flame[start + axis] for axis in "xyz"]) for start in ("", "u"))
    reach = max(flame["free"], 0.5)
    end = base + reach * np.array([ux, uy, uz])
    radius = np.interp(reach, [0, flame["length"]], [flame["base_radius"], flame["tip_radius"]])
    yield *base, *end, flame["base_radius"], radius
    for point, aside in enumerate(flame["aside"]):
        if aside > 0.5:
            yield *end, *(end + aside * np.array(side(ux, uy, uz, point))), radius, max(radius, aside / 8)


def _effects(simulator: Simulator, accident: Accident, times_s: Floats) -> dict[str, Records]:
    sectors, burning = simulator.plant.sectors, accident.burning
    clouds = np.full((len(times_s), 8, 3), np.nan)
    heat = np.zeros((len(times_s), len(sectors.points) + 1), np.float32)
    flames = np.zeros((len(times_s), _MOST_CONES * len(burning.fire.flames) if burning else 0, 8))
    for frame, time_s in enumerate(times_s.tolist()):
        if time_s < accident.ignition_s:
            clouds[frame] = accident.ventilation.world(np.array(list(product(*accident.cloud.box(time_s).T))))
        elif burning and time_s < burning.fire.times_s[-1]:
            step = int(burning.fire.times_s.searchsorted(time_s, side="right")) - 1
            heat[frame, :-1] = (
                burning.fire.fluxes_w_m2(step, sectors.points + CHEST_M, _LEAST_SHOWN_W_M2, sectors.place)
                / 1000
            )
            cones = [
                cone for flame in burning.fire.flames[:, step] if flame["power_w"] for cone in _cones(flame)
            ]
            flames[frame, : len(cones)] = np.reshape(cones, (-1, 8))
    return {
        "times_s": times_s,
        "leak": accident.release.at,
        "clouds": clouds,
        "flames": flames,
        "heat_kw_m2": heat,
        "sector_of_polygon": sectors.of_polygon,
    }
