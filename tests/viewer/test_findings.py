"""The findings say what the results show, in the terminal and on the report's first page."""

import html
import math
import re
import shutil
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from musterline.study import Results, read_results
from musterline.study.tables.columns.catalogue import STUDY_TABLES
from musterline.study.tables.muster.scenario_effects import scenario_effects
from musterline.viewer import write_report
from musterline.viewer.findings.escape import scenario_totals
from musterline.viewer.findings.overview import findings
from musterline.viewer.labels import input_label, label
from musterline.viewer.tables import in_words
from support import MODULE, cli, module_study, muster, region, walled, write_study

OLD = Path(__file__).parents[1] / "formats" / "1"


def said(results):
    return {one.topic: " ".join(line.text for line in one.lines) for one in findings(results)}


def with_tables(results, summary=(), **tables):
    tables = {name: pd.DataFrame(rows) for name, rows in tables.items()}
    return replace(results, summary=results.summary | dict(summary), tables=results.tables | tables)


@pytest.fixture(scope="module")
def old():
    """Its static PLL is 1.2e-5 a year, all from section P1."""
    return read_results(OLD)


def simulated(old, pll, fatal, error=0.1):
    """Section B gives three quarters of the PLL, and blast nine tenths."""
    facts = {"pll_per_year": pll, "pll_ci95": [pll * (1 - error), pll * (1 + error)], "releases": 900}
    leaks = {"section": ["A", "B"], "area": "MOD", "weight_per_year": pll / 4, "fatalities": [1, 3]}
    return with_tables(
        old,
        {"simulated": facts | {"fatal_accidents_sampled": fatal}},
        accidents=leaks | {"ignition_s": [1.0, 90.0], "alarm_s": 20.0, "failures": 0},
        deaths_by_cause={"cause": ["flame", "blast", "sea"], "pll_per_year": [0.1 * pll, 0.9 * pll, 0]},
        deaths_by_place={"place": ["MOD"], "pll_per_year": [pll]},
    )


@pytest.mark.parametrize(
    ("pll", "fatal", "error", "quoted", "rough"),
    [
        (4e-4, 500, 0.1, "4.0e-04", False),
        (4e-4, 12, 0.1, "4.0e-04", True),
        (4e-4, 500, 0.6, "4.0e-04", True),
        (4e-6, 500, 0.1, "4.0e-06", False),
        (4e-6, 12, 0.1, "1.2e-05", True),
        (0.0, 0, 0.1, "1.2e-05", True),
    ],
)
def test_one_figure_is_quoted_and_a_rough_sample_cannot_lower_it(old, pll, fatal, error, quoted, rough):
    text = said(simulated(old, pll, fatal, error))["figure"]
    assert re.findall(r"Quote .*? of (\S+) deaths", text) == [quoted]
    assert ("rough" in text) == rough


def test_the_main_risk_the_advice_and_the_assumptions_follow_the_results(old):
    text = said(simulated(old, 4e-4, 500))
    assert re.search("section B .* 75% .* blast, with 90%", text["main"])
    assert re.search("section B: .* 75% .* saved. Against blast", text["advice"])
    assert re.match("90% .* explosion|90% .* blast", text["assumptions"])
    assert "75% of the deaths from leaks depend on how soon people leave" in text["assumptions"]
    assert "the sea" not in text["assumptions"]


def test_another_source_can_be_the_main_risk(old):
    sources = {
        "model": "static",
        "source": ["process leaks", "helicopter", "total"],
        "pll_per_year": [1, 4, 5],
    }
    text = said(with_tables(old, risk_by_source=sources))
    assert "'helicopter', with 80%" in text["main"]
    assert "helicopter" in text["advice"]


def test_a_measure_within_the_noise_is_never_the_best(old):
    rows = {
        "measure": ["lucky", "dear", "wall"],
        "pll_saved_per_year": [3e-4, 2e-4, 1e-4],
        "within_noise": [True, False, False],
        "verdict": ["within the noise", "grossly disproportionate", "worth its cost"],
    }
    table, results = pd.DataFrame(rows).assign(low=1e-5, high=4e-4, icaf=1e6), simulated(old, 4e-4, 500)
    assert re.search("best measure is 'wall'.* 25%", said(with_tables(results, measures=table))["advice"])
    assert "No measure of the study is shown" in said(with_tables(results, measures=table[:1]))["advice"]


def test_one_broken_criterion_is_not_hidden_among_those_that_are_met(old):
    rows = {"measure": "irpa_per_year", "of": ["cook", "driller"], "value": [1e-5, 2e-3], "criterion": 1e-3}
    text = said(with_tables(old, criteria=rows | {"met": [True, False]}))
    assert text["criteria"].startswith(
        "Not met: individual risk, limit 1.0e-03 a year (static, process leaks only)"
    )
    assert "Not met for driller." in text["criteria"]
    assert "not met" in text["main"]


@pytest.fixture(scope="module")
def corridor():
    """One person at x = 10 m walks east to MAIN. WEST is a lesser station."""
    east, west = region((20, 0, 22, 2), tag="east"), region((5, 0, 7, 2), tag="west")
    return muster(
        walled((0, 0, 40, 2)),
        people=[{"at": [10, 1, 0]}],
        muster={"delay_s": 10},
        muster_stations=[
            region((38, 0, 40, 2), tag="MAIN"),
            region((0, 0, 2, 2), tag="WEST", role="secondary"),
        ],
        scenarios=[
            {"tag": "cut", "blockages": [east]},
            {"tag": "shut in", "blockages": [east, west]},
            {"tag": "behind", "blockages": [west]},
        ],
    )


def test_a_muster_that_is_shorter_because_people_are_cut_off_never_reads_as_better(corridor):
    assert corridor.scenario_effects["effect"].tolist() == ["diverted", "trapped", "unchanged"]
    assert corridor.scenario_effects["delay_s"].isna().tolist() == [True, True, False]
    assert corridor.scenarios["cut"].summary["muster_time_s"] < corridor.summary["muster_time_s"]
    cut, shut_in, behind = next(one.lines for one in findings(corridor) if one.topic == "scenarios")
    assert re.search("diverted to WEST in place of MAIN.*no gain", cut.text)
    assert shut_in.text.endswith("is trapped. Nobody musters.")
    assert (cut.tone, shut_in.tone, behind.tone) == ("unsure", "bad", "")
    totals = scenario_totals(corridor, corridor.scenario_effects)
    assert totals["muster_time_added_s"].tolist() == ["not comparable", "not comparable", "0"]


def test_those_who_are_trapped_come_first(corridor, tmp_path):
    corridor.write(tmp_path)  # A folder has no muster time if nobody arrives.
    stored = read_results(tmp_path)
    assert said(stored) == said(corridor)
    text = said(stored.scenarios["shut in"])
    assert text["main"].startswith("1 person cannot reach a muster station")
    assert text["advice"].startswith("First give")


PEOPLE = st.lists(
    st.tuples(st.sampled_from("AB"), st.sampled_from(["M", "N", ""]), st.integers(0, 500)), max_size=5
)


@settings(max_examples=40)
@given(PEOPLE, PEOPLE)
def test_everyone_in_a_scenario_is_counted_once_and_the_trapped_as_trapped(before, after):
    def results(people):
        rows = [
            (
                k + 1,
                origin,
                0.5,
                "mustered" if station else "trapped",
                station,
                time_s if station else math.nan,
                1.0,
            )
            for k, (origin, station, time_s) in enumerate(people)
        ]
        columns = ["person", "origin", "weight", "outcome", "station", "muster_s", "distance_m"]
        return Results(
            {}, {"people": pd.DataFrame(rows, columns=columns).assign(start_x=0, start_y=0, start_z=0)}
        )

    table = scenario_effects(replace(results(before), scenarios={"s": results(after)}))
    assert (table["effect"] == "trapped").tolist() == [not station for _, station, _ in after]
    assert table["delay_s"][table["station_before"] != table["station_after"]].isna().all()


def test_labels_are_words_and_rows_of_zeros_are_counted():
    assert input_label("risk.hole_sizes_mm[2]") == "Hole size of band 2, mm"
    assert input_label("streams.a_b.1.pressure_bara") == "Pressure of a_b.1, bar absolute"
    view = in_words(
        pd.DataFrame({"role": ["a_b", "c"], "irpa_per_year": [1.0, 0.0]}),
        STUDY_TABLES["irpa"],
        figures="irpa_per_year",
    )
    assert (view.headers, view.rows, view.all_zero) == (
        ["Role", "Individual risk (IRPA), per year"],
        [["a_b", "1"]],
        1,
    )


def test_the_terminal_and_the_first_page_say_the_same_and_markup_stays_text(tmp_path):
    keys, tag = module_study(), "<i>[red]{x}</i>"
    keys["sections"][0]["tag"] = tag
    study, matrix = write_study(tmp_path, MODULE, **keys), shutil.copy(OLD / "manning.csv", tmp_path)
    command = ("risk", study, "--manning", matrix, "--out", tmp_path / "out")
    assert "Static risk by area" in cli(*command, "--tables")
    printed = cli(*command)
    assert "Writing the results ..." in printed
    assert "Static risk by area" not in printed
    page = write_report(tmp_path / "out").read_text("utf-8")
    assert tag not in page
    first_page = html.unescape(page.partition('id="about"')[0])
    main = re.search("The main risk is .*? It gives", printed)[0]
    assert tag in main
    assert main in first_page
    assert not re.findall(r">[^<]*_per_year", page)


@pytest.mark.parametrize("keys", [["tag", "name"], ["rate_kg_s", "rate_kg", "rate_m_s"]])
def test_two_keys_never_share_a_label_since_the_appendix_would_lose_one(keys):
    assert len(set(map(label, keys))) == len(keys)
