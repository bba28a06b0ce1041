"""The columns of the check of a study, and of its escape routes."""

from .definition import Column, ResultTable
from .shared import (
    AREA,
    CAUSE,
    KIND,
    MUSTER_TIME,
    PER_YEAR,
    PERSONS_TRAPPED,
    POSITION,
    STATION,
    TIME,
    point,
)

_FLOOR = Column("floor_m2", "Floor", "m²")
_HURDLES = Column("hurdles", "Hurdles")
_ROUTE = Column("route", "Route")
_ROUTES_FROM = Column("routes_from", "Routes from")
_LENGTH = Column("length_m", "Length", "m")
_PASSAGE = Column("passage", "Passage")
_PART = Column("part", "Part")

TABLES = (
    ResultTable(
        "input_tables",
        Column("table", "Table"),
        Column("file", "File"),
        Column("items", "Items read"),
        Column("layout", "Layout"),
        Column("units", "Units"),
        Column("skipped", "Skipped"),
    ),
    ResultTable(
        "reachability",
        AREA,
        _FLOOR,
        Column("cut_off_m2", "Cut off", "m²"),
        STATION,
        Column("farthest_m", "Longest way", "m"),
        Column("farthest_s", "Longest way", "s"),
        Column("ignored_m2", "Ignored", "m²"),
        _HURDLES,
    ),
    ResultTable("floor", AREA, Column("state", "State of the floor"), Column("reason", "Reason"), _FLOOR),
    ResultTable(
        "disconnected",
        _FLOOR,
        AREA,
        Column("gap_m", "Gap to other floor", "m"),
        *POSITION,
        *point("to", "Other floor at"),
        CAUSE,
        Column("mend", "Mend"),
        *point("cause", "Cause at"),
    ),
    ResultTable(
        "routes",
        AREA,
        _ROUTE,
        STATION,
        _LENGTH,
        TIME,
        Column("narrowest_m", "Narrowest", "m"),
        Column("independent", "Independent"),
        Column("one_way_out", "One way out"),
        Column("via", "Via"),
        Column("shared", "Shared passages"),
        _HURDLES,
    ),
    ResultTable("route_points", AREA, _ROUTE, *POSITION, in_workbook=False),
    ResultTable("hurdles", Column("hurdle", "Hurdle"), *POSITION, TIME, _ROUTES_FROM),
    ResultTable("dead_ends", _PASSAGE, _PART, AREA, *POSITION, Column("depth_m", "Depth", "m"), _FLOOR),
    ResultTable(
        "breaches",
        Column("rule", "Rule"),
        _PASSAGE,
        *POSITION,
        Column("found_m", "Found", "m"),
        Column("required_m", "Required", "m"),
        _ROUTES_FROM,
    ),
    ResultTable(
        "criticality",
        Column("rank", "Rank"),
        _PASSAGE,
        KIND,
        _PART,
        AREA,
        *POSITION,
        Column("width_m", "Width", "m"),
        _LENGTH,
        PERSONS_TRAPPED,
        Column("persons_diverted", "Persons diverted"),
        Column("muster_time_added_s", "Muster time added", "s"),
        Column("pll_added_per_year", "PLL added", PER_YEAR),
        Column("longest_delay_s", "Longest delay", "s"),
        Column("worst_detour_s", "Worst detour", "s"),
        Column("floor_trapped_m2", "Floor trapped", "m²"),
        MUSTER_TIME,
    ),
)
