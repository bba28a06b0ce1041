import json

import pytest
from musterline.study import InputError, load_study
from support import MODULE, ROOT, cli, edit, module_study, write_study


@pytest.mark.parametrize(
    ("file", "old", "new", "named"),
    [
        ("study.toml", '"process.glb"', '"proces.glb"', ["proces.glb", "Did you mean 'process.glb'"]),
        ("study.toml", "delay_s =", "dealy_s =", ["study.toml, line", "dealy_s", "Did you mean 'delay_s'"]),
        ("study.toml", "manning = 28", "manning = -28", ["areas 'AA', manning", "at least 0"]),
        ("study.toml", "speed_m_s = 1.3", "speed_m_s = nan", ["speed_m_s", "finite"]),
        ("study.toml", "rotation = 0.4", "rotation = inf", ["rotation", "finite"]),
        ("study.toml", "rotation = 0.4", "rotation = 0,4", ["line", "point, not a comma"]),
        ("study.toml", "format = 1", "format = 2", ["newer", "Upgrade"]),
        ("study.toml", "format = 1", "", ["format = 1"]),
        ("study.toml", "manning = 28", "manning = 28000", ["AA", "at most 20000"]),
        (
            "study.toml",
            "[308, -11, 16.5]\nmax = [316, 11, 19.7]",
            "[408, 0, 0]\nmax = [416, 9, 3]",
            ["MMA", "off the navmesh"],
        ),
        ("sections.csv", "Xmas trees,CW", "Xmas trees,CWW", ["sections.csv, row 2", "no area 'CWW'", "'CW'"]),
        ("streams.csv", "mean = 120", "mean = 0.5", ["streams.csv, row 2", "pressure_bara", "ambient"]),
        ("streams.csv", "pressure_bara", "pressure [bar]", ["cell C1", "gauge or absolute"]),
        ("inventories.csv", "250,1500", '250,"1,500"', ["cell C2", "could be 1500 or 1.500"]),
        ("parts.csv", "100,4", "100,four", ["cell D2", "four"]),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(example, file, old, new, named):
    edit(example.parent / file, old, new)
    message = cli("muster", example, "--out", example.parent / "out", code=2)
    assert [words for words in named if words not in message] == [], message
    assert not (example.parent / "out").exists()


def test_all_errors_are_reported_together(example):
    edit(example, "delay_s =", "dealy_s =")
    edit(example.parent / "sections.csv", "Xmas trees,CW", "Xmas trees,XX")
    edit(example.parent / "parts.csv", "100,4", "100,-4")
    with pytest.raises(InputError) as caught:
        load_study(example)
    assert len(str(caught.value).splitlines()) == 3


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_the_study_survives_notepad_and_its_paths_survive_windows(tmp_path, encoding):
    path = write_study(tmp_path, MODULE, **module_study(name="X"))
    (tmp_path / "meshes").mkdir()
    (tmp_path / "model.obj").rename(tmp_path / "meshes" / "new.obj")
    text = path.read_text().replace("model.obj", r"Meshes\new.OBJ").replace('"X"', '"Ærø"')
    path.write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert load_study(path).muster().summary["name"] == "Ærø"


@pytest.mark.parametrize(
    "arguments",
    [
        ("muster", "--runs", 10**6),
        ("risk", "--samples", 10**9),
        ("simulate", "--releases", 10**9),
        ("muster", "--workers", 0),
    ],
)
def test_limits_are_refused(reference_file, tmp_path, arguments):
    assert "must be from" in cli(
        arguments[0], reference_file, "--out", tmp_path / "out", *arguments[1:], code=2
    )


def test_the_published_schema_is_current():
    assert json.loads(cli("schema")) == json.loads((ROOT / "docs/input/study.schema.json").read_text())


def test_a_faulty_key_is_not_also_called_missing(example):
    edit(example, "format = 1", 'format = "1"')
    assert cli("check", example, code=2).count("format:") == 1
