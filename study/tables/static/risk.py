"""The deterministic static risk, as tables."""

from dataclasses import replace

import pandas as pd

from ....agents.records.manning import UNASSIGNED, Manning
from ....engine.static.breakdown import area_table, risk_table, sums
from ....engine.static.exposure import exposure, period_bounds_s
from ....engine.static.individuals import (
    SHIFTS,
    fatal_accident_rate,
    individual_risks,
    one_person_exposures,
    shift_manning,
)
from ....engine.static.pll import StaticModel, lethalities
from ...convert.process_model import Process
from ...input.schema.spreads import nominal
from ...input.schema.study_file import StudyFile
from ...storage.results import Results
from ..criteria import Figure, LeakRisk, add_criteria

_MANNING_MISMATCH = 0.1


def add_risk(
    results: Results, study: StudyFile, process: Process, manning: Manning, *, in_full: bool = True
) -> None:
    """`in_full` adds what belongs to the study and not to one scenario: roles, criteria and maintenance."""
    model, delay_s = process.model(), nominal(study.muster.delay_s)
    risk = risk_table(model, manning, delay_s)
    initial = {
        place: float(n)
        for place, n in zip(manning.places, manning.initial, strict=True)
        if place != UNASSIGNED or n
    }
    results.tables |= {
        "risk": risk,
        "risk_by_area": area_table(risk, initial),
        "risk_by_section": sums(risk, ["section", "area"]),
    }
    results.tables |= {
        "risk_by_hole": sums(risk, ["band"]),
        "risk_by_event": sums(risk, ["event"]),
        "risk_by_period": sums(risk, ["period"]),
    }
    results.tables["risk_by_hole"].insert(
        1,
        "hole_mm",
        [nominal(study.risk.hole_sizes_mm[band - 1]) for band in results.tables["risk_by_hole"]["band"]],
    )
    exposed, persons = exposure(manning, model.timing_of_the_rest), float(manning.initial.sum())
    with_burn_back, without_burn_back = (
        float(exposed.pll(lethalities(replace(model, flash_burns_back=back)))) for back in (True, False)
    )
    pll = with_burn_back if model.flash_burns_back else without_burn_back
    results.summary |= {
        "pll_per_year": pll,
        "far": fatal_accident_rate(pll, persons) if persons else None,
        "leaks_per_year": float(sum(leak.per_year for section in model.sections for leak in section.leaks)),
        "flash_burns_back": model.flash_burns_back,
        "static_pll_with_burn_back_per_year": with_burn_back,
        "static_pll_without_burn_back_per_year": without_burn_back,
        "period_ends_s": period_bounds_s(manning, delay_s)[1:3].tolist(),
    }
    if in_full:
        _add_roles(results, process, model, manning)
        _add_maintenance(results, process, manning)
        leaks = LeakRisk("static", persons, Figure(pll), _individual_risks(study, results))
        add_criteria(results, study, process, leaks)
        results.summary["warnings"] += process.doubts()


def _add_roles(results: Results, process: Process, model: StaticModel, manning: Manning) -> None:
    lethal, exposures = lethalities(model), one_person_exposures(manning, model.timing_of_the_rest)
    areas = results.tables["risk_by_area"]
    areas["risk_if_there_per_year"] = [float(exposures[area][0].pll(lethal)) for area in areas["area"]]
    areas["basis"] = [exposures[area][1] for area in areas["area"]]
    if not process.roles:
        return
    risks = individual_risks(process.roles, exposures, lethal, model.rotation)
    results.tables["risk_by_role"] = pd.DataFrame(
        {
            "role": role.tag,
            "persons": role.headcount,
            "irpa_per_year": risks[role.tag],
            "far": fatal_accident_rate(risks[role.tag], model.rotation),
        }
        for role in process.roles
    )
    shifts = {shift: shift_manning(process.roles, shift) for shift in SHIFTS}
    results.tables["risk_by_shift"] = pd.DataFrame(
        {
            "shift": shift,
            "working": sum(role.persons[shift] for role in process.roles),
            "pll_per_year": sum(n * exposures[area][0].pll(lethal) for area, n in persons.items())
            / len(SHIFTS),
        }
        for shift, persons in shifts.items()
    )
    for place, persons in zip(manning.places, manning.initial, strict=True):
        by_roles = sum(shift.get(place, 0.0) for shift in shifts.values()) / len(
            SHIFTS
        ) + process.extra_manning().get(place, 0.0)
        if abs(by_roles - persons) > _MANNING_MISMATCH * max(persons, 0.5):
            results.summary["warnings"].append(
                f"The roles put {by_roles:.3g} persons in {place} on average, but its manning is "
                f"{persons:.3g}."
            )


def _add_maintenance(results: Results, process: Process, manning: Manning) -> None:
    """The PLL is linear in frequency, so one leak a year from each activity prices all its factors."""
    activities, factors = [], []
    for work in process.work:

        def pll(per_year: float, changed: object = work) -> float:
            model = process.model(
                work=[
                    replace(one, leaks_per_year=per_year) if one is changed else one for one in process.work
                ]
            )
            return float(exposure(manning, model.timing_of_the_rest).pll(lethalities(model)))

        per_leak = pll(1.0) - pll(0.0)
        average = work.assessment.leaks_per_year(corrected=False) if work.assessment else float("nan")
        activities.append(
            (
                work.activity.tag,
                work.activity.section,
                work.area,
                average,
                work.leaks_per_year,
                per_leak * work.leaks_per_year,
            )
        )
        saved = work.assessment.leaks_saved_per_year() if work.assessment else {}
        factors += [(work.activity.tag, name, leaks, per_leak * leaks) for name, leaks in saved.items()]
    if activities:
        results.tables["maintenance"] = pd.DataFrame(
            activities,
            columns=[
                "activity",
                "section",
                "area",
                "average_leaks_per_year",
                "leaks_per_year",
                "pll_per_year",
            ],
        )
    if factors:
        table = pd.DataFrame(
            factors, columns=["activity", "factor", "leaks_saved_per_year", "pll_saved_per_year"]
        )
        results.tables["maintenance_factors"] = table.sort_values(
            "pll_saved_per_year", ascending=False, kind="stable", ignore_index=True
        )


def _individual_risks(study: StudyFile, results: Results) -> dict[str, Figure]:
    table = (
        results.risk_by_role[["role", "irpa_per_year"]]
        if study.roles
        else results.risk_by_area[["area", "lshir_per_year"]]
    )
    return {of: Figure(value) for of, value in table.dropna().itertuples(index=False)}
