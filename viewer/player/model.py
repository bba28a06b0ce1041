"""The installation as the player draws it: few enough triangles for a browser, with its decks and tags."""

from typing import Any

import numpy as np

from ...core.arrays import Floats, Ints
from ...study.storage.scene import Scene
from .packing import centimetres, packed

MOST_TRIANGLES = 150_000
_FINEST_M = 0.01
# Three numbers of cells must fit in one 64-bit integer.
_MOST_CELLS = 2**20


def model_block(scene: Scene, origin: Floats) -> tuple[str, list[str]]:
    """The packed model, and what the reader must be told about it."""
    vertices, faces, kept, cell_m = reduced(scene.triangles, MOST_TRIANGLES)
    notes = []
    if len(scene.triangles) > MOST_TRIANGLES:
        notes.append(
            f"The model has {len(scene.triangles):,} triangles, and the player draws {len(faces):,}. Details "
            f"smaller than about {cell_m:.2g} m are moved or left out. The results come from the whole model."
        )
    boxes = np.array(list(scene.platforms.values())) - origin
    facts = {
        "low": boxes[:, 0].min(axis=0),
        "high": boxes[:, 1].max(axis=0),
        "decks": [
            {
                "name": f"{deck.platform} {deck.z:+g} m".strip(),
                "low": np.append(deck.low, deck.z) - origin,
                "high": np.append(deck.high, deck.z) - origin,
            }
            for deck in scene.decks
        ],
        "places": [_label(place, origin) for place in scene.places],
    }
    arrays = {
        "vertices": centimetres(vertices, origin),
        "faces": faces,
        "colours": scene.colours[kept, :3].astype(np.uint8),
    }
    return packed(facts, arrays), notes


def _label(place: dict[str, Any], origin: Floats) -> dict[str, Any]:
    middle = np.mean(place["outline"][:-1], axis=0)
    return {
        "tag": place["tag"],
        "station": bool(place["role"]),
        "at": np.append(middle, place["z_min"]) - origin,
        "top": place["z_max"] - origin[2],
    }


def reduced(triangles: Floats, most: int) -> tuple[Floats, Ints, Ints, float]:
    """Merge the corners in each cell of a grid, which grows until few enough triangles are left.

    Returns the vertices, the faces, the triangle that each face comes from, and the size of a cell.
    """
    vertices, kept = triangles.reshape(-1, 3), np.arange(len(triangles))
    faces, low = np.arange(len(vertices)).reshape(-1, 3), vertices.min(axis=0)
    cell_m = max(_FINEST_M, float((vertices.max(axis=0) - low).max()) / (_MOST_CELLS - 1))
    while True:
        cells = ((vertices - low) / cell_m).astype(np.int64) @ [_MOST_CELLS**2, _MOST_CELLS, 1]
        # One real corner stands for its cell, so a level floor stays level.
        _, first, merged = np.unique(cells, return_index=True, return_inverse=True)
        vertices, faces = vertices[first], merged[faces]
        whole = (faces != np.roll(faces, 1, axis=1)).all(axis=1)
        faces, kept = faces[whole], kept[whole]
        if len(faces) <= 3 * most:
            distinct = np.sort(np.unique(np.sort(faces, axis=1), axis=0, return_index=True)[1])
            faces, kept = faces[distinct], kept[distinct]
        if len(faces) <= most:
            used, faces = np.unique(faces, return_inverse=True)
            return vertices[used], faces.reshape(-1, 3), kept, cell_m
        cell_m *= float(np.clip(np.sqrt(len(faces) / most), 1.4, 3.0))
