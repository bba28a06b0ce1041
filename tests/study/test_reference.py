import numpy as np
import pytest
from musterline.geometry.readers.model_files import read_model
from musterline.study import load_study
from support import cli, contents, edit


@pytest.fixture(scope="module")
def routed(reference):
    return reference.routes()


def test_every_row_sums_to_forty_and_nobody_is_too_quick(routed):
    for results in (routed, *routed.scenarios.values()):
        steps = results.trajectories.groupby("person")[["x", "y", "z", "time_s"]].diff().dropna()
        assert results.manning.iloc[:, 2:].sum(axis=1).to_numpy() == pytest.approx(40)
        assert (np.linalg.norm(steps[["x", "y", "z"]], axis=1) / steps["time_s"]).max() <= 1.3 + 1e-5


def test_a_blocked_process_stair_reroutes_people(routed):
    def on_the_stair(results):
        return results.trajectories.query("155 < x < 159 and y > 12.5")["person"].nunique()

    blocked = routed.scenarios["process-stair-blocked"]
    # The farthest point of a deck lies between its two stairs, so either may be taken from it.
    assert on_the_stair(routed) >= 2
    assert on_the_stair(blocked) == 0
    assert blocked.summary["persons_mustered"] == 40
    assert (blocked.people["muster_s"] - routed.people["muster_s"]).max() > 10


def test_with_bridge_bc_lost_platform_c_goes_to_its_own_lifeboat(routed):
    stations = routed.scenarios["bridge-bc-lost"].area_times.set_index("area")["station"]
    assert set(stations[["CC", "CW", "CR"]]) == {"LBC"}
    assert stations["BPM"] == "MMA"


def test_the_bridges_rank_first_and_every_area_has_two_ways(routed):
    assert routed.criticality["part"].head(2).tolist() == ["Bridge AB", "Bridge BC"]
    assert routed.routes["independent"].all()
    assert {"stair", "door", "bridge", "walkway"} == set(routed.criticality["kind"])


def test_day_and_night_average_to_the_whole_year(routed):
    day, night = (routed.scenarios[shift].summary["pll_per_year"] for shift in ("day", "night"))
    assert day > night
    assert (day + night) / 2 == pytest.approx(routed.summary["pll_per_year"], rel=0.01)


def test_the_same_seed_gives_the_same_files(example, tmp_path):
    edit(example, 'placement = "farthest"', 'placement = "random"')
    for name, seed in (("one", 7), ("two", 7), ("other", 8)):
        load_study(example).muster(seed=seed).write(tmp_path / name)
    assert contents(tmp_path / "one") == contents(tmp_path / "two")
    assert contents(tmp_path / "one")["people.csv"] != contents(tmp_path / "other")["people.csv"]


def test_the_meshes_are_those_of_the_layout(example, tmp_path):
    cli("mesh", example.parent / "layout.toml", "--out", tmp_path / "meshes")
    made = sorted((tmp_path / "meshes").iterdir())
    assert [path.name for path in made] == sorted(path.name for path in example.parent.glob("*.glb"))
    for path in made:
        new, kept = (read_model(one).solid_triangles() for one in (path, example.parent / path.name))
        assert new.mean(axis=(0, 1)) == pytest.approx(kept.mean(axis=(0, 1)), abs=1e-3)
