"""FBX, binary or ASCII, through ufbx."""

import pickle
import subprocess
import sys
from collections import defaultdict
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.errors import InputError
from ..parts import Part, check_size
from . import fbx_process
from .content import HIDDEN, LINES, TRUNCATED, FileContent, Up, transformed, triangulate_faces

# For each up axis other than +y and +z, by ufbx's number: the turn that brings it to +z.
_TURNS = {
    0: [[0, 0, -1], [0, 1, 0], [1, 0, 0]],
    1: [[0, 0, 1], [0, 1, 0], [-1, 0, 0]],
    3: [[1, 0, 0], [0, 0, 1], [0, -1, 0]],
    5: [[1, 0, 0], [0, -1, 0], [0, 0, -1]],
}
_Z_UP = 4


def read_fbx(path: Path) -> FileContent:
    if not find_spec("ufbx"):
        raise ModuleNotFoundError(name="ufbx")
    data = path.read_bytes()
    # ufbx reads an ASCII file that ends between two objects as if it were whole.
    if not data.startswith(b"Kaydara") and data.count(b"{") > data.count(b"}"):
        raise InputError(TRUNCATED)
    command = [sys.executable, "-P", fbx_process.__file__]
    done = subprocess.run(command, input=data, capture_output=True, check=False)
    if done.returncode:
        last = done.stderr.decode(errors="replace").strip().rpartition("\n")[2] or f"code {done.returncode}"
        raise InputError(f"the FBX library stopped ({last}). Export the file again, or convert it to GLB.")
    scene = pickle.loads(done.stdout)
    if scene.get("error") == "UnrecognizedFileFormatError":
        raise InputError("this is not an FBX file. Export it again.")
    if "error" in scene:
        raise InputError(f"the file is damaged or cut short ({scene['error']}). Export it again.")
    return _content(scene)


def _content(scene: dict[str, Any]) -> FileContent:
    turn = np.array(_TURNS.get(scene["up"], np.eye(3)), np.float64)
    meshes = {number: _mesh(*arrays) for number, arrays in scene["meshes"].items()}
    parts, unreadable, skipped, count = [], [], defaultdict(list), 0
    for (name, *others), kind, visible, number, columns in scene["nodes"]:
        layers = tuple(filter(None, others))
        if kind in ("LINE_CURVE", "NURBS_CURVE") or (number is not None and not len(meshes[number][1])):
            skipped[LINES].append(name)
        elif number is None and not kind.startswith(("NURBS", "PROCEDURAL")):
            continue
        elif not visible:
            skipped[HIDDEN].append(name)
        elif number is None:
            unreadable.append(Part(name, np.empty((0, 3, 3)), (kind, *layers)))
        else:
            vertices, faces = meshes[number]
            count += len(faces)
            check_size(count)
            parts.append(Part(name, transformed(vertices, faces, (turn @ np.array(columns).T)[None]), layers))
    up: Up = "z" if scene["up"] in (*_TURNS, _Z_UP) else "y"
    return FileContent(parts, scene["unit_m"], up, unreadable=unreadable, skipped=dict(skipped))


def _mesh(coordinates: Any, indices: Any, spans: Any) -> tuple[Floats, Ints]:
    vertices, corners = np.asarray(coordinates).reshape(-1, 3), np.asarray(indices)
    starts, sizes = np.asarray(spans).reshape(-1, 2).T
    return vertices, triangulate_faces(vertices, corners, starts, sizes)
