"""Read a model, and find in it all that a first study needs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ...core.arrays import Flags, Floats, Ints
from ...core.errors import InputError, located
from ...core.progress import Progress
from ...geometry.ladder_finding import climbs, find_ladders
from ...geometry.navmesh.body import Body
from ...geometry.navmesh.islands import find_islands
from ...geometry.navmesh.mesh import NavMesh
from ...geometry.navmesh.pipeline import cached_navmesh
from ...geometry.parts import Model, Part, check_size
from ...geometry.readers.content import Up
from ...geometry.readers.model_files import UNITS_M, convert_content, read_content
from ...geometry.zones import in_any
from ..input.layout_file import read_layout
from . import part_names
from .deck_finding import FoundDeck, find_decks, name_decks, parts_underfoot, unique
from .frames import Frame, guess_frames
from .stand_ins import Floors, StandIn

# A sea or a ground plane larger than this would take most of the time, or pass the navmesh's limit.
_LARGEST_BACKDROP_M2 = 100_000.0
_OPTIONS = "With init, give --units, --up or --exclude in place of the keys of [geometry]."
_SMALLEST_ROOF_M2 = 4.0
# More than this are cabins or offices whose doors were not recognised.
_MOST_SEALED_ROOMS = 2


@dataclass(frozen=True)
class FoundLadder:
    tag: str
    bottom: Floats
    top: Floats
    by_name: str = ""  # the part's name, if it has no rungs


@dataclass
class Survey:
    frames: dict[Path, Frame]
    model: Model  # with every part, also those that the draft excludes
    # The patterns for each key of [geometry]: those that the draft uses, and those that it only suggests.
    keys: dict[str, list[str]]
    suggested: dict[str, list[str]]
    doors: list[Part]
    triangles: Floats
    navmesh: NavMesh
    connected: Flags
    cut_off: Flags
    ladders: list[FoundLadder]
    stations: list[StandIn]
    ignored: list[StandIn] = field(default_factory=list)
    decks: list[FoundDeck] = field(default_factory=list)

    def floor_m2(self, deck: FoundDeck) -> tuple[float, float]:
        """The deck's floor with a route, and without. A smaller area within it keeps its own floor."""
        areas, centres = self.navmesh.polygons["area"], self.navmesh.centres
        smaller = [
            one.zone for one in self.decks if not one.roof and one.zone.volume_m3 < deck.zone.volume_m3
        ]
        own = deck.zone.contains(centres) & ~in_any(smaller, centres)
        own[deck.polygons] = True
        return float(areas[own & self.connected].sum()), float(areas[own & self.cut_off].sum())


def survey(
    paths: Sequence[Path], units: str | None, up: Up | None, exclude: Sequence[str], progress: Progress
) -> Survey:
    frames, whole, storeys = _read(paths, units, up, exclude, progress)
    progress("Looking at the parts")
    whole.require("--exclude", exclude)
    keys, suggested = _keys(whole, exclude)
    model = whole.select([], keys["exclude"], keys["passable"])
    triangles = model.solid_triangles()
    try:
        navmesh = cached_navmesh(triangles, Body(), progress("Navmesh"))
    except InputError as error:
        reasons = " ".join(reason for frame in frames.values() for reason in frame.reasons)
        raise InputError(f"{', '.join(map(str, paths))}: {error} {reasons} {_OPTIONS}") from error
    progress("Finding ladders and decks")
    ladders, ends = _ladders(model, triangles, navmesh)
    doors = [part for part in model.parts if part.passable]
    solid = [part for part in model.parts if not part.passable]
    under = parts_underfoot(navmesh, solid)
    land = ~np.isin(under, [k for k in np.unique(under) if k >= 0 and part_names.is_sea(solid[k])])
    land |= not land.any()
    floors = Floors(navmesh, triangles, [*solid, *doors], under, ends)
    stations, connected = floors.stations(land)
    cut_off, roofs = np.zeros((2, len(navmesh)), np.bool_)
    ignorable = []
    for island in find_islands(navmesh, connected, triangles, navmesh.brinks, ends.ravel().tolist()):
        if island.kind != "floor" or not land[island.polygons].any():
            continue
        if island.area_m2 >= _SMALLEST_ROOF_M2 and floors.is_bare_roof(island.polygons):
            roofs[island.polygons] = True
        elif one := floors.ignorable(island, connected):
            ignorable.append((one, island.polygons))
        else:
            cut_off[island.polygons] = True
    if sum(one.room for one, _ in ignorable) > _MOST_SEALED_ROOMS:
        for one, polygons in ignorable:
            cut_off[polygons] = one.room
        ignorable = [entry for entry in ignorable if not entry[0].room]
    decks = find_decks(navmesh, connected & land | cut_off, roofs)
    name_decks(decks, navmesh, solid, under, storeys)
    areas, taken = [deck.zone for deck in decks if not deck.roof], {deck.tag.casefold() for deck in decks}
    stations = [replace(one, tag=unique("Stand-in station", taken)) for one in stations]
    ignored: list[StandIn] = []
    for one, polygons in ignorable:
        if in_any(areas, navmesh.centres[polygons]).any():
            # Its shape must not hide other floor that is cut off.
            if one.zone.contains(navmesh.centres[cut_off]).any():
                cut_off[polygons] = True
            else:
                ignored.append(replace(one, tag=f"Unused {len(ignored) + 1}"))
    return Survey(
        frames,
        whole,
        keys,
        suggested,
        doors,
        triangles,
        navmesh,
        connected,
        cut_off,
        ladders,
        stations,
        ignored,
        decks,
    )


def _read(
    paths: Sequence[Path], units: str | None, up: Up | None, exclude: Sequence[str], progress: Progress
) -> tuple[dict[Path, Frame], Model, dict[str, float]]:
    contents = {}
    for path in paths:
        if path.suffix.lower() != ".toml":
            progress(f"Reading {path.name}")
            contents[path] = read_content(path)
    progress("Guessing the units and the up axis")
    guessed = dict(zip(contents, guess_frames(list(contents.values()), units, up), strict=True))
    layout = Frame(None, None, ("The unit is m, as in every layout file.", "The up axis is z."))
    model, storeys = Model([]), dict[str, float]()
    for path in paths:
        if path in contents:
            content, frame = contents.pop(path), guessed[path]
            try:
                read = convert_content(path, content, frame.units, frame.up, exclude)
            except InputError as error:
                raise InputError(f"{error} {_OPTIONS}") from error
            unit_m = UNITS_M[frame.units] if frame.units else content.unit_m or 1.0
            storeys |= {name: z * unit_m for name, z in content.storeys.items()}
        else:
            read = read_layout(path)
            read = Model([replace(part, layers=(*part.layers, "")) for part in read.parts])
        model.parts.extend(read.parts)
        model.warnings.extend(read.warnings)
    with located(", ".join(map(str, paths))):
        check_size(sum(len(part.triangles) for part in model.parts))
    return {path: guessed.get(path, layout) for path in paths}, model, storeys


def _keys(model: Model, exclude: Sequence[str]) -> tuple[dict[str, list[str]], dict[str, list[str]]]:
    gone = {part for part in model.parts if any(map(part.matches, exclude))}

    def patterns(wanted: Callable[[Part], bool], what: str) -> list[str]:
        found, missed = part_names.patterns_for(model.parts, lambda part: part not in gone and wanted(part))
        if missed:
            model.warnings.append(
                f"{missed:,} parts look like {what}, but share every name with other parts, so the draft "
                "cannot select them. Rename them in the model."
            )
        return found

    backdrop = {part for part in model.parts if part_names.is_sea(part) or part_names.is_ground(part)}
    huge = {part for part in backdrop if part_names.plan_area(part.triangles) > _LARGEST_BACKDROP_M2}
    huge = huge if len(huge) < len(model.parts) else set()
    keys = {
        "passable": patterns(part_names.is_door_leaf, "door leaves"),
        "see_through": patterns(part_names.is_grating, "grating"),
        "exclude": [*exclude, *patterns(huge.__contains__, "sea or ground")],
    }
    suggested = {
        "not_floor": patterns(part_names.is_tray, "cable trays"),
        "exclude": patterns((backdrop - huge).__contains__, "sea or ground"),
    }
    return keys, suggested


def _ladders(model: Model, triangles: Floats, navmesh: NavMesh) -> tuple[list[FoundLadder], Ints]:
    """The ladders, and the polygons at their ends."""
    if trays := {part for part in model.parts if part_names.is_tray(part)}:
        # A cable ladder has rungs too. To leave a ladder out errs towards danger.
        triangles = Model(
            [part for part in model.parts if part not in trays] or model.parts
        ).solid_triangles()
    found = [(bottom, top, "") for bottom, top in find_ladders(triangles, navmesh)]

    def is_new(point: Floats) -> bool:
        return not any(
            np.hypot(*(point - (bottom + top) / 2)[:2]) < 1.2 and bottom[2] < point[2] < top[2]
            for bottom, top, _ in found
        )

    runs = {part: run for part in model.parts if (run := part_names.named_ladder(part))}
    runs = {part: run for part, run in runs.items() if is_new((run.foot + run.head) / 2)}
    if runs and (rest := [part for part in model.parts if part not in runs and not part.passable]):
        # A ladder that is drawn as a slab would stand in its own climber's way.
        middles = np.array([(run.foot + run.head) / 2 for run in runs.values()])
        for bottom, top in climbs(list(runs.values()), Model(rest).solid_triangles(), navmesh):
            if is_new(middle := (bottom + top) / 2):
                found.append(
                    (bottom, top, list(runs)[np.linalg.norm(middles - middle, axis=1).argmin()].name)
                )
    ladders: list[FoundLadder] = []
    ends = []
    for bottom, top, name in found:
        bottom, top = bottom.round(2), top.round(2)
        low, high = navmesh.locate(bottom.tolist()), navmesh.locate(top.tolist())
        if low and high and low[0] != high[0]:
            ladders.append(FoundLadder(f"Ladder {len(ladders) + 1}", bottom, top, name))
            ends.append((low[0], high[0]))
    return ladders, np.array(ends, np.int64).reshape(-1, 2)
