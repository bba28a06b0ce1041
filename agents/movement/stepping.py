"""Kernels that move everyone between decisions. A body never leaves the navmesh."""

import math

import numpy as np

from ...core.arrays import Record, Records
from ...core.kernels import inner_kernel, kernel
from ...geometry.navmesh.walking import height_at, leave
from .aiming import face_goals, take_aim
from .bodies import (
    ARRIVED,
    BLOCKED,
    CLIMBING,
    NO_AIM,
    NO_BARRIER,
    NO_FRAME,
    NOTHING,
    SAME_SPOT_M,
    STANDING,
    WALKING,
)
from .flow_limits import NO_LANE
from .ground import Ground, Guidance, Queues, Ticks
from .ladders import LADDER_REACH_M, climb, stops_at_ladder
from .steering import MOST_STALLED_S, STALLED_BELOW_M_S, choose_steps

# Fridolf's reduction in smoke never takes anyone below this.
_SLOWEST_IN_SMOKE_M_S = 0.2
# Ends the step of someone who keeps crossing edges without using any time.
_MAX_LEGS = 200
# Nobody enters a narrow stair until this long after the last oncoming person passed one of its necks.
# Assumed.
_STAIR_CLEAR_AFTER_S = 8.0
# After the last person. Assumed.
_DOOR_STAYS_OPEN_S = 3.0
# A person who moves for this long without getting nearer their goal counts as standing still. Assumed.
_DITHERING_S = 5.0
# The log rows kept free for one person in one step: their changes of place, and one sample.
LOG_ROWS_PER_STEP = 8
# Of those, the rows that changes of place may take.
_PLACE_ROWS_PER_STEP = LOG_ROWS_PER_STEP - 2
# What a leg ends with, if not an edge: the person walks on from within the polygon, or their step is over.
_NO_EDGE = -2
_STEP_OVER = -3
# Someone who stops at an edge moves back by this share of the way to the middle of their polygon.
_BACK_FROM_EDGE_SHARE = 1e-6


@kernel
def advance(
    bodies: Records, ground: Ground, guidance: Guidance, queues: Queues, log: Records,
    ticks: Ticks, tick: int, last_tick: int,
) -> tuple[int, int]:  # fmt: skip
    """Step until `last_tick`, an event, or a full log. Returns the tick reached and the rows written."""
    rows = 0
    eventful = False
    while tick < last_tick and not eventful and rows + LOG_ROWS_PER_STEP * len(bodies) <= len(log):
        now_s, end_s = tick * ticks.step_s, (tick + 1) * ticks.step_s
        face_goals(bodies, ground, guidance, now_s, end_s)
        if ticks.steering:
            choose_steps(bodies, ground.polygons, ground.edges, ground.toll, end_s)
        rows, eventful = _move_all(bodies, ground, guidance, queues, log, rows, ticks, tick)
        tick += 1
    return tick, rows


@inner_kernel
def _move_all(
    bodies: Records, ground: Ground, guidance: Guidance, queues: Queues, log: Records,
    rows: int, ticks: Ticks, tick: int,
) -> tuple[int, bool]:  # fmt: skip
    """One step for everyone. Returns the rows of the log, and whether anyone has an event."""
    now_s, end_s = tick * ticks.step_s, (tick + 1) * ticks.step_s
    eventful = False
    for person in range(len(bodies)):
        body = bodies[person]
        if body["mode"] < WALKING:
            continue
        body["before_x"], body["before_y"], body["before_z"] = body["x"], body["y"], body["z"]
        body["before_polygon"] = body["polygon"]
        if body["mode"] == WALKING and body["step_speed"] > 0:
            rows = _walk(body, person, ground, guidance, queues, log, rows, now_s, end_s)
        if body["mode"] == CLIMBING:
            climb(body, ground.nodes, max(now_s, body["go_s"]), end_s)
        _count_stalling(body, now_s, ticks.step_s)
        eventful |= body["event"] != NOTHING
    if ticks.per_frame and (tick + 1) % ticks.per_frame == 0:
        for person in range(len(bodies)):
            if bodies[person]["mode"] >= WALKING:
                rows = _write(log, rows, bodies[person], person, end_s, (tick + 1) // ticks.per_frame)
    return rows, eventful


@inner_kernel
def _walk(
    body: Record, person: int, ground: Ground, guidance: Guidance, queues: Queues, log: Records,
    rows: int, now_s: float, end_s: float,
) -> int:  # fmt: skip
    """Move one person until the step ends. Each polygon is one leg, walked at that polygon's speed."""
    time_s = max(now_s, body["go_s"])
    row_limit = rows + _PLACE_ROWS_PER_STEP
    for _ in range(_MAX_LEGS):
        if body["mode"] != WALKING or time_s >= end_s:
            break
        if body["aim"] == NO_AIM and not _sidesteps(body):
            take_aim(body, ground, guidance)
            if body["aim"] == NO_AIM:
                body["event"] = BLOCKED
                body["barrier"] = NO_BARRIER
                break
        edge, time_s = _take_leg(body, ground, queues, time_s, end_s)
        if edge == _NO_EDGE:
            continue
        if edge == _STEP_OVER or _stops_at_edge(body, ground, edge):
            break
        time_s = _wait_turn(body, queues, edge, time_s, end_s)
        if math.isinf(time_s):
            break
        polygon = ground.edges[edge]["beyond"]
        body["polygon"] = polygon
        if guidance.goal[body["field"], polygon]:
            body["mode"] = STANDING
            body["event"] = ARRIVED
            body["event_s"] = time_s
        elif ground.place_of[polygon] != body["place"] and rows < row_limit:
            body["place"] = ground.place_of[polygon]
            rows = _write(log, rows, body, person, time_s, NO_FRAME)
    return rows


@inner_kernel
def _sidesteps(body: Record) -> bool:
    return bool(body["step_x"] != 0 or body["step_y"] != 0)


@inner_kernel
def _take_leg(body: Record, ground: Ground, queues: Queues, time_s: float, end_s: float) -> tuple[int, float]:
    """Walk straight on within one polygon. Returns the edge that is reached, and the time."""
    sidestep = _sidesteps(body)
    # Someone who sidesteps may have no aim. Their node is then not used.
    node = ground.nodes[max(body["aim"], 0)]
    ux, uy = body["step_x"], body["step_y"]
    to_aim_m = np.inf
    if not sidestep:
        dx, dy = node["x"] - body["x"], node["y"] - body["y"]
        to_aim_m = math.sqrt(dx * dx + dy * dy)
        ux, uy = (dx / to_aim_m, dy / to_aim_m) if to_aim_m > SAME_SPOT_M else (0.0, 0.0)
        at_ladder = node["ladder"] >= 0 and to_aim_m < LADDER_REACH_M
        if at_ladder and stops_at_ladder(
            body, node, to_aim_m, ground.toll, queues.ladder_free_s, time_s, end_s
        ):
            return _STEP_OVER, time_s
    plan_m_s, stretch = _speed_in_plan(body, ground, ux, uy)
    edge, exit_m = leave(ground.polygons, ground.edges, body["polygon"], body["x"], body["y"], ux, uy)
    ends_at_aim = not sidestep and (
        body["polygon"] == node["polygon"] or to_aim_m <= exit_m + SAME_SPOT_M or edge < 0
    )
    whole_leg_m = to_aim_m if ends_at_aim else exit_m
    in_step_m = (end_s - time_s) * plan_m_s
    finished = whole_leg_m <= in_step_m
    leg_m = whole_leg_m if finished else in_step_m
    body["x"] += ux * leg_m
    body["y"] += uy * leg_m
    body["z"] = height_at(ground.polygons, body["polygon"], body["x"], body["y"])
    body["distance"] += leg_m * stretch
    if sidestep or (finished and ends_at_aim and node["ladder"] < 0):
        body["aim"] = NO_AIM
    if not finished:
        return _STEP_OVER, end_s
    reached_s = time_s + leg_m / plan_m_s
    if ends_at_aim and node["ladder"] >= 0:
        body["x"], body["y"] = node["x"], node["y"]
        return _NO_EDGE, reached_s
    return (node["edge"] if ends_at_aim else edge), reached_s


@inner_kernel
def _speed_in_plan(body: Record, ground: Ground, ux: float, uy: float) -> tuple[float, float]:
    """The speed seen from above, and the metres walked for each metre in plan."""
    plane = ground.polygons[body["polygon"]]
    rise = plane["slope_x"] * ux + plane["slope_y"] * uy
    speed = body["speed"]
    if plane["stair"]:
        speed = body["speed_up"] if rise >= 0 else body["speed_down"]
    speed = min(speed, ground.top_speed[body["polygon"]])
    speed = min(speed, max(_SLOWEST_IN_SMOKE_M_S, speed - ground.smoke_slowing[body["polygon"]]))
    stretch = math.sqrt(1 + rise * rise)
    return min(speed, body["step_speed"]) / stretch, stretch


@inner_kernel
def _stops_at_edge(body: Record, ground: Ground, edge: int) -> bool:
    """Return whether the edge is a wall or is closed. A person whose route crosses it gets BLOCKED."""
    if edge >= 0 and not math.isinf(ground.toll[edge]):
        return False
    # Move slightly back from the edge, so that the next step starts inside the polygon.
    plane = ground.polygons[body["polygon"]]
    body["x"] += (plane["x"] - body["x"]) * _BACK_FROM_EDGE_SHARE
    body["y"] += (plane["y"] - body["y"]) * _BACK_FROM_EDGE_SHARE
    body["aim"] = NO_AIM
    if edge >= 0 and ground.edges[edge]["beyond"] >= 0 and not _sidesteps(body):
        body["event"] = BLOCKED
        body["barrier"] = edge
    return True


@inner_kernel
def _wait_turn(body: Record, queues: Queues, edge: int, time_s: float, end_s: float) -> float:
    """When the edge's flow limit lets this person across; infinite if not within this step."""
    if not len(queues.flow_limits):
        return time_s
    lane = queues.lanes[edge]["lane"]
    # Lanes come in pairs, 2k and 2k + 1.
    oncoming = lane ^ 1
    if queues.lanes[edge]["gate"] and time_s < queues.lane_used_s[oncoming] + _STAIR_CLEAR_AFTER_S:
        body["queueing"] = True
        return np.inf
    if lane != NO_LANE:
        queues.lane_used_s[lane] = time_s
    if queues.flow_limits[edge]["headway_s"] <= 0:
        return time_s
    limit = queues.flow_limits[edge]
    bottleneck = limit["bottleneck"]
    if limit["opening_s"] and time_s > queues.bottleneck_free_s[bottleneck] + _DOOR_STAYS_OPEN_S:
        queues.bottleneck_free_s[bottleneck] = time_s + limit["opening_s"]
    time_s = max(time_s, queues.bottleneck_free_s[bottleneck])
    if time_s >= end_s:
        body["queueing"] = True
        return np.inf
    queues.bottleneck_free_s[bottleneck] = time_s + body["turn"] * limit["headway_s"]
    return time_s


@inner_kernel
def _count_stalling(body: Record, now_s: float, step_s: float) -> None:
    """Keep the time for which someone has been held up outside a queue. Steering lets them squeeze past."""
    gained_m = math.hypot(body["x"] - body["before_x"], body["y"] - body["before_y"])
    if _sidesteps(body):
        gained_m *= body["step_x"] * body["heading_x"] + body["step_y"] * body["heading_y"]
    dithering = now_s - body["progress_s"] > _DITHERING_S
    if (dithering or gained_m < STALLED_BELOW_M_S * step_s) and body["go_s"] < now_s and not body["queueing"]:
        body["stalled_s"] = min(MOST_STALLED_S, body["stalled_s"] + step_s)
    elif not dithering:
        body["stalled_s"] = max(0.0, body["stalled_s"] - step_s)


@inner_kernel
def _write(log: Records, row: int, body: Record, person: int, time_s: float, frame: int) -> int:
    """Write one row of the log. Returns the next free row."""
    entry = log[row]
    entry["person"] = person
    entry["place"] = body["place"]
    entry["frame"] = frame
    entry["time_s"] = time_s
    entry["x"], entry["y"], entry["z"] = body["x"], body["y"], body["z"]
    entry["polygon"] = body["polygon"]
    return row + 1
