"""The floor that spilt liquid covers, in the order in which it gets wet.

It spreads over connected plate, downhill first. Walls, bunds and coamings hold it, until it is deep
enough to run over them. It falls through grating and over edges onto any plate below. With only the sea
below, it is taken to stay on the deck, which errs towards danger. The constants are assumed.
"""

import heapq
import math
from typing import NamedTuple

import numpy as np

from ....core.arrays import Floats
from ....core.kernels import inner_kernel, kernel
from ....core.triples import Triple
from ....geometry.sight import Steel, is_clear, nearest_hit

# The depth of a pool that nothing holds.
LEAST_DEPTH_M = 0.01
# Liquid passes any step below the first of these. The others are tried when it is held on every side.
_RIMS_M = (0.03, 0.05, 0.075, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.75, 1.0, 1.5)
# Liquid that finds no floor within this height has fallen into the sea.
_LONGEST_FALL_M = 60.0
# After a drop of more than this, liquid spreads afresh from where it lands.
_LEAST_FALL_M = 0.3
# Floor that differs by less than this in height is equally low, so liquid spreads over it evenly.
_LEVEL_M = 2 * LEAST_DEPTH_M
# A square gets wet at least this long after the one that feeds it, in squares of way.
_LEAST_TURN = 0.3
# Squares above each other are different floor if they are in different layers of this height.
_LAYER_M = 0.25
# Rays keep this far from the floor and from the top of a rim.
_CLEARANCE_M = 1e-3
# Squares are sized to give a pool between these many, and within these sides where they can be.
_FEWEST_SQUARES = 150
_MOST_SQUARES = 6000
_FINEST_M = 0.12
_COARSEST_M = 1.0
_NEIGHBOURS = ((1, 0), (0, 1), (-1, 0), (0, -1))


class Spill(NamedTuple):
    """Squares of floor, in the order in which they get wet."""

    squares: Floats  # their middles, on the floor
    needs_m3: Floats  # the liquid that wets each square and all before it
    pitch_m: float
    in_first_basin: int  # the squares that get wet before the liquid first has to deepen
    runs_off: bool  # into the sea, once all these squares are wet


class _Square(NamedTuple):
    """A square of floor. Columns and rows count from the one under the leak."""

    column: int
    row: int
    z: float


class _Front(NamedTuple):
    """A square that the liquid can reach. The lowest gets wet first, and then that with the earliest turn."""

    level: int  # counted from `landing`
    turn: float  # the way that the liquid has come, in squares
    square: _Square
    landing: _Square  # where the liquid last fell, or came over a rim
    landing_turn: float


class _Link(NamedTuple):
    """From a wet square to the column and row of a neighbour."""

    wet: _Square
    column: int
    row: int


@inner_kernel
def _floor_z(steel: Steel, now_s: float, x: float, y: float, z: float) -> float:
    """The height of the plate below a point. It is minus infinity over the sea."""
    share, face = nearest_hit(steel, now_s, x, y, z, 0.0, 0.0, -_LONGEST_FALL_M)
    return z - share * _LONGEST_FALL_M if face >= 0 else -np.inf


@inner_kernel
def _floor_key(column: int, row: int, z: float) -> tuple[int, int, int]:
    return column, row, round(z / _LAYER_M)


@inner_kernel
def _middle(square: _Square, at: Triple, ux: float, uy: float) -> Triple:
    """(ux, uy) is the step from one column to the next."""
    column, row, z = square
    return at[0] + column * ux - row * uy, at[1] + column * uy + row * ux, z


@inner_kernel
def _next_front(last: _Front, square: _Square, has_landed: bool) -> _Front:
    """The place of a new square in the order, after the front that got wet last."""
    if has_landed:
        return _Front(0, last.turn + 1, square, square, last.turn + 1)
    landing = last.landing
    level = round((square.z - landing.z) / _LEVEL_M)
    # By the straight distance, so that a pool on open floor is round.
    straight = math.hypot(square.column - landing.column, square.row - landing.row)
    turn = max(last.turn + _LEAST_TURN, last.landing_turn + straight)
    return _Front(level, turn, square, landing, last.landing_turn)


@kernel
def _flood(
    steel: Steel, now_s: float, at: Triple, angle_rad: float, pitch_m: float, most: int, most_m3: float
) -> Spill:
    """Wet squares of one size, until there are `most` of them or they hold `most_m3`."""
    squares = np.empty((most, 3))
    needs_m3 = np.empty(most)
    start = _Square(column=0, row=0, z=_floor_z(steel, now_s, *at))
    if start.z == -np.inf:
        return Spill(squares[:0], needs_m3[:0], pitch_m, in_first_basin=0, runs_off=True)
    ux, uy = pitch_m * math.cos(angle_rad), pitch_m * math.sin(angle_rad)
    square_m2 = pitch_m**2
    front = _Front(level=0, turn=0.0, square=start, landing=start, landing_turn=0.0)
    fronts = [front]
    seen = {_floor_key(start.column, start.row, start.z)}
    # The links that a rim has stopped. numba learns the type of an empty list from an example.
    held = [_Link(start, 0, 0) for _ in range(0)]
    count = 0
    volume_m3 = 0.0
    rim = 0
    first_basin = 0
    basin_from = 0  # the first square of the basin that is filling
    drains = False
    while count < most and volume_m3 < most_m3:
        if fronts:
            front = heapq.heappop(fronts)
            wet = front.square
            volume_m3 += LEAST_DEPTH_M * square_m2
            squares[count] = _middle(wet, at, ux, uy)
            needs_m3[count] = volume_m3
            count += 1
            rim = 0
            links = [_Link(wet, wet.column + columns, wet.row + rows) for columns, rows in _NEIGHBOURS]
        elif drains or rim + 1 == len(_RIMS_M):
            break
        else:
            # The basin is held on every side. It deepens, and tries the next rim.
            first_basin = first_basin or count
            depth_m = _RIMS_M[rim - 1] if rim else LEAST_DEPTH_M
            volume_m3 += (_RIMS_M[rim] - depth_m) * (count - basin_from) * square_m2
            rim += 1
            links = held
            held = held[:0]
        for link in links:
            if _floor_key(link.column, link.row, link.wet.z) in seen:
                continue
            x, y, z = _middle(link.wet, at, ux, uy)
            columns, rows = link.column - link.wet.column, link.row - link.wet.row
            dx, dy = columns * ux - rows * uy, columns * uy + rows * ux
            over_z = z + _RIMS_M[rim] - _CLEARANCE_M
            passes = is_clear(steel, now_s, x, y, over_z, dx, dy, 0.0)
            if passes and rim:
                # It must also be free to rise that high.
                passes = is_clear(steel, now_s, x, y, z + _CLEARANCE_M, 0.0, 0.0, over_z - z)
            if not passes:
                held.append(link)
                continue
            beyond = _Square(link.column, link.row, _floor_z(steel, now_s, x + dx, y + dy, over_z))
            if beyond.z == -np.inf:
                drains = True
                continue
            key = _floor_key(beyond.column, beyond.row, beyond.z)
            if key in seen:
                continue
            seen.add(key)
            has_landed = rim > 0 or beyond.z < z - _LEAST_FALL_M
            heapq.heappush(fronts, _next_front(front, beyond, has_landed))
            if rim:
                basin_from = count
    runs_off = count == 0 or (drains and len(fronts) == 0)
    return Spill(squares[:count], needs_m3[:count], pitch_m, first_basin or count, runs_off)


def spill(steel: Steel, now_s: float, at: Triple, angle_rad: float, most_m2: float, most_m3: float) -> Spill:
    """Spread liquid from a point, up to an area or a volume, on squares that are laid along `angle_rad`.

    There are no squares if the liquid falls straight into the sea.
    """
    wanted_m = min(math.sqrt(most_m2 / (2 * _FEWEST_SQUARES)), _COARSEST_M)
    pitch_m = max(wanted_m, math.sqrt(most_m2 / _MOST_SQUARES))
    while True:
        most = min(_MOST_SQUARES, math.ceil(most_m2 / pitch_m**2))
        found = _flood(steel, now_s, at, angle_rad, pitch_m, most, most_m3)
        # A small bund needs small squares. Liquid that then runs over it must still have enough of them.
        overflows = len(found.squares) > found.in_first_basin
        # Half the side gives four times the squares.
        too_many = overflows and 4 * len(found.squares) > _MOST_SQUARES
        too_coarse = 0 < found.in_first_basin < _FEWEST_SQUARES
        if not too_coarse or pitch_m / 2 < _FINEST_M or too_many:
            return found
        pitch_m /= 2
