"""Floor that a station's shape covers by overhanging its wall. Nobody musters there."""

import numpy as np

from ...core.arrays import Flags, Floats, Ints
from ...geometry.navmesh.mesh import NavMesh
from ...geometry.routing.cross_sections import find_cross_sections

# An overhang has less than this share of the floor of the station's largest piece, and less than this depth.
_LARGEST_SHARE, _DEEPEST_M = 0.5, 1.5
_MOUTH_M = 0.4


def find_overhangs(navmesh: NavMesh, necks: Floats, place_of: Ints, first_station: int, places: int) -> Flags:
    """They are thin strips that lie open to other floor, and join the station only by a door, if at all."""
    edges, in_station = navmesh.edges, (place_of >= first_station) & (place_of < places)
    portal, own = edges["twin"] >= 0, place_of[edges["polygon"]] == place_of[edges["beyond"]]
    in_neck = np.zeros(len(edges), np.bool_)
    for cross_section in find_cross_sections(navmesh, necks, in_station):
        in_neck[list(cross_section.edges)] = in_neck[edges["twin"][list(cross_section.edges)]] = True
    piece = navmesh.components(own & ~in_neck & in_station[edges["polygon"]])
    area_m2, lengths_m = np.bincount(piece, navmesh.polygons["area"]), np.hypot(edges["dx"], edges["dy"])
    open_m, joined_m = (
        np.bincount(piece[edges["polygon"]], lengths_m * kind) for kind in (portal & ~own, own & in_neck)
    )
    largest_m2 = np.zeros(places + 1)
    np.maximum.at(largest_m2, place_of, area_m2[piece])
    strip = (area_m2 < _DEEPEST_M * open_m) & (open_m > 2 * joined_m)
    # So is the mouth of its door. People would otherwise arrive without passing the door.
    strip |= (area_m2 < _MOUTH_M * open_m) & (open_m > 1.02 * joined_m)
    return np.asarray(in_station & strip[piece] & (area_m2[piece] < _LARGEST_SHARE * largest_m2[place_of]))
