"""Experts' judgements as trapezoidal fuzzy numbers (Zhen's equations 1 to 7)."""

from collections.abc import Sequence

import numpy as np

from ...core.arrays import Floats

GRADES = "ABCDEF"
_BEST, _AVERAGE, _WORST = GRADES.index("A"), GRADES.index("C"), GRADES.index("F")
# Which of a judgement's numbers each of the four corners takes, by how many numbers it has.
_CORNERS = {1: (0, 0, 0, 0), 2: (0, 0, 1, 1), 3: (0, 1, 1, 2), 4: (0, 1, 2, 3)}
# The weights of the four corners in equation 7.
_CORNER_WEIGHTS = (1, 2, 2, 1)


def grade_values(low: float, average: float, high: float) -> Floats:
    """Return the status values of grades A to F, as multiples of the industry's average probability.

    A is `low / average`, C is 1 and F is `high / average`. The other grades are evenly spaced between
    them.

    low, average, high: the event's lower limit, industry average and upper limit, as probabilities.

    Range: low <= average <= high, with an average above zero.
    Source: Zhen, Vinnem, Peng and Huang, equation 1.
    """
    return np.interp(range(len(GRADES)), (_BEST, _AVERAGE, _WORST), (low / average, 1.0, high / average))


def grade_trapezoid(values: Floats, grade: int) -> Floats:
    """Return the four corners of a grade's fuzzy number, without unit.

    It peaks at the grade's own value, and falls to zero at the neighbouring grades.

    values: the six results of `grade_values`, without unit.
    grade: 0 for A, up to 5 for F.

    Range: grades 0 to 5.
    Source: Zhen, Vinnem, Peng and Huang, section 2.1.3, equation 2.
    """
    return values[[max(grade - 1, _BEST), grade, grade, min(grade + 1, _WORST)]]


def trapezoid(numbers: Sequence[float]) -> Floats:
    """Return a judgement as the four corners of a trapezoid, in the unit of `numbers`.

    numbers: one value, the two ends of a range, or the corners of a triangle or a trapezoid.

    Range: one to four numbers, in rising order.
    Source: Zhen, Vinnem, Peng and Huang, equations 2 and 3.
    """
    return np.array([numbers[taken] for taken in _CORNERS[len(numbers)]], np.float64)


def aggregate(trapezoids: Sequence[Floats], weights: Sequence[float]) -> Floats:
    """Return the weighted mean of the experts' judgements, as four corners without unit.

    The weights are scaled to sum to 1, so an expert who gave no judgement is simply left out.

    trapezoids: four corners for each expert who judged, without unit.
    weights: the weight of each of those experts, without unit.

    Range: at least one judgement with a weight above zero.
    Source: Zhen, Vinnem, Peng and Huang, equations 4 and 6.
    """
    return np.asarray(np.average(trapezoids, axis=0, weights=weights))


def crisp_status(judged: Floats, values: Floats) -> float:
    """Return a fuzzy status as one number without unit, where 1 is the industry's average.

    It is the mean of the grades' values. Each is weighted by how far its grade overlaps the judgement.

    judged: the four corners of the judgement, without unit.
    values: the six results of `grade_values`, without unit.

    Range: a judgement that overlaps at least one grade.
    Source: Zhen, Vinnem, Peng and Huang, equation 5 (centre average), as the text describes it. This does
        not reproduce the statuses in their Table 12.
    """
    degrees = [_overlap(judged, grade_trapezoid(values, grade)) for grade in range(len(GRADES))]
    return float(np.average(values, weights=degrees))


def _overlap(first: Floats, second: Floats) -> float:
    """Return the greatest height that two trapezoids share, from 0 to 1."""
    # The left one is the one whose top starts first. Its falling side meets the other's rising side.
    left, right = (first, second) if first[1] <= second[1] else (second, first)
    _, _, fall_start, fall_end = left
    rise_start, rise_end, _, _ = right
    if fall_start >= rise_end:
        return 1.0
    reach = fall_end - rise_start
    return float(reach / (fall_end - fall_start + rise_end - rise_start)) if reach > 0 else 0.0


def crisp_comparison(judged: Floats) -> float:
    """Return a fuzzy comparison of two factors as one number, without unit.

    judged: the four corners of how many times more one factor matters than the other.

    Range: the source compares on a scale of 1 to 9 (its Table 3).
    Source: Zhen, Vinnem, Peng and Huang, equation 7.
    """
    return float(judged @ _CORNER_WEIGHTS) / sum(_CORNER_WEIGHTS)
