"""The second example is whole and free of faults. Its accidents are too slow to play here."""

import tomllib

import pytest
from musterline.study import init_study, load_study
from musterline.study.inputs import read_inputs
from support import cli


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    folder = tmp_path_factory.mktemp("integrated")
    cli("init", folder, "--example", "integrated-platform")
    return folder / "study.toml"


def test_all_reach_the_refuge_and_any_two_boats_seat_them(path):
    study = load_study(path)
    checked, results = study.check(), study.muster()
    assert checked.summary["faults"] == []
    assert checked.summary["warnings"] == results.summary["warnings"] == []
    for shift in (results, *results.scenarios.values()):
        assert shift.people.groupby("station")["weight"].sum().to_dict() == pytest.approx({"TR": 120})
    assert results.tables["seats"]["seats"].tolist() == [192, 128, 128, 128]


def test_each_measure_changes_only_items_that_the_study_has(path):
    workbook = init_study(path.parent / "workbook", "integrated-platform", workbook=True)
    for base in (path, workbook):
        measures = tomllib.loads(base.read_text(encoding="utf-8"))["measures"]
        assert len(measures) == 5
        for measure in measures:
            assert not read_inputs(base.parent / measure["study"]).warnings
