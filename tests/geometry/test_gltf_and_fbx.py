import base64
import json
import struct

import numpy as np
import pytest
import trimesh
from hypothesis import given, settings
from hypothesis import strategies as st
from musterline.core.errors import InputError
from musterline.geometry.readers.gltf import buffer_files
from musterline.geometry.readers.model_files import read_content, read_model
from support import sample

SQUARE = np.array([[0, 0, 0], [4, 0, 0], [4, 3, 0], [0, 3, 0]], np.float32)
CORNERS = np.array([0, 1, 2, 0, 2, 3], np.uint16)
KINDS = {"int16": 5122, "uint16": 5123, "float32": 5126}


class Gltf:
    def __init__(self):
        self.data, self.views, self.accessors = b"", [], []

    def view(self, data, **keys):
        self.views.append({"buffer": 0, "byteOffset": len(self.data), "byteLength": len(data), **keys})
        self.data += data + b"\0" * (-len(data) % 4)
        return len(self.views) - 1

    def add(self, array, stored=True, **keys):
        kind = "SCALAR" if array.ndim == 1 else f"VEC{array.shape[1]}"
        place = {"bufferView": self.view(array.tobytes())} if stored else {}
        self.accessors.append(
            {"count": len(array), "type": kind, "componentType": KINDS[array.dtype.name], **place, **keys}
        )
        return len(self.accessors) - 1

    def write(self, folder, position=None, primitive=(), **keys):
        position = self.add(SQUARE) if position is None else position
        uri = "data:application/octet-stream;base64," + base64.b64encode(self.data).decode()
        header = {
            "asset": {"version": "2.0"},
            "buffers": [{"uri": uri, "byteLength": len(self.data)}],
            "bufferViews": self.views,
            "accessors": self.accessors,
            "meshes": [
                {"primitives": [{"attributes": {"POSITION": position}, "mode": 6, **dict(primitive)}]}
            ],
            "nodes": [{"name": "wall", "mesh": 0}],
        }
        (folder / "m.gltf").write_text(json.dumps(header | keys))
        return folder / "m.gltf"


def bounds(part):
    return [*part.triangles.min(axis=(0, 1)), *part.triangles.max(axis=(0, 1))]


def stored_as(how, file):
    if how == "strip":
        return file.add(SQUARE[[0, 1, 3, 2]]), {"mode": 5}
    if how == "sparse":
        rows = {"bufferView": file.view(bytes([1, 2, 3])), "componentType": 5121}
        sparse = {"count": 3, "indices": rows, "values": {"bufferView": file.view(SQUARE[1:].tobytes())}}
        return file.add(SQUARE, False, sparse=sparse), {}
    if how == "interleaved":
        view = file.view(np.hstack([SQUARE + 9, SQUARE]).tobytes(), byteStride=24)
        return file.add(SQUARE, False, bufferView=view, byteOffset=12), {}
    if how == "draco":
        import DracoPy

        packed = DracoPy.encode(SQUARE, CORNERS.reshape(-1, 3), quantization_bits=24)
        draco = {"bufferView": file.view(packed), "attributes": {"POSITION": 0}}
        return file.add(SQUARE, False), {"mode": 4, "extensions": {"KHR_draco_mesh_compression": draco}}
    if how == "meshopt":
        import meshopt

        views = []
        for array, mode, size in ((SQUARE, "ATTRIBUTES", 12), (CORNERS, "TRIANGLES", 2)):
            views.append(file.view(meshopt.encode_gltf_buffer(array, mode)))
            packed = file.views[-1] | {"mode": mode, "byteStride": size, "count": len(array)}
            file.views[-1] = {"buffer": 1, "extensions": {"EXT_meshopt_compression": packed}}
        indices = file.add(CORNERS, False, bufferView=views[1])
        return file.add(SQUARE, False, bufferView=views[0]), {"mode": 4, "indices": indices}
    return file.add(SQUARE), {}


@pytest.mark.parametrize("how", ["fan", "strip", "sparse", "interleaved", "draco", "meshopt"])
def test_a_wall_is_the_same_however_gltf_stores_it(tmp_path, how):
    file = Gltf()
    (wall,) = read_content(file.write(tmp_path, *stored_as(how, file))).parts
    assert bounds(wall) == pytest.approx([0, 0, 0, 4, 3, 0], abs=1e-5)
    assert trimesh.triangles.cross(wall.triangles) == pytest.approx(np.array([[0, 0, 12]] * 2), abs=1e-4)
    assert wall.triangles.mean(axis=(0, 1)) == pytest.approx([2, 1.5, 0], abs=1e-5)


def test_normalised_instances_are_turned_scaled_and_moved(tmp_path):
    file = Gltf()
    position = file.add(np.int16((SQUARE > 0) * 32767), normalized=True)
    moves = {
        "TRANSLATION": file.add(np.float32([[0, 0, 0], [10, 0, 0]])),
        "ROTATION": file.add(np.float32([[0, 0, 0, 1], [0, 0, 0.5**0.5, 0.5**0.5]])),
        "SCALE": file.add(np.float32([[1, 1, 1], [5, 2, 1]])),
    }
    node = {
        "mesh": 0,
        "translation": [0, 0, 7],
        "extensions": {"EXT_mesh_gpu_instancing": {"attributes": moves}},
    }
    (part,) = read_content(file.write(tmp_path, position, nodes=[node])).parts
    assert bounds(part) == pytest.approx([0, 0, 7, 10, 5, 7])
    assert part.triangles[2:, :, 0].min() == pytest.approx(8)


@settings(max_examples=10, derandomize=True, deadline=None)
@given(st.integers(0, 10**6))
def test_nested_transforms_agree_with_trimesh(tmp_path_factory, seed):
    random, scene, parent = np.random.default_rng(seed), trimesh.Scene(), None
    for name in "abc":
        matrix = trimesh.transformations.compose_matrix(
            scale=random.choice([-2, 1, 3], 3), angles=random.random(3) * 6, translate=random.random(3) * 9
        )
        parent = scene.add_geometry(trimesh.creation.box(), name, parent_node_name=parent, transform=matrix)
    scene.export(path := tmp_path_factory.mktemp("glb") / "m.glb")
    for part in read_content(path).parts:
        expected = trimesh.creation.box().apply_transform(scene.graph[part.name][0])
        assert bounds(part) == pytest.approx(expected.bounds.ravel(), abs=1e-4)
        assert trimesh.triangles.mass_properties(part.triangles).volume == pytest.approx(expected.volume)


def test_nodes_of_one_name_all_match_and_what_is_left_out_is_named(tmp_path):
    hidden = {"name": "old", "mesh": 0, "extensions": {"KHR_node_visibility": {"visible": False}}}
    nodes = [{"name": name, "mesh": 0} for name in ("Door", "Door", "deck", "option B")]
    nodes += [hidden, {"name": "rail", "mesh": 1}]
    meshes = [{"primitives": [{"attributes": {"POSITION": 0}, "mode": mode}]} for mode in (6, 3)]
    scenes = [{"nodes": [3]}, {"nodes": [0, 1, 2, 4, 5]}]
    model = read_model(Gltf().write(tmp_path, nodes=nodes, meshes=meshes, scenes=scenes, scene=1))
    assert [part.passable for part in model.select([], [], ["Door"]).parts] == [True, True, False]
    assert [part.passable for part in model.select([], [], ["Door_1"]).parts] == [False, True, False]
    assert [warning.rpartition(": ")[2] for warning in model.warnings] == ["old.", "rail.", "option B."]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"extensionsRequired": ["ACME_solids"]}, "ACME_solids"),
        ({"meshes": {"wall": {}}}, "glTF 1.0.*gltf-pipeline"),
        ({"buffers": [{"uri": "lost.bin"}]}, "lost.bin.*Copy"),
        ({"nodes": [{"children": [0]}], "scenes": [{"nodes": [0]}]}, "contains itself"),
    ],
)
def test_faulty_gltf_names_the_cause(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        read_model(Gltf().write(tmp_path, **keys))


def test_a_buffer_beside_the_model_is_read_and_listed(tmp_path):
    (tmp_path / "a b.bin").write_bytes(SQUARE.tobytes())
    path = Gltf().write(tmp_path, buffers=[{"uri": "a%20b.bin"}])
    assert bounds(read_content(path).parts[0]) == [0, 0, 0, 4, 3, 0]
    assert buffer_files(path) == [tmp_path / "a b.bin"]


def test_gltfpack_s_two_forms_give_the_same_triangles():
    packed, plain = (
        read_model(sample(f"level-{form}.glb")).solid_triangles() for form in ("meshopt", "quantised")
    )
    # Compression may start a triangle at another corner.
    assert np.sort(packed, axis=1) == pytest.approx(np.sort(plain, axis=1), abs=1e-5)


def fbx_records(up, sign):
    """An L of 36 m2 in millimetres, placed twice under a parent, and once more but hidden."""

    def properties(**values):
        rows = [("P", [key.replace("_", " "), "", "", "", *value], []) for key, value in values.items()]
        return [("Properties70", [], rows)]

    def model(number, name, **values):
        return "Model", [number, ("Model", name), "Mesh"], properties(**values)

    points = [
        float(1000 * v) for xy in [(10, 0), (10, 2), (2, 2), (2, 10), (0, 10), (0, 0)] for v in (*xy, 0)
    ]
    arrays = [("Vertices", [points], []), ("PolygonVertexIndex", [[0, 1, 2, 3, 4, -6]], [])]
    objects = [
        ("Geometry", [1, ("Geometry", "plate"), "Mesh"], arrays),
        model(2, "Module", Lcl_Translation=[0.0, 0.0, 5000.0], GeometricTranslation=[9e4, 0.0, 0.0]),
        model(3, "Deck"),
        model(4, "Deck", Lcl_Rotation=[0.0, 0.0, 90.0], GeometricTranslation=[20000.0, 0.0, 0.0]),
        model(5, "Old", Visibility=[0.0]),
    ]
    links = [("C", ["OO", *pair], []) for pair in [(2, 0), (3, 2), (4, 2), (5, 0), (1, 3), (1, 4), (1, 5)]]
    axes = {"UpAxis": [up], "UpAxisSign": [sign], "FrontAxis": [3 - up], "CoordAxis": [0]}
    settings = properties(**axes, UnitScaleFactor=[0.1])
    return [("GlobalSettings", [], settings), ("Objects", [], objects), ("Connections", [], links)]


def fbx_text(records):
    def text(value):
        if isinstance(value, list):
            return f"*{len(value)} {{\na: {','.join(map(str, value))}\n}}"
        return json.dumps("::".join(value) if isinstance(value, tuple) else value)

    return "".join(
        f"{name}: {', '.join(map(text, values))}" + (f" {{\n{fbx_text(inner)}}}\n" if inner else "\n")
        for name, values, inner in records
    )


def fbx_bytes(records, start):
    def packed(value):
        if isinstance(value, list):
            data = np.array(value, "<f8" if isinstance(value[0], float) else "<i4")
            return struct.pack("<cIII", data.dtype.char.encode(), len(data), 0, data.nbytes) + data.tobytes()
        if isinstance(value, str | tuple):
            data = (value if isinstance(value, str) else "\0\1".join(value[::-1])).encode()
            return struct.pack("<cI", b"S", len(data)) + data
        return (
            struct.pack("<cd", b"D", value) if isinstance(value, float) else struct.pack("<cq", b"L", value)
        )

    out = b""
    for name, values, inner in records:
        data = b"".join(map(packed, values))
        end = start + len(out) + 13 + len(name) + len(data)
        below = fbx_bytes(inner, end) if inner else b""
        out += struct.pack("<IIIB", end + len(below), len(values), len(data), len(name))
        out += name.encode() + data + below
    return out + bytes(13)


@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize(
    ("up", "sign", "second"),
    [(2, 1, [-10, 20, 5, 0, 30, 5]), (1, 1, [-10, -5, 20, 0, -5, 30]), (2, -1, [-10, -30, -5, 0, -20, -5])],
)
def test_fbx_units_axes_instances_and_geometric_transforms(tmp_path, binary, up, sign, second):
    records, path = fbx_records(up, sign), tmp_path / "m.fbx"
    head = b"Kaydara FBX Binary  \0\x1a\0" + struct.pack("<I", 7400)
    data = (
        head + fbx_bytes(records, 27) if binary else f"; FBX 7.4.0 project file\n{fbx_text(records)}".encode()
    )
    path.write_bytes(data)
    model = read_model(path)
    assert [(part.name, part.matches("module")) for part in model.parts] == [("Deck", True)] * 2
    assert bounds(model.parts[1]) == pytest.approx(second, abs=1e-5)
    assert trimesh.triangles.area(model.solid_triangles()).sum() == pytest.approx(72)
    assert model.warnings == ["m.fbx: left out 1 item (marked as invisible): Old."]
    path.write_bytes(data[:-40])
    with pytest.raises(InputError, match="cut short"):
        read_model(path)
