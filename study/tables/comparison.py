"""Two sets of results side by side: what changed in the input, the muster and the risk."""

import math
from typing import Any

import numpy as np
import pandas as pd

from ...core.warning import warn
from ...engine.accidents.sampling.statistics import by_replicate, with_interval
from ..storage.results import Results, checked
from .columns.catalogue import TOOL_TABLES
from .input_changes import input_changes

_LEFT_OUT_OF_THE_TIME = ("persons_trapped", "persons_stuck", "persons_to_sea")
_FIGURES = ("persons_on_board", "muster_time_s", *_LEFT_OUT_OF_THE_TIME, "fatalities")


def compare(before: Results, after: Results) -> Results:
    """Compare the inputs, the muster and the risk of two sets of results.

    Simulated PLLs are compared replicate by replicate. If both runs used the same seed, most of the sampling
    error cancels.

    Parameters
    ----------
    before : Results
        The results before the change.
    after : Results
        The results after the change. Each change is `after` minus `before`.

    Returns
    -------
    Results
        Tables: `input_changes` and `figures`. If both results have the data, also `muster_by_area` and
        `pll_by_area`.

        Summary: `warnings`. If both results have simulated accidents, also `simulated_pll_change_per_year`
        and `simulated_pll_change_ci95`.
    """
    summary: dict[str, Any] = {"warnings": []}
    changed = input_changes(before, after, summary["warnings"])
    figures = [_figures(one) for one in (before, after)]
    left_out = [sum(side.get(key, 0.0) for key in _LEFT_OUT_OF_THE_TIME) for side in figures]
    if all("muster_time_s" in side for side in figures) and not math.isclose(*left_out):
        summary["warnings"].append(
            f"{left_out[0]:g} persons do not muster before, and {left_out[1]:g} after. The muster time "
            "counts only those who arrive, so the two times do not compare."
        )
    tables = {
        "input_changes": pd.DataFrame(changed, columns=["input", "before", "after"]),
        "figures": _with_change(
            pd.DataFrame(
                [(k, figures[0].get(k), figures[1].get(k)) for k in figures[0] | figures[1]],
                columns=["figure", "before", "after"],
            )
        ),
    }
    for name, table, column in (
        ("muster_by_area", "area_times", "muster_s"),
        ("pll_by_area", "risk_by_area", "pll_per_year"),
    ):
        if table in before.tables and table in after.tables:
            sides = {
                side: one.tables[table].set_index("area")[column]
                for side, one in (("before", before), ("after", after))
            }
            tables[name] = _with_change(
                pd.concat(sides, axis=1, sort=False).rename_axis("area").reset_index()
            )
    if "accidents" in before.tables and "accidents" in after.tables:
        summary |= _simulated_change(before, after, summary["warnings"])
    for text in summary["warnings"]:
        warn(text)
    return checked(Results(summary, tables), TOOL_TABLES)


def _figures(results: Results) -> dict[str, float]:
    summary = results.summary
    figures = {key: summary[key] for key in _FIGURES if key in summary}
    for tag, played in results.design_accidents.items():
        figures[f"fatalities in {tag}"] = played.summary["fatalities"]
    static = [
        summary[key]
        for key in ("static_pll_per_year", "deterministic_pll_per_year", "pll_per_year")
        if key in summary
    ]
    if static:
        figures["static_pll_per_year"] = static[0]
    return figures | {
        f"{kind}_pll_per_year": summary[kind]["pll_per_year"]
        for kind in ("sampled", "simulated")
        if kind in summary
    }


def _with_change(table: pd.DataFrame) -> pd.DataFrame:
    table = table.astype({"before": float, "after": float})
    return table.assign(change=table["after"] - table["before"])


def _simulated_change(before: Results, after: Results, warnings: list[str]) -> dict[str, Any]:
    count = min(len(before.accidents), len(after.accidents))
    if len(before.accidents) != len(after.accidents):
        warnings.append(f"The runs differ in length, so the first {count:,} accidents of each are compared.")
    if before.summary["seed"] != after.summary["seed"]:
        warnings.append(
            "The seeds differ, so the two runs sample different accidents. "
            "The interval is wider than it need be."
        )
    shares = []
    for one in (before, after):
        rows = one.accidents.iloc[:count]
        risk = (
            (rows["weight_per_year"] * rows["fatalities"]).to_numpy(np.float64) * len(one.accidents) / count
        )
        shares.append(by_replicate(rows["accident"].to_numpy(), risk))
    change, low, high = with_interval(shares[1] - shares[0], count, "change", signed=True).iloc[0]
    return {
        "simulated_pll_change_per_year": float(change),
        "simulated_pll_change_ci95": [float(low), float(high)],
    }
