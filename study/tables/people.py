"""The tables `people` and `trajectories`, for a muster and for an accident alike."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...agents.walker import State
from ...core.arrays import Floats, Ints, Vector

_DECIMALS = 6
# A weight can be a small part of a person, and the weights must still sum to the persons on board.
_WEIGHT_DECIMALS = 14
# A change at the very time of a frame shows in that frame, whatever the rounding.
_SAME_TIME_S = 1e-6


class PersonRecord(NamedTuple):
    """What one person did. A time is NaN, and a tag is empty, for what never happened."""

    origin: str
    weight: float
    start_s: float
    muster_s: float
    distance_m: float
    outcome: State
    station: str
    left_origin_s: float
    profile: str
    speed_m_s: float
    start: Vector
    end: Vector


class FateRecord(NamedTuple):
    """How one person of an accident died or left. The defaults are of a survivor who stays on board."""

    cause: str = ""
    death_s: float = math.nan
    stage: str = ""
    left_by: str = ""
    left_s: float = math.nan
    picked_up_s: float = math.nan


class Positions(NamedTuple):
    """One entry for each person in each frame. Persons and frames count from 0."""

    person: Ints
    frame: Ints
    feet: Floats  # x, y and z, rounded as they are to be written
    place: Ints


class StateChange(NamedTuple):
    """From this time on a person, counted from 0, is in this state."""

    person: int
    time_s: float
    state: State


def people_table(people: Sequence[PersonRecord], fates: Sequence[FateRecord] | None = None) -> pd.DataFrame:
    """One row for each person. An accident also gives their `fates`, in the same order."""
    columns = {"person": np.arange(1, len(people) + 1), **_columns(PersonRecord, people)}
    if fates is not None:
        columns |= _columns(FateRecord, fates)
    table = pd.DataFrame(columns)
    return table.round(dict.fromkeys(table.columns, _DECIMALS) | {"weight": _WEIGHT_DECIMALS})


def _columns(
    record: type[PersonRecord | FateRecord], rows: Sequence[PersonRecord | FateRecord]
) -> dict[str, object]:
    """A column for each field, and three for a position. They have their types even if there are no rows."""
    columns: dict[str, object] = {}
    for name, kind in record.__annotations__.items():
        values = [getattr(row, name) for row in rows]
        if kind is float:
            columns[name] = np.array(values, np.float64)
        elif kind in (str, State):
            columns[name] = pd.Series([str(value) for value in values], dtype=str)
        else:
            positions = np.array(values, np.float64).reshape(-1, 3)
            columns |= {f"{name}_{axis}": along for axis, along in zip("xyz", positions.T, strict=True)}
    return columns


def trajectory_table(
    positions: Positions, changes: Sequence[StateChange], places: Sequence[str], frame_s: float
) -> pd.DataFrame:
    """One row for each position. Before their first change, a person is in the first state of `State`."""
    times_s = positions.frame.astype(np.float64) * frame_s
    states = np.array([str(state) for state in State], object)
    return pd.DataFrame(
        {
            "person": positions.person + 1,
            "time_s": times_s,
            **dict(zip("xyz", positions.feet.T, strict=True)),
            "area": np.array(places, object)[positions.place],
            "frame": positions.frame,
            "state": states[states_at(changes, positions.person, times_s)],
        }
    )


def states_at(changes: Sequence[tuple[int, float, State]], persons: Ints, times_s: Floats) -> Ints:
    """Each person's state at a time, as an index into State."""
    codes = {state: code for code, state in enumerate(State)}
    # Each person gets a stretch of one long time axis, so that one search serves them all.
    latest_s = max([float(times_s.max(initial=0.0)), *(time_s for _, time_s, _ in changes)])
    stretch_s = 2 * (latest_s + 1)
    known = [(person * stretch_s - 0.5, 0) for person in range(int(persons.max(initial=-1)) + 1)]
    known += [(person * stretch_s + time_s, codes[state]) for person, time_s, state in changes]
    from_s, states = np.array(sorted(known, key=lambda change: change[0])).reshape(-1, 2).T
    latest = from_s.searchsorted(persons * stretch_s + times_s + _SAME_TIME_S, side="right") - 1
    return np.asarray(states[latest], np.int64)
