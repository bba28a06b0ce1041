"""The findings in plain sentences: the report's first page, and what the terminal prints."""

from collections.abc import Iterator
from typing import Any

from ...study.storage.results import Results
from . import advice, escape
from .causes import cause_words
from .risk import Risk, carriers, criteria, criterion_words, figure_to_quote, verdicts
from .wording import Finding, Line, listed, named, percent, persons, record_of, seconds, shares


def findings(results: Results) -> list[Finding]:
    """Only those topics on which these results have something to say."""
    study = record_of(results).get("study", {})
    warnings = Finding("warnings", "Warnings", [Line(text) for text in results.summary.get("warnings", ())])
    if "accident" in results.summary:
        lines = [escape.accident(results), *escape.accident_steps(results)]
        played = Finding("accidents", escape.kind_of_accident(results), lines)
        return [one for one in (played, warnings) if one.lines]
    risk = Risk(results, study) if "risk" in results.tables else None
    topics = [
        ("main", "The main finding", _main(results, study, risk)),
        ("advice", "What to do", advice.advice(results, study, risk)),
        ("figure", "The figure to quote", figure_to_quote(risk) if risk else ()),
        ("criteria", "Criteria", criteria(risk) if risk else ()),
        ("carriers", "Who carries the risk", carriers(risk) if risk else ()),
        (
            "escape",
            "Muster and routes",
            (*escape.muster(results, study), *escape.routes(results)),
        ),
        ("scenarios", "Scenarios", escape.scenarios(results) if results.scenarios else ()),
        ("accidents", "Design accidents", map(escape.accident, results.design_accidents.values())),
        ("assumptions", "What the result leans on most", advice.assumptions(results, study, risk)),
    ]
    found = [Finding(topic, title, list(lines)) for topic, title, lines in topics]
    return [one for one in (*found, warnings) if one.lines]


def _main(results: Results, study: dict[str, Any], risk: Risk | None) -> Iterator[Line]:
    lost = escape.never_muster(results)
    if cut_off := results.summary.get("persons_trapped"):
        unseen = " The static model counts no death from being trapped." if risk else ""
        yield Line(f"{persons(cut_off)} cannot reach a muster station, even with no fire.{unseen}", "bad")
    if stuck := results.summary.get("persons_stuck"):
        yield Line(f"The muster ends with {persons(stuck)} not yet at a station, even with no fire.", "bad")
    trapping = [tag for tag, one in results.scenarios.items() if escape.never_muster(one) > lost]
    trapped = [Line(f"People are trapped in the scenario {listed(trapping)}.", "bad")] if trapping else []
    if risk:
        yield from (*_main_risk(risk), *trapped)
        return
    if not lost and (last := escape.last_person(results)):
        time = seconds(escape.muster_time_s(results) or last["muster_s"])
        yield Line(f"The muster takes {time}, and the way from {named(study, last['origin'])} decides it.")
    yield from trapped
    yield Line(
        "These results have no risk figure. `musterline risk` and `run` give one for a study with a process."
    )


def _main_risk(risk: Risk) -> Iterator[Line]:
    if other := risk.larger_source:
        yield Line(f"The main risk is '{other[0]}', with {percent(other[1])} of all expected deaths.")
    if risk.sections:
        (section, own), (cause, share) = (next(iter(one.items())) for one in (risk.sections, risk.causes))
        areas = shares(risk.leaks, "area")
        area, most = next(iter(areas.items()))
        by_area = f"By area, leaks in {named(risk.study, area)} give most, {percent(most)}. " * (
            len(areas) > 1
        )
        yield Line(
            f"The main risk {'from the process ' * bool(other)}is a leak from section {section} in "
            f"{risk.area_of(section)}. It gives {percent(own)} of the expected deaths from leaks. {by_area}"
            f"The largest cause of death is {cause_words(cause)}, with {percent(share)}."
            + " These shares are rough."
            * (risk.rough and risk.model == "simulated")
        )
    else:
        yield Line(
            "The static model finds no deaths from leaks: nobody is in an area that leaks, or no leak "
            "ignites. That does not show that there is no risk.",
            "unsure",
        )
    rows = verdicts(risk.results)
    failed, unsure = (
        dict.fromkeys(criterion_words(row["measure"]) for row in rows if row["verdict"] in wanted)
        for wanted in (("not met",), ("not shown", "not assessed"))
    )
    if failed:
        yield Line(f"The criterion is not met for {listed(failed, 8)}.", "bad")
    elif unsure:
        yield Line(
            "No criterion is broken, but some are not shown to be met, or not assessed: "
            f"{listed(unsure, 8)}.",
            "unsure",
        )
    elif rows and escape.never_muster(risk.results):
        yield Line(
            "The risk figures meet their criteria, but do not rely on them until all can muster.", "unsure"
        )
    elif rows:
        yield Line("Every criterion that was assessed is met, for the risks that it covers.", "good")
