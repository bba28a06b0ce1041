"""Experts' judgements as trapezoidal fuzzy numbers (Zhen's equations 1 to 7)."""

from collections.abc import Sequence

import numpy as np

from ...core.arrays import Floats

GRADES = "ABCDEF"


def grade_values(low: float, average: float, high: float) -> Floats:
    """A is the best limit over the average, C is 1, F is the worst limit; the others lie evenly between."""
    return np.interp(range(6), (0, 2, 5), (low / average, 1.0, high / average))


def grade_trapezoid(values: Floats, grade: int) -> Floats:
    return values[[max(grade - 1, 0), grade, grade, min(grade + 1, 5)]]


def trapezoid(numbers: Sequence[float]) -> Floats:
    """From one number, a range, a triangle or a trapezoid."""
    corners = {1: (0, 0, 0, 0), 2: (0, 0, 1, 1), 3: (0, 1, 1, 2), 4: (0, 1, 2, 3)}[len(numbers)]
    return np.array([numbers[k] for k in corners], np.float64)


def aggregate(trapezoids: Sequence[Floats], weights: Sequence[float]) -> Floats:
    """Of the experts who judged; the weight of those who did not is shared among them."""
    return np.asarray(np.average(trapezoids, axis=0, weights=weights))


def crisp_status(judged: Floats, values: Floats) -> float:
    """Centre average: the grades' values, weighted by the height at which each meets the judgement."""
    degrees = [_overlap(judged, grade_trapezoid(values, grade)) for grade in range(6)]
    return float(np.average(values, weights=degrees))


def _overlap(one: Floats, other: Floats) -> float:
    left, right = (one, other) if one[1] <= other[1] else (other, one)
    if left[2] >= right[1]:
        return 1.0
    reach = left[3] - right[0]
    return float(reach / (left[3] - left[2] + right[1] - right[0])) if reach > 0 else 0.0


def crisp_comparison(judged: Floats) -> float:
    return float(judged @ [1, 2, 2, 1]) / 6
