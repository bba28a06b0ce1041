"""A study file that changes another one."""

import json
import shutil

import pytest
from musterline.study import InputError, load_study
from musterline.study.inputs import read_inputs
from support import MODULE, cli, module_study, write_study

DETECTORS = [{"kind": "gas", "area": "MOD", "at": [x, 5, 2]} for x in (3, 9)]


@pytest.fixture
def base(tmp_path):
    (tmp_path / "base").mkdir()
    keys = module_study(detectors=DETECTORS, accidents={"shutdown_s": 20, "gas_detection": {"votes": 2}})
    return write_study(tmp_path / "base", MODULE, **keys)


def changed(base, text, name="change.toml", extends=None):
    path = base.parent.parent / "changes" / name
    path.parent.mkdir(exist_ok=True)
    path.write_text(f"extends = {json.dumps(extends or '../base/' + base.name)}\n{text}")
    return path


def test_tables_merge_by_key_and_items_by_tag_along_a_chain(base):
    changed(base, '[accidents.gas_detection]\nreliability = 0.5\n[[areas]]\ntag = "mod"\nmanning = 7')
    text = '[accidents]\nunset = ["shutdown_s"]\n[[areas]]\ntag = "MOD"\ndeluge = true'
    inputs = read_inputs(changed(base, text, "last.toml", "change.toml"))
    (area,), accidents = inputs.study.areas, inputs.study.accidents
    assert (area.tag, area.manning, area.deluge, area.gas_detectors) == ("MOD", 7, True, 6)
    assert (accidents.gas_detection.votes, accidents.gas_detection.reliability) == (2, 0.5)
    assert accidents.shutdown_s == 30
    assert inputs.meshes[0].parent.samefile(base.parent)


def test_items_of_a_csv_file_are_changed_added_and_removed(base):
    (base.parent / "probes.csv").write_text("tag,at\nA,1 1 1\nB,2 2 2\nC,3 3 3\n")
    base.write_text('probes = "probes.csv"\n' + base.read_text())
    text = 'probes = [{tag="A", at=[9,9,9]}, {tag="B", remove=true}, {tag="D", at=[4,4,4], new=true}]'
    inputs = read_inputs(changed(base, text))
    assert [(one.tag, one.at[0]) for one in inputs.study.probes] == [("A", 9), ("C", 3), ("D", 4)]
    assert not inputs.warnings


@pytest.mark.parametrize(
    ("text", "xs"),
    [
        ('[[detectors]]\nkind = "gas"\narea = "MOD"\nat = [1, 1, 1]', [3, 9, 1]),
        ("[[detectors]]\nat = [3, 5, 2]\nremove = true", [9]),
        ('unset = ["detectors"]\n[[detectors]]\nkind = "gas"\narea = "MOD"\nat = [1, 1, 1]', [1]),
        ("detectors = []", []),
        ('detectors = "own.csv"', [7]),
    ],
)
def test_lists_without_tags(base, text, xs):
    path = changed(base, text)
    (path.parent / "own.csv").write_text("kind,area,at\ngas,MOD,7 5 2\n")
    assert [one.at[0] for one in read_inputs(path).study.detectors] == xs


def test_a_box_becomes_a_polygon(base):
    text = '[[areas]]\ntag = "MOD"\npolygon = [[0, 0], [20, 0], [0, 10]]\nz_min = 0\nz_max = 5'
    (area,) = read_inputs(changed(base, text)).study.areas
    assert (area.min, len(area.polygon), area.manning) == (None, 3, 3)


def test_an_unknown_tag_is_never_added_in_silence(base):
    (warning,) = read_inputs(changed(base, '[[inventories]]\ntag = "V11"\ngas_kg = 5')).warnings
    assert "Did you mean 'V1'?" in warning


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[[areas]]\ntag = "MODD"\ndeluge = true', r"change.toml, line 2, areas 'MODD'.*mean 'MOD'"),
        ('[[streams]]\ntag = "S11"\nh2s_ppm = 5', r"pressure_bara: is missing.*mean 'S1'"),
        ('[[areas]]\ntag = "X"\nremove = true', "no such item to remove"),
        ('[[areas]]\ntag = "MOD"\nnew = true', "has this tag already"),
        ('[[areas]]\ntag = "MOD"\n[[areas]]\ntag = "mod"', "line 4.*used twice"),
        ('[[areas]]\ntag = "MOD"\nmanning = -1', r"change.toml, line 2, areas 'MOD', manning"),
        ("[[detectors]]\nat = [0, 0, 0]\nremove = true", "none can be removed"),
        ('[accidents]\nunset = ["shutdown"]', "mean 'shutdown_s'"),
        ("[accidents]\n\nshutdown_s = -1", r"change.toml, line 4, accidents.shutdown_s"),
    ],
)
def test_faults_in_a_change(base, text, message):
    with pytest.raises(InputError, match=message):
        load_study(changed(base, text))


def test_a_fault_in_the_base_is_named_there(base):
    base.write_text(base.read_text().replace("500", "-500"))
    with pytest.raises(InputError, match=r"study.toml, .*'V1', gas_kg") as caught:
        load_study(changed(base, '[[inventories]]\ntag = "V1"\nliquid_kg = 5'))
    assert "change.toml" not in str(caught.value)


def test_missing_and_circular_files(base):
    assert "line 1, extends: there is no file" in cli("check", changed(base, "", extends="no.toml"), code=2)
    changed(base, "", "other.toml", "change.toml")
    with pytest.raises(InputError, match=r"circular: .*change.toml extends .*other.toml extends"):
        load_study(changed(base, "", extends="other.toml"))


@pytest.mark.parametrize("written", ["../base/study.toml", "{base}", "../../{root}/base/STUDY.toml"])
def test_results_keep_the_whole_chain(base, tmp_path, written):
    extends = written.format(base=base.as_posix(), root=tmp_path.name)
    path = changed(base, '[[areas]]\ntag = "MOD"\nmanning = 2', "study.toml", extends)
    load_study(path).muster().write(tmp_path / "out")
    for folder in (base.parent, path.parent):
        shutil.rmtree(folder)
    kept = tmp_path / "out" / json.loads((tmp_path / "out/inputs.json").read_text())["study_file"]
    assert load_study(kept).muster().summary["persons_on_board"] == 2
