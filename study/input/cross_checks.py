"""Warnings for values that are each usual, but do not agree with one another."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from itertools import pairwise

import numpy as np

from ...agents.records.manning import UNASSIGNED, Manning
from ...core.arrays import Floats
from ...core.keys import Table
from . import usual_ranges as ranges
from .plausibility import Doubt, box_of, is_instrument, outside
from .profiles import built_in_profiles
from .schema.risk_keys import Parts
from .schema.spreads import nominal
from .schema.study_file import StudyFile

# These margins are assumed.
_TOTAL_MARGIN = 0.05
_AREA_MARGIN = 0.25
_STEEP_RISE = 10.0
_BEYOND_MODEL_M = 50.0
_INCHES = {0.5, 0.75, 1, 1.5, 2, 2.5, 3, 5, *range(4, ranges.LARGEST_INCHES + 1, 2)}


def disagreements(study: StudyFile) -> Iterator[Doubt]:
    for check in (_holes, _rising_frequencies, _inch_sizes, _roles, _repeats, _stated_sizes):
        yield from check(study)


def _listed(numbers: Sequence[float]) -> str:
    return ", ".join(f"{number:g}" for number in numbers)


def _holes(study: StudyFile) -> Iterator[Doubt]:
    holes = [nominal(hole) for hole in study.risk.hole_sizes_mm]
    place = f"{study.risk.location}, hole_sizes_mm"
    if any(b <= a for a, b in pairwise(holes)):
        yield Doubt(
            "holes",
            place,
            f"{_listed(holes)} are not in rising order. Each hole takes the frequency at its position, so "
            "write both lists from the smallest hole to the largest.",
        )
    elif len(holes) == 3 and study.risk.bands_from_mm is None:
        yield Doubt(
            "holes",
            place,
            f"{_listed(holes)} do not lie in the usual bands, which start at 1, 10 and 50 mm. If they are in "
            "inches, write millimetres. If your bands differ, give hole_bands_from_mm.",
        )


def _rising_frequencies(study: StudyFile) -> Iterator[Doubt]:
    for section in study.sections:
        written = [nominal(one) for one in section.frequencies_per_year or ()]
        # The last band holds every rupture, so it may well exceed the one before.
        given = [one for one in written if one]
        if given and (given[-1] > given[0] or any(b > _STEEP_RISE * a for a, b in pairwise(given))):
            yield Doubt(
                "rising",
                f"{section.location}, frequencies_per_year",
                f"{_listed(written)} rise with the hole size, but large holes are usually rarer. Check the "
                "order and the exponents.",
            )


def _parts_by_section(study: StudyFile) -> dict[str, list[Parts]]:
    found = defaultdict(list)
    for parts in study.parts:
        found[parts.section].append(parts)
    return found


def _inch_sizes(study: StudyFile) -> Iterator[Doubt]:
    for section, rows in _parts_by_section(study).items():
        main = [parts for parts in rows if not is_instrument(parts.equipment)]
        sizes = {parts.size_mm for parts in main}
        if sizes <= _INCHES and not sizes <= ranges.SMALL_BORES_MM:
            yield Doubt(
                "inches",
                f"{main[0].location}, size_mm",
                f"the sizes of section {section} ({_listed(sorted(sizes))}) are all sizes in inches. Read as "
                "millimetres, they allow no large hole. If they are inches, head the column 'size [in]'.",
            )


def _persons(study: StudyFile) -> tuple[float, float]:
    """The least and the most persons, since a count of people may be a count of parties."""
    parties = {tag: max(one.party_size for one, _ in mix) for tag, mix in built_in_profiles().items()}
    parties |= {one.tag: one.party_size for one in study.profiles}
    manning = sum(nominal(place.manning) for place in study.places)
    most = sum(one.count * max([1, *(parties[tag] for tag in one.profile)]) for one in study.people)
    return manning + sum(group.count for group in study.people), manning + most


def _differs(value: float, least: float, most: float, margin: float, slack: float = 0.0) -> bool:
    return not least * (1 - margin) - slack <= value <= most * (1 + margin) + slack


def _roles(study: StudyFile) -> Iterator[Doubt]:
    heads, (least, most) = sum(role.day + role.night for role in study.roles), _persons(study)
    if study.roles and least and _differs(heads, least, most, _TOTAL_MARGIN, 0.5):
        yield Doubt(
            "roles",
            study.roles[0].location,
            f"the roles hold {heads} persons, day and night together, but the study's manning is {least:g}. "
            "The manning must count everyone on board, also those off shift.",
        )


def _repeats(study: StudyFile) -> Iterator[Doubt]:
    def content(item: Table, *without: str) -> str:
        return item.model_dump_json(exclude={"tag", *without}).casefold()

    counted = {
        tag: tuple(sorted(content(parts, "section") for parts in rows))
        for tag, rows in _parts_by_section(study).items()
    }
    lists: dict[str, list[tuple[Table, Hashable]]] = {
        "parts": [(one, content(one)) for one in study.parts if nominal(one.count)],
        "people": [(one, one.at or content(one)) for one in study.people if one.count],
        "detectors": [(one, (one.kind, one.at)) for one in study.detectors],
        "wind": [(one, (one.from_deg % 360, one.scale_m_s, one.shape)) for one in study.wind if one.share],
        "sections": [(one, (content(one), counted.get(one.tag))) for one in study.sections],
        # Areas without a shape are often alike, and are still different places.
        "areas": [(one, content(one)) for one in study.places if nominal(one.manning) and box_of(one)],
        "maintenance": [(one, content(one)) for one in study.maintenance],
        "other_risks": [(one, content(one)) for one in study.other_risks],
    }
    for key, items in lists.items():
        seen: dict[Hashable, Table] = {}
        for item, same in items:
            if (first := seen.setdefault(same, item)) is not item:
                tagged = "tag" in type(item).model_fields
                yield Doubt(
                    ("twice", key),
                    item.location,
                    f"it {'differs only in its tag from' if tagged else 'repeats'} {first.location}, and "
                    "both are counted. Remove one if it is a copy."
                    + " If both are real, give each its own name." * tagged
                    + " If both are real, add their counts in one row." * (key == "parts"),
                )


def _stated_sizes(study: StudyFile) -> Iterator[Doubt]:
    for area in study.places:
        volume, floor = nominal(area.volume_m3 or 0.0), nominal(area.floor_area_m2 or 0.0)
        if zone := area.zone:
            plan = zone.footprint.area
            # Equipment takes up room, and one shape may hold a deck every 2.5 m.
            for key, stated, drawn, most in (
                ("volume_m3", volume, zone.volume_m3, 2.0),
                ("floor_area_m2", floor, plan, max(2.0, zone.volume_m3 / plan / 2.5)),
            ):
                if stated and not drawn / 5 <= stated <= drawn * most:
                    yield Doubt(
                        key,
                        f"{area.location}, {key}",
                        f"{stated:g} is given, but the area's shape has {drawn:g}. Check that both are in "
                        "metres, and not in feet or millimetres.",
                    )
        elif volume and floor and not 1.5 <= volume / floor <= ranges.SHAPE_HEIGHT.high:
            yield Doubt(
                "height",
                area.location,
                f"{volume:g} m3 on {floor:g} m2 makes it {volume / floor:.3g} m high. Check the units of "
                "volume_m3 and floor_area_m2, and that they are not swapped.",
            )


def beyond_model(study: StudyFile, triangles: Floats) -> Iterator[Doubt]:
    """Shapes and points that reach far outside the steel."""
    if not len(triangles) or (study.geometry and study.geometry.crop):
        return
    low, high = triangles.min(axis=(0, 1)), triangles.max(axis=(0, 1))
    margin = np.maximum(high - low, _BEYOND_MODEL_M)
    shapes: list[Table] = [*study.places, *study.rooms, *study.targets]
    items: list[tuple[Table, Sequence[Sequence[float]] | None]] = [(one, box_of(one)) for one in shapes]
    for points in (study.detectors, study.probes, study.sections, study.design_accidents):
        items += [(one, [one.at]) for one in points if one.at]
    items += [(one, one.intakes) for one in study.muster_stations]
    for item, corners in items:
        far = [
            (k, corner[k])
            for corner in corners or ()
            for k in range(3)
            if not low[k] - margin[k] <= corner[k] <= high[k] + margin[k]
        ]
        for k, value in far[:1]:
            yield Doubt(
                "beyond",
                item.location,
                f"it reaches {'xyz'[k]} = {value:.10g}, but the model runs only from {low[k]:.1f} to "
                f"{high[k]:.1f} m. Check that it is in metres, and on the model's grid.",
            )


def matrix_doubts(
    study: StudyFile, matrix: Manning, crews: Mapping[str, float], file: str
) -> Iterator[Doubt]:
    """A given manning matrix against the study. It may or may not hold the maintenance `crews`."""
    least, most = _persons(study)
    total, settled_s, delay_s = float(matrix.initial.sum()), matrix.settled_s, nominal(study.muster.delay_s)
    # A first row is a mean over its step, in which people may have left already.
    moved = "delay_s" in study.muster.model_fields_set and delay_s < matrix.bounds_s[1]
    if least and _differs(total, least, most + sum(crews.values()), _TOTAL_MARGIN):
        slip = "Check that it is the matrix of this study, and that no row or column is missing."
        if abs(total - 1) < 0.02 or abs(total - 100) < 2:
            slip = "If it holds shares or percent, write numbers of persons."
        yield Doubt(
            "total", file, f"its total is {total:.4g} persons, but the study's manning is {least:g}. {slip}"
        )
    elif least and (len(matrix.moves) or not moved):
        own = {place.tag: nominal(place.manning) for place in study.places}
        placed = most - sum(own.values())
        for tag, persons in zip(matrix.places, matrix.initial.tolist(), strict=True):
            if tag != UNASSIGNED and _differs(
                persons, own[tag], own[tag] + placed + crews.get(tag, 0.0), _AREA_MARGIN, 0.1
            ):
                yield Doubt(
                    "start",
                    f"{file}, {tag}",
                    f"the matrix starts with {persons:.4g} persons here, but the study's manning is "
                    f"{own[tag]:g}. Check that the areas are not swapped, and that the first step is there.",
                )
    elif not total:
        yield Doubt("total", file, "its total is 0 persons, so nobody bears any risk.")
    waiting = sum(
        one
        for tag, one in zip(matrix.places, matrix.persons[-1], strict=True)
        if tag in {area.tag for area in study.areas}
    )
    if (
        study.muster_stations
        and len(matrix.persons) > 1
        and _TOTAL_MARGIN * total < waiting < total * (1 - 1e-9)
    ):
        yield Doubt(
            "end",
            file,
            f"{waiting:.4g} persons are not at a station in its last step, which holds for ever. "
            "Check that no step is missing.",
        )
    # A short muster is no surprise in a study whose people start at once.
    if not ranges.MUSTER_TIME.holds(settled_s) and (
        settled_s < delay_s or settled_s > ranges.MUSTER_TIME.high
    ):
        yield from outside(ranges.MUSTER_TIME, settled_s, file, "the muster time of ")
    else:
        # The last step holds for all later time, so its length does not matter.
        for start_s, end_s in pairwise(matrix.bounds_s[:-1].tolist()):
            yield from outside(
                ranges.MATRIX_STEP, end_s - start_s, f"{file}, the step from {start_s:g} s", "its length of "
            )
