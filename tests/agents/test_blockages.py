import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import RING, RING_STATION, muster, region, walled

SOUTH, NORTH = region((12, 0, 14, 2), tag="south"), region((12, 10, 14, 12), tag="north")
DIRECT_M = 21.0


def escape(*blockages, at=(1, 1, 0), **keys):
    keys.setdefault("muster_stations", [RING_STATION])
    return muster(walled(*RING), people=[{"at": list(at)}], blockages=list(blockages), **keys)


def test_the_detour_has_the_length_of_its_closed_form():
    # Tangents and arcs round the corners at (2, 10), (18, 10) and (20, 2), at the body's radius.
    tangents = math.sqrt(1 + 81 - 0.04) + 16 + math.sqrt(4 + 64 - 0.16) + 2
    arcs = 0.2 * (math.radians(85) + 2 * math.radians(79))
    assert escape().people["distance_m"][0] == pytest.approx(DIRECT_M, rel=0.002)
    assert escape(SOUTH).people["distance_m"][0] == pytest.approx(tangents + arcs, rel=0.01)


def test_with_both_ways_closed_the_person_is_trapped_and_still_counted():
    results = escape(SOUTH, NORTH)
    assert results.people["outcome"][0] == "trapped"
    assert (results.manning["unassigned"] == 1).all()
    assert "Trapped" in results.summary["warnings"][0]


def test_an_unannounced_blockage_is_found_on_sight():
    track = escape({**SOUTH, "known": "seen", "sight_m": 3}).trajectories
    turning_x = track.loc[track["time_s"] < 12, "x"].max()
    assert turning_x == pytest.approx(11.8 - 3, abs=0.8)
    assert track["state"].iloc[-1] == "mustered"


def test_a_late_announcement_turns_people_back():
    track = escape({**SOUTH, "announced_after_s": 4, "sight_m": 1}).trajectories
    assert track.loc[track["time_s"] < 7, "x"].max() == pytest.approx(1 + 4 * 1.3, abs=0.2)


def test_the_trapped_go_on_when_a_way_opens():
    assert escape({**SOUTH, "until_s": 100}, NORTH).people["muster_s"][0] == pytest.approx(
        100 + DIRECT_M / 1.3, abs=0.2
    )


def test_someone_caught_inside_gets_out():
    assert escape(SOUTH, at=(12.5, 1, 0)).people["outcome"][0] == "mustered"


def test_the_secondary_station_comes_before_the_sea():
    sea, boat = (
        region((0, 3, 2, 4), tag="SEA", role="sea"),
        region((0, 10, 2, 12), tag="BOAT", role="secondary"),
    )
    assert escape(muster_stations=[RING_STATION, sea, boat]).people["station"][0] == "MUSTER"
    assert escape(SOUTH, NORTH, muster_stations=[RING_STATION, sea, boat]).people["station"][0] == "BOAT"
    assert escape(SOUTH, NORTH, muster_stations=[RING_STATION, sea]).people["outcome"][0] == "sea"


@given(st.floats(0, 15), st.floats(1, 30), st.sampled_from(["seen", "announced"]), st.integers(0, 100))
def test_nobody_enters_a_closed_region(from_s, lasting_s, known, seed):
    results = muster(
        walled(*RING),
        seed=seed,
        people=[region((0, 0, 10, 2), count=15)],
        blockages=[{**SOUTH, "from_s": from_s, "until_s": from_s + lasting_s, "known": known, "sight_m": 1}],
        muster_stations=[RING_STATION],
    )
    track = results.trajectories
    inside = track["x"].between(12, 14) & (track["y"] < 2)
    # From outside, nobody gets this far in within the frame in which it closes.
    enters = inside & ~track["x"].between(11.8, 14.2).groupby(track["person"]).shift(fill_value=False)
    assert not (enters & track["time_s"].between(from_s + 0.5, from_s + lasting_s)).any()
    assert results.summary["persons_mustered"] == 15
