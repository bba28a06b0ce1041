"""Leak frequencies from a parts count, regrouped into a study's hole bands."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ...core.arrays import Floats

# To split a band with no upper end, it is taken to end at this many times its start.
_LARGEST_HOLE_FACTOR = 4.0
# Where nothing finer is known, the frequency of larger holes falls as this power of the diameter. The
# built-in table gives 0.87 for a 150 mm pipe.
_FALL = 0.85


@dataclass(frozen=True)
class SizeRow:
    """Leak frequencies for each hole band. They apply to one part size, or to a range of sizes."""

    smallest_mm: float
    largest_mm: float
    per_year: Floats


@dataclass(frozen=True)
class FrequencyTable:
    """The leak frequencies of each kind of equipment, by the part's size and the hole's band."""

    edges_mm: Sequence[float]  # of the bands; the last may be infinite
    rows: dict[str, list[SizeRow]]  # by equipment, in order of size

    def covers(self, equipment: str, size_mm: float) -> bool:
        """Return whether the table has frequencies for a part as large as this.

        A part below the smallest size counts as covered, because its holes are limited to its bore.
        """
        return size_mm <= self.rows[equipment][-1].largest_mm

    def at_size(self, equipment: str, size_mm: float) -> Floats:
        """Return the leak frequency in each of the table's hole bands, per year and part (or metre of pipe).

        equipment: the kind of part, as the table names it.
        size_mm: bore of the part, in mm.

        Range: the tabulated sizes. Outside them, the nearest size is used.
        Source: the built-in table is IOGP 434-01, 2019 (second-hand). Linear interpolation between sizes
            is assumed.
        """
        rows = self.rows[equipment]
        if size_mm <= rows[0].largest_mm:
            return rows[0].per_year
        for lower, upper in pairwise(rows):
            if size_mm <= upper.largest_mm:
                if size_mm >= upper.smallest_mm:
                    return upper.per_year
                share = (size_mm - lower.largest_mm) / (upper.smallest_mm - lower.largest_mm)
                return lower.per_year + share * (upper.per_year - lower.per_year)
        return rows[-1].per_year

    def regrouped(self, equipment: str, size_mm: float, band_starts_mm: Sequence[float]) -> Floats:
        """Return the leak frequency in each of the study's hole bands, per year and part (or metre of pipe).

        equipment: the kind of part, as the table names it.
        size_mm: bore of the part, in mm.
        band_starts_mm: the smallest hole of each band, in mm, in rising order. The last band has no upper
            end.

        Range: as for `at_size`. No hole is larger than the bore: the frequency of larger holes goes to the
            band that holds the bore.
        Source: the frequencies of `at_size`, split by the assumed rule of `_exceeding`.
        """
        per_year = self.at_size(equipment, size_mm)
        larger_than_start = [
            self._exceeding(per_year, start) if start <= size_mm else 0.0 for start in band_starts_mm
        ]
        larger_than_end = [*larger_than_start[1:], 0.0]
        return np.subtract(larger_than_start, larger_than_end, dtype=np.float64)

    def _exceeding(self, per_year: Floats, hole_mm: float) -> float:
        """Return the frequency of holes larger than `hole_mm`, per year.

        per_year: the frequency in each of the table's bands, per year.
        hole_mm: hole diameter, in mm.

        Range: the table's bands. Below them the result is the total, and above them zero.
        Source: assumed: within a band, this frequency falls as a power of the diameter. If no higher band
            has leaks, it falls to zero linearly in the logarithm of the diameter.
        """
        band = bisect_right(self.edges_mm, hole_mm) - 1
        if band < 0:
            return float(per_year.sum())
        if band >= len(per_year):
            return 0.0
        low_mm, high_mm = self.edges_mm[band], self.edges_mm[band + 1]
        high_mm = low_mm * _LARGEST_HOLE_FACTOR if math.isinf(high_mm) else high_mm
        share = min(1.0, math.log(hole_mm / low_mm) / math.log(high_mm / low_mm))
        at_low, at_high = float(per_year[band:].sum()), float(per_year[band + 1 :].sum())
        return at_low * (at_high / at_low) ** share if at_high > 0 else at_low * (1 - share)


def share_of_smaller(low: float, high: float, hole: float) -> float:
    """Of the holes between two diameters, the share that is smaller than `hole`."""
    return float((low**-_FALL - hole**-_FALL) / (low**-_FALL - high**-_FALL))


def hole_at_share(low: float, high: float, share: float) -> float:
    """The inverse of `share_of_smaller`."""
    return float((low**-_FALL - share * (low**-_FALL - high**-_FALL)) ** (-1 / _FALL)) if low < high else low
