"""The tables of one muster, and of many for their spread."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from ....agents.hazards import Blockages
from ....agents.journey import Journey
from ....agents.muster import Muster
from ....agents.records.manning import Manning
from ....agents.records.outcomes import area_times, muster_time_s, persons_in
from ....agents.records.tracks import frames_of
from ....agents.walker import State
from ....core.arrays import Batch, Records
from ....core.text import point_text
from ....engine.uncertainty.sampling import PERCENTILES
from ...execution.musters import Musters
from ...limits import MAX_TRAJECTORY_ROWS
from ...storage.results import Results
from ..people import PersonRecord, Positions, StateChange, people_table, trajectory_table
from .congestion import congestion_table, congestion_warnings

FRAME_S = 0.5
_NAMED_IN_WARNING = 5


def describe(model: Muster, manning: Manning, congested_per_m2: float) -> Results:
    people = _people(model)
    tables = {
        "people": people,
        "manning": manning.table(),
        "route_matrix": manning.route_table(),
        "area_times": _area_times(area_times(model), model.site.places),
    }
    warnings = list(_warnings(model))
    log = model.journal.log()
    ends_s = people["muster_s"].fillna(
        max(model.now_s, people["start_s"].clip(upper=model.clock.limit_s).max() if len(people) else 0)
    )
    last = np.ceil(ends_s.to_numpy() / FRAME_S).astype(np.int64)
    if last.sum() > MAX_TRAJECTORY_ROWS:
        warnings.append(
            f"The trajectories would pass the limit of {MAX_TRAJECTORY_ROWS:,} rows, and are left out. "
            "Congestion is not assessed."
        )
    else:
        frames = frames_of(log, last)
        tables["trajectories"] = _trajectories(model, frames)
        tables["congestion"] = congestion_table(model, frames, FRAME_S, congested_per_m2)
        warnings += congestion_warnings(model, tables["congestion"], congested_per_m2)
    summary = {
        "persons_on_board": round(math.fsum(people["weight"]), 9),
        "muster_time_s": round(muster_time_s(model), 6),
        "persons_mustered": round(persons_in(model, State.MUSTERED), 9),
        "persons_to_sea": round(persons_in(model, State.AT_SEA), 9),
        "persons_trapped": round(persons_in(model, State.TRAPPED), 9),
        "persons_stuck": round(persons_in(model, State.STUCK), 9),
        "frames_per_s": 1 / FRAME_S,
        "warnings": warnings,
    }
    return Results(summary, tables)


def add_runs(results: Results, musters: Musters, batches: Sequence[Batch]) -> list[Manning]:
    """Put the mean matrix and the spread of muster times in `results`. Returns each run's matrix."""
    rows, moves = (np.concatenate([batch[name] for batch in batches]) for name in ("runs", "moves"))
    matrices = [musters.matrix(own) for own in np.split(moves, np.cumsum(rows["moves"])[:-1])]
    runs, mean = pd.DataFrame(rows).drop(columns="moves").round(6), Manning.mean(matrices)
    every = pd.concat(
        {run: matrix.table() for run, matrix in enumerate(matrices, start=1)}, names=["run", None]
    )
    results.tables |= {
        "runs": runs,
        "manning": mean.table(),
        "route_matrix": mean.route_table(),
        "area_times": _area_times(np.concatenate([one["areas"] for one in batches]), mean.places, len(runs)),
        "manning_runs": every.reset_index("run").reset_index(drop=True),
    }
    times = runs["muster_time_s"]
    results.summary |= {"runs": len(runs), "muster_time_s": float(times.mean())}
    for name in ("headcount_s", "all_away_s"):
        results.summary[name] = float(runs[name].mean()) if runs[name].notna().all() else None
    results.summary["muster_time_percentiles_s"] = {
        f"p{p}": float(times.quantile(p / 100)) for p in PERCENTILES
    }
    if times.nunique() <= 1:
        results.summary["warnings"].append(
            "All runs took the same time. "
            'For a spread, use placement = "random", a profile or a distribution.'
        )
    if failing := int((runs["persons_trapped"] + runs["persons_stuck"] > 0).sum()):
        results.summary["warnings"].append(
            f"In {failing} of {len(runs)} runs somebody never mustered, and is not in the muster time. "
            "See runs.csv."
        )
    return matrices


def _people(model: Muster) -> pd.DataFrame:
    log, bodies = model.journal.log(), model.bodies
    visits = log[log["frame"] < 0]
    second = (
        np.flatnonzero(
            np.diff(visits["person"], prepend=-1)[:-1].astype(bool) & (np.diff(visits["person"]) == 0)
        )
        + 1
    )
    left_s = np.full(len(bodies), np.nan)
    left_s[visits["person"][second]] = visits["time_s"][second]
    return people_table(
        [
            PersonRecord(
                origin=person.walker.origin,
                weight=person.walker.weight,
                start_s=math.nan if person.stays else np.fmin(person.start_s, person.muster_s),
                muster_s=person.muster_s,
                distance_m=body["distance"],
                outcome=person.state,
                station=person.station.tag if person.station else "",
                left_origin_s=left_origin_s,
                profile=person.walker.profile,
                speed_m_s=body["speed"],
                start=person.walker.at,
                end=[body[axis] for axis in "xyz"],
            )
            for person, body, left_origin_s in zip(model.people, bodies, left_s, strict=True)
        ]
    )


def _area_times(rows: Records, places: Sequence[str], runs: int = 1) -> pd.DataFrame:
    """The mean over the runs. The station is that of the worst run."""
    every, names = pd.DataFrame(rows), np.array([*places, ""], object)
    by_area = every.groupby("area", sort=False)
    table = by_area.mean()
    table[["persons", "not_mustered"]] = by_area[["persons", "not_mustered"]].sum() / runs
    table["station"] = every.sort_values("muster_s", na_position="first").groupby("area")["station"].last()
    table["worst_muster_s"] = by_area["muster_s"].max()
    table = table.reset_index()
    for column in ("area", "station"):
        table[column] = pd.Series(names[table[column].to_numpy(np.int64)], dtype=str)
    return table.round(dict.fromkeys(table.columns, 6) | {"persons": 12, "not_mustered": 12})


def _trajectories(model: Muster, frames: Records) -> pd.DataFrame:
    # Adding zero turns -0.0 into 0.0.
    feet = np.column_stack([frames[axis] for axis in "xyz"]).round(7) + 0.0
    positions = Positions(frames["person"], frames["frame"], feet, frames["place"])
    changes = [StateChange(*change) for change in model.journal.states]
    return trajectory_table(positions, changes, model.site.places, FRAME_S)


def _warnings(model: Muster) -> Iterator[str]:
    def named(people: list[Journey]) -> str:
        each = [
            f"person {p.index + 1} from {p.walker.origin} at {point_text([p.body[axis] for axis in 'xyz'])}"
            for p in people[:_NAMED_IN_WARNING]
        ]
        return "; ".join(each) + (
            f"; and {len(people) - len(each)} more in people.csv" if len(people) > len(each) else ""
        )

    if trapped := [person for person in model.people if person.state == State.TRAPPED]:
        yield f"Trapped, with no route to a station that has room: {named(trapped)}."
    if staying := [person for person in model.people if person.stays]:
        yield f"Never set off in the time, by their own decision, and count as stuck: {named(staying)}."
    if stuck := [person for person in model.people if person.state == State.STUCK and not person.stays]:
        yield f"Stuck, or not in by the time limit, after {model.now_s:.0f} s: {named(stuck)}."
    if astray := [
        p for p in model.people if p.wanted_station and p.station and p.station is not p.wanted_station
    ]:
        yield f"Could not use their assigned station: {named(astray)}."
    if fled := [person for person in model.people if person.dropped_work]:
        yield f"Were inside a blockage, and left their work at once: {named(fled)}."
    for impairment in model.hazards.impairments if isinstance(model.hazards, Blockages) else ():
        if inside := [
            p
            for p in model.people
            if p.station
            and p.muster_s < impairment.until_s
            and p.body["polygon"] in impairment.closure.polygons
        ]:
            yield (
                f"Count as mustered, though {impairment.tag} later blocks the floor that they stand on: "
                f"{named(inside)}."
            )
    if skipped := [person for person in model.people if person.skipped_tasks]:
        yield f"Had no route to a task ({skipped[0].skipped_tasks[0]}), and left it: {named(skipped)}."
    if skipped := [person for person in model.people if person.skipped_areas]:
        yield f"Had no route to an area that they chose ({skipped[0].skipped_areas[0]}): {named(skipped)}."
