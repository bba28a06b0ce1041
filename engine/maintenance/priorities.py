"""Weights from pairwise comparisons (the analytic hierarchy process), and the weights of experts."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError

# The random index for each size of matrix (Zhen's Table 4). The table prints 1.53 for size 14. That is
# below the value for size 13, so 1.58 is used.
_RANDOM_INDEX = (0, 0, 0, 0.52, 0.89, 1.12, 1.26, 1.36, 1.41, 1.46, 1.49, 1.52, 1.54, 1.56, 1.58, 1.59)
_MOST_INCONSISTENT = 0.1
# The first entry of each list scores 1, the second 2, and so on (Zhen's Table 1).
POSITIONS = ("worker", "technician", "engineer", "junior academic", "senior academic")
EDUCATIONS = ("school", "hnd", "bachelor", "master", "phd")
# Service and age score 1, and one more from each of these on (the same table).
_SERVICE_STEPS_YEARS = (6, 10, 20, 30)
_AGE_STEPS_YEARS = (30, 40, 50, 60)
EXPERT_INDICES = ("position", "education", "service", "age")
# These comparisons give the paper's weights. The matrix printed as its equation 13 does not.
EXPERT_COMPARISONS = (5.0, 3.0, 7.0, 0.5, 2.0, 5.0)


@dataclass(frozen=True)
class Priorities:
    """The weights that pairwise comparisons give, and how well those comparisons agree."""

    weights: Floats
    eigenvalue: float
    consistency_ratio: float


def priorities(names: Sequence[str], upper_triangle: Sequence[float]) -> Priorities:
    """Return the factors' weights, the largest eigenvalue and the consistency ratio, all without unit.

    names: the factors that are compared.
    upper_triangle: row by row, how many times more each factor matters than each later one.

    Range: at most 15 factors, and a consistency ratio of at most 0.1. Otherwise it raises InputError.
    Source: Zhen, Vinnem, Peng and Huang, equations 8 to 10 and Table 4.
    """
    order = len(names)
    if order >= len(_RANDOM_INDEX):
        raise InputError(f"at most {len(_RANDOM_INDEX) - 1} factors can be compared in one group. Divide it.")
    rows, columns = np.triu_indices(order, 1)
    matrix = np.ones((order, order))
    matrix[rows, columns] = upper_triangle
    matrix[columns, rows] = np.reciprocal(np.array(upper_triangle, float))
    weights = (matrix / matrix.sum(axis=0)).mean(axis=1)
    eigenvalue = float(np.linalg.eigvals(matrix).real.max())
    ratio = max(0.0, eigenvalue - order) / (order - 1) / _RANDOM_INDEX[order] if order > 2 else 0.0
    if ratio > _MOST_INCONSISTENT:
        raise InputError(
            f"the consistency ratio is {ratio:.3f}, above {_MOST_INCONSISTENT}. "
            f"Most at fault is {_worst_comparison(names, matrix)}. Revise it."
        )
    return Priorities(weights, eigenvalue, ratio)


def _worst_comparison(names: Sequence[str], matrix: Floats) -> str:
    """Describe the comparison that differs most from what the others imply."""
    order = len(names)
    logs = np.log(matrix)
    ones = np.ones((order, order))
    # For each pair, the mean logarithm of the ratio that the comparisons with a third factor imply.
    implied = ((logs @ ones + ones @ logs) - 2 * logs) / (order - 2)
    rows, columns = np.triu_indices(order, 1)
    # Rounded, so that the first of several equal faults is named.
    worst = int(np.abs(logs - implied)[rows, columns].round(9).argmax())
    row, column = rows[worst], columns[worst]
    return (
        f"'{names[row]}' against '{names[column]}': judged {matrix[row, column]:.3g}, "
        f"where the others imply {np.exp(implied[row, column]):.3g}"
    )


def expert_scores(position: str, education: str, service_years: float, age: float) -> list[int]:
    """Return an expert's scores for position, education, service and age, each from 1 to 5.

    position: the expert's job, one of POSITIONS.
    education: one of EDUCATIONS.
    service_years, age: in years.

    Range: any service time and age.
    Source: Zhen, Vinnem, Peng and Huang, Table 1. It leaves out the age of exactly 60, which scores 5
        here.
    """
    return [
        POSITIONS.index(position) + 1,
        EDUCATIONS.index(education) + 1,
        bisect_right(_SERVICE_STEPS_YEARS, service_years) + 1,
        bisect_right(_AGE_STEPS_YEARS, age) + 1,
    ]


def expert_weights(
    scores: Sequence[Sequence[int]], comparisons: Sequence[float] = EXPERT_COMPARISONS
) -> Floats:
    """Return the weight of each expert. The weights have no unit and sum to 1.

    scores: the four results of `expert_scores` for each expert, from 1 to 5.
    comparisons: the upper triangle that compares the four EXPERT_INDICES, without unit.

    Range: comparisons that `priorities` accepts.
    Source: Zhen, Vinnem, Peng and Huang, section 2.1.1.
    """
    totals = np.array(scores) @ priorities(EXPERT_INDICES, comparisons).weights
    return np.asarray(totals / totals.sum())
