"""Read AVEVA's RVM, which PDMS, E3D and Marine export. Each group that owns primitives becomes a part."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ...core.arrays import Flags, Floats, Ints
from ...core.errors import InputError
from ..parts import check_size
from .content import FileContent
from .rvm_chunks import DIMENSIONS, FACET_GROUP, LINE, PLACEMENT_WORDS, Chunks, read_chunks
from .rvm_facets import face_triangles, find_contours
from .rvm_groups import Hierarchy, volume_reasons
from .rvm_solids import (
    SOLID_KINDS,
    Grid,
    grids,
    have_three_corners,
    mirrored,
    placed,
    solid_triangles,
    triangle_counts,
)
from .rvm_text import as_binary, is_text

_BATCH = 100_000  # triangles or corners at a time, which keeps the working arrays small
_LARGEST_M = 1e8  # Map coordinates stay below this.
_MOST_ANCESTORS = 30_000_000  # summed over the parts, each of which lists its own


def read_rvm(path: Path) -> FileContent:
    data = path.read_bytes()
    if is_text(data):
        data = as_binary(data)
    chunks = read_chunks(data)
    reasons = volume_reasons(chunks)
    # A damaged file can hold any number at all. Such primitives are found and named.
    with np.errstate(all="ignore"):
        mesh = _Mesh(data, chunks, np.array([bool(reason) for reason in reasons], dtype=bool))
        triangles, counts = mesh.triangles()

    left_out = list(chunks.volumes)
    for index in np.flatnonzero((counts == 0) & ~mesh.faulty).tolist():
        group = int(mesh.group[index])
        reason = reasons[group] or ("lines" if mesh.kind[index] == LINE else "primitives without a surface")
        left_out.append((reason, group))
    skipped: dict[str, list[str]] = {}
    for reason, group in left_out:
        skipped.setdefault(reason, []).append(chunks.groups[group].name)

    if sum(chunks.groups[group].depth for group in np.unique(mesh.group).tolist()) > _MOST_ANCESTORS:
        raise InputError("its groups are nested too deeply to be listed. Export it with a flatter hierarchy.")
    hierarchy = Hierarchy(chunks)
    ends = np.cumsum(np.bincount(mesh.group, counts)).astype(np.int64).tolist()
    parts = [
        hierarchy.part(group, triangles[start:end])
        for group, (start, end) in enumerate(zip([0, *ends], ends, strict=False))
        if end > start
    ]
    faulty = np.unique(mesh.group[mesh.faulty]).tolist()
    unreadable = [hierarchy.part(group, np.empty((0, 3, 3))) for group in faulty]
    # The matrices turn the file's millimetres into metres.
    return FileContent(parts, unit_m=1.0, unreadable=unreadable, skipped=skipped)


class _Mesh:
    """The file's primitives as columns, and the making of their triangles."""

    def __init__(self, data: bytes, chunks: Chunks, group_left_out: Flags) -> None:
        self._numbers = np.frombuffer(data, ">f4", len(data) // 4)
        self.kind, self.group, self._place = np.frombuffer(chunks.primitives, np.int64).reshape(-1, 3).T
        wanted = ~group_left_out[self.group] & (self.kind != LINE)
        known = np.flatnonzero(wanted & np.isin(self.kind, (*SOLID_KINDS, FACET_GROUP)))
        self._matrices = np.full((len(self.kind), 4, 3), np.nan)
        self._matrices[known] = self._read(known, 0, 12).reshape(-1, 4, 3)
        self.faulty = wanted & ~(np.abs(self._matrices) < _LARGEST_M).all(axis=(1, 2))
        self._wanted = wanted & ~self.faulty
        faces = np.frombuffer(chunks.faces, np.int64).reshape(-1, 3)
        self._face_owner, places, counts = faces[self._wanted[faces[:, 0]]].T
        self._contours = find_contours(self._numbers.view(">u4"), places, counts)

    def triangles(self) -> tuple[Floats, Ints]:
        """All triangles in the order of their groups, and how many each primitive has."""
        room = np.zeros(len(self.kind), np.int64)
        batches = list(self._solid_batches())
        for _, grid, members in batches:
            room[members] = triangle_counts(np.array([grid]))
        # A face has two triangles fewer than corners, and two more for each hole.
        faces = np.count_nonzero(np.diff(self._contours.face, prepend=-1))
        check_size(int(room.sum() + (self._contours.corners + 2).sum() - 4 * faces))
        facets = list(self._facet_batches())
        for _, owner in facets:
            np.add.at(room, owner, 1)

        order = np.argsort(self.group, kind="stable")
        start = np.empty_like(room)
        start[order] = np.cumsum(room[order]) - room[order]
        triangles, kept = np.empty((room.sum(), 3, 3)), np.ones(room.sum(), bool)
        while facets:
            made, owner = facets.pop()
            triangles[start[owner] + np.arange(len(owner)) - np.searchsorted(owner, owner)] = made
            np.add.at(start, owner, 1)
        for kind, grid, members in batches:
            made, whole = solid_triangles(kind, grid, self._sizes(kind, members), self._matrices[members])
            rows = start[members, None] + np.arange(made.shape[1])
            triangles[rows], kept[rows], room[members] = made, whole, whole.sum(axis=1)
        return _compacted(triangles, kept), room

    def _read(self, members: Ints, first: int, count: int) -> Floats:
        return np.asarray(self._numbers[self._place[members, None] + first + np.arange(count)], np.float64)

    def _sizes(self, kind: int, members: Ints) -> Floats:
        return self._read(members, PLACEMENT_WORDS, DIMENSIONS[kind])

    def _solid_batches(self) -> Iterator[tuple[int, Grid, Ints]]:
        for kind in SOLID_KINDS:
            members = np.flatnonzero(self._wanted & (self.kind == kind))
            sizes = self._sizes(kind, members)
            scale = np.linalg.norm(self._matrices[members, :3], axis=2).max(axis=1)
            sound = np.abs(sizes).max(axis=1) * scale < _LARGEST_M
            self.faulty[members[~sound]] = True
            members, rows = members[sound], grids(kind, sizes[sound], scale[sound])
            codes = rows @ [1 << 20, 2, 1]
            for first in np.unique(codes, return_index=True)[1]:
                alike = members[codes == codes[first]]
                step = max(1, _BATCH // int(triangle_counts(rows[first, None])[0]))
                for at in range(0, len(alike), step):
                    yield kind, Grid(*rows[first].tolist()), alike[at : at + step]

    def _facet_batches(self) -> Iterator[tuple[Floats, Ints]]:
        """Triangles in the order of their primitives, and the primitive of each."""
        contours = self._contours
        marks = np.arange(0, contours.corners.sum(), _BATCH)
        # A batch starts with a face's first contour.
        faces = contours.face[np.searchsorted(np.cumsum(contours.corners), marks)]
        starts = np.unique(np.searchsorted(contours.face, faces)).tolist()
        for first, last in zip(starts, [*starts[1:], None], strict=False):
            made, face, faulty = face_triangles(self._numbers, contours.where(slice(first, last)))
            order = np.argsort(face, kind="stable")
            owner = self._face_owner[face[order]]
            matrices = self._matrices[owner]
            made = placed(made[order], matrices[:, None])
            inside_out = mirrored(matrices)
            made[inside_out] = made[inside_out, ::-1]
            sound = (np.abs(made) < _LARGEST_M).all(axis=(1, 2))
            self.faulty[self._face_owner[faulty]] = self.faulty[owner[~sound]] = True
            kept = sound & have_three_corners(made)
            yield made[kept], owner[kept]


def _compacted(triangles: Floats, kept: Flags) -> Floats:
    """In place, because a second copy of a large plant would take gigabytes."""
    end = 0
    for at in range(0, len(kept), _BATCH):
        block = triangles[at : at + _BATCH][kept[at : at + _BATCH]]
        triangles[end : end + len(block)] = block
        end += len(block)
    return triangles[:end]
