"""The shapes that the fires of one accident go through, as one table that kernels can read."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....core.arrays import Floats, Ints, Record, Records
from ....core.kernels import inner_kernel, kernel
from ....core.triples import length_of, plus, scaled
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
_GROWN, _SHRUNK, _FADED = 1.05, 0.88, 0.6


class Flames(NamedTuple):
    tongues: Records
    shapes: Records
    wet: Floats  # the middles of squares of burning floor
    shape_of: Ints  # by fire and step, or NO_FLAME


def joined(fires: Sequence[Flames], steps: int) -> Flames:
    tongues, shapes, wet = [np.empty(0, TONGUE)], [np.empty(0, SHAPE)], [np.empty((0, 3))]
    shape_of = [np.empty((0, steps), np.int64)]
    for fire in fires:
        own = fire.shapes.copy()
        for names, before in ((("first", "end", "middle"), tongues), (("wet_first", "wet_end"), wet)):
            for name in names:
                own[name] += sum(map(len, before))
        shape_of.append(np.where(fire.shape_of == NO_FLAME, NO_FLAME, fire.shape_of + sum(map(len, shapes))))
        tongues.append(fire.tongues)
        shapes.append(own)
        wet.append(fire.wet)
    return Flames(
        np.concatenate(tongues), np.concatenate(shapes), np.concatenate(wet), np.concatenate(shape_of)
    )


@kernel
def shape_numbers(sizes: Floats, least: float, times_s: Floats, gone_s: Floats) -> Ints:
    """Number the shapes that a fire needs, by step. It needs a new one too when steel has failed."""
    numbers, count, shaped, peak, shaped_s = np.full(len(sizes), NO_FLAME), 0, 0.0, 0.0, 0.0
    for step, size in enumerate(sizes):
        peak = max(peak, size)
        if size <= least:
            shaped = 0.0
            continue
        anew = size > _GROWN * shaped or size < shaped * (_SHRUNK if size > peak / 10 else _FADED)
        for failed_s in gone_s:
            anew |= shaped_s < failed_s <= times_s[step]
        if anew:
            count, shaped, shaped_s = count + 1, size, times_s[step]
        numbers[step] = count - 1
    return numbers


@inner_kernel
def finish(shape: Record, tongues: Records, first: int, end: int) -> None:
    """Enter a shape's tongues, with their power and bounds."""
    shape["first"], shape["end"], centre = first, end, (0.0, 0.0, 0.0)
    for tongue in tongues[first:end]:
        shape["power_w"] += tongue["power_w"]
        centre = plus(centre, plus(start_of(tongue), offset_of(tongue), 0.5), tongue["power_w"])
    centre, nearest_m = scaled(centre, 1 / shape["power_w"]), np.inf
    shape["x"], shape["y"], shape["z"] = centre
    for number in range(first, end):
        tongue = tongues[number]
        apart_m = length_of(plus(plus(start_of(tongue), offset_of(tongue), 0.5), centre, -1.0))
        extent_m = length_of(offset_of(tongue)) / 2 + max(tongue["to_radius_m"], tongue["bulk_m"])
        shape["reach_m"] = max(shape["reach_m"], apart_m + extent_m)
        if apart_m < nearest_m:
            shape["middle"], nearest_m = number, apart_m
