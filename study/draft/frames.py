"""Guess each model's unit of length and up axis from its shapes, and say why."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from ...core.arrays import Floats
from ...geometry.readers.content import FileContent, Up
from ...geometry.readers.model_files import UNITS_M
from ...geometry.readers.placing import batches
from .part_names import is_named_backdrop

_AXES: dict[Up, int] = {"y": 1, "z": 2}
_MOST_FACES = 100_000
_STEPS_IN_A_FLIGHT = 5
# A stair steeper than this may be a flatter one that lies on its back.
_TELLING_PITCH_DEG, _STEEPEST_PITCH_DEG, _FLATTEST_PITCH_DEG = 43.0, 66.0, 22.0
# All the figures below are assumed. A doubt is minus the logarithm of a likelihood.
_DOUBT_OF_UNIT = {"m": 0.0, "mm": 0.0, "cm": 1.0, "in": 1.5, "ft": 2.0}
_DOUBT_THAT_IS_ABSURD, _DOUBT_OF_DIFFERING = 6.0, 3.0
_ABSURD_AREA_RATIO = 3.0
_TROUGH = "the file declares none, and the model then has a floor between two walls and is open above"


@dataclass(frozen=True)
class Frame:
    """`units` and `up` are None where the file's own apply."""

    units: str | None
    up: Up | None
    reasons: tuple[str, str]


@dataclass(frozen=True)
class _Clue:
    wording: str
    length: float  # in the file's unit
    usual_m: float
    spread: float  # a factor
    most_doubt: float = 5.0  # since the shape may have been taken for something that it is not

    def doubt(self, unit_m: float) -> float:
        off = math.log(self.length * unit_m / self.usual_m) / math.log(self.spread)
        return min(off**2 / 2, self.most_doubt)


class _Shapes:
    """The largest faces of a file, measured without regard to its unit."""

    def __init__(self, content: FileContent) -> None:
        self.faces, normals = np.empty((0, 3, 3)), np.empty((0, 3))
        parts = [part for part in content.parts if len(part.triangles)]
        # The size of a sea says nothing about the unit.
        for _, triangles, _ in batches([part for part in parts if not is_named_backdrop(part)] or parts):
            sound = triangles[(np.abs(triangles) < 1e15).all(axis=(1, 2))]
            self.faces = np.concatenate([self.faces, sound])
            normals = np.vstack([normals, np.cross(sound[:, 1] - sound[:, 0], sound[:, 2] - sound[:, 0])])
            areas = np.linalg.norm(normals, axis=1)
            kept = np.argsort(-areas, kind="stable")[: min(_MOST_FACES, np.count_nonzero(areas))]
            self.faces, normals = self.faces[kept], normals[kept]
        self.areas = np.linalg.norm(normals, axis=1) / 2
        self.facing = np.abs(normals) / (2 * self.areas[:, None])
        self.steps = {up: self._steps(axis) for up, axis in _AXES.items()}

    def level_share(self, up: Up) -> float:
        """A face counts less the more it slopes."""
        return float(self.areas @ self.facing[:, _AXES[up]] ** 8 / max(self.areas.sum(), 1e-300))

    def span(self, axis: int) -> float:
        """Without a stray triangle."""
        low = np.quantile(self.faces[..., axis].min(axis=1), 0.02, method="higher")
        most = float(np.quantile(self.faces[..., axis].max(axis=1), 0.98, method="lower") - low)
        whole = float(np.ptp(self.faces[..., axis]))
        return whole if whole < 3 * most or most <= 0 else most

    def is_trough(self, up: Up, across: Up) -> bool:
        """Open above, with a floor below and a wall at each side. Its walls may be larger than its floor."""

        large = self.faces[self.areas > 0.1 * self.areas.max()]

        def at_ends(axis: int) -> tuple[float, float, float]:
            level = self.facing[:, axis] > 0.999
            low, span = large[..., axis].min(), np.ptp(large[..., axis])
            heights, areas = self.faces[level, 0, axis] - low, self.areas[level]
            return areas[heights < 0.2 * span].sum(), areas[heights > 0.8 * span].sum(), areas.sum()

        (floor, roof, _), (left, right, walls) = at_ends(_AXES[up]), at_ends(_AXES[across])
        # The two faces of one slab are no pair of walls.
        apart = np.ptp(large[..., _AXES[across]]) > 0.2 * np.ptp(large[..., _AXES[up]])
        return bool(apart and floor > max(3 * roof, 0.1 * walls) and min(left, right) > 0.4 * walls)

    def _steps(self, axis: int) -> Floats:
        """The rise and the pitch of each tread: a level face that repeats along a slope."""
        faces = self.faces[self.facing[:, axis] > 0.999]
        if len(faces) < _STEPS_IN_A_FLIGHT:
            return np.empty((0, 2))
        middles, sizes = faces.mean(axis=1), np.ptp(faces, axis=1).max(axis=1)
        shapes = np.column_stack([np.ptp(faces, axis=1), middles - faces.min(axis=1)])
        # Faces of another shape are far away in this space.
        points = np.unique(np.column_stack([middles, 50 * shapes, sizes]), axis=0, return_index=True)[1]
        faces, sizes = faces[points], sizes[points]
        points = np.column_stack([middles, 50 * shapes])[points]
        tree = KDTree(points)
        near = np.asarray(tree.query(points, k=min(7, len(points)))[1]).reshape(len(points), -1)
        first, second = np.repeat(np.arange(len(points)), near.shape[1]), near.ravel()
        step = points[second] - points[first]
        going = np.delete(step[:, :3], axis, axis=1)
        rise, run = step[:, axis], np.hypot(*going.T)
        pitch = np.degrees(np.arctan2(rise, run))
        depth = np.ptp(np.einsum("nkc,nc->nk", np.delete(faces[first], axis, axis=2), going), axis=1)
        tread = (pitch > _FLATTEST_PITCH_DEG) & (pitch < _STEEPEST_PITCH_DEG) & (sizes[first] > 1.5 * run)
        tread &= (depth > 0.6 * run**2) & (np.abs(step[:, 3:]).max(axis=1) < run)
        step[:, 3:] = 0
        for count in range(2, _STEPS_IN_A_FLIGHT):
            rows = np.flatnonzero(tread)
            tread[rows] = tree.query(points[first[rows]] + count * step[rows])[0] < 0.3 * rise[rows]
        return np.column_stack([rise[tread], pitch[tread]])

    def treads(self, up: Up) -> int:
        return int((self.steps[up][:, 1] < _TELLING_PITCH_DEG).sum())

    def clues(self, up: Up) -> list[_Clue]:
        axis = _AXES[up]
        size = max(self.span(k) for k in range(3)) if len(self.faces) else 0.0
        if size <= 0:
            return []
        clues = [_Clue("the model is {} m across", size, 30.0, 3.2, math.inf)]
        level = self.facing[:, axis] > 0.999
        if level.any():
            heights, plane = np.unique(np.round(self.faces[level, 0, axis] / size, 3), return_inverse=True)
            areas = np.bincount(plane, self.areas[level])
            gaps = np.diff(heights[areas > 0.1 * areas.max()]) * size
            above = self.faces[..., axis].max() - heights[areas.argmax()] * size
            if len(gaps) and gaps.max() > size / 40:
                apart = float(np.median(gaps[gaps > gaps.max() / 4]))
                clues.append(_Clue("its floors are {} m apart", apart, 4.0, 1.7, 3.0))
            elif above > size / 40:
                clues.append(_Clue("it stands {} m above its floor", above, 4.0, 2.5, 1.2))
        if len(self.steps[up]):
            rise = float(np.median(self.steps[up][:, 0]))
            clues.append(_Clue("its stairs rise {} m a step", rise, 0.19, 1.25))
        return clues


def guess_frames(contents: Sequence[FileContent], units: str | None, up: Up | None) -> list[Frame]:
    """A frame for each file. `units` and `up` are the user's choice for all of them."""
    shapes = [_Shapes(content) for content in contents]
    frames: dict[int, Frame] = {}
    # A small file, such as one bridge, tells little. It leans towards the fullest file of its kind.
    leaders: dict[tuple[float | None, Up], tuple[float, Up]] = {}
    for k in sorted(range(len(contents)), key=lambda k: -len(shapes[k].faces)):
        content = contents[k]
        leader = leaders.get((content.unit_m, content.up))
        axis, why_up = (up, "you gave --up") if up else _guess_up(content, shapes[k], leader and leader[1])
        unit, why_unit = (
            (units, "you gave --units")
            if units
            else _guess_unit(content.unit_m, shapes[k].clues(axis), leader[0] if leader else None)
        )
        unit_m = UNITS_M[unit] if unit else content.unit_m or 1.0
        leaders.setdefault((content.unit_m, content.up), (unit_m, axis))
        frames[k] = Frame(
            unit,
            axis if up or axis != content.up or content.unit_m is None else None,
            (f"The unit is {_unit_name(unit_m)}: {why_unit}.", f"The up axis is {axis}: {why_up}."),
        )
    return [frames[k] for k in range(len(contents))]


def _unit_name(unit_m: float) -> str:
    return next((name for name, m in UNITS_M.items() if math.isclose(m, unit_m)), f"{unit_m:g} m")


def _guess_up(content: FileContent, shapes: _Shapes, leader: Up | None) -> tuple[Up, str]:
    declared = content.unit_m is not None or content.up == "y"
    usual = leader or content.up
    other: Up = "y" if usual == "z" else "z"
    if not len(shapes.faces) or content.storeys:
        return content.up, "the format says so"
    own, others = shapes.level_share(usual), shapes.level_share(other)
    flatter = shapes.span(_AXES[other]) < shapes.span(_AXES[usual])
    if shapes.treads(other) > 3 * shapes.treads(usual):
        # A declared axis is given up only if the level surface does not speak for it.
        turn, stairs = not declared or others > own, True
    elif shapes.treads(usual):
        turn, stairs = False, True
    elif shapes.is_trough(usual, other):
        if not declared:
            return usual, _TROUGH
        turn, stairs = False, False
    elif declared or leader:
        much_flatter = shapes.span(_AXES[other]) < 0.7 * shapes.span(_AXES[usual])
        turn, stairs = others > _ABSURD_AREA_RATIO * own and (much_flatter or others > 10 * own), False
    elif shapes.is_trough(other, usual):
        return other, _TROUGH
    else:
        turn, stairs = others > own * (1.5 if flatter else 2.0), False
    up, rest = (other, usual) if turn else (usual, other)
    why = (
        f"{shapes.level_share(up):.0%} of the surface is then level, against "
        f"{shapes.level_share(rest):.0%} with {rest} up"
    )
    if stairs and shapes.treads(up) > shapes.treads(rest):
        why += ", and the stairs then have level treads"
    if declared:
        return up, "the format says so" if up == content.up else f"the format says {content.up}, but {why}"
    if up == leader:
        why += ". The other files agree"
    elif not stairs and shapes.level_share(up) < 2 * shapes.level_share(rest):
        why += f". It could also be {rest}, so look at the plans"
    return up, f"the file declares none, and {why}"


def _guess_unit(
    declared_m: float | None, clues: list[_Clue], leader_m: float | None
) -> tuple[str | None, str]:
    def doubt(unit_m: float) -> float:
        differs = leader_m is not None and not math.isclose(unit_m, leader_m)
        return sum(clue.doubt(unit_m) for clue in clues) + _DOUBT_OF_DIFFERING * differs

    def told(unit_m: float, most: int = 3) -> str:
        lengths = (float(f"{clue.length * unit_m:.3g}") for clue in clues[:most])
        return ", and ".join(clue.wording.format(f"{m:,g}") for clue, m in zip(clues, lengths, strict=False))

    doubts = {name: doubt(unit_m) + _DOUBT_OF_UNIT[name] for name, unit_m in UNITS_M.items()}
    best, second = sorted(doubts, key=lambda name: doubts[name])[:2]
    if declared_m is None:
        # A clue that fits no unit was a misreading.
        clues = [clue for clue in clues if clue.doubt(UNITS_M[best]) < clue.most_doubt]
        why = f"the file declares none, and in {best} {told(UNITS_M[best])}"
        if doubts[second] - doubts[best] < 1.5:
            why += f". It could also be {second}, so check a length on the plans"
        return best, why
    if doubt(declared_m) - doubts[best] < _DOUBT_THAT_IS_ABSURD:
        return None, f"the file declares it, and {told(declared_m, 1)}"
    return best, (
        f"the file declares {_unit_name(declared_m)}, but then {told(declared_m)}. "
        f"In {best} {told(UNITS_M[best])}"
    )
