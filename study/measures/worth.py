"""What each measure saves, what it changes in each safety function, and whether it is worth its cost."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...core.arrays import sum_by
from ...engine.accidents.rescue.safety_functions import FUNCTIONS
from ...engine.accidents.sampling.paired import FEW, Difference, Tally, difference, icaf
from ...engine.accidents.sampling.statistics import Sample
from ...engine.accidents.simulation import Simulator
from ..input.schema.measure_keys import CostBenefit
from ..input.schema.study_file import StudyFile
from ..storage.results import Results
from ..tables.accidents.safety_functions import function_table
from .variants import Variant

_NOTHING, _UNKNOWN = Difference(0.0, 0.0, 0.0, 0), Difference(math.nan, math.nan, math.nan, 0)
_MOST_CHANGES = 8


@dataclass(frozen=True)
class Figures:
    """All that is kept of a study once it has been played."""

    deaths: Tally
    functions: Mapping[tuple[str, str], Tally]  # by function and tag
    shares_leaks: bool = True

    @property
    def refuges(self) -> dict[str, Tally]:
        return {tag: one for (function, tag), one in self.functions.items() if function == "refuge"}


def figures_of(
    study: StudyFile, simulator: Simulator, sample: Sample, *, own_area: bool, shares_leaks: bool = True
) -> Figures:
    places, losses, weights = list(simulator.personnel.site.places), sample.losses, sample.weights
    ignited = np.isfinite(sample.accidents["ignition_s"])
    table = function_table(study, simulator, sample)
    assessed = table[(table["cause"] == "any") & (table["verdict"] != "not assessed")]
    functions = {}
    for function, tag in zip(assessed["function"], assessed["tag"], strict=True):
        is_own = (losses["function"] == FUNCTIONS.index(function)) & (losses["place"] == places.index(tag))
        own = losses[is_own & (own_area | ~losses["own_area"])]
        chances = sum_by(own["accident"].astype(np.int64) - 1, own["chance"], len(sample))
        functions[function, tag] = Tally(weights, chances, sample.able_to_take(function))
    deaths = Tally(weights, sample.accidents["fatalities"].astype(np.float64), ignited)
    return Figures(deaths, functions, shares_leaks)


def add_measures(
    results: Results, rules: CostBenefit, base: Figures, played: list[tuple[Variant, Figures]]
) -> None:
    table = pd.DataFrame([_row(rules, base, *one) for one in played])
    table = table.sort_values(["pll_saved_per_year", "net_cost"], ascending=[False, True], kind="stable")
    table["rank_by_icaf"] = table["icaf"].rank(method="min")
    results.tables["measures"] = table.reset_index(drop=True)
    results.tables["measure_functions"] = pd.DataFrame(
        [row for k in table.index for row in _function_rows(base, *played[k])]
    )
    results.summary["cost_benefit"] = rules.model_dump() | {
        "icaf_limit": rules.value_of_a_death * rules.disproportion_factor,
        "assumed": [key for key in CostBenefit.model_fields if key not in rules.model_fields_set],
    }


def _row(rules: CostBenefit, base: Figures, variant: Variant, own: Figures) -> dict[str, Any]:
    measure, changes = variant.measure, variant.changes
    years = measure.years or rules.years
    net_cost = measure.cost + measure.yearly_cost * years
    saved = difference(base.deaths, own.deaths) if changes else _NOTHING
    ends = [math.nan, math.nan]
    if saved.per_year > 0:
        # As the saving falls to nothing, the cost of each death averted grows without bound.
        endless = math.copysign(math.inf, net_cost) if net_cost else 0.0
        ends = sorted(icaf(net_cost, one, years) if one > 0 else endless for one in (saved.low, saved.high))
    refuge = _UNKNOWN
    if base.refuges and base.refuges.keys() == own.refuges.keys():
        refuge = difference(_summed(own.refuges), _summed(base.refuges)) if changes else _NOTHING
    owed = rules.value_of_a_death * rules.disproportion_factor * years
    return {
        "measure": measure.tag,
        "pll_saved_per_year": saved.per_year,
        "low": saved.low,
        "high": saved.high,
        "cost": measure.cost,
        "icaf": icaf(net_cost, saved.per_year, years),
        "icaf_low": ends[0],
        "icaf_high": ends[1],
        "within_noise": saved.within_noise,
        "verdict": verdict(saved, net_cost / owed) if changes else "changes nothing that is simulated",
        "refuge_change_per_year": refuge.per_year,
        "refuge_low": refuge.low,
        "refuge_high": refuge.high,
        "net_cost": net_cost,
        "years": years,
        "pll_per_year": own.deaths.per_year,
        "accidents_differing": saved.differing,
        "same_leaks": own.shares_leaks,
        "name": measure.name,
        "changes": "; ".join(changes[:_MOST_CHANGES] + ["..."] * (len(changes) > _MOST_CHANGES)),
    }


def verdict(saved: Difference, needed_per_year: float) -> str:
    """`needed_per_year` is the least saving for which the cost is not grossly disproportionate."""
    if saved.high < 0:
        return "raises the risk"
    if saved.within_noise:
        noise = "within the noise" if saved.differing else "within the noise: no sampled accident differed"
        # A handful of accidents is no ground for turning a measure down.
        is_out = saved.high < needed_per_year and saved.differing >= FEW
        return f"{noise}; grossly disproportionate even at best" if is_out else noise
    if saved.low >= needed_per_year:
        return "worth its cost"
    return "grossly disproportionate" if saved.high < needed_per_year else "lowers the risk; worth not shown"


def _summed(tallies: Mapping[str, Tally]) -> Tally:
    first = next(iter(tallies.values()))
    return Tally(first.weights, np.sum([one.losses for one in tallies.values()], axis=0), first.able)


def _function_rows(base: Figures, variant: Variant, own: Figures) -> list[dict[str, Any]]:
    rows = []
    for key in {**base.functions, **own.functions}:
        before, after, change = base.functions.get(key), own.functions.get(key), _UNKNOWN
        if before and after:
            change = difference(after, before) if variant.changes else _NOTHING
        rows.append(
            {
                "measure": variant.measure.tag,
                "function": key[0],
                "tag": key[1],
                "before_per_year": before.per_year if before else math.nan,
                "after_per_year": after.per_year if after else math.nan,
                "change_per_year": change.per_year,
                "low": change.low,
                "high": change.high,
                "within_noise": change.within_noise,
                "accidents_differing": change.differing,
            }
        )
    return rows
