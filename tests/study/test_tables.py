import csv
import io

import openpyxl
import pytest
from musterline.study import InputError, StudyWarning, init_study, load_study
from support import write_toml

STREAMS = [
    ["tag", "pressure_bara", "temperature_c", "molar_mass_g_mol", "heat_capacity_ratio"],
    ["NA", 50.5, 15.0, 18.25, 1.3],
    ["001", 20.25, 40.5, 20.0, 1.28],
]
AREAS = [["tag", "volume_m3", "floor_area_m2"], ["Æblø Å", 3600.5, 600.0], ["TR", 100.0, 40.0]]
MANNING = [["start_s", "end_s", "Æblø Å", "TR"], [0, 120, 2.5, 0], [120, 135, 0, 2.5]]


def as_csv(rows, delimiter=",", decimal=".", encoding="utf-8", before="", after=""):
    buffer = io.StringIO()
    cells = [
        [cell if isinstance(cell, str) else str(cell).replace(".", decimal) for cell in row] for row in rows
    ]
    csv.writer(buffer, delimiter=delimiter).writerows(cells)
    return (before + buffer.getvalue() + after).encode(encoding)


def as_workbook(rows):
    workbook, buffer = openpyxl.Workbook(), io.BytesIO()
    for row in [["A title"], [], *rows]:
        workbook.active.append([None, *row])
    workbook.save(buffer)
    return buffer.getvalue()


VARIANTS = {
    "byte-order mark": lambda rows: as_csv(rows, encoding="utf-8-sig"),
    "Unicode text": lambda rows: as_csv(rows, "\t", ",", "utf-16"),
    "Danish Excel": lambda rows: as_csv(rows, ";", ",", "cp1252"),
    "title and empty rows": lambda rows: as_csv(
        rows, ";", before="Rev. 3, 2026;;\r\n;;\r\n", after=";;\r\n\r\n"
    ),
    "totals row": lambda rows: as_csv(rows, after="I alt,12,3\r\n"),
    "case and spaces": lambda rows: as_csv([[f" {name.upper()} " for name in rows[0]], *rows[1:]]),
    "workbook": as_workbook,
}


@pytest.fixture
def pll(tmp_path):
    def work_out(save=as_csv, **tables):
        for name, rows in ({"streams": STREAMS, "areas": AREAS, "manning": MANNING} | tables).items():
            (tmp_path / f"{name}.csv").write_bytes(save(rows))
        sections = [
            {"tag": tag, "area": "Æblø Å", "stream": tag, "phase": "gas", "frequencies_per_year": [1e-3] * 3}
            for tag in ("NA", "001")
        ]
        path = write_toml(
            tmp_path / "study.toml", {"streams": "streams.csv", "areas": "areas.csv", "sections": sections}
        )
        return load_study(path).risk(manning=tmp_path / "manning.csv").summary["pll_per_year"]

    return work_out


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_table_as_people_save_it_gives_the_clean_result(pll, variant):
    assert pll(VARIANTS[variant]) == pll() > 0


@pytest.mark.parametrize(
    ("column", "header", "convert"),
    [
        (1, "Pressure [barg]", lambda bara: bara - 1.01325),
        (1, "pressure (psia)", lambda bara: bara * 14.503773773),
        (2, "Temperature [K]", lambda celsius: celsius + 273.15),
        (2, "Temperature °C", float),
    ],
)
def test_headers_carry_units(pll, column, header, convert):
    rows = [list(row) for row in STREAMS]
    for row in rows:
        row[column] = header if row is rows[0] else convert(row[column])
    assert pll(streams=rows) == pytest.approx(pll(), rel=1e-9, abs=0)


def test_units_may_have_a_row_of_their_own(pll):
    header = ["tag", "Pressure", "temperature_c", "Molar mass", "heat_capacity_ratio"]
    rows = [[tag, bara - 1.01325, *rest] for tag, bara, *rest in STREAMS[1:]]
    units = ["", "[barg]", "°C", "kg/kmol", "-"]
    assert pll(streams=[header, units, *rows]) == pytest.approx(pll(), rel=1e-9, abs=0)
    with pytest.raises(InputError, match="gauge or absolute"):
        pll(streams=[header, ["", "bar", *units[2:]], *rows])
    with pytest.raises(InputError, match="cell C2"):
        pll(streams=[STREAMS[0], ["", "", "K"], *STREAMS[1:]])


def test_another_code_page_is_warned_of(pll):
    def save(rows):
        if rows is not STREAMS:
            return as_csv(rows, encoding="cp1252")
        return as_csv([[*rows[0], "name"], *([*row, "Сепаратор"] for row in rows[1:])], encoding="cp1251")

    with pytest.warns(StudyWarning) as caught:
        pll(save)
    assert ["streams.csv" in str(one.message) for one in caught if "UTF-8" in str(one.message)] == [True]


def test_an_uncalculated_formula_is_not_taken_for_an_empty_cell(pll):
    with pytest.raises(InputError, match="cell C4"):
        pll(as_workbook, areas=[AREAS[0], ["Æblø Å", "=60*60", 600], AREAS[2]])


def test_a_route_matrix_typed_as_in_the_thesis(pll):
    typed = [
        ["", "", "Time step", "1", "2"],
        ["", "", "Duration [s]", 120, 15],
        ["", "", "Cumulative time [s]", 120, 135],
        ["Area", "", "Manning"],
        ["Tag", "Name"],
        ["Æblø Å", "Module", 2.5, "Æblø Å", "TR"],
    ]
    assert pll(manning=typed) == pytest.approx(pll(), rel=1e-12, abs=0)


def test_a_gap_in_a_matrix_is_refused(pll):
    with pytest.raises(InputError, match=r"cell A3.*no gap"):
        pll(manning=[*MANNING[:2], [125, 135, 0, 2.5]])


def test_a_musters_own_matrices_are_read_back(reference, tmp_path):
    results = reference.risk()
    results.write(tmp_path)
    pll = results.summary["pll_per_year"]
    assert reference.risk(manning=tmp_path / "manning.csv").summary["pll_per_year"] == pytest.approx(
        pll, rel=1e-9
    )
    assert reference.risk(manning=f"{tmp_path}/results.xlsx#route_matrix").summary[
        "pll_per_year"
    ] == pytest.approx(pll, rel=0.02)


def test_the_workbook_example_gives_the_same_risk(reference, tmp_path):
    study = load_study(init_study(tmp_path, workbook=True))
    assert not list(tmp_path.glob("*.csv"))
    assert study.risk().risk.equals(reference.risk().risk)
