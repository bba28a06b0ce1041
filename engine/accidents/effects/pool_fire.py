"""A burning pool, step by step: its area, and columns of flame that stand on the wet floor.

The constants are assumed.
"""

import math

import numpy as np

from ....core.arrays import Floats, Ints
from ....core.kernels import kernel
from ....core.triples import Triple, length_of, plus, scaled, unit
from ....geometry.sight import Steel
from ...physics.flames import pool_emissive_power_w_m2, pool_flame_height_m, pool_flame_tilt_rad
from .flame_shapes import MOST_TONGUES, SHAPE, Flames, finish
from .spill import Spill
from .tongues import BRANCHES, TONGUE, Flame, run_on

_COLUMNS = BRANCHES + 1
# A column in the open is cut into this many tongues.
_PIECES = 3
# Usual offshore figure for an object in a pool fire.
_ENGULFED_W_M2 = 150e3
# Of the heat of combustion.
_MOST_RADIATED_SHARE = 0.5
# Columns are thinner than their floor, so that none stands out over the pool's edge.
_COLUMN_SHARE = 0.8
# A column starts this far above its floor, so that the floor is not in its way.
_ABOVE_FLOOR_M = 0.02
# Columns that differ less in height burn as one fire.
_SAME_DECK_M = 1.0
# The columns are placed from about this many squares, in this many rounds of k-means.
_SAMPLED_SQUARES = 200
_ROUNDS = 4
# In that, the square of a height counts this many times, so that a column stays on one deck.
_HEIGHT_WEIGHT = 100
# Squared distances that agree to this many digits are equal, so that rounding does not choose between them.
_TIE_DIGITS = 6
_TIE_M2 = 1e-6
# A column in the very middle of its pool is taken to stand this far off it.
_OFF_MIDDLE_M = 1e-3
# A wet square burns as a disc with this radius, in sides. That is a little more than the same area.
_WET_RADIUS_SIDES = 0.6


@kernel
def pool_areas_m2(
    needs_m3: Floats,
    areas_m2: Floats,
    spilt_m3: float,
    inflow_m3_s: Floats,
    step_s: float,
    burning_m_s: float,
) -> Floats:
    """The area in each step, from a table of area against volume."""
    pool_m2 = np.empty(len(inflow_m3_s))
    for step, fed_m3_s in enumerate(inflow_m3_s):
        volume_m3 = spilt_m3 + fed_m3_s * step_s / 2
        row = min(max(1, np.searchsorted(needs_m3, volume_m3)), len(needs_m3) - 1)
        share = min(1.0, (volume_m3 - needs_m3[row - 1]) / (needs_m3[row] - needs_m3[row - 1]))
        area_m2 = areas_m2[row - 1] + share * (areas_m2[row] - areas_m2[row - 1])
        pool_m2[step] = min(area_m2, (spilt_m3 / step_s + fed_m3_s) / burning_m_s)
        spilt_m3 = max(0.0, spilt_m3 + (fed_m3_s - burning_m_s * pool_m2[step]) * step_s)
    return pool_m2


@kernel
def _apart_m2(squares: Floats, square: int, seats: Floats, column: int) -> float:
    dx = squares[square, 0] - seats[column, 0]
    dy = squares[square, 1] - seats[column, 1]
    dz = squares[square, 2] - seats[column, 2]
    return float(dx**2 + dy**2 + _HEIGHT_WEIGHT * dz**2)


@kernel
def _columns(squares: Floats) -> tuple[Floats, Floats]:
    """Squares that stand for like parts of the pool, and the share of it that each has."""
    count = min(_COLUMNS, len(squares))
    seats = np.empty((count, 3))
    # Each column starts on the square that is farthest from those before it.
    to_seat_m2 = np.full(len(squares), np.inf)
    for column in range(count):
        seats[column] = squares[to_seat_m2.argmax()]
        for square in range(len(squares)):
            apart_m2 = round(_apart_m2(squares, square, seats, column), _TIE_DIGITS)
            to_seat_m2[square] = min(to_seat_m2[square], apart_m2)
    for _ in range(_ROUNDS):
        sums = np.zeros((count, 3))
        members = np.zeros(count)
        for square in range(len(squares)):
            nearest = 0
            for column in range(1, count):
                least_m2 = _apart_m2(squares, square, seats, nearest)
                if _apart_m2(squares, square, seats, column) < least_m2 - _TIE_M2:
                    nearest = column
            members[nearest] += 1
            for axis in range(3):
                sums[nearest, axis] += squares[square, axis]
        for column in range(count):
            if members[column]:
                seats[column] = sums[column] / members[column]
    # The middle of a part may be inside a tank, so each column stands on a real square.
    for column in range(count):
        nearest = 0
        for square in range(1, len(squares)):
            least_m2 = _apart_m2(squares, nearest, seats, column)
            if _apart_m2(squares, square, seats, column) < least_m2 - _TIE_M2:
                nearest = square
        seats[column] = squares[nearest]
    return seats, members / len(squares)


@kernel
def _on_deck(seats: Floats, shares: Floats, area_m2: float, z: float) -> tuple[float, Triple]:
    """The area and the middle of the part of a pool that is at about one height."""
    deck_m2 = 0.0
    moment = (0.0, 0.0, 0.0)
    for column in range(len(seats)):
        if abs(seats[column, 2] - z) < _SAME_DECK_M:
            deck_m2 += shares[column] * area_m2
            moment = plus(moment, (seats[column, 0], seats[column, 1], z), shares[column] * area_m2)
    return deck_m2, scaled(moment, 1 / deck_m2)


@kernel
def _open_column(
    column_m2: float, deck_m2: float, burning_kg_m2_s: float, heat_j_kg: float, smoky: bool, wind_m_s: Triple
) -> tuple[Flame, float]:
    """A column with no steel in its way, and the sine of its tilt. Its power is that of its deck's fire."""
    diameter_m = math.sqrt(4 * deck_m2 / math.pi)
    length_m = pool_flame_height_m(diameter_m, burning_kg_m2_s)
    tilt_rad = pool_flame_tilt_rad(diameter_m, length_of(wind_m_s))
    surface_m2 = math.pi * diameter_m * length_m + deck_m2
    power_w = min(
        pool_emissive_power_w_m2(diameter_m, smoky) * surface_m2,
        _MOST_RADIATED_SHARE * deck_m2 * burning_kg_m2_s * heat_j_kg,
    )
    radius_m = _COLUMN_SHARE * math.sqrt(column_m2 / math.pi)
    flame = Flame(
        axis=plus(scaled(unit(wind_m_s), math.sin(tilt_rad)), (0.0, 0.0, 1.0), math.cos(tilt_rad)),
        length_m=length_m,
        lift_off_m=0.0,
        base_radius_m=radius_m,
        tip_radius_m=radius_m,
        bulk_m=diameter_m / 2,
        power_w=power_w,
        surface_w_m2=power_w / surface_m2,
        piece_m=length_m / _PIECES,
    )
    return flame, math.sin(tilt_rad)


@kernel
def pool_fire(
    steel: Steel, times_s: Floats, shape_of: Ints, floor: Spill, areas_m2: Floats, burning_kg_m2_s: float,
    heat_j_kg: float, smoky: bool, wind_m_s: Triple, angle_rad: float,
) -> Flames:  # fmt: skip
    """The shapes of one pool fire.

    `shape_of` is from `shape_numbers`. A lone column that meets a deck runs off along `angle_rad`.
    """
    shapes = np.zeros(shape_of.max() + 1, SHAPE)
    tongues = np.empty(len(shapes) * MOST_TONGUES, TONGUE)
    count = 0
    shapes_made = 0
    for step, number in enumerate(shape_of):
        if number < shapes_made:
            continue
        shapes_made += 1
        first = count
        area_m2 = areas_m2[step]
        wet = min(len(floor.squares), max(1, round(area_m2 / floor.pitch_m**2)))
        stride = 1 + wet // _SAMPLED_SQUARES
        seats, shares = _columns(floor.squares[:wet:stride].copy())
        for column in range(len(seats)):
            if not shares[column]:
                continue
            at = (seats[column, 0], seats[column, 1], seats[column, 2] + _ABOVE_FLOOR_M)
            column_m2 = shares[column] * area_m2
            deck_m2, middle = _on_deck(seats, shares, area_m2, at[2])
            flame, lean = _open_column(column_m2, deck_m2, burning_kg_m2_s, heat_j_kg, smoky, wind_m_s)
            # Under a deck it runs away from the middle of the fire, and with the wind.
            from_middle = plus(at, middle, -1.0)
            outward = unit(plus(from_middle, (math.cos(angle_rad), math.sin(angle_rad), 0.0), _OFF_MIDDLE_M))
            heading = unit(plus(outward, unit(wind_m_s), lean))
            count = run_on(steel, times_s[step], tongues, count, flame, at, heading, 0.0, column_m2 / deck_m2)
        shape = shapes[number]
        shape["wet_end"] = wet
        shape["wet_radius_m"] = _WET_RADIUS_SIDES * math.sqrt(area_m2 / wet)
        shape["size_m"] = math.sqrt(4 * area_m2 / math.pi)
        shape["engulfed_w_m2"] = _ENGULFED_W_M2
        shape["burning_kg_s"] = area_m2 * burning_kg_m2_s
        shape["smoky_kg_s"] = shape["burning_kg_s"] if smoky else 0.0
        finish(shape, tongues, first, count)
        for square in range(wet):
            offset = (
                floor.squares[square, 0] - shape["x"],
                floor.squares[square, 1] - shape["y"],
                floor.squares[square, 2] - shape["z"],
            )
            shape["reach_m"] = max(shape["reach_m"], length_of(offset) + floor.pitch_m)
    return Flames(tongues[:count], shapes, floor.squares, shape_of.reshape(1, -1))
