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
    periods_s = period_bounds_s(manning, delay_s)
    timing = model.timing_of_the_rest
    timed_shares = np.diff(timing.cumulative(periods_s))
    timed_persons = persons_by_period(manning, timing, periods_s)
    for outcome in outcomes(model):
        section = outcome.section
        space = section.space
        rate_kg_s = float(outcome.rate_kg_s)
        place = manning.places.index(space.tag)
        immediate_share = float(outcome.immediate / outcome.ignition) if outcome.ignition else 0.0
        for period_number, period in enumerate(PERIODS):
            # Immediate ignitions fall in the first period, and find everyone where they started.
            at_once = immediate_share if period_number == 0 else 0.0
            share = at_once + (1 - immediate_share) * timed_shares[period_number]
            persons = (
                at_once * manning.initial[place] + (1 - immediate_share) * timed_persons[period_number, place]
            )
            for event, event_share in outcome.shares.items():
                factor = float(outcome.fatality_factors[event])
                pll = float(outcome.leak.per_year * outcome.ignition * event_share * factor * persons)
                yield {
                    "section": section.tag,
                    "area": space.tag,
                    # Rounded, so that the way through metres leaves no trace in the last digit.
                    "hole_mm": round(float(outcome.leak.hole_m) * 1000, 9),
                    "period": period,
                    "event": event,
                    "rate_kg_s": rate_kg_s,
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
                    "jet_length_m": float(jet_length_m(rate_kg_s)) if event == "jet" else np.nan,
                    "jet_lethal_reach_m": float(jet_lethal_reach_m(rate_kg_s)) if event == "jet" else np.nan,
                    "area_volume_m3": float(space.volume_m3),
                    "area_floor_m2": float(space.floor_m2),
                }


def _lshir(pll: float, rotation: float, persons: float) -> float:
    """The location-specific individual risk: an area's PLL for each person in it, over the time offshore."""
    return pll * rotation / persons if persons > 0 else np.nan


def sums(risk: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """Return the PLL of each group, in total and by period. Add the LSHIR if the groups are by area."""
    groups = risk.groupby(by, sort=False)
    table = groups[["pll_per_year"]].sum()
    if "period" not in by:
        for period in PERIODS:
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
