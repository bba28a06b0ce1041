"""Lines of sight through a model's triangles, by a bounding volume hierarchy."""

import math
from typing import NamedTuple

import numpy as np

from ..core.arrays import Flags, Floats, Ints, Record, Records
from ..core.kernels import inner_kernel, kernel

# A leaf holds triangles `first` to `end`; otherwise `end` is -1 and its children are `first` and the next.
_BOX = np.dtype(
    [(name, "f8") for name in ("x0", "y0", "z0", "x1", "y1", "z1")] + [("first", "i8"), ("end", "i8")]
)
# A corner and the two sides from it. `owner` says what the triangle is part of.
_FACE = np.dtype(
    [(name, "f8") for name in ("x", "y", "z", "ax", "ay", "az", "bx", "by", "bz")] + [("owner", "i8")]
)
_LEAF_SIZE = 4
_BINS = 12
_EMPTY = np.array([np.inf] * 3 + [-np.inf] * 3)
STACK_SIZE = 128
# A wall reaches at least this far on every side of a line through it.
_WALL_M = 2.0


class Steel(NamedTuple):
    """A `Sight` as kernels take it. One thread at a time may use it."""

    boxes: Records
    faces: Records
    gone_s: Floats  # by owner: when its triangles stop counting
    stack: Ints


class Sight:
    def __init__(self, triangles: Floats, owners: Ints | None = None) -> None:
        owners = np.zeros(len(triangles), np.int64) if owners is None else owners
        if not len(triangles):
            triangles, owners = np.zeros((1, 3, 3)), np.zeros(1, np.int64)
        self.boxes, order = _build(triangles.min(axis=1), triangles.max(axis=1))
        corners = triangles[order]
        corners[:, 1:] -= corners[:, :1]
        self.faces: Records = np.empty(len(order), _FACE)
        for name, column in zip(_FACE.names or (), corners.reshape(-1, 9).T, strict=False):
            self.faces[name] = column
        self.faces["owner"] = owners[order]
        self._owners = int(owners.max()) + 1

    def steel(self, gone_s: Floats | None = None) -> Steel:
        gone_s = np.full(self._owners, np.inf) if gone_s is None else gone_s
        return Steel(self.boxes, self.faces, gone_s, np.empty(STACK_SIZE, np.int64))

    def first_hit(self, start: Floats, end: Floats) -> tuple[float, int]:
        """Return the share of the segment before the first triangle hit, and its owner; else 1 and -1."""
        (x, y, z), (dx, dy, dz) = start.tolist(), (end - start).tolist()
        share, face = trace(self.steel(), 0.0, x, y, z, dx, dy, dz, False)
        return share, int(self.faces["owner"][face]) if face >= 0 else -1


@kernel
def _grow(bounds: Floats, low: Floats, high: Floats, index: int) -> None:
    for axis in range(3):
        bounds[axis], bounds[axis + 3] = (
            min(bounds[axis], low[index, axis]),
            max(bounds[axis + 3], high[index, axis]),
        )


@kernel
def _half_surface(bounds: Floats) -> float:
    x, y, z = bounds[3] - bounds[0], bounds[4] - bounds[1], bounds[5] - bounds[2]
    return float(x * y + y * z + z * x)


@kernel
def _best_split(low: Floats, high: Floats, members: Ints, bounds: Floats) -> Flags:
    """Which members go to the first child, by the surface area heuristic over bins along each axis."""
    best, least = np.arange(len(members)) < len(members) // 2, np.inf
    bins, boxes, counts = np.empty(len(members), np.int64), np.empty((_BINS, 6)), np.empty(_BINS, np.int64)
    for axis in range(3):
        boxes[:, :3], boxes[:, 3:], counts[:] = np.inf, -np.inf, 0
        for k, index in enumerate(members):
            share = ((low[index, axis] + high[index, axis]) / 2 - bounds[axis]) / (
                bounds[axis + 3] - bounds[axis] + 1e-12
            )
            bins[k] = min(_BINS - 1, int(share * _BINS))
            counts[bins[k]] += 1
            _grow(boxes[bins[k]], low, high, index)
        # costs[k] is the cost of a split that puts the bins up to k in the first child.
        costs = np.zeros(_BINS)
        for forward in (True, False):
            swept, count = _EMPTY.copy(), 0
            for step in range(_BINS - 1):
                taken = step if forward else _BINS - 1 - step
                _grow(swept, boxes[:, :3], boxes[:, 3:], taken)
                count += counts[taken]
                costs[taken if forward else taken - 1] += count * _half_surface(swept) if count else np.inf
        split = costs[:-1].argmin()
        if costs[split] < least:
            best, least = bins <= split, costs[split]
    return best


@kernel
def _build(low: Floats, high: Floats) -> tuple[Records, Ints]:
    order = np.arange(len(low))
    boxes, depths = np.zeros(2 * len(low), _BOX), np.zeros(2 * len(low), np.int64)
    boxes[0]["end"] = len(low)
    done, size = 0, 1
    while done < size:
        box = boxes[done]
        first, end = box["first"], box["end"]
        members, bounds = order[first:end].copy(), _EMPTY.copy()
        for index in members:
            _grow(bounds, low, high, index)
        box["x0"], box["y0"], box["z0"] = bounds[0] - 1e-6, bounds[1] - 1e-6, bounds[2] - 1e-6
        box["x1"], box["y1"], box["z1"] = bounds[3] + 1e-6, bounds[4] + 1e-6, bounds[5] + 1e-6
        if end - first > _LEAF_SIZE and depths[done] < STACK_SIZE - 2:
            chosen = _best_split(low, high, members, bounds)
            middle = first + chosen.sum()
            order[first:middle], order[middle:end] = members[chosen], members[~chosen]
            boxes[size]["first"], boxes[size]["end"] = first, middle
            boxes[size + 1]["first"], boxes[size + 1]["end"] = middle, end
            depths[size : size + 2] = depths[done] + 1
            box["first"], box["end"] = size, -1
            size += 2
        done += 1
    return boxes[:size].copy(), order


@inner_kernel
def trace(
    steel: Steel, now_s: float, x: float, y: float, z: float, dx: float, dy: float, dz: float, any_hit: bool
) -> tuple[float, int]:
    """Return the share of a segment before the nearest triangle, and that triangle; else 1 and -1.

    A triangle is ignored from its owner's `gone_s` on. With `any_hit`, the search stops at the first
    triangle found, which need not be the nearest.
    """
    boxes, faces, gone_s, stack = steel
    nearest, hit = 1.0, -1
    rx, ry, rz = 1 / (dx + 1e-30), 1 / (dy + 1e-30), 1 / (dz + 1e-30)
    stack[0], size = 0, 1
    while size:
        size -= 1
        box = boxes[stack[size]]
        x0, x1 = (box["x0"] - x) * rx, (box["x1"] - x) * rx
        y0, y1 = (box["y0"] - y) * ry, (box["y1"] - y) * ry
        z0, z1 = (box["z0"] - z) * rz, (box["z1"] - z) * rz
        if max(min(x0, x1), min(y0, y1), min(z0, z1), 0.0) > min(
            max(x0, x1), max(y0, y1), max(z0, z1), nearest
        ):
            continue
        if box["end"] < 0:
            stack[size], stack[size + 1] = box["first"], box["first"] + 1
            size += 2
            continue
        for index in range(box["first"], box["end"]):
            # Moeller and Trumbore's test.
            f = faces[index]
            px, py, pz = dy * f["bz"] - dz * f["by"], dz * f["bx"] - dx * f["bz"], dx * f["by"] - dy * f["bx"]
            scale = 1 / (f["ax"] * px + f["ay"] * py + f["az"] * pz)
            tx, ty, tz = x - f["x"], y - f["y"], z - f["z"]
            u = (tx * px + ty * py + tz * pz) * scale
            if not -1e-9 <= u <= 1 + 1e-9:
                continue
            qx, qy, qz = ty * f["az"] - tz * f["ay"], tz * f["ax"] - tx * f["az"], tx * f["ay"] - ty * f["ax"]
            v = (dx * qx + dy * qy + dz * qz) * scale
            share = (f["bx"] * qx + f["by"] * qy + f["bz"] * qz) * scale
            if v >= -1e-9 and u + v <= 1 + 1e-9 and 0 < share < nearest and now_s < gone_s[f["owner"]]:
                nearest, hit = share, index
                if any_hit:
                    return nearest, hit
    return nearest, hit


@inner_kernel
def is_clear(
    steel: Steel, now_s: float, x: float, y: float, z: float, dx: float, dy: float, dz: float
) -> bool:
    # numba would compile `trace` again for a literal True.
    return trace(steel, now_s, x, y, z, dx, dy, dz, np.bool_(True))[1] < 0  # type: ignore[arg-type]


@inner_kernel
def nearest_hit(
    steel: Steel, now_s: float, x: float, y: float, z: float, dx: float, dy: float, dz: float
) -> tuple[float, int]:
    return trace(steel, now_s, x, y, z, dx, dy, dz, np.bool_(False))  # type: ignore[arg-type]


@inner_kernel
def normal_of(face: Record) -> tuple[float, float, float]:
    """A unit normal. It may point to either side."""
    x = face["ay"] * face["bz"] - face["az"] * face["by"]
    y = face["az"] * face["bx"] - face["ax"] * face["bz"]
    z = face["ax"] * face["by"] - face["ay"] * face["bx"]
    size = math.sqrt(x * x + y * y + z * z)
    return x / size, y / size, z / size


@inner_kernel
def square_to(ux: float, uy: float, uz: float) -> tuple[float, float, float, float, float, float]:
    """Two unit vectors that are square to a direction and to each other. The first is level."""
    flat = math.sqrt(ux * ux + uy * uy)
    ax, ay = (-uy / flat, ux / flat) if flat > 1e-6 else (1.0, 0.0)
    return ax, ay, 0.0, -uz * ay, uz * ax, ux * ay - uy * ax


@kernel
def free_shares(steel: Steel, now_s: float, starts: Floats, offsets: Floats) -> Floats:
    """For each segment, the share of it that lies before the first triangle."""
    shares = np.empty(len(starts))
    for k in range(len(starts)):
        x, y, z = starts[k, 0], starts[k, 1], starts[k, 2]
        shares[k] = nearest_hit(steel, now_s, x, y, z, offsets[k, 0], offsets[k, 1], offsets[k, 2])[0]
    return shares


@kernel
def behind_wall(steel: Steel, now_s: float, source: Floats, points: Floats) -> Flags:
    """Whether a wall or deck lies between a source and each point. A pipe, a column or a skid is too small.

    It is a wall if it also stops four lines that run beside the direct one.
    """
    behind = np.zeros(len(points), np.bool_)
    for k in range(len(points)):
        x, y, z = source[0], source[1], source[2]
        dx, dy, dz = points[k, 0] - x, points[k, 1] - y, points[k, 2] - z
        if is_clear(steel, now_s, x, y, z, dx, dy, dz):
            continue
        length = math.sqrt(dx * dx + dy * dy + dz * dz)
        ax, ay, az, bx, by, bz = square_to(dx / length, dy / length, dz / length)
        behind[k] = True
        for a, b in ((1.0, 0.0), (-1.0, 0.0), (0.0, 1.0), (0.0, -1.0)):
            sx, sy, sz = _WALL_M * (a * ax + b * bx), _WALL_M * (a * ay + b * by), _WALL_M * (a * az + b * bz)
            behind[k] &= not (
                is_clear(steel, now_s, x, y, z, sx, sy, sz)
                and is_clear(steel, now_s, x + sx, y + sy, z + sz, dx, dy, dz)
                and is_clear(steel, now_s, x + sx + dx, y + sy + dy, z + sz + dz, -sx, -sy, -sz)
            )
    return behind
