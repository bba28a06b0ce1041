"""glTF and GLB. Read here, since trimesh drops fans, sparse accessors and instances without a word."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.errors import InputError
from ..parts import STEEL_GREY, Colour, Part, check_size
from .content import HIDDEN, LINES, FileContent, transformed
from .gltf_data import MESHOPT, GltfData

_DRACO, _INSTANCING, _VISIBILITY = (
    "KHR_draco_mesh_compression",
    "EXT_mesh_gpu_instancing",
    "KHR_node_visibility",
)
_READ = (_DRACO, _INSTANCING, _VISIBILITY, *MESHOPT, "KHR_mesh_quantization")
# An extension with one of these words in its name changes no shape.
_LOOKS = ("material", "texture", "light", "technique", "animation", "xmp")
_TRIANGLES, _STRIP, _FAN = 4, 5, 6
_MOST_VISITS = 5_000_000
# A primitive's vertices, its triangles' corners and its colour. Points and lines have no triangles.
_Primitive = tuple[Floats, Ints, Colour]


def read_gltf(path: Path) -> FileContent:
    return gltf_content(GltfData(path.read_bytes(), path.parent))


def buffer_files(path: Path) -> list[Path]:
    """The other files that hold a model's triangles. If the model is damaged, its reader will say so."""
    if path.suffix.lower() in (".gltf", ".glb"):
        with suppress(InputError, ValueError, AttributeError, TypeError, OSError, RecursionError):
            return GltfData(path.read_bytes(), path.parent).buffer_files()
    return []


def gltf_content(file: GltfData) -> FileContent:
    for name in file.header.get("extensionsRequired", ()):
        if name not in _READ and not any(word in name.lower() for word in _LOOKS):
            raise InputError(f"it needs the extension {name}, which cannot be read. Export it without that.")
    if not file.header.get("nodes"):
        file.header["nodes"] = [{"mesh": k} for k in range(len(file.header.get("meshes", ())))]
        file.header["scenes"] = []
    nodes = file.header["nodes"]
    names = _names(nodes)
    meshes: dict[tuple[int, tuple[float, ...]], list[_Primitive]] = {}
    parts, skipped, seen, count = [], defaultdict(list), set(), 0
    for number, matrix, above, visible in _walk(file, names):
        seen.add(number)
        node = nodes[number]
        if "mesh" not in node:
            continue
        mesh = file.item("meshes", node["mesh"])
        name, *others = names[number]
        if not visible:
            skipped[HIDDEN].append(name)
            continue
        weights = tuple(node.get("weights", mesh.get("weights", ())))
        if (key := (node["mesh"], weights)) not in meshes:
            meshes[key] = [_primitive(file, one, weights) for one in mesh["primitives"]]
        layers = tuple(filter(None, (mesh.get("name"), *others, *above)))
        copies = _copies(file, node, matrix)
        for vertices, faces, colour in meshes[key]:
            count += len(faces) * len(copies)
            check_size(count)
            if len(faces) and len(copies):
                parts.append(Part(name, transformed(vertices, faces, copies), layers, colour))
            else:
                skipped[LINES].append(name)
    skipped["outside the file's default scene"] = [
        names[k][0] for k, node in enumerate(nodes) if "mesh" in node and k not in seen
    ]
    return FileContent(parts, unit_m=1.0, up="y", skipped=dict(skipped))


def _names(nodes: list[dict[str, Any]]) -> list[tuple[str, ...]]:
    """Each node's name. The second node named Door is also Door_1, so that a study can choose just one."""
    from trimesh.util import unique_name

    written = [str(node.get("name") or k) for k, node in enumerate(nodes)]
    real, used, names = set(written), set[str](), list[tuple[str, ...]]()
    counts: dict[str | None, int] = {}
    for name in written:
        used.add(alias := unique_name(name, used, counts=counts))
        names.append((name,) if alias in real else (name, alias))
    return names


def _walk(
    file: GltfData, names: list[tuple[str, ...]]
) -> Iterator[tuple[int, Floats, tuple[str, ...], bool]]:
    """Each node of the default scene, with its place, the names above it, and whether it is shown."""
    if file.header.get("scenes"):
        roots = file.item("scenes", file.header.get("scene", 0)).get("nodes", [])
    else:
        children = {child for node in file.header["nodes"] for child in node.get("children", ())}
        roots = [k for k in range(len(names)) if k not in children]
    waiting: list[tuple[int, Floats, tuple[int, ...], bool]] = [(k, np.eye(4), (), True) for k in roots[::-1]]
    for _ in range(_MOST_VISITS):
        if not waiting:
            return
        number, matrix, above, visible = waiting.pop()
        node = file.item("nodes", number)
        if number in above:
            raise InputError(f"node '{names[number][0]}' contains itself. Export the file again.")
        if "matrix" in node:
            matrix = matrix @ np.array(node["matrix"], np.float64).reshape(4, 4).T
        elif node.keys() & {"translation", "rotation", "scale"}:
            matrix = matrix @ _matrices(1, node)[0]
        visible = visible and node.get("extensions", {}).get(_VISIBILITY, {}).get("visible", True)
        yield number, matrix, tuple(name for k in above for name in names[k]), visible
        waiting += [(child, matrix, (number, *above), visible) for child in node.get("children", [])[::-1]]
    raise InputError(f"it places over {_MOST_VISITS:,} nodes, which is the limit. Export a smaller part.")


def _matrices(count: int, moves: dict[str, Any]) -> Floats:
    matrices = np.zeros((count, 4, 4)) + np.eye(4)
    if "rotation" in moves:
        from scipy.spatial.transform import Rotation

        matrices[:, :3, :3] = Rotation.from_quat(np.array(moves["rotation"], np.float64)).as_matrix()
    if "scale" in moves:
        matrices[:, :3, :3] *= np.reshape(moves["scale"], (count, 1, 3))
    matrices[:, :3, 3] = moves.get("translation", 0)
    return matrices


def _copies(file: GltfData, node: dict[str, Any], matrix: Floats) -> Floats:
    attributes = node.get("extensions", {}).get(_INSTANCING, {}).get("attributes", {})
    moves = {key.lower(): file.accessor(attributes[key]) for key in attributes if not key.startswith("_")}
    return matrix @ _matrices(max(map(len, moves.values())), moves) if moves else matrix[None]


def _primitive(file: GltfData, primitive: dict[str, Any], weights: tuple[float, ...]) -> _Primitive:
    mode, position = primitive.get("mode", _TRIANGLES), primitive["attributes"].get("POSITION")
    if position is None or mode not in (_TRIANGLES, _STRIP, _FAN):
        return np.empty((0, 3)), np.empty((0, 3), np.int64), STEEL_GREY
    if draco := primitive.get("extensions", {}).get(_DRACO):
        import DracoPy

        mesh = DracoPy.decode(bytes(file.view(draco["bufferView"])))
        stored = mesh.get_attribute_by_unique_id(draco["attributes"]["POSITION"])["data"]
        vertices, order, mode = file.accessor(position, stored), np.ravel(mesh.faces), _TRIANGLES
    else:
        vertices = file.accessor(position)
        indexed = "indices" in primitive
        order = file.accessor(primitive["indices"])[:, 0] if indexed else np.arange(len(vertices))
    vertices = vertices.astype(np.float64)
    for weight, target in zip(weights, primitive.get("targets", ()), strict=False):
        if weight and "POSITION" in target:
            vertices += weight * file.accessor(target["POSITION"])
    if mode == _TRIANGLES:
        faces = order.reshape(-1, 3)
    else:
        k = np.arange(len(order) - 2)
        corners = (k, k + 1 + k % 2, k + 2 - k % 2) if mode == _STRIP else (0 * k, k + 1, k + 2)
        faces = order[np.stack(corners, axis=1)]
    if len(faces) and not vertices.any():
        raise InputError(
            "a mesh has no coordinates, as if they were compressed in an unknown way. Export it again."
        )
    return vertices, faces, _colour(file, primitive)


def _colour(file: GltfData, primitive: dict[str, Any]) -> Colour:
    material = file.item("materials", primitive["material"]) if "material" in primitive else {}
    shares = material.get("pbrMetallicRoughness", {}).get("baseColorFactor")
    if shares is None and "COLOR_0" in primitive["attributes"] and not primitive.get("extensions"):
        first = file.accessor(primitive["attributes"]["COLOR_0"])[0]
        shares = first if first.dtype.kind == "f" else first / np.iinfo(first.dtype).max
    if shares is None:
        return STEEL_GREY
    red, green, blue = (round(255 * min(1.0, max(0.0, float(share)))) for share in shares[:3])
    return red, green, blue
