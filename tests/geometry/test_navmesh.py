import math

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from musterline.core.errors import InputError
from musterline.geometry.layout.structure import handrail
from musterline.geometry.navmesh.body import Body
from musterline.geometry.navmesh.pipeline import build_navmesh, cached_navmesh
from musterline.geometry.solids import placed, tube
from support import box, muster, region, study_of, two_decks, walk, walled

FLOOR = box((0, 0, -0.2), (10, 6, 0))


def joined(triangles, one, other):
    navmesh = build_navmesh(triangles, Body())
    labels = navmesh.components()
    return labels[navmesh.locate(one)[0]] == labels[navmesh.locate(other)[0]]


def turned(point, angle, shift=(0, 0, 0)):
    return placed(np.array(point, float), shift, angle).tolist()


def slot(width, angle):
    """A wall across a long floor, at an angle to the floor's own edges, with a gap in it."""
    wall = [box((-0.1, a, 0), (0.1, b, 2.5)) for a, b in ((-30, -width / 2), (width / 2, 30))]
    grid = [box((-12, y, -1), (12, y + 0.1, -0.5)) for y in range(-10, 10)]
    return np.concatenate(
        [box((-6, -6, -0.2), (6, 6, 0)), *grid, placed(np.concatenate(wall), (0.013, 0.02, 0), angle)]
    )


@given(st.floats(0, 180))
def test_a_narrow_door_is_open_and_a_gap_is_closed_at_any_angle(angle):
    ends = turned((-3, 0, 0), angle), turned((3, 0, 0), angle)
    assert joined(slot(0.7, angle), *ends)
    assert not joined(slot(0.3, angle), *ends)


@pytest.mark.parametrize(
    "barrier",
    [
        box((4, 0, 1.2), (6, 6, 1.5)),
        np.concatenate(list(handrail((5, 0, 0), (5, 6, 0)))),
        np.array([[[5, 0, 0], [5, 6, 0], [5, 6, 2.5]], [[5, 0, 0], [5, 6, 2.5], [5, 0, 2.5]]], float),
        box((4, 0, 0), (6, 6, 0.6)),
    ],
    ids=["crawl space", "handrail", "wall of no thickness", "high step"],
)
def test_barriers_are_closed(barrier):
    assert not joined(np.concatenate([FLOOR, barrier]), (1, 3, 0), (9, 3, 0))


def test_a_low_sill_and_a_high_beam_are_passed():
    assert joined(
        np.concatenate([FLOOR, box((4, 0, 0), (4.1, 6, 0.2)), box((6, 0, 2), (7, 6, 2.3))]),
        (1, 3, 0),
        (9, 3, 0),
    )


def test_a_hole_in_the_deck_is_not_bridged():
    halves = np.concatenate([box((0, 0, -0.2), (5, 6, 0)), box((5.4, 0, -0.2), (10, 6, 0))])
    assert not joined(halves, (1, 3, 0), (9, 3, 0))


def test_floor_is_eroded_by_the_radius():
    navmesh = build_navmesh(walled((0, 0, 10, 6)), Body())
    assert navmesh.polygons["area"].sum() == pytest.approx(9.6 * 5.6, rel=1e-6)


def lower_deck_of(pieces):
    return np.concatenate([*pieces, two_decks()[12:]])


def flipped(triangles):
    return np.where((np.arange(len(triangles)) % 2 == 0)[:, None, None], triangles, triangles[:, ::-1])


SHEET = np.array([[[0, 0, 0], [16, 0, 0], [16, 8, 0]], [[0, 0, 0], [16, 8, 0], [0, 8, 0]]], float)
FAULTS = {
    "flipped normals": flipped(two_decks()),
    "floor of no thickness": lower_deck_of([SHEET]),
    "duplicate faces": np.concatenate([two_decks(), two_decks()[::2]]),
    "degenerate faces": np.concatenate([two_decks(), [[[1, 1, 0], [1, 1, 2], [1, 1, 1]], [[2, 2, 1]] * 3]]),
    "hairline gaps": lower_deck_of(box((x, 0, -0.01), (x + 0.99, 8, 0)) for x in range(16)),
    "grating": lower_deck_of(box((x, 0, -0.03), (x + 0.005, 8, 0)) for x in np.arange(0, 16.01, 0.04)),
    "stray triangle": np.concatenate([two_decks(), SHEET[:1] / 16 + [4000, -7000, 300]]),
}


@pytest.fixture(scope="module")
def clean():
    return walk(two_decks(), (14, 1, 3), (14, 1, 0))


def test_a_stair_does_not_link_to_the_deck_beneath_it(clean):
    shortest = math.hypot(6, 5.6) + 5 + math.hypot(9.5, 4.7)
    assert shortest < clean["distance_m"] < shortest + 1.5


@pytest.mark.parametrize("fault", FAULTS)
def test_faults_in_the_mesh_change_nothing(clean, fault):
    assert walk(FAULTS[fault], (14, 1, 3), (14, 1, 0))["muster_s"] == pytest.approx(
        clean["muster_s"], rel=0.005
    )


def test_units_and_axes_change_nothing(clean):
    triangles = two_decks()[..., [0, 2, 1]] * [1000, 1000, -1000]
    row = walk(triangles, (14, 1, 3), (14, 1, 0), geometry={"units": "mm", "up": "y"})
    assert row["muster_s"] == pytest.approx(clean["muster_s"], rel=1e-6)


@given(st.floats(0, 360), st.sampled_from([(0, 0, 0), (512_345.6, 6_234_567.8, 31.5)]))
def test_turning_and_moving_the_model_changes_nothing(clean, angle, shift):
    corners = [
        turned((14 + dx, 1 + dy, 0), angle, shift)[:2]
        for dx, dy in ((-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5))
    ]
    results = muster(
        placed(two_decks(), shift, angle),
        people=[{"at": turned((14, 1, 3), angle, shift)}],
        muster_stations=[{"tag": "END", "polygon": corners, "z_min": shift[2], "z_max": shift[2] + 2}],
    )
    assert results.summary["muster_time_s"] == pytest.approx(clean["muster_s"], rel=0.005)


@given(st.integers(0, 10_000))
def test_polygons_are_convex_and_keep_clear_of_any_clutter(seed):
    rng = np.random.default_rng(seed)
    clutter = [
        placed(
            box((0, 0, 0), (*rng.uniform(0.05, 2, 2), 1.5)), (*rng.uniform(0, [10, 6]), 0), rng.uniform(0, 90)
        )
        for _ in range(15)
    ]
    navmesh = build_navmesh(np.concatenate([FLOOR, *clutter]), Body())
    shapes = navmesh.plan.geometries[navmesh.centres[:, 2] < 0.1]
    solid = shapely.union_all([shapely.MultiPoint(one.reshape(-1, 3)[:, :2]).convex_hull for one in clutter])
    free = shapely.box(0, 0, 10, 6).difference(solid)
    assert shapely.area(shapely.convex_hull(shapes)) == pytest.approx(shapely.area(shapes))
    assert shapely.union_all(shapes).area == pytest.approx(shapely.area(shapes).sum())
    assert shapely.union_all(shapes).distance(solid) > 0.09
    assert shapely.area(shapes).sum() > 0.9 * free.buffer(-0.22).area


@pytest.mark.parametrize("placement", ["farthest", "random"])
def test_nobody_starts_in_or_on_a_vessel(placement):
    triangles = np.concatenate([box((0, 0, -0.2), (20, 10, 0)), tube((4, 5, 0), (4, 5, 4), 3.0, sides=24)])
    people = muster(
        triangles,
        areas=[{"tag": "A", "min": [0, 0, 0], "max": [12, 10, 8], "manning": 40, "placement": placement}],
        muster_stations=[region((18, 0, 20, 10), tag="END")],
    ).people
    assert (np.hypot(people["start_x"] - 4, people["start_y"] - 5) > 3).all()
    assert set(people["outcome"]) == {"mustered"}


def test_check_names_where_a_cut_off_part_comes_nearest():
    triangles = np.concatenate([FLOOR, box((11, 2, -0.2), (16, 4, 0))])
    areas = [region((11, 2, 16, 4), tag="FAR", manning=1)]
    with study_of(triangles, areas=areas, muster_stations=[region((0, 0, 2, 6), tag="END")]) as study:
        results = study.check()
    (gap,) = results.disconnected.itertuples()
    assert (gap.x, gap.to_x) == pytest.approx((11.2, 9.8), abs=0.06)
    assert "FAR" in results.summary["faults"][0]


def test_the_cache_is_by_content(tmp_path, monkeypatch):
    monkeypatch.setenv("MUSTERLINE_CACHE", str(tmp_path))
    areas = [cached_navmesh(FLOOR * scale, Body()).polygons["area"].sum() for scale in (1, 2, 1)]
    assert areas[0] == areas[2] < areas[1]
    assert len(list(tmp_path.glob("navmeshes/*"))) == 2
    for path in tmp_path.glob("navmeshes/*"):
        path.write_bytes(path.read_bytes()[:100])
    assert cached_navmesh(FLOOR, Body()).polygons["area"].sum() == areas[0]


def test_a_vast_floor_is_refused():
    with pytest.raises(InputError, match="limit"):
        build_navmesh(SHEET * 1000, Body())
