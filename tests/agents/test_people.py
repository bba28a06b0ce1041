import math

import numpy as np
import pedpy
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from support import RING, RING_STATION, box, muster, region, study_of, two_decks, walk, walled

CORRIDOR = walled((0, 0, 30, 2))
EAST, WEST = region((27, 0, 30, 2), tag="EAST"), region((0, 0, 1, 2), tag="WEST")


def speeds(track):
    steps = track.groupby("person")[["x", "y", "z", "time_s"]].diff().dropna()
    return np.linalg.norm(steps[["x", "y", "z"]], axis=1) / steps["time_s"]


def test_the_matrix_is_the_mean_over_each_step():
    results = muster(
        CORRIDOR,
        areas=[region((0, 0, 14, 2), tag="A")],
        people=[{"at": [1, 1, 0]}],
        muster_stations=[EAST],
        muster={"delay_s": 5, "step_s": 10},
    )
    # A is left after 5 + 10 s, and the station is entered 10 s later.
    expected = [[0, 10, 1, 0, 0], [10, 20, 0.5, 0, 0.5], [20, 30, 0, 0.5, 0.5], [30, 40, 0, 1, 0]]
    assert list(results.manning.columns) == ["start_s", "end_s", "A", "EAST", "unassigned"]
    assert results.manning.to_numpy() == pytest.approx(np.array(expected), abs=0.002)


def test_fractional_manning_starts_at_the_farthest_point():
    results = muster(CORRIDOR, areas=[region((0, 0, 14, 2), tag="A", manning=0.25)], muster_stations=[EAST])
    assert results.people[["weight", "distance_m"]].iloc[0].tolist() == pytest.approx([0.25, 26.8], rel=0.002)
    assert results.route_matrix.iloc[0].tolist() == ["A", 0.25, "A", "EAST", "EAST"]


@given(st.integers(0, 10_000), st.floats(0.1, 60), st.integers(1, 40))
def test_nobody_vanishes_speeds_or_enters_a_wall(seed, manning, step_s):
    areas = [region((0, 2, 20, 12), tag="A", manning=manning, placement="random")]
    results = muster(
        walled(*RING), seed=seed, areas=areas, muster_stations=[RING_STATION], muster={"step_s": step_s}
    )
    track = results.trajectories
    free = shapely.union_all([shapely.box(*room) for room in RING]).buffer(-0.14)
    assert results.manning.iloc[:, 2:].sum(axis=1).to_numpy() == pytest.approx(manning)
    assert results.manning["MUSTER"].iloc[-1] == pytest.approx(manning)
    assert speeds(track).max() <= 1.3 + 1e-5
    assert shapely.contains_xy(free, track["x"], track["y"]).all()


@given(st.integers(0, 10_000), st.sampled_from([0.7, 0.9, 1.2]))
def test_opposing_crowds_get_through_one_door(seed, width):
    people = [region((1, 0, 5, 4), count=15, station="B"), region((5.2, 0, 9, 4), count=15, station="A")]
    results = muster(
        walled((0, 0, 5, 4), (5, 1, 5.2, 1 + width), (5.2, 0, 10, 4)),
        seed=seed,
        people=people,
        muster_stations=[region((0, 0, 1, 4), tag="A"), region((9, 0, 10, 4), tag="B")],
    )
    assert results.people["station"].tolist() == ["B"] * 15 + ["A"] * 15


@given(st.integers(0, 10_000))
def test_opposing_crowds_of_mixed_speed_get_over_one_stair(seed):
    people = [
        region((8, 0, 14, 8), 3, count=30, station="DOWN", profile={"IMO passengers": 5, "stretcher": 1}),
        region((1, 0, 16, 8), count=30, station="UP"),
    ]
    stations = [region((0, 0, 1, 8), tag="DOWN"), region((14.5, 0, 16, 3), 3, tag="UP")]
    results = muster(two_decks(), seed=seed, people=people, muster_stations=stations)
    assert results.people["station"].tolist() == ["DOWN"] * 30 + ["UP"] * 30


def test_a_quick_walker_overtakes_a_slow_one():
    people = [{"at": [4, 1, 0], "speed_m_s": 0.4}, {"at": [1, 1, 0]}]
    assert muster(CORRIDOR, people=people, muster_stations=[EAST]).people["muster_s"][1] < 1.1 * 26 / 1.3


def test_people_on_different_decks_do_not_feel_each_other():
    keys = {"muster_stations": [region((0, 0, 1, 8), tag="END")]}
    walker, above = {"at": [15, 3, 0]}, region((8, 1, 14, 5), 3, count=50, delay_s=60)
    alone, under = (
        muster(two_decks(), people=people, **keys).people for people in ([walker], [walker, above])
    )
    assert under["muster_s"][0] == pytest.approx(alone["muster_s"][0], rel=1e-3)


def test_a_ladder_takes_one_person_at_a_time():
    decks = np.concatenate([box((0, 0, -0.2), (16, 8, 0)), box((8, 0, 2.8), (16, 8, 3))])
    keys = {
        "ladders": [{"tag": "L", "bottom": [7.8, 4, 0], "top": [8.2, 4, 3]}],
        "muster_stations": [region((0, 0, 1, 8), tag="END")],
    }
    times_s = np.sort(muster(decks, people=[region((9, 2, 12, 6), 3, count=4)], **keys).people["muster_s"])
    assert np.diff(times_s) == pytest.approx(3 / 0.3, abs=0.8)
    assert (
        muster(decks, people=[{"at": [12, 4, 3], "profile": "stretcher"}], **keys).summary["persons_trapped"]
        == 3
    )


@pytest.mark.parametrize(
    ("door", "station"),
    [
        ({"state": "open"}, "EAST"),
        ({"state": "closed"}, "WEST"),
        ({"state": "one-way", "direction": [1, 0]}, "EAST"),
        ({"state": "one-way", "direction": [-1, 0]}, "WEST"),
    ],
)
def test_doors(door, station):
    doors = [region((24, 0, 24.2, 2), tag="D", **door)]
    results = muster(CORRIDOR, people=[{"at": [20, 1, 0]}], doors=doors, muster_stations=[EAST, WEST])
    assert results.people["station"][0] == station


def test_a_full_station_sends_people_on_and_the_rest_are_trapped():
    stations = [{**EAST, "capacity": 3}, {**WEST, "role": "secondary", "capacity": 4}]
    results = muster(CORRIDOR, people=[region((15, 0, 25, 2), count=9)], muster_stations=stations)
    assert results.manning.iloc[-1][["EAST", "WEST", "unassigned"]].tolist() == [3, 4, 2]
    assert results.summary["persons_trapped"] == 2


def test_a_task_is_done_on_the_way():
    results = muster(
        CORRIDOR,
        people=[{"at": [10, 1, 0], "tasks": "valve"}],
        tasks=[{"tag": "valve", "at": [4, 1, 0], "duration_s": 30}],
        muster_stations=[EAST],
    )
    # The task is done from 0.6 m away.
    assert results.summary["muster_time_s"] == pytest.approx((5.4 + 22.4) / 1.3 + 30, abs=0.2)


def test_runs_give_percentiles_and_the_mean_matrix():
    person = {"at": [1, 1, 0], "delay_s": {"distribution": "uniform", "min": 0, "max": 100}}
    with study_of(CORRIDOR, people=[person], muster_stations=[EAST], muster={"step_s": 10}) as study:
        results = study.muster(runs=300)
    assert results.summary["muster_time_percentiles_s"]["p90"] == pytest.approx(20 + 90, abs=5)
    assert results.manning["EAST"][6] == pytest.approx((65 - 20) / 100, abs=0.08)


def test_whoever_is_not_in_by_the_limit_is_named():
    results = muster(
        CORRIDOR, people=[{"at": [1, 1, 0]}], muster_stations=[EAST], muster={"time_limit_s": 10}
    )
    assert results.people["outcome"][0] == "stuck"
    named = "person 1 from unassigned at [14, "
    assert any(named in warning for warning in results.summary["warnings"])


def test_stairs_are_slower():
    quick, slow = (
        walk(two_decks(), (12, 7, 3), (1, 7, 0), muster={"stair_speed_m_s": v}) for v in (1.3, 0.5)
    )
    assert slow["muster_s"] - quick["muster_s"] == pytest.approx(
        math.hypot(4, 3) * (1 / 0.5 - 1 / 1.3), rel=0.1
    )


def test_trajectories_load_into_pedpy():
    data = muster(CORRIDOR, people=[{"at": [1, 1, 0]}], muster_stations=[EAST]).to_pedpy()
    assert pedpy.compute_individual_speed(traj_data=data, frame_step=2)["speed"].median() == pytest.approx(
        1.3
    )
