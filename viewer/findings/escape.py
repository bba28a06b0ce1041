"""What the muster, the routes, the scenarios and the design accidents show."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import pandas as pd

from ...study.storage.results import Results
from ...study.tables.columns.catalogue import STUDY_TABLES
from ...study.tables.columns.definition import Column, ResultTable
from ...study.tables.columns.shared import STATIC_PLL
from ...study.tables.event_kinds import EventKind
from ...study.tables.muster.scenario_effects import (
    DELAYED,
    DIVERTED,
    HARMS,
    TO_SEA,
    TRAPPED,
    scenario_effects,
)
from ..tables import clock, number
from .causes import cause_words
from .wording import Line, Row, all_listed, counted, listed, named, percent, persons, rows_of, seconds

SCENARIO_TOTALS = ResultTable(
    "scenario totals",
    *STUDY_TABLES["scenario_summary"].columns.values(),
    STUDY_TABLES["criticality"]["persons_diverted"],
    Column("persons_delayed", "Persons delayed"),
    STUDY_TABLES["criticality"]["muster_time_added_s"],
    STATIC_PLL,
)
_LEAST_BLAST_BAR = 0.01  # what the explosion model gives to any cloud
_SAME_SPOT_M = 1.0
_MAIN_STEPS = {
    EventKind.REFUGE_LOST: "loss of",
    EventKind.ORDER_TO_ABANDON: "order to abandon",
    EventKind.LAUNCH: "launch at",
    EventKind.FAILED_LAUNCH: "failed launch at",
}


def never_muster(results: Results) -> float:
    return float(results.summary.get("persons_trapped", 0.0) + results.summary.get("persons_stuck", 0.0))


def muster_time_s(results: Results) -> float:
    """0 if nobody arrives, when the results have no time."""
    time_s = results.summary["muster_time_s"]
    return float(time_s) if pd.notna(time_s) else 0.0


def lost_from(results: Results, outcomes: Sequence[str] = ("trapped", "stuck")) -> str:
    people = results.people
    return listed(people["origin"][people["outcome"].isin(outcomes)].unique())


def last_person(results: Results) -> Row | None:
    arrived = [row for row in rows_of(results, "people") if pd.notna(row["muster_s"])]
    return max(arrived, key=lambda row: row["muster_s"], default=None)


def muster(results: Results, study: dict[str, Any]) -> Iterator[Line]:
    summary, on_board = results.summary, persons(results.summary["persons_on_board"])
    time = seconds(muster_time_s(results))
    if not summary["persons_on_board"]:
        yield Line("Nobody is on board. Give the areas a manning.", "unsure")
        return
    if "people" not in results.tables:
        yield Line(
            f"No muster was simulated. The given manning matrix has {on_board}, and settles at {time}."
        )
        return
    if lost := never_muster(results):
        yield Line(f"Of {on_board} on board, {lost:g} from {lost_from(results)} never muster.", "bad")
    if last := last_person(results):
        who = (
            "The last of the others musters" if lost else f"All {on_board} on board muster. The last arrives"
        )
        origin = named(study, last["origin"])
        if (spread := summary.get("muster_time_percentiles_s")) and muster_time_s(results):
            yield Line(
                f"{who} from {origin} in the first run. The mean of {summary['runs']} "
                f"runs is {time} after the leak, and 95% end within {seconds(spread['p95'])}."
            )
        else:
            yield Line(f"{who} {time} after the leak, from {origin}.")
    runs = rows_of(results, "runs")
    if failing := sum(run["persons_trapped"] + run["persons_stuck"] > 0 for run in runs):
        yield Line(f"In {failing} of {len(runs)} runs somebody never musters.", "bad")
    if summary.get("persons_to_sea"):
        yield Line(f"The only way out is to the sea for {persons(summary['persons_to_sea'])}.", "bad")
    if summary.get("all_away_s") is not None:
        yield Line(
            f"In a drill, all are away in the boats after {seconds(summary['all_away_s'])}.", detail=True
        )
    elif summary.get("persons_not_away"):
        yield Line(f"In a drill, the boats leave without {persons(summary['persons_not_away'])}.", "bad")


class WeakPassage(NamedTuple):
    """A row of criticality.csv, and what the loss of that passage does."""

    row: Row
    harm: str
    cuts_off: bool  # it keeps someone from their station, and does not only delay them


def weakest_passage(results: Results) -> WeakPassage | None:
    """The passage whose loss does most harm beyond the base muster's own."""
    if not (ranked := rows_of(results, "criticality")):
        return None
    row = ranked[0]
    if (trapped := row["persons_trapped"] - never_muster(results)) > 1e-6:
        return WeakPassage(row, f"traps {persons(trapped)}", cuts_off=True)
    if row["persons_diverted"] > 0:
        harm = f"sends {persons(row['persons_diverted'])} to a secondary station or to the sea"
        return WeakPassage(row, harm, cuts_off=True)
    if row["muster_time_added_s"] >= 1:
        return WeakPassage(row, f"adds {seconds(row['muster_time_added_s'])} to the muster", cuts_off=False)
    return None


def ranked_passages(results: Results) -> pd.DataFrame:
    """Time or static risk that falls because people are cut off is no gain, and is left empty."""
    table = results.criticality
    cut_off = table["persons_trapped"] + table["persons_diverted"] > 0
    changes = ("muster_time_added_s", "pll_added_per_year")
    return table.assign(**{name: table[name].mask(cut_off & (table[name] < 0)) for name in changes})


def passage_words(row: Row) -> str:
    part = f"{row['part']}, " if isinstance(row["part"], str) and row["part"] else ""
    return f"{row['passage']} ({part}at x {row['x']:.0f}, y {row['y']:.0f}, z {row['z']:.0f} m)"


def routes(results: Results) -> Iterator[Line]:
    if "routes" not in results.tables:
        return
    table = rows_of(results, "routes")
    if none := [row["area"] for row in table if row["route"] == "none"]:
        yield Line(f"There is no route to a station from {listed(none)}.", "bad")
    if weakest := weakest_passage(results):
        yield Line(f"The weakest passage is {passage_words(weakest.row)}. Its loss {weakest.harm}.", "unsure")
    elif rows_of(results, "criticality"):
        yield Line("The loss of any one passage traps or diverts nobody more, and adds no muster time.")
    one_way, parts = results.summary.get("areas_with_one_way_out", []), []
    if one_way:
        parts.append(f"There is only one way out of {listed(one_way)}.")
    primary = [row for row in table if row["route"] == "primary" and row["area"] not in one_way]
    if shared := [row["area"] for row in primary if not row["independent"]]:
        parts.append(f"No independent second route is shown for {listed(shared)}.")
    if rules := Counter(row["rule"] for row in rows_of(results, "breaches")):
        each = listed((f"{count} on {rule}" for rule, count in rules.most_common()), 5)
        parts.append(f"The escape rules are broken in {counted(rules.total(), 'place')}: {each}.")
    if parts:
        yield Line(" ".join(parts), "unsure")


def effects_of(results: Results) -> pd.DataFrame:
    """Older folders have no such table."""
    return (
        results.tables["scenario_effects"]
        if "scenario_effects" in results.tables
        else scenario_effects(results)
    )


def harmed(effects: pd.DataFrame) -> pd.DataFrame:
    """Those who are worse off, the worst first."""
    hit = effects[effects["effect"].isin(HARMS)].sort_values("delay_s", ascending=False, kind="stable")
    return hit.sort_values("effect", key=lambda column: column.map(HARMS.index), kind="stable")


def scenario_totals(results: Results, effects: pd.DataFrame) -> pd.DataFrame:
    """A muster that ends sooner because people are cut off is not given as a saving."""
    rows = []
    for tag, one in results.scenarios.items():
        sums = effects[effects["scenario"] == tag].groupby("effect")["persons"].sum()
        counts = {f"persons_{name.replace(' ', '_')}": float(sums.get(name, 0.0)) for name in HARMS}
        comparable = not any(sums.get(name, 0.0) for name in HARMS if name != DELAYED)
        added_s = muster_time_s(one) - muster_time_s(results)
        rows.append(
            {"scenario": tag, "persons_on_board": one.summary["persons_on_board"], **counts}
            | {
                "muster_time_added_s": number(round(added_s, 1))
                if comparable or added_s > 0
                else "not comparable"
            }
            | {"static_pll_per_year": one.summary.get("pll_per_year")}
        )
    totals = pd.DataFrame(rows)
    SCENARIO_TOTALS.check(totals)
    return totals


def scenario(results: Results, tag: str, effects: pd.DataFrame) -> Line:
    own, summary = effects[effects["scenario"] == tag], results.scenarios[tag].summary
    parts = {}
    for effect in HARMS:
        if len(hit := own[own["effect"] == effect]):
            stations = listed(hit["station_after"].unique())
            what = {
                TRAPPED: "trapped",
                TO_SEA: f"sent to the sea at {stations}",
                DIVERTED: f"diverted to {stations} in place of {listed(hit['station_before'].unique())}",
                DELAYED: f"delayed by up to {seconds(hit['delay_s'].max())}",
            }[effect]
            count = persons(hit["persons"].sum())
            verb = "is" if count == persons(1) else "are"
            parts[effect] = f"{count} from {listed(hit['origin'].unique())} {verb} {what}"
    text = "; ".join(parts.values()) or "nobody is delayed, diverted or trapped"
    text = f"{summary.get('name') or tag}: {text}"
    if (own["matched_by"] == "area").any():
        text += " (compared by area, since the manning differs)"
    text += "."
    if ((own["effect"] == DELAYED) & (own["start_moved_m"] > _SAME_SPOT_M)).any():
        text += " Some also start on another spot of their area."
    cut_off, added_s = (
        parts.keys() - {DELAYED},
        muster_time_s(results.scenarios[tag]) - muster_time_s(results),
    )
    if cut_off and not muster_time_s(results.scenarios[tag]):
        text += " Nobody musters."
    elif TRAPPED in parts:
        text += " The muster is never completed."
    elif cut_off and added_s < 0:
        text += " The muster ends sooner without their walk to the usual station. That is no gain."
    elif abs(added_s) >= 1 and muster_time_s(results) and summary["persons_on_board"]:
        text += f" The muster ends {seconds(abs(added_s))} {'later' if added_s > 0 else 'sooner'}."
    elif not parts and summary.get("blockages"):
        text += " Someone who starts elsewhere in an area may still need the blocked way."
    if "risk" in results.tables and "pll_per_year" in summary:
        base = results.risk["pll_per_year"].sum()
        change = summary["pll_per_year"] / base - 1 if base else 0.0
        # The static model sees no harm in being cut off, so a fall is no gain either.
        if change > 0.05 or (change < -0.05 and not cut_off):
            text += f" The static PLL is {percent(abs(change))} {'higher' if change > 0 else 'lower'}."
    return Line(text, "bad" if parts.keys() & {TRAPPED, TO_SEA} else "unsure" if parts else "")


def scenarios(results: Results) -> Iterator[Line]:
    effects = effects_of(results)
    yield from (scenario(results, tag, effects) for tag in results.scenarios)


def kind_of_accident(played: Results) -> str:
    """A sampled accident has a number, and a design accident a tag."""
    return "Sampled accident" if isinstance(played.summary["accident"], int) else "Design accident"


def accident(played: Results, name: str = "") -> Line:
    facts, people = played.summary, played.people
    dead = people[people["outcome"] == "dead"]
    causes = dead.groupby("cause")["weight"].sum().sort_values(ascending=False)
    on_board = persons(facts["persons_on_board"])
    text = f"{name or facts.get('name') or facts['accident']}: "
    if len(dead):
        how = all_listed(f"{cause_words(str(cause))} ({round(n, 2):g})" for cause, n in causes.items())
        text += f"{round(facts['fatalities'], 2):g} of {on_board} die, from {how}."
    else:
        text += f"none of the {on_board} dies."
    if trapped := float(people["weight"][people["outcome"] == "trapped"].sum()):
        text += f" It ends with {persons(trapped)} still trapped, who may yet die."
    if stuck := float(people["weight"][people["outcome"] == "stuck"].sum()):
        text += f" It ends with {persons(stuck)} not yet at a station, who may yet die."
    if facts.get("ignition_s") is None:
        cloud = number(facts["largest_flammable_m3"])
        text += f" The leak does not ignite. Its largest flammable cloud is {cloud} m³."
    elif (facts.get("peak_bar") or 0.0) > _LEAST_BLAST_BAR:
        peak = number(float(facts["peak_bar"]))
        text += f" The cloud ignites after {seconds(facts['ignition_s'])}, with a blast of {peak} bar."
    else:
        text += f" The leak ignites after {seconds(facts['ignition_s'])}."
    return Line(text, "bad" if len(dead) or trapped or stuck else "")


def accident_steps(played: Results) -> Iterator[Line]:
    steps = [
        f"{clock(row['time_s'])} {_MAIN_STEPS[row['step']]} {row['station']}".strip()
        for row in rows_of(played, "timeline")
        if row["step"] in _MAIN_STEPS
    ]
    if steps:
        yield Line(f"Minutes after the leak: {'; '.join(steps)}.")
