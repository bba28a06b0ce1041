"""Kernels for ladders, which take one person at a time."""

import math

from ...core.arrays import Floats, Record, Records
from ...core.kernels import inner_kernel
from .bodies import BLOCKED, CLIMBING, LANDED, SAME_SPOT_M, STANDING

# Someone this near the end of a ladder waits there for their turn. Assumed.
LADDER_REACH_M = 0.3


@inner_kernel
def stops_at_ladder(
    body: Record, foot: Record, distance_m: float, toll: Floats, free_s: Floats, now_s: float, end_s: float
) -> bool:
    """Return whether a person at a ladder stops walking: it is closed or in use, or they start to climb."""
    ladder = foot["ladder"]
    climb_s = toll[foot["edge"]]
    if math.isinf(climb_s):
        body["event"] = BLOCKED
        body["barrier"] = foot["edge"]
        return True
    ready_s = free_s[ladder] if len(free_s) else 0.0
    if ready_s >= end_s:
        return True
    if distance_m > SAME_SPOT_M:
        return False
    body["mode"] = CLIMBING
    body["go_s"] = max(now_s, ready_s)
    body["event_s"] = body["go_s"] + climb_s
    if len(free_s):
        free_s[ladder] = body["event_s"]
    return True


@inner_kernel
def climb(body: Record, nodes: Records, from_s: float, to_s: float) -> None:
    """Move a climber towards the ladder's far end, which they reach at their `event_s`."""
    far_end = nodes[nodes[body["aim"]]["twin"]]
    share = 1.0 if body["event_s"] <= to_s else (to_s - from_s) / (body["event_s"] - from_s)
    dx = share * (far_end["x"] - body["x"])
    dy = share * (far_end["y"] - body["y"])
    dz = share * (far_end["z"] - body["z"])
    body["x"] += dx
    body["y"] += dy
    body["z"] += dz
    body["distance"] += math.sqrt(dx * dx + dy * dy + dz * dz)
    body["progress_s"] = to_s
    if body["event_s"] <= to_s:
        body["mode"] = STANDING
        body["event"] = LANDED
        body["polygon"] = far_end["polygon"]
