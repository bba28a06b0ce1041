"""`init --from`: from a model alone to a study that runs."""

import shutil
import tomllib
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.image import imread
from musterline.core.keys import Tag
from musterline.geometry.layout.structure import flight
from musterline.geometry.parts import Part
from musterline.geometry.readers.content import FileContent
from musterline.study import InputError, StudyWarning, draft_study, load_study
from musterline.study.draft.draft_text import _quoted
from musterline.study.draft.frames import guess_frames
from musterline.study.draft.part_names import escaped, is_door_leaf, patterns_for
from pydantic import TypeAdapter
from support import box, cli, contents, sample, walled

METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "in": 0.0254, "ft": 0.3048}
LOWER, UPPER = box((0, 0, -0.2), (16, 8, 0)), box((9, 0, 2.8), (16, 8, 3))
STAIR = np.concatenate(flight((4.5, 7, 0), (9, 7, 3), 1.2))
PLATFORM = {"Cellar deck": LOWER, "Main deck": UPPER, "Stair": STAIR}


def drawn(triangles, unit="m", up="z"):
    """As a program with that unit and axis would hold it."""
    return (triangles[..., [0, 2, 1]] * [1, 1, -1] if up == "y" else triangles) / METRES[unit]


def write_obj(path, parts, unit="m", up="z"):
    lines, count = [], 0
    for name, triangles in parts.items():
        lines.append(f"o {name}")
        lines += [f"v {x!r} {y!r} {z!r}" for x, y, z in drawn(triangles, unit, up).reshape(-1, 3).tolist()]
        lines += [f"f {k} {k + 1} {k + 2}" for k in range(count + 1, count + 3 * len(triangles), 3)]
        count += 3 * len(triangles)
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return path


def drafted(folder, parts):
    """The draft's keys and text, and the faults that `check` finds in it."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        path = draft_study(folder / "study", write_obj(folder / "model.obj", parts), units="m", up="z")
        text = path.read_text("utf-8")
        return tomllib.loads(text), text, load_study(path).check().summary["faults"]


def tags(keys, table="areas"):
    return [item["tag"] for item in keys.get(table, [])]


def frame_of(triangles, **declared):
    return guess_frames([FileContent([Part("all", triangles)], **declared)], None, None)[0]


@settings(max_examples=30, deadline=None, derandomize=True)
@given(unit=st.sampled_from(list(METRES)), up=st.sampled_from("yz"), turn=st.floats(0, 6.28))
def test_the_unit_and_the_up_axis_are_found(unit, up, turn):
    cos, sin = np.cos(turn), np.sin(turn)
    model = np.concatenate(list(PLATFORM.values())) @ [[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]] + [
        300,
        90,
        20,
    ]
    frame = frame_of(drawn(model, unit, up))
    assert (frame.units, frame.up) == (unit, up)


def test_what_a_file_declares_is_kept_unless_it_is_absurd():
    model = np.concatenate(list(PLATFORM.values()))
    right, wrong = (frame_of(one, unit_m=1.0, up="y") for one in (drawn(model, up="y"), drawn(model, "mm")))
    assert (right.units, right.up, wrong.units, wrong.up) == (None, None, "mm", "z")


def test_a_wide_sea_does_not_change_the_unit():
    parts = [
        Part("Decks", np.concatenate([LOWER, UPPER])),
        Part("Sea", box((-999, -999, -21), (999, 999, -20))),
    ]
    assert guess_frames([FileContent(parts)], None, None)[0].units == "m"


@pytest.mark.parametrize("up", "yz")
def test_a_corridor_is_not_laid_on_its_side(up):
    assert frame_of(drawn(walled((0, 0, 20, 1.2)), up=up)).up == up


def test_models_in_different_units_go_from_init_to_muster(tmp_path):
    first = write_obj(tmp_path / "a.obj", PLATFORM, "mm", "y")
    far = {"Quarters deck": box((30, 0, -0.2), (44, 8, 0)), "Link": box((16, 3, -0.2), (30, 5, 0))}
    second = write_obj(tmp_path / "b.obj", far)
    folder = tmp_path / "study"
    printed = cli("init", folder, "--from", first, second, "--from", first)
    assert "The unit is mm" in printed and "The up axis is y" in printed
    keys = tomllib.loads((folder / "study.toml").read_text("utf-8"))
    assert keys["geometry"]["files"] == [
        {"file": "../a.obj", "units": "mm", "up": "y"},
        {"file": "../b.obj", "units": "m", "up": "z"},
    ]
    assert tags(keys) == ["Cellar deck", "Link", "Quarters deck", "Main deck"]
    cli("check", folder / "study.toml")
    cli("muster", folder / "study.toml", "--out", tmp_path / "results")
    assert pd.read_csv(tmp_path / "results" / "people.csv")["muster_s"].notna().sum() == 4
    parts = pd.read_csv(folder / "model-parts.csv").set_index("part")
    assert parts.loc["Main deck", "x_min_m":].tolist() == [9, 0, 2.8, 16, 8, 3]
    assert [imread(plan).std() > 0.02 for plan in folder.glob("plan-*.png")] == [True] * 4


def test_a_deck_with_no_stair_stays_a_fault(tmp_path):
    keys, text, faults = drafted(tmp_path, {"mesh": np.concatenate([LOWER, UPPER])})
    assert tags(keys) == ["Deck at 0 m", "Deck at 3 m"]
    assert len(keys["muster_stations"]) == 1 and "ignored_floor" not in keys
    assert "FAULT: 'Deck at 3 m' has no route" in text and "Deck at 3 m has no route" in faults[0]


def test_an_excluded_part_is_left_out_of_the_draft(tmp_path):
    with pytest.warns(StudyWarning, match="'Main deck' has no route"):
        path = draft_study(tmp_path, write_obj(tmp_path / "a.obj", PLATFORM), exclude=["Stair"])
    assert tomllib.loads(path.read_text("utf-8"))["geometry"]["exclude"] == ["Stair"]


def test_a_deck_that_a_wall_divides_stays_a_fault(tmp_path):
    keys, text, faults = drafted(tmp_path, {"Deck A": LOWER, "Wall": box((9, 0, 0), (9.2, 8, 3))})
    assert len(keys["muster_stations"]) == 1 and "FAULT" in text and faults


def test_separate_buildings_get_a_station_each_and_their_roofs_no_area(tmp_path):
    hut = np.concatenate([walled((0, 0, 6, 5)), box((-0.2, -0.2, 2.5), (6.2, 5.2, 2.7))])
    keys, text, faults = drafted(tmp_path, {"mesh": np.concatenate([hut, hut + np.array([15, 0, 0])])})
    assert [round(one["min"][2]) for one in (*keys["areas"], *keys["muster_stations"])] == [0] * 4
    assert text.count("# [[areas]]") == 2 and "no ground" in text and faults == []


@pytest.mark.parametrize(("rooms", "ignored"), [(1, 1), (3, 0)])
def test_one_sealed_pocket_is_ignored_but_a_row_of_cabins_is_not(tmp_path, rooms, ignored):
    cabins = {f"Wall {k}": walled((1 + 4 * k, 1, 4 + 4 * k, 4)) for k in range(rooms)}
    keys, _, faults = drafted(tmp_path, {"Deck A": box((0, 0, -0.5), (16, 8, 0)), **cabins})
    assert len(tags(keys, "ignored_floor")) == ignored and bool(faults) != bool(ignored)


def test_doors_grating_ladders_and_the_sea_are_recognised(tmp_path):
    parts = {
        "Cellar deck": LOWER,
        'Grating [30*30] "A"': UPPER,
        "Wall south": box((4, 0, 0), (4.2, 3, 2.5)),
        "Wall north": box((4, 4, 0), (4.2, 8, 2.5)),
        "FireDoor_1": box((4.05, 3, 0), (4.1, 4, 2.1)),
        "Door frame": box((4, 3, 2.1), (4.2, 4, 2.5)),
        "Ladder": box((8.9, 3.7, 0), (9, 4.3, 4)),
        "Cable ladder": box((8.9, 1, 0), (9, 1.6, 4)),
        "Sea": box((-5, -5, -9), (20, 15, -8.9)),
    }
    keys, text, faults = drafted(tmp_path, parts)
    assert keys["geometry"]["passable"] == ["FireDoor_1"]
    assert keys["geometry"]["see_through"] == ['Grating [[]30[*]30] "A"']
    assert '# not_floor = ["Cable ladder"]' in text and '# exclude = ["Sea"]' in text
    [ladder] = keys["ladders"]
    assert ladder["top"] == pytest.approx([9.3, 4, 3], abs=0.4) and "BY NAME ONLY" in text
    assert len(keys["areas"]) == 2 and faults == []


@pytest.mark.parametrize(
    "name", ["Outdoor unit", "OutDoorUnit", "DOOR_FRAME", "Gate valve", "Wall with door"]
)
def test_these_are_no_door_leaves(name):
    leaf = box((0, 0, 0), (0.05, 1, 2))
    assert is_door_leaf(Part("Door 7", leaf)) and not is_door_leaf(Part(name, leaf))


def test_a_layer_is_not_used_if_it_holds_the_frame_too():
    leaf, frame = (Part(name, box((0, 0, 0), (0.05, 1, 2)), ("Doors", "a.obj")) for name in ("D1", "Frame"))
    assert patterns_for([leaf, frame], is_door_leaf) == (["D1"], 0)


@pytest.mark.parametrize(("other", "count"), [("Wall 1", 1), ("Door 1 frame", 9)])
def test_numbered_doors_share_a_wildcard_only_if_it_is_safe(other, count):
    parts = [Part(name, box((0, 0, 0), (0.05, 1, 2))) for name in (other, *(f"Door {k}" for k in range(9)))]
    patterns = patterns_for(parts, is_door_leaf)[0]
    assert len(patterns) == count
    assert [any(map(part.matches, patterns)) for part in parts] == [False] + [True] * 9


@settings(max_examples=150, deadline=None, derandomize=True)
@given(st.text(st.sampled_from('ab*?[]!^-\\"# \t\n\x7fÅß中'), min_size=1, max_size=250))
def test_any_name_survives_toml_and_wildcards(name):
    pattern = TypeAdapter(Tag).validate_python(tomllib.loads(f"key = {_quoted(escaped(name))}")["key"])
    assert Part(name, LOWER).matches(pattern) and not Part("x" + name + "x", LOWER).matches(pattern)


def test_bad_input_writes_nothing(tmp_path):
    model, folder = write_obj(tmp_path / "a.obj", PLATFORM), tmp_path / "study"
    wall = write_obj(tmp_path / "wall.obj", {"Wall": box((0, 0, 0), (9, 0.05, 3))})
    for arguments, message in (
        (["--from", model, tmp_path / "b.obj"], "no such file"),
        (["--from", model, "--units", "yard"], "Choose from"),
        (["--from", model, "--workbook"], "for examples"),
        (["--from", wall, "--up", "z", "--units", "m"], "no floor"),
        (["--from", model, "--exclude", "Stairs"], "Did you mean 'Stair'"),
        (["--up", "y"], "--from"),
    ):
        assert message in cli("init", folder, *arguments, code=2)
        assert not folder.exists()
    (tmp_path / "study.toml").write_text("mine")
    before = contents(tmp_path)
    assert "exists already" in cli("init", tmp_path, "--from", model, code=2)
    assert contents(tmp_path) == before


def test_a_full_disk_leaves_no_half_draft(tmp_path, monkeypatch):
    def move(source, target):
        if target.name == "study.toml":
            raise OSError(28, "No space left on device")
        source.rename(target)

    model = write_obj(tmp_path / "a.obj", {"Deck A": LOWER})
    monkeypatch.setattr(shutil, "move", move)
    with pytest.raises(InputError, match="No space"):
        draft_study(tmp_path / "study", model)
    assert contents(tmp_path / "study") == {}


@pytest.mark.slow
@pytest.mark.parametrize("name", ["duplex.ifc", "plm-sample.rvm"])
def test_a_real_model_needs_no_edit(tmp_path, name):
    cli("init", tmp_path, "--from", sample(name))
    cli("check", tmp_path / "study.toml")
    cli("muster", tmp_path / "study.toml", "--out", tmp_path / "results")
    assert pd.read_csv(tmp_path / "results" / "people.csv")["muster_s"].notna().all()
