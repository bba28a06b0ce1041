"""Equipment, drawn to fill a box that stands on the origin with its length along x."""

from collections.abc import Iterator

import numpy as np

from ...core.arrays import Floats
from ..parts import Colour
from ..solids import box, tube

SILVER: Colour = (205, 208, 212)
DARK: Colour = (85, 92, 100)
YELLOW: Colour = (235, 190, 40)
_BLUE: Colour = (95, 135, 170)
_GREEN: Colour = (90, 140, 115)
_RUST: Colour = (150, 85, 65)
_ORANGE: Colour = (245, 120, 30)


def draw_equipment(kind: str, length: float, width: float, height: float) -> Iterator[tuple[Colour, Floats]]:
    x, y, radius = length / 2, width / 2, min(width, height) / 2
    match kind:
        case "vessel":
            yield SILVER, _capsule(x, radius, height - radius)
            for end in (-0.55 * x, 0.55 * x):
                yield DARK, box((end - 0.2, -0.8 * radius, 0), (end + 0.2, 0.8 * radius, height - radius))
        case "column":
            yield SILVER, tube((0, 0, 0), (0, 0, 0.92 * height), y, sides=16)
            yield SILVER, tube((0, 0, 0.92 * height), (0, 0, height), y, 0.4 * y, sides=16)
        case "wellhead":
            yield _RUST, tube((0, 0, 0), (0, 0, height), 0.4 * y, sides=8)
            for level in (0.0, 0.3, 0.85):
                yield _RUST, tube((0, 0, level * height), (0, 0, (level + 0.1) * height), 0.8 * y, sides=8)
            yield _RUST, tube((-x, 0, 0.6 * height), (x, 0, 0.6 * height), 0.3 * y, sides=8)
            for end in (-x, 0.9 * x):
                yield YELLOW, tube((end, 0, 0.6 * height), (end + 0.1 * x, 0, 0.6 * height), 0.6 * y, sides=8)
        case "compressor":
            yield DARK, box((-x, -y, 0), (x, y, 0.25 * height))
            yield _GREEN, box((-0.95 * x, -0.85 * y, 0.25 * height), (-0.05 * x, 0.85 * y, height))
            yield SILVER, tube((0, 0, 0.55 * height), (0.9 * x, 0, 0.55 * height), 0.65 * radius)
        case "lifeboat":
            yield _ORANGE, _capsule(x, radius, radius)
            yield _ORANGE, box((-0.6 * x, -0.45 * y, radius), (-0.25 * x, 0.45 * y, height + 0.4))
        case "crane":
            yield YELLOW, tube((0, 0, 0), (0, 0, 0.45 * height), y)
            yield YELLOW, box((-1.5 * y, -1.2 * y, 0.45 * height), (1.5 * y, 1.2 * y, 0.65 * height))
            yield YELLOW, tube((0, 0, 0.55 * height), (length, 0, height), 0.6 * y, 0.25 * y, sides=4)
        case "flare":
            tip = np.array([length, 0, height])
            feet = np.array([[0, -y, 0], [0, y, 0], [-width, 0, 0]])
            for k, foot in enumerate(feet):
                yield _RUST, tube(foot, tip, 0.16, sides=6)
                for share in np.arange(0.15, 0.85, 0.1):
                    other = feet[k - 1] + (share + 0.1) * (tip - feet[k - 1])
                    yield SILVER, tube(foot + share * (tip - foot), other, 0.07, sides=4)
        case _:
            yield _BLUE, box((-x, -y, 0), (x, y, height))


def _capsule(half_length: float, radius: float, z: float) -> Floats:
    barrel = max(half_length - 0.6 * radius, 0.1 * half_length)
    heads = (tube((s * barrel, 0, z), (s * half_length, 0, z), radius, 0.45 * radius, 16) for s in (-1, 1))
    return np.concatenate([tube((-barrel, 0, z), (barrel, 0, z), radius, sides=16), *heads])
