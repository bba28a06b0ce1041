"""A survey as a commented study file, and as lists of parts and layers."""

import os
import textwrap
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from ...geometry.parts import Part
from ...geometry.readers.placing import batches
from ...geometry.zones import Zone, in_any
from .deck_finding import FoundDeck
from .survey import Survey

_WIDTH = 108
_M2_PER_PERSON, _MOST_PERSONS = 100.0, 10
# `check` allows an area a sliver of floor with no route.
_SLIVER_M2 = 1.0
_KEY_COMMENTS = {
    "passable": "Door leaves, by name and shape. People walk through them. Remove any that is locked.",
    "see_through": "Grating, by its name. It carries people, but does not shield from heat or blast.",
    "exclude": "Left out: what you gave with --exclude, and any sea or ground too large for a navmesh.",
}
_SUGGESTIONS = {
    "not_floor": ("Parts that nobody walks on, such as cable trays.", "*cable tray*"),
    "exclude": ("Parts to leave out, such as the sea or the ground.", "sea"),
}


def _quoted(text: str) -> str:
    signs = (f"\\{c}" if c in '"\\' else f"\\u{ord(c):04x}" if c < " " or c == "\x7f" else c for c in text)
    return '"' + "".join(signs) + '"'


def _comment(text: str) -> list[str]:
    printable = "".join(sign if sign.isprintable() else " " for sign in text)
    return [f"# {line}" for line in textwrap.wrap(printable, _WIDTH)]


def _numbers(values: Iterable[float]) -> str:
    return "[" + ", ".join(f"{round(float(value), 2) + 0.0:.12g}" for value in values) + "]"


def _array(key: str, items: Sequence[str]) -> list[str]:
    line = f"{key} = [{', '.join(items)}]"
    return [line] if len(line) <= _WIDTH else [f"{key} = [", *(f"  {item}," for item in items), "]"]


def _shape(zone: Zone) -> list[str]:
    west, south, east, north = zone.footprint.bounds
    if zone.footprint.area > zone.footprint.envelope.area - 1e-6:
        return [
            f"min = {_numbers((west, south, zone.bottom_m))}",
            f"max = {_numbers((east, north, zone.top_m))}",
        ]
    corners = [_numbers(corner) for corner in shapely.get_coordinates(zone.footprint.exterior)[:-1]]
    return [*_array("polygon", corners), f"z_min = {zone.bottom_m:.10g}", f"z_max = {zone.top_m:.10g}"]


def _path_from(folder: Path, model: Path) -> str:
    """Relative, unless the two have only the root of the disk in common."""
    folder, model = folder.resolve(), model.parent.resolve() / model.name
    shared = [one for one in model.parents if folder.is_relative_to(one) and one != Path(one.anchor)]
    return Path(os.path.relpath(model, folder)).as_posix() if shared else model.as_posix()


def fault_of(survey: Survey, deck: FoundDeck) -> str:
    reachable_m2, cut_off_m2 = survey.floor_m2(deck)
    if deck.roof or (reachable_m2 and cut_off_m2 < _SLIVER_M2):
        return ""
    what = f"{cut_off_m2:.1f} m2 of '{deck.tag}' has" if reachable_m2 else f"'{deck.tag}' has"
    return (
        f"{what} no route to a station, and `check` will report it. "
        "A stair, a ladder or a door may be missing from the model."
    )


def remarks(survey: Survey) -> list[str]:
    """What the user must know before the first check."""
    areas, centres = [deck.zone for deck in survey.decks if not deck.roof], survey.navmesh.centres
    outside_m2 = survey.navmesh.polygons["area"][survey.cut_off & ~in_any(areas, centres)].sum()
    return [
        *filter(None, (fault_of(survey, deck) for deck in survey.decks)),
        *(
            f"'{deck.tag}' seems a bare roof with no way up, so its area is commented out."
            for deck in survey.decks
            if deck.roof
        ),
        *[f"{outside_m2:.0f} m2 of small floors outside the areas have no route."] * int(outside_m2 >= 1),
        *(f"'{one.tag}': {one.reason}" for one in survey.stations[1:]),
        *(f"'{one.tag}' is ignored floor. {one.reason}" for one in survey.ignored),
    ]


def _geometry(survey: Survey, folder: Path) -> list[str]:
    lines = ["[geometry]"]
    for path, frame in survey.frames.items():
        lines += _comment(f"{path.name}: {' '.join(frame.reasons)}")
    settings = {
        path: [f'{key} = "{value}"' for key, value in (("units", frame.units), ("up", frame.up)) if value]
        for path, frame in survey.frames.items()
    }
    names = {path: _quoted(_path_from(folder, path)) for path in settings}
    if len(set(map(tuple, settings.values()))) == 1:
        lines += [*_array("files", list(names.values())), *next(iter(settings.values()))]
    else:
        tables = [f"{{ {', '.join([f'file = {names[path]}', *own])} }}" for path, own in settings.items()]
        lines += _array("files", tables)
    for key, patterns in survey.keys.items():
        if patterns:
            lines += [*_comment(_KEY_COMMENTS[key]), *_array(key, [_quoted(one) for one in patterns])]
    for key, (purpose, example) in _SUGGESTIONS.items():
        found = survey.suggested[key]
        if found or not survey.keys.get(key):
            lines += _comment(f"{purpose} {'These names suggest it.' if found else 'None was recognised.'}")
            patterns = [*survey.keys.get(key, ()), *found] or [example]
            lines += [f"# {line}" for line in _array(key, [_quoted(one) for one in patterns])]
    return lines


def _area(survey: Survey, deck: FoundDeck) -> list[str]:
    manning = 1 if deck.bridge else int(np.clip(round(deck.area_m2 / _M2_PER_PERSON), 1, _MOST_PERSONS))
    about = f"{deck.area_m2:,.0f} m2 of floor at z = {deck.z:g} m, named from {deck.named_from}."
    table = ["[[areas]]", f"tag = {_quoted(deck.tag)}", *_shape(deck.zone)]
    table.append(f"manning = {manning}  # STAND-IN: give the average number of persons here")
    if deck.roof:
        why = "It seems a bare roof, with no stair, ladder or rail. If people go there, add their way up."
        return [*_comment(f"{about} {why}"), *(f"# {line}" for line in table)]
    fault = fault_of(survey, deck)
    return [*_comment(about), *_comment(fault and f"FAULT: {fault}"), *table]


def study_text(survey: Survey, folder: Path) -> str:
    introduction = (
        "A draft that `musterline init` made from the model alone. Replace everything that is marked "
        "STAND-IN before you use a result. Positions are in metres with z up. model-parts.csv and "
        "model-layers.csv list the names that the keys of [geometry] accept."
    )
    blocks = [
        [*_comment(introduction), "format = 1", f"name = {_quoted(next(iter(survey.frames)).stem)}"],
        _geometry(survey, folder),
        *(_area(survey, deck) for deck in survey.decks),
    ]
    for one in survey.stations:
        comment = _comment(f"STAND-IN: move this to the real muster station. {one.reason}")
        blocks.append([*comment, "[[muster_stations]]", f"tag = {_quoted(one.tag)}", *_shape(one.zone)])
    for ladder in survey.ladders:
        how = (
            f"Found BY NAME ONLY: the part '{ladder.by_name}' has no rungs."
            if ladder.by_name
            else "Found from its rungs."
        )
        ends = [f"bottom = {_numbers(ladder.bottom)}", f"top = {_numbers(ladder.top)}"]
        comment = _comment(f"{how} Delete it if people may not escape this way.")
        blocks.append([*comment, "[[ladders]]", f"tag = {_quoted(ladder.tag)}", *ends])
    for one in survey.ignored:
        comment = _comment(f"{one.reason} Delete this entry if people can be there.")
        blocks.append([*comment, "[[ignored_floor]]", f"tag = {_quoted(one.tag)}", *_shape(one.zone)])
    return "\n\n".join("\n".join(block) for block in blocks) + "\n"


def part_table(parts: Sequence[Part]) -> pd.DataFrame:
    """A row for each part, with the box around it."""
    boxes = []
    for run, triangles, counts in batches(parts):
        box = np.full((len(run), 6), np.nan)
        if len(triangles):
            corners, starts = triangles.reshape(-1, 3), 3 * (np.cumsum(counts) - counts)[counts > 0]
            box[counts > 0] = np.hstack([end.reduceat(corners, starts) for end in (np.minimum, np.maximum)])
        boxes.append(box.round(2) + 0.0)
    table = pd.DataFrame(np.vstack(boxes), columns=[f"{a}_{end}_m" for end in ("min", "max") for a in "xyz"])
    table.insert(0, "part", [part.name for part in parts])
    table.insert(1, "layers", [" | ".join(filter(None, dict.fromkeys(part.layers))) for part in parts])
    table.insert(2, "triangles", [len(part.triangles) for part in parts])
    return table


def layer_table(parts: Sequence[Part]) -> pd.DataFrame:
    """A row for each layer, group, IFC class or file, those with most parts first."""
    counts, triangles = Counter[str](), Counter[str]()
    for part in parts:
        for layer in filter(None, dict.fromkeys(part.layers)):
            counts[layer] += 1
            triangles[layer] += len(part.triangles)
    rows = [(layer, count, triangles[layer]) for layer, count in counts.most_common()]
    return pd.DataFrame(rows, columns=["layer", "parts", "triangles"])
