"""One accident as results: its people, their trajectories and manning matrix, its log and its pictures."""

import math

import numpy as np
import pandas as pd

from ....agents.records.manning import MOVE, Manning
from ....agents.site import Site
from ....agents.walker import State
from ....core.arrays import Flags, Floats, Ints
from ....engine.accidents.accident import Accident, Outcome
from ....engine.accidents.people.escape import FRAME_S, NO_STATION, PLACE
from ....engine.accidents.people.fatalities import CAUSES, STAGES, SURVIVED
from ....engine.accidents.simulation import Simulator
from ....engine.physics.constants import PA_PER_BAR
from ....geometry.zones import Places
from ...storage.results import Results
from ..people import FateRecord, PersonRecord, Positions, StateChange, people_table, trajectory_table
from .effects import EFFECTS, effects_bytes
from .events import event_table
from .timeline import refuge_air_table, timeline_table

_AFTERMATH_S = 30.0
_SHORTEST_S = 60.0
_LEFT_AS = {"lifeboat": State.AWAY, "raft": State.AWAY, "sea": State.AT_SEA, "collapse": State.AT_SEA}


def replay(simulator: Simulator, places: Places, accident: Accident, step_s: float) -> Results:
    """Of an accident that was played in full. `step_s` is that of the manning matrix."""
    outcome, site = accident.outcome, simulator.personnel.site
    assert outcome
    names, death_s = list(site.places), outcome.fatalities.death_s
    times_s = _frames_s(accident, outcome)
    # The next two are by person and frame. Whoever dies or leaves stays where they last were.
    moving_s = np.minimum(times_s[:, None], np.minimum(death_s, outcome.departures.leaves_s))
    feet = outcome.escape.at(moving_s)[..., :PLACE].transpose(1, 0, 2)
    place = _places(site, places, accident, outcome, feet, times_s)
    people = _people(site, accident, outcome, feet, place, times_s)
    cloud = [(0.0, 0.0), *((size.time_s, size.flammable_m3) for size in accident.leak.sizes)]
    tables = {
        "events": event_table(simulator, accident, outcome, [names[last] for last in place[:, -1]]),
        "people": people,
        "manning": _manning(people, place, times_s, death_s, names, step_s).table(),
        "cloud": pd.DataFrame(cloud, columns=["time_s", "flammable_m3"]).round(6),
        "release": _release(accident, times_s),
        "timeline": timeline_table(simulator.rescue, accident, outcome),
        "refuge_air": refuge_air_table(simulator.rescue, accident, outcome),
        "trajectories": _trajectories(outcome, feet, place, times_s, names),
    }
    effects = effects_bytes(site.network.navmesh, accident, float(times_s[-1]))
    return Results(_summary(accident, people, np.isfinite(death_s)), tables, _attachments={EFFECTS: effects})


def _frames_s(accident: Accident, outcome: Outcome) -> Floats:
    """Until a little after the last thing that happens to anyone."""
    case, death_s, leaves_s = accident.case, outcome.fatalities.death_s, outcome.departures.leaves_s
    marks = [*np.minimum(outcome.escape.muster_s, death_s), *death_s, *leaves_s[leaves_s <= death_s]]
    last_s = max(mark for mark in (*marks, case.ignition_s, _SHORTEST_S) if mark < math.inf) + _AFTERMATH_S
    return np.arange(0.0, max(last_s, case.end_s + FRAME_S if case.chosen else 0.0), FRAME_S)


def _places(
    site: Site, places: Places, accident: Accident, outcome: Outcome, feet: Floats, times_s: Floats
) -> Ints:
    """Whoever waits at a station is in it, wherever their feet are."""
    place = places.of(feet.reshape(-1, 3)).reshape(len(feet), len(times_s))
    place[:, 0] = accident.case.crew.origins
    for person, track in enumerate(outcome.escape.tracks):
        if track.muster_s <= min(outcome.fatalities.death_s[person], times_s[-1]):
            waits = (times_s >= track.muster_s) & (times_s <= outcome.departures.set_off_s[person])
            place[person, waits] = site.places.index(site.stations[track.station].tag)
    return place


def _summary(accident: Accident, people: pd.DataFrame, dead: Flags) -> dict[str, object]:
    case, fields = accident.case, accident.fields
    return {
        "section": case.release.source.tag,
        "ignition_s": case.ignition_s if case.ignites else None,
        "alarm_s": accident.alarm.time_s if accident.alarm.time_s < math.inf else None,
        "fatalities": _persons(people, dead),
        "persons_on_board": _persons(people, np.ones(len(people), np.bool_)),
        "muster_time_s": float(people["muster_s"].max()),
        "persons_trapped": _persons(people, (people["outcome"] == State.TRAPPED).to_numpy()),
        "rate_kg_s": case.release.rate_kg_s,
        "largest_flammable_m3": max((size.flammable_m3 for size in accident.leak.sizes), default=0.0),
        "flammable_m3": fields.burnt_cloud_m3,
        "peak_bar": fields.peak_pa / PA_PER_BAR,
        "gas_kg": accident.leak.balance_kg,
        "dispersion": fields.topsides.dispersion.name,
        "frames_per_s": 1 / FRAME_S,
        "warnings": [],
    }


def _release(accident: Accident, times_s: Floats) -> pd.DataFrame:
    """The first hole, and the inventory behind it."""
    flow, times_s = accident.discharge, times_s[times_s <= accident.case.end_s]
    columns = {
        "pressure_bara": flow.pressure_pa / PA_PER_BAR,
        "gas_leaked_kg": flow.gas_kg[0],
        "liquid_leaked_kg": flow.liquid_kg[0],
        "left_kg": flow.left_kg,
        "fed_kg": flow.fed_kg,
        "flared_kg": flow.flared_kg,
    }
    return pd.DataFrame(
        {"time_s": times_s}
        | {name: np.interp(times_s, flow.times_s, values).round(6) for name, values in columns.items()}
    )


def _persons(people: pd.DataFrame, chosen: Flags) -> float:
    total = round(math.fsum(people["weight"][chosen]), 9)
    return int(total) if total == int(total) else total


def _people(
    site: Site, accident: Accident, outcome: Outcome, feet: Floats, place: Ints, times_s: Floats
) -> pd.DataFrame:
    crew, stages = accident.case.crew, outcome.stages(accident.case.ignition_s)
    records, fates = [], []
    for person, (kind, track) in enumerate(zip(crew.kinds, outcome.escape.tracks, strict=True)):
        death_s, fate = outcome.fatalities.death_s[person], _fate(outcome, person, STAGES[stages[person]])
        arrives = track.station != NO_STATION and track.muster_s <= death_s
        away = np.flatnonzero(place[person] != crew.origins[person])
        _, state = track.states[-1] if track.states else (0.0, State.WORKING)
        fates.append(fate)
        records.append(
            PersonRecord(
                origin=site.places[crew.origins[person]],
                weight=kind.weight,
                start_s=track.start_s if track.start_s < death_s else math.nan,
                muster_s=track.muster_s if arrives else math.nan,
                distance_m=np.linalg.norm(np.diff(feet[person], axis=0), axis=1).sum(),
                outcome=State.DEAD if fate.cause else _LEFT_AS.get(fate.left_by, _on_board(state)),
                station=site.stations[track.station].tag if arrives else "",
                left_origin_s=times_s[away[0]] if len(away) else math.nan,
                profile=kind.profile,
                speed_m_s=kind.speed_m_s,
                start=feet[person, 0],
                end=feet[person, -1],
            )
        )
    return people_table(records, fates)


def _on_board(state: State) -> State:
    """At a sea station people wait, until the sea is better than the deck."""
    return State.MUSTERED if state == State.AT_SEA else state


def _fate(outcome: Outcome, person: int, stage: str) -> FateRecord:
    left, cause, death_s = (
        outcome.departures,
        outcome.fatalities.cause[person],
        outcome.fatalities.death_s[person],
    )
    fate = FateRecord() if cause == SURVIVED else FateRecord(CAUSES[cause], death_s, stage)
    if left.means[person] and left.leaves_s[person] <= death_s:
        picked_up_s = left.picked_up_s[person] if cause == SURVIVED else math.nan
        return fate._replace(
            left_by=left.means[person], left_s=left.leaves_s[person], picked_up_s=picked_up_s
        )
    return fate


def _manning(
    people: pd.DataFrame, place: Ints, times_s: Floats, death_s: Floats, names: list[str], step_s: float
) -> Manning:
    """The dead have a column of their own, so that every row still sums to those on board."""
    place = np.where(times_s >= np.maximum(death_s[:, None], FRAME_S), len(names), place)
    person, frame = np.nonzero(np.diff(place, axis=1, prepend=-1))
    arrivals = np.zeros(len(person), MOVE)
    arrivals["time_s"], arrivals["place"] = times_s[frame], place[person, frame]
    arrivals["weight"], arrivals["origin"] = people["weight"].to_numpy()[person], place[person, 0]
    departures = arrivals[frame > 0]
    departures["weight"] *= -1
    departures["place"] = place[person, frame - 1][frame > 0]
    dead = "dead" if "dead" not in names else "dead persons"
    return Manning.in_even_steps(np.concatenate([arrivals, departures]), [*names, dead], step_s)


def _trajectories(
    outcome: Outcome, feet: Floats, place: Ints, times_s: Floats, names: list[str]
) -> pd.DataFrame:
    persons, frames = np.indices(place.shape).reshape(2, -1)
    positions = Positions(persons, frames, feet.reshape(-1, 3).round(4), place.ravel())
    changes = [
        change for person in range(len(feet)) for change in _changes(outcome, person, float(times_s[-1]))
    ]
    return trajectory_table(positions, changes, names, FRAME_S)


def _changes(outcome: Outcome, person: int, last_s: float) -> list[StateChange]:
    track, alerted_s = outcome.escape.tracks[person], outcome.threat.cues[person].alerted_s
    left, death_s = outcome.departures, float(outcome.fatalities.death_s[person])
    changes = [StateChange(person, alerted_s, State.SECURING)] if alerted_s < track.start_s else []
    changes += [
        StateChange(person, track.from_s + time_s, _on_board(state)) for time_s, state in track.states
    ]
    if left_as := _LEFT_AS.get(left.means[person]):
        leaving = StateChange(person, float(left.leaves_s[person]), left_as)
        changes = [*(change for change in changes if change.time_s <= leaving.time_s), leaving]
    changes = [change for change in changes if change.time_s <= min(death_s, last_s)]
    return [*changes, StateChange(person, death_s, State.DEAD)] if death_s < math.inf else changes
