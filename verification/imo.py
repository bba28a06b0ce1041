"""IMO MSC.1/Circ.1533's tests 1 to 11, as the FDS+Evac guide restates them (second-hand)."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import shapely
from scipy import stats

from ..core.arrays import Floats
from ..geometry.layout.structure import flight
from ..geometry.solids import box
from ..study.storage.results import Results
from .checks import Check, near, within
from .rooms import WALL_M, Rectangle, crossing_s, region, study_of, walled

_MEN = "IMO M30-50"
_STAIR_RUN_M, _STAIR_RISE_M = 8.0, 6.0
_COUNTERFLOW_FDS_S = {0: 50, 10: 75, 50: 107, 100: 136}


def imo_checks(seeds: int) -> Iterator[Check]:
    yield from _corridor()
    yield from _stairs()
    yield from _door(seeds)
    yield from _response_times()
    yield from _corner()
    yield from _speeds()
    yield from _counterflow(seeds)
    yield from _exits(seeds)
    yield from _cabins()
    yield from _queues(seeds)


def _muster(triangles: Floats, runs: int = 1, **keys: Any) -> Results:
    with study_of(triangles, **keys) as study:
        return study.muster(runs=runs)


def _finished(test: str, seeds: int, *ensembles: Results) -> Check:
    lost = sum(one.runs["persons_trapped"] + one.runs["persons_stuck"] for one in ensembles)
    return near(f"{test}. Seeds in which everyone gets out", seeds, float(np.sum(np.asarray(lost) == 0)))


def _corridor() -> Iterator[Check]:
    results = _muster(
        walled((-1, 0, 42, 2)),
        people=[{"at": [0, 1, 0], "speed_m_s": 1.0}],
        muster_stations=[region((40, 0, 42, 2), tag="end")],
    )
    yield near("1. Corridor, 40 m at 1 m/s: seconds", 40, results.summary["muster_time_s"], share=0.01)


def _stair(foot_x: float, y: float) -> Floats:
    """2 m wide and 10 m along the incline, rising along x to a landing."""
    top_x = foot_x + _STAIR_RUN_M
    landing = box((top_x, y - 1, _STAIR_RISE_M - 0.2), (top_x + 4, y + 1, _STAIR_RISE_M))
    return np.concatenate([*flight((foot_x, y, 0), (top_x, y, _STAIR_RISE_M), 2.0), landing])


def _stairs() -> Iterator[Check]:
    triangles = np.concatenate([box((-4, -1, -0.2), (0, 1, 0)), _stair(0, 0)])
    foot, top = ((-4, -1, -2, 1), 0.0), ((10, -1, 12, 1), _STAIR_RISE_M)
    for name, (start, z), end in (("2. Stair up", foot, top), ("3. Stair down", top, foot)):
        track = _muster(
            triangles,
            people=[{"at": [start[0] + 1, 0, z], "stair_speed_m_s": 1.0}],
            muster_stations=[region(*end, tag="end")],
        ).trajectories
        time_s = abs(crossing_s(track, _STAIR_RUN_M) - crossing_s(track, 0))
        yield near(f"{name}, 10 m at 1 m/s: seconds", 10, time_s, share=0.02)


def _door(seeds: int) -> Iterator[Check]:
    results = _muster(
        walled((0, 0, 8, 5), (8, 2, 8 + WALL_M, 3), (8 + WALL_M, 0, 11, 5)),
        seeds,
        people=[region((0, 0, 8, 5), count=100)],
        muster_stations=[region((8.7, 0, 11, 5), tag="outside")],
    )
    yield within("4. Flow through a 1 m door: persons/s", 1.0, 1.33, *(100 / results.runs["muster_time_s"]))
    yield _finished("4", seeds, results)


def _response_times() -> Iterator[Check]:
    delay = {"distribution": "uniform", "min": 10, "max": 100}
    results = _muster(
        walled((0, 0, 12, 5)),
        people=[region((0, 0, 8, 5), count=10, delay_s=delay)],
        muster_stations=[region((10, 0, 12, 5), tag="end")],
    )
    track, due_s = results.trajectories, results.people["start_s"].to_numpy()
    moved = track["x"] != track.groupby("person")["x"].transform("first")
    late_s = track[moved].groupby("person")["time_s"].min().to_numpy() - due_s
    yield within("5. Response times drawn: seconds", 10, 100, *due_s)
    yield within("5. First seen to move, after that time (0.5 s frames): seconds", 0, 0.5, *late_s)


def _corner() -> Iterator[Check]:
    legs = (0, 0, 12, 2), (10, 0, 12, 14)
    results = _muster(
        walled(*legs),
        people=[region((0, 0, 4, 2), count=20)],
        muster_stations=[region((10, 12, 12, 14), tag="end")],
    )
    free = shapely.union_all([shapely.box(*leg) for leg in legs])
    feet = shapely.points(results.trajectories[["x", "y"]].to_numpy())
    clearance = shapely.distance(shapely.boundary(free), feet) * shapely.contains(free, feet)
    # The navmesh's outline may cut a corner by one cell, 0.05 m.
    yield within(
        "6. Corner: least distance from a body's centre to a wall, m", 0.15, 1, float(np.min(clearance))
    )
    yield near("6. Corner: persons who get round", 20, results.summary["persons_mustered"])


def _speeds() -> Iterator[Check]:
    results = _muster(
        walled((0, 0, 14, 102)),
        people=[{"at": [1, 2 * k + 2, 0], "profile": _MEN} for k in range(50)],
        muster_stations=[region((12, 0, 14, 102), tag="end")],
    )
    speeds = results.people["distance_m"] / results.people["muster_s"]
    yield within("7. Speeds walked by 50 men of 30 to 50: m/s", 0.97, 1.62, *speeds)
    fit = stats.kstest(speeds, stats.uniform(0.97, 0.65).cdf).pvalue
    yield within("7. Their fit to the uniform distribution: Kolmogorov-Smirnov p", 0.05, 1, float(fit))


def _counterflow(seeds: int) -> Iterator[Check]:
    """The time is until the last of the hundred enters the far room."""
    triangles = walled((0, 0, 10, 10), (10, 4, 20, 6), (20, 0, 30, 10))
    stations = [region((0, 0, 5, 10), tag="west"), region((25, 0, 30, 10), tag="east")]
    times_s, finished = [], np.ones(seeds, np.bool_)
    for against in _COUNTERFLOW_FDS_S:
        people = [
            region((0, 0, 5, 10), count=100, station="east"),
            region((25, 0, 30, 10), count=against, station="west"),
        ]
        with study_of(triangles, people=people, muster_stations=stations) as study:
            runs = [study.muster(seed=seed) for seed in range(seeds)]
        finished &= [run.summary["persons_mustered"] == 100 + against for run in runs]
        tracks = (run.trajectories.query("person <= 100 and x < 20") for run in runs)
        times_s.append(float(np.mean([track["time_s"].max() for track in tracks])))
    shown = [", ".join(f"{time_s:.0f}" for time_s in row) for row in (_COUNTERFLOW_FDS_S.values(), times_s)]
    rises = all(later > earlier for earlier, later in pairwise(times_s))
    yield Check(
        "8. Against 0, 10, 50, 100: mean seconds", f"rising (FDS+Evac: {shown[0]})", shown[1], "none", rises
    )
    yield near("8. Seeds in which everyone gets out", seeds, finished.sum())


def public_room(exits: int, persons: int = 1000) -> tuple[list[Rectangle], dict[str, Any]]:
    """Test 9's rectangles and study keys. The room is first, then each doorway and its outside."""
    rooms: list[Rectangle] = [(0, 0, 30, 20)]
    stations = []
    for number, (x, y, way) in enumerate([(7, 0, -1), (23, 0, -1), (7, 20, 1), (23, 20, 1)][:exits]):
        wall, start, end = (y + way * depth for depth in (WALL_M, 1.0, 3.0))
        rooms.append((x - 0.5, min(y, wall), x + 0.5, max(y, wall)))
        rooms.append((x - 2, min(wall, end), x + 2, max(wall, end)))
        stations.append(region((x - 2, min(start, end), x + 2, max(start, end)), tag=f"exit {number + 1}"))
    return rooms, {"people": [region(rooms[0], count=persons)], "muster_stations": stations}


def _exits(seeds: int) -> Iterator[Check]:
    four, two = (_muster(walled(*rooms), seeds, **keys) for rooms, keys in map(public_room, (4, 2)))
    times_s = [one.summary["muster_time_s"] for one in (four, two)]
    yield near("9. 1000 persons, four exits: mean seconds, beside FDS+Evac", 221, times_s[0], share=0.1)
    yield near("9. Two exits: mean seconds, beside FDS+Evac", 413, times_s[1], share=0.1)
    yield within("9. Two exits over four", 1.8, 2.2, times_s[1] / times_s[0])
    yield _finished("9", seeds, four, two)


def _cabins() -> Iterator[Check]:
    """Some are assigned to the farther exit."""
    rooms: list[Rectangle] = [(-2, 0, 20, 1.2)]
    people = []
    for number in range(12):
        x, north = 3 * (number // 2), number % 2
        cabin = (x, 1.4, x + 2.8, 6.4) if north else (x, -5.2, x + 2.8, -0.2)
        rooms += [cabin, (x + 1, 1.2 if north else -0.2, x + 1.9, 1.4 if north else 0)]
        people.append(region(cabin, count=2 - (number == 0), station="main" if number < 8 else "secondary"))
    stations = [region((-2, 0, -1, 1.2), tag="main"), region((19, 0, 20, 1.2), tag="secondary")]
    used = _muster(walled(*rooms), people=people, muster_stations=stations).people["station"]
    assigned = [group["station"] for group in people for _ in range(group["count"])]
    for station, count in (("main", 15), ("secondary", 8)):
        right = ((used == station) & (used == assigned)).sum()
        yield near(f"10. Cabins: persons who use the {station} exit as assigned", count, right)


def _queues(seeds: int) -> Iterator[Check]:
    corridor = np.concatenate(
        [box((8, 1.3, -0.2), (20, 3.7, 0)), *(box((8, y, 0), (20, y + 0.2, 2.5)) for y in (1.3, 3.5))]
    )
    room = np.concatenate(
        [
            box((-0.2, -2.7, -0.2), (8, 7.7, 0)),
            *(
                box((x, a, 0), (x + 0.2, b, 2.5))
                for x, a, b in ((-0.2, -2.7, 7.7), (8, -2.7, 1.5), (8, 3.5, 7.7))
            ),
            *(box((0, y, 0), (8, y + 0.2, 2.5)) for y in (-2.7, 7.5)),
        ]
    )
    results = _muster(
        np.concatenate([room, corridor, _stair(20, 2.5)]),
        seeds,
        people=[region((0, -2.5, 8, 7.5), count=150, profile=_MEN)],
        muster_stations=[region((30, 1.5, 32, 3.5), _STAIR_RISE_M, tag="top")],
    )
    for name, west, east in (("room's exit", 6.0, 8.0), ("stair's foot", 18.0, 20.0)):
        density = _peak_density(results.trajectories, (west, 1.5, east, 3.5))
        yield within(f"11. Queue at the {name}: persons/m2 over 10 s", 2, 8, density)
    yield _finished("11", seeds, results)


def _peak_density(track: pd.DataFrame, room: Rectangle) -> float:
    inside = track["x"].between(room[0], room[2]) & track["y"].between(room[1], room[3])
    counts = inside.groupby(track["frame"]).sum()
    return float(counts.rolling(20).mean().max() / math.prod(np.subtract(room[2:], room[:2])))
