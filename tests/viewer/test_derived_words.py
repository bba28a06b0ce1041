"""What is said of causes, models and methods follows the results and the inputs that they record."""

import base64
import html
import json
import math
import re
import zlib
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from musterline.agents import Person
from musterline.cli.summaries import print_study
from musterline.study import Execution, compare, load_study, read_results
from musterline.study.storage.scene import Scene
from musterline.viewer import write_report
from musterline.viewer.findings.overview import findings
from musterline.viewer.player.views import view_block
from musterline.viewer.report import page
from musterline.viewer.report.methods import Methods
from musterline.viewer.scene.pacing import film_times_s
from musterline.viewer.tables import log_so_far, main_events
from support import METHANE, MODULE, module_study, write_study

NEW_CAUSE = "falling <ice>"


@pytest.fixture(scope="module")
def sour(tmp_path_factory):
    """A gas that is a fifth H2S, and that never ignites. So nobody can die of fire or blast."""
    folder = tmp_path_factory.mktemp("sour")
    keys = module_study(
        muster={"delay_s": 60, "flow": "observed"},
        streams=[METHANE | {"h2s_ppm": 200_000}],
        risk={"ignition_factor": 0},
        accidents={"releases": 30, "duration_s": 120, "dispersion": "module"},
        design_accidents=[{"tag": "big", "section": "P1", "hole_mm": 50, "at": [5, 5, 1], "duration_s": 90}],
    )
    results = load_study(write_study(folder, MODULE, **keys)).run(execution=Execution(workers=1))
    results.write(folder / "out")
    return read_results(folder / "out")


def recording(results, *, old=False, **tables):
    """The same results, as if the study had these keys. An `old` folder has no record of the values used."""
    record = json.loads(results._attachments["inputs.json"])
    for name, keys in tables.items():
        record["study"][name] = record["study"][name] | keys if isinstance(keys, dict) else keys
    if old:
        del record["used"], record["left_out"]
    return replace(results, _attachments=results._attachments | {"inputs.json": json.dumps(record).encode()})


def killing(results, **pll_by_cause):
    """The same results, with a firm simulated PLL of 1 that these causes share."""
    table = pd.DataFrame({"cause": list(pll_by_cause), "pll_per_year": list(pll_by_cause.values())})
    firm = {"pll_per_year": 1.0, "pll_ci95": [0.9, 1.1], "fatal_accidents_sampled": 500}
    return replace(
        results,
        summary=results.summary | {"simulated": results.summary["simulated"] | firm},
        tables=results.tables | {"deaths_by_cause": table.assign(low=0.0, high=1.0)},
    )


def said(results):
    return {one.topic: " ".join(line.text for line in one.lines) for one in findings(results)}


def assumed(results):
    return " ".join(Methods(results).assumptions())


def section_of(report, name):
    markup = re.search(rf'<section class="{name}">.*?</section>', report, re.DOTALL)[0]
    return html.unescape(re.sub(r"<[^>]*>", " ", markup))


@pytest.fixture
def report_of(tmp_path, monkeypatch):
    """The report's text. The 3D pictures are slow, and have no sentences."""
    monkeypatch.setattr(page, "draw", lambda drawings, *_: [{} for _ in drawings])

    def report(results):
        results.write(tmp_path / "out")
        return write_report(tmp_path / "out", film=False).read_text("utf-8")

    return report


@pytest.mark.parametrize("old", [False, True])
def test_the_report_names_h2s_deaths_and_observed_flows_as_they_are(sour, report_of, old):
    report = report_of(recording(sour, old=old))
    beside = section_of(report, "simulated").partition("Beside the static")[2].partition("Both models")[0]
    assert re.search(r"they die from toxic gas \(", beside)
    assert not re.search("burning|exploding|fire|blast", beside)
    assumptions = section_of(report, "assumptions")
    assert "Doors and walkways pass at most the flows that were observed" in assumptions
    assert "walkways and stairs pass at most the design flows" not in assumptions
    assert "one well-mixed box" in assumptions
    assert "follow gas" not in said(sour)["figure"]


def test_smoke_deaths_are_not_called_fires(sour):
    text = " ".join(Methods(killing(sour, smoke=1.0, flame=0.0)).differences())
    assert "they die from smoke (1)." in text
    assert "no term for smoke." in text


@pytest.mark.parametrize("share", [0.9, 0.001])
def test_a_cause_that_the_viewer_does_not_know_appears_under_its_own_name(sour, report_of, capsys, share):
    """It is the last of more causes than any list or table would show."""
    others = {f"cause {k}": (1 - share) / 70 for k in range(70)}
    results = killing(sour, **others, **{NEW_CAUSE: share})
    text, report = said(results), report_of(results)
    assert NEW_CAUSE in text["carriers"]
    assert NEW_CAUSE in text["figure"].partition("leaves out")[2]
    if share > 0.5:
        assert f"cause of death is {NEW_CAUSE}, with 90%" in text["main"]
        assert f"against {NEW_CAUSE}." in text["advice"]
        assert f"90% of the deaths from leaks depend on the model of {NEW_CAUSE}." in text["assumptions"]
    assert NEW_CAUSE not in report
    assert f"<td>{html.escape(NEW_CAUSE)}</td>" in report
    assert f"{NEW_CAUSE} (" in section_of(report, "simulated")
    print_study(replace(results, summary=results.summary | {"command": "simulate"}))
    assert NEW_CAUSE in capsys.readouterr().out


def facts_of(block):
    """What the player's script gets."""
    data = zlib.decompress(base64.b64decode(block))
    return json.loads(data[4 : 4 + int.from_bytes(data[:4], "little")])["facts"]


def test_an_accident_names_every_cause_and_says_whether_it_was_sampled(sour):
    played = sour.design_accidents["big"]
    causes = ["blast", "flame", "smoke", "collapse", "sea", NEW_CAUSE]
    dead = played.people.iloc[[0] * 6].assign(outcome="dead", cause=causes, weight=[6, 5, 4, 3, 2, 1])
    assert f"and {NEW_CAUSE} (1)." in said(replace(played, tables={"people": dead}))["accidents"]
    renamed = replace(played, tables=played.tables | {"people": played.people.assign(cause=NEW_CAUSE)})
    people = facts_of(view_block(renamed, Scene.of(sour), np.zeros(3)))["people"]
    assert {person["cause"] for person in people} == {NEW_CAUSE}
    assert findings(played)[0].title == "Design accident"
    assert findings(next(iter(sour.worst_replays.values())))[0].title == "Sampled accident"


def test_no_view_reads_the_sentence_of_an_event(sour):
    played, scene = sour.design_accidents["big"], Scene.of(sour)
    # Everyone dies at once, so the log has no routine event of its own.
    routine = {"time_s": [80.0], "event": "Person 1 from MOD sets off.", "kind": "sets off", "person": 1.0}
    events = pd.concat([played.events, pd.DataFrame(routine)], ignore_index=True)
    played = replace(played, tables=played.tables | {"events": events})
    reworded = replace(played, tables=played.tables | {"events": played.events.assign(event="Etwas.")})

    def shown(results):
        log = facts_of(view_block(results, scene, np.zeros(3)))["log"]
        return {
            "player": [(time_s, person) for time_s, person, _ in log],
            "report": main_events(results.events).index.tolist(),
            "window": [line[:4] for line in log_so_far(results.events, 1, 1e9) if line[:1].isdigit()],
            "film": list(film_times_s(results, 0, 1, None, 5)),
            "findings": said(results),
        }

    assert {person for _, person in shown(played)["player"]} == {-1, 0, 1, 2}
    assert shown(reworded) == shown(played)


def test_a_safety_function_that_the_viewer_does_not_know_keeps_its_name(sour):
    table = sour.safety_functions[:1].assign(function="structure", verdict="not met", frequency_per_year=1.0)
    text = said(replace(sour, tables=sour.tables | {"safety_functions": table}))
    assert "Not met: structure" in text["criteria"]
    assert "structure" in text["main"]


SECTION = {"tag": "P1", "area": "MOD", "phase": "gas"}
OWN_CURVE = {"sections": [SECTION | {"ignition_curve": "mine"}], "ignition_curves": [{"tag": "mine"}]}
TIMING = {"ignition_timing": {"times_s": [5.0], "cumulative_shares": [1.0]}}


@pytest.mark.parametrize(
    ("keys", "now_said", "no_longer_said"),
    [
        ({"muster": {"flow": "design"}}, "walkways and stairs pass at most the design flows", "observed"),
        ({"doors": [{"tag": "D1", "state": "open", "flow_persons_s": 2}]}, "own flow for D1", None),
        ({"accidents": {"crowd_steering": True}}, "In accidents they queue", "do not queue"),
        ({"escape_routes": [{"tag": "R"}]}, "designated escape routes", None),
        ({"people": [{"station": "MUSTER"}]}, "assigns a station", None),
        ({"geometry": {"body_radius_m": 0.31}}, "radius of 0.31 m", None),
        (OWN_CURVE, "the study's own curve mine", "the curves of the UK"),
        ({"risk": TIMING}, "timing is the study's own", "timing is UKOOA's"),
        ({"parts": [{}]}, "Parts counts use the frequencies of report 434-01", None),
        ({"parts": [{}], "risk": {"leak_frequency_table": "own.csv"}}, "frequencies in own.csv", None),
        ({"accidents": {"overpressure_table": [[1, 1]]}}, "own table of overpressure", "congestion"),
        (
            {"areas": [{"tag": "MOD", "blast_strength": 7}]},
            "strength that the study gives to MOD",
            "congestion",
        ),
        ({"accidents": {"assumed_blockage_ratio": 0}}, "no pipework assumed", "assumed to fill 6%"),
    ],
)
def test_the_assumptions_follow_the_recorded_inputs(sour, keys, now_said, no_longer_said):
    before, after = assumed(sour), assumed(recording(sour, old=True, **keys))
    assert (now_said in before, now_said in after) == (False, True)
    if no_longer_said:
        assert (no_longer_said in before, no_longer_said in after) == (True, False)


@pytest.mark.parametrize(
    ("cause", "keys", "words"),
    [
        ("sea", {"accidents": {"sea_fatality_probability": 0.25}}, "fixed chance of death, 25%."),
        ("lifeboat", {"accidents": {"lifeboat_fatality_probability": 0.004}}, "fixed chance of death, 0.4%."),
        ("lifeboat", {"muster_stations": [{"tag": "LB", "fatality_probability": 0}]}, "of death at LB, and"),
        ("heat dose", {"accidents": {"heat_criterion": "purple book"}}, "the 'purple book' criterion"),
        ("flame", {"inventories": [{}, {"shutdown_s": 75}]}, "isolation 30 to 75 s after the alarm"),
        ("blast", {"areas": [{"tag": "MOD", "blast_strength": 7}]}, "blast strength that the study gives"),
    ],
)
def test_what_the_deaths_lean_on_follows_the_recorded_inputs(sour, cause, keys, words):
    results = killing(sour, **{cause: 1.0})
    assert words not in said(results)["assumptions"]
    assert words in said(recording(results, **keys))["assumptions"]


def test_limits_and_sources_are_those_of_the_study(sour):
    changed = recording(
        sour,
        impairment={"refuge_h2s_ppm": 15, "refuge_visibility_m": 2},
        accidents={"shutdown_failure_tree": "esd.toml", "impairment_kw_m2": 4.5},
        escape_rules={"blockage_size_m": 7},
        wind=[{}],
        rooms=[{"tag": "LAB"}],
    )
    methods = Methods(changed)
    assert re.search("15 ppm of H₂S.*visibility down to 2 m", methods.refuge_limits())
    assert "visibility" not in Methods(sour).refuge_limits()
    assert methods.failure_on_demand("shutdown_failure") == "0.02 (from the fault tree esd.toml)"
    assert methods.failure_on_demand("detection_failure") == "0.01"
    assert "4.5 kW/m²" in methods.closing_floor()
    assert "7 m across" in methods.independent_routes()
    assert re.search("the study's wind rose.*fans of LAB", methods.ventilation())
    assert "built-in wind rose" in Methods(sour).ventilation()


def test_a_measure_with_other_leaks_is_not_said_to_share_the_accidents(sour):
    def words(*same_leaks):
        table = pd.DataFrame({"measure": list("AB")[: len(same_leaks)], "same_leaks": same_leaks})
        return Methods(replace(sour, tables={"measures": table})).accidents_of_measures()

    assert words(True, True).startswith("Each measure is simulated with the same accidents")
    assert re.match("The accidents of B have other leaks.* Each other measure", words(True, False))
    assert "same accidents" not in words(False)


class Stayer(Person):
    def when_to_go(self):
        return math.inf


def test_people_who_decide_to_stay_are_not_called_trapped(tmp_path, monkeypatch):
    keys = module_study(
        accidents={"releases": 30, "duration_s": 60, "dispersion": "module"},
        design_accidents=[{"tag": "small", "section": "P1", "hole_mm": 1, "at": [5, 5, 1], "duration_s": 30}],
    )
    study = load_study(write_study(tmp_path, MODULE, **keys))
    results = study.run(person_class=Stayer, execution=Execution(workers=1))
    results.write(tmp_path / "out")
    monkeypatch.setattr(page, "draw", lambda drawings, *_: [{} for _ in drawings])
    report = write_report(tmp_path / "out", film=False).read_text()

    text = said(results)
    assert "not yet at a station" in text["main"] and "not yet at a station" in text["accidents"]
    for untrue in (
        "cannot reach",
        "still trapped, who",
        "First give",
        "after a fixed delay",
        "on the alarm.",
    ):
        assert untrue not in report
    assert "no command repeats the study" in section_of(report, "inputs")
    assert "musterline run" not in section_of(report, "inputs")


def test_a_comparison_has_the_deaths_of_each_design_accident(sour):
    big = sour.design_accidents["big"]
    harmless = replace(big, summary=big.summary | {"fatalities": 0.0})
    deaths = big.people.query("outcome == 'dead'")["weight"].sum()
    whole = compare(sour, replace(sour, design_accidents={"big": harmless})).figures.set_index("figure")
    alone = compare(big, harmless).figures.set_index("figure")
    assert whole["change"]["fatalities in big"] == alone["change"]["fatalities"] == -deaths < 0
