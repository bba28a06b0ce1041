"""Zhen's maintenance case and the DAG paper's tree, from the example files."""

from collections.abc import Iterator

import numpy as np

from ..assets import EXAMPLES
from ..engine.maintenance import fuzzy
from ..engine.maintenance.priorities import (
    EXPERT_COMPARISONS,
    EXPERT_INDICES,
    expert_scores,
    expert_weights,
    priorities,
)
from ..study.fault_trees import fault_tree
from ..study.input.assessments import read_assessment
from .checks import Check, near


def maintenance_checks() -> Iterator[Check]:
    found = priorities(EXPERT_INDICES, EXPERT_COMPARISONS)
    for name, expected, weight in zip(
        EXPERT_INDICES, (0.5724, 0.1192, 0.2451, 0.0633), found.weights, strict=True
    ):
        yield near(f"Weight of {name}", expected, weight, by=1e-4)
    yield near("Largest eigenvalue", 4.05, found.eigenvalue, by=0.005)
    yield near("Consistency ratio", 0.0187, found.consistency_ratio, by=5e-4)
    file = read_assessment(EXAMPLES / "flowline-workshop" / "assessment.toml")[1].content
    weights = expert_weights(
        [expert_scores(e.position, e.education, e.service_years, e.age) for e in file.experts]
    )
    for expert, expected, weight in zip(
        file.experts, (0.2795, 0.2270, 0.1858, 0.1750, 0.1327), weights, strict=True
    ):
        yield near(f"Weight of expert {expert.tag}", expected, weight, by=1e-4)
    judged = [
        fuzzy.trapezoid(np.ravel(row.meaning or []).tolist())
        for row in file.judgements
        if (row.factor, row.against) == ("F11", None)
    ]
    corners = fuzzy.aggregate(judged, weights.tolist())
    for number, (expected, corner) in enumerate(
        zip((0.696, 0.940, 1.047, 1.407), corners, strict=True), start=1
    ):
        yield near(f"F11 aggregated, corner {number}", expected, corner, by=0.003)
    case = read_assessment(EXAMPLES / "three-platform" / "flowline-inspection.toml")[0]
    yield near("Correction factor of BE0", 1.360, case.correction("BE0"), by=5e-4)
    yield near(
        "Self-control fails, average (exact OR)", 0.3367, case.probability("BE1", corrected=False), by=5e-5
    )
    yield near("Self-control fails, specific (exact OR)", 0.391, case.probability("BE1"), by=5e-4)
    yield near("Leaks a year, average", 0.028, case.leaks_per_year(corrected=False), by=5e-4)
    yield near("Leaks a year, specific", 0.045, case.leaks_per_year(), by=5e-4)


def fatality_tree_checks() -> Iterator[Check]:
    cases = fault_tree(EXAMPLES / "fatality-tree" / "tree.toml").cases.set_index("case")
    for leak, expected in (("small", 6.470e-3), ("medium", 7.236e-2), ("large", 0.5190)):
        yield near(f"Death by 300 s, {leak} leak", expected, cases["probability"][leak], share=1e-3)
    yield near("Small leak, rates 30% lower", 3.50e-3, cases["rates_lower"]["small"], share=2e-3)
    yield near("Small leak, rates 30% higher", 1.018e-2, cases["rates_higher"]["small"], share=1e-3)
