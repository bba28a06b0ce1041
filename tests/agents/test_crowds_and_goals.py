"""Flows, the choice between ways, and where a muster may end."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from musterline.geometry.layout.structure import flight
from musterline.study import InputError
from support import box, muster, region, study_of, two_decks, walled

STATION = region((24, -4, 34, 16), tag="M")


def through_doors(*doors, count=100, **keys):
    """Each door is its south side and its width."""
    model = walled((0, 0, 12, 12), *((12, y, 12.2, y + width) for y, width in doors), (12.2, -4, 34, 16))
    keys.setdefault("people", [region((0, 0, 11, 12), count=count)])
    return muster(model, muster_stations=[STATION], **keys)


def flow(results):
    times_s = np.sort(results.people["muster_s"])[10:-10]
    return (len(times_s) - 1) / np.ptp(times_s)


@pytest.mark.parametrize("width_m", [0.9, 2, 3.8, 3.85, 5])
def test_the_design_flow_follows_the_width_without_a_jump(width_m):
    assert flow(through_doors((3, width_m), count=300)) == pytest.approx(1.3 * (width_m - 0.1), rel=0.1)


@pytest.mark.parametrize(
    ("width_m", "measured"),
    [
        (0.6, [1.12]),
        (0.7, [1.23]),
        (0.8, [1.43, 1.29]),
        (0.9, [1.58, 1.68]),
        (1, [1.85, 1.9]),
        (1.2, [2.15, 2.37]),
    ],
)
def test_observed_flows_are_those_of_kretz_and_seyfried(width_m, measured):
    computed = flow(through_doors((5, width_m), muster={"flow": "observed"}))
    assert [computed] * len(measured) == pytest.approx(measured, rel=0.2)


def test_a_door_may_have_its_own_flow_and_opening_time():
    door = region((12, 5, 12.2, 6), tag="door", state="open")
    for persons_s in (0.4, 1.4):
        results = through_doors((5, 1), doors=[door | {"flow_persons_s": persons_s}])
        assert flow(results) == pytest.approx(persons_s, rel=0.05)
    alone = [{"at": [6, 5.5, 0]}]
    free, shut = (
        through_doors((5, 1), people=alone, doors=[door | {"opening_s": time_s}]) for time_s in (0, 7)
    )
    assert shut.summary["muster_time_s"] - free.summary["muster_time_s"] == pytest.approx(7, abs=0.15)
    with pytest.raises(InputError, match="holds no doorway"):
        through_doors((5, 1), doors=[region((18, 5, 18.2, 6), tag="door", state="open", opening_s=2)])


@settings(max_examples=5)
@given(x=st.floats(1, 20), y=st.floats(0, 10), width_m=st.floats(0.8, 4))
def test_an_empty_area_changes_no_time(x, y, width_m):
    people = [{"at": [1 + k // 8, 1 + 1.3 * (k % 8), 0]} for k in range(64)]
    plain, labelled = (
        through_doors((4, width_m), people=people, areas=areas).summary["muster_time_s"]
        for areas in ([], [region((x, y, x + 3, y + 3), tag="empty")])
    )
    assert labelled == pytest.approx(plain, rel=0.03)


def test_a_crowd_uses_a_farther_door_when_the_near_one_is_full():
    people = [region((4, 0, 11, 5), count=90)]
    one, two = (
        through_doors(*doors, people=people).summary["muster_time_s"]
        for doors in ([(1, 1)], [(1, 1), (10, 1)])
    )
    assert one > 90 / 1.17 and two < one - 0.8 * 45 / 1.17


@settings(max_examples=5)
@given(y=st.floats(5, 11), width_m=st.floats(0.6, 1), count=st.integers(5, 150))
def test_another_exit_never_slows_a_muster_much(y, width_m, count):
    one, two = (through_doors(*doors, count=count) for doors in ([(1, 2)], [(1, 2), (y, width_m)]))
    assert two.summary["muster_time_s"] <= 1.1 * one.summary["muster_time_s"]


def test_a_ladder_is_the_last_resort():
    keys = {
        "people": [region((9, 0, 15, 3), 3, count=20)],
        "muster_stations": [region((0, 0, 2, 4), tag="M")],
    }
    ladder = {"tag": "L", "bottom": [7.5, 1, 0], "top": [8.4, 1, 3], "speed_m_s": 2}
    without, beside = (muster(two_decks(), ladders=ladders, **keys) for ladders in ([], [ladder]))
    assert beside.summary["muster_time_s"] == pytest.approx(without.summary["muster_time_s"], rel=0.05)
    blocked = muster(two_decks(), ladders=[ladder], blockages=[region((5, 6, 7, 8), 1, tag="stair")], **keys)
    assert blocked.summary["persons_mustered"] == 20


def test_a_mix_of_profiles_makes_no_more_bodies():
    areas = [region((k, 0, k + 1, 12), tag=f"A{k}", manning=1, profile="IMO passengers") for k in range(10)]
    results = through_doors((5, 0.8), people=[], areas=areas)
    assert (
        results.people["weight"].tolist() == pytest.approx([1] * 10)
        and results.people["profile"].nunique() > 2
    )


def test_fractions_of_persons_fit_their_seats_and_one_more_does_not():
    def trapped(manning):
        areas = [region((4 + 2 * k, 0, 6 + 2 * k, 6), tag=f"A{k}", manning=n) for k, n in enumerate(manning)]
        boats = [region((x, 0, x + 3, 6), tag=f"B{x}", capacity=5) for x in (0, 27)]
        return muster(walled((0, 0, 30, 6)), areas=areas, muster_stations=boats).summary["persons_trapped"]

    assert trapped([2.7, 3.6, 3.7]) == 0
    assert 0.9 < trapped([2.7, 3.6, 4.7]) < 2


def test_congestion_and_an_overfull_station_are_told():
    results = through_doors((5, 0.8), count=150)
    worst = results.tables["congestion"].iloc[0]
    assert np.hypot(worst["x"] - 12, worst["y"] - 5.4) < 4 and worst["duration_s"] > 60
    assert any("over a tenth of the muster" in text for text in results.summary["warnings"])
    assert through_doors((5, 0.8), count=4).tables["congestion"].empty
    small = muster(
        walled((0, 0, 20, 6)),
        people=[region((0, 0, 10, 6), count=30)],
        muster_stations=[region((18, 2, 20, 4), tag="M")],
    )
    assert any("would not fit" in text for text in small.summary["warnings"])


def test_nobody_musters_against_the_outside_of_a_wall():
    model = walled((0, 0, 12, 12), (12, 11, 12.2, 12), (12.2, 0, 20, 12))
    results = muster(model, people=[{"at": [10, 1, 0]}], muster_stations=[region((11.4, 0, 20, 12), tag="M")])
    assert results.people["end_y"][0] > 10 and any(
        "overhangs a wall" in text for text in results.summary["warnings"]
    )


def test_a_task_is_not_done_through_a_wall():
    model = walled((0, 0, 12, 12), (12, 11, 12.05, 12), (12.05, 0, 20, 12))
    people, tasks = (
        [{"at": [10, 1, 0], "tasks": ["valve"]}],
        [{"tag": "valve", "at": [12.3, 1, 0], "duration_s": 1}],
    )
    results = muster(model, people=people, tasks=tasks, muster_stations=[region((0, 0, 2, 2), tag="M")])
    assert results.people["distance_m"][0] > 30


CORRIDOR, ENDS = (
    walled((0, 0, 60, 3)),
    [region((0, 0, 4, 3), tag="W"), region((56, 0, 60, 3), tag="E", role="secondary")],
)


def test_people_leave_a_blocked_station_and_are_told_of_one_that_is_blocked_later():
    def played(from_s):
        blockages = [region((0, 0, 4, 3), tag="smoke", from_s=from_s)]
        return muster(CORRIDOR, people=[{"at": [2, 1, 0]}], muster_stations=ENDS, blockages=blockages)

    assert played(0).people["station"][0] == "E"
    assert any("later blocks" in text for text in played(50).summary["warnings"])


def test_nobody_works_on_inside_a_blockage_or_crosses_a_long_one():
    blockages = [region((10, 0, 50, 3), tag="fire", from_s=20)]
    results = muster(
        CORRIDOR,
        people=[{"at": [49, 1, 0]}],
        muster_stations=ENDS[:1],
        blockages=blockages,
        muster={"delay_s": 100},
    )
    assert results.people[["start_s", "outcome"]].iloc[0].tolist() == [23, "trapped"]
    assert results.people["end_x"][0] > 50


def test_area_times_are_the_mean_of_the_runs():
    areas = [region((10, 0, 40, 3), tag="A", manning=1, placement="random")]
    with study_of(CORRIDOR, areas=areas, muster_stations=ENDS) as study:
        results = study.muster(runs=8)
    times_s = results.runs["muster_time_s"]
    assert results.area_times[["muster_s", "worst_muster_s"]].iloc[0].tolist() == pytest.approx(
        [times_s.mean(), times_s.max()]
    )


def test_people_keep_to_a_designated_route_while_it_is_open():
    marked = [region(one, tag=str(one)) for one in ((0, 0, 2, 20), (0, 18, 30, 20), (28, 0, 30, 20))]
    keys = {
        "people": [{"at": [1, 1, 0]}],
        "muster_stations": [region((28, 0, 30, 2), tag="M")],
        "escape_routes": marked,
    }
    assert muster(walled((0, 0, 30, 20)), **keys).people["distance_m"][0] == pytest.approx(
        17 + 26 + 16, abs=1
    )
    blocked = muster(walled((0, 0, 30, 20)), blockages=[region((10, 10, 12, 20), tag="b")], **keys)
    assert blocked.summary["persons_mustered"] == 1


def test_opposite_streams_take_turns_on_a_narrow_stair():
    decks = [
        box((-12, -5, -0.2), (0, 5, 0)),
        box((5, -5, 2.8), (17, 5, 3)),
        *flight((0, 0, 0), (5, 0, 3), 0.9),
    ]
    stations = [region((-12, -5, -9, 5), tag="DOWN"), region((14, -5, 17, 5), 3, tag="UP")]
    people = [
        region((-8, -4, -2, 4), count=20, station="UP"),
        region((7, -4, 13, 4), 3, count=20, station="DOWN"),
    ]
    results = muster(np.concatenate(decks), people=people, muster_stations=stations)
    on_stair = results.trajectories.query("0.8 < x < 4.2")
    assert results.summary["persons_mustered"] == 40
    assert (on_stair["person"] <= 20).groupby(on_stair["frame"]).nunique().max() == 1


@pytest.mark.parametrize("from_x", [11.9, 12, 12.1, 12.2])
def test_a_slow_door_holds_wherever_its_station_starts_and_its_queue_is_not_stuck(from_x):
    model = walled((0, 0, 12, 12), (12, 5, 12.2, 6), (12.2, 0, 24, 12))
    results = muster(
        model,
        people=[region((6, 2, 11, 9), count=4)],
        doors=[region((12, 5, 12.2, 6), tag="door", state="open", flow_persons_s=0.01)],
        muster_stations=[region((from_x, 0, 24, 12), tag="M")],
    )
    assert np.diff(np.sort(results.people["muster_s"])) == pytest.approx([100] * 3, abs=1)


def test_nobody_waits_for_a_slow_door_beside_a_free_one():
    door = region((12, 1, 12.2, 2), tag="door", state="open", opening_s=60)
    assert (
        through_doors((1, 1), (8, 1), people=[{"at": [10, 1.5, 0]}], doors=[door]).summary["muster_time_s"]
        < 20
    )
