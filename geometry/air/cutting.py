"""Stage 2: cut each block into cells along the steel, and find the open faces between cells.

A link joins two neighbouring lattice points, and is closed if it crosses a triangle. So any closed surface
separates the air on its two sides, however thin it is and at whatever angle it stands.
"""

from collections.abc import Callable, Sequence

import numpy as np

from ...core.arrays import Flags, Floats, Ints, Records, sum_by
from ...core.kernels import kernel
from ..sight import Steel, is_clear
from .cells import BLOCK, CELL, FACE, OUTSIDE, Lattice, block_keys

# A plane through a cell is a wall with an opening, if at least this share of it is closed.
_WALL_SHARE = 0.35
# A cell with this many closed links inside it still has both sides of a slanting wall, and is cut smaller.
_MOST_INNER_WALL_LINKS = 3
_OVERLAP = 1e-6
_POINTS = np.indices((BLOCK,) * 3).reshape(3, -1)


@kernel
def _open_links(steel: Steel, corner: Floats, pitch: float) -> Flags:
    """By axis and lattice point: whether the link to the next point along that axis is open."""
    links = np.ones((3, BLOCK, BLOCK, BLOCK), np.bool_)
    for axis in range(3):
        dx, dy, dz = pitch * (axis == 0), pitch * (axis == 1), pitch * (axis == 2)
        for line in range(BLOCK * BLOCK):
            a, b = line // BLOCK, line % BLOCK
            i, j, k = (0, a, b) if axis == 0 else (a, 0, b) if axis == 1 else (a, b, 0)
            x = corner[0] + (i + 0.5) * pitch - _OVERLAP * dx
            y = corner[1] + (j + 0.5) * pitch - _OVERLAP * dy
            z = corner[2] + (k + 0.5) * pitch - _OVERLAP * dz
            whole, one = BLOCK + 2 * _OVERLAP, 1 + 2 * _OVERLAP
            if is_clear(steel, 0.0, x, y, z, whole * dx, whole * dy, whole * dz):
                continue
            for step in range(BLOCK):
                links[axis, i + step * (axis == 0), j + step * (axis == 1), k + step * (axis == 2)] = (
                    is_clear(
                        steel, 0.0, x + step * dx, y + step * dy, z + step * dz, one * dx, one * dy, one * dz
                    )
                )
    return links


@kernel
def _flood(links: Flags, parts: Ints) -> Ints:
    """Number the sets of points that open links join within one part. Points are flat indices."""
    labels, waiting, count = np.full(BLOCK**3, -1, np.int64), np.empty(BLOCK**3, np.int64), 0
    for seed in range(BLOCK**3):
        if labels[seed] >= 0:
            continue
        labels[seed], waiting[0], size = count, seed, 1
        while size:
            size -= 1
            point = waiting[size]
            for way in range(6):
                stride, forward = BLOCK ** (2 - way // 2), way % 2 == 1
                if point // stride % BLOCK == (BLOCK - 1 if forward else 0):
                    continue
                other = point + stride if forward else point - stride
                if labels[other] < 0 and parts[other] == parts[point] and links[way // 2, min(point, other)]:
                    labels[other], waiting[size] = count, other
                    size += 1
        count += 1
    return labels


def _label(links: Flags, widths: Ints) -> Ints:
    """The cell of each point of one block.

    An opening in a wall must be a face, or it would open the whole cell that it lies in.
    """
    width = widths[tuple(_POINTS // (BLOCK // 2))]
    within = _POINTS % width
    parts = np.ravel_multi_index(tuple(_POINTS - within), (BLOCK,) * 3)
    flat = links.reshape(3, -1)
    closed = ~flat & (within < width - 1)
    if not closed.any():
        return _flood(flat, parts)
    boxes, which = np.unique(parts, return_inverse=True)
    for axis in range(3):
        counts = np.bincount((which * BLOCK + within[axis])[closed[axis]], minlength=len(boxes) * BLOCK)
        shares = counts.reshape(-1, BLOCK) / width[boxes, None] ** 2
        shares[shares == 1] = 0
        wall = np.where(shares.max(axis=1) >= _WALL_SHARE, shares.argmax(axis=1), BLOCK)
        parts = 2 * parts + (within[axis] > wall[which])
    labels = _flood(flat, parts)
    axes, points = np.nonzero(closed)
    inner = labels[points][labels[points] == labels[points + BLOCK ** (2 - axes)]]
    straddles = np.bincount(inner, minlength=labels.max() + 1) > _MOST_INNER_WALL_LINKS
    if not straddles.any():
        return labels
    eighth = np.array([4, 2, 1]) @ (2 * within // width)
    return _flood(flat, 8 * labels + eighth * straddles[labels])


def cut_blocks(
    steel: Steel, blocks: Ints, widths: Ints, pitch_m: float, on_progress: Callable[[int, int], None]
) -> tuple[Lattice, Records, Records]:
    """The lattice, its cells and their faces."""
    labels, all_links, cells = [], [], []
    for number, (block, width) in enumerate(zip(blocks, widths, strict=True)):
        corner = block * BLOCK * pitch_m
        links = _open_links(steel, corner, pitch_m)
        own = _label(links, width)
        counts = np.bincount(own)
        cells.append(np.zeros(len(counts), CELL))
        cells[-1]["volume_m3"] = counts * pitch_m**3
        for axis, name in enumerate("xyz"):
            cells[-1][name] = corner[axis] + (np.bincount(own, _POINTS[axis]) / counts + 0.5) * pitch_m
        labels.append(own.reshape((BLOCK,) * 3).astype(np.uint16))
        all_links.append(np.packbits(links))
        on_progress(number + 1, len(blocks))
    sizes = np.array([len(own) for own in cells])
    detailed = np.flatnonzero(sizes > 1)
    detail = np.full(len(blocks), -1)
    detail[detailed] = np.arange(len(detailed))
    lattice = Lattice(
        pitch_m, block_keys(blocks), np.cumsum(sizes) - sizes, detail, np.array([labels[k] for k in detailed])
    )
    joined = np.concatenate(cells).astype(CELL)
    return lattice, joined, _faces(lattice, blocks, labels, all_links, joined)


def _faces(
    lattice: Lattice, blocks: Ints, labels: Sequence[Ints], all_links: Sequence[Records], cells: Records
) -> Records:
    numbers = {key: number for number, key in enumerate(lattice.keys.tolist())}
    found = []
    for axis, step in enumerate(np.eye(3, dtype=np.int64)):
        before, after = (block_keys(blocks + sign * step).tolist() for sign in (-1, 1))
        for number, block in enumerate(blocks):
            # Layers along the axis: the one before the block if that is outside, its own, and the next.
            layers = np.full((BLOCK + 2, BLOCK, BLOCK), OUTSIDE)
            layers[1:-1] = np.moveaxis(labels[number], axis, 0) + lattice.first_cell[number]
            if (following := numbers.get(after[number])) is not None:
                layers[-1] = labels[following].take(0, axis) + lattice.first_cell[following]
            crossing = layers[:-1] != layers[1:]
            crossing[0] &= before[number] not in numbers
            links = np.unpackbits(all_links[number]).view(np.bool_).reshape((3,) + (BLOCK,) * 3)
            crossing[1:] &= np.moveaxis(links[axis], axis, 0)
            pairs = (layers[:-1][crossing] + 1) * (len(cells) + 1) + layers[1:][crossing] + 1
            pairs, which, counts = np.unique(pairs, return_inverse=True, return_counts=True)
            at = (
                sum_by(
                    which,
                    np.float64(block[axis] * BLOCK) + np.nonzero(crossing)[0].astype(np.float64),
                    len(pairs),
                )
                / counts
            )
            found.append(
                np.column_stack([*np.divmod(pairs, len(cells) + 1), np.full(len(at), axis), counts, at])
            )
    low, high, axes, counts, at = np.concatenate(found).T
    faces = np.zeros(len(low), FACE)
    faces["low"], faces["high"], faces["axis"] = low - 1, high - 1, axes
    faces["area_m2"] = counts * lattice.pitch_m**2
    centres = np.array([cells[name] for name in "xyz"])
    for side, lever, sign in (("low", "from_low_m", 1), ("high", "to_high_m", -1)):
        distance_m = sign * (at * lattice.pitch_m - centres[faces["axis"], faces[side]])
        faces[lever] = np.where(faces[side] == OUTSIDE, 0.0, np.maximum(distance_m, lattice.pitch_m / 2))
    return faces
