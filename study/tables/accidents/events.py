"""One accident, told in order of time."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from ....agents.walker import State
from ....core.text import point_text
from ....engine.accidents.accident import Accident, Outcome
from ....engine.accidents.effects.fire import Fire
from ....engine.accidents.people.escape import NO_STATION, PLACE
from ....engine.accidents.people.fatalities import CAUSES, SURVIVED
from ....engine.accidents.plant import CHEST_M
from ....engine.accidents.simulation import Simulator
from ....engine.physics.harm import blast_death_probability
from .timeline import station_events

_LEAVES = {
    "sea": "enters the sea.",
    "lifeboat": "leaves by lifeboat.",
    "raft": "leaves by raft.",
    "collapse": "falls into the sea.",
    "failed launch": "is in a launch that fails.",
}
_Events = Iterator[tuple[float, str]]


def event_table(
    simulator: Simulator, accident: Accident, outcome: Outcome, died_in: Sequence[str]
) -> pd.DataFrame:
    events = [*_leak(accident), *_ignition(accident)]
    if accident.fire:
        events += _fire(accident.fire, outcome)
    events += _people(simulator, accident, outcome, died_in)
    if any(accident.case.end_s < time_s < math.inf for time_s, _ in events):
        events.append(
            (accident.case.end_s, "The accident ends here. People walk on, and no more harm is counted.")
        )
    rows = sorted(
        ((round(float(time_s), 1), text) for time_s, text in events if time_s < math.inf),
        key=lambda row: row[0],
    )
    return pd.DataFrame(rows, columns=["time_s", "event"])


def _leak(accident: Accident) -> _Events:
    release, response, alarm = accident.case.release, accident.case.response, accident.alarm
    source = release.source
    from_deg = math.degrees(math.atan2(*-release.towards)) % 360
    yield (
        0.0,
        f"{source.section.tag} leaks {_figure(release.rate_kg_s)} kg/s of {source.section.phase} "
        f"through {release.hole_m * 1000:.0f} mm at {point_text(release.at)} in {source.section.space.tag}. "
        f"The wind is {math.hypot(*release.wind_m_s):.1f} m/s, from {from_deg:.0f} degrees.",
    )
    if alarm.time_s == math.inf:
        yield accident.case.end_s, "No alarm has been raised."
        return
    yield alarm.time_s, f"Alarm, raised by {alarm.raised_by}."
    yield response.isolated_s(source.inventory, alarm), f"{source.inventory.tag} is isolated."
    if "shutdown" in response.failed:
        yield alarm.time_s, "Shutdown fails."
    if source.inventory.blowdown_kg_s.any():
        yield response.blowdown_s(alarm), "Blowdown opens."
        if "blowdown" in response.failed:
            yield alarm.time_s, "Blowdown fails."


def _ignition(accident: Accident) -> _Events:
    lit_s, fire = accident.case.ignition_s, accident.fire
    if fire is None:
        largest_m3 = max(volume for _, volume in accident.volumes_m3)
        time_s = next(time_s for time_s, volume in accident.volumes_m3 if volume >= 0.99 * largest_m3)
        yield time_s, f"The flammable cloud is at its largest, {_figure(largest_m3)} m3. It never ignites."
        return
    burns = accident.explosion or fire.first_step() is not None
    yield lit_s, "Ignition." if burns else "An ignition source appears, but nothing is left to burn."
    if explosion := accident.explosion:
        basis = " The congestion is assumed." * explosion.congestion_assumed
        size = _figure(explosion.cloud.flammable_m3)
        yield (
            lit_s,
            f"A flammable cloud of {size} m3 burns, with up to {explosion.peak_pa / 1e5:.2g} bar.{basis}",
        )


def _figure(value: float) -> str:
    return f"{value:.3g}" if value < 100 else f"{value:.0f}"


def _fire(fire: Fire, outcome: Outcome) -> _Events:
    for sizes_m, kind in zip(fire.by_step("size_m"), fire.kinds, strict=True):
        if sizes_m.any():
            size = (
                f"that grows to {sizes_m.max():.1f} m across"
                if kind == "pool fire"
                else f"up to {sizes_m.max():.1f} m long"
            )
            yield float(fire.times_s[sizes_m.astype(bool).argmax()]), f"A {kind} {size} starts."
    if fire.runs_off:
        yield (
            float(fire.times_s[0]),
            "Liquid runs off into the sea. A fifth of it burns at the hole, and the rest is not counted.",
        )
    if fire.first_step() is not None:
        yield fire.deluge_s, "Deluge starts."
        if outcome.hazards.out_s <= fire.times_s[-1]:
            yield outcome.hazards.out_s, "The fire is out."
    for failure in fire.failures:
        yield failure.time_s, f"{failure.target.tag} fails by {failure.by}."


def _people(simulator: Simulator, accident: Accident, outcome: Outcome, died_in: Sequence[str]) -> _Events:
    site, fatalities = simulator.personnel.site, outcome.fatalities
    yield from ((time_s, text) for time_s, _, _, text in station_events(simulator, accident, outcome))
    for person, track in enumerate(outcome.escape.tracks):
        who, death_s = (
            f"Person {person + 1} from {site.places[accident.case.crew.origins[person]]}",
            fatalities.death_s[person],
        )
        told = [
            (track.from_s + time_s, "is trapped.") for time_s, state in track.states if state == State.TRAPPED
        ]
        told += [
            (track.from_s + time_s, "finds a way open, and goes on.")
            for (_, before), (time_s, state) in pairwise(track.states)
            if (before, state) == (State.TRAPPED, State.ESCAPING)
        ]
        if track.simulated and track.muster_s > 0:
            told.append(
                (
                    track.start_s,
                    "is in danger, drops their work and leaves." if track.dropped_work else "sets off.",
                )
            )
        if track.station != NO_STATION:
            told.append((track.muster_s, f"reaches {site.stations[track.station].tag}."))
        for left_s, arrived_s, station in outcome.leaving.walks.get(person, ()):
            told.append((left_s, "moves on."))
            told += [(arrived_s, f"reaches {site.stations[station].tag}.")] * (station != NO_STATION)
        if means := outcome.leaving.means[person]:
            told.append((outcome.leaving.leaves_s[person], _LEAVES[means]))
            told.append((np.nan_to_num(outcome.leaving.picked_up_s[person], nan=np.inf), "is picked up."))
        yield from ((time_s, f"{who} {what}") for time_s, what in told if time_s <= death_s)
        if fatalities.cause[person] != SURVIVED:
            cause = CAUSES[fatalities.cause[person]]
            if cause == "blast" and accident.explosion and accident.fire:
                # Far from the cloud this is a rare draw, which a reader must be able to see.
                chest = outcome.escape.at(death_s, np.array([person]))[:, :PLACE] + CHEST_M
                pa = accident.explosion.overpressure_pa(chest, accident.fire.steel, death_s)
                bar, percent = pa[0] / 1e5, 100 * blast_death_probability(pa)[0]
                yield float(death_s), f"{who} gets {bar:.2g} bar, which kills {percent:.2g}% of people."
            yield float(death_s), f"{who} dies in {died_in[person]}: {cause}."
