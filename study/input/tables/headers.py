"""Match a column header to a key, and convert the column's unit to the unit of the key."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import zip_longest

from ....core.errors import suggest
from ....engine.physics.constants import AMBIENT_PA, ZERO_CELSIUS_K

_ATMOSPHERE_BAR = AMBIENT_PA / 1e5
_PRESSURES_BAR = {"bar": 1.0, "psi": 0.06894757293168361, "kpa": 0.01, "mpa": 10.0, "pa": 1e-5}
_LENGTHS_M = {"m": 1.0, "cm": 0.01, "mm": 0.001, "in": 0.0254, "inch": 0.0254, "inches": 0.0254, "ft": 0.3048}
# For each unit suffix of a key: the units that a header may use, with their factor and offset.
_UNITS: dict[str, dict[str, tuple[float, float]]] = {
    "bara": {
        unit + joint + datum: (bar, _ATMOSPHERE_BAR if datum[0] == "g" else 0.0)
        for unit, bar in _PRESSURES_BAR.items()
        for joint in ("", "_")
        for datum in ("a", "abs", "absolute", "g", "gauge")
    },
    "c": {
        prefix + unit: conversion
        for prefix in ("", "deg", "deg_")
        for unit, conversion in {"c": (1.0, 0.0), "k": (1.0, -ZERO_CELSIUS_K), "f": (5 / 9, -160 / 9)}.items()
    },
    "kg_m3": {"kg_m3": (1.0, 0.0), "g_cm3": (1000.0, 0.0)},
    "g_mol": {"g_mol": (1.0, 0.0), "kg_kmol": (1.0, 0.0), "kg_mol": (1000.0, 0.0)},
    "per_year": dict.fromkeys(("per_year", "1_year", "1_yr", "year", "yr", "per_yr"), (1.0, 0.0)),
    "kg_s": {"kg_s": (1.0, 0.0), "kg_h": (1 / 3600, 0.0), "t_h": (1 / 3.6, 0.0)},
    "m_s": {"m_s": (1.0, 0.0)},
    "mm": {unit: (metres * 1000, 0.0) for unit, metres in _LENGTHS_M.items()},
    "m": {unit: (metres, 0.0) for unit, metres in _LENGTHS_M.items()},
    "m2": {"m2": (1.0, 0.0), "ft2": (0.3048**2, 0.0)},
    "m3": {"m3": (1.0, 0.0), "ft3": (0.3048**3, 0.0)},
    "kg": {"kg": (1.0, 0.0), "t": (1000.0, 0.0)},
    "s": {"s": (1.0, 0.0), "min": (60.0, 0.0)},
}
_ALL_UNITS = {unit for units in _UNITS.values() for unit in units}
_COORDINATES = ("at", "min", "max", "top", "bottom", "direction")
REMARKS = {"note", "notes", "comment", "comments", "remark", "remarks", "description"}


@dataclass(frozen=True)
class Column:
    key: str
    position: int | None = None  # within a point or a list
    factor: float = 1.0
    offset: float = 0.0

    def convert(self, number: float) -> float:
        if (self.factor, self.offset) == (1.0, 0.0):
            return number
        # Rounded so that 2 inch is 50.8 mm exactly, and 288.15 K is 15 degrees.
        return float(f"{number * self.factor + self.offset:.13g}")


def normalise(header: str) -> str:
    plain = header.casefold().replace("\N{SUPERSCRIPT TWO}", "2").replace("\N{SUPERSCRIPT THREE}", "3")
    plain = plain.replace("\N{MASCULINE ORDINAL INDICATOR}", " ").replace("^", "")
    return "_".join(re.findall(r"[^\W_]+", plain))


def find_column(header: str, keys: Collection[str]) -> Column | None:
    name = normalise(header)
    if column := _with_unit(name, keys):
        return column
    axis = re.fullmatch(rf"({'|'.join(_COORDINATES)})_([xyz])(?:_(\w+))?", name)
    if axis and axis[1] in keys and (axis[3] or "m") in _LENGTHS_M:
        return Column(axis[1], "xyz".index(axis[2]), _LENGTHS_M[axis[3] or "m"])
    item = re.fullmatch(r"(\w+?)_([1-9]\d?)(_\w+)?", name)
    if item and (column := _with_unit(item[1] + (item[3] or ""), keys)):
        return Column(column.key, int(item[2]) - 1, column.factor, column.offset)
    return None


def _with_unit(name: str, keys: Collection[str]) -> Column | None:
    for key in keys:
        if name.replace("_", "") == key.replace("_", ""):
            return Column(key)
    for key in keys:
        ending = next((ending for ending in _UNITS if key.endswith(f"_{ending}")), None)
        stem = key.removesuffix(ending or "")
        if ending and name.startswith(stem) and name.removeprefix(stem) in _UNITS[ending]:
            return Column(key, None, *_UNITS[ending][name.removeprefix(stem)])
    return None


def with_units_below(names: Sequence[str], units: Sequence[str], keys: Collection[str]) -> list[str] | None:
    """The headers joined with the row under them, or None if that row holds anything but their units."""
    joined = []
    for name, unit in zip_longest(names, units, fillvalue=""):
        unit_name, known = normalise(unit), find_column(name, keys)
        if not unit_name or (known and unit_name in _ALL_UNITS and normalise(name).endswith(f"_{unit_name}")):
            joined.append(name)
        elif unit_name in _ALL_UNITS and find_column(f"{name} [{unit}]", keys):
            joined.append(f"{name} [{unit}]")
        else:
            return None
    return joined


def explain_unknown(header: str, keys: Collection[str]) -> str:
    if normalise(header).startswith("pressure") and "pressure_bara" in keys:
        return (
            f"'{header}' does not say gauge or absolute. "
            "Head the column pressure [barg], [bara], [psig] or [psia]."
        )
    return f"unknown column '{header}'. {suggest(normalise(header), keys)} Head remarks with 'note'."
