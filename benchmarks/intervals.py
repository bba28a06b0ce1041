"""Whether the 95% interval of the simulated PLL holds the mean of many seeds as often as it claims."""

import numpy as np
from measure import reference, row
from musterline.study import Execution, load_study
from musterline.verification.rooms import study_of
from musterline.verification.scenes import DECK, accident_keys


def cover(what, study, seeds, releases, workers):
    runs = [
        study.simulate(releases=releases, seed=seed, execution=Execution(workers=workers)).summary[
            "simulated"
        ]
        for seed in range(1, seeds + 1)
    ]
    pll, (low, high) = (
        np.array([run["pll_per_year"] for run in runs]),
        np.array([run["pll_ci95"] for run in runs]).T,
    )
    # Student's t for the 20 replicates of a run.
    stated = np.sqrt(np.mean((high - pll) ** 2)) / 2.093
    held = ((low <= pll.mean()) & (pll.mean() <= high)).sum()
    row(
        f"{what}: {seeds} seeds of {releases} releases",
        f"{held} intervals hold their mean, {pll.mean():.2e}; they scatter {pll.std(ddof=1) / stated:.2f} "
        "times the stated error",
        f"about {0.95 * seeds:g}; 1",
    )


keys = accident_keys({"rate_kg_s": 1, "at": [5, 10, 1]})
keys["areas"][0]["manning"] = 3
with study_of(DECK, **keys) as small:
    cover("One deck", small, 40, 400, 1)
with reference() as path:
    cover("The example", load_study(path), 20, 200, 2)
