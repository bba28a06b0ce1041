"""The shapes that the fires of one accident go through, as one table that kernels can read."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....core.arrays import Floats, Ints, Record, Records
from ....core.kernels import inner_kernel, kernel
from ....core.triples import Triple, length_of, plus, scaled
from .tongues import BRANCHES, MOST_MOVES, TONGUE, offset_of, start_of

# Tongues `first` to `end`, on the burning floor `wet_first` to `wet_end`, all within `reach_m` of (x, y, z).
# `size_m` is a jet's length in the open, or a pool's diameter.
SHAPE = np.dtype(
    [(name, "i8") for name in ("first", "end", "wet_first", "wet_end", "middle")]
    + [(name, "f8") for name in ("x", "y", "z", "reach_m", "wet_radius_m", "size_m")]
    + [(name, "f8") for name in ("power_w", "engulfed_w_m2", "burning_kg_s", "smoky_kg_s")]
)
NO_FLAME = -1
MOST_TONGUES = (BRANCHES + 1) * MOST_MOVES
# A fire gets a new shape when it has grown or shrunk by these factors. The last holds once it is under a
# tenth of its peak. In between it keeps the old one, so a shrinking fire errs large.
_GROWN = 1.05
_SHRUNK = 0.88
_FADED = 0.6
_FADED_TIMES_SMALLER = 10


class Flames(NamedTuple):
    """Some fires through time. A shape names its rows of `tongues` and of `wet`."""

    tongues: Records
    shapes: Records
    wet: Floats  # the middles of squares of burning floor
    shape_of: Ints  # by fire and step, or NO_FLAME


def joined(fires: Sequence[Flames], steps: int) -> Flames:
    """All the fires as one table. The row numbers of each move on past those of the fires before it."""
    tongues = [np.empty(0, TONGUE)]
    shapes = [np.empty(0, SHAPE)]
    wet = [np.empty((0, 3))]
    shape_of = [np.empty((0, steps), np.int64)]
    for fire in fires:
        renumbered = fire.shapes.copy()
        for name in ("first", "end", "middle"):
            renumbered[name] += sum(map(len, tongues))
        for name in ("wet_first", "wet_end"):
            renumbered[name] += sum(map(len, wet))
        shape_of.append(np.where(fire.shape_of == NO_FLAME, NO_FLAME, fire.shape_of + sum(map(len, shapes))))
        tongues.append(fire.tongues)
        shapes.append(renumbered)
        wet.append(fire.wet)
    return Flames(
        np.concatenate(tongues), np.concatenate(shapes), np.concatenate(wet), np.concatenate(shape_of)
    )


@kernel
def shape_numbers(sizes: Floats, least: float, times_s: Floats, gone_s: Floats) -> Ints:
    """Number the shapes that a fire needs, by step. It needs a new one too when steel has failed."""
    numbers = np.full(len(sizes), NO_FLAME)
    count = 0
    peak = 0.0
    # The size and the time for which the latest shape was made.
    shaped = 0.0
    shaped_s = 0.0
    for step, size in enumerate(sizes):
        peak = max(peak, size)
        if size <= least:
            shaped = 0.0
            continue
        shrunk = _SHRUNK if size > peak / _FADED_TIMES_SMALLER else _FADED
        anew = size > _GROWN * shaped or size < shaped * shrunk
        for failed_s in gone_s:
            anew |= shaped_s < failed_s <= times_s[step]
        if anew:
            count += 1
            shaped = size
            shaped_s = times_s[step]
        numbers[step] = count - 1
    return numbers


@inner_kernel
def _middle_of(tongue: Record) -> Triple:
    return plus(start_of(tongue), offset_of(tongue), 0.5)


@inner_kernel
def finish(shape: Record, tongues: Records, first: int, end: int) -> None:
    """Enter a shape's tongues, with their power and bounds."""
    shape["first"], shape["end"] = first, end
    centre = (0.0, 0.0, 0.0)
    for tongue in tongues[first:end]:
        shape["power_w"] += tongue["power_w"]
        centre = plus(centre, _middle_of(tongue), tongue["power_w"])
    centre = scaled(centre, 1 / shape["power_w"])
    shape["x"], shape["y"], shape["z"] = centre
    nearest_m = np.inf
    for number in range(first, end):
        tongue = tongues[number]
        apart_m = length_of(plus(_middle_of(tongue), centre, -1.0))
        extent_m = length_of(offset_of(tongue)) / 2 + max(tongue["to_radius_m"], tongue["bulk_m"])
        shape["reach_m"] = max(shape["reach_m"], apart_m + extent_m)
        if apart_m < nearest_m:
            shape["middle"] = number
            nearest_m = apart_m
