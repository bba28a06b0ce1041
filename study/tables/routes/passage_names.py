"""What kind of thing each passage is, and what the model calls it."""

import re
from collections import Counter

import numpy as np
import pandas as pd

from ....geometry.routing.passages import Passage
from ....geometry.sight import Sight
from ...site.installation import Installation

_SHORTEST_BRIDGE_M = 15.0
_BESIDE_M = 1.5
_HIGHEST_LINTEL_M = 2.7
_WIDEST_DOOR_M = 3.0
_DOORWAY_M = 1.0


def passage_table(installation: Installation) -> pd.DataFrame:
    """A row for each of the site's passages, in their order."""
    site = installation.site
    parts = [part for part in installation.structure.model.parts if not part.passable]
    owners = np.repeat(np.arange(len(parts)), [len(part.triangles) for part in parts])
    sight = Sight(np.concatenate([part.triangles for part in parts]), owners)
    ladders = iter(installation.study.ladders)
    seen: Counter[str] = Counter()
    rows = []
    for passage in site.passages.all:
        lintel = _lintel(passage, sight)
        kind, at = _kind(installation, passage, lintel), passage.bottleneck_at
        if kind == "stair":
            steps = installation.floor.navmesh.centres[
                passage.polygons[installation.floor.navmesh.stair[passage.polygons]]
            ]
            at = steps[np.argsort(steps[:, 2], kind="stable")[len(steps) // 2]]
        elif kind == "bridge":
            at = passage.cross_sections[len(passage.cross_sections) // 2].middle
        owner = (
            lintel if kind == "door" else sight.first_hit(np.add(at, [0, 0, 0.5]), np.add(at, [0, 0, -1]))[1]
        )
        part = re.sub(r" \([\w ]+ \d+\)$", "", parts[owner].name) if owner >= 0 else ""
        part = next(ladders).tag if kind == "ladder" else part
        found = installation.floor.navmesh.locate(
            at.tolist(), height_m=passage.length_m if kind == "ladder" else 1.0
        )
        seen[kind] += 1
        rows.append(
            (
                f"{kind} {seen[kind]}",
                kind,
                part,
                site.places[site.place_of[found[0]]] if found else "",
                *at,
                passage.width_m,
                passage.length_m,
            )
        )
    return pd.DataFrame(
        rows, columns=["passage", "kind", "part", "area", "x", "y", "z", "width_m", "length_m"]
    ).round(2)


def _kind(installation: Installation, passage: Passage, lintel: int) -> str:
    if not passage.cross_sections:
        return "ladder"
    if passage.is_stair:
        return "stair"
    if passage.length_m >= _SHORTEST_BRIDGE_M and _stands_alone(installation, passage):
        return "bridge"
    return "door" if lintel >= 0 else "walkway"


def _lintel(passage: Passage, sight: Sight) -> int:
    """The part that spans a short bottleneck at a door's height, or -1."""
    if not passage.cross_sections or passage.width_m > _WIDEST_DOOR_M:
        return -1
    cross_section = min(passage.cross_sections, key=lambda cross_section: cross_section.width_m)
    tight = [other.middle for other in passage.cross_sections if other.width_m < cross_section.width_m + 0.1]
    if np.linalg.norm(np.ptp(tight, axis=0)) > _DOORWAY_M:
        return -1
    dx, dy, _ = (cross_section.ends[1] - cross_section.ends[0]) / cross_section.width_m
    feet = cross_section.middle + np.linspace(-0.4, 0.4, 17)[:, None] * [-dy, dx, 0]
    return min(sight.first_hit(np.add(at, [0, 0, 1]), np.add(at, [0, 0, _HIGHEST_LINTEL_M])) for at in feet)[
        1
    ]


def _stands_alone(installation: Installation, passage: Passage) -> bool:
    """Whether most of it has no floor on either side."""
    flanked = 0
    for cross_section in passage.cross_sections:
        across = (cross_section.ends[1] - cross_section.ends[0]) * _BESIDE_M / cross_section.width_m
        found = (
            installation.floor.navmesh.locate(point.tolist())
            for point in (cross_section.ends[0] - across, cross_section.ends[1] + across)
        )
        flanked += any(
            spot and installation.site.connected[spot[0]] and spot[0] not in passage.polygons
            for spot in found
        )
    return flanked < len(passage.cross_sections) / 2
