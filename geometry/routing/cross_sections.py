"""Cross-sections: the floor's necks, as the portals that lie along them. Anyone passing crosses them."""

from dataclasses import dataclass

import numpy as np
import shapely

from ...core.arrays import Flags, Floats
from ..navmesh.mesh import NavMesh

_ON_THE_NECK_M = 3e-4
_SAME_LEVEL_M = 0.7


@dataclass(frozen=True)
class CrossSection:
    edges: tuple[int, ...]  # all crossed in the same direction, the longest first
    ends: Floats  # (2, 3)
    width_m: float  # of the navmesh

    @property
    def middle(self) -> Floats:
        return np.asarray(self.ends.mean(axis=0))


def find_cross_sections(navmesh: NavMesh, necks: Floats, floor: Flags) -> list[CrossSection]:
    """Those on `floor`, of a navmesh that has been cut along the necks."""
    edges = navmesh.edges
    portals = np.flatnonzero((edges["twin"] >= 0) & floor[edges["polygon"]] & floor[edges["beyond"]])
    starts, ends = navmesh.vertices[navmesh.corners[portals]], navmesh.vertices[navmesh.ends[portals]]
    tree = shapely.STRtree(np.asarray(shapely.points((starts + ends)[:, :2] / 2)))
    neck, row = tree.query(shapely.linestrings(necks[..., :2]), "dwithin", _ON_THE_NECK_M)
    across = (necks[:, 1] - necks[:, 0])[:, :2]
    widths_m = np.linalg.norm(across, axis=1)
    way, (dx, dy) = across[neck] / widths_m[neck, None], (ends - starts)[row, :2].T
    along, aside = way[:, 0] * dx + way[:, 1] * dy, way[:, 0] * dy - way[:, 1] * dx
    level = np.abs(starts[row, 2] - necks[neck, :, 2].mean(axis=1)) < _SAME_LEVEL_M
    on = np.flatnonzero((along > 0) & (np.abs(aside) < np.minimum(2 * _ON_THE_NECK_M, along)) & level)
    on = on[np.lexsort((-along[on], neck[on]))]
    return [
        CrossSection(tuple(portals[row[own]].tolist()), necks[neck[own[0]]], float(widths_m[neck[own[0]]]))
        for own in np.split(on, np.flatnonzero(np.diff(neck[on])) + 1)
        if len(own) and along[own].sum() > 0.9 * widths_m[neck[own[0]]]
    ]
