import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import RING, RING_STATION, box, placed, region, study_of, tube, two_decks, walled


def routes(triangles, **keys):
    with study_of(triangles, **keys) as study:
        return study.routes()


@pytest.fixture(scope="module")
def ring():
    """A cabin with a 0.9 m door lies off the ring, whose station is entered from both sides."""
    areas = [region((0, 0, 2, 2), tag="CORNER", manning=1), region((4, 12.2, 8, 16), tag="CABIN", manning=2)]
    triangles = walled(*RING[:4], (5, 12, 5.9, 12.2), (4, 12.2, 8, 16))
    return routes(triangles, areas=areas, muster_stations=[region((18, 5, 20, 7), tag="MUSTER")])


def test_primary_and_independent_secondary_routes(ring):
    corner = ring.routes[ring.routes["area"] == "CORNER"]
    assert corner["route"].tolist() == ["primary", "secondary"]
    assert corner["independent"].all()
    assert corner["length_m"].tolist() == pytest.approx([21.2, 29.3], abs=0.6)
    assert corner["time_s"].to_numpy() == pytest.approx(corner["length_m"].to_numpy() / 1.3, rel=1e-3)
    assert corner["narrowest_m"].tolist() == pytest.approx([2, 2], abs=0.06)


def test_one_way_out_is_found_and_ranks_first(ring):
    assert ring.summary["areas_with_one_way_out"] == ["CABIN"]
    assert ring.dead_ends["depth_m"].tolist() == pytest.approx([np.hypot(2.1, 3.8)], abs=0.4)
    assert ring.criticality.iloc[0][["persons_trapped", "width_m"]].tolist() == pytest.approx(
        [2, 0.9], abs=0.06
    )


def test_a_lone_stair_traps_its_deck():
    results = routes(
        two_decks(),
        areas=[region((8, 0, 16, 8), 3, tag="UP", manning=4)],
        muster_stations=[region((0, 0, 1, 8), tag="END")],
    )
    assert results.criticality.iloc[0][["kind", "persons_trapped"]].tolist() == ["stair", 4]


def test_a_lost_walkway_adds_its_detour():
    results = routes(walled(*RING), people=[{"at": [1, 1, 0]}], muster_stations=[RING_STATION])
    assert results.criticality["muster_time_added_s"].max() == pytest.approx((35.9 - 21) / 1.3, abs=0.3)


def room_with_door(width_m, y=3.0, depth_m=12.0):
    """A room, and beyond its only door a hall with the station."""
    return walled((0, 0, depth_m, 12), (depth_m, y, depth_m + 0.2, y + width_m), (depth_m + 0.2, -4, 40, 16))


HALL_STATION = region((34, -4, 40, 16), tag="M")


@settings(max_examples=12)
@given(width_m=st.floats(0.7, 6), y=st.floats(0, 6), depth_m=st.floats(6, 15), edge_m=st.floats(2, 6))
def test_the_only_door_is_found_and_ranks_first(width_m, y, depth_m, edge_m):
    areas = [region((0, 0, edge_m, 12), tag="A", manning=3)]
    results = routes(room_with_door(width_m, y, depth_m), areas=areas, muster_stations=[HALL_STATION])
    first, route = results.criticality.iloc[0], results.routes.iloc[0]
    assert first["persons_trapped"] == 3
    assert [first["width_m"], route["narrowest_m"]] == pytest.approx([width_m] * 2, abs=0.1)
    assert route["one_way_out"] and not route["independent"]


def two_doors(apart_m, **keys):
    rooms = (0, 0, 12, 12), (12, 1, 12.2, 2), (12, 1 + apart_m, 12.2, 2 + apart_m), (12.2, -4, 40, 16)
    areas = [region((0, 0, 12, 12), tag="A", manning=2)]
    return routes(walled(*rooms), areas=areas, muster_stations=[HALL_STATION], **keys)


def test_doors_side_by_side_are_not_independent():
    assert two_doors(8).routes["independent"].all()
    assert not two_doors(1.5).routes["independent"].any()
    assert two_doors(5).routes["independent"].all()
    for size_m in (6, 25):
        assert not two_doors(5, escape_rules={"blockage_size_m": size_m}).routes["independent"].any()


def test_a_door_that_only_lets_people_in_is_no_way_out():
    results = two_doors(8, doors=[region((12, 9, 12.2, 10), tag="in", state="one-way", direction=[-1, 0])])
    assert results.summary["areas_with_one_way_out"] == ["A"] and len(results.dead_ends) == 1


def test_a_way_with_no_passage_is_said_to_be_unassessed():
    results = routes(
        walled((0, -4, 40, 16)), areas=[region((0, 0, 5, 5), tag="A")], muster_stations=[HALL_STATION]
    )
    assert not results.routes["independent"].any()
    assert any("not assessed" in text for text in results.summary["warnings"])


def test_the_width_of_a_slanting_gap_is_its_shortest_line():
    blocks = box((10, 0, 0), (12, 5, 2.5)), box((12.6, 5.8, 0), (15, 12, 2.5))
    model, areas = np.concatenate([walled((0, 0, 40, 12)), *blocks]), [region((0, 0, 5, 12), tag="A")]
    results = routes(model, areas=areas, muster_stations=[HALL_STATION])
    assert results.routes["narrowest_m"][0] == pytest.approx(1.0, abs=0.05)


def test_breaches_of_the_rules_are_listed_where_they_are():
    model = np.concatenate([room_with_door(0.8), box((20, -4, 2.1), (20.3, 16, 2.4))])
    keys = {"areas": [region((0, 0, 12, 12), tag="A")], "muster_stations": [HALL_STATION]}
    found = routes(model, **keys).tables["breaches"].set_index("rule")
    assert found["found_m"][["width", "headroom", "dead end"]].tolist() == pytest.approx(
        [0.8, 2.1, np.hypot(11.8, 8.2) + 0.2], abs=0.3
    )
    assert found["x"][["width", "headroom"]].tolist() == pytest.approx([12.1, 20.15], abs=0.2)
    assert found["routes_from"]["two ways out"] == "A"
    lenient = {
        "width_m": 0.8,
        "headroom_m": 2.1,
        "dead_end_m": 20,
        "two_ways_out": False,
        "stretcher_length_m": 0,
    }
    assert routes(model, escape_rules=lenient, **keys).tables["breaches"].empty


def test_the_farthest_spot_follows_the_assigned_station_and_what_is_blocked():
    stations = [region((0, 0, 2, 4), tag="W"), region((58, 0, 60, 4), tag="E")]
    area = region((4, 0, 28, 4), tag="A", manning=1)
    for keys in (
        {"areas": [area | {"station": "E"}]},
        {"areas": [area], "blockages": [region((2.5, 0, 3, 4), tag="b")]},
    ):
        results = routes(walled((0, 0, 60, 4)), muster_stations=stations, **keys)
        assert [results.people["distance_m"][0], results.routes["length_m"][0]] == pytest.approx(
            [54, 54], abs=0.05
        )


@pytest.mark.parametrize(("width_m", "passes"), [(1.05, False), (1.35, True)])
def test_a_stretcher_turns_a_corner_only_if_it_is_wide_enough(width_m, passes):
    """A rectangle of 2.1 by 0.6 m turns a right angle in corridors of (2.1 + 1.2) / (2 sqrt 2) = 1.17 m."""
    model = walled((0, 0, 12, width_m), (12 - width_m, 0, 12, 12))
    keys = {"areas": [region((0, 0, 3, 2), tag="A")], "muster_stations": [region((10, 10, 12, 12), tag="M")]}
    stops = routes(model, **keys).tables["breaches"].query("rule == 'stretcher'")
    assert len(stops) == (0 if passes else 1) and (np.hypot(stops["x"] - 11, stops["y"] - 1) < 1.5).all()


@pytest.mark.parametrize("angle_deg", [13, 37, 61])
def test_turning_the_model_adds_no_passage(angle_deg):
    def turned(point):
        return placed(np.array(point, float), (0, 0, 0), angle_deg).tolist()

    x, y, _ = turned((36, 6, 0))
    results = routes(
        placed(room_with_door(1.2, 5), (0, 0, 0), angle_deg),
        people=[{"at": turned((2, 2, 0))}],
        muster_stations=[region((x - 1, y - 1, x + 1, y + 1), tag="M")],
    )
    assert results.criticality["width_m"].tolist() == pytest.approx([1.2], abs=0.05)


@pytest.mark.parametrize(
    "keys",
    [
        {"blockages": [region((12, 3, 12.2, 4.4), tag="b")]},
        {"doors": [region((12, 3, 12.2, 4.4), tag="d", state="closed")]},
    ],
)
def test_a_door_that_is_partly_shut_has_the_width_that_is_left(keys):
    results = routes(room_with_door(2), people=[{"at": [2, 2, 0]}], muster_stations=[HALL_STATION], **keys)
    narrow = results.tables["breaches"].query("rule == 'width'")
    assert (
        narrow["found_m"].tolist() == pytest.approx([0.6], abs=0.05)
        and narrow["routes_from"].iloc[0] == "people 1"
    )


def test_a_station_with_no_seats_is_no_way_out():
    stations = [region((0, 0, 2, 4), tag="FULL", capacity=0), region((58, 0, 60, 4), tag="E")]
    results = routes(walled((0, 0, 60, 4)), areas=[region((4, 0, 28, 4), tag="A")], muster_stations=stations)
    assert results.routes[["station", "independent"]].to_numpy().tolist() == [["E", False]]


def test_a_vessel_near_the_start_does_not_hide_the_second_walkway():
    decks = walled((0, 0, 20, 16), (40, 0, 50, 16), (20, 1, 40, 3), (20, 13, 40, 15))
    triangles = np.concatenate([decks, tube((10, 9, 0), (10, 9, 2.4), 3.5, sides=24)])
    keys = {
        "areas": [region((0, 14, 2, 16), tag="A", manning=1)],
        "muster_stations": [region((45, 0, 50, 5), tag="M")],
    }
    with study_of(triangles, **keys) as study:
        points = study.routes().route_points.query("25 < x < 35")
    assert sorted(points.groupby("route")["y"].mean() > 8) == [False, True]
