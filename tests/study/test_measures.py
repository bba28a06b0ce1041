"""Measures, played with shared luck."""

import json
import math
import shutil

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from musterline.core.progress import silent
from musterline.engine.accidents.sampling.cases import sampled_case
from musterline.engine.accidents.sampling.paired import Difference, Tally, Together, difference
from musterline.study import Execution, InputError, load_study, read_results
from musterline.study.api import replay_accident
from musterline.study.measures import variants as measures_inputs
from musterline.study.measures.worth import verdict
from musterline.study.steps import Steps
from support import METHANE, box, cli, module_study, region, write_study

RELEASES = 30
DECK = box((0, 0, -0.2), (34, 10, 0))
REFUGE = {"tag": "TR", "min": [22, 2, 0], "max": [27, 8, 3], "refuge": True, "intakes": [[21, 5, 2]]}
LEAKY = {"air_changes_per_hour": 20, "endurance_s": 600}
CHANGES = {
    "nothing": "seed = 9\n[accidents]\nreleases = 7",
    "half": "seed = 9\n[risk]\nfrequency_factor = 0.5",
    "tight": '[[muster_stations]]\ntag = "TR"\nair_changes_per_hour = 0.01\nintakes = [[30, 9, 2]]',
    "boat": "[evacuation]\nboat_fatality = 0.9\n[impairment]\nrefuge_heat_kw_m2 = 0.2\nrefuge_heat_s = 5\n"
    '[[muster_stations]]\ntag = "LB"\nboat = "free-fall"\nseats = 2',
    "idle": "[evacuation]\naway_within_s = 700",
}


def write(folder, changes, **keys):
    (folder / "options").mkdir(parents=True)
    for tag, text in changes.items():
        (folder / "options" / f"{tag}.toml").write_text(f'extends = "../study.toml"\n{text}')
    base = module_study(
        muster_stations=[REFUGE | LEAKY, region((30, 2, 33, 6), tag="LB")],
        streams=[METHANE | {"h2s_ppm": 20_000}],
        accidents={"duration_s": 600, "step_s": 10, "air_cell_m": 3},
        wind=[{"from_deg": 270, "share": 1, "scale_m_s": 4}],
        measures=[{"tag": tag, "study": f"options/{tag}.toml", "cost": 500_000} for tag in changes],
    )  # fmt: skip
    return write_study(folder, DECK, **base | keys)


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("measures")
    cli(
        "measures",
        write(folder / "in", CHANGES),
        "--releases",
        RELEASES,
        "--workers",
        1,
        "--out",
        folder / "out",
    )
    shutil.rmtree(folder / "in")
    return folder / "out"


@pytest.fixture(scope="module")
def table(out):
    return read_results(out).measures.set_index("measure")


def test_nothing_saves_exactly_nothing_and_half_saves_half(out, table):
    pll = read_results(out).summary["pll_per_year"]
    assert pll > 0
    assert table.loc["nothing", ["pll_saved_per_year", "low", "high"]].tolist() == [0, 0, 0]
    assert table.loc["half", "pll_saved_per_year"] == pytest.approx(pll / 2, rel=1e-9)
    assert table.loc["half", "icaf"] == pytest.approx(500_000 / (pll / 2 * 20))
    assert table.loc[["nothing", "idle"], ["icaf", "icaf_low", "icaf_high"]].isna().all(axis=None)
    assert table["pll_saved_per_year"].is_monotonic_decreasing


def test_a_zero_that_was_only_sampled_is_not_certain(table):
    row = table.loc["idle"]
    assert row["low"] < row["pll_saved_per_year"] == 0 < row["high"]
    assert row["within_noise"]
    assert "no sampled accident differed" in row["verdict"]


def test_the_change_in_the_refuge_starts_from_the_safety_functions(out, table):
    results = read_results(out)
    lost = results.safety_functions.query("function == 'refuge' and cause == 'any'")[
        "frequency_per_year"
    ].item()
    rows = results.measure_functions.query("function == 'refuge'").set_index("measure")
    assert rows["before_per_year"].to_numpy() == pytest.approx(lost)
    assert table.loc["half", "refuge_change_per_year"] == pytest.approx(-lost / 2)
    assert table.loc["tight", "refuge_change_per_year"] == rows.loc["tight", "change_per_year"] < 0


def test_replaying_gives_what_playing_in_full_gives_from_the_kept_inputs(out, table, monkeypatch):
    monkeypatch.setattr(measures_inputs, "_KEYS_AT_STATIONS", set())
    study = load_study(out / json.loads((out / "inputs.json").read_text())["study_file"])
    study._file.measures[:] = [one for one in study._file.measures if one.tag in ("tight", "boat")]
    monkeypatch.setattr("musterline.engine.accidents.simulation.Simulator.replay", None)
    full = study.measures(releases=RELEASES, execution=Execution(workers=1))
    figures = full.measures.set_index("measure").select_dtypes("number").drop(columns="rank_by_icaf")
    assert figures["refuge_change_per_year"].all()
    pd.testing.assert_frame_equal(
        figures, table.loc[figures.index, figures.columns], check_exact=True, check_dtype=False
    )
    first = read_results(out).accidents.query("fatalities > 0").iloc[0]
    assert replay_accident(out, int(first["accident"])).summary["fatalities"] == first["fatalities"]


def test_run_includes_the_measures_and_a_rise_in_risk_has_no_icaf(tmp_path):
    accidents = {"dispersion": "module", "duration_s": 120, "step_s": 10, "releases": 40}
    study = load_study(write(tmp_path, {"double": "risk.frequency_factor = 2"}, accidents=accidents))
    results = study.run(execution=Execution(1))
    row = results.measures.iloc[0]
    assert row["pll_saved_per_year"] == pytest.approx(-results.summary["simulated"]["pll_per_year"])
    assert row["pll_saved_per_year"] < 0
    assert row[["icaf", "icaf_low", "icaf_high"]].isna().all()
    pd.testing.assert_frame_equal(results.accidents, study.simulate(execution=Execution(1)).accidents)


def test_a_wall_is_played_in_its_own_model_and_a_broken_run_resumes(tmp_path, monkeypatch):
    path = write(
        tmp_path,
        {"wall": ""},
        accidents={"dispersion": "module", "duration_s": 120, "step_s": 10},
        # Even a small fire then loses the refuge, unless the wall shades it.
        impairment={"refuge_heat_kw_m2": 0.2, "refuge_heat_s": 5},
    )
    (tmp_path / "options/walled").mkdir()
    wall = np.concatenate([DECK, box((20, 0, 0), (20.2, 8.5, 6))])
    (model,) = Steps(write_study(tmp_path / "options/walled", wall, **module_study()), silent).inputs.meshes
    (tmp_path / "options/wall.toml").write_text(
        f'extends = "../study.toml"\ngeometry.files = ["walled/{model.name}"]'
    )
    whole = load_study(path).measures(releases=30, execution=Execution(1, save_in=tmp_path / "out"))
    row = whole.measures.iloc[0]
    assert (row["changes"], row["same_leaks"]) == ("geometry.files", True)
    assert whole.measure_functions["accidents_differing"].any()
    (last,) = tmp_path.glob("out/.unfinished/*/26-31.npz")
    last.unlink()
    monkeypatch.setattr(Together, "__call__", None)
    resumed = load_study(path).measures(
        releases=30, execution=Execution(1, save_in=tmp_path / "out", resume=True)
    )
    pd.testing.assert_frame_equal(resumed.measures, whole.measures)


def cases(path, base=None):
    accidents = Steps(path, silent).accidents
    sampler = accidents.sampler(1).following(base) if base else accidents.sampler(1)
    return sampler, [sampled_case(accidents.simulator, sampler, n) for n in range(1, 41)]


def test_more_detectors_or_people_meet_the_same_leaks(tmp_path):
    section = '[[sections]]\ntag = "P2"\narea = "MOD"\nstream = "S1"\nphase = "gas"\ninventory = "V1"\n'
    changes = {
        "detector": '[[detectors]]\nkind = "flame"\narea = "MOD"\nat = [5, 5, 2]',
        "person": "[[people]]\nat = [5, 5, 0]",
        "section": f"{section}frequencies_per_year = [1e-3, 1e-3, 1e-3]",
    }
    sampler, before = cases(write(tmp_path, changes))
    for tag in ("detector", "person"):
        for one, other in zip(before, cases(tmp_path / f"options/{tag}.toml", sampler)[1], strict=True):
            a, b = one.case, other.case
            assert (one.weight_per_year, a.ignition_s, a.luck) == (
                other.weight_per_year,
                b.ignition_s,
                b.luck,
            )
            assert (a.release.hole_m, *a.release.at) == (b.release.hole_m, *b.release.at)
            assert a.response.failed == b.response.failed
            assert (a.response.working["gas"] == b.response.working["gas"]).all()
            if tag == "person":
                assert len(b.crew) == len(a.crew) + 1
            else:
                assert all(at in b.crew.positions.tolist() for at in a.crew.positions.tolist())
    wider, _ = cases(tmp_path / "options/section.toml")
    assert wider.following(sampler) is None
    # The other way round, the accidents of the section that is gone weigh nothing.
    fewer, more = cases(tmp_path / "study.toml", wider)[1], cases(tmp_path / "options/section.toml")[1]
    assert [one.weight_per_year for one in fewer] == [
        one.weight_per_year * (one.case.release.source.section.tag == "P1") for one in more
    ]


def test_faults_of_all_measures_are_found_before_any_is_played(tmp_path):
    path = write(tmp_path, {"gone": "", "bad": "[risk]\nfrequency_factor = -1"})
    (tmp_path / "options/gone.toml").unlink()
    with pytest.raises(InputError, match=r"(?s)'gone', study: there is no file.*bad.toml, line 3"):
        load_study(path).measures()


@pytest.mark.parametrize(
    ("saved", "words"),
    [
        ((3, 2, 4), "worth its cost"),
        ((0.5, 0.2, 0.8), "grossly disproportionate"),
        ((1, 0.5, 1.5), "lowers the risk; worth not shown"),
        ((1, -1, 3), "within the noise"),
        ((1, math.nan, math.nan), "within the noise"),
        ((-2, -3, -1), "raises the risk"),
    ],
)
def test_verdicts(saved, words):
    assert verdict(Difference(*saved, 50), 1.0) == words


@settings(max_examples=20, derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 3)), min_size=1, max_size=60))
def test_a_difference_is_that_of_the_totals_and_lies_in_its_interval(deaths):
    weights, able = np.full(len(deaths), 0.25), np.full(len(deaths), True)
    first, second = (Tally(weights, one, able) for one in np.array(deaths, float).T)
    found = difference(first, second)
    assert found.low <= found.per_year == sum(a - b for a, b in deaths) / 4 <= found.high
