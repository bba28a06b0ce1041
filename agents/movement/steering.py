"""Kernels that choose each walker's direction and speed among the others.

In any direction a person keeps a time gap to the first body in the way. They take the direction that
gains most ground. Of two people with one goal, the one with less way left goes first: a strict order,
so no arch can hold. Anyone else who bars the way for long is squeezed past.

A constant that names no source is assumed.
"""

import math
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Ints, Record, Records
from ...core.kernels import inner_kernel, kernel
from ...geometry.navmesh.walking import cast
from .bodies import ABSENT, WALKING

# Calibrated on the Juelich corridor speeds, and for stairs on IMO's flows.
TIME_GAP_S = 1.0
_STAIR_TIME_GAP_S = 0.85
# The gap to someone who must let the walker go first.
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
# A direction is worth less if a wall comes within this time.
_WALL_LOOKAHEAD_S = 0.4
# Most of a queue stands still, and looks for a gap only this often.
_STANDING_BELOW_M_S = 0.05
_REACTION_S = 0.45
# Decks are farther apart than this, and the next person on a stair is nearer.
_SAME_LEVEL_M = 1.4
# The directions that a person tries, to the left of their heading. Sixteen fill the vector registers.
_TURNS_DEG = (0, -8, 8, -18, 18, -30, 30, -45, 45, -60, 60, -72, 72, -85, 85, 0)
_COS = np.cos(np.radians(_TURNS_DEG))
_SIN = np.sin(np.radians(_TURNS_DEG))
_STRAIGHT_ON = 0
# A large prime, which scatters the rows of cells over the buckets.
_ROW_STRIDE = 7919
_FEWEST_BUCKETS = 16


class _Crowd(NamedTuple):
    """Everyone who takes space, sorted into buckets by the square cell that they are in."""

    cell_m: float  # a body matters only to those in its cell and in the eight round it
    widest_m: float  # the largest radius
    starts: Ints  # the first slot of each bucket, and the end of the last
    persons: Ints  # by slot
    positions: Floats  # by slot


class _Ahead(NamedTuple):
    """Who is in a walker's way."""

    queue_m_s: float  # the speed that the people whom they follow allow
    opposed: bool  # by someone who comes the other way
    obstructed: bool  # by someone who stands still


@inner_kernel
def _bucket(column: int, row: int, buckets: int) -> int:
    # Columns are adjacent, so that three cells of a row are one run of memory.
    return (column + row * _ROW_STRIDE) & (buckets - 1)


@kernel
def _sort_into_cells(bodies: Records) -> _Crowd:
    """A spatial hash, made by a counting sort."""
    widest_m = 0.0
    fastest_m_s = 0.0
    for person in range(len(bodies)):
        widest_m = max(widest_m, bodies[person]["radius"])
        fastest_m_s = max(fastest_m_s, bodies[person]["speed"])
    cell_m = 2 * widest_m + fastest_m_s * TIME_GAP_S
    buckets = _FEWEST_BUCKETS
    while buckets < 2 * len(bodies):
        buckets *= 2
    bucket_of = np.empty(len(bodies), np.int64)
    # Each count is kept two places on. Summing then puts a bucket's start one place on, and filling the
    # bucket moves that up to the start of the next.
    starts = np.zeros(buckets + 2, np.int64)
    for person in range(len(bodies)):
        body = bodies[person]
        if body["mode"] != ABSENT:
            column, row = math.floor(body["x"] / cell_m), math.floor(body["y"] / cell_m)
            bucket_of[person] = _bucket(column, row, buckets)
            starts[bucket_of[person] + 2] += 1
    starts = np.cumsum(starts)
    persons = np.empty(starts[-1], np.int64)
    positions = np.empty((starts[-1], 3))
    for person in range(len(bodies)):
        body = bodies[person]
        if body["mode"] != ABSENT:
            slot = starts[bucket_of[person] + 1]
            starts[bucket_of[person] + 1] += 1
            persons[slot] = person
            positions[slot, 0], positions[slot, 1], positions[slot, 2] = body["x"], body["y"], body["z"]
    return _Crowd(cell_m, widest_m, starts[:-1], persons, positions)


@kernel
def choose_steps(bodies: Records, polygons: Records, edges: Records, toll: Floats, end_s: float) -> None:
    """Set every walker's step from the same state; nobody moves here."""
    crowd = _sort_into_cells(bodies)
    allowed_m_s = np.empty(len(_COS))
    scores = np.empty(len(_COS))
    for person in crowd.persons:
        body = bodies[person]
        if body["mode"] != WALKING or body["go_s"] >= end_s or body["step_speed"] == 0:
            continue
        # Whoever can reach a ladder takes it in turn, with no need of room.
        if body["at_ladder"]:
            continue
        free_m_s, gap_s = _speed_and_gap(body, polygons[body["polygon"]])
        ahead = _allow_speeds(allowed_m_s, bodies, person, crowd, free_m_s, gap_s, end_s)
        body["queueing"] = ahead.queue_m_s < STALLED_BELOW_M_S
        if allowed_m_s[_STRAIGHT_ON] >= free_m_s:
            continue
        held_back = 1 - allowed_m_s[_STRAIGHT_ON] / free_m_s
        leftward = -_KEEP_RIGHT if ahead.opposed else _GOING_WIDE * body["wide_side"] * held_back
        any_way = _SIDESTEP if ahead.obstructed else 0.0
        for turn in range(len(_COS)):
            scores[turn] = allowed_m_s[turn] * (_COS[turn] + leftward * _SIN[turn] + any_way)
        best = _best_turn(body, scores, allowed_m_s, polygons, edges, toll)
        body["step_speed"] = allowed_m_s[best]
        if body["queueing"] and allowed_m_s[best] < _STANDING_BELOW_M_S:
            body["waits_until_s"] = end_s + _REACTION_S
        if best != _STRAIGHT_ON:
            body["step_x"], body["step_y"] = _turned(body, best)


@inner_kernel
def _speed_and_gap(body: Record, plane: Record) -> tuple[float, float]:
    """A walker's speed with nobody in the way, in m/s, and the time gap that they keep, in s."""
    if not plane["stair"]:
        return body["speed"], TIME_GAP_S
    rising = plane["slope_x"] * body["heading_x"] + plane["slope_y"] * body["heading_y"] >= 0
    return (body["speed_up"] if rising else body["speed_down"]), _STAIR_TIME_GAP_S


@inner_kernel
def _allow_speeds(
    allowed_m_s: Floats, bodies: Records, person: int, crowd: _Crowd,
    free_m_s: float, usual_gap_s: float, end_s: float,
) -> _Ahead:  # fmt: skip
    """Fill in the speed that the other bodies allow a walker in each direction."""
    body = bodies[person]
    x, y, z = body["x"], body["y"], body["z"]
    heading_x, heading_y = body["heading_x"], body["heading_y"]
    horizon_m = body["radius"] + crowd.widest_m + free_m_s * usual_gap_s
    # From 1 down to 0 as they lose patience.
    squeeze = min(1.0, max(0.0, 1 - (body["stalled_s"] - _PATIENCE_S) / _SQUEEZING_S))
    patient = end_s - body["progress_s"] < _MERGING_PATIENCE_S
    for turn in range(len(_COS)):
        allowed_m_s[turn] = free_m_s
    queue_m_s = free_m_s
    opposed = obstructed = False
    column, row = math.floor(x / crowd.cell_m), math.floor(y / crowd.cell_m)
    for near_row in range(row - 1, row + 2):
        for near_column in range(column - 1, column + 2):
            bucket = _bucket(near_column, near_row, len(crowd.starts) - 1)
            for slot in range(crowd.starts[bucket], crowd.starts[bucket + 1]):
                dx, dy = crowd.positions[slot, 0] - x, crowd.positions[slot, 1] - y
                apart_m2 = dx * dx + dy * dy
                ahead_m = dx * heading_x + dy * heading_y
                if apart_m2 > horizon_m * horizon_m or ahead_m < -2 * crowd.widest_m:
                    continue
                if crowd.persons[slot] == person or abs(crowd.positions[slot, 2] - z) > _SAME_LEVEL_M:
                    continue
                other = bodies[crowd.persons[slot]]
                left_m = dy * heading_x - dx * heading_y
                touch_m = body["radius"] + other["radius"]
                gap_s = usual_gap_s
                moving = other["mode"] == WALKING and other["go_s"] < end_s
                same_goal = other["field"] == body["field"]
                same_way = heading_x * other["heading_x"] + heading_y * other["heading_y"] > 0
                follows = False
                if moving and (same_goal or (same_way and patient)):
                    # Only its sign counts: above zero, the other goes first.
                    if same_goal:
                        lead = body["remaining_s"] - other["remaining_s"]
                    else:
                        lead = ahead_m + dx * other["heading_x"] + dy * other["heading_y"]
                    follows = lead > 0 or (lead == 0 and person > crowd.persons[slot])
                    if not follows:
                        touch_m = touch_m * _LEADER_SQUEEZE * squeeze
                        gap_s = _FOLLOWER_TIME_GAP_S
                else:
                    in_the_way = ahead_m > 0 and abs(left_m) < touch_m
                    opposed |= in_the_way and moving
                    obstructed |= in_the_way and not moving
                    touch_m *= squeeze * (_PASSING_SQUEEZE if moving else 1.0)
                # A line of walking cuts a chord from the circle in which the two bodies touch.
                overlap_m2 = touch_m * touch_m - apart_m2
                half_chord_m2 = overlap_m2 + ahead_m * ahead_m
                if ahead_m > 0 and half_chord_m2 > 0 and follows:
                    queue_m_s = min(queue_m_s, (ahead_m - math.sqrt(half_chord_m2)) / gap_s)
                # Without branches, so that the compiler takes all directions at once.
                for turn in range(len(_COS)):
                    along_m = ahead_m * _COS[turn] + left_m * _SIN[turn]
                    half_chord_m2 = overlap_m2 + along_m * along_m
                    most_m_s = (along_m - math.sqrt(abs(half_chord_m2))) * (1 / gap_s)
                    most_m_s = most_m_s if (along_m > 0) & (half_chord_m2 > 0) else free_m_s
                    allowed_m_s[turn] = most_m_s if most_m_s < allowed_m_s[turn] else allowed_m_s[turn]
    for turn in range(len(_COS)):
        allowed_m_s[turn] = max(0.0, allowed_m_s[turn])
    return _Ahead(queue_m_s, opposed, obstructed)


@inner_kernel
def _best_turn(
    body: Record, scores: Floats, allowed_m_s: Floats, polygons: Records, edges: Records, toll: Floats
) -> int:
    """The direction with the highest score once walls are counted. It uses up `scores`."""
    best = _STRAIGHT_ON
    best_score = scores[_STRAIGHT_ON]
    # Walls cost a ray each, so only directions that could still win are tried, best first.
    turn = _highest(scores)
    while scores[turn] > best_score:
        ux, uy = _turned(body, turn)
        wanted_m = allowed_m_s[turn] * _WALL_LOOKAHEAD_S
        _, clear_m = cast(polygons, edges, toll, body["polygon"], body["x"], body["y"], ux, uy, wanted_m)
        score = scores[turn] * clear_m / wanted_m
        if score > best_score:
            best = turn
            best_score = score
        scores[turn] = 0.0
        turn = _highest(scores)
    return best


@inner_kernel
def _highest(scores: Floats) -> int:
    """The first turn with the highest score. An inner kernel cannot use numpy's reductions."""
    highest = 0
    for turn in range(1, len(_COS)):
        if scores[turn] > scores[highest]:
            highest = turn
    return highest


@inner_kernel
def _turned(body: Record, turn: int) -> tuple[float, float]:
    """A body's heading after one of the turns."""
    x, y = body["heading_x"], body["heading_y"]
    return x * _COS[turn] - y * _SIN[turn], x * _SIN[turn] + y * _COS[turn]
