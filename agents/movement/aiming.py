"""Kernels that point each walker at the next bend of their route."""

import math

import numpy as np

from ...core.arrays import Record, Records
from ...core.kernels import inner_kernel
from ...geometry.routing.fields import aim
from .bodies import WALKING
from .ground import Ground, Guidance
from .ladders import LADDER_REACH_M

_CORNER_REACH_M = 3.0
_LEAST_PROGRESS_S = 0.1


@inner_kernel
def take_aim(body: Record, ground: Ground, guidance: Guidance) -> None:
    slot, polygon = body["field"], body["polygon"]
    x, y, z, pace = body["x"], body["y"], body["z"], guidance.pace[slot, polygon]
    body["aim"], body["remaining_s"] = aim(
        ground.nodes, ground.first_nodes, guidance.ways[slot], polygon, x, y, z, pace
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
        if body["aim"] < 0:
            take_aim(body, ground, guidance)
        body["step_x"] = body["step_y"] = 0.0
        body["step_speed"] = np.inf
        if body["aim"] < 0:
            continue
        node = ground.nodes[body["aim"]]
        dx, dy, dz = node["x"] - body["x"], node["y"] - body["y"], node["z"] - body["z"]
        flat = math.sqrt(dx * dx + dy * dy)
        if flat > 1e-9:
            body["heading_x"], body["heading_y"] = dx / flat, dy / flat
        body["at_ladder"] = node["ladder"] >= 0 and flat < LADDER_REACH_M
        body["wide_side"] = node["open_side"] / (1 + (flat / _CORNER_REACH_M) ** 2)
        way_s = math.sqrt(flat * flat + dz * dz) * guidance.pace[body["field"], body["polygon"]]
        body["remaining_s"] = guidance.ways[body["field"], body["aim"]]["time"] + way_s
        if body["remaining_s"] < body["best_s"] - _LEAST_PROGRESS_S:
            body["best_s"], body["progress_s"] = body["remaining_s"], now_s
