"""One accident, told in order of time."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from ....agents.walker import State
from ....core.text import point_text
from ....engine.accidents.accident import Accident, Outcome
from ....engine.accidents.fields import Fields
from ....engine.accidents.people.escape import NO_STATION, PLACE
from ....engine.accidents.people.fatalities import CAUSES, SURVIVED
from ....engine.accidents.simulation import Simulator
from ....engine.accidents.topsides import CHEST_M
from ....engine.physics.constants import PA_PER_BAR
from ....engine.physics.harm import blast_death_probability
from ..event_kinds import EventKind
from .timeline import station_events

_LEAVES = {
    "sea": (EventKind.ENTERS_SEA, "enters the sea."),
    "lifeboat": (EventKind.LEAVES_BY_LIFEBOAT, "leaves by lifeboat."),
    "raft": (EventKind.LEAVES_BY_RAFT, "leaves by raft."),
    "collapse": (EventKind.FALLS_INTO_SEA, "falls into the sea."),
    "failed launch": (EventKind.IN_FAILED_LAUNCH, "is in a launch that fails."),
}
# A cloud is told as at its largest when it first has this share of its greatest volume.
_NEARLY_LARGEST = 0.99


class _Event(NamedTuple):
    time_s: float  # infinite if it never happens
    kind: EventKind
    sentence: str
    person: float = math.nan


def event_table(
    simulator: Simulator, accident: Accident, outcome: Outcome, died_in: Sequence[str]
) -> pd.DataFrame:
    """`died_in` is by person: where each is at the end."""
    events = [*_leak(accident), *_ignition(accident), *_blasts(accident.fields), *_fires(accident)]
    events += [
        _Event(event.time_s, event.kind, event.sentence)
        for event in station_events(simulator.rescue, accident, outcome)
    ]
    site = simulator.personnel.site
    stations = [station.tag for station in site.stations]
    for person, origin in enumerate(accident.case.crew.origins):
        told = [
            *_doings(outcome, person, stations),
            *_death(accident.fields, outcome, person, died_in[person]),
        ]
        who = f"Person {person + 1} from {site.places[origin]}"
        events += [event._replace(sentence=f"{who} {event.sentence}", person=person + 1) for event in told]
    events = [event for event in events if event.time_s < math.inf]
    if any(event.time_s > accident.case.end_s for event in events):
        sentence = "The accident ends here. People walk on, and no more harm is counted."
        events.append(_Event(accident.case.end_s, EventKind.END, sentence))
    table = pd.DataFrame(
        {
            "time_s": [round(float(event.time_s), 1) for event in events],
            "event": [event.sentence for event in events],
            "kind": [str(event.kind) for event in events],
            "person": np.array([event.person for event in events], np.float64),
        }
    )
    return table.sort_values("time_s", kind="stable", ignore_index=True)


def _figure(value: float) -> str:
    return f"{value:.3g}" if value < 100 else f"{value:.0f}"


def _two_figures(value: float) -> str:
    """Formatting it twice turns 1e+02 into 100."""
    return f"{float(f'{value:.2g}'):g}"


def _leak(accident: Accident) -> Iterator[_Event]:
    release, failed = accident.case.release, accident.case.response.failed
    source, alarm, flow = release.source, accident.alarm, accident.discharge
    from_deg = math.degrees(math.atan2(*-release.towards)) % 360
    sentence = (
        f"{source.tag} leaks {_figure(release.rate_kg_s)} kg/s of {source.fluid.phase} "
        f"through {release.hole_m * 1000:.0f} mm at {point_text(release.at)} in {source.area.tag}. "
        f"The wind is {math.hypot(*release.wind_m_s):.1f} m/s, from {from_deg:.0f} degrees."
    )
    yield _Event(0.0, EventKind.LEAK, sentence)
    if alarm.time_s == math.inf:
        yield _Event(accident.case.end_s, EventKind.NO_ALARM, "No alarm has been raised.")
        return
    yield _Event(alarm.time_s, EventKind.ALARM, f"Alarm, raised by {alarm.raised_by}.")
    yield _Event(flow.isolated_s, EventKind.ISOLATION, f"{flow.supply_tag} is isolated.")
    if "shutdown" in failed:
        yield _Event(alarm.time_s, EventKind.SHUTDOWN_FAILS, "Shutdown fails.")
    if flow.blowdown_s is not None:
        yield _Event(flow.blowdown_s, EventKind.BLOWDOWN, "Blowdown opens.")
        if "blowdown" in failed:
            yield _Event(alarm.time_s, EventKind.BLOWDOWN_FAILS, "Blowdown fails.")


def _ignition(accident: Accident) -> Iterator[_Event]:
    if accident.burning is None:
        sizes = accident.leak.sizes
        largest_m3 = max(size.flammable_m3 for size in sizes)
        time_s = next(size.time_s for size in sizes if size.flammable_m3 >= _NEARLY_LARGEST * largest_m3)
        sentence = f"The flammable cloud is at its largest, {_figure(largest_m3)} m3. It never ignites."
        yield _Event(time_s, EventKind.LARGEST_CLOUD, sentence)
    elif accident.fields.first_flare_s < math.inf:
        yield _Event(accident.case.ignition_s, EventKind.IGNITION, "Ignition.")
    else:
        sentence = "An ignition source appears, but nothing is left to burn."
        yield _Event(accident.case.ignition_s, EventKind.NOTHING_TO_BURN, sentence)


def _blasts(fields: Fields) -> Iterator[_Event]:
    clouds_s = [blast.time_s for blast in fields.blasts if blast.cloud_m3 is not None]
    for flash_fire in fields.flash_fires:
        if flash_fire.time_s not in clouds_s:
            yield _Event(flash_fire.time_s, EventKind.CLOUD_BURNS, "A flash fire runs through a cloud.")
    for blast in fields.blasts:
        strength = f"up to {blast.peak_pa / PA_PER_BAR:.2g} bar."
        if blast.congestion_assumed:
            strength += " The congestion is assumed."
        if blast.cloud_m3 is None:
            yield _Event(
                blast.time_s, EventKind.BLAST, f"A blast at {point_text(blast.origins[0])} gives {strength}"
            )
        else:
            sentence = f"A flammable cloud of {_figure(blast.cloud_m3)} m3 burns, with {strength}"
            yield _Event(blast.time_s, EventKind.CLOUD_BURNS, sentence)


def _fires(accident: Accident) -> Iterator[_Event]:
    fields, heat = accident.fields, accident.fields.heat
    for source in heat.sources:
        for fire in source.fires():
            size = (
                f"that grows to {fire.size_m:.1f} m across"
                if fire.is_round
                else f"up to {fire.size_m:.1f} m long"
            )
            yield _Event(fire.time_s, EventKind.FIRE_STARTS, f"A {fire.name} {size} starts.")
    if accident.burning and accident.burning.runs_off:
        sentence = (
            "Liquid runs off into the sea. A fifth of it burns at the hole, and the rest is not counted."
        )
        yield _Event(accident.case.ignition_s, EventKind.LIQUID_RUNS_OFF, sentence)
    yield _Event(fields.deluge.from_s, EventKind.DELUGE, "Deluge starts.")
    if heat.starts_s and not heat.burns_at_the_end:
        yield _Event(heat.out_s, EventKind.FIRE_OUT, "The fire is out.")
    for failure in fields.failures:
        yield _Event(failure.time_s, EventKind.TARGET_FAILS, f"{failure.target.tag} fails by {failure.by}.")


def _doings(outcome: Outcome, person: int, stations: Sequence[str]) -> list[_Event]:
    """What someone does while they live. Each sentence still lacks its subject."""
    track, left = outcome.escape.tracks[person], outcome.departures
    told = [
        _Event(track.from_s + time_s, EventKind.TRAPPED, "is trapped.")
        for time_s, state in track.states
        if state == State.TRAPPED
    ]
    told += [
        _Event(track.from_s + time_s, EventKind.GOES_ON, "finds a way open, and goes on.")
        for (_, before), (time_s, state) in pairwise(track.states)
        if (before, state) == (State.TRAPPED, State.ESCAPING)
    ]
    if track.simulated and track.muster_s > 0:
        if track.dropped_work:
            told.append(
                _Event(track.start_s, EventKind.DROPS_WORK, "is in danger, drops their work and leaves.")
            )
        else:
            told.append(_Event(track.start_s, EventKind.SETS_OFF, "sets off."))
    if track.station != NO_STATION:
        told.append(_Event(track.muster_s, EventKind.REACHES_STATION, f"reaches {stations[track.station]}."))
    for leg in left.legs.get(person, ()):
        told.append(_Event(leg.left_s, EventKind.MOVES_ON, "moves on."))
        if leg.station != NO_STATION:
            told.append(_Event(leg.arrived_s, EventKind.REACHES_STATION, f"reaches {stations[leg.station]}."))
    if means := left.means[person]:
        told.append(_Event(left.leaves_s[person], *_LEAVES[means]))
        told.append(
            _Event(np.nan_to_num(left.picked_up_s[person], nan=np.inf), EventKind.PICKED_UP, "is picked up.")
        )
    return [event for event in told if event.time_s <= outcome.fatalities.death_s[person]]


def _death(fields: Fields, outcome: Outcome, person: int, place: str) -> Iterator[_Event]:
    if outcome.fatalities.cause[person] == SURVIVED:
        return
    cause, death_s = CAUSES[outcome.fatalities.cause[person]], float(outcome.fatalities.death_s[person])
    if cause == "blast":
        # Far from a blast this is a rare draw, which a reader must be able to see.
        chest = outcome.escape.at(death_s, np.array([person]))[:, :PLACE] + CHEST_M
        then = [blast for blast in fields.blasts if blast.time_s == death_s]
        pressure_pa = np.max([fields.overpressure_pa(blast, chest) for blast in then], axis=0)
        bar, percent = pressure_pa[0] / PA_PER_BAR, 100 * blast_death_probability(pressure_pa)[0]
        sentence = f"gets {_two_figures(bar)} bar, which kills {_two_figures(percent)}% of people."
        yield _Event(death_s, EventKind.HIT_BY_BLAST, sentence)
    yield _Event(death_s, EventKind.DIES, f"dies in {place}: {cause}.")
