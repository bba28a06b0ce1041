"""What is shown after the muster: the walk to the boat, bounds, and the time line."""

import math

import numpy as np
import pandas as pd
import pytest
from musterline.study import Results
from musterline.study.storage.scene import Scene
from musterline.verification.scenes import play
from musterline.viewer.report import rescue_charts
from musterline.viewer.scene.pacing import film_times_s
from musterline.viewer.scene.playback import Playback
from musterline.viewer.scene.standing import Standing
from musterline.viewer.tables import (
    FUNCTION_TOTALS,
    events_of,
    function_totals,
    log_so_far,
    main_events,
    readable,
)
from support import box, region


@pytest.fixture(scope="module")
def played():
    """The first station burns, so its people walk on to the boat at the far end."""
    leak = {"rate_kg_s": 1.5, "at": [30, 3, 1], "direction": [0, 0, 1], "ignition_s": 4, "wind_m_s": 0}
    stations = [region((36, 0, 39, 6), tag="NEAR"), region((95, 0, 98, 6), tag="FAR", role="secondary")]
    keys = {"people": [{"at": [38, 3, 0]}], "muster_stations": stations}
    return play(box((0, 0, -0.2), (100, 6, 0)), leak | {"duration_s": 400}, **keys)


def test_someone_waits_at_each_station_in_turn_and_is_gone_after_the_launch(played):
    playback, left_s = Playback(played), played.people["left_s"][0]
    standing = Standing(Scene.of(played), played, playback)
    assert 36 <= standing.feet(1)[0, 0] <= 39
    assert 95 <= standing.feet(left_s - 10)[0, 0] <= 98
    assert [playback.on_board(left_s + step_s)[0] for step_s in (-2, 2)] == [True, False]
    assert "leaves by lifeboat" in log_so_far(played.events, 1, left_s + 1)[-1]
    assert "leaves by" not in "".join(log_so_far(played.events, 1, left_s - 1))


def test_a_film_shows_the_walks_slowly_and_hurries_through_an_hour_of_waiting():
    times_s = np.arange(7200.0)
    x = np.interp(times_s, [0, 60, 3660, 3720], [0, 60, 60, 120])
    tables = {
        "trajectories": pd.DataFrame(
            {"person": 1, "time_s": times_s, "x": x, "y": 0, "z": 0, "state": "escaping"}
        ),
        "people": pd.DataFrame({"weight": [1], "origin": "deck", "left_s": 3900.0}),
        "events": pd.DataFrame(
            {"time_s": [3900.0], "event": "Away.", "kind": "leaves by lifeboat", "person": 1.0}
        ),
    }
    frames_s = film_times_s(Results({}, tables), 0, 1, None, 15)
    assert len(frames_s) <= 31 * 15
    assert (frames_s[0], frames_s[-1]) == (0, 3920)
    assert np.diff(np.interp(frames_s, times_s, x)).max() < 0.5
    assert np.diff(film_times_s(Results({}, tables), 0, 1, 98, 10)) == pytest.approx(9.8)


def test_the_log_goes_by_kind_and_person_whatever_its_sentences_say():
    rows = [
        (0.0, "Person 2 from X leaks.", "leak", math.nan),
        (5.0, "Off she goes.", "sets off", 2.0),
        (9.0, "Person 2 from A sets off.", "dies", 1.0),
    ]
    events = pd.DataFrame(rows, columns=["time_s", "event", "kind", "person"])
    assert main_events(events)["time_s"].tolist() == [0, 9]
    assert events_of(events, 2)["time_s"].tolist() == [5]
    assert log_so_far(events, 2, 60) == ["0:00  Person 2 from X leaks.", "", "0:05  Off she goes."]


def test_what_was_never_sampled_is_written_as_a_bound():
    rows = [
        ("refuge", "TR", "any", 0.0, 0.0, 3e-5, 1e-3, "met"),
        ("escape", "A", "any", 3e-4, 1e-4, 5e-4, 1e-4, "not met"),
        ("escape", "A", "smoke", 2e-4, 1e-4, 3e-4, 1e-4, "not met"),
        ("escape", "A", "heat", 1e-4, 0.0, 2e-4, 1e-4, "not shown"),
        ("escalation", "A", "any", 0.0, 0.0, 3e-5, 1e-4, "not assessed"),
    ]
    columns = "function tag cause frequency_per_year low high criterion_per_year verdict"
    table = pd.DataFrame(rows, columns=columns.split())
    view = readable(
        function_totals(table),
        FUNCTION_TOTALS,
        "frequency_per_year low main_cause",
        sampled="frequency_per_year",
    )
    assert view.rows == [["< 3.00e-05", "-", "-"], ["3.00e-04", "1.00e-04", "smoke"], ["-", "-", "-"]]
    assert rescue_charts.safety_functions(table).startswith(b"\x89PNG")


def test_a_drill_that_is_never_complete_still_has_a_time_line():
    summary = {"muster_time_s": 50.0, "headcount_s": None, "abandon_order_s": 960.0}
    boats = pd.DataFrame({"station": ["$x^$"], "boarding_s": 990.0, "away_s": math.nan})
    stations = [{"tag": "TR", "refuge": True, "endurance_s": 600.0}, {"tag": "LB", "refuge": False}]
    steps = rescue_charts.drill_steps(Results(summary, {"evacuation": boats}), stations)
    assert steps["step"].tolist() == ["last arrival", "endurance", "order to abandon", "boarding"]
    assert rescue_charts.time_line(steps).startswith(b"\x89PNG")
