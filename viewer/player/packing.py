"""The player's data as compact text. `unpack` in templates/player.data.js reads it."""

import base64
import struct
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np
import orjson

from ...core.arrays import Floats, Ints, Records


def centimetres(positions: Floats, origin: Floats) -> Ints:
    """Rows of x, y and z. They are taken from the origin, since a graphics card has few digits."""
    return np.asarray(np.rint((positions - origin).reshape(-1, 3).T * 100), np.int64)


def deflated(content: bytes) -> str:
    return base64.b64encode(zlib.compress(content, 6)).decode()


def packed(facts: Mapping[str, Any], arrays: Mapping[str, Records]) -> str:
    """The length of a JSON header, the header, and then each array of whole numbers, flattened."""
    layout = [(name, one.size, one.dtype != np.uint8) for name, one in arrays.items()]
    header = orjson.dumps({"facts": facts, "arrays": layout}, option=orjson.OPT_SERIALIZE_NUMPY)
    parts = [one.tobytes() if one.dtype == np.uint8 else _steps(one) for one in arrays.values()]
    return deflated(b"".join([struct.pack("<I", len(header)), header, *parts]))


def _steps(values: Records) -> bytes:
    """Differences with the sign in the lowest bit, and low bytes first. Most bytes are then zero."""
    steps = np.asarray(np.diff(values.ravel(), prepend=0), np.int64)
    return ((steps << 1) ^ (steps >> 63)).astype("<u4").view(np.uint8).reshape(-1, 4).T.tobytes()
