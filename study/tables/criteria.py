"""Each model's risk, with the study's other risks added, beside the acceptance criteria."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from ...core.errors import InputError
from ...engine.static.individuals import fatal_accident_rate
from ..convert.duties import OTHERS
from ..convert.process_model import Process
from ..input.schema.spreads import nominal
from ..input.schema.study_file import StudyFile
from ..storage.results import Results

LEAKS = "process leaks"
LEAKS_ONLY = f"{LEAKS} only"
_EVERYONE = "everyone"
_CRITERIA = "measure of value criterion met model covers verdict low high process_leaks other_risks"
_SOURCES = "model role source persons irpa_per_year pll_per_year far"


class Figure(NamedTuple):
    """A figure of the static model has no interval."""

    value: float
    low: float = math.nan
    high: float = math.nan

    def times(self, factor: float) -> "Figure":
        return Figure(*(factor * part for part in self))


@dataclass(frozen=True)
class LeakRisk:
    """What one model gives for process leaks. `individual` is by role, or by area if there are no roles."""

    model: str
    persons: float
    pll_per_year: Figure
    individual: Mapping[str, Figure]


def add_criteria(results: Results, study: StudyFile, process: Process, leaks: LeakRisk) -> None:
    """Add one model's rows, after those of the models that ran before it."""
    groups = _groups(study, process, results.summary["persons_on_board"])
    others = _other_risks(study, groups)
    for name, columns, rows in (
        ("criteria", _CRITERIA, _verdicts(study, leaks, groups, others)),
        ("risk_by_source", _SOURCES, _sources(study, leaks, groups, others)),
    ):
        earlier = results.tables[name].itertuples(index=False) if name in results.tables else ()
        results.tables[name] = pd.DataFrame([*map(tuple, earlier), *rows], columns=columns.split())


def _groups(study: StudyFile, process: Process, on_board: float) -> dict[str, float]:
    """The persons on board who share the other risks. They are the same for both models."""
    if not process.roles:
        return {_EVERYONE: on_board}
    groups = {role.tag: float(role.headcount) for role in process.roles}
    if rest := sum(group.count for group in study.people) + sum(process.extra_manning().values()):
        groups[OTHERS] = groups.get(OTHERS, 0.0) + rest
    return groups


def _other_risks(study: StudyFile, groups: Mapping[str, float]) -> dict[str, dict[str, float]]:
    """For each group, the individual risk from each source to which it is exposed."""
    rotation = nominal(study.risk.rotation)
    risks: dict[str, dict[str, float]] = {group: {} for group in groups}
    for risk in study.other_risks:
        exposed = set(risk.roles or groups)
        persons = math.fsum(groups[group] for group in exposed)
        if risk.far is not None:
            irpa = risk.far / float(fatal_accident_rate(1.0, rotation))
        elif risk.pll_per_year:
            if not persons:
                raise InputError(
                    f"{risk.location}: nobody is on board to share this PLL. Add persons, or give far."
                )
            irpa = rotation * risk.pll_per_year / persons
        else:
            irpa = risk.irpa_per_year or 0.0
        for group in exposed:
            risks[group][risk.tag] = irpa
    return risks


def _verdicts(
    study: StudyFile, leaks: LeakRisk, groups: Mapping[str, float], others: Mapping[str, Mapping[str, float]]
) -> Iterator[tuple[object, ...]]:
    def row(
        measure: str, of: str, own: Figure, added: float, tags: list[str], limit: float
    ) -> tuple[object, ...]:
        value, low, high = (part + added for part in own)
        verdict = "not met" if value > limit else "not shown" if high > limit else "met"
        covers = " + ".join([LEAKS, *tags]) if tags else LEAKS_ONLY
        released = (measure, of, value, limit, verdict == "met")
        return (*released, leaks.model, covers, verdict, low, high, own.value, added)

    criteria, tags = study.criteria, [risk.tag for risk in study.other_risks]
    pll = sum(n * sum(others[group].values()) for group, n in groups.items()) / nominal(study.risk.rotation)
    if criteria.pll_per_year is not None:
        yield row("pll_per_year", "installation", leaks.pll_per_year, pll, tags, criteria.pll_per_year)
    if criteria.far is not None and leaks.persons:
        own = leaks.pll_per_year.times(float(fatal_accident_rate(1.0, leaks.persons)))
        far = float(fatal_accident_rate(pll, sum(groups.values()))) if pll else 0.0
        yield row("far", "installation", own, far, tags, criteria.far)
    measure = "irpa_per_year" if study.roles else "lshir_per_year"
    for of, own in leaks.individual.items():
        added = others[of if study.roles else _EVERYONE]
        yield row(measure, of, own, math.fsum(added.values()), list(added), criteria.individual_risk_per_year)


def _sources(
    study: StudyFile, leaks: LeakRisk, groups: Mapping[str, float], others: Mapping[str, Mapping[str, float]]
) -> Iterator[tuple[object, ...]]:
    rotation = nominal(study.risk.rotation)
    average = {_EVERYONE: leaks.pll_per_year.times(rotation / leaks.persons)} if leaks.persons else {}
    for group, own in (leaks.individual if study.roles else average).items():
        risks = [(LEAKS, own.value), *others[group].items()]
        for source, irpa in [*risks, ("total", math.fsum(irpa for _, irpa in risks))]:
            pll, far = irpa * groups[group] / rotation, fatal_accident_rate(irpa, rotation)
            yield leaks.model, group, source, groups[group], irpa, pll, far
