"""What to do, and which assumptions the result leans on."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from ...study.storage.results import Results
from ..labels import input_label
from ..tables import number
from .causes import assumption_behind, cause_words, remedy_against
from .escape import last_person, lost_from, never_muster, passage_words, weakest_passage
from .risk import Risk, verdicts
from .wording import Line, Row, named, percent, rate, rows_of, seconds, shares

_MOST_ASSUMPTIONS = 3
_LEAST_SHARE = 0.05


def best_measure(results: Results) -> Row | None:
    """Of those that clearly save lives, one that is worth its cost comes before one that saves more."""
    clear = [
        row
        for row in rows_of(results, "measures")
        if row["pll_saved_per_year"] > 0 and not row["within_noise"]
    ]
    return max(
        clear,
        key=lambda row: (
            row["verdict"] == "worth its cost",
            row["verdict"] != "grossly disproportionate",
            row["pll_saved_per_year"],
        ),
        default=None,
    )


def _measures(results: Results) -> Iterator[Line]:
    table, best = rows_of(results, "measures"), best_measure(results)
    if best:
        worth = {
            "worth its cost": "It is worth its cost",
            "grossly disproportionate": "But its cost is grossly disproportionate",
        }.get(best["verdict"], "It is not shown whether it is worth its cost")
        share = best["pll_saved_per_year"] / results.summary["simulated"]["pll_per_year"]
        yield Line(
            f"The best measure is '{best['measure']}'. It saves {rate(best['pll_saved_per_year'])} deaths a "
            f"year, {percent(share)} of the simulated PLL (95% interval {rate(best['low'])} to "
            f"{rate(best['high'])}). {worth}, at {number(float(best['icaf']))} for each death averted."
        )
    elif table:
        yield Line("No measure of the study is shown to save lives. More accidents may show one.", "unsure")
    for row in table:
        if row["verdict"] == "raises the risk":
            yield Line(f"The measure '{row['measure']}' raises the risk.", "bad")


def advice(results: Results, study: dict[str, Any], risk: Risk | None) -> Iterator[Line]:
    if results.summary.get("persons_trapped"):
        yield Line(
            f"First give {lost_from(results, ['trapped'])} a way to a station with room, or mend the model "
            "if there is one. `musterline check` shows where floor is cut off.",
            "bad",
        )
    if results.summary.get("persons_stuck"):
        yield Line(
            f"Find out why people from {lost_from(results, ['stuck'])} do not arrive. The warnings say "
            "whether they never set off, or where they were when the muster ended.",
            "bad",
        )
    if risk and (other := risk.larger_source):
        yield Line(f"Look first at '{other[0]}', which the study takes as a given figure. Then at the leaks.")
    yield from _measures(results)
    best = best_measure(results)
    if risk and risk.sections and not (best and best["verdict"] == "worth its cost"):
        (section, share), cause = next(iter(risk.sections.items())), next(iter(risk.causes))
        saving = "all the deaths come from its leaks"
        if len(risk.sections) > 1:
            saving = f"without its leaks, {percent(share)} of the deaths from leaks would be saved"
        text = f"Start with section {section}: {saving}."
        if remedy := remedy_against(cause):
            text += f" Against {cause_words(cause)}, consider {remedy}."
        else:
            text += f" Look for measures against {cause_words(cause)}."
        if "measures" not in results.tables:
            text += " No measure was tested: `musterline measures` does that."
        yield Line(text)
    if risk and risk.simulated and any(row["verdict"] == "not shown" for row in verdicts(results)):
        yield Line("To settle the criteria that are not shown, simulate more releases.")
    if (weakest := weakest_passage(results)) and weakest.cuts_off:
        yield Line(f"Protect {passage_words(weakest.row)}, or add a second way past it.")
    if not risk and not never_muster(results) and (last := last_person(results)):
        if last["start_s"] > last["muster_s"] / 2:
            yield Line(
                f"To shorten the muster, cut the wait of {seconds(last['start_s'])} before people set off."
            )
        else:
            yield Line(
                f"To shorten the muster, shorten the walk of {last['distance_m']:.0f} m from "
                f"{named(study, last['origin'])}, or its queues."
            )


def assumptions(results: Results, study: dict[str, Any], risk: Risk | None) -> Iterator[Line]:
    if not (risk and risk.sections):
        yield from _of_the_muster(results)
        return
    ranked = sorted(_governed(risk), key=lambda pair: -pair[0])
    for share, text in ranked[:_MOST_ASSUMPTIONS]:
        if share >= _LEAST_SHARE:
            yield Line(f"{percent(share).capitalize()} of the deaths from leaks {text}.")
    if (inputs := rows_of(results, "sensitivity")) and inputs[0]["total"] >= _LEAST_SHARE:
        yield Line(
            f"The uncertain input that moves the static PLL most is: {input_label(inputs[0]['input'])}. "
            f"It explains up to {percent(min(1.0, inputs[0]['total']))} of the spread.",
            detail=True,
        )
    back = results.summary.get("static_pll_with_burn_back_per_year", 0.0)
    if risk.model == "static" and back > (1 + _LEAST_SHARE) * risk.static:
        yield Line(f"If each flash fire of gas burns back to a jet, the static PLL is {rate(back)}.")
    yield Line(
        "The PLL from leaks is in proportion to the leak frequencies. No model here is validated against "
        "offshore accidents.",
        detail=True,
    )


def _governed(risk: Risk) -> Iterator[tuple[float, str]]:
    """Each assumption, with the share of the deaths that it governs. The shares overlap."""
    leaks = risk.leaks

    def share(chosen: Any) -> float:
        return float(leaks["pll_per_year"][chosen].sum() / leaks["pll_per_year"].sum())

    by_assumption: dict[str, float] = defaultdict(float)
    for cause, share_of_cause in risk.causes.items():
        by_assumption[assumption_behind(cause, risk.study)] += share_of_cause
    yield from ((governed, f"depend on {text}") for text, governed in by_assumption.items())
    if risk.model == "static":
        band, own = next(iter(shares(leaks, "band").items()))
        hole_mm = leaks["hole_mm"][leaks["band"] == band].max()
        yield own, f"depend on one hole of {hole_mm:g} mm standing for all the leaks of size band {band}"
        wait = seconds(risk.results.summary["period_ends_s"][0])
        is_usual = "person_class" not in risk.results.summary
        first_period = f"the {wait} for which people stay at work" if is_usual else f"the first {wait}"
        yield share(leaks["period"] == "T1"), f"depend on ignition within {first_period}"
        return
    late = leaks["ignition_s"] > leaks["alarm_s"]
    yield share(late), "depend on how soon people leave after the alarm, since those leaks ignite after it"
    yield (
        share(~late & leaks["ignition_s"].notna()),
        "depend on the chance that a leak ignites before any alarm",
    )
    yield (
        share(leaks["failures"] > 0),
        "are in accidents in which a wall, a support or equipment fails, so their given strengths may matter",
    )


def _of_the_muster(results: Results) -> Iterator[Line]:
    if (last := last_person(results)) and last["muster_s"] > 0:
        waiting = last["start_s"] / last["muster_s"]
        parts = [
            (waiting, f"the assumed {seconds(last['start_s'])} before setting off"),
            (1 - waiting, f"the way of {last['distance_m']:.0f} m, at up to {last['speed_m_s']:.2g} m/s"),
        ]
        first, second = (f"{percent(share)} is {text}" for share, text in sorted(parts, reverse=True))
        yield Line(f"Of the last person's time, {first}, and {second}.")
