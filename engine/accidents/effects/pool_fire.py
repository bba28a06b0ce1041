"""A burning pool, step by step: its area, and columns of flame that stand on the wet floor."""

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
_PIECES = 3
# Usual offshore figure for an object in a pool fire. Assumed.
_ENGULFED_W_M2 = 150e3
_MOST_RADIATED_SHARE = 0.5
# Columns are thinner than their floor, so that none stands out over the pool's edge.
_COLUMN_SHARE = 0.8
_SAME_DECK_M = 1.0
_SAMPLED_SQUARES = 200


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
    found = np.empty(len(inflow_m3_s))
    for step, inflow in enumerate(inflow_m3_s):
        volume_m3 = spilt_m3 + inflow * step_s / 2
        row = min(max(1, np.searchsorted(needs_m3, volume_m3)), len(needs_m3) - 1)
        share = min(1.0, (volume_m3 - needs_m3[row - 1]) / (needs_m3[row] - needs_m3[row - 1]))
        area_m2 = areas_m2[row - 1] + share * (areas_m2[row] - areas_m2[row - 1])
        found[step] = min(area_m2, (spilt_m3 / step_s + inflow) / burning_m_s)
        spilt_m3 = max(0.0, spilt_m3 + (inflow - burning_m_s * found[step]) * step_s)
    return found


@kernel
def _squared_m2(a: Floats, i: int, b: Floats, j: int) -> float:
    """Height counts much, so that a column stays on one deck."""
    return float((a[i, 0] - b[j, 0]) ** 2 + (a[i, 1] - b[j, 1]) ** 2 + 100 * (a[i, 2] - b[j, 2]) ** 2)


@kernel
def _columns(squares: Floats) -> tuple[Floats, Floats]:
    """Squares that stand for like parts of the pool, and the share of it that each has."""
    count = min(_COLUMNS, len(squares))
    seats, nearest = np.empty((count, 3)), np.full(len(squares), np.inf)
    for column in range(count):
        seats[column] = squares[nearest.argmax()]
        for k in range(len(squares)):
            nearest[k] = min(nearest[k], round(_squared_m2(squares, k, seats, column), 6))
    for _ in range(4):
        sums, members = np.zeros((count, 3)), np.zeros(count)
        for k in range(len(squares)):
            own = 0
            for column in range(1, count):
                if _squared_m2(squares, k, seats, column) < _squared_m2(squares, k, seats, own) - 1e-6:
                    own = column
            members[own] += 1
            for axis in range(3):
                sums[own, axis] += squares[k, axis]
        for column in range(count):
            if members[column]:
                seats[column] = sums[column] / members[column]
    # The middle of a part may be inside a tank, so each column stands on a real square.
    for column in range(count):
        own = 0
        for k in range(1, len(squares)):
            if _squared_m2(squares, k, seats, column) < _squared_m2(squares, own, seats, column) - 1e-6:
                own = k
        seats[column] = squares[own]
    return seats, members / len(squares)


@kernel
def pool_fire(
    steel: Steel, times_s: Floats, shape_of: Ints, floor: Spill, areas_m2: Floats, burning_kg_m2_s: float,
    heat_j_kg: float, smoky: bool, wind_m_s: Triple, angle_rad: float,
) -> Flames:  # fmt: skip
    """`shape_of` is from `shape_numbers`. A lone column that meets a deck runs off along `angle_rad`."""
    shapes = np.zeros(shape_of.max() + 1, SHAPE)
    tongues, count, made = np.empty(len(shapes) * MOST_TONGUES, TONGUE), 0, 0
    for step, number in enumerate(shape_of):
        if number < made:
            continue
        area_m2, first = areas_m2[step], count
        wet = min(len(floor.squares), max(1, round(area_m2 / floor.pitch_m**2)))
        seats, shares = _columns(floor.squares[: wet : 1 + wet // _SAMPLED_SQUARES].copy())
        for column in range(len(seats)):
            at, deck_m2, middle = (
                (seats[column, 0], seats[column, 1], seats[column, 2] + 0.02),
                0.0,
                (0.0, 0.0, 0.0),
            )
            if not shares[column]:
                continue
            for other in range(len(seats)):
                if abs(seats[other, 2] - at[2]) < _SAME_DECK_M:
                    deck_m2 += shares[other] * area_m2
                    middle = plus(middle, (seats[other, 0], seats[other, 1], at[2]), shares[other] * area_m2)
            diameter_m, own_m2 = math.sqrt(4 * deck_m2 / math.pi), shares[column] * area_m2
            length_m = pool_flame_height_m(diameter_m, burning_kg_m2_s)
            tilt = pool_flame_tilt_rad(diameter_m, length_of(wind_m_s))
            surface_m2 = math.pi * diameter_m * length_m + deck_m2
            power_w = min(
                pool_emissive_power_w_m2(diameter_m, smoky) * surface_m2,
                _MOST_RADIATED_SHARE * deck_m2 * burning_kg_m2_s * heat_j_kg,
            )
            radius_m = _COLUMN_SHARE * math.sqrt(own_m2 / math.pi)
            flame = Flame(
                plus(scaled(unit(wind_m_s), math.sin(tilt)), (0.0, 0.0, 1.0), math.cos(tilt)),
                length_m, 0.0, radius_m, radius_m, diameter_m / 2, power_w, power_w / surface_m2,
                length_m / _PIECES,
            )  # fmt: skip
            outward = plus(at, scaled(middle, 1 / deck_m2), -1.0)
            outward = plus(
                unit(plus(outward, (math.cos(angle_rad), math.sin(angle_rad), 0.0), 1e-3)),
                unit(wind_m_s),
                math.sin(tilt),
            )
            count = run_on(
                steel, times_s[step], tongues, count, flame, at, unit(outward), 0.0, own_m2 / deck_m2
            )
        shape, made = shapes[number], made + 1
        shape["wet_end"], shape["wet_radius_m"] = wet, 0.6 * math.sqrt(area_m2 / wet)
        shape["size_m"], shape["engulfed_w_m2"] = math.sqrt(4 * area_m2 / math.pi), _ENGULFED_W_M2
        shape["burning_kg_s"] = area_m2 * burning_kg_m2_s
        shape["smoky_kg_s"] = shape["burning_kg_s"] * smoky
        finish(shape, tongues, first, count)
        for k in range(wet):
            offset = (
                floor.squares[k, 0] - shape["x"],
                floor.squares[k, 1] - shape["y"],
                floor.squares[k, 2] - shape["z"],
            )
            shape["reach_m"] = max(shape["reach_m"], length_of(offset) + floor.pitch_m)
    return Flames(tongues[:count], shapes, floor.squares, shape_of.reshape(1, -1))
