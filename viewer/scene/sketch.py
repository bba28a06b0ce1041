"""What a picture needs of a model that has no navmesh."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ...core.arrays import Floats, Ints
from ...geometry.parts import Model

_LEVEL_COSINE = 0.99
_SMALLEST_SHARE = 0.1
_DECKS_APART_M = 1.5
_SLAB_M = 0.6


@dataclass(frozen=True)
class Sketch:
    name: str
    triangles: Floats
    colours: Ints
    platforms: dict[str, tuple[Floats, Floats]]  # one without a name, as in a `Scene`
    deck_heights: list[float]

    @classmethod
    def of(cls, model: Model, name: str) -> Self:
        triangles = np.concatenate([part.triangles for part in model.parts])
        colours = np.repeat(
            np.array([part.colour for part in model.parts], np.uint8),
            [len(part.triangles) for part in model.parts],
            axis=0,
        )
        box = triangles.min(axis=(0, 1)), triangles.max(axis=(0, 1))
        return cls(name, triangles, colours, {"": box}, _levels(triangles))


def _levels(triangles: Floats) -> list[float]:
    """The heights with much level surface. Faces may point either way, so the top of a slab is taken."""
    normals = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    level = np.abs(normals[:, 2]) > _LEVEL_COSINE * np.linalg.norm(normals, axis=1)
    heights, index = np.unique(triangles[level, 0, 2].round(2), return_inverse=True)
    sizes = np.bincount(index, np.abs(normals[level, 2]))
    found: list[float] = []
    for k in np.argsort(-sizes, kind="stable"):
        if sizes[k] < _SMALLEST_SHARE * sizes.max():
            break
        top = float(heights[(heights <= heights[k] + _SLAB_M) & (sizes >= sizes[k] / 2)].max())
        if all(abs(top - z) > _DECKS_APART_M for z in found):
            found.append(top + 0.0)
    return sorted(found)
