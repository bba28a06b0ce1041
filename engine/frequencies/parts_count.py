"""Leak frequencies from a parts count, regrouped into a study's hole bands."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats

# Where an open-ended band is taken to end, when it has to be split.
_LARGEST_HOLE_FACTOR = 4.0


@dataclass(frozen=True)
class SizeRow:
    """Frequencies by band, at one size or for every size in a range."""

    smallest_mm: float
    largest_mm: float
    per_year: Floats


@dataclass(frozen=True)
class FrequencyTable:
    edges_mm: Sequence[float]  # of the bands; the last may be infinite
    rows: dict[str, list[SizeRow]]  # by equipment, in order of size

    def covers(self, equipment: str, size_mm: float) -> bool:
        """Below the smallest size the hole's cap at the bore does the scaling, so only above is beyond."""
        return size_mm <= self.rows[equipment][-1].largest_mm

    def at_size(self, equipment: str, size_mm: float) -> Floats:
        """Linear between tabulated sizes, and held beyond them."""
        rows = self.rows[equipment]
        for lower, upper in zip([rows[0], *rows], rows, strict=False):
            if size_mm <= upper.largest_mm:
                if lower is upper or size_mm >= upper.smallest_mm:
                    return upper.per_year
                share = (size_mm - lower.largest_mm) / (upper.smallest_mm - lower.largest_mm)
                return lower.per_year + share * (upper.per_year - lower.per_year)
        return rows[-1].per_year

    def regrouped(self, equipment: str, size_mm: float, band_starts_mm: Sequence[float]) -> Floats:
        """Frequencies in bands of which the last is open. No hole is larger than the bore."""
        per_year = self.at_size(equipment, size_mm)
        larger = [self._exceeding(per_year, start) if start <= size_mm else 0.0 for start in band_starts_mm]
        return np.subtract(larger, [*larger[1:], 0.0], dtype=np.float64)

    def _exceeding(self, per_year: Floats, hole_mm: float) -> float:
        """Within a band the frequency of larger holes falls as a power of the size."""
        band = bisect_right(self.edges_mm, hole_mm) - 1
        if band < 0 or band >= len(per_year):
            return float(per_year.sum()) if band < 0 else 0.0
        low, high = self.edges_mm[band], self.edges_mm[band + 1]
        high = low * _LARGEST_HOLE_FACTOR if math.isinf(high) else high
        share = min(1.0, math.log(hole_mm / low) / math.log(high / low))
        at_low, at_high = float(per_year[band:].sum()), float(per_year[band + 1 :].sum())
        return at_low * (at_high / at_low) ** share if at_high > 0 else at_low * (1 - share)
