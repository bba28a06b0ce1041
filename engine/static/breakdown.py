"""The deterministic risk as a table with every intermediate figure, and its sums."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from ...agents.records.manning import Manning
from ..physics.fire_sizes import jet_length_m, jet_lethal_reach_m
from .exposure import PERIODS, period_bounds_s, persons_by_period
from .pll import StaticModel, outcomes


def risk_table(model: StaticModel, manning: Manning, delay_s: float) -> pd.DataFrame:
    """One row for each section, hole, period and event. The PLL is the product of six of its columns."""
    return pd.DataFrame(_rows(model, manning, delay_s))


def _rows(model: StaticModel, manning: Manning, delay_s: float) -> Iterator[dict[str, object]]:
    periods_s, timing = period_bounds_s(manning, delay_s), model.timing_of_the_rest
    timed_shares = np.diff(timing.cumulative(periods_s))
    timed_persons = persons_by_period(manning, timing, periods_s)
    for outcome in outcomes(model):
        section, space, rate = outcome.section, outcome.section.space, float(outcome.rate_kg_s)
        place = manning.places.index(space.tag)
        prompt = float(outcome.immediate / outcome.ignition) if outcome.ignition else 0.0
        for index, period in enumerate(PERIODS):
            at_once = prompt if index == 0 else 0.0
            share = at_once + (1 - prompt) * timed_shares[index]
            persons = at_once * manning.initial[place] + (1 - prompt) * timed_persons[index, place]
            for event, event_share in outcome.shares.items():
                factor = float(outcome.fatality_factors[event])
                pll = float(outcome.leak.per_year * outcome.ignition * event_share * factor * persons)
                yield {
                    "section": section.tag,
                    "area": space.tag,
                    "hole_mm": round(float(outcome.leak.hole_m) * 1000, 9),
                    "period": period,
                    "event": event,
                    "rate_kg_s": rate,
                    "ignition_probability": float(outcome.ignition),
                    "fatality_factor": factor,
                    "pll_per_year": pll,
                    "lshir_per_year": _lshir(pll, float(model.rotation), manning.initial[place]),
                    "stream": section.stream.tag,
                    "phase": section.phase,
                    "band": outcome.leak.band + 1,
                    "frequency_per_year": float(outcome.leak.per_year),
                    "immediate_ignition_probability": float(outcome.immediate) if model.immediate else np.nan,
                    "period_share": share,
                    "event_share": float(event_share),
                    "mean_persons": persons / share if share else 0.0,
                    "lethal_volume_m3": np.nan if event == "pool" else float(outcome.sizes[event]),
                    "pool_area_m2": float(outcome.sizes[event]) if event == "pool" else np.nan,
                    "jet_length_m": float(jet_length_m(rate)) if event == "jet" else np.nan,
                    "jet_lethal_reach_m": float(jet_lethal_reach_m(rate)) if event == "jet" else np.nan,
                    "area_volume_m3": float(space.volume_m3),
                    "area_floor_m2": float(space.floor_m2),
                }


def _lshir(pll: float, rotation: float, persons: float) -> float:
    return pll * rotation / persons if persons > 0 else np.nan


def sums(risk: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """Return the PLL of each group, in total and by period. Add the LSHIR if the groups are by area."""
    groups = risk.groupby(by, sort=False)
    table = groups[["pll_per_year"]].sum()
    for period in PERIODS if "period" not in by else ():
        within = risk["pll_per_year"].where(risk["period"] == period, 0.0)
        table[f"pll_{period}_per_year"] = within.groupby([risk[key] for key in by], sort=False).sum()
    if "area" in by:
        table["lshir_per_year"] = groups["lshir_per_year"].sum(min_count=1)
    return table.reset_index()


def area_table(risk: pd.DataFrame, manning: Mapping[str, float]) -> pd.DataFrame:
    """Return a row for every area, even one with no section. LSHIR is empty where the manning is zero."""
    table = sums(risk, ["area"]).set_index("area").reindex(list(manning), fill_value=0.0)
    table.insert(0, "manning", list(manning.values()))
    table.loc[table["manning"] == 0, "lshir_per_year"] = np.nan
    return table.reset_index()
