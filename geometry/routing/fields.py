"""Kernels for travel-time fields, by Dijkstra's algorithm over nodes on the portals.

Each node stores its anchor, which is the next position at which its route bends. It also stores the wedge
of directions in which the anchor can be seen through the portals between them. A person inside the wedge
walks straight to the anchor. So routes bend at real corners and not at every portal.
"""

import heapq
import math

import numpy as np

from ...core.arrays import Flags, Floats, Ints, Record, Records
from ...core.kernels import inner_kernel, kernel
from ...core.triples import Triple, length_of, plus
from ..navmesh.walking import height_at, leave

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
# Each crossing costs this tiny time, so that no route crosses a portal and comes straight back.
_CROSSING_S = 1e-6


@inner_kernel
def _sees_anchor(way: Record, anchor: Record, x: float, y: float) -> bool:
    dx, dy = x - anchor["x"], y - anchor["y"]
    return bool(way["right_x"] * dy >= way["right_y"] * dx and way["left_x"] * dy <= way["left_y"] * dx)


@inner_kernel
def _distance(spot: Record, x: float, y: float, z: float) -> float:
    return math.sqrt((x - spot["x"]) ** 2 + (y - spot["y"]) ** 2 + (z - spot["z"]) ** 2)


@inner_kernel
def aim(
    nodes: Records, first_nodes: Ints, field: Records, polygon: int, x: float, y: float, z: float, pace: float
) -> tuple[int, float]:
    """The node to walk straight at, and the time to the goal; -1 and infinity without a route."""
    best, least = -1, np.inf
    for node in range(first_nodes[polygon], first_nodes[polygon + 1]):
        if field[node]["time"] < np.inf:
            anchor = field[node]["anchor"]
            target = anchor if _sees_anchor(field[node], nodes[anchor], x, y) else node
            time = field[target]["time"] + _distance(nodes[target], x, y, z) * pace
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
    positions: Floats,
) -> Floats:
    times = np.zeros(len(polygons))
    for k, polygon in enumerate(polygons):
        if not goal[polygon]:
            x, y, z = positions[k, 0], positions[k, 1], positions[k, 2]
            times[k] = aim(nodes, first_nodes, field, polygon, x, y, z, pace[polygon])[1]
    return times


@kernel
def solve(
    nodes: Records, first_nodes: Ints, edges: Records, pace: Floats, toll: Floats, goal: Flags,
    known: Records, known_until_s: float, longest_leg_s: float,
) -> Records:  # fmt: skip
    """`pace` is in s/m for each polygon; `toll` is in s for each edge, infinite where it is closed.

    `known` is a field to the same goal, or empty. Its nodes that are less than `known_until_s` from the goal
    are taken as they are. The search starts again from those within `longest_leg_s` of that time.
    """
    field, settled = np.zeros(len(nodes), FIELD), np.zeros(len(nodes), np.bool_)
    heap = [(0.0, 0)][:0]
    for node in range(len(nodes)):
        field[node]["time"], field[node]["anchor"] = np.inf, node
        arrives = goal[nodes[nodes[node]["twin"]]["polygon"]] and not goal[nodes[node]["polygon"]]
        if len(known) and known[node]["time"] < known_until_s:
            field[node] = known[node]
            settled[node] = known[node]["time"] < known_until_s - longest_leg_s
        elif arrives and toll[nodes[node]["edge"]] < np.inf:
            field[node]["time"] = toll[nodes[node]["edge"]]
        if field[node]["time"] < np.inf and not settled[node]:
            heapq.heappush(heap, (field[node]["time"], node))
    while heap:
        _, node = heapq.heappop(heap)
        if settled[node]:
            continue
        settled[node] = True
        polygon, anchor = nodes[node]["polygon"], field[node]["anchor"]
        for other in range(first_nodes[polygon], first_nodes[polygon + 1]):
            spot = nodes[other]
            entry = int(np.int64(spot["twin"]))
            if settled[other] or settled[entry] or spot["edge"] == nodes[node]["edge"]:
                continue
            before, fee, way = nodes[entry]["polygon"], toll[nodes[entry]["edge"]], field[entry]
            target = anchor if _sees_anchor(field[node], nodes[anchor], spot["x"], spot["y"]) else node
            time = (
                field[target]["time"]
                + _distance(nodes[target], spot["x"], spot["y"], spot["z"]) * pace[polygon]
            )
            time += fee + _CROSSING_S
            if time >= way["time"] - 1e-9 or goal[before]:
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


@kernel
def follow_field(
    polygons: Records, edges: Records, nodes: Records, first_nodes: Ints, field: Records, field_pace: Floats,
    goal: Flags, pace: Floats, toll: Floats, polygon: int, at: Triple,
) -> tuple[Floats, int]:  # fmt: skip
    """Walk to the goal. Returns the polygon at the end, or -1, and a row for each leg.

    A row has its end, the polygon under it, the edge that is then crossed, and the time. -1 is for none.
    """
    legs, time_s = [0.0][:0], 0.0
    while not goal[polygon]:
        target, _ = aim(nodes, first_nodes, field, polygon, at[0], at[1], at[2], field_pace[polygon])
        if target < 0:
            return np.empty((0, 6)), -1
        node, (x, y, _) = nodes[target], at
        length, arrived = math.hypot(node["x"] - x, node["y"] - y), False
        while not arrived:
            ux, uy = (node["x"] - x) / length, (node["y"] - y) / length
            edge, distance = leave(polygons, edges, polygon, x, y, ux, uy) if length > 0 else (-1, 0.0)
            arrived = (
                polygon == node["polygon"] or edge < 0 or distance >= length or edges[edge]["beyond"] < 0
            )
            if arrived:
                edge, end = node["edge"], (node["x"], node["y"], node["z"])
            else:
                px, py = x + ux * distance, y + uy * distance
                end = px, py, height_at(polygons, polygon, px, py)
            time_s, at = time_s + length_of(plus(end, at, -1.0)) * pace[polygon], end
            legs.extend([at[0], at[1], at[2], float(polygon), float(edge), time_s])
            polygon = edges[edge]["beyond"]
        if node["ladder"] >= 0:
            top = nodes[node["twin"]]
            time_s, at = time_s + toll[node["edge"]], (top["x"], top["y"], top["z"])
            legs.extend([at[0], at[1], at[2], -1.0, -1.0, time_s])
    return np.array(legs).reshape(-1, 6), polygon
