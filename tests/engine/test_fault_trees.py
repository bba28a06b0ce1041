import json
import math
from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from musterline.engine.faulttrees.cut_sets import CutSets
from musterline.engine.faulttrees.diagram import compile_tree
from musterline.engine.faulttrees.tree import Event, FaultTree, Gate
from musterline.study import InputError, fault_tree, init_study
from support import MODULE, cli, edit, module_study, sample, study_of, write_toml


def occurs(gates, name, state):
    if name not in gates:
        return name in state
    gate = gates[name]
    count = sum(occurs(gates, one, state) for one in gate.inputs)
    rules = {"and": count == len(gate.inputs), "or": count > 0, "not": not count, "xor": count % 2 == 1}
    return rules.get(gate.logic, count >= gate.least)


@settings(max_examples=100)
@given(st.integers(0, 10**6))
def test_random_trees_agree_with_enumeration(seed):
    rng = np.random.default_rng(seed)
    chances, gates = dict(zip("abcdef", rng.random(6), strict=True)), {}
    for number in range(6):
        logic = str(rng.choice(["and", "or", "atleast", "not", "xor"]))
        inputs = rng.choice([*chances, *gates], 1 if logic == "not" else 3, replace=False).tolist()
        gates[f"g{number}"] = Gate(logic, inputs, 2 if logic == "atleast" else 1)
    events = {name: Event(chance) for name, chance in chances.items()}
    diagram = compile_tree(FaultTree("g5", gates, events))
    states = [
        frozenset(one) for size in range(7) for one in combinations(chances, size) if occurs(gates, "g5", one)
    ]
    exact = sum(math.prod(p if name in state else 1 - p for name, p in chances.items()) for state in states)
    minimal = {state for state in states if not any(other < state for other in states)}
    found = CutSets(diagram).likeliest([chances[name] for name in diagram.events], 100)
    assert diagram.probability(events, np.zeros(1))[0] == pytest.approx(exact, abs=1e-14)
    assert {frozenset(names) for _, names in found} == minimal


@pytest.mark.parametrize(
    ("name", "probability"),
    [("chinese", "1.17058e-03"), ("baobab2", "7.13018e-04"), ("das9201", "1.34237e-02")],
)
def test_the_sample_trees_to_six_digits(name, probability):
    assert (
        f"{json.loads(cli('faulttree', sample(f'{name}.xml'), '--json'))['probability']:.5e}" == probability
    )


@pytest.fixture
def tree(tmp_path):
    def work_out(gates, events, **keys):
        rows = [
            {"tag": tag, "logic": logic, "inputs": list(inputs)} for tag, (logic, inputs) in gates.items()
        ]
        events = [
            {"tag": tag, **(law if isinstance(law, dict) else {"probability": law})}
            for tag, law in events.items()
        ]
        return fault_tree(write_toml(tmp_path / "tree.toml", {"gates": rows, "events": events, **keys}))

    return work_out


def test_tiny_probabilities_keep_their_digits(tree):
    results = tree({"T": ("or", "ab")}, {"a": 1e-13, "b": {"rate_per_s": 1e-16}}, mission_s=10)
    assert results.summary["probability"] == pytest.approx(1.01e-13, rel=1e-12, abs=0)


def test_weibull_and_windowed_events(tree):
    events = {"a": {"shape": 2, "scale_s": 100}, "b": {"rate_per_s": 0.01, "from_s": 60, "until_s": 120}}
    curve = tree({"T": ("and", "ab")}, events, mission_s=300).curve
    time_s = curve["time_s"]
    expected = (1 - np.exp(-((time_s / 100) ** 2))) * (1 - np.exp(-0.01 * (time_s.clip(60, 120) - 60)))
    assert curve["probability"].to_numpy() == pytest.approx(expected.to_numpy())


def test_importance(tree):
    table = tree(
        {"T": ("and", "aG"), "G": ("or", "bc")}, {"a": 0.1, "b": 0.2, "c": 0.5}
    ).importance.set_index("event")
    assert table.loc["a"].tolist() == pytest.approx([0.1, 0.6, 1, 10, math.inf])
    assert table.loc["b"].tolist() == pytest.approx([0.2, 0.05, 1 / 6, 1 / 0.6, 1.2])


@pytest.mark.parametrize(
    ("gates", "events", "message"),
    [
        ({"T": ("or", "aG"), "G": ("or", "aH"), "H": ("and", "G")}, {"a": 0.1}, "cycle: G -> H -> G"),
        ({"T": ("or", "ab")}, {"a": 0.1}, "'b', which is not defined"),
        ({"T": ("or", "a")}, {"a": 1.2}, "less than or equal to 1"),
        ({"T": ("or", ["e0"])}, {f"e{k}": 0.1 for k in range(5001)}, "5,000 events"),
    ],
)
def test_faulty_trees_are_refused(tree, gates, events, message):
    with pytest.raises(InputError, match=message):
        tree(gates, events)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            '<!DOCTYPE a [<!ENTITY x "xx"><!ENTITY y "&x;&x;">]><opsa-mef>&y;</opsa-mef>',
            "entities are refused",
        ),
        ('<opsa-mef><define-CCF-group name="pumps"/></opsa-mef>', "<define-CCF-group> is not supported"),
        ('<opsa-mef><define-gate name="T"><imply/></define-gate></opsa-mef>', "<imply> is not supported"),
        ("<opsa-mef><define-gate", "not well-formed"),
    ],
)
def test_unsupported_xml_is_refused_by_name(tmp_path, text, message):
    (tmp_path / "tree.xml").write_text(text)
    assert message in cli("faulttree", tmp_path / "tree.xml", code=2)


def test_phases_take_their_times_from_a_simulation(tmp_path):
    path = init_study(tmp_path / "tree", "fatality-tree")
    with study_of(MODULE, **module_study()) as study:
        study.simulate(releases=200).write(tmp_path / "results")
        last = study.muster().people.sort_values("muster_s").iloc[-1]
    results = fault_tree(path, muster=tmp_path / "results", area="MOD")
    assert results.summary["time_s"] == last["muster_s"]
    assert results.importance.set_index("event")["probability"]["IGN01"] == pytest.approx(
        -math.expm1(-6.68e-5 * 60)
    )
    assert results.simulated_curve["probability"].max() > 0
    assert fault_tree(path, phases=True).summary["probability"] < fault_tree(path).summary["probability"] / 10


def assessment(folder, judgements, probability=0.003):
    expert = {"tag": "E", "position": "engineer", "education": "master", "service_years": 10, "age": 40}
    keys = {
        "operations_per_year": 10,
        "initiating_event": "BE",
        "experts": [expert],
        "events": [
            {"tag": "BE", "probability": probability, "low": probability / 3, "high": min(1, probability * 3)}
        ],
        "factors": [{"tag": tag, "event": "BE"} for tag in "XYZ"],
        "judgements": [
            {
                "event": "BE",
                "expert": "E",
                "factor": pair[0],
                "value": value,
                **dict(product(["against"], pair[1:])),
            }
            for pair, value in judgements.items()
        ],
    }
    return write_toml(folder / "assessment.toml", keys)


def test_consistent_comparisons_give_their_ratios(tmp_path):
    judged = {"XY": "2", "XZ": "4", "YZ": "2", "X": "1", "Y": "1/3", "Z": "3"}
    influences = fault_tree(assessment(tmp_path, judged)).influences
    assert influences["weight"].tolist() == pytest.approx([4 / 7, 2 / 7, 1 / 7])
    assert influences["status"].tolist() == pytest.approx([1, 1 / 3, 3])


def test_inconsistent_comparisons_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"consistency ratio .* Most at fault is '\w' against '\w'"):
        fault_tree(assessment(tmp_path, {"XY": "5", "XZ": "1/5", "YZ": "5", "X": "C", "Y": "C", "Z": "C"}))


def test_a_corrected_probability_never_exceeds_one(tmp_path):
    path = init_study(tmp_path, "flowline-workshop")
    edit(path, "status = 1.3057", "status = 30")
    assert fault_tree(path).events["specific_probability"].max() == 1


def test_a_tree_gives_the_chance_that_shutdown_fails(reference):
    logic, solenoids = 3 * 0.005**2 - 2 * 0.005**3, 0.02**2
    failure = reference.simulate(releases=20).summary["simulated"]["shutdown_failure"]
    assert failure == pytest.approx(1 - (1 - logic) * (1 - 0.015) * (1 - solenoids))
