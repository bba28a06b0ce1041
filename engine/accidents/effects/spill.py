"""The floor that spilt liquid covers, in the order in which it gets wet.

It spreads over connected plate, downhill first. Walls, bunds and coamings hold it, until it is deep
enough to run
over them. It falls through grating and over edges onto any plate below. With only the sea below, it is
taken to stay on the deck, which errs towards danger.
"""

import heapq
import math
from typing import NamedTuple

import numpy as np

from ....core.arrays import Floats
from ....core.kernels import inner_kernel, kernel
from ....core.triples import Triple
from ....geometry.sight import Steel, is_clear, nearest_hit

LEAST_DEPTH_M = 0.01
# Liquid passes any step below the first of these. The others are tried when it is held on every side.
_RIMS_M = (0.03, 0.05, 0.075, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.75, 1.0, 1.5)
_LONGEST_FALL_M = 60.0
_MOST_SQUARES = 6000
_FEWEST_SQUARES = 150
_FINEST_M, _COARSEST_M = 0.12, 1.0


class Spill(NamedTuple):
    squares: Floats  # their middles, on the floor
    needs_m3: Floats  # the liquid that wets each square and all before it
    pitch_m: float
    in_first_basin: int
    runs_off: bool  # into the sea, once all these squares are wet


@inner_kernel
def _floor_z(steel: Steel, now_s: float, x: float, y: float, z: float) -> float:
    share, face = nearest_hit(steel, now_s, x, y, z, 0.0, 0.0, -_LONGEST_FALL_M)
    return z - share * _LONGEST_FALL_M if face >= 0 else -np.inf


@kernel
def _flood(
    steel: Steel, now_s: float, at: Triple, angle_rad: float, pitch_m: float, most: int, most_m3: float
) -> Spill:
    squares, needs_m3, count, first_basin = np.empty((most, 3)), np.empty(most), 0, 0
    ux, uy, square_m2 = pitch_m * math.cos(angle_rad), pitch_m * math.sin(angle_rad), pitch_m**2
    floor_z = _floor_z(steel, now_s, *at)
    # Each entry is a square's level and turn, its column, row and height, and where and when the liquid last
    # landed. Levels count from there, so that liquid runs downhill first.
    heap = [(0, 0.0, 0, 0, floor_z, 0, 0, floor_z, 0.0)]
    held, seen = [(0, 0, 0.0, 0, 0)][:0], {(0, 0, round(max(floor_z, -1e9) * 4))}
    volume_m3, rim, drains, basin_from = 0.0, 0, False, 0
    while floor_z > -np.inf and count < most and volume_m3 < most_m3:
        if heap:
            _, turn, i, j, z, from_i, from_j, from_z, landed = heapq.heappop(heap)
            volume_m3, rim = volume_m3 + LEAST_DEPTH_M * square_m2, 0
            squares[count], needs_m3[count] = (at[0] + i * ux - j * uy, at[1] + i * uy + j * ux, z), volume_m3
            count += 1
            links = [(i, j, z, i + a, j + b) for a, b in ((1, 0), (0, 1), (-1, 0), (0, -1))]
        elif drains or rim + 1 == len(_RIMS_M):
            break
        else:
            first_basin = first_basin or count
            volume_m3 += (
                (_RIMS_M[rim] - (_RIMS_M[rim - 1] if rim else LEAST_DEPTH_M))
                * (count - basin_from)
                * square_m2
            )
            links, held, rim = held, held[:0], rim + 1
        for link in links:
            i, j, z, next_i, next_j = link
            if (next_i, next_j, round(z * 4)) in seen:
                continue
            x, y = at[0] + i * ux - j * uy, at[1] + i * uy + j * ux
            dx, dy = (next_i - i) * ux - (next_j - j) * uy, (next_i - i) * uy + (next_j - j) * ux
            over_z = z + _RIMS_M[rim] - 1e-3
            if not (
                is_clear(steel, now_s, x, y, over_z, dx, dy, 0.0)
                and (rim == 0 or is_clear(steel, now_s, x, y, z + 1e-3, 0.0, 0.0, over_z - z))
            ):
                held.append(link)
                continue
            next_z = _floor_z(steel, now_s, x + dx, y + dy, over_z)
            drains |= next_z == -np.inf
            if next_z == -np.inf or (next_i, next_j, round(next_z * 4)) in seen:
                continue
            seen.add((next_i, next_j, round(next_z * 4)))
            if rim or next_z < z - 0.3:
                heapq.heappush(heap, (0, turn + 1, next_i, next_j, next_z, next_i, next_j, next_z, turn + 1))
                basin_from = count if rim else basin_from
            else:
                level = round((next_z - from_z) / (2 * LEAST_DEPTH_M))
                # By the straight distance, so that a pool on open floor is round.
                next_turn = max(turn + 0.3, landed + math.hypot(next_i - from_i, next_j - from_j))
                heapq.heappush(
                    heap, (level, next_turn, next_i, next_j, next_z, from_i, from_j, from_z, landed)
                )
    return Spill(
        squares[:count],
        needs_m3[:count],
        pitch_m,
        first_basin or count,
        count == 0 or (drains and len(heap) == 0),
    )


def spill(steel: Steel, now_s: float, at: Triple, angle_rad: float, most_m2: float, most_m3: float) -> Spill:
    """It has no squares if the liquid falls straight into the sea. They are laid along `angle_rad`."""
    pitch_m = max(
        min(math.sqrt(most_m2 / (2 * _FEWEST_SQUARES)), _COARSEST_M), math.sqrt(most_m2 / _MOST_SQUARES)
    )
    while True:
        most = min(_MOST_SQUARES, math.ceil(most_m2 / pitch_m**2))
        found = _flood(steel, now_s, at, angle_rad, pitch_m, most, most_m3)
        # A small bund needs small squares. Liquid that then runs over it must still have enough of them.
        overflows = len(found.squares) > found.in_first_basin
        too_many = overflows and 4 * len(found.squares) > _MOST_SQUARES
        if not 0 < found.in_first_basin < _FEWEST_SQUARES or pitch_m / 2 < _FINEST_M or too_many:
            return found
        pitch_m /= 2
