"""A folder whose events have only a time and a sentence gets `kind` and `person` when it is read."""

import re

import pandas as pd
from musterline.study import Results, read_results
from musterline.study.tables.event_kinds import EventKind
from support import ROOT

# Every form of sentence that such folders hold. Never change these: users have the files.
OF_THE_ACCIDENT = [
    (
        "leak",
        "P1 leaks 1.5 kg/s of gas through 11 mm at [1, -9, 2] in A. The wind is 6.3 m/s, from 8 degrees.",
    ),
    ("no alarm", "No alarm has been raised."),
    ("alarm", "Alarm, raised by gas detectors."),
    ("isolation", "V1 is isolated."),
    ("shutdown fails", "Shutdown fails."),
    ("blowdown", "Blowdown opens."),
    ("blowdown fails", "Blowdown fails."),
    ("largest cloud", "The flammable cloud is at its largest, 1.2e-05 m3. It never ignites."),
    ("ignition", "Ignition."),
    ("nothing to burn", "An ignition source appears, but nothing is left to burn."),
    ("cloud burns", "A flammable cloud of 751 m3 burns, with up to 0.37 bar."),
    ("cloud burns", "A flammable cloud of 751 m3 burns, with up to 0.37 bar. The congestion is assumed."),
    ("fire starts", "A jet fire up to 12.0 m long starts."),
    ("fire starts", "A pool fire that grows to 8.5 m across starts."),
    (
        "liquid runs off",
        "Liquid runs off into the sea. A fifth of it burns at the hole, and the rest is not counted.",
    ),
    ("deluge", "Deluge starts."),
    ("fire out", "The fire is out."),
    ("target fails", "Fire wall fails by blast."),
    ("end", "The accident ends here. People walk on, and no more harm is counted."),
    ("last arrival", "The last person who musters has arrived."),
    ("headcount", "The headcount is complete."),
    ("headcount", "The headcount is closed, with people missing."),
    ("dampers shut", "The dampers of TR shut."),
    ("refuge lost", "Refuge TR is lost to smoke."),
    ("endurance", "The endurance of TR ends."),
    ("station impaired", "Station LB1 is impaired."),
    ("boat barred", "The boat at TR is barred by heat."),
    ("order to abandon", "TR is to be abandoned."),
    ("boarding", "Boarding of the raft at LB1 starts."),
    ("launch", "The launch of the boat at LB1, with 2.5 persons, succeeds. Its chance was 90%."),
    ("failed launch", "The launch of the boat at LB1, with 40 persons, fails. Its chance was 5%."),
    ("last pick-up", "The last survivor is picked up from the sea."),
]
OF_A_PERSON = {
    "trapped": "is trapped.",
    "goes on": "finds a way open, and goes on.",
    "drops work": "is in danger, drops their work and leaves.",
    "sets off": "sets off.",
    "reaches station": "reaches TR.",
    "moves on": "moves on.",
    "enters sea": "enters the sea.",
    "leaves by lifeboat": "leaves by lifeboat.",
    "leaves by raft": "leaves by raft.",
    "falls into sea": "falls into the sea.",
    "in failed launch": "is in a launch that fails.",
    "picked up": "is picked up.",
    "hit by blast": "gets 0.37 bar, which kills 1e-05% of people.",
    "dies": "dies in PM: lack of oxygen.",
}


def read_back(folder, table):
    played = Results({}, {"events": table})
    Results({}, {}, design_accidents={"jet": played}).write(folder)
    return read_results(folder).design_accidents["jet"].events


def test_every_old_sentence_gets_its_kind_and_person(tmp_path):
    rows = [(sentence, kind, 0) for kind, sentence in OF_THE_ACCIDENT]
    # The area's tag holds the words of a routine event.
    rows += [(f"Person 12 from Upper reaches A {what}", kind, 12) for kind, what in OF_A_PERSON.items()]
    rows += [("Something that no release wrote.", "", 0)]
    old = pd.DataFrame({"time_s": 1.5, "event": [sentence for sentence, _, _ in rows]})
    events = read_back(tmp_path, old)
    assert list(events) == ["time_s", "event", "kind", "person"]
    assert events.fillna({"person": 0}).to_numpy().tolist() == [[1.5, *row] for row in rows]


def test_events_that_have_their_kinds_and_a_fault_trees_events_are_left_alone(tmp_path):
    new = {"time_s": [0.0], "event": ["Ignition."], "kind": ["dies"], "person": [3.0]}
    of_a_tree = {"event": ["Ignition."], "average_probability": [0.1]}
    for table in (new, of_a_tree):
        assert read_back(tmp_path, pd.DataFrame(table)).to_dict("list") == table


def test_the_manual_lists_exactly_the_kinds_of_event():
    manual = (ROOT / "docs" / "reference" / "outputs.md").read_text("utf-8")
    rows = re.search(r"\| about \| `kind` \|\n(.*?)(\n\n|\Z)", manual, re.DOTALL)[1]
    assert sorted(re.findall(r"`([^`]+)`", rows)) == sorted(EventKind)
