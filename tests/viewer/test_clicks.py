import re
import tomllib
import warnings

import numpy as np
import pytest
from desktop import window_of
from hypothesis import given
from hypothesis import strategies as st
from musterline.core.progress import silent
from musterline.geometry.layout.structure import flight
from musterline.geometry.parts import Part
from musterline.study import StudyWarning, load_study
from musterline.viewer.scene.sketch import Sketch
from musterline.viewer.window import subjects
from musterline.viewer.window.clicks import Clicks
from support import RING, RING_STATION, box, cli, region, two_decks, walled, write_study

UTM = np.array([512_345.0, 6_712_345.0, 0.0])
# A stair at 45 degrees in plan, and a ladder, lead down from a deck at 3 m.
DIAGONAL = np.concatenate(
    [box((0, 0, -0.2), (16, 16, 0)), box((7.5, 7.5, 2.8), (14, 14, 3)), *flight((4, 4, 0), (8, 8, 3), 1.2)]
)
LADDER = {"tag": "L", "bottom": [14.5, 12, 0], "top": [13.5, 12, 3]}


def opened(path):
    told = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", StudyWarning)
        return subjects.of_study(path, silent, told.append), told


def click(clicks, start, end=None):
    """From a point, straight down unless an end is given."""
    answer = clicks.click(np.array(start, float), np.array(end or [*start[:2], -1], float))
    return clicks.muster() if answer.unfinished else answer


def assert_same_as_muster(answer, path):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", StudyWarning)
        expected = load_study(path).muster().scenarios["what-if"]
    for key in ("muster_time_s", "persons_trapped", "persons_stuck", "persons_to_sea"):
        np.testing.assert_equal(answer.results.summary[key], expected.summary[key])
    assert answer.results.people.equals(expected.people)


@given(st.floats(0.1, 7.9), st.floats(0.1, 7.9), st.floats(-1, 1))
def test_a_click_far_from_the_origin_is_exact(x, y, lean):
    told, at = [], np.add(UTM, [x, y, 21.37])
    deck = Part("Deck", box((0, 0, 21), (8, 8, 21.37)) + UTM, ("Steel", "Level 1"))
    away = np.array([lean, 0.5, 1]) * 300
    Clicks([deck], [], told.append).click(at + away, at - away)
    assert tomllib.loads(told[0])["at"] == pytest.approx(at, abs=0.0051)
    assert told[0].endswith("# part: Deck; layers: Steel, Level 1; area: none")


def test_a_diagonal_stair_and_a_ladder_close_and_the_floor_under_them_does_not(tmp_path):
    people = [{"at": [12, 9, 3]}, {"at": [7.2, 7.2, 0]}, {"at": [4.5, 7.5, 0]}]
    stations = [region((0, 14, 2, 16), tag="MUSTER")]
    path = write_study(tmp_path, DIAGONAL, people=people, muster_stations=stations, ladders=[LADDER])
    subject, told = opened(path)
    base, clicks = subject.shown, subject.clicks
    by_ladder = click(clicks, [6, 6, 9])
    assert told[1].startswith("Closes stair 1")
    # 3.4 m to the ladder and 12.7 m from its foot at 1.3 m/s, and 3 m down it at 0.3 m/s.
    assert by_ladder.results.summary["muster_time_s"] == pytest.approx(16.1 / 1.3 + 10, abs=1)
    assert by_ladder.results.route_points["x"].max() > 14 > base.route_points["x"].max()
    assert by_ladder.results.people["muster_s"][1:].tolist() == pytest.approx(
        base.people["muster_s"][1:].tolist(), abs=0.15
    )
    clicks.save()
    assert_same_as_muster(by_ladder, tmp_path / "study-what-if-1.toml")

    trapped = click(clicks, [14, 2, 1.5], [14, 20, 1.5])
    assert trapped.results.people["outcome"].tolist() == ["trapped", "mustered", "mustered"]
    assert trapped.results.summary["muster_time_s"] < base.summary["muster_time_s"]
    assert "WORSE: 1 trapped (was 0)." in trapped.figures
    assert (trapped.worse, by_ladder.worse) == (True, False)
    assert not any("Muster time" in line for line in trapped.figures)
    first = (tmp_path / "study-what-if-1.toml").read_bytes()
    clicks.save()
    assert_same_as_muster(trapped, tmp_path / "study-what-if-2.toml")
    assert (tmp_path / "study-what-if-1.toml").read_bytes() == first
    assert click(clicks, [14, 2, 1.5], [14, 20, 1.5]).figures == by_ladder.figures
    assert clicks.open_all().results.summary == base.summary
    assert "nothing is closed" in clicks.save().note[0]


@pytest.mark.parametrize("form", ["[[scenarios]]\ntag = 'own'", "scenarios = [\n{tag = 'own'},\n]"])
def test_closing_a_walkway_leaves_the_one_under_it_open(tmp_path, form):
    lower, up = walled(*RING), np.array([0, 0, 2.7])
    stations = [RING_STATION, region((22, 0, 24, 2), 2.7, tag="UPPER")]
    people = [{"at": [1, 1, 0]}, {"at": [1, 1, 2.7]}]
    path = write_study(tmp_path, np.concatenate([lower, lower + up]), people=people, muster_stations=stations)
    path.write_text(f"{path.read_text()}{form}\n")
    clicks = opened(path)[0].clicks
    for number, (eye_m, expected_m) in enumerate([(9, (21, 38)), (2, (38, 38)), (9, (38, 21))], start=1):
        answer = click(clicks, [10, 1, eye_m])
        assert answer.results.people["distance_m"].tolist() == pytest.approx(expected_m, abs=2)
        clicks.save()
        assert_same_as_muster(answer, tmp_path / f"study-what-if-{number}.toml")


def test_a_door_closes_by_its_head_and_the_open_floor_closes_nothing(tmp_path):
    rooms = walled((0, 0, 8, 8), (8, 3.5, 8.2, 4.5), (8.2, 0, 16, 8))
    triangles = np.concatenate([rooms, box((8, 3.5, 2.1), (8.2, 4.5, 2.5))])
    areas, stations = [region((0, 0, 8, 8), tag="ROOM", manning=2)], [region((14, 0, 16, 2), tag="MUSTER")]
    subject, told = opened(write_study(tmp_path, triangles, areas=areas, muster_stations=stations))
    assert click(subject.clicks, [4, 4, 9]).results is None
    assert re.fullmatch(r"at = \[4.00, 4.00, 0.00\]  # part: .*; area: ROOM", told[0])
    assert click(subject.clicks, [4, 4, 2.2], [12, 4, 2.2]).figures[-2:] == [
        "2 on board: 2 trapped.",
        "Nobody musters.",
    ]


@pytest.mark.parametrize("stations", [[], [region((90, 0, 92, 2), tag="FAR")]])
def test_a_study_that_is_not_valid_shows_its_model(tmp_path, stations):
    areas = [region((8, 0, 16, 8), 3, tag="UPPER", manning=1)]
    path, told = write_study(tmp_path, two_decks(), areas=areas, muster_stations=stations), []
    with pytest.warns(StudyWarning) as caught:
        subject = subjects.of_study(path, silent, told.append)
    assert "station" in str(caught[0].message)
    assert isinstance(subject.shown, Sketch)
    assert subject.shown.deck_heights == [0, 3]
    click(subject.clicks, [12, 4, 9])
    assert re.fullmatch(r"at = \[12.00, 4.00, 3.00\].*area: UPPER", told[0])


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("model.obj --movie a.mp4", "--movie is for a study or results, not for a model"),
        ("model.obj --layer routes", "--layer is for"),
        ("model.obj --units yards", "--units: 'yards' will not do"),
        ("model.obj --units m --deck 40", "from z = -0.20"),
        ("model.obj --accident 1", "no Musterline results"),
        ("study.toml --up y", "--up is for a model, not for a study"),
        (". --scenario own", "--scenario is for results, not for a study"),
        ("absent.glb", "no such file"),
    ],
)
def test_options_that_make_no_sense_are_refused(tmp_path, monkeypatch, words, message):
    monkeypatch.chdir(write_study(tmp_path, two_decks()).parent)
    assert message in cli("view", *words.split(), code=2)


@pytest.mark.slow
def test_the_window_of_a_model_gives_what_is_seen(tmp_path):
    write_study(tmp_path, (two_decks() + UTM) * 1000)
    with window_of(tmp_path / "model.obj", "--units", "mm", "--camera", "plan") as (do, titled, printed):
        # The picture is 640 pixels high, and shows 1.08 times the model's 8 m with a margin of 4 m.
        east = "mousemove", round(640 + 4 * 640 / 12.96), round(320 + 2 * 640 / 12.96), "click", 1
        do(*east)
        assert tomllib.loads(printed("at"))["at"] == pytest.approx(np.add(UTM, [12, 2, 3]), abs=0.03)
        do("key", "Up")
        titled("deck 0")
        do(*east)
        assert tomllib.loads(printed("at"))["at"] == pytest.approx(np.add(UTM, [12, 2, 0]), abs=0.03)
        # A drag prints nothing, so the next line is from the middle, about which the camera turns.
        # VTK asks where the pointer is now, so the pointer must wait until the window has caught up.
        do("mousemove", 400, 320, "mousedown", 1, "mousemove", 430, 320, "mouseup", 1, "key", "x", "key", "x")
        titled("cut 2.3")
        do("mousemove", 640, 320, "click", 1)
        assert tomllib.loads(printed("at"))["at"] == pytest.approx(np.add(UTM, [8, 4, 0]), abs=0.5)


@pytest.mark.slow
def test_the_window_of_a_study_closes_a_walkway_and_writes_the_scenario(tmp_path):
    write_study(tmp_path, walled(*RING), people=[{"at": [1, 1, 0]}], muster_stations=[RING_STATION])
    with window_of(tmp_path, "--camera", "plan") as (do, _, printed):
        before = printed("Closed: nothing")
        do("mousemove", 600, 510, "click", 1)
        assert "walkway" in printed("Closes")
        shown_s = float(re.search(r"Muster time ([\d.]+) s", printed("Closed: walkway"))[1])
        assert shown_s == pytest.approx(38 / 1.3, abs=1.5)
        do("key", "s")
        assert "study-what-if-1.toml" in printed("Wrote")
        do("click", 1)
        assert printed("Closed") == before
    results = load_study(tmp_path / "study-what-if-1.toml").muster()
    assert round(results.scenarios["what-if"].summary["muster_time_s"], 1) == shown_s
