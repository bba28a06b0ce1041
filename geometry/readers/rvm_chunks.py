"""Walk the chunks of a binary RVM file, and note where each group and primitive lies.

AVEVA publishes no specification. The layout is the one that rvmparser, PMUC and RvmSharp have worked out.
"""

import re
import struct
from array import array
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

from ...core.errors import InputError
from ..parts import Colour
from .content import TRUNCATED

PYRAMID, BOX, RECTANGULAR_TORUS, CIRCULAR_TORUS, ELLIPTICAL_DISH, SPHERICAL_DISH = range(1, 7)
SNOUT, CYLINDER, SPHERE, LINE, FACET_GROUP = range(7, 12)
# How many numbers give the size of each kind of primitive.
DIMENSIONS = dict(zip(range(PYRAMID, FACET_GROUP), (7, 3, 4, 3, 2, 2, 9, 2, 1, 2), strict=True))
# A primitive starts with a matrix of 12 numbers and a bounding box of 6.
PLACEMENT_WORDS = 18
WORDS_PER_CORNER = 6  # a position and a normal


def tag(name: str) -> bytes:
    return name.encode("utf-32-be")


_TAGS = {tag(name): name for name in ("HEAD", "MODL", "CNTB", "CNTE", "PRIM", "OBST", "INSU", "COLR", "END:")}
_ANY_TAG = re.compile(b"|".join(_TAGS))
_NOT_PADDING = re.compile(b"[^\0]")
_HEADER_BYTES = 24  # the tag, the offset of the next chunk, and a word of unknown use
# Versions 3 and 4 of a group add 1 and 7 words, of which only the transparency is understood.
_GROUP_EXTRA_BYTES = 28
_VOLUMES = {"OBST": "obstruction volumes", "INSU": "insulation volumes"}
_WORD = struct.Struct(">I").unpack_from


class Group(NamedTuple):
    name: str
    parent: int  # -1 for a model, which holds the groups
    depth: int
    material: int


_column = partial(array, "q")


@dataclass
class Chunks:
    """Places are counted in words of four bytes from the start of the file."""

    groups: list[Group] = field(default_factory=list)
    colours: dict[int, Colour] = field(default_factory=dict)
    # Three numbers for each primitive: its kind, its group and the place of its matrix.
    primitives: "array[int]" = field(default_factory=_column)
    # Three numbers for each face of a facet group: its primitive, its place and its number of contours.
    faces: "array[int]" = field(default_factory=_column)
    # The reason and the group of each obstruction or insulation volume.
    volumes: list[tuple[str, int]] = field(default_factory=list)


def read_chunks(data: bytes) -> Chunks:
    if not data.startswith(tag("HEAD")[: len(data)]):
        raise InputError("this is not an RVM file: byte 0 does not start a HEAD chunk. Export it again.")
    return _Walk(data).run()


class _Walk:
    """Chunks are measured by their content, because writers get the offset of the next one wrong."""

    def __init__(self, data: bytes) -> None:
        self.data = data
        self.found = Chunks()
        self.open: list[int] = []  # the model, then the groups that have not ended
        self.encoding = "utf-8"
        self.origin = 0  # of the last HEAD, since files can be joined end to end
        self.start = 0  # of the chunk being read

    def run(self) -> Chunks:
        if self.data.rfind(tag("END:")) < 0:
            raise self._cut_short()
        readers: dict[str, Callable[[int], int]] = {
            "HEAD": self._head,
            "MODL": self._model,
            "CNTB": self._begin_group,
            "CNTE": self._end_group,
            "PRIM": self._primitive,
            "OBST": partial(self._volume, "OBST"),
            "INSU": partial(self._volume, "INSU"),
            "COLR": self._colour,
            "END:": self._end,
        }
        while True:
            name = _TAGS[self.data[self.start : self.start + 16]]
            if not self.open and name not in ("HEAD", "MODL", "COLR", "END:"):
                raise self._damaged(f"a {name} chunk comes before any model")
            try:
                self.start = readers[name](self.start + _HEADER_BYTES + 4)
            except struct.error:
                raise self._damaged(f"a {name} chunk runs past the end of the file") from None
            if self.start == len(self.data):
                return self.found

    # Each of these takes the byte after the chunk's version, and returns the start of the next chunk.

    def _head(self, at: int) -> int:
        self._close_model()
        self.origin, self.encoding = self.start, "utf-8"
        (version,) = _WORD(self.data, at - 4)
        for _ in ("program", "note", "date", "user"):
            at = self._text(at)[1]
        if version >= 2:
            encoding, at = self._text(at)
            self.encoding = encoding.removeprefix("Unicode ")
        return self._next(at)

    def _model(self, at: int) -> int:
        self._close_model()
        project, at = self._text(at)
        name, at = self._text(at)
        self.open = [len(self.found.groups)]
        self.found.groups.append(Group(name or project or "model", -1, 0, 0))
        return self._next(at)

    def _begin_group(self, at: int) -> int:
        (version,) = _WORD(self.data, at - 4)
        name, at = self._text(at)
        # The group's position comes first. It moves nothing: each matrix is complete.
        (material,) = _WORD(self.data, at + 12)
        groups, parent = self.found.groups, self.open[-1]
        groups.append(Group(name or groups[parent].name, parent, len(self.open), material))
        self.open.append(len(groups) - 1)
        return self._next(at + 16, _GROUP_EXTRA_BYTES if version >= 3 else 0)

    def _end_group(self, at: int) -> int:
        # AVEVA Marine can end one group more than it began.
        if len(self.open) > 1:
            self.open.pop()
        return self._next(at)

    def _colour(self, at: int) -> int:
        index, red, green, blue = struct.unpack_from(">I3B", self.data, at)
        self.found.colours[index] = (red, green, blue)
        return self._next(at + 8)

    def _primitive(self, at: int) -> int:
        (kind,) = _WORD(self.data, at)
        self.found.primitives.extend((kind, self.open[-1], at // 4 + 1))
        end = self._shape_end(kind, at + 4 + 4 * PLACEMENT_WORDS, self.found.faces)
        if self.data[end : end + 16] not in _TAGS:
            raise self._no_chunk_at(end)
        return end

    def _volume(self, name: str, at: int) -> int:
        self.found.volumes.append((_VOLUMES[name], self.open[-1]))
        (kind,) = _WORD(self.data, at)
        # A word of transparency comes before the dimensions.
        return self._next(self._shape_end(kind, at + 8 + 4 * PLACEMENT_WORDS, _column()))

    def _end(self, at: int) -> int:
        size = len(self.data)
        if size < at - 4 or size < at == self._stated_end():
            raise self._cut_short()
        self._close_model()
        more = _NOT_PADDING.search(self.data, at)
        if more and self.data.startswith(tag("HEAD"), more.start() - 3):
            return more.start() - 3
        if more and tag("HEAD").startswith(self.data[more.start() - 3 : more.start() + 13]):
            raise self._cut_short()
        if _ANY_TAG.search(self.data, at):
            raise self._damaged("more chunks follow the END: chunk")
        return size

    def _shape_end(self, kind: int, at: int, faces: "array[int]") -> int:
        if kind in DIMENSIONS:
            return at + 4 * DIMENSIONS[kind]
        if kind != FACET_GROUP:
            return self._first_tag()
        data, primitive = self.data, len(self.found.primitives) // 3 - 1
        count = self._count(at)
        at += 4
        for _ in range(count):
            (contours,) = _WORD(data, at)
            if contours > 1:
                self._count(at)
            at += 4
            faces.extend((primitive, at // 4, contours))
            for _ in range(contours):
                at += 4 + 4 * WORDS_PER_CORNER * _WORD(data, at)[0]
        return at

    def _count(self, at: int) -> int:
        count: int = _WORD(self.data, at)[0]
        if at + 4 * count > len(self.data):
            raise self._damaged(f"a count of {count:,} is more than the file can hold")
        return count

    def _text(self, at: int) -> tuple[str, int]:
        end = at + 4 + 4 * self._count(at)
        raw = self.data[at + 4 : end].partition(b"\0")[0]
        if not raw.isascii():
            for encoding in (self.encoding, "utf-8", "cp1252"):
                with suppress(LookupError, ValueError):
                    return raw.decode(encoding).strip(), end
        return raw.decode("latin-1").strip(), end

    def _next(self, end: int, spare_bytes: int = 0) -> int:
        """A later version may hold more than was read. That is passed over only if it hides no chunk."""
        following = self._first_tag()
        if following < end:
            raise self._damaged("a chunk runs into the next one")
        if following > end + spare_bytes and following != self._stated_end():
            raise self._no_chunk_at(end)
        return following

    def _first_tag(self) -> int:
        match = _ANY_TAG.search(self.data, self.start + _HEADER_BYTES)
        if not match:
            raise self._cut_short()
        if match.start() % 4:
            raise self._damaged("bytes are missing or added")
        return match.start()

    def _stated_end(self) -> int:
        offset: int = _WORD(self.data, self.start + 16)[0]
        return self.origin + offset

    def _close_model(self) -> None:
        if len(self.open) > 1:
            raise self._damaged("the model ends before this group does")
        self.open = []

    def _no_chunk_at(self, at: int) -> InputError:
        letters = self.data[at : at + 16]
        if len(letters) == 16 and re.fullmatch(b"(\0\0\0[A-Z0-9:]){4}", letters):
            self.start = at
            return self._damaged(f"a chunk is of the unknown kind {letters[3::4].decode()}")
        return self._damaged("a chunk does not end where the next one begins")

    def _damaged(self, fault: str) -> InputError:
        group = f", in '{self.found.groups[self.open[-1]].name[:200]}'" if self.open else ""
        return InputError(
            f"at byte {self.start:,}{group}: {fault}. The file is damaged or cut short. Export it again."
        )

    def _cut_short(self) -> InputError:
        group, last = "", self.data.rfind(tag("CNTB"))
        if last >= 0:
            with suppress(InputError, struct.error):
                group = f", after the start of '{self._text(last + _HEADER_BYTES + 4)[0][:200]}'"
        return InputError(f"at byte {len(self.data):,}{group}: {TRUNCATED}")
