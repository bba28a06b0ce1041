"""One accident as results: its people, their trajectories and manning matrix, its log and its pictures."""

import math

import numpy as np
import pandas as pd

from ....agents.records.manning import MOVE, Manning
from ....agents.walker import State
from ....core.arrays import Flags, Floats, Ints
from ....engine.accidents.accident import Accident, Outcome
from ....engine.accidents.people.escape import FRAME_S, NO_STATION, PLACE
from ....engine.accidents.people.fatalities import CAUSES, STAGES, SURVIVED
from ....engine.accidents.simulation import Simulator
from ....geometry.zones import Places
from ...storage.results import Results
from ..people import states_at
from .effects import EFFECTS, effects_bytes
from .events import event_table
from .timeline import refuge_air_table, timeline_table

_AFTERMATH_S = 30.0
_SHORTEST_S = 60.0
_LEFT_AS = {"lifeboat": State.AWAY, "raft": State.AWAY, "sea": State.AT_SEA, "collapse": State.AT_SEA}


def replay(simulator: Simulator, places: Places, accident: Accident, step_s: float) -> Results:
    """Of an accident that was played in full. `step_s` is that of the manning matrix."""
    outcome, case, names = accident.outcome, accident.case, list(simulator.personnel.site.places)
    assert outcome
    escape, death_s, crew = outcome.escape, outcome.fatalities.death_s, case.crew
    marks = [*np.minimum(escape.muster_s, death_s), *death_s, case.ignition_s, _SHORTEST_S]
    marks += outcome.leaving.leaves_s[outcome.leaving.leaves_s <= death_s].tolist()
    last_s = max(mark for mark in marks if mark < math.inf) + _AFTERMATH_S
    times_s = np.arange(0.0, max(last_s, case.end_s + FRAME_S if case.chosen else 0.0), FRAME_S)
    # By person and time.
    feet = escape.at(np.minimum(times_s[:, None], np.minimum(death_s, outcome.leaving.leaves_s)))[
        ..., :PLACE
    ].transpose(1, 0, 2)
    place = places.of(feet.reshape(-1, 3)).reshape(len(crew), len(times_s))
    place[:, 0] = crew.origins
    for person, track in enumerate(escape.tracks):
        if track.muster_s <= min(death_s[person], times_s[-1]):
            waits = (times_s >= track.muster_s) & (times_s <= outcome.leaving.abandonment.set_off_s[person])
            place[person, waits] = names.index(simulator.rescue.stations[track.station].tag)
    people = _people(simulator, accident, outcome, feet, place, times_s)
    dead = np.isfinite(death_s)
    summary: dict[str, object] = {
        "section": case.release.source.section.tag,
        "ignition_s": case.ignition_s if accident.fire else None,
        "alarm_s": accident.alarm.time_s if accident.alarm.time_s < math.inf else None,
        "fatalities": _persons(people, dead),
        "persons_on_board": _persons(people, np.ones(len(people), np.bool_)),
        "muster_time_s": float(people["muster_s"].max()),
        "persons_trapped": _persons(people, (people["outcome"] == State.TRAPPED).to_numpy()),
        "rate_kg_s": case.release.rate_kg_s,
        "largest_flammable_m3": max((volume for _, volume in accident.volumes_m3), default=0.0),
        "flammable_m3": accident.explosion.cloud.flammable_m3 if accident.explosion else 0.0,
        "peak_bar": accident.explosion.peak_pa / 1e5 if accident.explosion else 0.0,
        "gas_kg": accident.course.gas.balance_kg(),
        "dispersion": simulator.plant.dispersion.name,
        "frames_per_s": 1 / FRAME_S,
        "warnings": [],
    }
    tables = {
        "events": event_table(simulator, accident, outcome, [names[own[-1]] for own in place]),
        "people": people,
        "manning": _manning(people, place, times_s, death_s, names, step_s).table(),
        "cloud": pd.DataFrame([(0.0, 0.0), *accident.volumes_m3], columns=["time_s", "flammable_m3"]).round(
            6
        ),
        "release": _release(accident, times_s),
        "timeline": timeline_table(simulator, accident, outcome),
        "refuge_air": refuge_air_table(simulator, accident, outcome),
        "trajectories": _trajectories(outcome, feet, place, times_s, names),
    }
    navmesh = simulator.personnel.site.network.navmesh
    return Results(
        summary, tables, _attachments={EFFECTS: effects_bytes(simulator.plant, navmesh, accident, times_s)}
    )


def _release(accident: Accident, times_s: Floats) -> pd.DataFrame:
    """The first hole, and the inventory behind it."""
    flow, times_s = accident.discharge, times_s[times_s <= accident.case.end_s]
    columns = {
        "pressure_bara": flow.pressure_pa / 1e5,
        "gas_leaked_kg": flow.gas_kg[0],
        "liquid_leaked_kg": flow.liquid_kg[0],
        "left_kg": flow.left_kg,
        "fed_kg": flow.fed_kg,
        "flared_kg": flow.flared_kg,
    }
    return pd.DataFrame(
        {"time_s": times_s}
        | {name: np.interp(times_s, flow.times_s, own).round(6) for name, own in columns.items()}
    )


def _persons(people: pd.DataFrame, chosen: Flags) -> float:
    total = round(math.fsum(people["weight"][chosen]), 9)
    return int(total) if total == int(total) else total


def _people(
    simulator: Simulator, accident: Accident, outcome: Outcome, feet: Floats, place: Ints, times_s: Floats
) -> pd.DataFrame:
    crew, site, fatalities = accident.case.crew, simulator.personnel.site, outcome.fatalities
    rows, stages = [], outcome.stages(accident.case.ignition_s)
    for person, (kind, track) in enumerate(zip(crew.kinds, outcome.escape.tracks, strict=True)):
        death_s, cause = fatalities.death_s[person], fatalities.cause[person]
        arrives = track.station != NO_STATION and track.muster_s <= death_s
        away = np.flatnonzero(place[person] != crew.origins[person])
        last = track.states[-1][1] if track.states else State.WORKING
        means, left_s = outcome.leaving.means[person], outcome.leaving.leaves_s[person]
        means = means if left_s <= death_s else ""
        last = _LEFT_AS.get(means, State.MUSTERED if last == State.AT_SEA else last)
        rows.append(
            (
                person + 1,
                site.places[crew.origins[person]],
                kind.weight,
                track.start_s if track.start_s < death_s else math.nan,
                track.muster_s if arrives else math.nan,
                np.linalg.norm(np.diff(feet[person], axis=0), axis=1).sum(),
                str(last if cause == SURVIVED else State.DEAD),
                site.stations[track.station].tag if arrives else "",
                times_s[away[0]] if len(away) else math.nan,
                kind.profile,
                kind.speed_m_s,
                *feet[person, 0],
                *feet[person, -1],
                "" if cause == SURVIVED else CAUSES[cause],
                death_s if cause != SURVIVED else math.nan,
                "" if cause == SURVIVED else STAGES[stages[person]],
                means,
                left_s if means else math.nan,
                outcome.leaving.picked_up_s[person] if means and cause == SURVIVED else math.nan,
            )
        )
    columns = (
        "person origin weight start_s muster_s distance_m outcome station left_origin_s profile speed_m_s"
    )
    ends = [f"{end}_{axis}" for end in ("start", "end") for axis in "xyz"]
    table = pd.DataFrame(
        rows,
        columns=[*columns.split(), *ends, "cause", "death_s", "stage", "left_by", "left_s", "picked_up_s"],
    )
    return table.round(dict.fromkeys(table.columns, 6) | {"weight": 14})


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
    death_s, changes = outcome.fatalities.death_s, []
    for person, (cues, track) in enumerate(zip(outcome.cues, outcome.escape.tracks, strict=True)):
        own = [(cues.alerted_s, State.SECURING)] if cues.alerted_s < track.start_s else []
        # At a sea station people wait, until the sea is better.
        own += [
            (track.from_s + time_s, State.MUSTERED if state == State.AT_SEA else state)
            for time_s, state in track.states
        ]
        if left_as := _LEFT_AS.get(outcome.leaving.means[person]):
            left_s = outcome.leaving.leaves_s[person]
            own = [*(change for change in own if change[0] <= left_s), (left_s, left_as)]
        own = [change for change in own if change[0] <= min(death_s[person], times_s[-1])]
        own += [(death_s[person], State.DEAD)] if death_s[person] < math.inf else []
        changes += [(person, float(time_s), state) for time_s, state in own]
    persons, clock_s = np.repeat(np.arange(len(feet)), len(times_s)), np.tile(times_s, len(feet))
    return pd.DataFrame(
        {
            "person": persons + 1,
            "time_s": clock_s,
            **dict(zip("xyz", feet.reshape(-1, 3).round(4).T, strict=True)),
            "area": np.array(names, object)[place.ravel()],
            "frame": np.tile(np.arange(len(times_s)), len(feet)),
            "state": np.array([str(state) for state in State], object)[states_at(changes, persons, clock_s)],
        }
    )
