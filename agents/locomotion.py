"""Kernels that move everyone between decisions. A body never leaves the navmesh."""

import math

import numpy as np

from ..geometry.arrays import Flags, Floats, Ints, Records
from ..geometry.cache import kernel
from ..geometry.fields import aim
from ..geometry.walking import height_at, leave
from .bodies import ARRIVED, BLOCKED, CLIMBING, LANDED, NOTHING, STANDING, WALKING
from .steering import MOST_STALLED_S, STALLED_BELOW_M_S, choose_steps

# Fridolf's reduction in smoke never takes anyone below this.
_SLOWEST_IN_SMOKE_M_S = 0.2
_LADDER_REACH_M = 0.3
_CORNER_REACH_M = 3.0
_MAX_LEGS = 200
# Steps that have got someone no nearer for this long count as standing still.
_DITHERING_S = 5.0
# The most changes of place that one person can log in one step, and the sample after it.
LOG_ROWS_PER_STEP = 8


@kernel
def _take_aim(
    bodies: Records, index: int, nodes: Records, first_nodes: Ints, ways: Records, pace: Floats
) -> None:
    body = bodies[index]
    slot, polygon = body["field"], body["polygon"]
    body["aim"], body["remaining_s"] = aim(
        nodes, first_nodes, ways[slot], polygon, body["x"], body["y"], body["z"], pace[slot, polygon]
    )


@kernel
def _write(log: Records, row: int, bodies: Records, index: int, time_s: float, frame: int) -> int:
    entry, body = log[row], bodies[index]
    entry["person"], entry["place"], entry["frame"], entry["time_s"] = index, body["place"], frame, time_s
    entry["x"], entry["y"], entry["z"] = body["x"], body["y"], body["z"]
    entry["polygon"] = body["polygon"]
    return row + 1


@kernel
def advance(
    bodies: Records,
    polygons: Records,
    edges: Records,
    nodes: Records,
    first_nodes: Ints,
    place_of: Ints,
    ways: Records,
    pace: Floats,
    goal: Flags,
    toll: Floats,
    smoke_slowing: Floats,
    ladder_free_s: Floats,
    necks: Records,
    neck_free_s: Floats,
    log: Records,
    tick: int,
    last_tick: int,
    step_s: float,
    ticks_per_frame: int,
    steering: bool,
) -> tuple[int, int]:
    """Step until `last_tick`, an event, or a full log. Returns the tick reached and the rows written."""
    rows = 0
    eventful = False
    while tick < last_tick and not eventful and rows + LOG_ROWS_PER_STEP * len(bodies) <= len(log):
        now_s, end_s = tick * step_s, (tick + 1) * step_s
        for index in range(len(bodies)):
            body = bodies[index]
            if body["mode"] != WALKING:
                continue
            if body["waits_until_s"] > end_s:
                body["step_speed"] = 0.0
                continue
            if body["aim"] < 0:
                _take_aim(bodies, index, nodes, first_nodes, ways, pace)
            body["step_x"] = body["step_y"] = 0.0
            body["step_speed"] = np.inf
            if body["aim"] < 0:
                continue
            node = nodes[body["aim"]]
            dx, dy, dz = node["x"] - body["x"], node["y"] - body["y"], node["z"] - body["z"]
            flat = math.sqrt(dx * dx + dy * dy)
            if flat > 1e-9:
                body["heading_x"], body["heading_y"] = dx / flat, dy / flat
            body["at_ladder"] = node["ladder"] >= 0 and flat < _LADDER_REACH_M
            body["wide_side"] = node["open_side"] / (1 + (flat / _CORNER_REACH_M) ** 2)
            way_s = math.sqrt(flat * flat + dz * dz) * pace[body["field"], body["polygon"]]
            body["remaining_s"] = ways[body["field"], body["aim"]]["time"] + way_s
            if body["remaining_s"] < body["best_s"] - 0.1:
                body["best_s"], body["progress_s"] = body["remaining_s"], now_s
        if steering:
            choose_steps(bodies, polygons, edges, toll, end_s)
        tick += 1
        for index in range(len(bodies)):
            body = bodies[index]
            if body["mode"] < WALKING:
                continue
            body["before_x"], body["before_y"], body["before_z"] = body["x"], body["y"], body["z"]
            body["before_polygon"] = body["polygon"]
            time_s = max(now_s, body["go_s"])
            sidestep = body["step_x"] != 0 or body["step_y"] != 0
            row_limit = rows + LOG_ROWS_PER_STEP - 2
            # One leg a polygon, each at that polygon's speed, until the step's time is spent.
            for _ in range(_MAX_LEGS):
                if body["mode"] != WALKING or time_s >= end_s or body["step_speed"] <= 0:
                    break
                if body["aim"] < 0 and not sidestep:
                    _take_aim(bodies, index, nodes, first_nodes, ways, pace)
                    if body["aim"] < 0:
                        body["event"], body["barrier"] = BLOCKED, -1
                        break
                ux, uy, length = body["step_x"], body["step_y"], np.inf
                node = nodes[max(body["aim"], 0)]
                if not sidestep:
                    dx, dy = node["x"] - body["x"], node["y"] - body["y"]
                    length = math.sqrt(dx * dx + dy * dy)
                    ux, uy = (dx / length, dy / length) if length > 1e-9 else (0.0, 0.0)
                    if node["ladder"] >= 0 and length < _LADDER_REACH_M:
                        if math.isinf(toll[node["edge"]]):
                            body["event"], body["barrier"] = BLOCKED, node["edge"]
                            break
                        if ladder_free_s[node["ladder"]] >= end_s:
                            break
                        if length <= 1e-9:
                            body["mode"], body["go_s"] = CLIMBING, max(time_s, ladder_free_s[node["ladder"]])
                            time_s = body["go_s"]
                            body["event_s"] = ladder_free_s[node["ladder"]] = time_s + toll[node["edge"]]
                            break
                plane = polygons[body["polygon"]]
                rise = plane["slope_x"] * ux + plane["slope_y"] * uy
                speed = body["speed"]
                if plane["stair"]:
                    speed = body["speed_up"] if rise >= 0 else body["speed_down"]
                speed = min(speed, max(_SLOWEST_IN_SMOKE_M_S, speed - smoke_slowing[body["polygon"]]))
                stretch = math.sqrt(1 + rise * rise)
                flat_speed = min(speed, body["step_speed"]) / stretch
                edge, exit_m = leave(polygons, edges, body["polygon"], body["x"], body["y"], ux, uy)
                at_aim = not sidestep and (
                    body["polygon"] == node["polygon"] or length <= exit_m + 1e-9 or edge < 0
                )
                leg = length if at_aim else exit_m
                finished = leg <= (end_s - time_s) * flat_speed
                leg = leg if finished else (end_s - time_s) * flat_speed
                time_s = time_s + leg / flat_speed if finished else end_s
                body["x"] += ux * leg
                body["y"] += uy * leg
                body["z"] = height_at(polygons, body["polygon"], body["x"], body["y"])
                body["distance"] += leg * stretch
                if sidestep or (finished and at_aim and node["ladder"] < 0):
                    body["aim"] = -1
                if not finished:
                    break
                if at_aim:
                    if node["ladder"] >= 0:
                        body["x"], body["y"] = node["x"], node["y"]
                        continue
                    edge = node["edge"]
                if edge < 0 or math.isinf(toll[edge]):
                    # A hair back from the edge, so that the next step starts inside the polygon.
                    body["x"] += (plane["x"] - body["x"]) * 1e-6
                    body["y"] += (plane["y"] - body["y"]) * 1e-6
                    body["aim"] = -1
                    if edge >= 0 and edges[edge]["beyond"] >= 0 and not sidestep:
                        body["event"], body["barrier"] = BLOCKED, edge
                    break
                if steering and necks[edge]["headway_s"] > 0:
                    time_s = max(time_s, neck_free_s[necks[edge]["neck"]])
                    if time_s >= end_s:
                        body["queueing"] = True
                        break
                    neck_free_s[necks[edge]["neck"]] = time_s + necks[edge]["headway_s"]
                body["polygon"] = edges[edge]["beyond"]
                if goal[body["field"], body["polygon"]]:
                    body["mode"], body["event"], body["event_s"] = STANDING, ARRIVED, time_s
                elif place_of[body["polygon"]] != body["place"] and rows < row_limit:
                    body["place"] = place_of[body["polygon"]]
                    rows = _write(log, rows, bodies, index, time_s, -1)
            if body["mode"] == CLIMBING:
                _climb(bodies, index, nodes, time_s, end_s)
            moved = math.hypot(body["x"] - body["before_x"], body["y"] - body["before_y"])
            gained = moved * (
                body["step_x"] * body["heading_x"] + body["step_y"] * body["heading_y"] if sidestep else 1.0
            )
            dithering = now_s - body["progress_s"] > _DITHERING_S
            if (
                (dithering or gained < STALLED_BELOW_M_S * step_s)
                and body["go_s"] < now_s
                and not body["queueing"]
            ):
                body["stalled_s"] = min(MOST_STALLED_S, body["stalled_s"] + step_s)
            elif not dithering:
                body["stalled_s"] = max(0.0, body["stalled_s"] - step_s)
            eventful |= body["event"] != NOTHING
        if ticks_per_frame and tick % ticks_per_frame == 0:
            for index in range(len(bodies)):
                if bodies[index]["mode"] >= WALKING:
                    rows = _write(log, rows, bodies, index, end_s, tick // ticks_per_frame)
    return tick, rows


@kernel
def _climb(bodies: Records, index: int, nodes: Records, from_s: float, to_s: float) -> None:
    body = bodies[index]
    top = nodes[nodes[body["aim"]]["twin"]]
    share = 1.0 if body["event_s"] <= to_s else (to_s - from_s) / (body["event_s"] - from_s)
    dx, dy, dz = (
        share * (top["x"] - body["x"]),
        share * (top["y"] - body["y"]),
        share * (top["z"] - body["z"]),
    )
    body["x"], body["y"], body["z"] = body["x"] + dx, body["y"] + dy, body["z"] + dz
    body["distance"] += math.sqrt(dx * dx + dy * dy + dz * dz)
    body["progress_s"] = to_s
    if body["event_s"] <= to_s:
        body["mode"], body["event"], body["polygon"] = STANDING, LANDED, top["polygon"]
