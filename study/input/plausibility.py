"""Warnings for values outside their usual range, each with the slip that would explain it."""

import re
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass

from ...core.keys import Table
from ...engine.frequencies.parts_count import FrequencyTable
from . import usual_ranges as ranges
from .schema.accident_keys import Room, Target
from .schema.evacuation_keys import Envelope
from .schema.muster_keys import Area, Door, People, Shaped
from .schema.risk_keys import Parts
from .schema.spreads import Spread
from .usual_ranges import NO_RANGE, RANGES, Usual

_OTHERS_NAMED = 3
_REFUSED = re.compile(
    r"(\w+)(?:\[\d+\])?: '?(-?\d[\d.]*(?:e[+-]?\d+)?)'? (?:is too low|is too high|will not do)\."
)


@dataclass(frozen=True)
class Doubt:
    kind: Hashable  # doubts of one kind give one warning
    place: str
    text: str


def as_warnings(doubts: Iterable[Doubt]) -> list[str]:
    by_kind: dict[Hashable, list[Doubt]] = {}
    for doubt in doubts:
        by_kind.setdefault(doubt.kind, []).append(doubt)
    warnings = []
    for first, *rest in by_kind.values():
        text = f"{first.place}: {first.text}"
        if rest:
            file = first.place.partition(", ")[0]
            named = "; ".join(one.place.removeprefix(f"{file}, ") for one in rest[:_OTHERS_NAMED])
            named += "; ..." * (len(rest) > _OTHERS_NAMED)
            text += f" The same doubt holds for {len(rest):,} more ({named})."
        warnings.append(text)
    return warnings


def outside(usual: Usual, value: float, place: str, what: str = "") -> Iterator[Doubt]:
    """`what` leads up to the value, if it is not the key's own."""
    if usual.holds(value):
        return
    mends = usual.mends(value)
    span = f"{usual.low:g} to {usual.high:g} {usual.unit}".rstrip()
    yield Doubt(
        (usual, value > usual.high, mends[0][0] if mends else None),
        place,
        f"{what}{value:g} is outside the usual {span}. {_advice(usual, value) or 'Check it and its unit.'}",
    )


def _advice(usual: Usual, value: float) -> str:
    return " ".join(
        f"If {slip.condition}, it should be {float(f'{meant:.4g}'):g}."
        for slip, meant in usual.mends(value)[:2]
    )


def with_slip(problem: str) -> str:
    """An impossible value is refused. This adds its likely slip to the refusal."""
    found = _REFUSED.search(problem)
    if not found:
        return problem
    key, value = found[1], float(found[2])
    for name, usual in RANGES.items():
        if name.rpartition(".")[2] != key or not isinstance(usual, Usual) or usual.holds(value):
            continue
        if advice := _advice(usual, value):
            return f"{problem} {advice}"
    if "less than or equal to 1." in problem or problem.endswith("at most 1."):
        return f"{problem} {_advice(ranges.ANY_SHARE, value)}".rstrip()
    return problem


def entry_for(table: type[Table], key: str) -> str | None:
    """The name under which a key has its range, or its reason for having none."""
    names = [*(f"{kind.__name__}.{key}" for kind in table.__mro__), key]
    return next((name for name in names if name in RANGES or name in NO_RANGE), None)


def is_instrument(equipment: str) -> bool:
    """Such parts are really only a few millimetres wide."""
    return bool(re.search("instrument|tubing|fitting|small.?bore", equipment, re.IGNORECASE))


def unusual_values(table: Table, place: str = "") -> Iterator[Doubt]:
    """Of all that was written in a study or a layout."""
    place = table.location or place
    yield from _unusual_size(table, place)
    for key, value in table:
        if key not in table.model_fields_set or isinstance(value, str):
            continue
        if usual := RANGES.get(entry_for(type(table), key) or ""):
            if isinstance(table, Parts) and key == "size_mm" and is_instrument(table.equipment):
                usual = ranges.INSTRUMENT_BORE
            yield from _unusual(usual, value, f"{place}, {key}")
            continue
        for inner in value if isinstance(value, list) else [value]:
            if isinstance(inner, Table) and not isinstance(inner, Spread):
                yield from unusual_values(inner, f"{place}, {key}")


def _unusual(usual: Usual | tuple[Usual, Usual], value: object, place: str) -> Iterator[Doubt]:
    if isinstance(value, dict):
        for name, one in value.items():
            yield from _unusual(usual, one, f"{place}.{name}")
    elif isinstance(value, list | tuple):
        for k, one in enumerate(value):
            half = usual[k] if isinstance(usual, tuple) and isinstance(value, tuple) else usual
            yield from _unusual(half, one, f"{place}[{k + 1}]")
    elif isinstance(usual, Usual) and isinstance(value, int | float):
        yield from outside(usual, value, place)
    elif isinstance(usual, Usual) and isinstance(value, Spread):
        written = {key: getattr(value, key) for key in ("nominal", "mean", "median", "mode", "scale")}
        written["typical value"] = value.value
        # A tail may reach below the usual range, but one above it carries the result.
        written |= {key: one for key in ("max", "sd") if (one := getattr(value, key)) and one > usual.high}
        for key, one in written.items():
            if one is not None and not usual.holds(one):
                yield from outside(usual, one, place, f"the distribution's {key} of ")
                return


def box_of(table: Table) -> tuple[tuple[float, ...], tuple[float, ...]] | None:
    """The lowest and the highest corner, if the table has a shape of its own."""
    if isinstance(table, Shaped) and table.polygon and table.z_min is not None and table.z_max is not None:
        x, y = zip(*table.polygon, strict=True)
        return (min(x), min(y), table.z_min), (max(x), max(y), table.z_max)
    if isinstance(table, Shaped | People | Target | Envelope) and table.min and table.max:
        return table.min, table.max
    return None


def _unusual_size(table: Table, place: str) -> Iterator[Doubt]:
    if not (box := box_of(table)):
        return
    usuals = [ranges.SELECTION_SIZE] * 3
    if isinstance(table, Area | Room | Door | Target | Envelope):
        usuals = [ranges.SHAPE_LENGTH, ranges.SHAPE_LENGTH, ranges.SHAPE_HEIGHT]
    for axis, usual, low, high in zip("xyz", usuals, *box, strict=True):
        if not usual.holds(high - low):
            ends = f"{axis} runs from {low:.10g} to {high:.10g}"
            yield Doubt(
                "size",
                place,
                f"{ends}, which is more than the usual {usual.high:g} m. If a coordinate is in "
                "millimetres, write it in metres.",
            )
            return


def unusual_frequencies(table: FrequencyTable, file: str) -> Iterator[Doubt]:
    """Of a user's own table of leak frequencies."""
    for equipment, rows in table.rows.items():
        place = f"{file}, {equipment}"
        # Only the largest size tells inches from the millimetres of a small fitting.
        largest = rows[-1].largest_mm
        if (
            largest < ranges.LARGEST_INCHES
            and largest not in ranges.SMALL_BORES_MM
            and not is_instrument(equipment)
        ):
            yield from outside(ranges.TABULATED_BORE, largest, place, "its largest size of ")
        for row in rows:
            where = f"{place} of {row.smallest_mm:g} mm"
            for edge, per_year in zip(table.edges_mm, row.per_year.tolist(), strict=False):
                yield from outside(ranges.PART_FREQUENCY, per_year, f"{where}, holes from {edge:g} mm")
            if 0 < row.per_year[0] < row.per_year[-1] / 3:
                yield Doubt(
                    "rising",
                    where,
                    f"the largest holes ({row.per_year[-1]:g} a year) are far more frequent than the "
                    f"smallest ({row.per_year[0]:g}). Check the order of the columns, and the exponents.",
                )
