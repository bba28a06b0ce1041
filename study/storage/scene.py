"""What pictures need of the geometry, kept with the results so that a folder can be viewed on its own."""

import io
import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import shapely

from ...core.arrays import Flags, Floats, Ints
from ...core.errors import InputError
from ...geometry.navmesh.mesh import NavMesh
from ...geometry.zones import Zone
from ..input.schema.muster_keys import Blockage
from ..site.installation import Installation
from .results import Results, attachment

SCENE = "scene.npz"
_SMALLEST_DECK_M2 = 25.0
_DECKS_APART_M = 1.5


@dataclass(frozen=True)
class Deck:
    platform: str
    z: float
    low: Floats  # in plan
    high: Floats
    areas: list[str]


@dataclass(frozen=True)
class Scene:
    triangles: Floats
    colours: Ints
    navmesh: NavMesh
    connected: Flags
    cut_off: Flags
    place_of: Ints
    time_to_muster_s: Floats  # at each polygon's centre
    places: list[dict[str, Any]]

    @classmethod
    def of(cls, results: Results) -> Self:
        data = attachment(results, SCENE)
        if data is None:
            raise InputError(
                "these results have no 3D model to show. "
                "Run `musterline muster` or `run` on a study with [geometry]."
            )
        with np.load(io.BytesIO(data)) as stored:
            # An older folder tells only stairs from level floor.
            gait = "gait" if "gait" in stored else "stair"
            navmesh = NavMesh(*(stored[name] for name in ("vertices", "corners", "starts", gait)))
            by_polygon = (stored[name] for name in ("connected", "cut_off", "place_of", "time_to_muster_s"))
            return cls(
                stored["triangles"] + stored["origin"],
                stored["colours"],
                navmesh,
                *by_polygon,
                json.loads(str(stored["places"])),
            )  # type: ignore[call-arg]

    @cached_property
    def platforms(self) -> dict[str, tuple[Floats, Floats]]:
        """The box round the floor of each platform's areas; round all floor if no area names a platform."""
        names = np.array([*(place["platform"] for place in self.places), ""], object)[self.place_of]
        floor = self.connected | (self.cut_off & (self.place_of < len(self.places)))
        chosen = {name: floor & (names == name) for name in sorted(set(names[floor]) - {""})} or {"": floor}
        corners = {
            name: self.navmesh.vertices[self.navmesh.corners[own[self.navmesh.edges["polygon"]]]]
            for name, own in chosen.items()
        }
        return {name: (points.min(axis=0), points.max(axis=0)) for name, points in corners.items()}

    @cached_property
    def decks(self) -> list[Deck]:
        """Each platform's levels of much floor, from below."""
        centres, areas = self.navmesh.centres, self.navmesh.polygons["area"]
        decks = []
        for platform, (low, high) in self.platforms.items():
            level = (
                ((centres >= low - 0.01) & (centres <= high + 0.01)).all(axis=1)
                & ~self.navmesh.stair
                & (self.connected | self.cut_off)
            )
            heights, index = np.unique(centres[level, 2].round(1), return_inverse=True)
            sizes = np.bincount(index, areas[level])
            found: list[float] = []
            for k in np.argsort(-sizes, kind="stable"):
                if (not found or sizes[k] >= max(_SMALLEST_DECK_M2, 0.1 * sizes.max())) and all(
                    abs(heights[k] - z) > _DECKS_APART_M for z in found
                ):
                    found.append(float(heights[k]))
            for z in sorted(found):
                there = np.bincount(
                    self.place_of[level & (np.abs(centres[:, 2] - z) < 0.5)], minlength=len(self.places)
                )
                tags = [
                    place["tag"]
                    for place, count in zip(self.places, there, strict=False)
                    if count and place["platform"] == platform
                ]
                decks.append(Deck(platform, z, low[:2], high[:2], tags))
        return decks


def outline(zone: Zone) -> dict[str, Any]:
    return {
        "outline": shapely.get_coordinates(zone.footprint.exterior).tolist(),
        "z_min": zone.bottom_m,
        "z_max": zone.top_m,
    }


def blockage_outlines(installation: Installation, blockages: Sequence[Blockage]) -> list[dict[str, Any]]:
    return [
        {
            "tag": one.tag,
            "from_s": one.from_s,
            "until_s": one.until_s,
            **outline(installation.shapes.zone_of(one)),
        }
        for one in blockages
    ]


def scene_bytes(installation: Installation) -> bytes:
    navmesh, site, parts = installation.floor.navmesh, installation.site, installation.structure.model.parts
    times_s = site.times_to_muster_s(np.arange(len(navmesh)), navmesh.centres)
    places = [
        {
            "tag": place.tag,
            "platform": place.platform,
            "role": getattr(place, "role", ""),
            **outline(installation.shapes.zones[place.tag]),
        }
        for place in installation.study.places
    ]
    origin = np.median(navmesh.vertices, axis=0).round()
    buffer = io.BytesIO()
    np.savez_compressed(
        buffer,
        origin=origin,
        triangles=(np.concatenate([part.triangles for part in parts]) - origin).astype(np.float32),
        colours=np.repeat(
            np.array([part.colour for part in parts], np.uint8),
            [len(part.triangles) for part in parts],
            axis=0,
        ),
        vertices=navmesh.vertices,
        corners=navmesh.corners,
        starts=navmesh.starts,
        stair=navmesh.stair,
        gait=navmesh.gait,
        connected=site.connected,
        cut_off=installation.floor_account.cut_off,
        place_of=site.place_of,
        time_to_muster_s=times_s,
        places=json.dumps(places),
    )
    return buffer.getvalue()
