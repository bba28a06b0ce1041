"""Kernels that point each walker at the next bend of their route."""

import math

import numpy as np

from ...core.arrays import Record, Records
from ...core.kernels import inner_kernel
from ...geometry.routing.fields import aim
from .bodies import NO_AIM, SAME_SPOT_M, WALKING
from .ground import Ground, Guidance
from .ladders import LADDER_REACH_M

# At this distance from a corner, the pull towards its outside is half of what it is at the corner. Assumed.
_CORNER_REACH_M = 3.0
# A smaller gain in the time to the goal does not count as progress.
_LEAST_PROGRESS_S = 0.1


@inner_kernel
def take_aim(body: Record, ground: Ground, guidance: Guidance) -> None:
    """Choose the node to walk towards. It is NO_AIM if there is no route."""
    field = body["field"]
    polygon = body["polygon"]
    x, y, z = body["x"], body["y"], body["z"]
    pace_s_m = guidance.pace[field, polygon]
    body["aim"], body["remaining_s"] = aim(
        ground.nodes, ground.first_nodes, guidance.ways[field], polygon, x, y, z, pace_s_m
    )


@inner_kernel
def face_goals(bodies: Records, ground: Ground, guidance: Guidance, now_s: float, end_s: float) -> None:
    """Set every walker's heading, and plan a full step straight ahead. Steering may then change it."""
    for index in range(len(bodies)):
        body = bodies[index]
        if body["mode"] != WALKING:
            continue
        if body["waits_until_s"] > end_s:
            body["step_speed"] = 0.0
            continue
        if body["aim"] == NO_AIM:
            take_aim(body, ground, guidance)
        body["step_x"] = body["step_y"] = 0.0
        body["step_speed"] = np.inf
        if body["aim"] == NO_AIM:
            continue
        node = ground.nodes[body["aim"]]
        dx, dy, dz = node["x"] - body["x"], node["y"] - body["y"], node["z"] - body["z"]
        in_plan_m = math.sqrt(dx * dx + dy * dy)
        if in_plan_m > SAME_SPOT_M:
            body["heading_x"], body["heading_y"] = dx / in_plan_m, dy / in_plan_m
        body["at_ladder"] = node["ladder"] >= 0 and in_plan_m < LADDER_REACH_M
        body["wide_side"] = node["open_side"] / (1 + (in_plan_m / _CORNER_REACH_M) ** 2)
        way_s = math.sqrt(in_plan_m * in_plan_m + dz * dz) * guidance.pace[body["field"], body["polygon"]]
        body["remaining_s"] = guidance.ways[body["field"], body["aim"]]["time"] + way_s
        if body["remaining_s"] < body["best_s"] - _LEAST_PROGRESS_S:
            body["best_s"] = body["remaining_s"]
            body["progress_s"] = now_s
