"""Sort the floor of a navmesh into decks, and give each an outline and a name."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import shapely

from ...core.arrays import Flags, Ints
from ...geometry.navmesh.mesh import NavMesh
from ...geometry.parts import Part
from ...geometry.readers.placing import batches
from ...geometry.zones import Zone
from .part_names import labels, words

# Floor this much above or below a deck, such as a raised floor, belongs to it.
SAME_LEVEL_M = 0.7
# Less floor than this is a landing, unless the whole model is small.
_SMALLEST_DECK_M2 = 10.0
# Half the widest gap, such as a wall, across which floor is still one deck.
_HALF_GAP_M = 0.9
_HALF_WIDEST_BRIDGE_M = 2.5
_SHORTEST_BRIDGE_M = 6.0
_MARGIN_M = 0.3
_OPEN_HEIGHT_M, _GREATEST_HEIGHT_M = 3.0, 12.0
_MOST_FACES = 300_000
_DECK_WORD = re.compile(r"deck|floor|level|storey|platform|roof|bridge|mezz|walkway|gangway|landing")
_EMPTY_NAME = re.compile(
    r"((ifc .*)|model|mesh|default|object|geometry|node|group|solid|cube|box|plane|part|layer|scene|world"
    r"|root|generic|body|shape|untitled|unnamed|material|none|grating|plate|slab|deck|floor|of| )*"
)


@dataclass(eq=False)
class FoundDeck:
    z: float
    polygons: Ints
    outline: shapely.Polygon
    area_m2: float
    bridge: bool = False
    roof: bool = False  # bare, and with no way up
    tag: str = ""
    named_from: str = ""
    zone: Zone = field(default_factory=lambda: Zone.box((0, 0, 0), (1, 1, 1)))


def parts_underfoot(navmesh: NavMesh, parts: Sequence[Part]) -> Ints:
    """The number of the part under each polygon of the navmesh, or -1."""
    faces, owners, areas, done = np.empty((0, 3, 3)), np.empty(0, np.int64), np.empty(0), 0
    for run, triangles, _ in batches(parts):
        normals = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
        level = np.abs(normals[:, 2]) > 0.95 * np.linalg.norm(normals, axis=1)
        owner = np.repeat(np.arange(done, done + len(run)), [len(part.triangles) for part in run])
        areas = np.append(areas, np.abs(normals[level, 2]))
        kept = np.argsort(-areas, kind="stable")[:_MOST_FACES]
        faces, owners = np.concatenate([faces, triangles[level]])[kept], np.append(owners, owner[level])[kept]
        areas, done = areas[kept], done + len(run)
    plans = shapely.STRtree(np.asarray(shapely.polygons(faces[..., :2])))
    polygon, face = plans.query(np.asarray(shapely.points(navmesh.centres[:, :2])), "dwithin", 0.05)
    z = navmesh.centres[polygon, 2]
    off_m = np.abs(np.clip(z, faces[face, :, 2].min(axis=1), faces[face, :, 2].max(axis=1)) - z)
    nearest_last = np.argsort(-off_m, kind="stable")
    nearest_last = nearest_last[off_m[nearest_last] < 0.15]
    found = np.full(len(navmesh), -1)
    found[polygon[nearest_last]] = owners[face[nearest_last]]
    return found


def outlines_of(navmesh: NavMesh, polygons: Ints) -> list[shapely.Polygon]:
    """The floor in plan, closed over its walls and equipment."""
    grown = shapely.buffer(
        navmesh.plan.geometries[polygons], _HALF_GAP_M, join_style="mitre", mitre_limit=1.5
    )
    filled = [shapely.Polygon(piece.exterior) for piece in shapely.get_parts(shapely.union_all(grown))]
    shrunk = shapely.buffer(
        shapely.get_parts(shapely.union_all(filled)), _MARGIN_M - _HALF_GAP_M, join_style="mitre"
    )
    return [piece for piece in shapely.get_parts(shrunk) if not piece.is_empty]


def find_decks(navmesh: NavMesh, floor: Flags, roofs: Flags) -> list[FoundDeck]:
    """The decks among the `floor` polygons and among the `roofs`, from the lowest."""
    decks = [*_decks(navmesh, floor), *(replace(one, roof=True) for one in _decks(navmesh, roofs))]
    decks.sort(key=lambda deck: (round(deck.z, 1), deck.outline.bounds))
    for deck in decks:
        deck.zone = _zone(deck, decks, navmesh)
    return decks


def _decks(navmesh: NavMesh, floor: Flags) -> list[FoundDeck]:
    heights, areas = navmesh.centres[:, 2], navmesh.polygons["area"]
    left = floor & ~navmesh.stair if (floor & ~navmesh.stair).any() else floor.copy()
    least_m2, bins = min(_SMALLEST_DECK_M2, areas[left].sum() / 5), np.round(heights / 0.05)
    decks = []
    while areas[left].sum() >= least_m2 and left.any():
        levels, level = np.unique(bins[left], return_inverse=True)
        peak = left & (bins == levels[np.bincount(level, areas[left]).argmax()])
        near = np.flatnonzero(left & (np.abs(heights - heights[peak][0]) <= SAME_LEVEL_M))
        left &= ~peak
        if areas[near].sum() < least_m2:
            continue
        for outline in outlines_of(navmesh, near):
            own = near[shapely.intersects_xy(outline, *navmesh.centres[near, :2].T)]
            if not peak[own].any():
                continue
            left[own] = False
            for piece, bridge in _split_at_bridges(outline):
                inside = own[shapely.intersects(piece, navmesh.plan.geometries[own])]
                area_m2 = shapely.area(shapely.intersection(piece, navmesh.plan.geometries[inside]))
                if area_m2.sum() >= least_m2:
                    z = np.quantile(heights[inside], 0.5, weights=area_m2, method="inverted_cdf")
                    most = inside[area_m2 >= min(area_m2.max(), 0.5) * np.minimum(1, areas[inside])]
                    decks.append(FoundDeck(round(float(z), 2) + 0.0, most, piece, area_m2.sum(), bridge))
    return decks


def _split_at_bridges(outline: shapely.Polygon) -> list[tuple[shapely.Polygon, bool]]:
    """Platforms, and the long narrow floors that join them."""
    wide = outline.buffer(-_HALF_WIDEST_BRIDGE_M, join_style="mitre")
    cores = shapely.get_parts(wide.buffer(_HALF_WIDEST_BRIDGE_M + 0.01, join_style="mitre"))
    bridges = []
    for strip in shapely.get_parts(outline.difference(shapely.union_all(cores))) if len(cores) > 1 else ():
        ends = cores[shapely.dwithin(cores, strip, 0.05)]
        if len(ends) > 1 and shapely.distance(ends[0], ends[1:]).min() >= _SHORTEST_BRIDGE_M:
            bridges.append(strip)
    if not bridges:
        return [(outline, False)]
    rest = shapely.get_parts(outline.difference(shapely.union_all(bridges).buffer(0.01, join_style="mitre")))
    return [*((piece, False) for piece in rest), *((strip, True) for strip in bridges)]


def _bottom(deck: FoundDeck, navmesh: NavMesh) -> float:
    return float(np.floor(navmesh.centres[deck.polygons, 2].min() * 10 + 0.3) / 10)


def _zone(deck: FoundDeck, decks: Sequence[FoundDeck], navmesh: NavMesh) -> Zone:
    """The simplest shape that holds the deck, up to the next deck above it."""
    beside = [one.outline for one in decks if one is not deck and abs(one.z - deck.z) < _OPEN_HEIGHT_M / 2]
    for shape in (
        deck.outline.envelope,
        deck.outline.minimum_rotated_rectangle,
        deck.outline.convex_hull.simplify(0.1),
        deck.outline.simplify(0.1),
    ):
        added = shape.difference(deck.outline)
        if deck.outline.area > 0.6 * shape.area and all(added.intersection(one).area < 1 for one in beside):
            break
    rounded = shapely.get_parts(shapely.set_precision(shape, 0.1))
    footprint = shapely.Polygon(max(rounded, key=shapely.area).exterior)
    bottom, highest = _bottom(deck, navmesh), navmesh.centres[deck.polygons, 2].max()
    # A small platform overhead is an area inside this one. A large one is its ceiling, and so is any roof.
    ceilings = [
        _bottom(one, navmesh)
        for one in decks
        if _bottom(one, navmesh) > highest + 0.1
        and one.outline.intersection(footprint).area > (0 if one.roof else 0.25 * footprint.area)
    ]
    top = min(ceilings, default=np.inf)
    if top > bottom + _GREATEST_HEIGHT_M:
        top = round(deck.z + _OPEN_HEIGHT_M, 1)
    return Zone(footprint, bottom + 0.0, top)


def name_decks(
    decks: Sequence[FoundDeck],
    navmesh: NavMesh,
    parts: Sequence[Part],
    under: Ints,
    storeys: Mapping[str, float],
) -> None:
    """By its storey, or else by the part or layer that most of its floor lies on, or else by its height."""
    areas = navmesh.polygons["area"]
    files = {name for part in parts for name in part.layers[-1:]}
    # A layer that holds the whole model names no part of it.
    everywhere = (
        set(parts[0].layers).intersection(*(part.layers for part in parts)) if len(parts) > 1 else set()
    )
    files |= {label for label in everywhere if not _DECK_WORD.search(words(label))}
    shares: list[dict[str, float]] = []
    for deck in decks:
        shares.append({})
        covered = np.bincount(under[deck.polygons] + 1, areas[deck.polygons]) / areas[deck.polygons].sum()
        for number in np.flatnonzero(covered[1:]).tolist():
            for label in dict.fromkeys(labels(parts[number])):
                shares[-1][label] = shares[-1].get(label, 0.0) + covered[number + 1]
    for deck, own in zip(decks, shares, strict=True):
        storey = min(storeys, key=lambda name: abs(storeys[name] - deck.z), default="")
        telling = [label for label, share in own.items() if share > 0.4 and _tells(label, files)]
        # A name that other decks share, such as that of the whole site, tells least.
        telling.sort(
            key=lambda label: (
                sum(other.get(label, 0) > 0.4 for other in shares) > 1,
                not _DECK_WORD.search(words(label)),
                bool(re.match(r"[A-Z]+ \d+ of ", label)),
            )
        )
        if storey and abs(storeys[storey] - deck.z) <= SAME_LEVEL_M:
            deck.tag, deck.named_from = _tidy(storey), "the storey"
        elif telling:
            deck.tag, deck.named_from = _tidy(telling[0]), "the part under it"
        if not deck.tag:
            deck.tag, deck.named_from = f"{'Bridge' if deck.bridge else 'Deck'} at {deck.z:g} m", "its height"
    tags = [deck.tag.casefold() for deck in decks]
    for deck in decks:
        alike = [one for one, tag in zip(decks, tags, strict=True) if tag == deck.tag.casefold()]
        if len({one.z for one in alike}) > 1:
            deck.tag += f" at {deck.z:g} m"
    taken = {"unassigned", "run", "start_s", "end_s"}
    for deck in decks:
        deck.tag = unique(deck.tag, taken)


def _tells(label: str, files: set[str]) -> bool:
    """Not a name that a program gives to what has none."""
    if any(label in (name, name.rpartition(".")[0]) for name in files) or re.fullmatch(r"[\w$]{22}", label):
        return False
    return not _EMPTY_NAME.fullmatch(words(label)) or bool(
        re.fullmatch(r"(?i)(deck|floor)[ _-]?\d+", _tidy(label))
    )


def unique(tag: str, taken: set[str]) -> str:
    """The tag, with a number if it is taken. It is then taken."""
    free = next(
        one for k in range(1, len(taken) + 2) if (one := tag + f" ({k})" * (k > 1)).casefold() not in taken
    )
    taken.add(free.casefold())
    return free


def _tidy(label: str) -> str:
    """Without the piece number that a drawn layout adds, or the slash that starts a name in a plant model."""
    printable = "".join(sign if sign.isprintable() else " " for sign in label)
    return " ".join(re.sub(r" \([a-z ]+ \d+\)$", "", printable).lstrip("/- ").split())[:60].strip()
