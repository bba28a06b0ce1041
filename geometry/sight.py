"""Lines of sight through a model's triangles, by a bounding volume hierarchy."""

import numpy as np

from ..core.arrays import Flags, Floats, Ints, Records
from ..core.kernels import kernel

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


class Sight:
    def __init__(self, triangles: Floats, owners: Ints) -> None:
        if not len(triangles):
            triangles, owners = np.zeros((1, 3, 3)), np.zeros(1, np.int64)
        self.boxes, order = _build(triangles.min(axis=1), triangles.max(axis=1))
        corners = triangles[order]
        corners[:, 1:] -= corners[:, :1]
        self.faces: Records = np.empty(len(order), _FACE)
        for name, column in zip(_FACE.names or (), corners.reshape(-1, 9).T, strict=False):
            self.faces[name] = column
        self.faces["owner"] = owners[order]
        self._lasting = np.full(owners.max() + 1, np.inf)

    def first_hit(self, start: Floats, end: Floats) -> tuple[float, int]:
        """Return the share of the segment before the first triangle hit, and its owner; else 1 and -1."""
        (x, y, z), (dx, dy, dz) = start.tolist(), (end - start).tolist()
        return trace(
            self.boxes,
            self.faces,
            self._lasting,
            0.0,
            np.empty(STACK_SIZE, np.int64),
            x,
            y,
            z,
            dx,
            dy,
            dz,
            False,
        )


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


@kernel
def trace(
    boxes: Records, faces: Records, gone_s: Floats, now_s: float, stack: Ints,
    x: float, y: float, z: float, dx: float, dy: float, dz: float, any_hit: bool,
) -> tuple[float, int]:  # fmt: skip
    """Return the share of a segment before the nearest triangle, and that triangle's owner.

    A triangle is ignored from its owner's `gone_s` on. With `any_hit`, the search stops at the first
    triangle found, which need not be the nearest.
    """
    nearest, owner = 1.0, -1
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
                nearest, owner = share, f["owner"]
                if any_hit:
                    return nearest, owner
    return nearest, owner


@kernel
def hidden(
    boxes: Records, faces: Records, gone_s: Floats, now_s: float, eye: Floats, points: Floats
) -> Flags:
    stack = np.empty(STACK_SIZE, np.int64)
    behind = np.empty(len(points), np.bool_)
    for k in range(len(points)):
        dx, dy, dz = points[k, 0] - eye[0], points[k, 1] - eye[1], points[k, 2] - eye[2]
        behind[k] = trace(boxes, faces, gone_s, now_s, stack, eye[0], eye[1], eye[2], dx, dy, dz, True)[0] < 1
    return behind
