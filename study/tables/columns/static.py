"""The columns of the static risk, its uncertainty, and the acceptance criteria."""

from ....engine.uncertainty.sampling import PERCENTILES
from .definition import Column, ResultTable
from .shared import (
    AREA,
    BAND,
    CASE,
    COVERS,
    EVENT,
    FACTOR,
    FAR,
    FREQUENCY,
    HOLE,
    IGNITION_PROBABILITY,
    INPUT,
    IRPA,
    LEAKS_SAVED,
    MANNING,
    MODEL,
    PER_YEAR,
    PERSONS,
    PLL,
    PLL_SAVED,
    RATE,
    ROLE,
    SECTION,
    SHIFT,
    VERDICT,
    interval,
)

_PERIOD = Column("period", "Period")
_PLL_BY_PERIOD = (
    PLL,
    Column("pll_T1_per_year", "PLL before the muster (T1)", PER_YEAR),
    Column("pll_T2_per_year", "PLL during the muster (T2)", PER_YEAR),
    Column("pll_T3_per_year", "PLL after the muster (T3)", PER_YEAR),
)
_LSHIR = Column("lshir_per_year", "Individual risk in the area (LSHIR)", PER_YEAR)
_ACTIVITY = Column("activity", "Activity")
_SAMPLES = Column("samples", "Samples")
_MEAN = Column("mean", "Mean", PER_YEAR)
_PERCENTILES = {
    rank: Column(f"p{rank}", {1: "1st percentile", 50: "Median"}.get(rank, f"{rank}th percentile"), PER_YEAR)
    for rank in PERCENTILES
}
# What the `measure` of a row of `criteria` can be.
JUDGED = ResultTable("judged figures", PLL, FAR, IRPA, _LSHIR)

TABLES = (
    ResultTable(
        "risk",
        SECTION,
        AREA,
        HOLE,
        _PERIOD,
        EVENT,
        RATE,
        IGNITION_PROBABILITY,
        Column("fatality_factor", "Share of those in the area who die"),
        PLL,
        _LSHIR,
        Column("stream", "Stream"),
        Column("phase", "Phase"),
        BAND,
        FREQUENCY,
        Column("immediate_ignition_probability", "Probability of immediate ignition"),
        Column("period_share", "Share of the ignitions in the period"),
        Column("event_share", "Share of the ignitions that give the event"),
        Column("mean_persons", "Mean number of persons in the area"),
        Column("lethal_volume_m3", "Lethal volume", "m³"),
        Column("pool_area_m2", "Area of the pool", "m²"),
        Column("jet_length_m", "Length of the jet", "m"),
        Column("jet_lethal_reach_m", "Lethal reach of the jet", "m"),
        Column("area_volume_m3", "Volume of the area", "m³"),
        Column("area_floor_m2", "Floor of the area", "m²"),
    ),
    ResultTable(
        "risk_by_area",
        AREA,
        MANNING,
        *_PLL_BY_PERIOD,
        _LSHIR,
        Column("risk_if_there_per_year", "Risk to one person who is always there", PER_YEAR),
        Column("basis", "Basis of that risk"),
    ),
    ResultTable("risk_by_section", SECTION, AREA, *_PLL_BY_PERIOD, _LSHIR),
    ResultTable("risk_by_hole", BAND, HOLE, *_PLL_BY_PERIOD),
    ResultTable("risk_by_event", EVENT, *_PLL_BY_PERIOD),
    ResultTable("risk_by_period", _PERIOD, PLL),
    ResultTable("risk_by_role", ROLE, PERSONS, IRPA, FAR),
    ResultTable("risk_by_shift", SHIFT, Column("working", "Working", "persons"), PLL),
    ResultTable(
        "criteria",
        Column("measure", "Figure"),
        Column("of", "For"),
        Column("value", "Value"),
        Column("criterion", "Criterion"),
        Column("met", "Met"),
        MODEL,
        COVERS,
        VERDICT,
        *interval(),
        Column("process_leaks", "From process leaks"),
        Column("other_risks", "From other risks"),
    ),
    ResultTable("risk_by_source", MODEL, ROLE, Column("source", "Source"), PERSONS, IRPA, PLL, FAR),
    ResultTable(
        "maintenance",
        _ACTIVITY,
        SECTION,
        AREA,
        Column("average_leaks_per_year", "Leaks at the industry's averages", PER_YEAR),
        Column("leaks_per_year", "Leaks", PER_YEAR),
        PLL,
    ),
    ResultTable("maintenance_factors", _ACTIVITY, FACTOR, LEAKS_SAVED, PLL_SAVED),
    ResultTable(
        "samples",
        Column("sample", "Sample"),
        PLL,
        FAR,
        Column("highest_individual_risk_per_year", "Highest individual risk", PER_YEAR),
        tagged="One for each uncertain input, with its value in the unit of its key",
        in_workbook=False,
    ),
    ResultTable("case_samples", tagged="One for each case, with its PLL per year", in_workbook=False),
    ResultTable(
        "uncertainty",
        CASE,
        _SAMPLES,
        _MEAN,
        Column("standard_error", "Standard error", PER_YEAR),
        Column("sd", "Standard deviation", PER_YEAR),
        *_PERCENTILES.values(),
    ),
    ResultTable("convergence", _SAMPLES, _MEAN, _PERCENTILES[95]),
    ResultTable(
        "sensitivity", INPUT, Column("first_order", "First-order index"), Column("total", "Total index")
    ),
)
