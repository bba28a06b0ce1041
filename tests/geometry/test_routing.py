import math
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from musterline.geometry.sight import Sight
from musterline.geometry.solids import placed
from support import box, muster, region, walk


def shortest_m(free, start, goal_x):
    """By a visibility graph, to the line x = goal_x."""
    roomy = free.buffer(1e-6)
    shapely.prepare(roomy)
    points = [start, *{tuple(point) for point in shapely.get_coordinates(free)}]
    graph = nx.Graph()
    for a, b in [*combinations(points, 2), *((point, (goal_x, point[1])) for point in points)]:
        if roomy.covers(shapely.LineString([a, b])):
            graph.add_edge(a, "goal" if b[0] == goal_x else b, weight=math.dist(a, b))
    return nx.shortest_path_length(graph, start, "goal", "weight")


@given(st.integers(0, 10_000))
def test_a_route_is_within_two_percent_of_the_shortest(seed):
    rng = np.random.default_rng(seed)
    blocks = [
        placed(box((-0.3, -half, 0), (0.3, half, 2)), (x, rng.uniform(3, 9), 0), rng.uniform(-15, 15))
        for x, half in zip(range(4, 21, 4), rng.uniform(1, 4, 5), strict=True)
    ]
    solid = shapely.union_all([shapely.MultiPoint(one.reshape(-1, 3)[:, :2]).convex_hull for one in blocks])
    free = shapely.box(0.2, -1.8, 25.8, 13.8).difference(solid.buffer(0.2, quad_segs=3))
    start = 1.0, rng.uniform(1, 11)
    walked = muster(
        np.concatenate([box((0, -2, -0.2), (26, 14, 0)), *blocks]),
        people=[{"at": [*start, 0]}],
        muster_stations=[region((24, -2, 26, 14), tag="END")],
    ).people["distance_m"][0]
    assert walked == pytest.approx(shortest_m(free, start, 24.0), rel=0.02)


def test_the_quickest_route_is_taken_and_not_the_shortest():
    hump = np.array([[4, 0], [8, 2], [12, 0]], float)
    ramps = [
        [[a[0], 0, a[1]], [b[0], 0, b[1]], [b[0], 4, b[1]], [a[0], 4, a[1]]] for a, b in (hump[:2], hump[1:])
    ]
    triangles = np.concatenate(
        [box((0, 0, -0.2), (16, 7, 0)), *(np.array(r)[[[0, 1, 2], [0, 2, 3]]] for r in ramps)]
    )
    hurried, easy = (
        walk(triangles, (1, 1, 0), (15, 1, 0), muster={"stair_speed_m_s": v}) for v in (0.3, 1.3)
    )
    assert easy["distance_m"] == pytest.approx(5.5 + 2 * math.hypot(4, 2), rel=0.02)
    assert hurried["distance_m"] > easy["distance_m"] + 0.5
    assert hurried["muster_s"] < 15


@given(st.integers(0, 10_000))
def test_lines_of_sight_agree_with_solving_for_every_triangle(seed):
    rng = np.random.default_rng(seed)
    triangles = rng.uniform(0, 10, (200, 1, 3)) + rng.normal(0, 1, (200, 3, 3))
    start, end = rng.uniform(0, 10, (2, 3))
    sides = [
        triangles[:, 1] - triangles[:, 0],
        triangles[:, 2] - triangles[:, 0],
        np.tile(start - end, (200, 1)),
    ]
    u, v, t = np.linalg.solve(np.stack(sides, axis=2), (start - triangles[:, 0])[..., None])[..., 0].T
    hits = t[(u >= 0) & (v >= 0) & (u + v <= 1) & (t > 0)]
    assert Sight(triangles, np.arange(200)).first_hit(start, end)[0] == pytest.approx(hits.min(initial=1.0))
