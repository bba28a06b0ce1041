"""The heat at a position, on the surface that gets most.

Each tongue of flame radiates from its middle, unless steel hides it. Close to a flame that is too little, so
the heat is never less than from the nearest body of flame, taken as a glowing ball.
"""

import math

import numpy as np

from ....core.arrays import Floats, Ints, Record
from ....core.kernels import inner_kernel, kernel
from ....core.triples import Triple, dot, length_of, plus, scaled, unit
from ....geometry.sight import Steel, is_clear
from ...physics.flames import transmissivity
from .flame_shapes import MOST_TONGUES, NO_FLAME, Flames
from .tongues import offset_of, start_of

# Whoever stands on burning floor is in its flame, up to this height.
_OVER_POOL_M = 2.5
# Flames stand this far above their floor, and floor that is this far above a position is another deck.
_OFF_FLOOR_M, _OTHER_DECK_M = 0.02, 0.1
# Close to a flame, its nearest body can give this many times the heat of its tongues' middles.
_NEAR_FIELD_FACTOR = 1.5


@kernel
def _room_for(flames: Flames) -> Floats:
    """Working memory for `_heat_flux`."""
    return np.empty((len(flames.shape_of) * (MOST_TONGUES + 1), 3))


@inner_kernel
def _nearest_floor(flames: Flames, shape: Record, at: Triple) -> tuple[float, Triple]:
    """The gap to the flames that stand on the burning floor, and the way to their nearest point."""
    least, way = np.inf, (0.0, 0.0, 0.0)
    height_m = min(_OVER_POOL_M, shape["size_m"] * 2)
    for square in range(shape["wet_first"], shape["wet_end"]):
        below_m = flames.wet[square, 2] - at[2]
        offset = (
            flames.wet[square, 0] - at[0],
            flames.wet[square, 1] - at[1],
            min(max(0.0, below_m + _OFF_FLOOR_M), below_m + height_m),
        )
        if dot(offset, offset) < least and below_m < _OTHER_DECK_M:
            least = dot(offset, offset)
            # The line of sight goes to the floor itself, since a deck may lie between.
            way = (offset[0], offset[1], below_m + _OFF_FLOOR_M)
    return math.sqrt(least) - shape["wet_radius_m"], way


@inner_kernel
def _from_ball(surface_w_m2: float, radius_m: float, gap_m: float) -> float:
    return surface_w_m2 * transmissivity(gap_m) * (radius_m / (radius_m + gap_m)) ** 2


@inner_kernel
def _most_on_a_surface(rays: Floats, count: int) -> float:
    """Start facing the sum of all heat, and the strongest ray. Then turn to what is in front."""
    total, strongest, most = (0.0, 0.0, 0.0), (0.0, 0.0, 0.0), 0.0
    for row in range(count):
        ray = (rays[row, 0], rays[row, 1], rays[row, 2])
        total = plus(total, ray, 1.0)
        if dot(ray, ray) > dot(strongest, strongest):
            strongest = ray
    for start in (total, strongest):
        facing = start
        for _ in range(2):
            normal, facing = facing, (0.0, 0.0, 0.0)
            for row in range(count):
                ray = (rays[row, 0], rays[row, 1], rays[row, 2])
                if dot(ray, normal) > 0:
                    facing = plus(facing, ray, 1.0)
        most = max(most, length_of(facing))
    return most


@inner_kernel
def _heat_flux(
    flames: Flames,
    steel: Steel,
    now_s: float,
    step: int,
    at: Triple,
    least_w_m2: float,
    margin_m: float,
    rays: Floats,
) -> tuple[float, float]:
    """In W/m2: at the position, and the most that a spot within `margin_m` may get.

    Fires that could not give `least_w_m2` even in the open are skipped.
    """
    count, engulfed, nearby_w_m2 = 0, 0.0, 0.0
    least_w_m2 /= len(flames.shape_of)
    for fire in range(len(flames.shape_of)):
        if flames.shape_of[fire, step] == NO_FLAME:
            continue
        shape = flames.shapes[flames.shape_of[fire, step]]
        beyond_m = (
            length_of(plus((shape["x"], shape["y"], shape["z"]), at, -1.0)) - shape["reach_m"] - margin_m
        )
        if beyond_m > 0 and shape["power_w"] < 4 * math.pi * least_w_m2 * beyond_m**2:
            continue
        unshielded, squared_m2 = 0.0, np.inf
        for tongue in flames.tongues[shape["first"] : shape["end"]]:
            way = plus(plus(start_of(tongue), offset_of(tongue), 0.5), at, -1.0)
            unshielded += tongue["power_w"] / (4 * math.pi * dot(way, way) + 1e-9)
            squared_m2 = min(squared_m2, dot(way, way))
        if beyond_m > 0 and unshielded < least_w_m2 / _NEAR_FIELD_FACTOR:
            continue
        first, summed, nearer_w_m2 = count, (0.0, 0.0, 0.0), 0.0
        ball_w_m2, ball_way, gap_m = 0.0, (0.0, 0.0, 1.0), np.inf
        passing = transmissivity(math.sqrt(squared_m2))
        for tongue in flames.tongues[shape["first"] : shape["end"]]:
            start, offset = plus(start_of(tongue), at, -1.0), offset_of(tongue)
            way, widening_m = plus(start, offset, 0.5), tongue["to_radius_m"] - tongue["from_radius_m"]
            apart_m, radius_m = length_of(way), tongue["from_radius_m"] + widening_m / 2
            seen = is_clear(steel, now_s, *at, *way)
            if seen:
                nearest_m = max(radius_m, length_of(offset) / 2)
                strength = tongue["power_w"] * passing / (4 * math.pi)
                ray = scaled(unit(way), min(strength / max(apart_m, nearest_m) ** 2, tongue["surface_w_m2"]))
                rays[count, 0], rays[count, 1], rays[count, 2] = ray
                count, summed = count + 1, plus(summed, ray, 1.0)
                nearer_w_m2 += strength / max(apart_m - margin_m, nearest_m) ** 2
            share = min(1.0, max(0.0, -dot(start, offset) / max(dot(offset, offset), 1e-12)))
            way, radius_m = plus(start, offset, share), tongue["from_radius_m"] + share * widening_m
            its_gap_m, bulk_m = length_of(way) - radius_m, max(radius_m, tongue["bulk_m"])
            nearest = its_gap_m < min(gap_m, max(bulk_m, margin_m)) and (seen or its_gap_m < margin_m)
            if nearest and is_clear(steel, now_s, *at, *way):
                gap_m, ball_way = its_gap_m, way
                ball_w_m2 = _from_ball(tongue["surface_w_m2"], bulk_m, max(0.0, gap_m))
        if beyond_m < 0 and shape["wet_end"] > shape["wet_first"]:
            its_gap_m, way = _nearest_floor(flames, shape, at)
            base = flames.tongues[shape["first"]]
            if its_gap_m < min(gap_m, max(base["bulk_m"], margin_m)) and is_clear(steel, now_s, *at, *way):
                gap_m, ball_way = its_gap_m, way
                ball_w_m2 = max(ball_w_m2, _from_ball(base["surface_w_m2"], base["bulk_m"], max(0.0, gap_m)))
        if ball_w_m2 > length_of(summed):
            if count > first:
                ball_way = summed
            rays[count, 0], rays[count, 1], rays[count, 2] = scaled(
                unit(ball_way), ball_w_m2 - length_of(summed)
            )
            count += 1
        if gap_m <= 0:
            engulfed = max(engulfed, shape["engulfed_w_m2"])
        nearby_w_m2 += shape["engulfed_w_m2"] if gap_m <= margin_m else nearer_w_m2
    flux = max(engulfed, _most_on_a_surface(rays, count))
    return flux, max(flux, nearby_w_m2)


@kernel
def heat_fluxes(
    flames: Flames, steel: Steel, times_s: Floats, steps: Ints, points: Floats, least_w_m2: float,
    margin_m: float,
) -> Floats:  # fmt: skip
    """Two rows, as from `_heat_flux`. Each point has its step, and `times_s` is by step."""
    fluxes, rays = np.empty((2, len(points))), _room_for(flames)
    for point, step in enumerate(steps):
        at = (points[point, 0], points[point, 1], points[point, 2])
        fluxes[0, point], fluxes[1, point] = _heat_flux(
            flames, steel, times_s[step], step, at, least_w_m2, margin_m, rays
        )
    return fluxes


@inner_kernel
def _nearest_on_box(low: Floats, high: Floats, at: Triple) -> Triple:
    return (
        min(high[0], max(low[0], at[0])),
        min(high[1], max(low[1], at[1])),
        min(high[2], max(low[2], at[2])),
    )


@inner_kernel
def _most_on_box(
    flames: Flames, steel: Steel, now_s: float, step: int, low: Floats, high: Floats, wanted_w_m2: float,
    rays: Floats,
) -> float:  # fmt: skip
    """It is tried at the spot that is nearest to each tongue of flame close by."""
    most_w_m2 = 0.0
    for number in flames.shape_of[:, step]:
        if number == NO_FLAME:
            continue
        shape = flames.shapes[number]
        wanted_within_m = math.sqrt(shape["power_w"] / (4 * math.pi * wanted_w_m2))
        for tongue in flames.tongues[shape["first"] : shape["end"]]:
            middle = plus(start_of(tongue), offset_of(tongue), 0.5)
            spot = _nearest_on_box(low, high, middle)
            extent_m = length_of(offset_of(tongue)) / 2 + max(tongue["to_radius_m"], tongue["bulk_m"])
            if length_of(plus(spot, middle, -1.0)) < wanted_within_m + extent_m:
                flux_w_m2, _ = _heat_flux(flames, steel, now_s, step, spot, wanted_w_m2 / 2, 0.0, rays)
                most_w_m2 = max(most_w_m2, flux_w_m2)
                if most_w_m2 >= shape["engulfed_w_m2"]:
                    return most_w_m2
    return most_w_m2


@kernel
def heat_on_boxes(
    flames: Flames, steel: Steel, now_s: float, step: int, lows: Floats, highs: Floats, wanted_w_m2: float
) -> Floats:
    """The most on each box, in W/m2. It is right only where it may reach `wanted_w_m2`."""
    fluxes, rays = np.empty(len(lows)), _room_for(flames)
    for box in range(len(lows)):
        fluxes[box] = _most_on_box(flames, steel, now_s, step, lows[box], highs[box], wanted_w_m2, rays)
    return fluxes
