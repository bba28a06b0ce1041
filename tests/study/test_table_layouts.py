"""A table in any layout gives its values. Disturbed in an ordinary way, it gives them or a message."""

import csv
import io
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from musterline.study import InputError
from musterline.study.input.document import unique
from musterline.study.input.schema.muster_keys import Area
from musterline.study.input.schema.risk_keys import Parts, Section, Stream
from musterline.study.input.tables.frequencies import read_frequency_table
from musterline.study.input.tables.matrices import read_manning
from musterline.study.input.tables.rows import read_records
from musterline.study.input.tables.sheet import open_sheet
from pydantic import ValidationError
from support import cli, write_toml

PLACES = ["PROC", "WELL", "TR", "unassigned"]
# For each column: its name, its unit and its values.
TABLES = {
    Stream: [
        ("Tag", "", ["S1", "S2", "S3", "S4"]),
        ("Pressure", "bara", [41.5, 13.25, 26, 90]),
        ("Temperature", "°C", [30.5, 60, -45, 12]),
        ("Molar mass", "g/mol", [19.2, 44, 21.5, 17]),
        ("Compressibility", "", [0.9, 0.8, 0.95, 0.85]),
    ],
    Parts: [
        ("Section", "", ["A", "A", "B", "C"]),
        ("Equipment", "", ["valve", "flange", "valve", "pump"]),
        ("Size", "mm", [150, 50, 300, 100]),
        ("Count", "", [4, 20, 2, 1]),
    ],
    Area: [
        ("Tag", "", ["PROC", "WELL", "Cellar deck", "TR"]),
        ("Volume", "m3", [3000, 2000, 900, 400]),
        ("Manning", "", [3, 1.5, 2, 20]),
    ],
    "matrix": [
        ("Start", "s", [0, 120, 150, 180]),
        ("End", "s", [120, 150, 180, 240]),
        ("PROC", "", [3, 2.5, 1, 0]),
        ("WELL", "", [1.5, 0.5, 0.5, 0]),
        ("TR", "", [0, 1.5, 3, 4.5]),
    ],
}
OTHER_UNITS = {
    "bara": ("psia", 14.503773773),
    "mm": ("inch", 1 / 25.4),
    "m3": ("ft3", 35.3146667215),
    "s": ("min", 1 / 60),
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("tables")


def sheet_of(folder, rows, delimiter=","):
    buffer = io.StringIO()
    csv.writer(buffer, delimiter=delimiter).writerows(rows)
    (folder / "table.csv").write_text(buffer.getvalue(), "utf-8", newline="")
    return open_sheet(folder, "table.csv", "")


def read(sheet, model):
    """All values as one flat list, and the warnings."""
    if model == "matrix":
        (matrix,), reading = read_manning(sheet, PLACES)
        return [*matrix.bounds_s, *matrix.persons.ravel()], reading.warnings
    problems = []
    records, reading = read_records(sheet, model, problems)
    if problems:
        raise InputError("\n".join(problems))
    items = [model.model_validate(values) for _, values in records]
    if model is not Parts:
        unique(items)
    items = sorted(
        (one.model_dump() for one in items), key=lambda one: [v for v in one.values() if isinstance(v, str)]
    )
    return [
        value for item in items for value in item.values() if isinstance(value, str | float)
    ], reading.warnings


def laid_out(columns, units, turned, blocks):
    def block(rows):
        cells = []
        for name, unit, values in columns:
            values = [f"{one} {unit}".strip() if units == "cells" else one for one in values[rows]]
            head = {"header": [f"{name} [{unit}]" if unit else name], "row": [name, unit], "cells": [name]}[
                units
            ]
            cells.append([*head, *values])
        return cells if turned else [list(row) for row in zip(*cells, strict=True)]

    if blocks == "one":
        return block(slice(None))
    first, second = block(slice(0, 2)), block(slice(2, None))
    if blocks == "beside" and not turned:
        return [[*left, "", *right] for left, right in zip(first, second, strict=True)]
    return [["First block"], *first, [], ["Second block"], *second]


LAYOUTS = {
    "model": st.sampled_from(list(TABLES)),
    "units": st.sampled_from(["header", "row", "cells"]),
    "turned": st.booleans(),
    "blocks": st.sampled_from(["one", "under", "beside"]),
    "delimiter": st.sampled_from(",;\t"),
}


def clean(folder, model):
    return read(sheet_of(folder, laid_out(TABLES[model], "header", False, "one")), model)[0]


def same(values, expected):
    return len(values) == len(expected) and all(
        a == b or (not isinstance(b, str) and a == pytest.approx(b, rel=1e-6))
        for a, b in zip(values, expected, strict=True)
    )


@settings(max_examples=150)
@given(converted=st.booleans(), **LAYOUTS)
def test_every_layout_gives_the_same_values(folder, converted, model, units, turned, blocks, delimiter):
    columns = [
        (name, OTHER_UNITS[unit][0], [one * OTHER_UNITS[unit][1] for one in values])
        if converted and unit in OTHER_UNITS
        else (name, unit, values)
        for name, unit, values in TABLES[model]
    ]
    values, warnings = read(sheet_of(folder, laid_out(columns, units, turned, blocks), delimiter), model)
    assert same(values, clean(folder, model))
    assert warnings == []
    assert {Stream: 41.5, Parts: 300.0, Area: 900.0, "matrix": 150.0}[model] in clean(folder, model)


def disturbed(rows, way, rng):
    rows = [list(row) for row in rows]
    at = rng.integers(len(rows) + 1)
    cells = [(r, c) for r, row in enumerate(rows) for c, cell in enumerate(row) if str(cell)[:1].isdigit()]
    r, c = cells[rng.integers(len(cells))]
    match way:
        case "title":
            rows.insert(0, ["Project 12", "", "Rev. 3"])
        case "empty row":
            rows.insert(at, [])
        case "note":
            rows.insert(
                at,
                [str(rng.choice(["Note: checked on 3 May", "Values from the 2019 survey", "* estimated"]))],
            )
        case "total":
            rows.append(["Total", "", 12])
        case "empty column":
            rows = [["", *row] for row in rows]
        case "row above the header":
            rows.insert(0, rows.pop(r))
        case "shifted row":
            rows[r].insert(0, "")
        case "stray number":
            rows[r] += ["", "", 7]
        case "footnote mark":
            rows[r][c] = f"{rows[r][c]}*"
        case "error":
            rows[r][c] = str(rng.choice(["#N/A", "#REF!", "#DIV/0!"]))
        case "unknown unit":
            rows[r][c] = f"{str(rows[r][c]).split()[0]} furlongs"
        case "another separator":
            rows[r] = ["|".join(map(str, rows[r]))]
        case "commented out":
            rows[r] = ["# " + ",".join(map(str, rows[r]))]
        case "repeated header":
            rows.insert(r, next(row for row in rows if len(row) > 1))
    return rows


WAYS = (
    "title",
    "empty row",
    "note",
    "total",
    "empty column",
    "row above the header",
    "shifted row",
    "stray number",
    "footnote mark",
    "error",
    "unknown unit",
    "another separator",
    "commented out",
    "repeated header",
)


@settings(max_examples=400)
@given(way=st.sampled_from(WAYS), seed=st.integers(0, 1000), **LAYOUTS)
def test_a_disturbed_table_gives_its_values_or_a_message(
    folder, way, seed, model, units, turned, blocks, delimiter
):
    expected = clean(folder, model)
    rows = disturbed(laid_out(TABLES[model], units, turned, blocks), way, np.random.default_rng(seed))
    try:
        values, warnings = read(sheet_of(folder, rows, delimiter), model)
    except (InputError, ValidationError):
        assert way not in ("empty row", "empty column", "title")
        return
    assert warnings or same(values, expected)


@pytest.mark.parametrize(
    ("header", "cell", "mm"),
    [
        ("size_mm", '6"', 152.4),
        ("size", "1 1/2 in", 38.1),
        ('Size (")', "¾", 19.05),
        ("size_mm", "DN150", 150),
        ("Size in inches", 2, 50.8),
        ("size [m]", 0.15, 150),
        ("size", "NPS 4", 101.6),
    ],
)
def test_a_size_may_carry_its_unit(folder, header, cell, mm):
    rows = [["section", "equipment", header, "count"], ["A", "valve", cell, 1]]
    assert read(sheet_of(folder, rows), Parts)[0][2] == pytest.approx(mm)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([["section", "equipment", "size", "count"], ["A", "valve", 6, 1]], "cell C2.*unit"),
        ([["section", "equipment", "size_mm", "count [%]"], ["A", "valve", 6, 1]], "cell D1.*'%'"),
        ([["section", "equipment", "size_mm", "count"], ["A", "valve", "3/4", 1]], "looks like inches"),
        (
            [["All sizes in inches"], ["section", "equipment", "size_mm", "count"], ["A", "valve", 6, 1]],
            "row 1.*inches",
        ),
        (
            [["section", "equipment", "size_mm", "count", "note"], ["A", "valve", 6, 1, "inch"]],
            "cell E2.*inch",
        ),
    ],
)
def test_a_unit_is_never_ignored(folder, rows, message):
    with pytest.raises(InputError, match=message):
        read(sheet_of(folder, rows), Parts)


def test_a_unit_may_stand_in_its_own_column_and_a_percentage_is_no_ppm(folder):
    rows = [["tag", "pressure", "unit", "h2s_ppm"], ["S1", 10, "barg", "2%"], ["S2", 1, "MPa a", 50]]
    records, _ = read_records(sheet_of(folder, rows), Stream, [])
    assert [(one["pressure_bara"], one["h2s_ppm"]) for _, one in records] == [(11.01325, 20_000), (10, 50)]


def test_a_simulators_print_out_gives_a_density_to_liquids_alone(folder):
    rows = [
        ["Name", "Unit", "S1", "S2"],
        ["Vapour Fraction", "", 1, 0],
        ["Pressure", "barg", 40, 12],
        ["Mass Flow", "kg/h", 9000, 100],
        ["Molecular Weight", "", 19, 200],
        ["Mass Density", "kg/m3", 35, 850],
    ]
    records, reading = read_records(sheet_of(folder, rows), Stream, [])
    assert [(one["tag"], one.get("liquid_density_kg_m3")) for _, one in records] == [
        ("S1", None),
        ("S2", 850),
    ]
    assert reading.skipped == ["cell A4, not used: Mass Flow"]


def test_a_header_may_span_its_columns(folder):
    rows = [
        ["tag", "area", "stream", "phase", "Frequencies [1/yr]", "", ""],
        ["", "", "", "", "small", "medium", "large"],
        ["A", "PROC", "S1", "gas", 5e-3, 6e-4, 1e-4],
    ]
    sheet = sheet_of(folder, rows)
    merged = replace(sheet.rows[0], cells=[*rows[0][:5], *rows[0][4:5] * 2], copies=frozenset([5, 6]))
    for one in (sheet, replace(sheet, rows=[merged, *sheet.rows[1:]])):
        assert read_records(one, Section, [])[0][0][1]["frequencies_per_year"] == [5e-3, 6e-4, 1e-4]


ROUTES = [["Area", "Initial manning"], ["PROC", 3, "PROC", "WELL", "TR"], ["WELL", 1.5, "WELL", "TR", "TR"]]


@pytest.mark.parametrize(
    "times",
    [
        ["Cumulative time [minutes]", "", 2, 2.5, 3],
        ["Duration (min)", "", 2, 0.5, 0.5],
        ["Cumulative time", "", "2:00", "02:30", "0:03:00"],
        ["Time", "", "2 min", "150 s", "3 min"],
    ],
)
def test_a_route_matrix_has_its_times_in_any_unit(folder, times):
    (matrix,), _ = read_manning(sheet_of(folder, [["Muster study"], times, *ROUTES, ["Total", 4.5]]), PLACES)
    assert matrix.bounds_s.tolist() == [0, 120, 150, 180]
    assert matrix.persons[:, :3].tolist() == [[3, 1.5, 0], [0, 3, 1.5], [0, 0, 4.5]]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([["Cumulative time [ticks]", "", 2, 2.5, 3], *ROUTES], "ticks"),
        ([["Times in minutes"], ["Cumulative time", "", 2, 2.5, 3], *ROUTES], "minutes"),
        ([["Cumulative time", "", 120, 150, "end"], *ROUTES], "cell E3"),
        (
            [["Cumulative time", "", 120, 150, 180], *ROUTES, ["PORC", 2, "PORC", "PORC", "TR"]],
            "no area 'PORC'",
        ),
        ([["Duration", "", 120, 30, 60], ["Cumulative time", "", 120, 150, 180], *ROUTES], "do not add up"),
    ],
)
def test_a_doubtful_route_matrix_is_refused(folder, rows, message):
    with pytest.raises(InputError, match=message):
        read_manning(sheet_of(folder, rows), PLACES)


def test_a_frequency_table_may_have_blocks_but_no_hidden_factor(folder):
    head = ["equipment", "size [in]", "f_1_10mm", "f_over_10mm"]
    rows = [head, ["valve", 6, 2e-4, 1e-5], [], ["Pumps"], head, ["pump", "2-6", 3e-3, 1e-4]]
    table, _ = read_frequency_table(sheet_of(folder, rows))
    assert [(one.smallest_mm, one.largest_mm) for one in table.rows["pump"]] == [(50.8, 152.4)]
    assert table.rows["valve"][0].per_year.tolist() == [2e-4, 1e-5]
    with pytest.raises(InputError, match="scale"):
        read_frequency_table(sheet_of(folder, [["Leaks per 1000 years"], *rows]))


def test_check_says_how_each_table_was_read(tmp_path):
    sheet_of(
        tmp_path,
        [["Rev. 2"], ["tag", "volume [ft3]", "manning"], ["A", 9000, 2], ["B", 9000, 1], ["Total", "", 4]],
    )
    printed = " ".join(
        cli("check", write_toml(Path(tmp_path / "study.toml"), {"areas": "table.csv"})).split()
    )
    assert "areas: 2 read from table.csv" in printed
    assert "volume_m3: ft3" in printed
    assert "row 1, title: Rev. 2; row 5, total" in printed
    assert "this total is 4, but the rows above it sum to 3" in printed


@pytest.mark.parametrize(
    ("model", "title"),
    [
        *(
            (Section, one)
            for one in (
                "Leak frequency [1/h]",
                "Leaks per month",
                "Frequencies (E-03/yr)",
                "Frequency 10-3 per year",
                "Leaks over 25 years",
            )
        ),
        *(
            (Stream, one)
            for one in ("Note: all pressures in psi", "Note: pressures are gauge", "Note: T in F")
        ),
        (Area, "Volumes in cu ft"),
    ],
)
def test_a_title_that_disagrees_with_the_columns_is_refused(folder, model, title):
    columns = TABLES.get(model, [("tag", "", ["A"]), ("frequencies_per_year", "", [0.1])])
    rows = laid_out(columns, "header", False, "one")
    read_records(sheet_of(folder, [["Issued 10-3-2026, pressures in bar"], *rows]), model, [])
    with pytest.raises(InputError, match="row 1"):
        read_records(sheet_of(folder, [[title], *rows]), model, [])
