"""Text: files as people really save them, and positions in messages."""

import codecs
from collections.abc import Sequence

from .arrays import Floats


def decode(data: bytes) -> str:
    """Honour a byte-order mark; otherwise UTF-8, or failing that the Western Windows code page."""
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return data.decode("utf-32", errors="replace")
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", errors="replace")
    head = data[:400]
    if head.count(0) > len(head) // 4:
        return data.decode(
            "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be", "replace"
        )
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")


def point_text(point: Sequence[float] | Floats) -> str:
    """A position as a study file would hold it."""
    return "[" + ", ".join(f"{round(float(value), 1) + 0.0:.10g}" for value in point) + "]"
