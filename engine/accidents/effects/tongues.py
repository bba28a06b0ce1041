"""A flame in the real geometry, as tongues: cones that lie end to end along a way that no steel blocks.

A flame passes round a pipe or a column. Where it meets a wall or a deck it runs along the surface, and goes
on once it is past the edge. The constants are assumptions.
"""

import math
from typing import NamedTuple

import numpy as np

from ....core.arrays import Record, Records
from ....core.kernels import inner_kernel
from ....core.triples import Triple, cross, dot, length_of, plus, scaled, unit
from ....geometry.sight import Steel, is_clear, nearest_hit, normal_of, square_to

# From (x, y, z) by (dx, dy, dz). `bulk_m` is the radius of the whole body of flame that it is part of.
TONGUE = np.dtype(
    [(name, "f8") for name in ("x", "y", "z", "dx", "dy", "dz", "from_radius_m", "to_radius_m")]
    + [(name, "f8") for name in ("bulk_m", "power_w", "surface_w_m2")]
)
# A jet that strikes a wall fans out into this many parts. Each part makes at most so many moves.
BRANCHES = 6
MOST_MOVES = 24
_UP = (0.0, 0.0, 1.0)
_NO_FACE = -1
# A flame that runs along a surface gets this far, for each metre that it would have got in the open.
_SPREADING_SHARE = 0.7
# A jet forgets its direction within about this length of running along steel.
_REMEMBERS_M = 3.0
# A jet that has forgotten it has this share of its radius. At its tip it rises this much for each metre on.
_THINNEST_BRANCH = 0.6
_RISE_AT_TIP = 0.5
# A jet passes round anything narrower than this. It looks for a way at these distances to each side.
_WIDEST_PIPE_M = 1.5
_ASIDE_M = (_WIDEST_PIPE_M / 6, _WIDEST_PIPE_M / 3, _WIDEST_PIPE_M / 2)
# The gap between a flame's middle and the steel is this share of its radius, within these limits.
_GAP_SHARE = 0.5
_LEAST_GAP_M = 0.08
_MOST_GAP_M = 0.9
# A way is blocked if less than this share of a step is free. A flame still takes it if this length is.
_BLOCKED_SHARE = 0.3
_WORTH_MOVING_M = 0.5
# A step along a surface starts at this length, and grows with this share of the way that it has slid.
_FIRST_SLIDE_M = 0.5
_SLIDE_GROWTH = 0.7
# Steel is a deck overhead if the way into it has more than this upward part: it slopes by under 60 degrees.
_OVERHEAD = 0.5
# Under a deck, a pool's flame is a layer. Its radius is this, and this share of its height over the pool.
_LEAST_LAYER_M = 0.3
_LAYER_SHARE = 0.25
# Below steel, the body of a pool's flame has a radius of at most this share of that height.
_BULK_SHARE = 0.75
# Tongues in line are joined up to this many pieces. One that is shorter than these shares of its radius and
# of a piece lies within its neighbours.
_LONGEST_JOINED_PIECES = 1.3
_STUB_RADII = 0.5
_STUB_PIECES = 0.4
# Allowances for rounding: in a length, in the cosine between two ways, and in what is left of a unit vector.
_ROUNDING_M = 1e-6
_IN_LINE = 1 - 1e-9
_LEAST_HEADING = 1e-3
_LEAST_GLANCE = 1e-6
# At a crease that is square to its way, a flame goes up. If the crease is level too, it goes left.
_UP_BIAS = 1e-6
_LEFT_BIAS = 1e-9


class Flame(NamedTuple):
    """A flame as it would be in the open. Lengths count from where it starts."""

    axis: Triple
    length_m: float
    lift_off_m: float
    base_radius_m: float
    tip_radius_m: float
    bulk_m: float  # zero for a jet, which is as bulky as it is wide
    power_w: float
    surface_w_m2: float
    piece_m: float  # the longest tongue


class _Stretch(NamedTuple):
    """One move of one part of a flame."""

    at: Triple
    offset: Triple
    from_m: float  # the lengths of the open flame between which it lies
    to_m: float
    share: float  # this part's, of the whole flame's power
    thinning: float  # its radius over that of the open flame
    bulk_m: float


@inner_kernel
def _past_lift_off(flame: Flame, along_m: float) -> float:
    """From 0 where the flame starts to burn, to 1 at its tip."""
    return min(1.0, max(0.0, (along_m - flame.lift_off_m) / (flame.length_m - flame.lift_off_m)))


@inner_kernel
def _radius_m(flame: Flame, along_m: float) -> float:
    return flame.base_radius_m + _past_lift_off(flame, along_m) * (flame.tip_radius_m - flame.base_radius_m)


@inner_kernel
def _radiated_by(flame: Flame, along_m: float) -> float:
    """The share of the power that comes from before a length. Each stretch radiates by its surface."""
    width_m = flame.base_radius_m + _radius_m(flame, along_m)
    return _past_lift_off(flame, along_m) * width_m / (flame.base_radius_m + flame.tip_radius_m)


@inner_kernel
def free_m(
    steel: Steel, now_s: float, at: Triple, way: Triple, most_m: float, gap_m: float
) -> tuple[float, int]:
    """How far a flame gets while keeping a gap to the steel ahead, and the triangle that stops it, or -1."""
    reach_m = most_m + gap_m
    share, face = nearest_hit(steel, now_s, *at, *scaled(way, reach_m))
    return (most_m, _NO_FACE) if face < 0 else (max(0.0, share * reach_m - gap_m), face)


@inner_kernel
def offset_of(tongue: Record) -> Triple:
    return tongue["dx"], tongue["dy"], tongue["dz"]


@inner_kernel
def start_of(tongue: Record) -> Triple:
    return tongue["x"], tongue["y"], tongue["z"]


@inner_kernel
def _add(tongues: Records, first: int, count: int, flame: Flame, stretch: _Stretch) -> int:
    """Add one stretch, as a new tongue or as part of the one before. Returns the new count."""
    radiated = _radiated_by(flame, stretch.to_m) - _radiated_by(flame, stretch.from_m)
    power_w = stretch.share * flame.power_w * radiated
    if power_w <= 0:
        return count
    at = stretch.at
    offset = stretch.offset
    from_radius_m = stretch.thinning * _radius_m(flame, stretch.from_m)
    if count > first:
        last = tongues[count - 1]
        last_m, added_m = length_of(offset_of(last)), length_of(offset)
        touches = length_of(plus(plus(start_of(last), offset_of(last), 1.0), at, -1.0)) < _ROUNDING_M
        in_line = touches and dot(offset_of(last), offset) >= _IN_LINE * last_m * added_m
        extends_last = in_line and last_m + added_m <= _LONGEST_JOINED_PIECES * flame.piece_m
        last_is_stub = last_m < min(_STUB_RADII * last["to_radius_m"], _STUB_PIECES * flame.piece_m)
        if extends_last:
            at = start_of(last)
            offset = plus(offset_of(last), offset, 1.0)
            from_radius_m = last["from_radius_m"]
        if extends_last or last_is_stub:
            count -= 1
            power_w += last["power_w"]
    tongue = tongues[count]
    tongue["x"], tongue["y"], tongue["z"] = at
    tongue["dx"], tongue["dy"], tongue["dz"] = offset
    tongue["from_radius_m"] = from_radius_m
    tongue["to_radius_m"] = stretch.thinning * _radius_m(flame, stretch.to_m)
    tongue["bulk_m"] = stretch.bulk_m
    tongue["power_w"] = power_w
    tongue["surface_w_m2"] = flame.surface_w_m2
    return count + 1


@inner_kernel
def _gap_m(radius_m: float) -> float:
    """A flame's middle keeps this far from steel, so a large flame floats under beams."""
    return min(_MOST_GAP_M, max(_LEAST_GAP_M, _GAP_SHARE * radius_m))


@inner_kernel
def _along(way: Triple, normal: Triple) -> Triple:
    return plus(way, normal, -dot(way, normal))


@inner_kernel
def _slide(
    steel: Steel, now_s: float, at: Triple, heading: Triple, into: Triple, step_m: float
) -> tuple[Triple, float]:
    """The way along a surface, round any corner, and how far it is free. `into` points at the surface."""
    way = _along(heading, into)
    way = unit(way) if length_of(way) > _LEAST_HEADING else square_to(*into)[:3]
    moved_m, face = free_m(steel, now_s, at, way, step_m, _LEAST_GAP_M)
    if moved_m >= _BLOCKED_SHARE * step_m:
        return way, moved_m
    corner = normal_of(steel.faces[face])
    crease = unit(cross(into, corner))
    onwards = dot(crease, way) + _UP_BIAS * crease[2] + _LEFT_BIAS * cross(way, crease)[2]
    crease = scaled(crease, math.copysign(1.0, onwards))
    along_corner = unit(_along(way, corner))
    off_surface = scaled(into, -1.0)
    for other in (along_corner, crease, scaled(crease, -1.0), off_surface, scaled(way, -1.0)):
        clear_m, _ = free_m(steel, now_s, at, other, step_m, _LEAST_GAP_M)
        # A way that has no direction has no length either, and gets nowhere.
        moved_m = clear_m * length_of(other)
        if moved_m >= _BLOCKED_SHARE * step_m:
            return other, moved_m
    return way, 0.0


@inner_kernel
def run_on(
    steel: Steel, now_s: float, tongues: Records, count: int, flame: Flame, at: Triple, heading: Triple,
    used_m: float, share: float,
) -> int:  # fmt: skip
    """Follow one part of a flame to its end. Where steel stops it, it takes `heading`."""
    first = count
    is_jet = flame.bulk_m == 0
    base_z = at[2]
    slid_m = 0.0
    thinning = 1.0
    bulk_m = flame.bulk_m
    for move in range(MOST_MOVES):
        left_m = flame.length_m - used_m
        if left_m < _ROUNDING_M:
            break
        way = flame.axis
        radius_m = _radius_m(flame, used_m)
        if is_jet:
            if slid_m > 0:
                # Past an edge it does not curl back over the far side.
                way = plus(way, heading, -min(0.0, dot(way, heading)))
            remembered = math.exp(-slid_m / _REMEMBERS_M)
            drift = plus(heading, _UP, _RISE_AT_TIP * used_m / flame.length_m)
            way = unit(plus(scaled(way, remembered), drift, 1 - remembered))
            thinning = _THINNEST_BRANCH + (1 - _THINNEST_BRANCH) * remembered
        step_m = min(flame.piece_m, left_m)
        gap_m = _gap_m(radius_m if is_jet or move else 0.0)
        moved_m, face = free_m(steel, now_s, at, way, step_m, gap_m)
        spent_m = moved_m
        if face >= 0 and moved_m < min(_BLOCKED_SHARE * step_m, _WORTH_MOVING_M):
            normal = normal_of(steel.faces[face])
            into = scaled(normal, math.copysign(1.0, dot(normal, way)))
            slide_m = max(_FIRST_SLIDE_M, _SLIDE_GROWTH * slid_m)
            step_m = min(slide_m, flame.piece_m, _SPREADING_SHARE * left_m)
            heading, moved_m = _slide(steel, now_s, at, heading, into, step_m)
            way = heading
            slid_m += moved_m
            spent_m = moved_m / _SPREADING_SHARE
            if not is_jet and into[2] > _OVERHEAD:
                thinning = min(1.0, (_LEAST_LAYER_M + _LAYER_SHARE * (at[2] - base_z)) / radius_m)
                bulk_m = thinning * radius_m
        elif face >= 0 and not is_jet:
            bulk_m = min(bulk_m, max(radius_m, _BULK_SHARE * (at[2] + moved_m - base_z)))
        # A flame that can go no farther gives off the rest of its power where it is.
        if spent_m == 0 or move == MOST_MOVES - 1:
            spent_m = left_m
        stretch = _Stretch(at, scaled(way, moved_m), used_m, used_m + spent_m, share, thinning, bulk_m)
        count = _add(tongues, first, count, flame, stretch)
        at = plus(at, stretch.offset, 1.0)
        used_m = stretch.to_m
    return count


@inner_kernel
def _round_pipe(steel: Steel, now_s: float, at: Triple, axis: Triple, ahead_m: float) -> tuple[Triple, bool]:
    """A spot just beside from which the way on is clear, and whether there is one on both sides."""
    ax, ay, az, bx, by, bz = square_to(*axis)
    for aside_m in _ASIDE_M:
        for side in ((bx, by, bz), (ax, ay, az)):
            passes = True
            for sign in (1.0, -1.0):
                offset = scaled(side, sign * aside_m)
                passes = passes and is_clear(steel, now_s, *at, *offset)
                passes = passes and is_clear(steel, now_s, *plus(at, offset, 1.0), *scaled(axis, ahead_m))
            if passes:
                return plus(at, side, aside_m), True
    return at, False


@inner_kernel
def grow_jet(steel: Steel, now_s: float, tongues: Records, count: int, flame: Flame, at: Triple) -> int:
    """One trunk up to the first wide obstacle, and a fan of branches from there."""
    first = count
    used_m = 0.0
    face = _NO_FACE
    for _ in range(MOST_MOVES):
        step_m = flame.lift_off_m - used_m if used_m < flame.lift_off_m - _ROUNDING_M else flame.piece_m
        gap_m = _gap_m(_radius_m(flame, used_m + step_m))
        moved_m, face = free_m(steel, now_s, at, flame.axis, min(step_m, flame.length_m - used_m), gap_m)
        offset = scaled(flame.axis, moved_m)
        stretch = _Stretch(at, offset, used_m, used_m + moved_m, share=1.0, thinning=1.0, bulk_m=0.0)
        count = _add(tongues, first, count, flame, stretch)
        at = plus(at, offset, 1.0)
        used_m = stretch.to_m
        if used_m >= flame.length_m - _ROUNDING_M:
            return count
        if face >= 0:
            at, passed = _round_pipe(steel, now_s, at, flame.axis, gap_m + _WIDEST_PIPE_M)
            if not passed:
                break
    struck = steel.faces[max(face, 0)]
    normal = normal_of(struck)
    glancing = _along(flame.axis, normal)
    # The fan is counted from the jet or from the steel itself, so that turning the model changes nothing.
    side_of_face = (struck["ax"], struck["ay"], struck["az"])
    ahead = unit(glancing if length_of(glancing) > _LEAST_GLANCE else side_of_face)
    for branch in range(BRANCHES):
        angle = math.tau * branch / BRANCHES
        fan = plus(scaled(ahead, math.cos(angle)), cross(normal, ahead), math.sin(angle))
        heading = unit(plus(glancing, fan, abs(dot(flame.axis, normal))))
        count = run_on(steel, now_s, tongues, count, flame, at, heading, used_m, 1 / BRANCHES)
    return count
