"""The figure to quote, the criteria, and who carries the risk."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from ...study.execution.accident_rounds import FEWEST_FATAL
from ...study.storage.results import Results
from ...study.tables.columns.catalogue import STUDY_TABLES
from ...study.tables.criteria import LEAKS, LEAKS_ONLY
from ..tables import criteria_caveat, function_totals
from .causes import beyond_static_model, cause_words
from .wording import (
    Line,
    Row,
    Tone,
    all_listed,
    counted,
    leading,
    listed,
    named,
    percent,
    rate,
    rows_of,
    shares,
)

# An estimate is rough if its 95% interval reaches further from it than this share.
ROUGH_ERROR = 0.2
_FEWEST_SAMPLES = 1000
_TONES: dict[str, Tone] = {"not met": "bad", "not shown": "unsure", "not assessed": "unsure", "met": "good"}
_CRITERIA = {
    "pll_per_year": ("PLL", " a year"),
    "far": ("deaths per 100 million hours on board (FAR)", ""),
    "irpa_per_year": ("individual risk", " a year"),
    "lshir_per_year": ("individual risk by area", " a year"),
    "refuge": ("loss of a refuge", " a year"),
    "escape": ("loss of an area's ways out", " a year"),
    "evacuation": ("loss of a boat", " a year"),
    "escalation": ("spread of fire or blast", " a year"),
}


@dataclass(frozen=True)
class Risk:
    """The one model that the findings quote, so that every share is of the same PLL."""

    results: Results
    study: dict[str, Any]

    @cached_property
    def static(self) -> float:
        return float(self.results.risk["pll_per_year"].sum())

    @property
    def simulated(self) -> dict[str, Any]:
        return dict(self.results.summary.get("simulated", {}))

    @property
    def sampled(self) -> dict[str, Any]:
        return dict(self.results.summary.get("sampled", {}))

    @property
    def rough(self) -> bool:
        """Of the simulation."""
        one = self.simulated
        return bool(one) and (
            one["fatal_accidents_sampled"] < FEWEST_FATAL
            or one["pll_ci95"][1] > (1 + ROUGH_ERROR) * one["pll_per_year"]
        )

    @property
    def model(self) -> str:
        """A rough simulation may have missed the worst accidents, so it cannot lower the figure."""
        pll = self.simulated.get("pll_per_year", 0.0)
        return "simulated" if pll > 0 and not (self.rough and pll < self.static_to_quote) else "static"

    @property
    def static_to_quote(self) -> float:
        return float(self.sampled.get("pll_per_year", self.static))

    @property
    def pll(self) -> float:
        """The PLL that the shares are of."""
        return float(self.simulated["pll_per_year"]) if self.model == "simulated" else self.static

    @cached_property
    def leaks(self) -> pd.DataFrame:
        """Rows with a section, an area, a hole and a PLL."""
        if self.model == "static":
            return self.results.risk
        table = self.results.accidents
        return table.assign(pll_per_year=table["weight_per_year"] * table["fatalities"])

    @cached_property
    def causes(self) -> dict[str, float]:
        if self.model == "static":
            return shares(self.results.risk, "event")
        return shares(self.results.deaths_by_cause, "cause")

    @cached_property
    def sections(self) -> dict[str, float]:
        return shares(self.leaks, "section")

    @cached_property
    def sources(self) -> pd.DataFrame:
        """Process leaks and the study's other risks. Empty if it has no other."""
        table = self.results.tables.get("risk_by_source", pd.DataFrame(columns=["model", "source"]))
        table = table[(table["model"] == self.model) & (table["source"] != "total")]
        return table if set(table["source"]) - {LEAKS} else table[:0]

    @property
    def larger_source(self) -> tuple[str, float] | None:
        """The largest of the other risks and its share, if it is above that of process leaks."""
        largest = next(iter(shares(self.sources, "source").items()), None) if len(self.sources) else None
        return largest if largest and largest[0] != LEAKS else None

    def area_of(self, section: str) -> str:
        return named(self.study, self.leaks["area"][self.leaks["section"] == section].iloc[0])


def figure_to_quote(risk: Risk) -> Iterator[Line]:
    simulated, sampled = risk.simulated, risk.sampled
    value = risk.pll if risk.model == "simulated" else risk.static_to_quote
    once = f", or one in {float(f'{1 / value:.2g}'):,.0f} years" if 0 < value < 0.5 else ""
    quote = f"Quote a potential loss of life (PLL) of {rate(value)} deaths a year{once}, for {LEAKS_ONLY}."
    if len(risk.sources):
        total = rate(risk.sources["pll_per_year"].sum())
        yield Line(f"With the study's other risks, the PLL is {total}. Quote that for all causes together.")
    if risk.model == "simulated":
        low, high = simulated["pll_ci95"]
        followed = "fire, blast and escape in the 3D model"
        if simulated.get("dispersion") == "mesh":
            followed = f"gas, {followed}"
        yield Line(
            f"{quote} It is from the simulated accidents, which follow {followed}. "
            f"Its 95% interval is {rate(low)} to {rate(high)}."
        )
    elif not value:
        yield Line("There is no potential loss of life (PLL) to quote: the static model gives 0.", "unsure")
    elif sampled:
        spread = sampled["pll_percentiles"]
        yield Line(
            f"{quote} It is the static model's mean over {counted(sampled['samples'], 'sample')} of the "
            f"uncertain inputs. Nine in ten lie from {rate(spread['p5'])} to {rate(spread['p95'])}."
        )
        if sampled["samples"] < _FEWEST_SAMPLES or sampled["pll_ci95"][1] > (1 + ROUGH_ERROR) * value:
            yield Line("This mean is rough. Draw more samples before you rely on it.", "unsure")
    else:
        yield Line(
            f"{quote} It is from the static model{'' if simulated else ', the only one that was run'}."
        )
    yield from _sampling(risk)
    yield from _other_figures(risk)


def _sampling(risk: Risk) -> Iterator[Line]:
    if not risk.rough:
        return
    one, more = risk.simulated, "Run `musterline simulate --target-error 0.05` for a firm figure."
    releases, fatal = counted(one["releases"], "simulated accident"), one["fatal_accidents_sampled"]
    if not fatal:
        text = f"Nobody died in the {releases}. That sample is too rough to show that the risk is zero."
    elif risk.model == "simulated":
        text = f"This figure and the shares below are rough: they rest on {fatal} fatal of {releases}."
    else:
        text = (
            f"The simulation gives less, {rate(one['pll_per_year'])}. But it is rough, with {fatal} fatal "
            f"of {releases}, so the higher figure is quoted."
        )
    yield Line(f"{text} {more}", "unsure")


def _other_figures(risk: Risk) -> Iterator[Line]:
    if risk.model == "simulated":
        beyond = map(cause_words, beyond_static_model(risk.causes))
        leaves_out = all_listed([*beyond, "escalation", "all deaths outside the area that leaks"])
        mean = f" ({rate(risk.static_to_quote)} as the mean over uncertain inputs)" if risk.sampled else ""
        why = "" if risk.pll >= risk.static else "takes no credit for shutdown or shielding, and it "
        yield Line(f"The static model gives {rate(risk.static)}{mean}. It {why}leaves out {leaves_out}.")
        return
    plain = f"With each input at its nominal value it is {rate(risk.static)}. " if risk.sampled else ""
    yield Line(
        f"{plain}The static model counts only deaths by fire in the area that leaks, so the true risk may be "
        "higher."
    )


def verdicts(results: Results) -> list[Row]:
    """The criteria and the safety functions, in one form. Older results have fewer columns."""
    rows = [
        {"model": "static", "covers": LEAKS_ONLY, "verdict": "met" if row["met"] else "not met"}
        | {"process_leaks": row["value"]}
        | row
        for row in rows_of(results, "criteria")
    ]
    if rows_of(results, "safety_functions"):
        names = {"function": "measure", "tag": "of", "frequency_per_year": "value"}
        table = function_totals(results.safety_functions)
        table = table.rename(columns=names | {"criterion_per_year": "criterion"})
        rows += table.assign(model="simulated", covers=LEAKS_ONLY).to_dict("records")
    return rows


def _words_and_unit(measure: str) -> tuple[str, str]:
    """A measure that is not listed keeps its own name, and no unit is claimed for it."""
    return _CRITERIA.get(measure, (measure, ""))


def criterion_words(measure: str) -> str:
    return _words_and_unit(measure)[0]


def criteria(risk: Risk) -> Iterator[Line]:
    groups: dict[tuple[str, str, str], list[Row]] = {}
    for row in verdicts(risk.results):
        groups.setdefault((row["measure"], row["model"], row["covers"]), []).append(row)
    lines = [_criterion(*key, rows) for key, rows in groups.items()]
    yield from sorted(lines, key=lambda line: ("bad", "unsure", "good").index(line.tone))
    if any(row["verdict"] == "not shown" for rows in groups.values() for row in rows):
        yield Line(
            '"Not shown" means that the estimate is within the limit, but the accidents are too few or '
            "too short to prove it.",
            detail=True,
        )
    stations = risk.study.get("muster_stations", ())
    with_boats = [row["of"] for rows in groups.values() for row in rows if row["measure"] == "evacuation"]
    if with_boats and not any(station.get("boat") for station in stations):
        yield Line(f"The study names no boat, so one is assumed at {listed(with_boats)}.", detail=True)
    for name, chance in risk.sampled.get("chance_of_exceeding", {}).items():
        if chance:
            figure = STUDY_TABLES["samples"][name].label
            yield Line(
                f"{figure}: {percent(chance)} of the static model's samples are over the limit.", "unsure"
            )
    if caveat := criteria_caveat(risk.results):
        yield Line(caveat)


def _criterion(measure: str, model: str, covers: str, rows: list[Row]) -> Line:
    by_verdict = {name: own for name in _TONES if (own := [row for row in rows if row["verdict"] == name])}
    verdict, own = next(iter(by_verdict.items()))
    (words, unit), worst = _words_and_unit(measure), max(own, key=lambda row: row["value"])
    text = f"{verdict.capitalize()}: {words}, limit {rate(worst['criterion'])}{unit} ({model}, {covers})."
    if verdict == "not assessed":
        reason = " The study lists no walls or equipment as targets." if measure == "escalation" else ""
        return Line(text + reason, "unsure")
    value = rate(worst["value"])
    if worst.get("main_cause") == "no route":
        return Line(f"{text} {worst['of']} has no way out, even with no accident.", "bad")
    if model == "simulated" and not worst["value"]:
        text += " None was sampled."
    elif len(rows) == 1:
        text += f" It is {value}{'' if worst['of'] == 'installation' else ' for ' + worst['of']}."
    else:
        text += f" The highest is {value}, for {worst['of']}."
    if verdict == "not shown" and worst["high"] > worst["criterion"]:
        text += f" It may be up to {rate(worst['high'])}."
    if len(by_verdict) == 1 and len(rows) > 1 and verdict != "met":
        text += f" The verdict is the same for {'both' if len(rows) == 2 else 'all of them'}."
    if len(by_verdict) > 1:
        text += "".join(
            f" {name.capitalize()} for {listed((row['of'] for row in some), 3)}."
            for name, some in by_verdict.items()
        )
    return Line(text, _TONES[verdict])


def carriers(risk: Risk) -> Iterator[Line]:
    if len(risk.sources) and (sources := shares(risk.sources, "source")):
        yield Line(f"By source, the risk is from {leading(sources, 4)}. The rest here is of process leaks.")
    if not risk.sections:
        return
    results, simulated = risk.results, risk.model == "simulated"
    places = shares(results.deaths_by_place, "place") if simulated else shares(results.risk, "area")
    people = [
        row
        for row in verdicts(results)
        if row["model"] == risk.model and row["measure"] in ("irpa_per_year", "lshir_per_year")
    ]
    text = ""
    if people:
        worst = max(people, key=lambda row: row["process_leaks"])
        by_role = worst["measure"] == "irpa_per_year"
        who = (
            f"the role {worst['of']}" if by_role else f"someone stationed in {named(risk.study, worst['of'])}"
        )
        chance = rate(worst["process_leaks"])
        text = f"The most exposed is {who}, with a chance of death from leaks of {chance} a year. "
    places = {named(risk.study, tag): share for tag, share in places.items()}
    yield Line(f"{text}Most deaths are in {leading(places)}.")
    causes = {cause_words(cause): share for cause, share in risk.causes.items()}
    yield Line(f"People die from {leading(causes, len(causes))}, after leaks from {leading(risk.sections)}.")
