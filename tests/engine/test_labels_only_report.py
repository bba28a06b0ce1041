"""Redrawing the areas, turning the model or halving the cells leaves the simulated risk as it was."""

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from musterline.study import Execution, StudyWarning, load_study, read_results
from musterline.study.api import replay_accident
from musterline.verification.scenes import DECK, accident_keys, play, readings
from support import box, cli, edit, placed, region, study_of, write_study

MODEL = np.concatenate([DECK, box((0, 0, 5), (24, 20, 5.2)), box((0, 19.8, 0), (24, 20, 5))])
LEAKS = [(9, 10, 1), (19, 6, 1.5)]
PEOPLE = [(12, 12, 0), (21, 7, 0), (4, 4, 0), (27, 15, 0)]
DETECTORS = [(12, 8, 3), (18, 14, 3), (23, 5, 3), (6, 15, 3)]


def keys(rectangles, top_m=6.0, **more):
    areas = [
        {"tag": f"A{k}", "min": [*one[:2], 0], "max": [*one[2:], top_m]} for k, one in enumerate(rectangles)
    ]

    def area_of(at):
        return next(
            f"A{k}" for k, (a, b, c, d) in enumerate(rectangles) if a <= at[0] <= c and b <= at[1] <= d
        )

    base = accident_keys({"rate_kg_s": 1, "at": LEAKS[0]})
    section = {**base["sections"][0], "frequencies_per_year": [1e-3, 1e-3, 3e-4]}
    return base | {
        "areas": areas,
        "sections": [
            {**section, "tag": f"S{k}", "area": area_of(at), "at": at} for k, at in enumerate(LEAKS)
        ],
        "design_accidents": [],
        "people": [{"at": at} for at in PEOPLE],
        "detectors": [{"kind": "gas", "area": area_of(at), "at": at} for at in DETECTORS],
        "wind": [{"from_deg": 270, "share": 1, "scale_m_s": 4}],
        "accidents": {"duration_s": 120},
        **more,
    }


def simulate(triangles, study_keys, releases=100):
    with study_of(triangles, **study_keys) as study:
        return study.simulate(releases=releases, execution=Execution(workers=1))


@pytest.fixture(scope="module")
def whole():
    return simulate(MODEL, keys([(0, 0, 38, 20)]))


@settings(max_examples=4)
@given(x=st.floats(3, 35), y=st.floats(2, 18), stretch=st.floats(0, 30), top_m=st.floats(4, 30))
@example(x=10.3, y=9.1, stretch=0, top_m=6)
def test_splitting_or_stretching_areas_changes_no_accident(whole, x, y, stretch, top_m):
    south, north = -stretch, 20 + stretch
    split = simulate(
        MODEL, keys([(-stretch, south, x, y), (-stretch, y, x, north), (x, south, 38, north)], top_m)
    )
    assert whole.summary["pll_per_year"] > 0
    assert split.summary["pll_per_year"] == pytest.approx(whole.summary["pll_per_year"], rel=0.02)
    for column in ("alarm_s", "flammable_m3"):
        assert split.accidents[column].to_numpy() == pytest.approx(
            whole.accidents[column].to_numpy(), nan_ok=True
        )


@pytest.mark.parametrize("angle_deg", [37, 120])
def test_turning_the_model_with_its_wind_changes_no_reading(angle_deg):
    def read(angle):
        def turned(point):
            return placed(np.array(point, float), (0, 0, 0), angle).tolist()

        outline = [turned((x, y, 0))[:2] for x, y in ((0, 0), (40, 0), (40, 20), (0, 20))]
        end = np.array(turned((38, 10, 0)))
        leak = {"rate_kg_s": 6, "at": turned(LEAKS[0]), "direction": turned((0, 1, 0.2)), "wind_m_s": 2}
        results = play(
            placed(MODEL, (0, 0, 0), angle),
            {**leak, "wind_from_deg": 250 - angle},
            {str(k): turned(at) for k, at in enumerate(DETECTORS)},
            areas=[{"tag": "deck", "polygon": outline, "z_min": 0, "z_max": 6}],
            muster_stations=[region((*(end[:2] - 1), *(end[:2] + 1)), tag="station")],
        )
        return [results.summary["largest_flammable_m3"], *readings(results, "gas_volume_share").iloc[-1]]

    assert read(angle_deg) == pytest.approx(read(0), rel=0.01, abs=0.002)


@pytest.mark.slow
def test_halving_the_cells_changes_the_pll_by_under_15_percent():
    coarse, fine = (
        simulate(MODEL, keys([(0, 0, 38, 20)], accidents={"duration_s": 120, "air_cell_m": cell_m}), 600)
        for cell_m in (2, 1)
    )
    assert fine.summary["pll_per_year"] == pytest.approx(coarse.summary["pll_per_year"], rel=0.15)


def test_a_study_with_ventilation_keys_keeps_the_box_and_is_told():
    study_keys = keys([(0, 0, 38, 20)])
    study_keys["areas"][0]["open_share"] = 0.5
    kept = simulate(MODEL, study_keys, 40).summary
    assert kept["simulated"]["dispersion"] == "module" and any(
        "OPHRA's box" in text for text in kept["warnings"]
    )
    moved = simulate(MODEL, study_keys | {"accidents": {"dispersion": "mesh"}}, 40).summary
    assert moved["simulated"]["dispersion"] == "mesh" and any(
        "are not used" in text for text in moved["warnings"]
    )


def test_the_replay_of_an_older_folder_says_that_it_is_recomputed(tmp_path):
    path = write_study(tmp_path, MODEL, **keys([(0, 0, 38, 20)]))
    cli("simulate", path, "--releases", 20, "--out", tmp_path / "out", "--workers", 1)
    edit(tmp_path / "out" / "inputs.json", '"code"', '"other"')
    with pytest.warns(StudyWarning, match="computed again with this version's corrected models"):
        replay_accident(tmp_path / "out", 3)


def test_run_plays_each_design_accident_into_a_folder_of_its_own(tmp_path):
    path = write_study(
        tmp_path,
        DECK,
        **accident_keys({"rate_kg_s": 1, "at": LEAKS[0]}, {"p": (13, 10, 1)}, people=[{"at": PEOPLE[0]}]),
    )
    cli("accident", path, "IT", "--out", tmp_path / "alone")
    load_study(path).run().write(tmp_path / "all")
    alone, within = (
        read_results(tmp_path / "alone"),
        read_results(tmp_path / "all" / "design_accidents" / "1-it"),
    )
    assert alone.probes.equals(within.probes) and alone.probes["gas_volume_share"].max() > 0.05
    assert read_results(tmp_path / "all").design_accidents["it"].people.equals(alone.people)
    assert "Did you mean 'it'" in cli("accident", path, "its", "--out", tmp_path / "none", code=2)
