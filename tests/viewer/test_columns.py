"""A result column is defined once, and a misspelt one is an error wherever it is built or asked for."""

import html
import re
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from musterline.cli import summaries
from musterline.study import Results, compare, fault_tree, read_results
from musterline.study.tables.columns.catalogue import STUDY_TABLES, TOOL_TABLES, manual_page
from musterline.study.tables.columns.definition import NotDefinedError
from musterline.study.tables.muster import musters
from musterline.viewer import write_report
from musterline.viewer.player.fragment import player_html
from musterline.viewer.report import charts
from musterline.viewer.tables import FUNCTION_TOTALS, in_words, readable
from support import ROOT, muster, region, study_of, walled, write_toml

OLD = Path(__file__).parents[1] / "formats" / "1"
EVERY_TABLE = [*STUDY_TABLES, *TOOL_TABLES]
CORRIDOR = walled((0, 0, 20, 2))
STATIONS = [region((18, 0, 20, 2), tag="END")]
TREE = {
    "gates": [{"tag": "top", "logic": "or", "inputs": ["a", "b"]}],
    "events": [{"tag": "a", "probability": 0.1}, {"tag": "b", "probability": 0.2}],
}


@pytest.fixture
def old():
    return read_results(OLD)


def undefine(monkeypatch, table, name):
    monkeypatch.setattr(
        table, "columns", {key: column for key, column in table.columns.items() if key != name}
    )


def test_a_misspelt_column_in_a_table_that_a_command_builds_is_an_error(monkeypatch):
    build = musters.congestion_table
    monkeypatch.setattr(
        musters, "congestion_table", lambda *given: build(*given).rename(columns={"from_s": "form_s"})
    )
    with pytest.raises(NotDefinedError, match=r"'congestion' has no column 'form_s'. Did you mean 'from_s'"):
        muster(CORRIDOR, people=[{"at": [1, 1, 0]}], muster_stations=STATIONS)


def test_a_fault_tree_and_a_comparison_are_checked_too(old, tmp_path, monkeypatch):
    write_toml(tmp_path / "tree.toml", TREE)
    undefine(monkeypatch, TOOL_TABLES["importance"], "birnbaum")
    undefine(monkeypatch, TOOL_TABLES["figures"], "change")
    with pytest.raises(NotDefinedError, match="birnbaum"):
        fault_tree(tmp_path / "tree.toml")
    with pytest.raises(NotDefinedError, match="change"):
        compare(old, old)


@pytest.mark.parametrize("asked", ["columns", "sampled", "figures"])
@pytest.mark.parametrize("name", ["pll_per_yaer", "hole_mm"])
def test_a_view_cannot_ask_for_a_column_that_its_table_does_not_define(old, asked, name):
    with pytest.raises(NotDefinedError, match=name):
        in_words(old.risk_by_area, STUDY_TABLES["risk_by_area"], **{asked: name})


def test_the_report_and_the_player_refuse_a_column_that_is_not_defined(old, tmp_path, monkeypatch):
    old.write(tmp_path)
    with monkeypatch.context() as patch:
        undefine(patch, STUDY_TABLES["risk_by_area"], "pll_T2_per_year")
        with pytest.raises(NotDefinedError, match="pll_T2_per_year"):
            write_report(tmp_path, film=False)
    undefine(monkeypatch, STUDY_TABLES["people"], "death_s")
    with pytest.raises(NotDefinedError, match="death_s"):
        player_html(old)


def test_the_terminal_asks_only_for_defined_columns_even_of_tables_that_few_studies_have():
    for name, (_, columns, _) in summaries._TABLES.items():
        defined = FUNCTION_TOTALS if name == "safety_functions" else STUDY_TABLES[name]
        assert set(f"{columns} {summaries._SAMPLED.get(name, '')}".split()) <= set(defined.columns), name


def test_a_defined_column_that_an_old_folder_lacks_is_left_out(old):
    view = readable(old.area_times, STUDY_TABLES["area_times"], "area worst_muster_s distance_m")
    assert view.headers == ["Area", "Distance, m"]


def test_a_users_own_tables_and_columns_are_written_read_and_reported(old, tmp_path):
    mine = {"notes": pd.DataFrame({"<b>": ["x"], 7: [1.5]}), "area_times": old.area_times.assign(my_m="ok")}
    old.tables.pop("trajectories")
    replace(old, tables=old.tables | mine).write(tmp_path)
    assert read_results(tmp_path).notes.to_dict("list") == {"<b>": ["x"], "7": [1.5]}
    page = html.unescape(write_report(tmp_path).read_text("utf-8"))
    assert re.search(r'id="table-area_times">\s*<thead>.*<th>my_m</th>', page)


@pytest.mark.parametrize("tag", ["pll_per_year", "muster_s", "a b, c", "dead"])
def test_any_tag_can_name_a_column(tag):
    areas = [region((0, 0, 4, 2), tag=tag, manning=2)]
    with study_of(CORRIDOR, areas=areas, muster_stations=STATIONS, muster={"delay_s": 20}) as study:
        results = study.muster(runs=2)
    assert results.manning.iloc[0].tolist() == [0, 15, 2, 0, 0]
    assert results.manning_runs.iloc[0].tolist() == [1, 0, 15, 2, 0, 0]
    assert results.manning.columns[2] == tag


def test_a_case_named_like_the_column_of_time_does_not_replace_it(tmp_path):
    cases = [{"tag": "time_s"}, {"tag": "my case"}]
    curve = fault_tree(write_toml(tmp_path / "tree.toml", TREE | {"cases": cases}), time_s=60).curve
    assert curve.iloc[-1].to_dict() == pytest.approx({"time_s": 60, "case time_s": 0.28, "my case": 0.28})


def test_a_new_reading_of_a_probe_is_charted_with_no_change_to_the_report(monkeypatch):
    probes = pd.DataFrame({"probe": "P", "time_s": [0, 1], "co_ppm": 0, "h2s_ppm": [0, 9], "noise": [1, 2]})
    cloud = pd.DataFrame({"time_s": [0], "flammable_m3": [0]})
    monkeypatch.setattr(charts, "png", lambda chart: [axes.get_ylabel() for axes in chart.axes])
    labels = charts.accident_readings(Results({}, {"probes": probes, "cloud": cloud}))
    assert labels == ["Flammable cloud,\nm³", "H₂S, ppm", "noise"]


def test_the_unit_of_a_column_is_the_one_in_its_name():
    # The longer ending comes before any that it ends with.
    units = {"per_year": "per year", "per_hour": "per hour", "per_m2": "persons per m²", "kw_m2": "kW/m²"}
    units |= {"kg_s": "kg/s", "m_s": "m/s", "m2": "m²", "m3": "m³", "bara": "bar absolute", "pct": "%"}
    units |= {"deg": "degrees", "c": "°C"} | {unit: unit for unit in ("s", "m", "mm", "kg", "bar", "ppm")}
    for table in EVERY_TABLE:
        for name, column in table.columns.items():
            ending = next((ending for ending in units if name.endswith(f"_{ending}")), None)
            assert ending is None or column.unit == units[ending], (table.name, name)


def test_the_page_of_columns_is_up_to_date():
    page = (ROOT / "docs" / "reference" / "columns.md").read_text("utf-8")
    assert page == manual_page() + "\n", "Run `make docs`."


def test_the_manual_describes_every_table_and_names_only_defined_columns():
    page = (ROOT / "docs" / "reference" / "outputs.md").read_text("utf-8")
    described = set()
    for files, text in re.findall(r"^\| (.*\.csv`.*?) \| (.*) \|$", page, re.MULTILINE):
        names = set(re.findall(r"`(\w+)\.csv`", files))
        described |= names
        defined = {column for table in EVERY_TABLE if table.name in names for column in table.columns}
        # A name with an underscore is a column, or else a key of the study.
        assert set(re.findall(r"`([a-z0-9]+_\w+)`", text)) - {"congested_per_m2"} <= defined, files
    assert described == {table.name for table in EVERY_TABLE}
