"""The numbers in a glTF 2.0 file: its buffers, views and accessors, plain or compressed."""

import base64
import json
import struct
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np
from numpy.typing import NDArray

from ...core.errors import InputError
from ...core.text import decode
from ..parts import check_size
from .content import TRUNCATED

MESHOPT = ("EXT_meshopt_compression", "KHR_meshopt_compression")
_COMPONENTS = {5120: "i1", 5121: "u1", 5122: "<i2", 5123: "<u2", 5124: "<i4", 5125: "<u4", 5126: "<f4"}
_WIDTHS = {"SCALAR": 1, "VEC2": 2, "VEC3": 3, "VEC4": 4}


class GltfData:
    """A glTF or GLB file. `folder` is where the files that it names are."""

    def __init__(self, data: bytes, folder: Path) -> None:
        self._folder, self._binary = folder, memoryview(b"")
        self._buffers: dict[int, memoryview] = {}
        self._views: dict[int, memoryview] = {}
        version = 2
        if data[:4] == b"glTF":
            if len(data) < 20 or len(data) < struct.unpack_from("<I", data, 8)[0]:
                raise InputError(TRUNCATED)
            version, total, size = struct.unpack_from("<III", data, 4)
            data, self._binary = data[20 : 20 + size].rstrip(b"\0"), memoryview(data)[28 + size : total]
        text = decode(data)
        if not text.lstrip().startswith("{"):
            raise InputError("this is not a GLB or glTF file. Export it again.")
        self.header: dict[str, Any] = json.loads(text)
        if version == 1 or isinstance(self.header.get("meshes"), dict):
            raise InputError(
                "this is glTF 1.0, and only 2.0 can be read. "
                "Convert it with: npx gltf-pipeline -i OLD.gltf -o NEW.glb"
            )

    def item(self, kind: str, number: int) -> dict[str, Any]:
        items: list[dict[str, Any]] = self.header.get(kind, [])
        if not 0 <= number < len(items):
            raise InputError(f"it names item {number} of '{kind}', which does not exist. Export it again.")
        return items[number]

    def buffer_files(self) -> list[Path]:
        uris = [buffer.get("uri", "data:") for buffer in self.header.get("buffers", [])]
        return [self._beside(uri) for uri in uris if not uri.startswith("data:")]

    def view(self, number: int) -> memoryview:
        if number not in self._views:
            view = self.item("bufferViews", number)
            extensions = view.get("extensions", {})
            packed = next((extensions[name] for name in MESHOPT if name in extensions), None)
            stored = packed or view
            data = self._buffer(stored["buffer"])[stored.get("byteOffset", 0) :][: stored["byteLength"]]
            if len(data) != stored["byteLength"]:
                raise InputError(TRUNCATED)
            self._views[number] = _unpack(data, packed) if packed else data
        return self._views[number]

    def accessor(self, number: int, decoded: NDArray[Any] | None = None) -> NDArray[Any]:
        """One row for each element. `decoded` stands in for the stored numbers of a Draco mesh."""
        accessor = self.item("accessors", number)
        count, width, kind = accessor["count"], _WIDTHS[accessor["type"]], accessor["componentType"]
        check_size(count // 3)
        if decoded is not None:
            values = decoded
        elif "bufferView" in accessor:
            values = self._rows(accessor, kind, count, width)
        else:
            values = np.zeros((count, width), _COMPONENTS[kind])
        if sparse := accessor.get("sparse"):
            rows = self._rows(sparse["indices"], sparse["indices"]["componentType"], sparse["count"], 1)
            values = values.copy()
            values[rows[:, 0]] = self._rows(sparse["values"], kind, sparse["count"], width)
        if accessor.get("normalized") and kind != 5126:
            values = np.maximum(values / np.iinfo(_COMPONENTS[kind]).max, -1.0)
        return values

    def _rows(self, place: dict[str, Any], kind: int, count: int, width: int) -> NDArray[Any]:
        dtype, data = np.dtype(_COMPONENTS[kind]), self.view(place["bufferView"])
        stride = self.item("bufferViews", place["bufferView"]).get("byteStride") or width * dtype.itemsize
        # numpy refuses a shape that does not fit in the buffer.
        return np.ndarray((count, width), dtype, data, place.get("byteOffset", 0), (stride, dtype.itemsize))

    def _buffer(self, number: int) -> memoryview:
        if number not in self._buffers:
            uri = self.item("buffers", number).get("uri")
            if uri is None:
                self._buffers[number] = self._binary
            elif uri.startswith("data:"):
                self._buffers[number] = memoryview(base64.b64decode(uri.partition(",")[2]))
            else:
                self._buffers[number] = memoryview(self._beside(uri).read_bytes())
        return self._buffers[number]

    def _beside(self, uri: str) -> Path:
        name = Path(unquote(uri).replace("\\", "/"))
        if name.anchor or ".." in name.parts or not (self._folder / name).is_file():
            raise InputError(
                f"its triangles are in '{uri}', which is not in the model's folder. "
                "Copy that file there too, or export one GLB file."
            )
        return self._folder / name


def _unpack(data: memoryview, packed: dict[str, Any]) -> memoryview:
    import meshopt

    check_size(packed["count"] // 3)
    rows = meshopt.decode_gltf_buffer(
        bytes(data), packed["count"], packed["byteStride"], packed["mode"], packed.get("filter", "NONE")
    )
    return memoryview(rows.tobytes())
