"""The sizes of a section's holes, in finer bins than the study's bands."""

import math
from collections import defaultdict
from itertools import pairwise

from ...engine.accidents.sources.source import HoleBin
from ...engine.frequencies.parts_count import FrequencyTable, share_of_smaller
from ...engine.process import Section
from ..input.defaults import holes_of
from ..input.schema.spreads import nominal
from ..input.schema.study_file import StudyFile
from ..input.tables.units import normalise

_EDGES_MM = (2.0, 3.0, 5.0, 10.0, 20.0, 35.0, 50.0, 75.0, 100.0, 150.0, 250.0, 400.0, 600.0)


def hole_bins(study: StudyFile, table: FrequencyTable | None, section: Section) -> list[HoleBin]:
    """Counted parts follow the frequency table up to their bore. The bins keep each band's total."""
    bands, largest_mm, limit_mm = holes_of(study)
    if not bands:
        return [
            HoleBin(leak.band, float(leak.hole_m), float(leak.hole_m), float(leak.per_year))
            for leak in section.leaks
            if leak.per_year > 0
        ]
    edges = sorted({*bands, *(edge for edge in _EDGES_MM if edge > bands[0])})
    bins: dict[tuple[int, float, float], float] = defaultdict(float)
    for parts in study.parts:
        if table and parts.section == section.tag:
            bore_mm, count = (
                min(parts.size_mm, limit_mm),
                nominal(parts.count) * nominal(study.risk.frequency_factor),
            )
            each = table.regrouped(normalise(parts.equipment), parts.size_mm, edges).tolist()
            for (low, high), per_year in zip(pairwise([*edges, math.inf]), each, strict=True):
                if low > parts.size_mm:
                    break
                band = sum(start <= low for start in bands) - 1
                # All that the table has beyond the bore is a full-bore rupture.
                within = per_year
                if high > bore_mm:
                    within -= table.regrouped(normalise(parts.equipment), parts.size_mm, [max(low, bore_mm)])[
                        0
                    ]
                    within = max(0.0, within)
                bins[band, low, min(high, bore_mm)] += count * within
                bins[band, bore_mm, bore_mm] += count * (per_year - within)
    for band, (start, end) in enumerate(pairwise([*bands, largest_mm])):
        total = sum(float(leak.per_year) for leak in section.leaks if leak.band == band)
        uncounted = total - sum(per_year for key, per_year in bins.items() if key[0] == band)
        if uncounted <= 1e-9 * total:
            continue
        for low, high in pairwise([start, *(edge for edge in edges if start < edge < end), end]):
            share = (
                share_of_smaller(start, end, high) - share_of_smaller(start, end, low) if end > start else 1
            )
            bins[band, low, high] += uncounted * share
    return [
        HoleBin(band, min(low, limit_mm) / 1000, min(high, limit_mm) / 1000, float(one))
        for (band, low, high), one in bins.items()
        if one > 0
    ]
