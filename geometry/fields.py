"""Kernels for travel-time fields: Dijkstra over points on the portals, straightened as it goes.

Each node remembers its anchor, the next place at which its route bends, and the wedge of directions
in which that anchor can be seen through the portals in between. Whoever is inside the wedge walks
straight to the anchor. So routes bend at real corners and not at every portal.
"""

import heapq
import math

import numpy as np

from .arrays import Flags, Floats, Ints, Records
from .cache import kernel

# A way out of `polygon` over `edge`. Its twin is the way back: the same point, or a ladder's other end.
# At a corner of a wall, `open_side` is 1 if the free floor is to the left and -1 if to the right.
NODE = np.dtype(
    [(name, "f8") for name in ("x", "y", "z")]
    + [(name, "i4") for name in ("polygon", "edge", "twin", "ladder", "open_side")],
    align=True,
)
FIELD = np.dtype(
    [(name, "f8") for name in ("time", "right_x", "right_y", "left_x", "left_y")] + [("anchor", "i8")],
    align=True,
)
# Breaks ties, so that no route can cross a portal and come straight back.
_CROSSING_S = 1e-6


@kernel
def _via(
    nodes: Records, field: Records, node: int, x: float, y: float, z: float, pace: float
) -> tuple[int, float]:
    """Where to head from a point in the node's polygon to leave by the node's route, and the time left."""
    way = field[node]
    target = way["anchor"]
    if target != node:
        dx, dy = x - nodes[target]["x"], y - nodes[target]["y"]
        if way["right_x"] * dy < way["right_y"] * dx or way["left_x"] * dy > way["left_y"] * dx:
            target = node
    spot = nodes[target]
    distance = math.sqrt((x - spot["x"]) ** 2 + (y - spot["y"]) ** 2 + (z - spot["z"]) ** 2)
    return target, field[target]["time"] + distance * pace


@kernel
def aim(
    nodes: Records, first_nodes: Ints, field: Records, polygon: int, x: float, y: float, z: float, pace: float
) -> tuple[int, float]:
    """The node to walk straight at, and the time to the goal; -1 and infinity without a route."""
    best, least = -1, np.inf
    for node in range(first_nodes[polygon], first_nodes[polygon + 1]):
        if field[node]["time"] < np.inf:
            target, time = _via(nodes, field, node, x, y, z, pace)
            if time < least:
                best, least = target, time
    return best, least


@kernel
def times_to_goal(
    nodes: Records,
    first_nodes: Ints,
    field: Records,
    pace: Floats,
    goal: Flags,
    polygons: Ints,
    places: Floats,
) -> Floats:
    times = np.zeros(len(polygons))
    for k, polygon in enumerate(polygons):
        if not goal[polygon]:
            x, y, z = places[k, 0], places[k, 1], places[k, 2]
            times[k] = aim(nodes, first_nodes, field, polygon, x, y, z, pace[polygon])[1]
    return times


@kernel
def solve(
    nodes: Records, first_nodes: Ints, edges: Records, pace: Floats, toll: Floats, goal: Flags
) -> Records:
    """`pace` is in s/m for each polygon; `toll` is in s for each edge, infinite where it is closed."""
    field = np.zeros(len(nodes), FIELD)
    settled = np.zeros(len(nodes), np.bool_)
    heap = [(0.0, 0)][:0]
    for node in range(len(nodes)):
        field[node]["time"], field[node]["anchor"] = np.inf, node
        arrives = goal[nodes[nodes[node]["twin"]]["polygon"]] and not goal[nodes[node]["polygon"]]
        if arrives and toll[nodes[node]["edge"]] < np.inf:
            field[node]["time"] = toll[nodes[node]["edge"]]
            heapq.heappush(heap, (field[node]["time"], node))
    while heap:
        _, node = heapq.heappop(heap)
        if settled[node]:
            continue
        settled[node] = True
        polygon = nodes[node]["polygon"]
        for other in range(first_nodes[polygon], first_nodes[polygon + 1]):
            spot = nodes[other]
            entry = int(np.int64(spot["twin"]))
            before = nodes[entry]["polygon"]
            if spot["edge"] == nodes[node]["edge"] or goal[before] or settled[other]:
                continue
            target, time = _via(nodes, field, node, spot["x"], spot["y"], spot["z"], pace[polygon])
            fee = toll[nodes[entry]["edge"]]
            time += fee + _CROSSING_S
            way = field[entry]
            if time >= way["time"] - 1e-9 or settled[entry]:
                continue
            way["time"], way["anchor"] = time, entry
            heapq.heappush(heap, (time, entry))
            if fee > 0 or pace[before] != pace[polygon]:
                continue
            edge = edges[spot["edge"]]
            right_x, right_y = edge["x"] - nodes[target]["x"], edge["y"] - nodes[target]["y"]
            left_x, left_y = right_x + edge["dx"], right_y + edge["dy"]
            if right_x * left_y - right_y * left_x < 1e-9:
                continue
            if target != node:
                wedge = field[node]
                if wedge["right_x"] * right_y < wedge["right_y"] * right_x:
                    right_x, right_y = wedge["right_x"], wedge["right_y"]
                if wedge["left_x"] * left_y > wedge["left_y"] * left_x:
                    left_x, left_y = wedge["left_x"], wedge["left_y"]
            way["anchor"] = target
            way["right_x"], way["right_y"], way["left_x"], way["left_y"] = right_x, right_y, left_x, left_y
    return field
