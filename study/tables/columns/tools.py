"""The columns of the commands that need no study."""

from .definition import Column, ResultTable
from .sampled import DEATH_CURVE
from .shared import (
    AREA,
    CASE,
    EVENT,
    FACTOR,
    FREQUENCY,
    INPUT,
    LEAKS_SAVED,
    NAME,
    PER_YEAR,
    PERIOD,
    PROBABILITY,
    TAG,
    TIME,
)


def _change(unit: str = "") -> list[Column]:
    return [Column(name, name.capitalize(), unit) for name in ("before", "after", "change")]


FAULT_TREE = (
    ResultTable("curve", TIME, tagged="One for each case, with the probability of the top event"),
    ResultTable(
        "cases",
        CASE,
        PROBABILITY,
        FREQUENCY,
        Column("risk_per_year", "Risk", PER_YEAR),
        Column("rates_lower", "Probability with lower rates"),
        Column("rates_higher", "Probability with higher rates"),
    ),
    ResultTable("minutes", CASE, *PERIOD, Column("mean_probability", "Mean probability")),
    ResultTable(
        "importance",
        EVENT,
        PROBABILITY,
        Column("birnbaum", "Birnbaum"),
        Column("fussell_vesely", "Fussell-Vesely"),
        Column("achievement_worth", "Risk achievement worth"),
        Column("reduction_worth", "Risk reduction worth"),
    ),
    ResultTable("cut_sets", PROBABILITY, Column("order", "Order"), Column("events", "Events")),
    ResultTable("simulated_curve", *DEATH_CURVE),
)
ASSESSMENT = (
    ResultTable(
        "events",
        EVENT,
        Column("average_probability", "Probability at the industry's averages"),
        Column("specific_probability", "Probability on this installation"),
        Column("correction", "Correction"),
    ),
    ResultTable(
        "influences",
        EVENT,
        TAG,
        NAME,
        Column("weight", "Weight"),
        Column("status", "Status"),
        Column("best_status", "The industry's best status"),
    ),
    ResultTable("factors", FACTOR, LEAKS_SAVED),
)
COMPARISON = (
    ResultTable("input_changes", INPUT, *_change()[:2]),
    ResultTable("figures", Column("figure", "Figure"), *_change()),
    ResultTable("muster_by_area", AREA, *_change("s")),
    ResultTable("pll_by_area", AREA, *_change(PER_YEAR)),
)
