"""`musterline faulttree`: read and calculate a fault tree or a maintenance assessment."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from ..core.errors import InputError, located, refuse, suggest
from ..core.keys import check_rising
from ..core.warning import warn
from ..engine.faulttrees.cut_sets import CutSets, TooManyCutSetsError
from ..engine.faulttrees.diagram import Diagram, compile_tree
from ..engine.faulttrees.importance import importance
from ..engine.faulttrees.open_psa import read_open_psa
from ..engine.faulttrees.tree import Event, FaultTree, only_top
from ..engine.physics.constants import HOUR_S, HOURS_PER_YEAR
from .input.assessments import read_assessment
from .input.document import Document, unique
from .input.files import read_bytes, read_toml
from .input.schema.tree_keys import EventRow, TreeFile
from .limits import check_range
from .storage.results import Results, checked, read_results
from .tables.columns.catalogue import TOOL_TABLES

_PHASES = ("working", "leaving", "escaping")
_LISTED_CUT_SETS = 1000
_MINUTE_S = 60.0
_MOST_MINUTES = 120


@dataclass(frozen=True)
class TreeStudy:
    tree: FaultTree
    mission_s: float
    files: list[Path]
    file: TreeFile | None = None

    def probability(self) -> float:
        return float(compile_tree(self.tree).probability(self.tree.events, np.array([self.mission_s]))[0])


def read_tree(
    path: Path, top: str | None = None, time_s: float | None = None, phases: bool | list[float] = False
) -> TreeStudy:
    """Read a fault tree from TOML or Open-PSA XML.

    If `phases` is true, each event can occur only in its phase, and the file gives the end times of the
    phases. If it is a list, it gives the three end times in seconds.
    """
    if path.suffix.lower() == ".xml":
        data = read_bytes(path)
        with located(path):
            return TreeStudy(
                read_open_psa(data, top), HOURS_PER_YEAR * HOUR_S if time_s is None else time_s, [path]
            )
    document = Document(path, TreeFile)
    refuse(document.problems)
    file = document.content
    gates, rows = {tag: row.gate for tag, row in unique(file.gates).items()}, unique(file.events)
    ends_s = phases if isinstance(phases, list) else list(file.phase_ends_s or ()) if phases else []
    mission_s = time_s if time_s is not None else ends_s[-1] if isinstance(phases, list) else file.mission_s
    with located(path):
        if phases and not (ends_s and any(row.phase for row in file.events)):
            raise InputError("to confine events to phases, give each a phase, and give phase_ends_s.")
        try:
            check_rising("phase_ends_s", ends_s, strictly=False)
        except ValueError as error:
            raise InputError(f"{error}.") from error
        events = {tag: _event(row, ends_s) for tag, row in rows.items()}
        if mission_s is None and any(event.probability is None or event.from_s for event in events.values()):
            raise InputError("some events depend on time. Add mission_s, or pass --time.")
        named = [name for case in file.cases for name in case.rates_per_s] + (
            file.sensitivity.events if file.sensitivity else []
        )
        timed = [name for name, event in events.items() if event.probability is None]
        for name in sorted(set(named) - set(timed)):
            raise InputError(
                f"a case or the sensitivity names '{name}', which is no event with a rate. "
                f"{suggest(name, timed)}"
            )
        tree = FaultTree(top or file.top or only_top(gates), gates, events)
    unique(file.cases)
    return TreeStudy(tree, mission_s or 0.0, document.files, file)


def _event(row: EventRow, phase_ends_s: list[float]) -> Event:
    window = row.from_s, row.until_s or math.inf
    if row.phase and phase_ends_s:
        phase = _PHASES.index(row.phase)
        window = [0.0, *phase_ends_s][phase], phase_ends_s[phase]
    return Event(
        row.probability, 1 / row.scale_s if row.scale_s else row.rate_per_s or 0.0, row.shape or 1.0, *window
    )


def fault_tree(
    path: str | PathLike[str],
    *,
    top: str | None = None,
    time_s: float | None = None,
    points: int = 301,
    phases: bool = False,
    muster: str | PathLike[str] | None = None,
    area: str | None = None,
) -> Results:
    """Calculate a fault tree or a maintenance assessment.

    Parameters
    ----------
    path : str or path-like
        A fault tree (TOML or Open-PSA XML) or a maintenance assessment (TOML). The other parameters apply
        only to a fault tree.
    top : str, optional
        The gate to calculate. The default is the top gate of the file.
    time_s : float, optional
        Mission time in seconds. The default is the file's `mission_s`, or one year for XML. With `muster`,
        the default is the end of the last phase.
    points : int, default 301
        Number of times on the probability curve, from 2 to 100,000.
    phases : bool, default False
        If true, each event can occur only in its phase. The file's `phase_ends_s` gives the times.
    muster : str or path-like, optional
        A result folder that gives the times of the phases. The phases end when the last person from `area`
        starts to walk, leaves the area, and musters.
    area : str, optional
        Tag of an area in those results. Give it together with `muster`.

    Returns
    -------
    Results
        Tables of a fault tree: `curve`, `cases`, `importance` and, unless there are too many, `cut_sets`. For
        a mission of up to two hours, also `minutes`. If `muster` holds simulated accidents, also
        `simulated_curve`.

        Summary of a fault tree: `probability`, `top`, `time_s`, `events` and `minimal_cut_sets`. If the cases
        have frequencies, also `risk_per_year`.

        Tables of an assessment: `events`, `influences` and `factors`.

        Summary of an assessment: `probability`, `leaks_per_year` and `average_leaks_per_year`.

    Raises
    ------
    InputError
        If the file or a parameter is not valid.
    """
    path = Path(path)
    check_range("points", points, 2, 100_000)
    if time_s is not None and not 0 <= time_s < math.inf:
        raise InputError(f"the time is {time_s:g} s. It must be a finite number, 0 or more.")
    if (muster is None) != (area is None):
        raise InputError("--muster and --area go together. Give both.")
    if path.suffix.lower() != ".xml" and "initiating_event" in read_toml(path)[0]:
        return checked(_assess(path), TOOL_TABLES)
    simulated = read_results(muster) if muster else None
    study = read_tree(path, top, time_s, _phase_ends_s(simulated, area) if simulated and area else phases)
    with located(path):
        diagram = compile_tree(study.tree)
    results = _curves(study, diagram, points)
    results.tables["importance"] = importance(diagram, study.tree.events, study.mission_s)
    _add_cut_sets(results, study, diagram)
    if simulated and "death_curve" in simulated.tables:
        curve = simulated.tables["death_curve"]
        results.tables["simulated_curve"] = curve[curve["area"].str.casefold() == str(area).casefold()]
    return checked(results, TOOL_TABLES)


def _phase_ends_s(results: Results, area: str) -> list[float]:
    people = results.tables.get("people", pd.DataFrame(columns=["origin", "muster_s"])).dropna(
        subset="muster_s"
    )
    own = people[people["origin"].str.casefold() == area.casefold()]
    if own.empty:
        raise InputError(
            f"--area: nobody from '{area}' mustered in those results. {suggest(area, people['origin'])}"
        )
    last = own.sort_values("muster_s").iloc[-1].fillna({"left_origin_s": own["muster_s"].max()})
    return [float(last[column]) for column in ("start_s", "left_origin_s", "muster_s")]


def _curves(study: TreeStudy, diagram: Diagram, points: int) -> Results:
    base, file, mission_s = study.tree.events, study.file, study.mission_s
    times_s = np.linspace(0, mission_s, points if mission_s else 1)
    cases = [(case.tag, case.frequency_per_year, case.rates_per_s) for case in (file.cases if file else [])]
    curve, rows, minutes = {"time_s": times_s}, [], []
    for tag, per_year, rates in cases or [("probability", None, {})]:
        events = {**base, **{name: replace(base[name], rate_per_s=rate) for name, rate in rates.items()}}
        column = f"case {tag}" if tag in curve else tag
        curve[column] = diagram.probability(events, times_s)
        row = {
            "case": tag,
            "probability": curve[column][-1],
            "frequency_per_year": np.nan if per_year is None else per_year,
        }
        row["risk_per_year"] = np.nan if per_year is None else per_year * curve[column][-1]
        if file and (varied := file.sensitivity):
            for label, factor in (("rates_lower", 1 - varied.change), ("rates_higher", 1 + varied.change)):
                scaled = {
                    name: replace(events[name], rate_per_s=events[name].rate_per_s * factor)
                    for name in varied.events
                }
                row[label] = diagram.probability({**events, **scaled}, times_s[-1:])[0]
        rows.append(row)
        if mission_s <= _MOST_MINUTES * _MINUTE_S:
            minutes += [{"case": tag, **one} for one in _minute_means(diagram, events, mission_s)]
    tables = {"curve": pd.DataFrame(curve), "cases": pd.DataFrame(rows)}
    if minutes:
        tables["minutes"] = pd.DataFrame(minutes)
    summary = {
        "probability": float(diagram.probability(base, times_s[-1:])[0]),
        "name": file.name if file else "",
        "top": study.tree.top,
        "time_s": mission_s,
        "events": len(diagram.events),
    }
    if tables["cases"]["risk_per_year"].notna().any():
        summary["risk_per_year"] = float(tables["cases"]["risk_per_year"].sum())
    return Results(summary, tables)


def _minute_means(diagram: Diagram, events: Mapping[str, Event], mission_s: float) -> list[dict[str, float]]:
    rows = []
    for start_s in np.arange(0, mission_s, _MINUTE_S).tolist():
        end_s = min(start_s + _MINUTE_S, mission_s)
        middles = start_s + (np.arange(240) + 0.5) / 240 * (end_s - start_s)
        rows.append(
            {
                "start_s": start_s,
                "end_s": end_s,
                "mean_probability": float(diagram.probability(events, middles).mean()),
            }
        )
    return rows


def _add_cut_sets(results: Results, study: TreeStudy, diagram: Diagram) -> None:
    try:
        cut_sets = CutSets(diagram)
    except TooManyCutSetsError:
        results.summary["warnings"] = [
            "The cut sets are too many to work out. The probabilities are exact all the same."
        ]
        warn(results.summary["warnings"][0])
        return
    at = np.array([study.mission_s])
    chances = [float(study.tree.events[name].chances(at)[0][0]) for name in diagram.events]
    listed = [
        (chance, len(names), "; ".join(names))
        for chance, names in cut_sets.likeliest(chances, _LISTED_CUT_SETS)
    ]
    results.summary["minimal_cut_sets"] = cut_sets.count()
    results.tables["cut_sets"] = pd.DataFrame(listed, columns=["probability", "order", "events"])


def _assess(path: Path) -> Results:
    assessment, document = read_assessment(path)
    events = [
        (name, assessment.probability(name, corrected=False), assessment.probability(name))
        for name in (*assessment.tree.events, *(row.tag for row in document.content.gates))
    ]
    table = pd.DataFrame(events, columns=["event", "average_probability", "specific_probability"])
    table["correction"] = table["specific_probability"] / table["average_probability"]
    saved = pd.DataFrame(
        assessment.leaks_saved_per_year().items(), columns=["factor", "leaks_saved_per_year"]
    )
    summary = {
        "probability": assessment.probability(assessment.tree.top),
        "name": document.content.name,
        "average_leaks_per_year": assessment.leaks_per_year(corrected=False),
        "leaks_per_year": assessment.leaks_per_year(),
    }
    ranked = saved.sort_values("leaks_saved_per_year", ascending=False, kind="stable", ignore_index=True)
    return Results(
        summary, {"events": table, "influences": pd.DataFrame(assessment.influences), "factors": ranked}
    )
