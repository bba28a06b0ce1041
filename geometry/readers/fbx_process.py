"""A script that reads an FBX file with ufbx and writes its nodes and meshes to standard output, pickled.

The Python binding of ufbx 0.0.5 miscounts references, and crashes when its objects are freed. So it has a
process of its own, in which they are never freed.
"""

import ctypes
import gc
import os
import pickle
import sys
from array import array
from itertools import chain
from typing import Any


def _held(thing: Any) -> Any:
    ctypes.pythonapi.Py_IncRef(ctypes.py_object(thing))
    return thing


def _describe(data: bytes) -> dict[str, Any]:
    import ufbx

    try:
        scene = _held(
            ufbx.load_memory(
                data,
                ignore_animation=True,
                ignore_embedded=True,
                index_error_handling=ufbx.IndexErrorHandling.ABORT_LOADING,
            )
        )
    except ufbx.UfbxError as error:
        return {"error": type(error).__name__}
    nodes, meshes = [], {}
    for node in map(_held, _held(scene.nodes)):
        above, parent, mesh = [], _held(node.parent), _held(node.mesh)
        while parent is not None and not parent.is_root:
            above.append(parent.name)
            parent = _held(parent.parent)
        number = None if mesh is None else mesh.typed_id
        if mesh is not None and number not in meshes:
            meshes[number] = (
                array("d", chain.from_iterable(_held(mesh.vertices))),
                array("q", _held(mesh.vertex_indices)),
                array("q", chain.from_iterable(_held(mesh.faces))),
            )
        names = [node.name or str(node.typed_id), "" if mesh is None else mesh.name, *above]
        matrix = [tuple(column) for column in node.geometry_to_world]
        nodes.append((names, node.attrib_type.name, node.visible, number, matrix))
    settings = _held(scene.settings)
    return {"nodes": nodes, "meshes": meshes, "up": int(settings.axes.up), "unit_m": settings.unit_meters}


if __name__ == "__main__":
    gc.disable()
    pickle.dump(_describe(sys.stdin.buffer.read()), sys.stdout.buffer)
    sys.stdout.buffer.flush()
    os._exit(0)
