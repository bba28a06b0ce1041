import numpy as np
import pytest
from support import RING, RING_STATION, region, study_of, two_decks, walled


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
