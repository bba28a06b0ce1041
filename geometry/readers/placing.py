"""Turn, scale, move and crop parts. Many small parts are handled together, since a plant has 300,000."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...core.arrays import Floats, Ints, Vector
from ...core.errors import InputError
from ..parts import Model, Part, triangle_areas

_BATCH_TRIANGLES = 100_000
# A deck or wall that lies in a side of the crop box is inside it, however its coordinates were rounded.
_ON_THE_BOX_M = 1e-4
# The upward share of the normal at 75 degrees, which is steeper than any floor or stair.
_WALL_NORMAL_Z = 0.26


def batches(parts: Sequence[Part]) -> Iterator[tuple[Sequence[Part], Floats, Ints]]:
    """Runs of parts, with a copy of their triangles and the number that each part has."""
    counts = np.array([len(part.triangles) for part in parts], np.int64)
    starts = np.flatnonzero(np.diff(np.cumsum(counts) // _BATCH_TRIANGLES, prepend=-1)).tolist()
    for start, end in zip(starts, [*starts[1:], len(parts)], strict=False):
        run = parts[start:end]
        yield run, np.concatenate([part.triangles for part in run], dtype=np.float64), counts[start:end]


def placed(parts: Sequence[Part], y_up: bool, factor: float, offset_m: Vector) -> Iterator[Floats]:
    """Each part's triangles, turned to z up, then scaled about the origin, then moved."""
    if not y_up and factor == 1 and not any(offset_m):
        yield from (part.triangles for part in parts)
        return
    for _, triangles, counts in batches(parts):
        if y_up:
            triangles[..., 1], triangles[..., 2] = -triangles[..., 2], triangles[..., 1].copy()
        if factor != 1:
            triangles *= factor
        if any(offset_m):
            triangles += offset_m
        yield from _split(triangles, counts)


def crop(model: Model, low: Vector, high: Vector, headroom_m: float) -> Model:
    """What lies in the box. What is up to `headroom_m` above it still stops people, but is no floor."""
    least, most = np.array(low) - _ON_THE_BOX_M, np.array(high) + _ON_THE_BOX_M
    parts, cut, before_m2, after_m2 = [], 0, 0.0, 0.0
    overhead: list[Part] = []
    for run, triangles, counts in batches(model.parts):
        owners = np.repeat(np.arange(len(run)), counts)
        normals = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
        sizes = np.linalg.norm(normals, axis=1)
        is_wall = np.abs(normals[:, 2]) < _WALL_NORMAL_Z * sizes
        sources: Ints = np.arange(len(triangles))
        for axis in range(3):
            triangles, sources = _clip(triangles, sources, least[axis] - triangles[..., axis])
            triangles, sources = _clip(
                triangles, sources, triangles[..., axis] - most[axis] - headroom_m * (axis == 2)
            )
        walls = is_wall[sources]
        above, theirs = _clip(triangles[~walls], sources[~walls], most[2] - triangles[~walls, :, 2])
        for owner, piece in enumerate(
            _split(above[np.argsort(theirs, kind="stable")], np.bincount(owners[theirs]))
        ):
            overhead += [replace(run[owner], triangles=piece.copy(), is_floor=False)] * bool(len(piece))
        below, own = _clip(triangles[~walls], sources[~walls], triangles[~walls, :, 2] - most[2])
        triangles, sources = np.concatenate([triangles[walls], below]), np.concatenate([sources[walls], own])
        had = np.bincount(owners, sizes / 2, len(run))
        has = np.bincount(owners[sources], triangle_areas(triangles), len(run))
        before_m2, after_m2 = before_m2 + had.sum(), after_m2 + has.sum()
        pieces = _split(
            triangles[np.argsort(sources, kind="stable")], np.bincount(owners[sources], minlength=len(run))
        )
        for part, piece, whole in zip(run, pieces, np.isclose(has, had, rtol=1e-9).tolist(), strict=True):
            if len(piece):
                parts.append(part if whole else replace(part, triangles=piece.copy()))
                cut += not whole
    if all(part.passable for part in parts):
        corners = np.array([(t.min(axis=(0, 1)), t.max(axis=(0, 1))) for _, t, _ in batches(model.parts)])
        start, end = corners[:, 0].min(axis=0).round(1), corners[:, 1].max(axis=0).round(1)
        raise InputError(
            f"crop: no solid part is in the box. The model runs from {start.tolist()} to {end.tolist()}, "
            "in metres with z up. Move the box there."
        )
    if not cut and len(parts) == len(model.parts):
        return model
    note = (
        f"geometry.crop leaves out {len(model.parts) - len(parts):,} of {len(model.parts):,} parts and cuts "
        f"{cut:,}: {before_m2 - after_m2:,.0f} of {before_m2:,.0f} m2 of surface. What is outside the box "
        "gives no route, and does not hold gas or shield anyone."
    )
    return replace(model, parts=[*parts, *overhead], warnings=[*model.warnings, note])


def _split(triangles: Floats, counts: Ints) -> Iterator[Floats]:
    start = 0
    for end in np.cumsum(counts).tolist():
        yield triangles[start:end]
        start = end


def _clip(triangles: Floats, sources: Ints, beyond: Floats) -> tuple[Floats, Ints]:
    """Cut triangles at a plane, which each corner is `beyond` by some distance. The winding is kept."""
    outside = beyond > 0
    if not outside.any():
        return triangles, sources
    count = outside.sum(axis=1)
    pieces, origins = [triangles[count == 0]], [sources[count == 0]]
    for lost in (1, 2):
        rows = np.flatnonzero(count == lost)[:, None]
        # The corner that is alone on its side comes first.
        order = ((outside[rows[:, 0]] == (lost == 1)).argmax(axis=1)[:, None] + np.arange(3)) % 3
        a, b, c = triangles[rows, order].transpose(1, 0, 2)
        da, db, dc = beyond[rows, order].T[..., None]
        ab, ac = a + (b - a) * da / (da - db), a + (c - a) * da / (da - dc)
        for corners in [(ab, b, c), (ab, c, ac)] if lost == 1 else [(a, ab, ac)]:
            pieces.append(np.stack(corners, axis=1))
            origins.append(sources[rows[:, 0]])
    return np.concatenate(pieces), np.concatenate(origins)
