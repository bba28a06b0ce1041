"""What counts as floor, what is passed slowly, and what `check` says of the rest."""

import math
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from musterline.geometry.layout.structure import handrail
from musterline.geometry.navmesh.body import Body
from musterline.geometry.navmesh.pipeline import build_navmesh
from musterline.geometry.solids import loft
from musterline.study import init_study, load_study
from support import box, placed, region, study_of, tube, walk, write_toml

DECK = box((0, -3, -0.2), (10, 3, 0))
WEST, EAST = box((0, -3, -0.2), (2, 3, 0)), box((8, -3, -0.2), (10, 3, 0))
STATION = region((8.5, -0.5, 9.5, 0.5), tag="M")


def scene(*pieces):
    return np.concatenate(pieces)


def joined(triangles, one=(1, 0, 0), other=(9, 0, 0)):
    navmesh = build_navmesh(triangles, Body())
    labels = navmesh.components()
    return labels[navmesh.locate(one)[0]] == labels[navmesh.locate(other)[0]]


def across(low, high, breadth):
    return box((5, -3, low), (5 + breadth, 3, high))


def doorway(coaming, head, width=0.8):
    sides = [box((4.95, a, 0), (5.05, b, 2.6)) for a, b in ((-3, -width / 2), (width / 2, 3))]
    return scene(*sides, box((4.95, -3, 0), (5.05, 3, coaming)), box((4.95, -3, head), (5.05, 3, 2.6)))


def steep_stair(degrees, rise=3.0, treads=13, width=0.7):
    """From the west deck up to a deck that ends at x = 10."""
    going = rise / treads / math.tan(math.radians(degrees))
    steps = [
        box((4 + k * going, -width / 2, z - 0.03), (4 + k * going + 0.2, width / 2, z))
        for k, z in enumerate(np.arange(1, treads) * rise / treads)
    ]
    top = box((4 + (treads - 1) * going, -3, rise - 0.1), (10, 3, rise))
    return scene(box((0, -3, -0.2), (4.5, 3, 0)), *steps, top)


def checked(triangles, **keys):
    with study_of(triangles, **{"muster_stations": [STATION], **keys}) as study:
        return study.check()


def named(folder, parts, **geometry):
    """The study of one person who crosses a model of named parts."""
    lines, count = [], 0
    for name, triangles in parts.items():
        lines += [f"o {name}", *(f"v {x} {y} {z}" for x, y, z in triangles.reshape(-1, 3))]
        lines += [f"f {k + 1} {k + 2} {k + 3}" for k in range(count, count + 3 * len(triangles), 3)]
        count += 3 * len(triangles)
    (folder / "model.obj").write_text("\n".join(lines))
    keys = {"geometry": {"files": ["model.obj"], **geometry}, "people": [{"at": [1, 0, 0]}]}
    return load_study(write_toml(folder / "study.toml", {**keys, "muster_stations": [STATION]}))


PASSED = {
    "coaming": doorway(0.38, 2.3),
    "coaming and door head": doorway(0.45, 1.9),
    "low sill and door head": doorway(0.25, 1.9),
    "raised pipe": tube((5, -3, 0.35), (5, 3, 0.35), 0.05),
    "large pipe": tube((5, -3, 0.22), (5, 3, 0.22), 0.22),
    "beam": across(1.75, 2.2, 0.3),
    "duct": across(1.55, 2.2, 0.8),
}
CLOSED = {
    "high coaming": (doorway(0.6, 2.3), "obstacle or rail 0.60 m"),
    "hatch": (doorway(0.4, 1.45), "obstacle|headroom"),
    "crawl space": (across(1.3, 2.2, 0.3), "headroom of 1.30 m"),
    "long low ceiling": (across(1.75, 2.2, 2.5), "headroom of 1.75 m over a length of 2.[56] m"),
    "handrail": (scene(*handrail((5, -3, 0), (5, 3, 0))), "rail 1.1"),
    "knee rail": (tube((5, -3, 0.55), (5, 3, 0.55), 0.02), "rail 0.57"),
    "broad skid": (across(0, 0.4, 1.5), "0.40 m"),
    "slit": (doorway(0.01, 2.3, 0.3), "opening only 0.3"),
    "wall": (across(0, 2.6, 0.1), "a wall"),
}


@pytest.mark.parametrize("hurdle", PASSED)
@pytest.mark.parametrize("angle", [0, 22, 45])
def test_hurdles_are_passed_at_any_angle_to_the_grid(hurdle, angle):
    deck, piece = (placed(one, (0, 0, 0), angle) for one in (DECK, PASSED[hurdle]))
    grid = [box((-30, y, -9), (30, y + 0.1, -8.9)) for y in range(-10, 10)]
    ends = (placed(np.array([x, 0.0, 0]), (0, 0, 0), angle) for x in (1, 9))
    assert joined(scene(deck, piece, *grid), *ends)


@pytest.mark.parametrize("barrier", CLOSED)
def test_what_stays_closed_is_named(barrier):
    piece, cause = CLOSED[barrier]
    results = checked(scene(DECK, piece), people=[{"at": [1, 0, 0]}])
    assert results.disconnected["cause"].str.contains(cause).any(), results.disconnected["cause"].tolist()
    assert "The cause is" in results.summary["faults"][0]


@pytest.mark.parametrize(
    ("hurdle", "breadth", "speed", "name"), [("coaming", 0.1, 0.3, "step over"), ("duct", 0.8, 0.5, "duck")]
)
def test_a_hurdle_costs_its_time_and_is_listed(hurdle, breadth, speed, name):
    keys = {"areas": [region((0, -0.3, 1, 0.3), tag="A", manning=1)], "muster": {"delay_s": 0}}
    with study_of(scene(DECK, PASSED[hurdle]), muster_stations=[STATION], **keys) as study:
        results = study.routes()
    person, slow_m = results.people.iloc[0], breadth + 0.4
    expected_s = (person["distance_m"] - slow_m) / 1.3 + slow_m / speed
    assert person["muster_s"] == pytest.approx(expected_s, abs=0.15)
    assert results.routes["time_s"][0] == pytest.approx(expected_s, abs=0.15)
    assert results.routes["hurdles"][0] == name
    assert results.hurdles[["hurdle", "routes_from"]].values.tolist() == [[name, "A"]]


def test_a_pipe_along_a_wall_does_not_widen_the_floor():
    wall, pipe = box((0, 3, 0), (10, 3.1, 2.5)), tube((0, 2.7, 0.3), (10, 2.7, 0.3), 0.1)
    assert build_navmesh(scene(DECK, wall, pipe), Body()).vertices[:, 1].max() < 2.5


def test_a_stricter_study_gets_no_hurdles_unless_it_asks():
    low, ends = scene(DECK, across(1.9, 2.2, 0.3)), ((1, 0, 0), (9, 0, 0))
    assert walk(low, *ends, geometry={"headroom_m": 2.1})["outcome"] == "trapped"
    assert walk(low, *ends, geometry={"headroom_m": 2.1, "duck_under_m": 1.8})["outcome"] == "mustered"


@pytest.mark.parametrize("degrees", [57, 60, 65])
def test_a_ship_stair_is_taken_slowly(degrees):
    person = walk(steep_stair(degrees), (9, 0, 3), (1, 0, 0), muster={"delay_s": 0})
    slope_m, plan_m = 3 / math.sin(math.radians(degrees)), 3 / math.tan(math.radians(degrees))
    assert person["distance_m"] == pytest.approx(7.5 - plan_m + slope_m, abs=0.5)
    assert person["muster_s"] == pytest.approx((7.5 - plan_m) / 1.3 + slope_m / 0.4, rel=0.12)


@pytest.mark.parametrize(("degrees", "geometry"), [(72, {}), (60, {"ship_stair_deg": 0})])
def test_a_stair_that_is_too_steep_is_named(degrees, geometry):
    station = region((0.5, -0.5, 1.5, 0.5), tag="M")
    results = checked(steep_stair(degrees), muster_stations=[station], geometry=geometry)
    cause = results.disconnected["cause"][0]
    assert "ladder" in cause or abs(int(cause.split(" degrees")[0][-2:]) - degrees) <= 1


def test_a_high_step_is_named():
    results = checked(scene(DECK, box((0, -3, 0), (4, 3, 0.38))))
    assert "a step of 0.38 m" in results.disconnected["cause"][0]
    assert "step_height_m" in results.disconnected["mend"][0]


BARE = {
    "girder": (box((2, -0.22, -0.6), (8, 0.23, 0)), "girder or ledge 0.4"),
    "wide girder": (box((2, -0.3, -0.6), (8, 0.3, 0)), "girder or ledge 0.6"),
    "rack": (scene(*(tube((2, y, -0.08), (8, y, -0.08), 0.08) for y in np.arange(-1, 1, 0.2))), "over pipes"),
    "six-sided pipes": (
        scene(*(tube((2, y, -0.1), (8, y, -0.1), 0.12, sides=6) for y in np.arange(-1, 1, 0.25))),
        "over pipes",
    ),
    "big pipe": (tube((2, 0, -0.9), (8, 0, -0.9), 0.9, sides=24), "over pipes"),
}


@pytest.mark.parametrize("way", BARE)
def test_nobody_escapes_along_bare_steel(way):
    piece, cause = BARE[way]
    results = checked(scene(WEST, EAST, piece), people=[{"at": [1, 0, 0]}])
    assert cause in results.summary["faults"][0]


@given(st.floats(0, 90))
def test_a_girder_is_closed_and_a_walkway_open_at_any_angle(angle):
    grid = [box((-30, y, -9), (30, y + 0.1, -8.9)) for y in range(-6, 6)]
    rails = [*handrail((2, -0.33, 0), (8, -0.33, 0)), *handrail((2, 0.33, 0), (8, 0.33, 0))]
    ends = [placed(np.array([x, 0.0, 0]), (0, 0, 0), angle) for x in (1, 9)]
    for width, extra, is_open in ((0.5, [], False), (0.8, [], True), (0.62, rails, True)):
        way = placed(
            scene(WEST, EAST, box((2, -width / 2, -0.3), (8, width / 2, 0)), *extra), (0, 0, 0), angle
        )
        assert joined(scene(way, *grid), *ends) == is_open


def test_ramps_and_chamfers_are_not_taken_for_pipes():
    def ring(half, z):
        return np.array([[5 + x * (half + 2), y * half, z] for x, y in ((-1, -1), (1, -1), (1, 1), (-1, 1))])

    chamfered = scene(loft(ring(3, -0.05), ring(2.95, 0))[2:], loft(ring(3, -0.1), ring(3, -0.05))[4:])
    profile = [(0, 0), (2, 0), (4, 0.8), (6, 0.8), (8, 0), (10, 0)]
    hump = np.array(
        [
            triangle
            for (a, low), (b, high) in pairwise(profile)
            for triangle in (
                [[a, -1, low], [b, -1, high], [b, 1, high]],
                [[a, -1, low], [b, 1, high], [a, 1, low]],
            )
        ]
    )
    assert joined(chamfered)
    assert joined(hump)


def test_a_study_says_which_parts_are_floor(tmp_path):
    def outcome(parts, **geometry):
        return named(tmp_path, parts, **geometry).muster().people["outcome"][0]

    decks = scene(WEST, EAST)
    for way in ("girder", "rack"):
        assert outcome({"deck": decks, "way": BARE[way][0]}, floor=["way"]) == "mustered"
    tray = {"deck": decks, "tray": box((2, -0.6, -0.1), (8, 0.6, 0))}
    assert outcome(tray) == "mustered"
    assert outcome(tray, not_floor=["tray"]) == "trapped"
    assert outcome(tray, not_floor=["*"], floor=["tray", "deck"]) == "mustered"
    assert outcome({"deck": DECK, "skylight": across(0, 0.05, 2)}, not_floor=["skylight"]) == "trapped"
    assert outcome({"deck": DECK, "beam": across(-0.5, 0, 2)}, not_floor=["beam"]) == "mustered"


@pytest.mark.parametrize(("coaming", "fault"), [(0.38, ""), (0.7, "0.70 m high"), (2.29, "a wall")])
def test_an_open_door_that_cannot_be_passed_is_a_fault(coaming, fault):
    way_round = box((0, 3, -0.2), (10, 5, 0))
    door = {"tag": "D", "min": [4.7, -0.4, 0], "max": [5.3, 0.4, 2.2], "state": "open"}
    faults = checked(scene(DECK, way_round, doorway(coaming, 2.3)), doors=[door]).summary["faults"]
    assert len(faults) == bool(fault)
    assert all("Door D" in one and fault in one for one in faults)


BIG = box((0, -10, -0.2), (40, 10, 0))
EVERYTHING = {"tag": "A", "min": [0, -10, -1], "max": [40, 10, 9], "manning": 1}


def room(west, south, side, z=0.0):
    walls = [
        ((0, 0), (side, 0.1)),
        ((0, side - 0.1), (side, side)),
        ((0, 0), (0.1, side)),
        ((side - 0.1, 0), (side, side)),
    ]
    return scene(*(box((west + a, south + b, z), (west + c, south + d, z + 2.5)) for (a, b), (c, d) in walls))


@pytest.mark.parametrize(
    ("piece", "floor_m2"),
    [
        (scene(box((20, 0, 4.9), (25, 5, 5)), box((20, 2, 4.1), (25, 3, 4.9))), 4.6**2),
        (box((20, -5, 0), (40, 5, 3)), 19.6 * 9.6),
        (room(20, 0, 3), 2.4**2),
        (scene(box((20, 0, 0), (25, 5, 0.76)), box((19.7, 2, 0), (20, 3, 0.38))), 4.6**2),
        (scene(box((20, 0, 4.9), (21.9, 1.9, 5)), room(20, 0, 1.9, 5)), 1.3**2),
        (scene(box((20, 0, 0), (24, 4, 2)), room(20, 0, 4, 2)), 3.4**2),
    ],
    ids=[
        "mezzanine on a girder",
        "top of a module",
        "room with no door",
        "plinth with high steps",
        "small platform",
        "storey on a plinth",
    ],
)
def test_floor_that_could_be_for_people_is_a_fault(piece, floor_m2):
    results = checked(scene(BIG, piece), areas=[EVERYTHING])
    assert results.reachability["cut_off_m2"][0] == pytest.approx(floor_m2, rel=0.02)
    assert f"{results.reachability['cut_off_m2'][0]:.0f} m2 of floor in A" in results.summary["faults"][0]
    unused = {"tag": "unused", "min": [19, -6, -1], "max": [40, 6, 9]}
    results = checked(scene(BIG, piece), areas=[EVERYTHING], ignored_floor=[unused])
    assert results.summary["faults"] == []
    assert results.floor.query("reason == 'by the study'")["floor_m2"].sum() == pytest.approx(
        floor_m2, rel=0.02
    )


def test_beds_braces_and_equipment_are_counted_but_are_no_fault():
    bed, skid = box((2, 2, 0), (4, 4, 0.55)), box((12, 2, 0), (18, 5, 2.5))
    tray, brace = box((0, -8, 3), (40, -7.2, 3.1)), tube((20, 0, 0.5), (30, 0, 6), 0.4)
    results = checked(scene(BIG, bed, skid, tray, brace), areas=[EVERYTHING])
    assert (results.summary["faults"], len(results.disconnected)) == ([], 0)
    ignored = results.floor.set_index("reason")["floor_m2"]
    assert ignored["small or narrow"] == pytest.approx(1.6**2 + 39.6 * 0.4, rel=0.02)
    assert ignored[["on equipment", "inside equipment"]].tolist() == pytest.approx([5.6 * 2.6] * 2, rel=0.02)
    assert results.reachability["ignored_m2"][0] == pytest.approx(ignored.drop("").sum(), abs=0.02)


def test_room_to_stoop_beside_a_walkway_is_not_clear_width():
    shelf = tube((5, 0, 2.55), (5, 3.5, 2.55), 1.0, sides=24)
    navmesh = build_navmesh(scene(DECK, shelf, box((4.6, 0.1, 0), (5.4, 3, 1.6))), Body())
    assert not navmesh.gait.any()


@pytest.mark.parametrize(("gap", "width", "faults"), [(0.25, 0.9, 1), (0.25, 1.8, 1), (0.8, 0.9, 0)])
def test_a_door_with_a_cabinet_behind_it_cannot_be_passed(gap, width, faults):
    cabinet = box((5.05 + gap, -1.5, 0), (6.5, 1.5, 2))
    door = {"tag": "D", "min": [4.9, -width / 2, 0], "max": [5.1, width / 2, 2.2], "state": "open"}
    triangles = scene(DECK, box((0, 3, -0.2), (10, 5, 0)), doorway(0.01, 2.3, width), cabinet)
    assert len(checked(triangles, doors=[door]).summary["faults"]) == faults


@pytest.mark.parametrize(("barrier", "top"), [("handrail", 0.4), ("long low ceiling", 1.5)])
def test_a_crop_opens_no_barrier(barrier, top):
    crop = {"min": [-1, -4, -1], "max": [11, 4, top]}
    person = walk(scene(DECK, CLOSED[barrier][0]), (1, 0, 0), (9, 0, 0), geometry={"crop": crop})
    assert person["outcome"] == "trapped"


def test_the_example_has_no_fault(tmp_path):
    assert load_study(init_study(tmp_path)).check().summary["faults"] == []
