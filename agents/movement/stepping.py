"""Kernels that move everyone between decisions. A body never leaves the navmesh."""

import math

import numpy as np

from ...core.arrays import Record, Records
from ...core.kernels import inner_kernel, kernel
from ...geometry.navmesh.walking import height_at, leave
from .aiming import face_goals, take_aim
from .bodies import ARRIVED, BLOCKED, CLIMBING, NOTHING, STANDING, WALKING
from .flow_limits import NO_LANE
from .ground import Ground, Guidance, Queues, Ticks
from .ladders import LADDER_REACH_M, climb, stops_at_ladder
from .steering import MOST_STALLED_S, STALLED_BELOW_M_S, choose_steps

# Fridolf's reduction in smoke never takes anyone below this.
_SLOWEST_IN_SMOKE_M_S = 0.2
_MAX_LEGS = 200
# Nobody enters a narrow stair until this long after the last oncoming person passed one of its necks.
_STAIR_CLEAR_AFTER_S = 8.0
# After the last person. Assumed.
_DOOR_STAYS_OPEN_S = 3.0
# A person who moves for this long without getting nearer their goal counts as standing still.
_DITHERING_S = 5.0
# The log rows kept free for one person in one step: their changes of place, and one sample.
LOG_ROWS_PER_STEP = 8
_NO_EDGE, _STEP_OVER = -2, -3


@kernel
def advance(
    bodies: Records, ground: Ground, guidance: Guidance, queues: Queues, log: Records,
    ticks: Ticks, tick: int, last_tick: int,
) -> tuple[int, int]:  # fmt: skip
    """Step until `last_tick`, an event, or a full log. Returns the tick reached and the rows written."""
    rows, eventful = 0, False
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
    now_s, end_s, eventful = tick * ticks.step_s, (tick + 1) * ticks.step_s, False
    for index in range(len(bodies)):
        body = bodies[index]
        if body["mode"] < WALKING:
            continue
        body["before_x"], body["before_y"], body["before_z"] = body["x"], body["y"], body["z"]
        body["before_polygon"] = body["polygon"]
        if body["mode"] == WALKING and body["step_speed"] > 0:
            rows = _walk(body, index, ground, guidance, queues, log, rows, now_s, end_s)
        if body["mode"] == CLIMBING:
            climb(body, ground.nodes, max(now_s, body["go_s"]), end_s)
        _count_stalling(body, now_s, ticks.step_s)
        eventful |= body["event"] != NOTHING
    if ticks.per_frame and (tick + 1) % ticks.per_frame == 0:
        for index in range(len(bodies)):
            if bodies[index]["mode"] >= WALKING:
                rows = _write(log, rows, bodies[index], index, end_s, (tick + 1) // ticks.per_frame)
    return rows, eventful


@inner_kernel
def _walk(
    body: Record, index: int, ground: Ground, guidance: Guidance, queues: Queues, log: Records,
    rows: int, now_s: float, end_s: float,
) -> int:  # fmt: skip
    """Move one person until the step ends. Each polygon is one leg, walked at that polygon's speed."""
    time_s, row_limit = max(now_s, body["go_s"]), rows + LOG_ROWS_PER_STEP - 2
    for _ in range(_MAX_LEGS):
        if body["mode"] != WALKING or time_s >= end_s:
            break
        if body["aim"] < 0 and not _sidesteps(body):
            take_aim(body, ground, guidance)
            if body["aim"] < 0:
                body["event"], body["barrier"] = BLOCKED, -1
                break
        edge, time_s = _take_leg(body, ground, queues, time_s, end_s)
        if edge == _NO_EDGE:
            continue
        if edge == _STEP_OVER or _stops_at_edge(body, ground, edge):
            break
        time_s = _wait_turn(body, queues, edge, time_s, end_s)
        if math.isinf(time_s):
            break
        polygon = body["polygon"] = ground.edges[edge]["beyond"]
        if guidance.goal[body["field"], polygon]:
            body["mode"], body["event"], body["event_s"] = STANDING, ARRIVED, time_s
        elif ground.place_of[polygon] != body["place"] and rows < row_limit:
            body["place"] = ground.place_of[polygon]
            rows = _write(log, rows, body, index, time_s, -1)
    return rows


@inner_kernel
def _sidesteps(body: Record) -> bool:
    return bool(body["step_x"] != 0 or body["step_y"] != 0)


@inner_kernel
def _take_leg(body: Record, ground: Ground, queues: Queues, time_s: float, end_s: float) -> tuple[int, float]:
    """Walk straight on within one polygon. Returns the edge that is reached, and the time."""
    sidestep, node = _sidesteps(body), ground.nodes[max(body["aim"], 0)]
    ux, uy, length = body["step_x"], body["step_y"], np.inf
    if not sidestep:
        dx, dy = node["x"] - body["x"], node["y"] - body["y"]
        length = math.sqrt(dx * dx + dy * dy)
        ux, uy = (dx / length, dy / length) if length > 1e-9 else (0.0, 0.0)
        at_ladder = node["ladder"] >= 0 and length < LADDER_REACH_M
        if at_ladder and stops_at_ladder(
            body, node, length, ground.toll, queues.ladder_free_s, time_s, end_s
        ):
            return _STEP_OVER, time_s
    flat_speed, stretch = _speed_in_plan(body, ground, ux, uy)
    edge, exit_m = leave(ground.polygons, ground.edges, body["polygon"], body["x"], body["y"], ux, uy)
    at_aim = not sidestep and (body["polygon"] == node["polygon"] or length <= exit_m + 1e-9 or edge < 0)
    leg = length if at_aim else exit_m
    finished = leg <= (end_s - time_s) * flat_speed
    leg = leg if finished else (end_s - time_s) * flat_speed
    body["x"] += ux * leg
    body["y"] += uy * leg
    body["z"] = height_at(ground.polygons, body["polygon"], body["x"], body["y"])
    body["distance"] += leg * stretch
    if sidestep or (finished and at_aim and node["ladder"] < 0):
        body["aim"] = -1
    if not finished:
        return _STEP_OVER, end_s
    if at_aim and node["ladder"] >= 0:
        body["x"], body["y"] = node["x"], node["y"]
        return _NO_EDGE, time_s + leg / flat_speed
    return node["edge"] if at_aim else edge, time_s + leg / flat_speed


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
    body["x"] += (plane["x"] - body["x"]) * 1e-6
    body["y"] += (plane["y"] - body["y"]) * 1e-6
    body["aim"] = -1
    if edge >= 0 and ground.edges[edge]["beyond"] >= 0 and not _sidesteps(body):
        body["event"], body["barrier"] = BLOCKED, edge
    return True


@inner_kernel
def _wait_turn(body: Record, queues: Queues, edge: int, time_s: float, end_s: float) -> float:
    """When the edge's flow limit lets this person across; infinite if not within this step."""
    if not len(queues.flow_limits):
        return time_s
    lane = queues.lanes[edge]["lane"]
    if queues.lanes[edge]["gate"] and time_s < queues.lane_used_s[lane ^ 1] + _STAIR_CLEAR_AFTER_S:
        body["queueing"] = True
        return np.inf
    if lane != NO_LANE:
        queues.lane_used_s[lane] = time_s
    if queues.flow_limits[edge]["headway_s"] <= 0:
        return time_s
    limit = queues.flow_limits[edge]
    if limit["opening_s"] and time_s > queues.bottleneck_free_s[limit["bottleneck"]] + _DOOR_STAYS_OPEN_S:
        queues.bottleneck_free_s[limit["bottleneck"]] = time_s + limit["opening_s"]
    time_s = max(time_s, queues.bottleneck_free_s[limit["bottleneck"]])
    if time_s >= end_s:
        body["queueing"] = True
        return np.inf
    queues.bottleneck_free_s[limit["bottleneck"]] = time_s + body["turn"] * limit["headway_s"]
    return time_s


@inner_kernel
def _count_stalling(body: Record, now_s: float, step_s: float) -> None:
    """Keep the time for which someone has been held up outside a queue. Steering lets them squeeze past."""
    gained = math.hypot(body["x"] - body["before_x"], body["y"] - body["before_y"])
    if _sidesteps(body):
        gained *= body["step_x"] * body["heading_x"] + body["step_y"] * body["heading_y"]
    dithering = now_s - body["progress_s"] > _DITHERING_S
    if (dithering or gained < STALLED_BELOW_M_S * step_s) and body["go_s"] < now_s and not body["queueing"]:
        body["stalled_s"] = min(MOST_STALLED_S, body["stalled_s"] + step_s)
    elif not dithering:
        body["stalled_s"] = max(0.0, body["stalled_s"] - step_s)


@inner_kernel
def _write(log: Records, row: int, body: Record, index: int, time_s: float, frame: int) -> int:
    entry = log[row]
    entry["person"], entry["place"], entry["frame"], entry["time_s"] = index, body["place"], frame, time_s
    entry["x"], entry["y"], entry["z"] = body["x"], body["y"], body["z"]
    entry["polygon"] = body["polygon"]
    return row + 1
