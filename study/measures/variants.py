"""The studies of the measures: read, checked, and sorted by how much of each must be played again."""

import os
from dataclasses import dataclass
from typing import Any

from ...core.errors import InputError, located, refuse
from ..convert.simulator import missing_inputs
from ..input.chain import PATHS
from ..input.document import unique
from ..input.files import find_file, noting_links
from ..input.schema.measure_keys import Measure
from ..inputs import Inputs, read_inputs

# These change no sampled accident. The seed and the number of releases are always the base's.
_IDLE = {
    *("format", "extends", "name", "description", "seed", "measures", "cost_benefit", "criteria"),
    *("other_risks", "uncertainty", "design_accidents", "probes", "escape_rules"),
}
# These act only once people are at a station.
_TABLES_AT_STATIONS = {"impairment", "evacuation"}
_KEYS_AT_STATIONS = {
    *("endurance_s", "air_changes_per_hour", "intakes", "ventilation_per_hour", "dampers_shut_on"),
    *("damper_s", "damper_failure", "envelope", "boat", "seats", "fatality_probability"),
}


@dataclass(frozen=True)
class Variant:
    measure: Measure
    inputs: Inputs
    changes: list[str]  # the keys that differ from the base's
    only_at_stations: bool
    same_model: bool
    warnings: list[str]


def read_variants(base: Inputs) -> tuple[list[Variant], Inputs]:
    """The measures, and the base's inputs with all their files. Every fault is found before any is played."""
    variants, problems = [], []
    with noting_links() as links:
        for measure in unique(base.study.measures).values():
            try:
                with located(f"{measure.location}, study"):
                    path = find_file(base.files[0].parent, measure.study)
                variants.append(_variant(measure, base, read_inputs(path)))
            except InputError as error:
                problems += str(error).splitlines()
    refuse(list(dict.fromkeys(problems)))
    return variants, base.including([one.inputs for one in variants], links)


def _variant(measure: Measure, base: Inputs, own: Inputs) -> Variant:
    if not any(missing_inputs(base.study)):
        refuse(list(missing_inputs(own.study)))
    before, after = _keys(base), _keys(own)
    changed = [path for path in before | after if before.get(path) != after.get(path)]
    at_stations = base.study.leak_followed_s == own.study.leak_followed_s and all(
        path[0] in _TABLES_AT_STATIONS or (path[0] == "muster_stations" and path[-1] in _KEYS_AT_STATIONS)
        for path in changed
    )
    warnings = list(own.process.warnings)
    if not any(base.files[0].samefile(one) for one in own.files):
        warnings.append(
            f"{own.files[0]} does not extend {base.files[0]}, so every difference between the two counts as "
            "the measure. See the column changes."
        )
    same_model = not any(path[0] == "geometry" for path in changed)
    return Variant(measure, own, [".".join(path) for path in changed], at_stations, same_model, warnings)


def _keys(inputs: Inputs) -> dict[tuple[str, ...], Any]:
    """Each key that is written, by its path. A file is named by where it really is."""
    keys = inputs.study.model_dump(mode="json", exclude_unset=True, exclude=_IDLE)
    keys.get("accidents", {}).pop("releases", None)
    if geometry := inputs.study.geometry:
        keys["geometry"]["files"] = [
            (os.path.realpath(mesh), entry.model_dump(exclude={"file"}))
            for mesh, entry in zip(inputs.meshes, geometry.placed_files, strict=True)
        ]
    found: dict[tuple[str, ...], Any] = {}
    for key, value in keys.items():
        if isinstance(value, dict):
            tables: dict[tuple[str, ...], Any] = {(key,): value}
        elif isinstance(value, list) and value and "tag" in value[0]:
            # The order of a list decides which draws its items get.
            found[(key,)] = [one["tag"] for one in value]
            tables = {(key, one.pop("tag")): one for one in value}
        else:
            found[(key,)], tables = value or None, {}
        for path, table in tables.items():
            for name, one in table.items():
                is_path = name in PATHS.get(key, ()) and one
                if name != "name":
                    found[(*path, name)] = os.path.realpath(inputs.files[0].parent / one) if is_path else one
    return found
