"""A drawn layout as GLB files, one for each group."""

import re
from collections import Counter

import numpy as np

from ..parts import Model

LAYOUT_MARK = "Musterline layout"


def glb_files(model: Model) -> dict[str, bytes]:
    """Return the GLB files, with y up as glTF requires. Each part is named by its tag, under its layer."""
    import trimesh

    scenes: dict[str, trimesh.Scene] = {}
    seen: Counter[str] = Counter()
    for part in model.parts:
        group, layer = part.layers
        scene = scenes.setdefault(
            re.sub(r"[^\w.-]+", "-", group) + ".glb", trimesh.Scene(metadata={"made_from": LAYOUT_MARK})
        )
        points = (part.triangles.reshape(-1, 3)[:, [0, 2, 1]] * [1, 1, -1]).round(4) + 0.0
        vertices, faces = np.unique(points, axis=0, return_inverse=True)
        mesh = trimesh.Trimesh(vertices, faces.reshape(-1, 3), process=False)
        material = trimesh.visual.material.PBRMaterial(
            baseColorFactor=[*part.colour, 255], metallicFactor=0.0
        )
        mesh.visual = trimesh.visual.TextureVisuals(material=material)
        if layer not in scene.graph.nodes:
            scene.graph.update(layer)
        seen[part.name] += 1
        name = f"{part.name} ({layer} {seen[part.name]})"
        scene.add_geometry(mesh, node_name=name, geom_name=name, parent_node_name=layer)
    return {name: trimesh.exchange.gltf.export_glb(scene) for name, scene in scenes.items()}
