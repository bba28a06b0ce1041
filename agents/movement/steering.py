"""Kernels that choose each walker's direction and speed among the others.

In any direction a person keeps a time gap to the first body in the way. They take the direction that
gains most ground. Of two people with one goal, the one with less way left goes first: a strict order,
so no arch can hold. Anyone else who bars the way for long is squeezed past.
"""

import math

import numpy as np

from ...core.arrays import Floats, Ints, Records
from ...core.kernels import kernel
from ...geometry.navmesh.walking import cast
from .bodies import ABSENT, WALKING

# Calibrated on the Juelich corridor speeds.
TIME_GAP_S = 1.0
_STAIR_TIME_GAP_S = 0.85
_FOLLOWER_TIME_GAP_S = 0.3
# Shares of the distance at which two bodies touch.
_LEADER_SQUEEZE = 0.9
_PASSING_SQUEEZE = 0.65
# Stalled for this long, a person starts to squeeze past, and then takes this long to get through.
STALLED_BELOW_M_S = 0.1
_PATIENCE_S = 1.0
_SQUEEZING_S = 3.0
# People with different goals are in no strict order, so they give way to each other for only this long.
_MERGING_PATIENCE_S = 8.0
MOST_STALLED_S = _PATIENCE_S + _SQUEEZING_S + 1.0
# What a step to the side is worth, against one straight ahead: round the outside of a crowded corner,
# to the right of oncoming people, and past someone who stands still.
_GOING_WIDE = 1.2
_KEEP_RIGHT = 0.2
_SIDESTEP = 0.15
_WALL_LOOKAHEAD_S = 0.4
# Most of a queue stands still, and looks for a gap only this often.
_STANDING_BELOW_M_S = 0.05
_REACTION_S = 0.45
# Decks are farther apart than this, and the next person on a stair is nearer.
_SAME_LEVEL_M = 1.4
# Sixteen fill the vector registers.
_TURNS_DEG = (0, -8, 8, -18, 18, -30, 30, -45, 45, -60, 60, -72, 72, -85, 85, 0)
_COS = np.cos(np.radians(_TURNS_DEG))
_SIN = np.sin(np.radians(_TURNS_DEG))


@kernel
def _bucket(column: int, row: int, buckets: int) -> int:
    # Columns are adjacent, so that three cells of a row are one run of memory.
    return (column + row * 7919) & (buckets - 1)


@kernel
def _sort_into_cells(bodies: Records, reach: float) -> tuple[Ints, Ints, Floats]:
    """A spatial hash: where each bucket starts, the bodies in bucket order, and their positions."""
    buckets = 16
    while buckets < 2 * len(bodies):
        buckets *= 2
    bucket_of = np.empty(len(bodies), np.int64)
    starts = np.zeros(buckets + 2, np.int64)
    for index in range(len(bodies)):
        body = bodies[index]
        if body["mode"] != ABSENT:
            bucket_of[index] = _bucket(math.floor(body["x"] / reach), math.floor(body["y"] / reach), buckets)
            starts[bucket_of[index] + 2] += 1
    starts = np.cumsum(starts)
    order = np.empty(starts[-1], np.int64)
    positions = np.empty((starts[-1], 3))
    for index in range(len(bodies)):
        body = bodies[index]
        if body["mode"] != ABSENT:
            slot = starts[bucket_of[index] + 1]
            starts[bucket_of[index] + 1] += 1
            order[slot] = index
            positions[slot, 0], positions[slot, 1], positions[slot, 2] = body["x"], body["y"], body["z"]
    return starts[:-1], order, positions


@kernel
def choose_steps(bodies: Records, polygons: Records, edges: Records, toll: Floats, end_s: float) -> None:
    """Set every walker's step from the same state; nobody moves here."""
    widest = fastest = 0.0
    for index in range(len(bodies)):
        widest, fastest = max(widest, bodies[index]["radius"]), max(fastest, bodies[index]["speed"])
    reach = 2 * widest + fastest * TIME_GAP_S
    starts, order, positions = _sort_into_cells(bodies, reach)
    buckets = len(starts) - 1
    allowed, scores = np.empty(len(_COS)), np.empty(len(_COS))
    for index in order:
        body = bodies[index]
        if body["mode"] != WALKING or body["go_s"] >= end_s or body["step_speed"] == 0:
            continue
        # Whoever can reach a ladder takes it in turn, with no need of room.
        if body["at_ladder"]:
            continue
        x, y, z, hx, hy = body["x"], body["y"], body["z"], body["heading_x"], body["heading_y"]
        speed, gap_s = body["speed"], TIME_GAP_S
        plane = polygons[body["polygon"]]
        if plane["stair"]:
            rising = plane["slope_x"] * hx + plane["slope_y"] * hy >= 0
            speed, gap_s = body["speed_up"] if rising else body["speed_down"], _STAIR_TIME_GAP_S
        horizon = body["radius"] + widest + speed * gap_s
        squeeze = min(1.0, max(0.0, 1 - (body["stalled_s"] - _PATIENCE_S) / _SQUEEZING_S))
        patient = end_s - body["progress_s"] < _MERGING_PATIENCE_S
        allowed[:] = speed
        opposed = obstructed = False
        queueing = speed
        column, row = math.floor(x / reach), math.floor(y / reach)
        for cell in range(9):
            bucket = _bucket(column + cell % 3 - 1, row + cell // 3 - 1, buckets)
            for slot in range(starts[bucket], starts[bucket + 1]):
                dx, dy = positions[slot, 0] - x, positions[slot, 1] - y
                squared, ahead = dx * dx + dy * dy, dx * hx + dy * hy
                if squared > horizon * horizon or ahead < -2 * widest or order[slot] == index:
                    continue
                if abs(positions[slot, 2] - z) > _SAME_LEVEL_M:
                    continue
                other = bodies[order[slot]]
                left = dy * hx - dx * hy
                touch, gap = body["radius"] + other["radius"], gap_s
                moving = other["mode"] == WALKING and other["go_s"] < end_s
                alike = hx * other["heading_x"] + hy * other["heading_y"]
                follows = False
                if moving and (other["field"] == body["field"] or (alike > 0 and patient)):
                    lead = body["remaining_s"] - other["remaining_s"]
                    if other["field"] != body["field"]:
                        lead = ahead + dx * other["heading_x"] + dy * other["heading_y"]
                    follows = lead > 0 or (lead == 0 and index > order[slot])
                    if not follows:
                        touch, gap = touch * _LEADER_SQUEEZE * squeeze, _FOLLOWER_TIME_GAP_S
                else:
                    opposed |= moving and ahead > 0 and abs(left) < touch
                    obstructed |= not moving and ahead > 0 and abs(left) < touch
                    touch *= squeeze * (_PASSING_SQUEEZE if moving else 1.0)
                inside = touch * touch - squared
                if ahead > 0 and inside + ahead * ahead > 0 and follows:
                    queueing = min(queueing, (ahead - math.sqrt(inside + ahead * ahead)) / gap)
                # Without branches, so that the compiler takes all directions at once.
                for turn in range(len(_COS)):
                    along = ahead * _COS[turn] + left * _SIN[turn]
                    depth = inside + along * along
                    free = (along - math.sqrt(abs(depth))) * (1 / gap)
                    free = free if (along > 0) & (depth > 0) else speed
                    allowed[turn] = free if free < allowed[turn] else allowed[turn]
        for turn in range(len(_COS)):
            allowed[turn] = max(0.0, allowed[turn])
        body["queueing"] = queueing < STALLED_BELOW_M_S
        if allowed[0] >= speed:
            continue
        leftward = -_KEEP_RIGHT if opposed else _GOING_WIDE * body["wide_side"] * (1 - allowed[0] / speed)
        for turn in range(len(_COS)):
            scores[turn] = allowed[turn] * (_COS[turn] + leftward * _SIN[turn] + _SIDESTEP * obstructed)
        best, best_score = 0, scores[0]
        # Walls cost a ray each, so only directions that could still win are tried, best first.
        while scores.max() > best_score:
            turn = int(scores.argmax())
            ux, uy = hx * _COS[turn] - hy * _SIN[turn], hx * _SIN[turn] + hy * _COS[turn]
            length = allowed[turn] * _WALL_LOOKAHEAD_S
            _, free = cast(polygons, edges, toll, body["polygon"], x, y, ux, uy, length)
            if scores[turn] * free / length > best_score:
                best, best_score = turn, scores[turn] * free / length
            scores[turn] = 0.0
        body["step_speed"] = allowed[best]
        if body["queueing"] and allowed[best] < _STANDING_BELOW_M_S:
            body["waits_until_s"] = end_s + _REACTION_S
        if best != 0:
            body["step_x"], body["step_y"] = (
                hx * _COS[best] - hy * _SIN[best],
                hx * _SIN[best] + hy * _COS[best],
            )
