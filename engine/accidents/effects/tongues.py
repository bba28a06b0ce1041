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
BRANCHES = 6
MOST_MOVES = 24
_UP = (0.0, 0.0, 1.0)
# A flame that runs along a surface gets this far, for each metre that it would have got in the open.
_SPREADING_SHARE = 0.7
# A jet forgets its direction within about this length of running along steel.
_REMEMBERS_M = 3.0
_THINNEST_BRANCH = 0.6
_WIDEST_PIPE_M = 1.5
_LEAST_GAP_M, _MOST_GAP_M = 0.08, 0.9


class Flame(NamedTuple):
    """As it would be in the open. Lengths count from where it starts."""

    axis: Triple
    length_m: float
    lift_off_m: float
    base_radius_m: float
    tip_radius_m: float
    bulk_m: float  # zero for a jet, which is as bulky as it is wide
    power_w: float
    surface_w_m2: float
    piece_m: float  # the longest tongue


@inner_kernel
def _radius_m(flame: Flame, along_m: float) -> float:
    share = min(1.0, max(0.0, (along_m - flame.lift_off_m) / (flame.length_m - flame.lift_off_m)))
    return flame.base_radius_m + share * (flame.tip_radius_m - flame.base_radius_m)


@inner_kernel
def _radiated_by(flame: Flame, along_m: float) -> float:
    """The share of the power that comes from before a length. Each stretch radiates by its surface."""
    share = min(1.0, max(0.0, (along_m - flame.lift_off_m) / (flame.length_m - flame.lift_off_m)))
    return (
        share * (flame.base_radius_m + _radius_m(flame, along_m)) / (flame.base_radius_m + flame.tip_radius_m)
    )


@inner_kernel
def free_m(
    steel: Steel, now_s: float, at: Triple, way: Triple, most_m: float, gap_m: float
) -> tuple[float, int]:
    """How far one gets while keeping a gap to the steel ahead, and the triangle that stops one, or -1."""
    reach_m = most_m + gap_m
    share, face = nearest_hit(steel, now_s, *at, *scaled(way, reach_m))
    return (most_m, -1) if face < 0 else (max(0.0, share * reach_m - gap_m), face)


@inner_kernel
def offset_of(tongue: Record) -> Triple:
    return tongue["dx"], tongue["dy"], tongue["dz"]


@inner_kernel
def start_of(tongue: Record) -> Triple:
    return tongue["x"], tongue["y"], tongue["z"]


@inner_kernel
def _add(
    tongues: Records, first: int, count: int, flame: Flame, at: Triple, offset: Triple,
    span_m: tuple[float, float], share: float, thinning: float, bulk_m: float,
) -> int:  # fmt: skip
    """Add one stretch, as a tongue of its own or as part of the one before. Returns the new count."""
    power_w = share * flame.power_w * (_radiated_by(flame, span_m[1]) - _radiated_by(flame, span_m[0]))
    if power_w <= 0:
        return count
    from_radius_m = thinning * _radius_m(flame, span_m[0])
    if count > first:
        last = tongues[count - 1]
        before_m, own_m = length_of(offset_of(last)), length_of(offset)
        joined = length_of(plus(plus(start_of(last), offset_of(last), 1.0), at, -1.0)) < 1e-6
        straight = joined and dot(offset_of(last), offset) >= (1 - 1e-9) * before_m * own_m
        if straight and before_m + own_m <= 1.3 * flame.piece_m:
            at, offset, from_radius_m = (
                start_of(last),
                plus(offset_of(last), offset, 1.0),
                last["from_radius_m"],
            )
            count, power_w = count - 1, power_w + last["power_w"]
        elif before_m < min(0.5 * last["to_radius_m"], 0.4 * flame.piece_m):
            # So short a tongue lies within its neighbours.
            count, power_w = count - 1, power_w + last["power_w"]
    tongue = tongues[count]
    tongue["x"], tongue["y"], tongue["z"] = at
    tongue["dx"], tongue["dy"], tongue["dz"] = offset
    tongue["from_radius_m"], tongue["to_radius_m"] = from_radius_m, thinning * _radius_m(flame, span_m[1])
    tongue["bulk_m"], tongue["power_w"], tongue["surface_w_m2"] = bulk_m, power_w, flame.surface_w_m2
    return count + 1


@inner_kernel
def _gap_m(radius_m: float) -> float:
    """A flame's middle keeps this far from steel, so a large flame floats under beams."""
    return min(_MOST_GAP_M, max(_LEAST_GAP_M, 0.5 * radius_m))


@inner_kernel
def _along(way: Triple, normal: Triple) -> Triple:
    return plus(way, normal, -dot(way, normal))


@inner_kernel
def _slide(
    steel: Steel, now_s: float, at: Triple, heading: Triple, into: Triple, step_m: float
) -> tuple[Triple, float]:
    """The way along a surface, round any corner, and how far it is free. `into` points at the surface."""
    way = _along(heading, into)
    way = unit(way) if length_of(way) > 1e-3 else square_to(*into)[:3]
    moved_m, face = free_m(steel, now_s, at, way, step_m, _LEAST_GAP_M)
    if moved_m >= 0.3 * step_m:
        return way, moved_m
    corner = normal_of(steel.faces[face])
    crease = unit(cross(into, corner))
    crease = scaled(
        crease, math.copysign(1.0, dot(crease, way) + 1e-6 * crease[2] + 1e-9 * cross(way, crease)[2])
    )
    for other in (
        unit(_along(way, corner)),
        crease,
        scaled(crease, -1.0),
        scaled(into, -1.0),
        scaled(way, -1.0),
    ):
        moved_m = free_m(steel, now_s, at, other, step_m, _LEAST_GAP_M)[0] * length_of(other)
        if moved_m >= 0.3 * step_m:
            return other, moved_m
    return way, 0.0


@inner_kernel
def run_on(
    steel: Steel, now_s: float, tongues: Records, count: int, flame: Flame, at: Triple, heading: Triple,
    used_m: float, share: float,
) -> int:  # fmt: skip
    """Follow one part of a flame to its end. Where steel stops it, it takes `heading`."""
    first, slid_m, base_z, is_jet = count, 0.0, at[2], flame.bulk_m == 0
    thinning, bulk_m = 1.0, flame.bulk_m
    for move in range(MOST_MOVES):
        left_m = flame.length_m - used_m
        if left_m < 1e-6:
            break
        way, radius_m, kept = flame.axis, _radius_m(flame, used_m), math.exp(-slid_m / _REMEMBERS_M)
        if is_jet:
            # Past an edge it does not curl back over the far side.
            way = plus(way, heading, -min(0.0, dot(way, heading)) * (slid_m > 0))
            way = unit(plus(scaled(way, kept), plus(heading, _UP, 0.5 * used_m / flame.length_m), 1 - kept))
            thinning = _THINNEST_BRANCH + (1 - _THINNEST_BRANCH) * kept
        step_m = min(flame.piece_m, left_m)
        gap_m = _gap_m(radius_m if is_jet or move else 0.0)
        moved_m, face = free_m(steel, now_s, at, way, step_m, gap_m)
        spent_m = moved_m
        if face >= 0 and moved_m < min(0.3 * step_m, 0.5):
            normal = normal_of(steel.faces[face])
            into = scaled(normal, math.copysign(1.0, dot(normal, way)))
            step_m = min(max(0.5, 0.7 * slid_m), flame.piece_m, _SPREADING_SHARE * left_m)
            heading, moved_m = _slide(steel, now_s, at, heading, into, step_m)
            way, slid_m, spent_m = heading, slid_m + moved_m, moved_m / _SPREADING_SHARE
            if not is_jet and into[2] > 0.5:
                # Under a deck the flame is a layer.
                thinning = min(1.0, (0.3 + 0.25 * (at[2] - base_z)) / radius_m)
                bulk_m = thinning * radius_m
        elif face >= 0 and not is_jet:
            bulk_m = min(bulk_m, max(radius_m, 0.75 * (at[2] + moved_m - base_z)))
        if spent_m == 0 or move == MOST_MOVES - 1:
            spent_m = left_m
        offset, span_m = scaled(way, moved_m), (used_m, used_m + spent_m)
        count = _add(tongues, first, count, flame, at, offset, span_m, share, thinning, bulk_m)
        at, used_m = plus(at, offset, 1.0), used_m + spent_m
    return count


@inner_kernel
def _round_pipe(steel: Steel, now_s: float, at: Triple, axis: Triple, ahead_m: float) -> tuple[Triple, bool]:
    """A spot just beside, from which the way on is clear, if the obstacle is narrow enough to pass on
    both sides."""
    ax, ay, az, bx, by, bz = square_to(*axis)
    for aside_m in (_WIDEST_PIPE_M / 6, _WIDEST_PIPE_M / 3, _WIDEST_PIPE_M / 2):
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
    first, used_m, face = count, 0.0, -1
    for _ in range(MOST_MOVES):
        step_m = flame.lift_off_m - used_m if used_m < flame.lift_off_m - 1e-6 else flame.piece_m
        gap_m = _gap_m(_radius_m(flame, used_m + step_m))
        moved_m, face = free_m(steel, now_s, at, flame.axis, min(step_m, flame.length_m - used_m), gap_m)
        offset = scaled(flame.axis, moved_m)
        count = _add(tongues, first, count, flame, at, offset, (used_m, used_m + moved_m), 1.0, 1.0, 0.0)
        at, used_m = plus(at, offset, 1.0), used_m + moved_m
        if used_m >= flame.length_m - 1e-6:
            return count
        if face >= 0:
            at, passed = _round_pipe(steel, now_s, at, flame.axis, gap_m + _WIDEST_PIPE_M)
            if not passed:
                break
    struck = steel.faces[max(face, 0)]
    normal = normal_of(struck)
    glancing = _along(flame.axis, normal)
    # The fan is counted from the jet or from the steel itself, so that turning the model changes nothing.
    ahead = unit(glancing if length_of(glancing) > 1e-6 else (struck["ax"], struck["ay"], struck["az"]))
    for branch in range(BRANCHES):
        angle = math.tau * branch / BRANCHES
        fan = plus(scaled(ahead, math.cos(angle)), cross(normal, ahead), math.sin(angle))
        heading = unit(plus(glancing, fan, abs(dot(flame.axis, normal))))
        count = run_on(steel, now_s, tongues, count, flame, at, heading, used_m, 1 / BRANCHES)
    return count
